"""The error that stands for bad input."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave cannot be used. The command line prints it and exits with 2."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that points from a mistyped word to the valid ones.

    >>> suggest("starshp", ["mle", "starship"])
    "Did you mean 'starship'?"
    """
    options = sorted(choices)
    if close := get_close_matches(word.lower(), options, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(options)}." if options else "There are none to choose from."


def refuse_lfs_pointer(content: bytes | bytearray, path: object) -> None:
    """Git LFS leaves a few lines of text in place of a file that it has not fetched."""
    if content.startswith(b"version https://git-lfs.github.com/spec/"):
        raise InputError(
            f"{path} is a Git LFS pointer, not the file itself. Fetch it with `git lfs pull`, or "
            "in GitHub Actions with `lfs: true` for actions/checkout."
        )

"""Notes on what was skipped or assumed in a file, and the phrases that messages share."""

from collections.abc import Sequence

from gldbench.datafiles.cell_kinds import FileRow, as_text
from gldbench.notes import warn


class DataNote(UserWarning):
    """Something in a file was skipped, or read under an assumption."""


def note(message: str) -> None:
    """Tell the user, and carry on."""
    warn(message, category=DataNote)


def count(number: int, noun: str) -> str:
    """A number of things, as in "1 row" and "2 rows"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def quote(row: FileRow) -> str:
    """The beginning of a row, for a message."""
    return repr(" ".join(map(as_text, row.cells)).strip()[:40])


def name_lines(lines: Sequence[int]) -> str:
    """Line numbers for a message.

    >>> name_lines([7]), name_lines(range(2, 500))
    ('line 7', 'lines 2, 3, 4, 5, 6, ...')
    """
    listed = ", ".join(map(str, lines[:5])) + (", ..." if len(lines) > 5 else "")
    return f"line {listed}" if len(lines) == 1 else f"lines {listed}"

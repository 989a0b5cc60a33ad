"""Collects the warnings that an estimator gives during one fit."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gldbench import _untimed
from gldbench.notes import without_numbers
from gldbench.tables.escape import one_line

# So that a row stays small: the kinds of message that it keeps, and the characters of each.
_MOST_KINDS, _LONGEST = 5, 200

# The messages of the fit that is running, by kind. Between fits there is none.
_messages: dict[str, str] | None = None


def install() -> None:
    """From now on, in this process, see every warning and print each kind only once.

    Python would pass on a warning only the first time. What the user's filters ignore, or turn into
    errors, stays so.
    """
    show, shown = warnings.showwarning, set()

    def keep(message: Warning | str, category: type[Warning], *place: Any) -> None:
        text = f"{category.__name__}: {message}"
        _add([text])
        if (kind := without_numbers(text)) not in shown:
            shown.add(kind)
            show(message, category, *place)

    warnings.showwarning = keep  # type: ignore[assignment]
    filters: Any = warnings.filters
    filters[:] = [f if f[0] in ("ignore", "error") else ("always", *f[1:]) for f in filters]
    warnings.simplefilter("always", append=True)
    _untimed.pauses.append(_paused)


def start() -> None:
    global _messages
    _messages = {}


def finish(notes: Iterable[str] = ()) -> str:
    """The warnings since `start`, and then the fit's own notes, one to a line."""
    global _messages
    _add(notes)
    text, _messages = "\n".join((_messages or {}).values()), None
    return text


def _add(texts: Iterable[str]) -> None:
    for text in texts:
        if _messages is not None and len(_messages) < _MOST_KINDS:
            line = " ".join(one_line(str(text)).split())[:_LONGEST]
            _messages.setdefault(without_numbers(line), line)


@contextmanager
def _paused(is_setup: bool) -> Iterator[None]:
    """A set-up or an import runs once in each worker, so its warnings belong to no one fit."""
    global _messages
    kept, _messages = _messages, None
    try:
        yield
    finally:
        _messages = kept

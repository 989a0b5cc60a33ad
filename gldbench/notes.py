"""How gldbench tells a user of a doubt about a result.

A doubt is a *note*: one sentence, kept in the ``notes`` of the result that it is about. The
functions that users call also pass their notes to `warn`, and the command line prints those.
"""

import re
import warnings
from collections.abc import Iterable
from typing import Self

from gldbench._frames import users_frame

#: The column of a study's rows that holds the notes and warnings of each fit, one to a line.
WARNINGS = "warnings"
# Numbers, and lists of them. A digit that ends a word, as in lambda3, is part of the word.
_NUMBER = r"(?<![\w.])[-+−]?(0x[0-9a-f]+|\.?\d[\d.]*(e[-+]?\d+)?|(nan|inf)\b)"
_NUMBERS = re.compile(rf"\s*{_NUMBER}([\s,]+{_NUMBER})*\s*", re.IGNORECASE)


class Note(str):
    """A note with a ``kind``, for code that acts on it and must not depend on its wording.

    >>> note = Note("the fit is poor", "misfit")
    >>> note, kinds_of([note, "a plain sentence"])
    ('the fit is poor', {'misfit'})
    """

    kind: str

    def __new__(cls, text: str, kind: str = "") -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def kinds_of(notes: Iterable[str]) -> set[str]:
    """The kinds of those notes that have one."""
    return {note.kind for note in notes if isinstance(note, Note)}


def without_numbers(message: str) -> str:
    """What messages of one kind have in common.

    >>> without_numbers("lambda3 = -1.5e-3 in [0, 12.5]")
    'lambda3 =#in [#]'
    """
    return _NUMBERS.sub("#", message)


def warn(*notes: str, category: type[Warning] = UserWarning) -> None:
    """Give each note once, as a warning on the line of the user's code that led to it."""
    for note in dict.fromkeys(notes):
        _, depth = users_frame()
        warnings.warn(note, category, stacklevel=depth)

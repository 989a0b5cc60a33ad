"""Tables of counts in classes: labels that are not read, and classes that do not touch."""

import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from gldbench.datafiles.cell_kinds import CURRENCY, FileCell, any_number, as_text, kind_of, spread
from gldbench.datafiles.interval_ends import Intervals
from gldbench.datafiles.notes import note

HOW_TO_WRITE_CLASSES = (
    "Write each class's two ends in two columns, with an open end empty, and let each class end "
    "where the next begins: 0-9 and 10-19 become 0,10 and 10,20. Then pass --low COLUMN "
    "--high COLUMN, and --counts COLUMN for the whole number of observations in each."
)

_END = r"(-?\d[\d.,]*)"
# "10-19", "aged 5 to 9 years", "$10k-$20k" or "10 to under 20", without their currency signs.
_RANGE = re.compile(rf"(?:[^\W\d]+ )?{_END}[^\d-]*?(?:-|—|~| to | bis | and )[^\d-]*{_END}\D*")
_BRACKETS = re.compile(rf"[\[(]{_END}[,;] ?{_END}[\])]")
# A season or a period, such as 2019-2020, labels an observation and not a class.
_YEARS = re.compile(r"(19|20)\d\d\D+(19|20)\d\d")


def class_ends(cell: FileCell) -> tuple[float, float] | None:
    """The ends in a class's label. They serve to recognise a label, and are never fitted.

    >>> class_ends("$20,000 to $39,999"), class_ends("(0, 5]"), class_ends("2019-2020")
    ((20000.0, 39999.0), (0.0, 5.0), None)
    """
    text = CURRENCY.sub("", as_text(cell).lower())
    parts = _RANGE.fullmatch(text) or _BRACKETS.fullmatch(text)
    if not parts or kind_of(cell) != "text" or _YEARS.fullmatch(text):
        return None
    low, high = map(any_number, parts.groups())
    return None if low is None or high is None or low >= high else (low, high)


def lists_classes(cells: Sequence[FileCell]) -> bool:
    """Whether half or more of the cells are labels of classes, none of which overlap."""
    cells = spread(cells)
    ends = list(chain.from_iterable(sorted(filter(None, map(class_ends, cells)))))
    return len(ends) >= len(cells) and ends == sorted(ends)


def note_gaps(data: Intervals, has_counts: bool) -> None:
    """Name the gaps between classes such as 0-4 and 5-9, where the fit would expect no value."""
    low, high = np.unique(np.column_stack([data.low, data.high]), axis=0).T
    ends, starts = high[:-1], low[1:]
    is_apart = ~np.isclose(ends, starts, rtol=1e-9, atol=0)  # further than rounding error
    gaps = np.flatnonzero(is_apart)
    # Intervals that overlap, or that are mostly exact values, are not the classes of one table.
    if not gaps.size or (ends > starts)[gaps].any() or np.mean(low == high) >= 0.5:
        return
    # With a row for each observation, a gap here and there is a class that happens to be empty.
    if has_counts or is_apart.all():
        listed = ", ".join(f"{ends[i]:.15g} to {starts[i]:.15g}" for i in gaps[:5])
        end, start = ends[gaps[0]], starts[gaps[0]]
        note(
            f"the classes leave gaps ({listed}{', ...' if len(gaps) > 5 else ''}), and are fitted "
            "as if no value fell there. If some did, let each class end where the next begins: "
            f"at {start:.15g} if values were rounded down, as ages are, or at "
            f"{(end + start) / 2:.15g} if they were rounded to the nearest."
        )

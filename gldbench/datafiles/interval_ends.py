"""Observations that are known only to lie between two ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.datafiles.notes import count, note
from gldbench.datafiles.numbers import Numbers
from gldbench.errors import InputError

_MOST_REPEATED = 50_000_000


class Intervals(NamedTuple):
    """FileRow i stands for `counts[i]` values. Equal ends are exact, and infinite ones open."""

    low: Floats
    high: Floats
    counts: Integers

    def representatives(self) -> Floats:
        """For each row its value, its limit or its midpoint."""
        low = np.where(np.isinf(self.low), self.high, self.low)
        return np.where(np.isinf(self.high), low, low + (self.high - low) / 2)

    def repeated(self) -> Floats:
        """Each representative as often as it was counted."""
        if (total := self.counts.sum()) > max(_MOST_REPEATED, len(self.counts)):
            raise InputError(
                f"the counts add up to {total}. Pass --censored to fit them unrepeated."
            )
        return np.repeat(self.representatives(), self.counts)


def from_limits(numbers: Numbers) -> tuple[Floats, Floats]:
    """The ends of values such as ``<0.1``, ``3`` and ``>500``."""
    values, sides = numbers
    if sides.any():
        below, above = np.count_nonzero(sides < 0), np.count_nonzero(sides > 0)
        note(f"censored: {count(int(below), 'value')} below a limit, and {above} above one.")
    return np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)


def from_ends(low: Numbers, high: Numbers) -> tuple[Floats, Floats]:
    """The ends in two columns, where an empty cell is an open end."""
    no_low, no_high = np.isnan(low.values), np.isnan(high.values)
    if open_ends := int(np.count_nonzero(no_low != no_high)):
        note(f"a missing end is read as open, in {count(open_ends, 'row')}.")
    return np.where(no_low, -np.inf, low.values), np.where(no_high, np.inf, high.values)


def checked(low: Floats, high: Floats, counts: Floats, lines: Sequence[int]) -> Intervals:
    """The intervals, if each runs upwards and has a count."""
    is_count = (counts >= 0) & (counts < 1e15) & (counts == np.round(counts))
    for faults, complaint in (
        (low > high, "the low end is above the high one"),
        (~is_count, "the count is not a whole number from 0 up"),
    ):
        if faults.any():
            line = lines[int(np.argmax(faults))]
            raise InputError(f"line {line}: {complaint}. Correct it, or pass --skip-lines {line}.")
    return Intervals(low, high, counts.astype(np.int64))

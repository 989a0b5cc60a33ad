"""Observations that are known only to lie between two ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.datafiles.notes import count, note
from gldbench.errors import InputError

_MOST_REPEATED = 50_000_000  # values, which take 400 MB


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


def from_limits(values: Floats, sides: Integers) -> tuple[Floats, Floats]:
    """The ends of values that lie below a limit (side -1), above one (1), or are exact (0)."""
    return np.where(sides < 0, -np.inf, values), np.where(sides > 0, np.inf, values)


def from_ends(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The ends in two columns, where a missing one is open."""
    no_low, no_high = np.isnan(low), np.isnan(high)
    if open_ends := int(np.count_nonzero(no_low != no_high)):
        note(f"a missing end is read as open, in {count(open_ends, 'row')}.")
    return np.where(no_low, -np.inf, low), np.where(no_high, np.inf, high)


def checked(low: Floats, high: Floats, counts: Floats, lines: Sequence[int]) -> Intervals:
    """The intervals, if each runs upwards and has a count."""
    # Up to 1e15, floating point holds every whole number exactly.
    is_count = (counts >= 0) & (counts < 1e15) & (counts == np.round(counts))
    for faults, complaint in (
        (low > high, "the low end is above the high one. Correct it, or swap --low and --high"),
        (np.isnan(counts), "the count is missing. Write it in, or 0 if there is no observation"),
        (
            ~is_count,
            "the count is not a whole number from 0 up. --counts takes numbers of observations, "
            "so multiply shares by the size of the sample, and round them",
        ),
    ):
        if faults.any():
            raise InputError(f"line {lines[int(np.argmax(faults))]}: {complaint}.")
    return Intervals(low, high, counts.astype(np.int64))


def note_censoring(data: Intervals) -> None:
    """Say how many values are censored, and what to do if none is."""
    below, above = (int(data.counts[np.isinf(ends)].sum()) for ends in (data.low, data.high))
    if below or above:
        note(f"censored: {count(below, 'value')} below a limit, and {above} above one.")
    else:
        note(
            "nothing is censored, so every value is fitted as exact. If another column says which "
            "values are only limits, name it and its marks, as in --right-censored status=0 or "
            "--left-censored 'remark=ND,<'."
        )

"""The distribution function of censored or binned data, with no model.

The ends of the data's intervals divide the line into cells, and each interval is a run of cells.
Turnbull's estimate is the probability of each cell that makes the data most likely. For values
that are exact or right-censored it is Kaplan and Meier's estimate.

Turnbull, B. W. (1976). The empirical distribution function with arbitrarily grouped, censored and
truncated data. Journal of the Royal Statistical Society B 38, 290–295.
"""

from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.estimators.censored.data import IntervalData

# A bound on the time, which only intervals that overlap widely come near.
_MOST_STEPS = 5000


class CdfPoints(NamedTuple):
    """Points of a distribution function, in increasing order."""

    values: Floats
    probabilities: Floats


class Runs(NamedTuple):
    """``counts[i]`` values lie in the cells ``first[i]`` to ``stop[i] - 1``, of ``size`` cells."""

    first: Integers
    stop: Integers
    counts: Floats
    size: int

    def select(self, chosen: np.ndarray) -> "Runs":
        return Runs(self.first[chosen], self.stop[chosen], self.counts[chosen], self.size)

    def mirrored(self) -> "Runs":
        """The runs of the negated values."""
        return Runs(self.size - self.stop, self.size - self.first, self.counts, self.size)

    def innermost(self) -> np.ndarray:
        """Whether each cell both begins a run and ends one. The estimate is 0 in all others."""
        begins = np.bincount(self.first, minlength=self.size) > 0
        return begins & (np.bincount(self.stop - 1, minlength=self.size) > 0)

    def expected_counts(self, probabilities: Floats) -> Floats:
        """Each run's count shared among its cells, in proportion to their probabilities."""
        below = np.append(0.0, probabilities.cumsum())
        # The floor is the rounding error of the difference.
        rates = self.counts / np.maximum(below[self.stop] - below[self.first], 1e-15)
        # The sum of the rates of the runs that hold a cell changes where a run begins or ends.
        changes = np.bincount(self.first, rates, self.size + 1)
        changes -= np.bincount(self.stop, rates, self.size + 1)
        return np.asarray(probabilities * np.maximum(changes.cumsum()[:-1], 0.0))


class Cells:
    """Interval data in terms of their distinct finite ``ends``.

    ``low`` and ``high`` are the distinct intervals as indices into ``ends``, with -1 and
    ``len(ends)`` for an open end. Cell 2i + 1 is the point ``ends[i]``, and cell 2i is the open
    interval just below it. The last cell is all that lies above the last end.
    """

    def __init__(self, data: IntervalData) -> None:
        ends, places = np.unique(np.r_[-np.inf, data.low, data.high, np.inf], return_inverse=True)
        self.ends = ends[1:-1]
        low, high = places[1:-1].reshape(2, -1) - 1
        self.low, self.high, self.counts = merge_equal_pairs(low, high, data.counts)
        self.exact = self.low == self.high
        first, stop = 2 * self.low + 2 - self.exact, 2 * self.high + 1 + self.exact
        self.runs = Runs(first, stop, self.counts, 2 * len(self.ends) + 1)


def merge_equal_pairs(
    low: Integers, high: Integers, counts: Floats
) -> tuple[Integers, Integers, Floats]:
    """Each distinct pair of indices once, with the sum of its counts."""
    base = high.max() + 1
    pairs, group = np.unique(low * base + high, return_inverse=True)
    return pairs // base, pairs % base, np.bincount(group, counts).astype(float)


def turnbull(cells: Cells, tolerance: float = 1e-7) -> CdfPoints:
    """F at the finite ends, taken at the middle of each jump.

    The iteration stops when a step changes F by less than ``tolerance``.
    """
    runs = cells.runs
    if runs.counts[runs.first == 0].sum() > runs.counts[runs.stop == runs.size].sum():
        # The iteration is quickest when the censoring is mostly on the right.
        mass = _cell_probabilities(runs.mirrored(), tolerance)[::-1]
    else:
        mass = _cell_probabilities(runs, tolerance)
    return CdfPoints(cells.ends, (mass.cumsum() - mass / 2)[1::2].clip(0, 1))


def _cell_probabilities(runs: Runs, tolerance: float) -> Floats:
    """The EM algorithm, with the product-limit estimate as its M step.

    That estimate allows for right-censoring exactly, so only the other values are shared among
    their cells. If the right-censored ones were shared too, heavy censoring would take hundreds
    of steps.
    """
    is_censored = runs.stop == runs.size
    closed, censored = runs.select(~is_censored), runs.select(is_censored)
    withdrawn = np.bincount(censored.first, censored.counts, runs.size + 1)
    withdrawn_later = _sums_from_each(withdrawn)[1:]

    innermost = runs.innermost()
    mass = innermost / innermost.sum()
    for _ in range(_MOST_STEPS):
        events = closed.expected_counts(mass)
        at_risk = _sums_from_each(events) + withdrawn_later
        hazard = np.divide(events, at_risk, out=np.ones(runs.size), where=at_risk > 0)
        survival = np.append(1.0, (1 - hazard[:-1]).cumprod())
        mass, previous = hazard * survival, mass
        if np.abs((mass - previous).cumsum()).max() < tolerance:
            break
    return np.asarray(mass)


def _sums_from_each(values: np.ndarray) -> Floats:
    return values[::-1].cumsum()[::-1]

"""Exact, rounded, censored and binned data, in the one form in which a fit is examined.

If a distribution is right, its F turns the sample into a uniform one. A value that is only known
to lie in an interval has an F between those at the ends, and is spread evenly over that range
(Czado, Gneiting and Held, 2009). What the data leave open is thus filled in as the distribution
expects, and only what they do say can count against it.

The three classes give the same answers where their data are the same. The first two are quicker,
because they know each value's rank and need F at only a few of them.

Czado, C., Gneiting, T. and Held, L. (2009). Predictive model assessment for count data.
Biometrics 65, 1254–1261.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.distributions import GLD
from gldbench.distributions.pointwise import logarithms
from gldbench.estimators.censored.data import IntervalData, probability_between
from gldbench.estimators.censored.turnbull import Cells
from gldbench.estimators.checks import smooth
from gldbench.estimators.checks.ties import Ties

# A method takes rounded values as exact, so its fit is off by a part of the rounding step. F may
# therefore miss by this part of the data that are tied within a step. It was chosen by trial, and
# `python -m benchmarks.examination` measures the false alarms and the power that result.
_ROUNDING_ALLOWANCE = 0.25
# Larger counts are examined as if they summed to this. Beyond it, the tests would flag a miss
# of F that is under 0.002.
_LARGEST_SIZE = 100_000
# A cell outside the support gets this probability, so that the values in it stay there.
_LEAST_PROBABILITY = 1e-10
# Under staggered censoring, the last few values to be observed can decide most of a fit. So the
# data count as ending where only so many are left, or a twentieth of them if that is fewer. This
# is a convention, like that of cutting off a survival curve where few are still at risk.
_FEW_AT_RISK = 5


class Transformed(NamedTuple):
    """A distribution's F at some order statistics."""

    #: A row of log F and a row of log(1 − F).
    logs: Floats
    #: How far rounding may have moved each F, if any values are rounded.
    allowance: Floats | None = None


class Observations(ABC):
    """A user's data."""

    #: How many values there are, and the size of the sample whose order statistics are examined.
    n: int
    size: int
    #: The ties among the values that were given as exact, if there are any.
    ties: Ties | None = None

    @abstractmethod
    def transform(self, distribution: Any, ranks: Integers) -> Transformed:
        """F at the order statistics of the given ranks, which count from 0."""

    @abstractmethod
    def count_outside(self, low: float, high: float) -> int:
        """How many values are sure to lie outside a range."""

    @abstractmethod
    def values(self, distribution: Any) -> Floats:
        """The sorted values, with censored and binned ones placed as the distribution expects."""

    def evenly_spread(self, distribution: Any) -> Floats:
        """Sorted values whose density is that of the data, to look for modes in."""
        return self.values(distribution)


def observations_of(x: Floats) -> "ExactValues | RoundedValues":
    """A sorted sample, which is taken as rounded if it has ties."""
    return RoundedValues(x) if np.count_nonzero(x[1:] == x[:-1]) else ExactValues(x)


class ExactValues(Observations):
    """A sorted sample without ties."""

    def __init__(self, x: Floats) -> None:
        self._x, self.n, self.size = x, len(x), len(x)

    def transform(self, distribution: Any, ranks: Integers) -> Transformed:
        points = self._x.take(ranks)
        if isinstance(distribution, GLD):  # One inversion of Q then gives both rows.
            return Transformed(logarithms(distribution.form, points))
        logs = [distribution.logcdf(points), distribution.logsf(points)]
        return Transformed(np.array(logs, dtype=float))

    def count_outside(self, low: float, high: float) -> int:
        x = self._x
        if low <= x.item(0) and x.item(-1) <= high:
            return 0
        low, high = _with_margin(low, high, x)
        return int(x.searchsorted(low) + len(x) - x.searchsorted(high, side="right"))

    def values(self, distribution: Any) -> Floats:
        return self._x


class RoundedValues(Observations):
    """A sorted sample with ties, in which each value stands for those that round to it."""

    ties: Ties

    def __init__(self, x: Floats) -> None:
        self._x, self.n, self.size = x, len(x), len(x)
        self.ties = Ties.in_sample(x)

    def transform(self, distribution: Any, ranks: Integers) -> Transformed:
        ties = self.ties
        index, position = self._locate(ranks)
        below, above = distribution.cdf(np.array([ties.low[index], ties.high[index]]))
        allowance = _ROUNDING_ALLOWANCE * ties.repeats_nearby()[index]
        return Transformed(log_probabilities(below + position * (above - below)), allowance)

    def count_outside(self, low: float, high: float) -> int:
        ties = self.ties
        if low <= ties.high.item(0) and ties.low.item(-1) <= high:
            return 0
        low, high = _with_margin(low, high, self._x)
        return int(ties.counts[(ties.high < low) | (ties.low > high)].sum())

    def values(self, distribution: Any) -> Floats:
        return self._x

    def unrounded(self, distribution: Any) -> Floats:
        """The sorted values, each placed within its interval as the distribution expects."""
        ranks, ties = np.arange(self.n), self.ties
        index, position = self._locate(ranks)
        below, above = distribution.cdf(ties.low)[index], distribution.cdf(ties.high)[index]
        placed = distribution.ppf(below + position * (above - below))
        return np.sort(np.clip(placed, ties.low[index], ties.high[index]))

    def _locate(self, ranks: Integers) -> tuple[Integers, Floats]:
        """Which distinct value each rank has, and its place among those ties, from 0 to 1."""
        counts = self.ties.counts
        stops = counts.cumsum()
        index = stops.searchsorted(ranks, side="right")
        return index, 1 + (ranks + 0.5 - stops[index]) / counts[index]


class CensoredValues(Observations):
    """Values in any intervals. Exact ones among them are taken as rounded if they have ties."""

    def __init__(self, data: IntervalData) -> None:
        self._data, self.n = data, int(data.counts.sum())
        self.size = min(self.n, _LARGEST_SIZE)
        low, high, exact = data.low.copy(), data.high.copy(), data.low == data.high
        values, index = np.unique(low[exact], return_inverse=True)
        counts = np.bincount(index, data.counts[exact])
        if np.any(counts > 1):
            self.ties = Ties(values, counts, self.n)
            low[exact], high[exact] = self.ties.low[index], self.ties.high[index]
        self._widened = data._replace(low=low, high=high)
        self._cells = Cells(self._widened)

    def transform(self, distribution: Any, ranks: Integers) -> Transformed:
        cdf, shares = self._at_cell_edges(distribution)
        expected = (ranks + 0.5) / self.size
        u = np.interp(expected, shares, cdf)
        # Maximum likelihood often ends the support on an extreme value, which is no misfit.
        is_extreme = (ranks == 0) | (ranks == self.size - 1)
        u = np.where(is_extreme & (np.minimum(u, 1 - u) < _LEAST_PROBABILITY), expected, u)
        if (ties := self.ties) is None:
            return Transformed(log_probabilities(u))
        repeats = np.interp(u, distribution.cdf(ties.values), ties.repeats_nearby())
        return Transformed(log_probabilities(u), _ROUNDING_ALLOWANCE * repeats)

    def count_outside(self, low: float, high: float) -> int:
        data = self._widened
        low, high = _with_margin(low, high, self._cells.ends)
        return int(data.counts[(data.high < low) | (data.low > high)].sum())

    def values(self, distribution: Any) -> Floats:
        logs = self.transform(distribution, np.arange(self.size)).logs
        return np.asarray(distribution.ppf(np.exp(logs[0])))

    def evenly_spread(self, distribution: Any) -> Floats:
        """Without the values beyond the outermost ends, whose density is unknown."""
        ends = self._cells.ends
        shares = self._at_cell_edges(distribution)[1][1:-1]
        wanted = np.arange(0.5, self.size) / self.size
        wanted = wanted[(shares[0] < wanted) & (wanted < shares[-1])]
        return np.asarray(np.interp(wanted, shares, ends.repeat(2)))

    def fails_smooth_test(self, distribution: Any) -> bool:
        """Whether the data show a misfit that their censoring hides from W²."""
        cells = self._cells
        at_ends = self._cdf_at_ends(distribution)
        below, above = at_ends[cells.low + 1], at_ends[cells.high + 1]
        statistic = smooth.smooth_statistic(below, above, cells.counts / self.n, self.size)
        # Rounding may move the test's means by about the largest share of the data that is tied.
        tied = self.ties.repeats_nearby().max() if self.ties else 0.0
        return math.sqrt(statistic) - math.sqrt(self.size) * tied > math.sqrt(smooth.CRITICAL)

    def shares_beyond_limits(self, distribution: Any) -> dict[float, float]:
        """Where the data end on each side, with the share that censoring hides beyond there."""
        low, high, counts = self._data
        has_many_below = len(np.unique(high[low == -np.inf])) > 1
        has_many_above = len(np.unique(low[high == np.inf])) > 1
        # A number at risk means something only if the limits are staggered on one side.
        few = min(_FEW_AT_RISK, math.ceil(self.n / 20)) if has_many_below != has_many_above else 1
        lowest = _kth_smallest(high, counts, few if has_many_below else 1)
        highest = -_kth_smallest(-low, counts, few if has_many_above else 1)
        whole = np.maximum(probability_between(distribution, low, high), _LEAST_PROBABILITY)
        below = probability_between(distribution, low, np.minimum(high, lowest))
        above = probability_between(distribution, np.maximum(low, highest), high)
        shares = {lowest: below / whole, highest: above / whole}
        return {limit: float(counts @ part) / self.n for limit, part in shares.items()}

    def _cdf_at_ends(self, distribution: Any) -> Floats:
        """F at -inf, at each finite end, and at inf."""
        return np.concatenate([[0.0], distribution.cdf(self._cells.ends), [1.0]])

    def _at_cell_edges(self, distribution: Any) -> tuple[Floats, Floats]:
        """At each edge of a cell, F and the share of the data that is expected below it."""
        runs, exact = self._cells.runs, self._cells.exact
        # An end is a cell too, with the same F at both of its edges.
        cdf = self._cdf_at_ends(distribution).repeat(2)[1:-1]
        probabilities = np.diff(cdf)
        probabilities[::2] = np.maximum(probabilities[::2], _LEAST_PROBABILITY)
        counts = runs.select(~exact).expected_counts(probabilities)
        counts[runs.first[exact]] += runs.counts[exact]
        return cdf, np.append(0.0, counts.cumsum() / counts.sum())


def _kth_smallest(values: Floats, counts: Floats, k: int) -> float:
    order = values.argsort()
    return float(values[order[counts[order].cumsum().searchsorted(k)]])


def log_probabilities(u: Floats) -> Floats:
    """A row of log u and a row of log(1 − u), both finite."""
    return np.asarray(np.log(np.maximum([u, 1 - u], 1e-300)))


def _with_margin(low: float, high: float, x: Floats) -> tuple[float, float]:
    """The ends of a support, moved out by their floating-point error, for sorted data x.

    That error can leave an end just inside values that lie on a limit that the user gave.
    """
    spread = x.item(-1 - len(x) // 4) - x.item(len(x) // 4)
    return low - 1e-12 * (abs(low) + spread), high + 1e-12 * (abs(high) + spread)

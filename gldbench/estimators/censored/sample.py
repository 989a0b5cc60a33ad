"""Observations that are known only to lie in intervals, laid out for a likelihood."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats, Integers
from gldbench.distributions.arguments import real_column
from gldbench.errors import InputError
from gldbench.estimators.anchored import Terms

Indices = Integers

# Larger counts are scaled down. That moves no optimum, and keeps the search above rounding.
_MOST_WEIGHT = 10_000
# On the standard scale. The probability of a narrower interval would be mostly rounding.
_NARROW = 1e-7


class Rows(NamedTuple):
    """``counts[i]`` values lie in ``[low[i], high[i]]``."""

    low: Floats
    high: Floats
    counts: Floats

    @classmethod
    def checked(cls, low: ArrayLike, high: ArrayLike, counts: ArrayLike | None = None) -> Self:
        """The rows that hold any values, or an InputError that names the first bad one."""
        lows, highs = _column(low, "low"), _column(high, "high")
        times = np.ones(len(lows)) if counts is None else _column(counts, "counts")
        if not len(lows) == len(highs) == len(times):
            given = f"{len(lows)} low ends, {len(highs)} high ends"
            given += "" if counts is None else f" and {len(times)} counts"
            raise InputError(f"each interval needs one of each, but there are {given}")
        for bad, fault in (
            (np.isnan(lows) | np.isnan(highs), "has a NaN; write an open end as -inf or inf"),
            (lows > highs, "has its low end above its high end"),
            ((lows == highs) & np.isinf(lows), "holds no finite value"),
            (times < 0, "has a negative count"),
            (~np.isfinite(times) | (times != times.round()), "needs a whole number as its count"),
        ):
            if bad.any():
                i = int(bad.argmax())
                raise InputError(f"interval {i + 1}, [{lows[i]:g}, {highs[i]:g}], {fault}")
        return cls(lows[times > 0], highs[times > 0], times[times > 0])

    def within(self, lowest: float, highest: float) -> Self:
        """The rows under known limits, where an end that reaches one may as well be open.

        A value on a limit is taken as rounded: it lies up to half way to the next end.
        """
        low, high, _ = self
        exact, ends = low == high, np.r_[low, high]
        outside = np.where(
            exact, (low < lowest) | (high > highest), (high <= lowest) | (low >= highest)
        )
        if outside.any():
            i = outside.argmax()
            raise InputError(
                f"the support [{lowest:g}, {highest:g}] must hold the data, but some lie in "
                f"[{low[i]:g}, {high[i]:g}]"
            )
        low = np.where(low == highest, (highest + ends[ends < highest].max()) / 2, low)
        high = np.where(high == lowest, (lowest + ends[ends > lowest].min()) / 2, high)
        return self._replace(
            low=np.where(low > lowest, low, -np.inf), high=np.where(high < highest, high, np.inf)
        )


class CensoredSample:
    """The rows as pairs of indices into their distinct ends, with -1 and ``len(ends)`` if open."""

    def __init__(self, rows: Rows) -> None:
        ends, places = np.unique(np.r_[-np.inf, rows.low, rows.high, np.inf], return_inverse=True)
        self.ends = ends[1:-1]
        low, high = places[1:-1].reshape(2, -1) - 1
        self.low, self.high, self.counts = _merged(low, high, rows.counts)
        self.exact = self.low == self.high
        # The line falls into cells: odd ones are the ends, and even ones the stretches between.
        self._first = 2 * self.low + 2 - self.exact
        self._last = 2 * self.high + self.exact

    @property
    def held(self) -> tuple[int, int]:
        """The lowest high end and the highest low end, which the support must reach."""
        return int(self.high.min()), int(self.low.max())

    @property
    def class_count(self) -> int:
        """How many separate places the rows are known to occupy: Turnbull's innermost intervals."""
        starts = np.unique(self._first)
        return len(np.unique(np.searchsorted(starts, self._last, side="right")))

    @cached_property
    def cdf(self) -> Floats:
        """A rough F at the ends, from a few steps of Turnbull's self-consistency algorithm."""
        size, shares = 2 * len(self.ends) + 1, self.counts / self.counts.sum()
        mass = np.full(size, 1 / size)
        for _ in range(8):
            below = np.concatenate([[0.0], mass.cumsum()])
            pull = shares / np.maximum(below[self._last + 1] - below[self._first], 1e-14)
            steps = np.bincount(self._first, pull, size + 1) - np.bincount(
                self._last + 1, pull, size + 1
            )
            mass *= np.maximum(steps.cumsum()[:-1], 0.0)
        least = max(0.1 / self.counts.sum(), 1e-10)
        return np.clip((mass.cumsum() - mass / 2)[1::2], least, 1 - least)

    def stand_in(self) -> Floats:
        """A sorted sample, spread as the data are between the ends that must be held."""
        first, last = self.held
        cdf, ends = self.cdf[first : last + 1], self.ends[first : last + 1]
        x = np.interp(np.linspace(cdf[0], cdf[-1], max(len(ends), 9)), cdf, ends)
        x[[0, -1]] = ends[[0, -1]]
        return np.asarray(x)

    def terms(self, z: Floats, about: int) -> Terms:
        """The likelihood's terms, with each end moved to the nearest of about so many.

        ``z`` is ``ends`` on the standard scale. An interval that shrinks to a point is exact.
        """
        size = len(z)
        kept = np.arange(size)
        if 2 * size > 3 * about:
            u = np.linspace(0, 1, about)  # More of the tails are kept, as they decide the shapes.
            spread = ((size - 1) * u**3 * (10 - 15 * u + 6 * u * u)).round().astype(int)
            kept = np.unique(np.r_[spread, 1, size - 2, self.held])
        x = z[kept]
        nearest = np.r_[np.searchsorted((x[1:] + x[:-1]) / 2, z), len(x), -1]
        nearest[kept] = np.arange(len(x))
        weight = self.counts * min(1, max(_MOST_WEIGHT, len(self.counts)) / self.counts.sum())
        low, high, weight = _merged(nearest[self.low], nearest[self.high], weight)
        exact = np.r_[x, np.inf][high] - np.r_[x, -np.inf][low] < _NARROW
        points = np.maximum(low[exact], nearest[self.held[0]])
        weights = np.r_[np.bincount(points, weight[exact], len(x)), weight[~exact]]
        guess = np.log(self.cdf[kept] / (1 - self.cdf[kept]))
        return Terms(x, guess, weights, weights, np.column_stack([low[~exact], high[~exact]]))


def _merged(low: Indices, high: Indices, counts: Floats) -> tuple[Indices, Indices, Floats]:
    """Equal pairs as one, with the sum of their counts."""
    base = high.max() + 1
    pairs, group = np.unique(low * base + high, return_inverse=True)
    return pairs // base, pairs % base, np.bincount(group, counts).astype(float)


def _column(values: ArrayLike, name: str) -> Floats:
    return real_column(values, name, if_masked="write an open end as -inf or inf")

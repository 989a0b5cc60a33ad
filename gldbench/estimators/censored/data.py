"""Values that are known only to lie in intervals, and their likelihood."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions.arguments import real_column
from gldbench.errors import InputError


class IntervalData(NamedTuple):
    """``counts[i]`` values lie between ``low[i]`` and ``high[i]``.

    Equal ends are an exact value. An infinite end is open, as that of a censored value is.
    """

    low: Floats
    high: Floats
    counts: Floats

    @classmethod
    def checked(cls, low: ArrayLike, high: ArrayLike, counts: ArrayLike | None = None) -> Self:
        """The intervals that hold any values, or an InputError that names the first bad one."""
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
        """The same data, for a distribution whose support must lie between two limits.

        An end at or beyond a limit is made open, which changes no probability. An exact value on
        a limit is taken as rounded: it lies up to half way to the next end.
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

    def log_likelihood(self, distribution: Any) -> float:
        """Σ log f(x) over the exact values, plus Σ log(F(high) − F(low)) over the others."""
        low, high, counts = self
        exact = low == high
        with np.errstate(divide="ignore"):
            of_intervals = np.log(probability_between(distribution, low[~exact], high[~exact]))
        of_values = distribution.logpdf(low[exact])
        return float(counts[exact] @ of_values + counts[~exact] @ of_intervals)


def probability_between(distribution: Any, low: Floats, high: Floats) -> Floats:
    """F(high) − F(low), and 0 where the ends are in the wrong order."""
    # F loses its digits in the upper tail, and 1 − F in the lower one.
    below, above = distribution.cdf(low), distribution.sf(low)
    difference: Floats = np.where(
        below < above, distribution.cdf(high) - below, above - distribution.sf(high)
    )
    return np.asarray(difference.clip(0.0))


def _column(values: ArrayLike, name: str) -> Floats:
    return real_column(values, name, if_masked="write an open end as -inf or inf")

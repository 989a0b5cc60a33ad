"""Interval data in the form that the search for the maximum of the likelihood takes."""

from functools import cached_property

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored import Terms
from gldbench.estimators.censored.turnbull import Cells, merge_equal_pairs, turnbull

# Counts with a larger sum are scaled down to this. That moves no optimum, and keeps the rounding
# error of the log-likelihood below the search's tolerance.
_MOST_WEIGHT = 10_000
# An interval narrower than this many interquartile ranges counts as an exact value, because
# F(high) − F(low) would be mostly rounding error.
_NARROW = 1e-7
# The search only starts from Turnbull's estimate, so three decimals of it are enough.
_START_TOLERANCE = 1e-3


class CensoredSample(Cells):
    """Interval data, with a start for the search and the terms of the likelihood."""

    @property
    def inner_range(self) -> tuple[int, int]:
        """The lowest high end and the highest low end, as indices into ``ends``.

        Some value is known to lie at or beyond each, so the support must reach both.
        """
        return int(self.high.min()), int(self.low.max())

    @cached_property
    def cdf(self) -> Floats:
        """Turnbull's F at the ends, kept off 0 and 1 so that its logit is finite."""
        least = max(0.1 / self.counts.sum(), 1e-10)
        return turnbull(self, _START_TOLERANCE).probabilities.clip(least, 1 - least)

    def typical_values(self) -> Floats:
        """Sorted values that are spread as the data are over the `inner_range`.

        The search takes its scale and its starts from them, as it would from a plain sample.
        """
        first, last = self.inner_range
        cdf, ends = self.cdf[first : last + 1], self.ends[first : last + 1]
        x = np.interp(np.linspace(cdf[0], cdf[-1], max(len(ends), 9)), cdf, ends)
        x[[0, -1]] = ends[[0, -1]]
        return np.asarray(x)

    def terms(self, z: Floats, about: int) -> Terms:
        """The likelihood's terms, with each end moved to the nearest of ``about`` so many.

        ``z`` is ``ends`` on the search's scale. An interval that shrinks to a point is exact.
        """
        kept = self._thinned(about)
        x = z[kept]
        # The two extra entries make the indices of open ends, len(z) and -1, stay open.
        nearest = np.r_[np.searchsorted((x[1:] + x[:-1]) / 2, z), len(x), -1]
        nearest[kept] = np.arange(len(x))
        weight = self.counts * min(1, max(_MOST_WEIGHT, len(self.counts)) / self.counts.sum())
        low, high, weight = merge_equal_pairs(nearest[self.low], nearest[self.high], weight)
        exact = np.r_[x, np.inf][high] - np.r_[x, -np.inf][low] < _NARROW
        points = np.maximum(low[exact], nearest[self.inner_range[0]])
        weights = np.r_[np.bincount(points, weight[exact], len(x)), weight[~exact]]
        logits = np.log(self.cdf[kept] / (1 - self.cdf[kept]))
        return Terms(x, logits, weights, weights, np.column_stack([low[~exact], high[~exact]]))

    def _thinned(self, about: int) -> np.ndarray:
        """The indices of about so many ends, or of all if that would save less than a third."""
        size = len(self.ends)
        if 2 * size <= 3 * about:
            return np.arange(size)
        # This polynomial is flat at 0 and 1, so it keeps more of the tails, which fix the shapes.
        u = np.linspace(0, 1, about)
        spread = ((size - 1) * u**3 * (10 - 15 * u + 6 * u * u)).round().astype(int)
        return np.unique(np.r_[spread, 1, size - 2, self.inner_range])

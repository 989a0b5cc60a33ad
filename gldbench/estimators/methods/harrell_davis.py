"""A method that fits no GLD: each quantile is a weighted mean of the order statistics.

With I the distribution function of Beta((n + 1) p, (n + 1)(1 - p)),

    Q(p) = Σ (I(i / n) - I((i - 1) / n)) x[i].

Q is smooth in p, so its Chebyshev series of about 8 √n + 24 terms is exact to rounding. The weights
at the series' nodes depend on n alone, and a study computes them once.

Harrell, F. E. and Davis, C. E. (1982). A new distribution-free quantile estimator. Biometrika 69,
635–640.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy import fft, special

from gldbench._arrays import Floats
from gldbench.distributions.arguments import Values, real_array
from gldbench.distributions.interpolated import Interpolated
from gldbench.estimators.registry import OTHER, built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.

# The largest n whose weights are kept for the next sample, at about 400 bytes an observation.
_LARGEST_REMEMBERED = 20_000


@built_in_method("harrell_davis", [OTHER], Traits())
def harrell_davis(x: Floats, rng: np.random.Generator) -> Interpolated:
    """Harrell and Davis' smoothed sample quantiles."""
    n, gaps = len(x), np.diff(x)
    weights = _remembered_weights(n) if n <= _LARGEST_REMEMBERED else _weights(n)
    # Summed by parts, Q(p) is x[i] plus each later gap times 1 - I there. The middle value is taken
    # off, so that data far from 0 lose no digits.
    inner = [x[i] - x[n // 2] + shares @ gaps[i : i + len(shares)] for i, shares in weights]
    return _Series(np.array([x[0] - x[n // 2], *inner, x[-1] - x[n // 2]]), x)


def _weights(n: int) -> Iterator[tuple[int, Floats]]:
    """For each inner node, where 1 - I(i / n) starts to fall, and its values until it is 0."""
    for p in _nodes(2 * math.ceil(4 * math.sqrt(n)) + 24)[1:-1]:
        # Beyond 9 standard deviations the weights are below rounding. The 40 allows for skewness
        # near the ends.
        reach = 9 * math.sqrt(n * p * (1 - p)) + 40
        first, last = max(int(n * p - reach), 0), min(int(n * p + reach), n - 1)
        above = np.arange(n - first - 1, n - last - 1, -1) / n
        yield first, special.betainc((n + 1) * (1 - p), (n + 1) * p, above)


@lru_cache(maxsize=8)
def _remembered_weights(n: int) -> list[tuple[int, Floats]]:
    return list(_weights(n))


def _nodes(intervals: int) -> Floats:
    """The Chebyshev points on [0, 1]."""
    return np.sin(np.linspace(0, np.pi / 2, intervals + 1)) ** 2


class _Series(Interpolated):
    """``ppf`` sums the series. The rest come from a table of it, 32 times as fine as its nodes."""

    def __init__(self, at_nodes: Floats, x: Floats) -> None:
        intervals, self._centre = len(at_nodes) - 1, x[len(x) // 2]
        spectrum = fft.dct(at_nodes, 1) / (2 * intervals)
        spectrum[-1] /= 2
        self._series = np.r_[spectrum[0], 2 * spectrum[1:]]
        fine = fft.next_fast_len(32 * intervals, real=True)
        table = np.maximum.accumulate(self._centre + fft.dct(spectrum, 1, fine + 1))
        table[[0, -1]] = x[[0, -1]]
        description = f"the Harrell–Davis quantiles of {len(x):,} values"
        super().__init__(_nodes(fine), table.clip(x[0], x[-1]), description)

    def ppf(self, q: ArrayLike) -> Values:
        u = real_array(q)
        cosine = np.where((u >= 0) & (u <= 1), 1 - 2 * u, np.nan)
        return np.clip(self._centre + chebyshev.chebval(cosine, self._series), *self.support())

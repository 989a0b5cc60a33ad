"""Whether a sample could have come from a distribution: in its bulk, and in each tail.

If it did, −log F at the k-th smallest value is a sum of independent exponential variates, divided
by k to n (Rényi, 1953). So its mean and spread are known whatever the distribution, as are those
of its average over the k smallest. The first tests a quantile and the second a shortfall. Unlike
the shortfall itself, neither has an infinite variance under a heavy tail.
"""

import itertools
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.distributions import GLD
from gldbench.distributions.pointwise import logarithms

#: W²'s 5% point for a distribution given in advance. Fitting makes W² smaller, so a fit that
#: exceeds it clearly misses.
POOR = 0.461
# In standard deviations, which fitting shrinks to about 0.6 in an endless tail. There the test of
# an excessive shortfall is stricter, as a small excess in probability is a large one in value.
_CONTRADICTION, _EXCESS = 2.8, 1.4
_LEVELS = (0.01, 0.05)
_BULK_POINTS, _TAIL_POINTS = 64, 16


class Agreement(NamedTuple):
    """What a few order statistics say of a distribution."""

    #: The Cramér–von Mises W², and the largest gap between the two distribution functions.
    cvm: float
    distance: float
    #: For each tail that they contradict, a level that shows it.
    contradicted: tuple[float, ...]


def agreement(x: Floats, distribution: Any, support: tuple[float, float]) -> Agreement:
    """Judge a distribution, whose support is given, by a sorted sample without ties."""
    design = _design(len(x), support[0] == -math.inf, support[1] == math.inf)
    points = x.take(design.ranks)
    if isinstance(distribution, GLD):
        logs = logarithms(distribution.form, points)
    else:
        logs = np.array([distribution.logcdf(points), distribution.logsf(points)], dtype=float)
    cvm, distance, lower, upper = _judge(logs, len(x), design.bulk, design.tests)
    levels = (_LEVELS[lower],) if lower >= 0 else ()
    return Agreement(cvm, distance, (*levels, 1 - _LEVELS[upper]) if upper >= 0 else levels)


@vector_kernel
def _judge(logs: Floats, n: int, bulk: Floats, tests: Floats) -> tuple[float, float, int, int]:
    """W², the distance, and for each side the outermost level that fails a test, or -1."""
    size = logs.shape[1]
    cvm = distance = 0.0
    for i in range(size):
        gap = abs(math.exp(logs[0, i]) - bulk[0, i])
        cvm, distance = cvm + bulk[1, i] * gap * gap, gap if gap > distance else distance
    # The floor keeps one value off the support from deciding alone.
    floor, lower, upper = math.log(0.003 / n), -1, -1
    for k in range(tests.shape[0] - 1, -1, -1):
        side, total = k % 2, 0.0
        for i in range(size):
            value = logs[side, size - 1 - i if side else i]
            total -= tests[k, i] * (value if value > floor else floor)
        if not tests[k, size] <= total <= tests[k, size + 1]:
            lower, upper = (lower, k // 4) if side else (k // 4, upper)
    return cvm, distance, lower, upper


class _Design(NamedTuple):
    ranks: np.ndarray
    #: Rows of the ranks' probabilities, and of how many values each stands for.
    bulk: Floats
    #: A row a test: the share of −log F at each rank, then the least and the most that passes.
    #: Each level has four, and every second one is for the upper tail.
    tests: Floats


@lru_cache(maxsize=64)
def _design(n: int, *endless: bool) -> _Design:
    counts = [max(round(n * level), 1) for level in _LEVELS]
    tail = np.append(np.geomspace(1, counts[-1], _TAIL_POINTS).round(), counts).astype(int) - 1
    half = np.union1d(tail, np.linspace(0, (n - 1) // 2, _BULK_POINTS // 2).round().astype(int))
    ranks = np.union1d(half, n - 1 - half)
    weights = np.diff(np.concatenate([[-0.5], (ranks[1:] + ranks[:-1]) / 2, [n - 0.5]]))
    # The sums of 1/j, 1/j² and 1/j³ from each of the ranks to the next.
    sums = [np.add.reduceat(np.arange(1.0, n + 1) ** -power, ranks) for power in (1, 2, 3)]

    tests = []
    for count, is_shortfall, is_endless in itertools.product(counts, (False, True), endless):
        shares = weights * (ranks < count if is_shortfall else ranks == count - 1)
        shares /= shares.sum()
        too_long = _EXCESS if is_shortfall and is_endless else _CONTRADICTION
        tests.append(
            [*shares, *(_null_quantile(z, shares, sums) for z in (-too_long, _CONTRADICTION))]
        )
    return _Design(ranks, np.array([(ranks + 0.5) / n, weights]), np.array(tests))


def _null_quantile(z: float, shares: Floats, sums: list[Floats]) -> float:
    """Of −Σ share log F at a normal score, from three cumulants by Wilson and Hilferty's cube."""
    mean, variance, half_third = (shares.cumsum() ** (k + 1) @ sums[k] for k in range(3))
    bend = half_third / variance**1.5 / 3
    return float(mean + math.sqrt(variance) * ((1 - bend**2 + bend * z) ** 3 - 1) / (3 * bend))

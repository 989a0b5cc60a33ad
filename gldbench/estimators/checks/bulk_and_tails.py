"""Whether a sample could have come from a distribution: in its bulk, and in each tail.

The bulk is judged by the Cramér–von Mises statistic, W² = Σ (F(xₖ) − (k − ½)/n)².

A tail is judged by −log F. If the distribution is right, −log F at the k-th smallest value is
Eₖ/k + … + Eₙ/n, where the E are independent exponential variates (Rényi, 1953). So its mean and
spread are known whatever the distribution, as are those of its average over the k smallest values.
The first tests a quantile, and the second an expected shortfall. Unlike the shortfall itself,
neither has an infinite variance under a heavy tail. The upper tail is the same with 1 − F.

Both use about 90 order statistics, so that they take far less time than a fit.
"""

import itertools
import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import vector_kernel
from gldbench.estimators.checks.observations import Observations, log_probabilities

# A tail is contradicted when a test is this many standard deviations from its mean. Both numbers
# were chosen by trial, and `python -m benchmarks.tails` measures their power and false alarms.
_CRITICAL = 2.8
# This one is for an unbounded tail whose shortfall is too large. Fitting shrinks that test's
# standard deviation to about 0.6, and a small excess in probability is there a large one in value.
_CRITICAL_IF_TOO_LONG = 1.4
# The probabilities at which each tail is tested, the outermost first.
_LEVELS = (0.01, 0.05)
# How many order statistics are spread over the whole sample, and how many more over each tail.
_BULK_POINTS, _TAIL_POINTS = 64, 16
# F counts as at least this over n. A sample has a value further out only 0.3% of the time, and
# without a floor one value outside the support would decide a test alone.
_FLOOR = 0.003


class Agreement(NamedTuple):
    """What the data say of a distribution."""

    #: W², and the same after the allowance for rounding.
    cvm: float
    cvm_beyond_rounding: float
    #: The largest gap between the distribution function and the data's.
    distance: float
    #: For each tail that the data contradict, the outermost level that shows it.
    contradicted: tuple[float, ...]


class _Tests(NamedTuple):
    """The tests for one size of sample."""

    #: The order statistics that are used, counted from 0.
    ranks: Integers
    #: The F that is expected at each of them, and how many values it stands for.
    expected: Floats
    weights: Floats
    #: Each test's coefficient of −log F at each rank, counted from the test's own side. The axes
    #: are the level, the kind (quantile, shortfall) and the rank.
    coefficients: Floats
    #: The least and the most that passes. The axes are the side (lower, upper), the level and
    #: the kind.
    limits: Floats


def agreement(data: Observations, distribution: Any, support: tuple[float, float]) -> Agreement:
    """Test a distribution, whose support is given, against the data."""
    # A fit that misplaces a sharp end makes up for it with the other tail's shape. That tail then
    # varies more than the stricter test assumes.
    is_strict = not (data.ties and data.ties.hides_a_sharp_end())
    low, high = support
    tests = _tests(data.size, is_strict and low == -math.inf, is_strict and high == math.inf)
    ranks, expected, weights, coefficients, limits = tests
    logs, allowance = data.transform(distribution, ranks)
    cvm, distance, lower, upper = _apply(logs, data.size, expected, weights, coefficients, limits)
    beyond_rounding = cvm
    if allowance is not None:
        # Each F moves towards the expected one, as far as the allowance lets it.
        u = np.exp(logs[0])
        u = np.minimum(np.maximum(expected, u - allowance), u + allowance)
        beyond_rounding, _, lower, upper = _apply(log_probabilities(u), data.size, *tests[1:])
    contradicted: tuple[float, ...] = (_LEVELS[lower],) if lower >= 0 else ()
    if upper >= 0:
        contradicted += (1 - _LEVELS[upper],)
    return Agreement(cvm, beyond_rounding, distance, contradicted)


@vector_kernel
def _apply(
    logs: Floats, n: int, expected: Floats, weights: Floats, coefficients: Floats, limits: Floats
) -> tuple[float, float, int, int]:
    """W², the largest gap, and for each side the index of the outermost level that fails, or -1."""
    size = expected.size
    cvm = distance = 0.0
    for i in range(size):
        gap = abs(math.exp(logs[0, i]) - expected[i])
        cvm += weights[i] * gap * gap
        distance = gap if gap > distance else distance

    floor, lower, upper = math.log(_FLOOR / n), -1, -1
    for side in range(2):
        for level in range(limits.shape[1] - 1, -1, -1):
            for kind in range(2):
                total = 0.0
                for i in range(size):
                    value = logs[side, size - 1 - i if side else i]
                    total -= coefficients[level, kind, i] * (value if value > floor else floor)
                if not limits[side, level, kind, 0] <= total <= limits[side, level, kind, 1]:
                    lower, upper = (lower, level) if side else (level, upper)
    return cvm, distance, lower, upper


@lru_cache(maxsize=64)
def _tests(n: int, *is_strict: bool) -> _Tests:
    """For a sample of n, with or without the stricter test of a long tail on each side."""
    tail_sizes = [max(round(n * level), 1) for level in _LEVELS]
    ranks = _ranks(n, tail_sizes)
    weights = np.diff(np.concatenate([[-0.5], (ranks[1:] + ranks[:-1]) / 2, [n - 0.5]]))
    # The sums of 1/j, 1/j² and 1/j³ from each of the ranks to the next.
    sums = [np.add.reduceat(np.arange(1.0, n + 1) ** -power, ranks) for power in (1, 2, 3)]

    coefficients = np.empty((len(_LEVELS), 2, len(ranks)))
    limits = np.empty((2, len(_LEVELS), 2, 2))
    for (level, count), (kind, is_shortfall) in itertools.product(
        enumerate(tail_sizes), enumerate((False, True))
    ):
        shares = weights * (ranks < count if is_shortfall else ranks == count - 1)
        coefficients[level, kind] = shares = shares / shares.sum()
        for side in range(2):
            # A tail that is too long has too large an F at the data, and so too small a −log F.
            too_long = _CRITICAL_IF_TOO_LONG if is_shortfall and is_strict[side] else _CRITICAL
            scores = -too_long, _CRITICAL
            limits[side, level, kind] = [_null_quantile(z, shares, sums) for z in scores]
    return _Tests(ranks, (ranks + 0.5) / n, weights, coefficients, limits)


def _ranks(n: int, tail_sizes: list[int]) -> Integers:
    """Ranks that are symmetric about the median: even in the bulk, and geometric in the tails."""
    tail = np.append(np.geomspace(1, tail_sizes[-1], _TAIL_POINTS).round(), tail_sizes) - 1
    bulk = np.linspace(0, (n - 1) // 2, _BULK_POINTS // 2).round()
    lower_half = np.union1d(tail, bulk).astype(np.int64)
    return np.union1d(lower_half, n - 1 - lower_half)


def _null_quantile(z: float, shares: Floats, sums: list[Floats]) -> float:
    """The quantile of −Σ share log F at the normal score z, if the distribution is right.

    It is Wilson and Hilferty's approximation, from the first three cumulants.
    """
    mean, variance, half_third = (shares.cumsum() ** (k + 1) @ sums[k] for k in range(3))
    g = half_third / variance**1.5 / 3  # a sixth of the skewness
    return float(mean + math.sqrt(variance) * ((1 - g**2 + g * z) ** 3 - 1) / (3 * g))

"""Statistics made of a few quantiles: a location, a scale and two ratios.

Each is defined by its weights on those quantiles. Naming the rows of an identity matrix after the
quantiles lets the weights be written as the statistic's own formula.
"""

from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.matching.statistics import QUANTILES, Statistics
from gldbench.estimators.search_space.sample import order_statistics

_OCTILES = np.arange(1, 8) / 8


@cache
def percentile_ratios(tail: float) -> Statistics:
    """Karian and Dudewicz's ρ1 to ρ4."""
    low, lower, median, upper, high = np.eye(5)
    ratios = [(median - low, high - median), (upper - lower, high - low)]
    return Statistics.of_sums(QUANTILES, _percentiles(tail), median, high - low, ratios)


def sample_percentile_ratios(z: Floats, tail: float) -> Floats:
    """ρ1 to ρ4 of a sorted sample, in which the percentile p has the rank (n + 1) p."""
    indices = np.array([p * (len(z) + 1) - 1 for p in _percentiles(tail)])
    return _from_sample(percentile_ratios(tail), z, indices)


@cache
def robust_statistics() -> Statistics:
    """The median, the interquartile range, Bowley's skewness and Moors' kurtosis."""
    e1, e2, e3, e4, e5, e6, e7 = np.eye(7)
    ratios = [(e6 + e2 - 2 * e4, e6 - e2), (e7 - e5 + e3 - e1, e6 - e2)]
    return Statistics.of_sums(QUANTILES, _OCTILES, e4, e6 - e2, ratios)


def sample_robust_statistics(z: Floats) -> Floats:
    """Those of a sorted sample. Its octiles are the usual ones, Hyndman and Fan's type 7."""
    return _from_sample(robust_statistics(), z, _OCTILES * (len(z) - 1))


def _percentiles(tail: float) -> list[float]:
    return [tail, 0.25, 0.5, 0.75, 1 - tail]


def _from_sample(statistics: Statistics, z: Floats, indices: Floats) -> Floats:
    target = statistics.from_values(order_statistics(z, indices))
    if target is None:
        raise InputError(
            "too many values are tied: the percentiles that this method needs coincide"
        )
    return target

"""What a sorted sample says about its tails without any model.

Hutson, A. D. (1999). Calculating nonparametric confidence intervals for quantiles using fractional
order statistics. Journal of Applied Statistics 26, 343–353.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.search_space.sample import order_statistic


def tail_count(n: int, level: float) -> float:
    """How many of n values are expected beyond a level, on its own side of the median.

    It is rounded to nine decimals, so that 100 × (1 − 0.99) is exactly 1.
    """
    return round(1e9 * n * min(level, 1 - level)) / 1e9


def sample_quantile(x: Floats, level: float) -> float:
    """Hyndman and Fan's median-unbiased type 8, or NaN if no value is expected beyond it."""
    if tail_count(len(x), level) < 1:
        return math.nan
    return _at_rank(x, (len(x) + 1 / 3) * level + 1 / 3)


def sample_shortfall(x: Floats, level: float) -> float:
    """The mean of the sample's share beyond a level, or NaN if that is less than one value."""
    count = tail_count(len(x), level)
    x, whole = x[::-1] if level > 0.5 else x, int(count)
    total = float(np.add.reduce(x[:whole]) + (count - whole) * x.item(whole))
    return total / count if whole else math.nan


def size_for_limits(level: float, confidence: float) -> int:
    """The smallest sample that bounds a quantile on both sides.

    >>> size_for_limits(0.01, 0.95)
    368
    """
    return math.ceil(math.log((1 - confidence) / 2) / math.log1p(-min(level, 1 - level)))


def quantile_limits(x: Floats, level: float, confidence: float) -> tuple[float, float]:
    """The order-statistic interval, which holds for any distribution. It may be unbounded."""
    from scipy.special import bdtrik

    def lower_limit(x: Floats, level: float) -> float:
        """The number of values below the true quantile is binomial, which gives the rank."""
        risk = (1 - confidence) / 2
        if (1 - level) ** len(x) > risk:
            return -math.inf
        return _at_rank(x, 1 + float(np.nan_to_num(bdtrik(risk, len(x), level))))

    return lower_limit(x, level), -lower_limit(-x[::-1], 1 - level)


def shortfall_limits(x: Floats, level: float, confidence: float) -> tuple[float, float]:
    """Student's interval for the expected shortfall, or NaN in too small a sample.

    A tail is skewed, so in most samples both its mean and the standard error of that are too
    small. The outer limit is therefore taken on the logarithm of the mean excess.
    """
    from scipy.special import stdtrit

    if level > 0.5:
        low, high = shortfall_limits(-x[::-1], 1 - level, confidence)
        return -high, -low
    count = tail_count(len(x), level)
    if len(x) < size_for_limits(level, confidence) or count < 2:
        return math.nan, math.nan
    shortfall, excesses = sample_shortfall(x, level), x[int(count)] - x[: int(count)]
    if (mean := float(excesses.mean())) == 0:
        return shortfall, shortfall
    relative_error = math.sqrt((np.var(excesses / mean, ddof=1) + 1 - level) / count)
    reach = float(stdtrit(count - 1, (1 + confidence) / 2)) * relative_error
    return shortfall - mean * math.expm1(reach), shortfall + mean * reach


def _at_rank(x: Floats, rank: float) -> float:
    """The order statistic of a fractional rank, counted from 1."""
    return order_statistic(x, rank - 1)

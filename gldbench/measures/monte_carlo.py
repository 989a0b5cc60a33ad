"""Statistics of independent replications, each with its Monte Carlo standard error."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from functools import lru_cache
from math import exp, frexp, hypot, isfinite, ldexp, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from gldbench._arrays import Floats

Z95 = 1.959964
"""Standard errors in half a 95% interval."""

# A bootstrap error is good to about 1/√(2 × 1000) = 2% from this many resamples, and to about
# 1/√(2 × 250) = 4% from this many batches of replications. Both are conventions.
_RESAMPLES = 1000
_MAX_BATCHES = 250
#: The interquartile range of the standard normal distribution.
NORMAL_IQR = 1.348980
# Keeps the exponential of a huge error finite.
_LARGEST_EXPONENT = 50


class Measured(NamedTuple):
    """An estimate and its Monte Carlo standard error. Either is NaN when the data cannot tell."""

    value: float = nan
    se: float = nan


def mean(values: Floats) -> Measured:
    """The mean.

    >>> mean(np.array([1.0, 3.0]))
    Measured(value=2.0, se=1.0)
    """
    if values.size < 2:
        return Measured(*values.tolist())
    return Measured(float(values.sum()) / values.size, _sd(values) / sqrt(values.size))


def median(values: Floats) -> Measured:
    """The median. Infinite values take part, as the largest or smallest."""
    return _quantile(np.sort(values), 0.5)


def share(flags: Floats) -> Measured:
    """The mean of values that are 0 or 1, with the binomial error."""
    value = mean(flags).value
    return Measured(value, sqrt(value * (1 - value) / flags.size) if flags.size > 1 else nan)


def pseudo_values(values: Floats, probability: float = 0.5) -> Floats:
    """Values whose mean is a quantile, so that tests of paired means serve for it. NaN stays NaN.

    They are those of Yuen's test for the mean of the values inside the quantile's 95% interval:
    every other value counts as the interval's nearer end. The quantile differs from that mean by
    the luck of one replication, and so that replication gets the whole difference. Without this,
    two methods that give nearly the same values would be told apart by that luck alone.

    >>> round(float(pseudo_values(np.array([1.0, 2.0, 3.0, 4.0, 1e6])).mean()), 6)
    3.0
    """
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    if order.size < 2:
        return values
    if not isfinite(quantile := _interpolate(values[order], probability)):
        return np.full(values.shape, nan)
    finite = values[np.isfinite(values)]
    ordered = values[order].clip(finite.min(), finite.max())
    levels = _levels_around(probability, order.size)
    low, high = (_interpolate(ordered, level) for level in levels)
    clipped = ordered.clip(low, high)
    inner_mean = (clipped.mean() - levels[0] * low - (1 - levels[1]) * high) / np.ptp(levels)
    pseudo = np.full(values.shape, nan)
    # Yuen's test has the degrees of freedom of the inner values alone, so its limits are wider.
    widening = stdtrit(max(order.size * np.ptp(levels) - 1, 1), 0.975) / Z95
    pseudo[order] = inner_mean + widening * (clipped - clipped.mean()) / np.ptp(levels)
    pseudo[order[round(probability * (order.size - 1))]] += order.size * (quantile - inner_mean)
    return pseudo


def robust_sd(values: Floats) -> Measured:
    """The interquartile range, scaled to equal the standard deviation for normal values."""
    ordered = np.sort(values)
    if ordered.size < 2:
        return Measured()
    low, high = _quantile(ordered, 0.25), _quantile(ordered, 0.75)
    # Two sample quartiles have correlation 1/3 whatever the distribution.
    variance = low.se * low.se + high.se * high.se - 2 / 3 * low.se * high.se
    return Measured((high.value - low.value) / NORMAL_IQR, sqrt(variance) / NORMAL_IQR)


def root_mean_square(values: Floats) -> Measured:
    """The root mean square, with the delta method's standard error."""
    # Dividing by a power of 2 changes no digit, and keeps the squares of huge values finite.
    unit = ldexp(0.5, frexp(np.abs(values).max(initial=0))[1])
    square, se = mean((values / unit) ** 2)
    return Measured(unit * sqrt(square), unit * se / (2 * sqrt(square)) if square else se)


def ratio_of_means(above: Floats, below: Floats) -> Measured:
    """The ratio of the means of paired values, with the delta method's standard error."""
    if not (divisor := mean(below).value) > 0:
        return Measured()
    ratio = mean(above).value / divisor
    return Measured(ratio, mean(above - ratio * below).se / divisor)


def sd(values: Floats) -> Measured:
    """The standard deviation. Its error is bootstrapped, as the textbook's assumes light tails."""
    if values.size < 2:
        return Measured()
    centred = values - values.mean()
    variances = resampled_means(centred**2) - resampled_means(centred) ** 2
    return Measured(_sd(values), _sd(np.sqrt(variances.clip(0))))


def ratio_interval(ratio: float, log_se: float) -> tuple[float, float]:
    """The 95% interval of a ratio, from the standard error of its logarithm."""
    factor = exp(min(Z95 * log_se, _LARGEST_EXPONENT))
    return ratio / factor, ratio * factor


def se_of_average(errors: Collection[float], clusters: Iterable[Hashable] | None = None) -> float:
    """The standard error of the plain average of estimates, such as those of a study's cells.

    They are independent, unless their ``clusters`` are equal, as for the points of a grid. The
    errors of those add up, which is the most that any dependence can do.
    """
    totals: dict[Hashable, float] = defaultdict(float)
    for key, error in zip(
        range(len(errors)) if clusters is None else clusters, errors, strict=True
    ):
        totals[key] += error
    return hypot(*totals.values()) / len(errors)


def resampled_means(values: Floats) -> Floats:
    """The means of bootstrap resamples along the last axis.

    Arrays of one length always get the same resamples, so paired values stay paired.
    Replications are independent, so resampling batches of them is as valid as resampling them one
    by one, and costs the same for a million as for a thousand.
    """
    starts, weights = _resampling(values.shape[-1])
    # einsum, unlike a matrix product, starts no BLAS threads beside a study's workers.
    return np.asarray(np.einsum("rb,...b->...r", weights, np.add.reduceat(values, starts, axis=-1)))


def _sd(values: Floats) -> float:
    """The same as ``values.std(ddof=1)``, which is slower on the many small cells of a grid."""
    deviations = values - values.sum() / values.size
    return sqrt((deviations * deviations).sum() / (values.size - 1))


def _quantile(ordered: Floats, probability: float) -> Measured:
    """A quantile, with the error that its distribution-free 95% interval implies."""
    if ordered.size < 2:
        return Measured(*ordered.tolist())
    spread = sqrt(probability * (1 - probability) / ordered.size)
    low, high = _levels_around(probability, ordered.size)
    slope = (_interpolate(ordered, high) - _interpolate(ordered, low)) / (high - low)
    return Measured(_interpolate(ordered, probability), slope * spread)


def _levels_around(probability: float, size: int) -> tuple[float, float]:
    """The sample quantiles at these levels are a distribution-free 95% interval of a quantile."""
    half = Z95 * sqrt(probability * (1 - probability) / size)
    return max(probability - half, 0), min(probability + half, 1)


def _interpolate(ordered: Floats, probability: float) -> float:
    """The same as ``np.quantile``, except that an infinite neighbour does not give NaN."""
    index, weight = divmod(probability * (ordered.size - 1), 1)
    below = float(ordered[int(index)])
    return (1 - weight) * below + weight * float(ordered[int(index) + 1]) if weight else below


@lru_cache(maxsize=4)
def _resampling(size: int) -> tuple[NDArray[np.intp], Floats]:
    """Where each batch starts, and the weight of its sum in each resample's mean."""
    batches = min(size, _MAX_BATCHES)
    edges = np.arange(batches + 1) * size // batches
    counts = _resample_counts(batches)
    return edges[:-1], counts / np.einsum("rb,b->r", counts, np.diff(edges).astype(float))[:, None]


@lru_cache(maxsize=4)
def _resample_counts(batches: int) -> Floats:
    """How often each resample draws each batch."""
    chances = np.full(batches, 1 / batches)
    return np.random.default_rng(0).multinomial(batches, chances, _RESAMPLES).astype(float)

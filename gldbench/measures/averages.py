"""The ways in which the fits' values become one number, and in which two methods are compared.

Values are NaN where a fit has none. For a comparison they become *scores*: one for each
replication, such that the measure is a power of their mean. One paired test of means then serves
every measure.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from gldbench._arrays import Floats
from gldbench.measures import monte_carlo as mc
from gldbench.measures.monte_carlo import Measured


@dataclass(frozen=True)
class Average:
    """An estimate with its Monte Carlo standard error, and the scores behind its paired test."""

    estimate: Callable[[Floats], Measured]
    #: None if there is no paired test, so that methods get an order and no verdict.
    scores: Callable[[Floats], Floats] | None = lambda values: values
    power: float = 1
    #: Whether infinite values take part, and no few replications can carry it.
    is_robust: bool = False
    #: Whether the values are 0 or 1, and whether the estimate is their sum and not their mean.
    is_share: bool = False
    is_count: bool = False


def _finite(values: Floats) -> Floats:
    """Of several rows of values, the replications that are finite in all."""
    is_finite = np.isfinite(values)
    return values[is_finite] if values.ndim == 1 else values[:, is_finite.all(axis=0)]


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _count(flags: Floats) -> Measured:
    known = _known(flags)
    return Measured(int(known.sum()), known.size * mc.share(known).se)


def _squared_deviations(values: Floats) -> Floats:
    """Their mean is the variance."""
    finite = _finite(values)
    if finite.size < 2:
        return np.full(values.shape, np.nan)
    return np.asarray((values - finite.mean()) ** 2 * finite.size / (finite.size - 1))


def _pseudo_values_of_robust_sd(values: Floats) -> Floats:
    return (mc.pseudo_values(values, 0.75) - mc.pseudo_values(values, 0.25)) / mc.NORMAL_IQR


def _root_mean_square_over_sd(values: Floats) -> Measured:
    reported, errors = _finite(values)
    if errors.size < 2 or not errors.std():
        return Measured()
    ratio, se = mc.ratio_of_means(reported**2, _squared_deviations(errors))
    return Measured(sqrt(ratio), se / (2 * sqrt(ratio)) if ratio else se)


def _mean_over_mean_square(values: Floats) -> Measured:
    bounds, errors = _finite(values)
    return mc.ratio_of_means(bounds, errors**2)


def _squares_over_mean(values: Floats) -> Floats:
    return np.asarray(values[1] ** 2 / mc.mean(_finite(values)[0]).value)


MEAN = Average(lambda values: mc.mean(_finite(values)))
SHARE = Average(lambda flags: mc.share(_known(flags)), is_share=True)
COUNT = Average(_count, is_share=True, is_count=True)
ROOT_MEAN_SQUARE = Average(lambda values: mc.root_mean_square(_finite(values)), np.square, 1 / 2)
SD = Average(lambda values: mc.sd(_finite(values)), _squared_deviations, 1 / 2)
MEDIAN = Average(lambda values: mc.median(_known(values)), mc.pseudo_values, is_robust=True)
ROBUST_SD = Average(
    lambda values: mc.robust_sd(_known(values)), _pseudo_values_of_robust_sd, is_robust=True
)
#: These two take two rows of values, the first for the numerator.
ROOT_MEAN_SQUARE_OVER_SD = Average(_root_mean_square_over_sd, scores=None)
MEAN_OVER_MEAN_SQUARE = Average(_mean_over_mean_square, _squares_over_mean, power=-1)

"""The Cramér–Rao bound of an estimand."""

import math
from functools import lru_cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.distributions.estimands import Estimand
from gldbench.errors import InputError
from gldbench.metrics.estimands import true_value

# A lambda's step in a central difference, in its own standard deviations at n = 1.
_DIFFERENCE = 1e-4
# An eigenvalue of the scores' correlations below this share of the largest is rounding.
_SINGULAR = 1e-13
# What depends on such a direction has no bound, unless the direction would add under a thousandth
# to it even with an eigenvalue of 1e-16.
_NEGLIGIBLE = 1e-19


@lru_cache(maxsize=65_536)  # Each method of a population's study meets the same truths.
def variance_bound(truth: GLD, estimand: Estimand) -> float:
    """n times the least variance of an unbiased estimate, by the delta method. NaN if none exists.

    Where the information is singular, only what the data can identify has a bound.
    """
    if not (found := _decomposed(truth)):
        return math.nan
    value = true_value.__wrapped__  # Its cache is for the truths themselves.
    if not estimand.built_in and value(estimand, truth) != value(estimand, truth):
        return math.nan  # It draws random numbers of its own, so differences would be noise.
    units, variances, directions = found
    lambdas, gradient = np.array(truth.lambdas), []
    for step in np.diag(_DIFFERENCE * units):
        above, below = (value(estimand, type(truth)(*(lambdas + each))) for each in (step, -step))
        gradient.append((above - below) / (2 * _DIFFERENCE))
    with np.errstate(all="ignore"):
        squares = (directions.T @ gradient) ** 2
        is_identified = variances > _SINGULAR * variances[-1]
        bound = float(np.sum(squares[is_identified] / variances[is_identified]))
        is_lost = squares[~is_identified].sum() > _NEGLIGIBLE * bound
    return bound if 0 < bound < math.inf and not is_lost else math.nan


@lru_cache(maxsize=16_384)
def _decomposed(truth: GLD) -> tuple[Floats, Floats, Floats] | None:
    """Units in which each lambda's score has variance 1, and the information's eigensystem."""
    try:
        information = truth.fisher_information()
    except InputError:
        return None
    units = 1 / np.sqrt(information.diagonal())
    return units, *np.linalg.eigh(information * np.outer(units, units))

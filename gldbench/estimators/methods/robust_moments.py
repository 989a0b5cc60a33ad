"""Matching the median, the interquartile range, Bowley's skewness and Moors' kurtosis.

Chalabi, Y., Scott, D. J. and Würtz, D. (2010). The generalized lambda distribution as an
alternative to model financial returns, §4.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FAMILIES, GLD
from gldbench.estimators.core.profiles import minimize_profile
from gldbench.estimators.core.sample import standardize
from gldbench.estimators.core.shapes import boxes
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.matches import Matching, solutions
from gldbench.estimators.matching.quantile_ratios import robust_statistics, sample_robust_statistics
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1


@built_in_method("robust_moments", ["fmkl", "rs"], Traits(search="global"))
def robust_moments(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Matches four moments made of octiles."""
    sample = standardize(x, support)
    matching = Matching(robust_statistics(), family, sample_robust_statistics(sample.z))
    return minimize_profile(matching, sample, bounds)


def match_robust_moments(
    median: float,
    iqr: float,
    skewness: float,
    kurtosis: float,
    family: str = "rs",
    bounds: Bounds = None,
) -> GLD:
    """The distribution with these robust moments and the smallest shapes, or else the closest."""
    target = np.array([median, iqr, skewness, kurtosis], dtype=float)
    within = boxes(family, bounds and (bounds[0], bounds[1]))
    optima = Matching(robust_statistics(), family, target).optima(within)
    return FAMILIES[family].from_form(solutions(optima)[0].form)

"""Matching the median, the interquartile range, Bowley's skewness and Moors' kurtosis.

The shapes minimise the sum of the last two's squared errors, and location and scale follow. Of
several exact matches, the fit is the one with the least Kolmogorov–Smirnov distance from the
sample. If there is none, it is the closest.

Chalabi, Y., Scott, D. J. and Würtz, D. (2010). The generalized lambda distribution as an
alternative to model financial returns, §4.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.matches import Matching
from gldbench.estimators.matching.quantile_ratios import robust_statistics, sample_robust_statistics
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.profiles import minimize_profile
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


@built_in_method(
    "robust_moments", ["fmkl", "rs"], Traits(search="global", uses_rng=lambda options: False)
)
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

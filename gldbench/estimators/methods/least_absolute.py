"""Least absolute deviations between the ordered data and their medians under the fit.

Tarsitano, A. (2010). Comparing estimation methods for the FPLD. Journal of Probability and
Statistics 2010, §4.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Optimizer, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.regression.deviations import DEVIATIONS
from gldbench.estimators.regression.fits import Regression
from gldbench.estimators.regression.regressors import ordered_points
from gldbench.estimators.search_space.profiles import minimize_profile
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


@built_in_method("least_absolute", ALL_FAMILIES, Traits(search="global"))
def least_absolute(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    optimizer: Optimizer = "default",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Least absolute deviations on the order statistics."""
    sample = standardize(x, support)
    points = ordered_points(sample.z, medians=True)
    deviations = Regression(DEVIATIONS, family, points, rng=rng if optimizer == "crs" else None)
    return minimize_profile(deviations, sample, bounds)

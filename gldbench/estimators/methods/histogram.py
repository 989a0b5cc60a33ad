"""Least squares between a histogram's heights and the fitted density at its midpoints.

Chalabi, Y., Scott, D. J. and Würtz, D. (2010). The generalized lambda distribution as an
alternative to model financial returns, §5.1. The rules for the bins are the usual ones: the paper
inverts the power of n in Scott's, and lacks the factor 2 in Freedman and Diaconis'. The support
must span the data.
"""

from typing import Literal

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.simd import exp
from gldbench.estimators.anchored import (
    LOG_DENSITIES,
    Contribution,
    Criterion,
    Objective,
    minimize,
    sum_over,
)
from gldbench.estimators.anchored.classes import class_count, class_shares, class_terms
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mps import PRODUCT_OF_SPACINGS
from gldbench.estimators.options import Bounds, Classes, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2  # Raise it when the fits change, so that studies redo their stored rows.


@sum_over(LOG_DENSITIES)
def _squared_error(log_f: float, height: float) -> Contribution:
    """One bar's term of Σ (f - height)². The derivatives are by log f."""
    f = exp(log_f)
    error = f - height
    return Contribution(value=error * error, slope=2.0 * error * f, curvature=2.0 * f * f)


# The product of spacings decides whether shapes outside the default bounds fit decisively better.
_HEIGHTS = Criterion(total=_squared_error, widening_criterion=PRODUCT_OF_SPACINGS)


@built_in_method("histogram", ALL_FAMILIES, Traits(search="global", widens_bounds=True))
def histogram(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    bins: Literal["fd", "scott", "sturges"] | Classes = "fd",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Least squares on a histogram's heights."""
    sample = standardize(x, support)
    count = bins if isinstance(bins, int) else class_count(sample.z, bins)
    edges, shares = class_shares(sample.z, count)
    midpoints, heights = (edges[:-1] + edges[1:]) / 2, shares / (edges[1] - edges[0])
    terms = class_terms(sample.z, midpoints, np.ones(count), heights)
    return minimize(Objective(_HEIGHTS, sample.interior, terms), sample, family, bounds)

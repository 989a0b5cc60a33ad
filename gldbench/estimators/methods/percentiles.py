"""Matching the median, the range between two tail percentiles, and two ratios of percentiles.

The shapes minimise the sum of the two ratios' squared errors, and location and scale follow. Of
several exact matches, the fit is the one with the least Kolmogorov–Smirnov distance from the
sample. If there is none, it is the closest.

Karian, Z. A. and Dudewicz, E. J. (1999). Fitting the generalized lambda distribution to data: a
method based on percentiles. Communications in Statistics: Simulation and Computation 28, 793–819.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from gldbench._arrays import Floats
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.matches import Matching
from gldbench.estimators.matching.quantile_ratios import percentile_ratios, sample_percentile_ratios
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.profiles import minimize_profile
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import NEAR_NORMAL
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


@built_in_method(
    "percentiles", ["fmkl", "rs"], Traits(search="global", uses_rng=lambda options: False)
)
def percentiles(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    tail: Annotated[float, Field(gt=0, lt=0.25)] = 0.1,
    search: Scope = "global",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Matches five percentiles."""
    sample = standardize(x, support)
    matching = Matching(percentile_ratios(tail), family, sample_percentile_ratios(sample.z, tail))
    start = NEAR_NORMAL if search == "local" else None
    return minimize_profile(matching, sample, bounds, start=start)

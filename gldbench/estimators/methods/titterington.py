"""Titterington's method: the product of the n spacings of F between the sample's midpoints.

It maximises Σ log(F(mᵢ) − F(mᵢ₋₁)), with mᵢ = (xᵢ + xᵢ₊₁) / 2, F(m₀) = 0 and F(mₙ) = 1. That is
`mps` on the midpoints, so the support need not reach the extreme observations.

Titterington, D. M. (1985). Comment on "Estimating parameters in continuous univariate
distributions". Journal of the Royal Statistical Society B 47, 115–116.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored import Objective, minimize
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mps import PRODUCT_OF_SPACINGS
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.paper_searches.su_start import covering_start
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


@built_in_method("titterington", ALL_FAMILIES, Traits(search="global", widens_bounds=True))
def titterington(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Maximum product of the spacings between midpoints."""
    sample = standardize(x, support)
    z = sample.interior  # Values that lie on a limit of ``support`` are moved inside it.
    objective = Objective(PRODUCT_OF_SPACINGS, (z[:-1] + z[1:]) / 2)
    start = covering_start(sample.z, family) if search == "local" else None
    return minimize(objective, sample, family, bounds, start=start, cover=False)

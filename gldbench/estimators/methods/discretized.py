"""Su's discretized fit: least squares between the shares of data and of probability in classes.

It minimises Σ w (probability - share)², where w is the share or, without ``weighted``, 1. On RS it
is his RPRS, and on FMKL his RMFMKL. The support must span the data.

Su, S. (2005). A discretized approach to flexibly fit generalized lambda distributions to data.
Journal of Modern Applied Statistical Methods 4, 408–424.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored import (
    SPACINGS,
    Contribution,
    Criterion,
    Objective,
    minimize,
    sum_over,
)
from gldbench.estimators.anchored.classes import best_class_count, class_shares, class_terms
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mps import PRODUCT_OF_SPACINGS
from gldbench.estimators.options import Bounds, Classes, Scope, Support
from gldbench.estimators.paper_searches.su_start import covering_start
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2  # Raise it when the fits change, so that studies redo their stored rows.


@sum_over(SPACINGS)
def _squared_error(probability: float, share: float) -> Contribution:
    """One class's term of Su's equation (15)."""
    error = probability - share
    return Contribution(value=error * error, slope=2.0 * error, curvature=2.0)


# The product of spacings decides whether shapes outside the default bounds fit decisively better.
_SHARES = Criterion(total=_squared_error, widening_criterion=PRODUCT_OF_SPACINGS)


@built_in_method("discretized", ALL_FAMILIES, Traits(search="global", widens_bounds=True))
def discretized(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    classes: Classes | None = None,
    weighted: bool = True,
    support: Support = (None, None),
    search: Scope = "global",
    bounds: Bounds = None,
) -> Estimate:
    """Least squares on the shares of the data in classes."""
    sample = standardize(x, support)
    edges, shares = class_shares(sample.z, classes or best_class_count(sample.z))
    # The probabilities beyond the first and last edges are spacings too, but carry no weight.
    weights = np.pad(shares if weighted else np.ones(len(shares)), 1)
    terms = class_terms(sample.z, edges, weights, np.pad(shares, 1))
    start = covering_start(sample.z, family) if search == "local" else None
    return minimize(Objective(_SHARES, sample.interior, terms), sample, family, bounds, start=start)

"""Maximum product of spacings: maximise Σ log(F(xᵢ) − F(xᵢ₋₁)) over all n + 1 spacings.

>>> import gldbench as gb
>>> def log_product_of_spacings(d, x):
...     return np.sum(np.log(np.diff(d.cdf(np.sort(x)), prepend=0, append=1)))
>>> truth = gb.FMKL(0, 1, 0.1, 0.3)
>>> x = truth.rvs(100, random_state=1)
>>> fit = gb.fit(x, "mps").distribution
>>> print(log_product_of_spacings(fit, x) > log_product_of_spacings(truth, x))
True

The search minimises a compiled version of the negative of that sum, which is defined below. Tied
values would give spacings of 0. Their weight goes instead to the spacings on either side, so that
each spacing counts as often as the mid-ranks at its ends differ.

Cheng, R. C. H. and Amin, N. A. K. (1983). Estimating parameters in continuous univariate
distributions with a shifted origin. Journal of the Royal Statistical Society B 45, 394–403.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.simd import log
from gldbench.estimators.anchored import (
    SEVEN_STARTS,
    SPACINGS,
    Contribution,
    Criterion,
    Objective,
    Points,
    minimize,
    sum_over,
)
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.paper_searches.su_start import covering_start
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2  # Raise it when the fits change, so that studies redo their stored rows.


@sum_over(SPACINGS)
def _negative_log_spacing(spacing: float, share: float) -> Contribution:
    """One term of -Σ log(spacing), plus a constant that makes the sum 0 for a perfect fit.

    ``share`` is the spacing that such a fit would have: 1 / (n + 1) if there are no ties.
    """
    return Contribution(
        value=log(share / spacing), slope=-1.0 / spacing, curvature=1.0 / (spacing * spacing)
    )


def _counts_and_shares(points: Points) -> tuple[Floats, Floats]:
    """How often each spacing between distinct values counts, and its share of all n + 1."""
    n = points.total
    ranks = np.concatenate(([-0.5], points.rank, [n + 0.5]))
    counts = ranks[1:] - ranks[:-1]
    return counts, counts / (n + 1)


PRODUCT_OF_SPACINGS = Criterion(
    total=_negative_log_spacing,
    weights_and_targets=_counts_and_shares,
    # Stop refining a local optimum whose sum is this far from the best. The margin and the starts
    # were chosen by trial.
    shortlist_margin=3.0,
    small_sample_starts=SEVEN_STARTS,
)


@built_in_method("mps", ALL_FAMILIES, Traits(search="global", widens_bounds=True))
def mps(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
    standardized: bool = False,
    support: Support = None,
) -> Estimate:
    """Maximum product of spacings."""
    sample = standardize(x, support)
    # ``interior`` is the sample with median 0 and interquartile range 1, and with any value that
    # lies on a limit of ``support`` moved inside it.
    objective = Objective(PRODUCT_OF_SPACINGS, sample.interior)
    start = covering_start(sample.z, family) if search == "local" else None
    return minimize(objective, sample, family, bounds, start=start, shapes_only=standardized)

"""Maximum product of spacings: maximise Σ log(F(xᵢ) − F(xᵢ₋₁)) over all n + 1 of them.

Tied values would give spacings of 0. Their weight goes instead to the spacings on either side, so
that each spacing counts as often as the mid-ranks at its ends differ.

Cheng, R. C. H. and Amin, N. A. K. (1983). Estimating parameters in continuous univariate
distributions with a shifted origin. Journal of the Royal Statistical Society B 45, 394–403.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.simd import log
from gldbench.estimators.anchored import (
    SEVEN_STARTS,
    SPACINGS,
    Criterion,
    Objective,
    Points,
    minimize,
    sum_over,
)
from gldbench.estimators.core.sample import standardize
from gldbench.estimators.core.shapes import ALL_FAMILIES
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.protocols.su_start import covering_start
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2


@sum_over(SPACINGS)
def _log_shortfall(spacing: float, share: float) -> tuple[float, float, float]:
    """-log(spacing), measured from the share that a perfect fit would give it."""
    return log(share / spacing), -1.0 / spacing, 1.0 / (spacing * spacing)


def _counts_and_shares(points: Points) -> tuple[Floats, Floats]:
    n = points.total
    ranks = np.concatenate(([-0.5], points.rank, [n + 0.5]))
    counts = ranks[1:] - ranks[:-1]
    return counts, counts / (n + 1)


PRODUCT_OF_SPACINGS = Criterion(_log_shortfall, _counts_and_shares, margin=3.0, starts=SEVEN_STARTS)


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
    objective = Objective(PRODUCT_OF_SPACINGS, sample.interior)
    start = covering_start(sample.z, family) if search == "local" else None
    return minimize(objective, sample, family, bounds, start=start, standardized=standardized)

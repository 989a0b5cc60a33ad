"""The starship: the distribution under which the sample looks most uniform.

It minimises a distance between uᵢ = F(xᵢ) and the plotting positions pᵢ = (i − ½) / n.

King, R. A. R. and MacGillivray, H. L. (1999). A starship estimation method for the generalized
λ distributions. Australian and New Zealand Journal of Statistics 41, 353–374.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gldbench._arrays import Floats
from gldbench.distributions.simd import log
from gldbench.estimators.anchored import (
    FIVE_STARTS,
    LOGITS,
    Criterion,
    Objective,
    Points,
    minimize,
    sum_over,
)
from gldbench.estimators.anchored.grid_start import best_node
from gldbench.estimators.anchored.minimum_ks import KolmogorovObjective
from gldbench.estimators.anchored.quantities import probabilities
from gldbench.estimators.core.sample import standardize
from gldbench.estimators.core.shapes import ALL_FAMILIES
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mps import PRODUCT_OF_SPACINGS
from gldbench.estimators.options import Bounds, Count, Interval, Support
from gldbench.estimators.protocols.first_acceptable import first_acceptable_point
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.traits import OnlyWith, Traits

RESULTS_VERSION = 3


@sum_over(LOGITS)
def _divergence(logit: float, p: float) -> tuple[float, float, float]:
    """These sum to A², less its least possible value."""
    u, v = probabilities(logit)
    return 2.0 * (p * log(p / u) + (1.0 - p) * log((1.0 - p) / v)), 2.0 * (u - p), 2.0 * u * v


@sum_over(LOGITS)
def _squared_gap(logit: float, p: float) -> tuple[float, float, float]:
    """These sum to W², less its least possible value."""
    u, v = probabilities(logit)
    return (u - p) * (u - p), 2.0 * (u - p) * u * v, 2.0 * (u * v) * (u * v)


def _plotting_positions(points: Points) -> tuple[Floats, Floats]:
    return points.weight, points.rank / points.total


ANDERSON_DARLING = Criterion(
    _divergence,
    _plotting_positions,
    margin=0.2,
    starts=FIVE_STARTS,
    judge=PRODUCT_OF_SPACINGS,
)
CRAMER_VON_MISES = Criterion(
    _squared_gap, _plotting_positions, margin=0.04, covers=False, judge=PRODUCT_OF_SPACINGS
)


_TRAITS = Traits(
    search="global",
    widens_bounds=True,
    is_robust=True,
    only_with=(
        OnlyWith("search", ("grid",), ("grid", "grid_points", "max_outside")),
        OnlyWith("search", ("global", "local"), ("statistic", "bounds", "standardized")),
    ),
)


@built_in_method("starship", ALL_FAMILIES, _TRAITS)
def starship(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    statistic: Literal["ad", "ks", "cvm"] = "ad",
    search: Literal["global", "local", "grid"] = "global",
    bounds: Bounds = None,
    standardized: bool = False,
    grid: Annotated[tuple[Interval, ...], Field(min_length=4, max_length=5)] | None = None,
    grid_points: Annotated[int, Field(ge=2, le=50)] = 10,
    max_outside: Count = 0,
    support: Support = None,
) -> Estimate:
    """Minimum Anderson–Darling, Kolmogorov–Smirnov or Cramér–von Mises distance."""
    sample = standardize(x, support)
    if search == "grid":
        return first_acceptable_point(x, sample, family, grid, grid_points, max_outside)
    z = sample.interior
    smooth = Objective(ANDERSON_DARLING if statistic == "ad" else CRAMER_VON_MISES, z)
    objective = KolmogorovObjective(smooth) if statistic == "ks" else smooth
    start = best_node(z, family, smooth.covers) if search == "local" else None
    return minimize(objective, sample, family, bounds, start=start, standardized=standardized)

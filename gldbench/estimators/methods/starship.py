"""The starship: the distribution under which the sample looks most uniform.

It minimises a distance between uᵢ = F(xᵢ), for sorted x, and the plotting positions
pᵢ = (i − ½) / n. The option ``statistic`` chooses that of Anderson and Darling, of Cramér and von
Mises, or of Kolmogorov and Smirnov:

>>> import gldbench as gb
>>> def statistics(d, x):
...     u, n = d.cdf(np.sort(x)), len(x)
...     p = (np.arange(n) + 0.5) / n
...     return {
...         "ad": -n - 2 * np.sum(p * np.log(u) + (1 - p) * np.log(1 - u)),
...         "cvm": 1 / (12 * n) + np.sum((u - p) ** 2),
...         "ks": 1 / (2 * n) + np.max(np.abs(u - p)),
...     }
>>> truth = gb.FMKL(0, 1, 0.1, -0.1)
>>> x = truth.rvs(100, random_state=1)
>>> fit = gb.fit(x, "starship", statistic="ad").distribution
>>> print(statistics(fit, x)["ad"] < statistics(truth, x)["ad"])
True

The search minimises compiled versions of these. The two sums are defined below.

King, R. A. R. and MacGillivray, H. L. (1999). A starship estimation method for the generalized λ
distributions. Australian and New Zealand Journal of Statistics 41, 353–374.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gldbench._arrays import Floats
from gldbench.distributions.simd import log
from gldbench.estimators.anchored import (
    FIVE_STARTS,
    LOGITS,
    Contribution,
    Criterion,
    Objective,
    Points,
    minimize,
    sum_over,
)
from gldbench.estimators.anchored.grid_start import best_node
from gldbench.estimators.anchored.minimum_ks import KolmogorovObjective
from gldbench.estimators.anchored.quantities import probabilities
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mps import PRODUCT_OF_SPACINGS
from gldbench.estimators.options import Bounds, Count, Interval, Support
from gldbench.estimators.paper_searches.first_acceptable import first_acceptable_point
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import OnlyWith, Traits

RESULTS_VERSION = 3  # Raise it when the fits change, so that studies redo their stored rows.


@sum_over(LOGITS)
def _anderson_darling(logit: float, p: float) -> Contribution:
    """One term of A², less its value at u = p. The derivatives are by the logit of u."""
    u, v = probabilities(logit)  # v is 1 - u, without the rounding of that difference.
    return Contribution(
        value=2.0 * (p * log(p / u) + (1.0 - p) * log((1.0 - p) / v)),
        slope=2.0 * (u - p),
        curvature=2.0 * u * v,
    )


@sum_over(LOGITS)
def _cramer_von_mises(logit: float, p: float) -> Contribution:
    """One term of W², without the constant 1 / (12 n). The curvature is Gauss and Newton's."""
    u, v = probabilities(logit)
    return Contribution(
        value=(u - p) * (u - p), slope=2.0 * (u - p) * u * v, curvature=2.0 * (u * v) * (u * v)
    )


def _counts_and_plotting_positions(points: Points) -> tuple[Floats, Floats]:
    """For each distinct value, how many observations it stands for, and their mean p."""
    return points.weight, points.rank / points.total


# The search stops refining a local optimum whose statistic is above the best by the margin. The
# margins and the starts were chosen by trial. Neither statistic is a likelihood, so the product of
# spacings decides whether shapes outside the default bounds fit decisively better.
ANDERSON_DARLING = Criterion(
    total=_anderson_darling,
    weights_and_targets=_counts_and_plotting_positions,
    widening_criterion=PRODUCT_OF_SPACINGS,
    shortlist_margin=0.2,
    small_sample_starts=FIVE_STARTS,
)
CRAMER_VON_MISES = Criterion(
    total=_cramer_von_mises,
    weights_and_targets=_counts_and_plotting_positions,
    covers=False,  # W² stays finite if the support misses an observation.
    widening_criterion=PRODUCT_OF_SPACINGS,
    shortlist_margin=0.04,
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
    z = sample.interior  # Values that lie on a limit of ``support`` are moved inside it.
    smooth = Objective(ANDERSON_DARLING if statistic == "ad" else CRAMER_VON_MISES, z)
    # The KS distance has corners, so its search starts from the optima of the smooth W².
    objective = KolmogorovObjective(smooth) if statistic == "ks" else smooth
    start = best_node(z, family, smooth.covers) if search == "local" else None
    return minimize(objective, sample, family, bounds, start=start, shapes_only=standardized)

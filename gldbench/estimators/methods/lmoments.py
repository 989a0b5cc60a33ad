"""Matching as many L-moments as there are lambdas, or trimmed L-moments for heavier tails.

The shapes minimise the squared errors of the L-moment ratios, and location and scale follow. Of
several exact matches, the fit is the one with the least Kolmogorov–Smirnov distance from the
sample. If there is none, it is the closest.

Asquith, W. H. (2007). L-moments and TL-moments of the generalized lambda distribution.
Computational Statistics and Data Analysis 51, 4484–4496.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.distributions.quantile import Form
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.l_moments import l_moments, sample_l_moments
from gldbench.estimators.matching.matches import MatchData, Matching
from gldbench.estimators.matching.statistics import describe
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.paper_searches.covering import covering_simplex
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.profiles import minimize_profile
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES, MEAN_FLOORS
from gldbench.estimators.traits import Pair, Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.

Trim = Annotated[int, Field(ge=0, le=10)]


def _sides(trim: int | tuple[int, int]) -> tuple[int, int]:
    return (trim, trim) if isinstance(trim, int) else trim


def _floors(trim: int | tuple[int, int]) -> Pair:
    """L-moments need a mean. Each trimmed order statistic allows a shape that is lower by 1."""
    low, high = _sides(trim)
    return MEAN_FLOORS[0] - low, MEAN_FLOORS[1] - high


_TRAITS = Traits(
    search="global", uses_rng=lambda options: False, floors=lambda options: _floors(options["trim"])
)


@built_in_method("lmoments", ALL_FAMILIES, _TRAITS)
def lmoments(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    trim: Trim | tuple[Trim, Trim] = 0,
    search: Scope = "global",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Matches L-moments, or TL-moments."""
    low, high = _sides(trim)
    sample, statistics = standardize(x, support), l_moments(5 if family == "fpld" else 4, low, high)
    matching = Matching(statistics, family, sample_l_moments(statistics, sample.z))
    floors = _floors(trim)
    if search == "local":
        return covering_simplex(
            _squared_error, matching.kernel_data(), sample, family, bounds, floors
        )
    return minimize_profile(matching, sample, bounds, floors)


@vector_kernel
def _squared_error(data: MatchData, form: Form) -> float:
    """The criterion of ``search: local``: the squared errors of L-moments, not of their ratios."""
    observed, fitted = data.target, data.fitted
    describe(data.kind, data.table, form, data.work, fitted)
    # Both arrays hold the first two L-moments, and then the higher ones divided by the second.
    total = (fitted[0] - observed[0]) ** 2 + (fitted[1] - observed[1]) ** 2
    for r in range(2, observed.size):
        total += (fitted[r] * fitted[1] - observed[r] * observed[1]) ** 2
    return float(total)

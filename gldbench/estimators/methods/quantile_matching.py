"""Least squares between fitted and sample quantiles at 1,000 equally spaced probabilities.

``search: local`` includes the probabilities 0 and 1 wherever the fitted support ends. That term
jumps to infinity as a shape falls to 0, so the global search leaves both out.

Su, S. (2010). Fitting GLD to data via quantile matching method. In Karian and Dudewicz, Handbook
of Fitting Statistical Distributions with R, chapter 14.
"""

import math
from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.compiler.sums import dot
from gldbench.distributions.batch import quantiles_at
from gldbench.distributions.quantile import Form, support
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.paper_searches.covering import covering_simplex
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.regression.fits import Regression
from gldbench.estimators.regression.gauss_rule import GaussRule
from gldbench.estimators.regression.regressors import LOG_U, LOG_V, WEIGHT, Y
from gldbench.estimators.regression.squares import SQUARES
from gldbench.estimators.search_space.profiles import minimize_profile
from gldbench.estimators.search_space.sample import order_statistics, standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.

# The 1,000 probabilities k / 999, without 0 and 1.
_INNER_PROBABILITIES = np.arange(1, 999) / 999


@built_in_method(
    "quantile_matching", ALL_FAMILIES, Traits(search="global", uses_rng=lambda options: False)
)
def quantile_matching(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Least squares on 1,000 quantiles."""
    sample = standardize(x, support)
    # The usual sample quantiles: Hyndman and Fan's type 7.
    quantiles = order_statistics(sample.z, _INNER_PROBABILITIES * (len(x) - 1))
    points = _rule().points(quantiles)
    if search == "local":
        data = points, np.empty(points.shape[1]), sample.z.item(0), sample.z.item(-1)
        return covering_simplex(_squared_error, data, sample, family, bounds)
    return minimize_profile(Regression(SQUARES, family, points), sample, bounds)


@cache
def _rule() -> GaussRule:
    """The rule that reduces the sum over those probabilities to one over 64 points."""
    return GaussRule.at(_INNER_PROBABILITIES)


@vector_kernel
def _squared_error(data: tuple[Floats, Floats, float, float], form: Form) -> float:
    """The local search's criterion: the sum of squares, with the support's finite ends."""
    points, errors, smallest, largest = data
    quantiles_at(form, points[LOG_U], points[LOG_V], errors)
    for i in range(errors.size):
        errors[i] = points[WEIGHT, i] * errors[i] - points[Y, i]
    low, high = support(form)
    total = dot(errors, errors) + ((low - smallest) ** 2 if low > -math.inf else 0.0)
    return total + ((high - largest) ** 2 if high < math.inf else 0.0)

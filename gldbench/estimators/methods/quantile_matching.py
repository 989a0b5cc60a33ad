"""Least squares between fitted and sample quantiles at 1,000 equally spaced probabilities.

The local protocol includes the probabilities 0 and 1 wherever the fitted support ends. That term
jumps to infinity as a shape falls to 0, so the global search leaves both out.

Su, S. (2010). Fitting GLD to data via quantile matching method. In Karian and Dudewicz, Handbook
of Fitting Statistical Distributions with R, chapter 14.
"""

import math
from functools import partial

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench._sums import dot
from gldbench.distributions.batch import power_and_box_cox
from gldbench.distributions.quantile import support
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Scope
from gldbench.estimators.protocols.covering_simplex import (
    BUDGET,
    TOLERANCE,
    Limits,
    allowed_form,
    simplex_fit,
)
from gldbench.estimators.registry import estimator
from gldbench.estimators.regression.linear import Regression, regression
from gldbench.estimators.regression.squares import SQUARES
from gldbench.estimators.sample import sample_quantiles, standardize
from gldbench.estimators.shapes import ALL_FAMILIES, boxes
from gldbench.search.simplex import nelder_mead

RESULTS_VERSION = 1

_INNER_PROBABILITIES = np.arange(1, 999) / 999


@estimator("quantile_matching", families=ALL_FAMILIES)
def quantile_matching(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
) -> Estimate:
    """Least squares on 1,000 quantiles."""
    sample, within = standardize(x), boxes(family, bounds)
    data = regression(
        family, sample_quantiles(sample.z, _INNER_PROBABILITIES), _INNER_PROBABILITIES
    )
    if search == "global":
        return sample.estimate(family, min(SQUARES.optima(data, within)))
    best = simplex_fit(partial(_simplex, data), sample.z, family, within)
    return sample.estimate(family, best, cover=True)


@vector_kernel
def _squared_error(task: tuple[Regression, Limits], x: Floats) -> float:
    data, limits = task
    allowed, form = allowed_form(limits, x)
    if not allowed:
        return math.inf
    a, b, c, s, t = form
    y, log_u, log_v, errors = data.y, data.log_u, data.log_v, data.columns[0]
    for i in range(y.size):
        fitted = a + b * power_and_box_cox(log_u[i], s)[1] - c * power_and_box_cox(log_v[i], t)[1]
        errors[i] = fitted - y[i]
    total = dot(errors, errors)
    low, high = support(form)
    total += (low - limits.smallest) ** 2 if low > -math.inf else 0.0
    return total + ((high - limits.largest) ** 2 if high < math.inf else 0.0)


@kernel
def _simplex(data: Regression, limits: Limits, vertices: Floats) -> tuple[float, bool]:
    tolerance = TOLERANCE * _squared_error((data, limits), vertices[0])
    return nelder_mead(_squared_error, (data, limits), vertices, 0.0, tolerance, BUDGET)

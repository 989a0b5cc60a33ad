"""Least absolute deviations between the ordered data and their medians under the fit.

Tarsitano, A. (2010). Comparing estimation methods for the FPLD. Journal of Probability and
Statistics 2010, §4.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Optimizer
from gldbench.estimators.registry import estimator
from gldbench.estimators.regression.linear import (
    Loss,
    Regression,
    fill_columns,
    median_positions,
    regression,
)
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import ALL_FAMILIES, FPLD, boxes, unit_form
from gldbench.search.absolute import least_absolute_fit
from gldbench.search.controlled_random import controlled_random_search
from gldbench.search.simplex import nelder_mead, simplex_around
from gldbench.search.starts import tabulate

RESULTS_VERSION = 1


@estimator("least_absolute", families=ALL_FAMILIES)
def least_absolute(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    optimizer: Optimizer = "default",
    bounds: Bounds = None,
) -> Estimate:
    """Least absolute deviations on the order statistics."""
    sample = standardize(x)
    data, within = regression(family, sample.z, median_positions(len(x))), boxes(family, bounds)
    best = (
        _ABSOLUTE.randomly(data, within, rng)
        if optimizer == "crs"
        else min(_ABSOLUTE.optima(data, within))
    )
    return sample.estimate(family, best)


@kernel
def _sum_of_deviations(data: Regression, shapes: Floats) -> float:
    fill_columns(data, shapes[0], shapes[1])
    coefficients = data.coefficients
    if data.family != FPLD:
        _, b, c, _, _ = unit_form(data.family, shapes[0], shapes[1], 0.0)
        return _fit_with_ratio(data, b, c, 0)
    _weigh(data, 1.0, 0.0, 3)
    _weigh(data, 0.0, 1.0, 4)
    value = least_absolute_fit(data.columns[2:5], data.columns[5], data.bases[0], coefficients)
    if value < math.inf and min(coefficients[1], coefficients[2]) >= 0.0:
        return value
    # The loss is convex, so with one weight negative the best valid fit has that weight at 0.
    if coefficients[1] < coefficients[2]:
        return _fit_with_ratio(data, 0.0, 1.0, 1)
    return _fit_with_ratio(data, 1.0, 0.0, 2)


@kernel
def _fit_with_ratio(data: Regression, b: float, c: float, basis: int) -> float:
    """The best fit whose two weights are in the ratio b : c."""
    _weigh(data, b, c, 3)
    coefficients = data.coefficients
    value = least_absolute_fit(
        data.columns[2:4], data.columns[5], data.bases[basis, :2], coefficients
    )
    scale = coefficients[1]
    coefficients[1], coefficients[2] = scale * b, scale * c
    return value if scale > 0.0 else math.inf


@vector_kernel
def _weigh(data: Regression, b: float, c: float, row: int) -> None:
    """Put a weighted regressor in a row, the weighted constant in row 2, and y in row 5."""
    columns, weight, y = data.columns, data.weight, data.y
    left, right, out = columns[0], columns[1], columns[row]
    for i in range(y.size):
        out[i] = weight[i] * (b * left[i] + c * right[i])
    constant, response = columns[2], columns[5]
    for i in range(y.size):
        constant[i], response[i] = weight[i], weight[i] * y[i]


@kernel
def _boxed(task: tuple[Regression, Floats], shapes: Floats) -> float:
    """The loss at the nearest point of the box, plus a slope that leads back to it."""
    data, box = task
    inside, excess = np.empty(2), 0.0
    for j in range(2):
        inside[j] = min(max(shapes[j], box[0, j]), box[1, j])
        excess += abs(shapes[j] - inside[j])
    return _sum_of_deviations(data, inside) * (1.0 + 0.01 * excess)


@kernel
def _descend(data: Regression, shapes: Floats, box: Floats) -> tuple[float, bool]:
    # A large sample starts from the minimum of a thinned one, about 1/√n from its own.
    vertices = simplex_around(shapes, min(0.1, 4.0 / math.sqrt(data.y.size)), box[1])
    result = nelder_mead(_boxed, (data, box), vertices, 1e-8, 1e-14, 500)
    for j in range(2):
        shapes[j] = min(max(vertices[0, j], box[0, j]), box[1, j])
    return result


@kernel
def _tabulate(data: Regression, s_axis: Floats, t_axis: Floats) -> Floats:
    return tabulate(_sum_of_deviations, data, s_axis, t_axis)


@kernel
def _random_search(
    data: Regression, store: Floats, box: Floats, rng: np.random.Generator
) -> tuple[Floats, float, bool]:
    return controlled_random_search(_sum_of_deviations, data, store, box, rng)


_ABSOLUTE = Loss(_sum_of_deviations, _tabulate, _descend, _random_search)

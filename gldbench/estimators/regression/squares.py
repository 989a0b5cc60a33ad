"""The squared loss of a regression, with the linear part solved exactly."""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench._sums import dot
from gldbench.estimators.regression.linear import Loss, Regression, fill_columns
from gldbench.estimators.shapes import FPLD, unit_form
from gldbench.search.controlled_random import controlled_random_search
from gldbench.search.least_squares import minimize_squares
from gldbench.search.starts import tabulate


@vector_kernel
def _solve_linear_part(data: Regression, s: float, t: float) -> None:
    """Set a, b and c. The FPLD's b and c are any non-negative pair; others have a set ratio."""
    fill_columns(data, s, t)
    y, weight, left, right = data.y, data.weight, data.columns[0], data.columns[1]
    total = y_mean = left_mean = right_mean = 0.0
    for i in range(y.size):
        total += weight[i]
        y_mean += weight[i] * y[i]
        left_mean += weight[i] * left[i]
        right_mean += weight[i] * right[i]
    y_mean, left_mean, right_mean = y_mean / total, left_mean / total, right_mean / total
    ll = lr = rr = ly = ry = 0.0
    for i in range(y.size):
        dl, dr, dy = left[i] - left_mean, right[i] - right_mean, y[i] - y_mean
        ll += weight[i] * dl * dl
        lr += weight[i] * dl * dr
        rr += weight[i] * dr * dr
        ly += weight[i] * dl * dy
        ry += weight[i] * dr * dy
    if data.family == FPLD:
        determinant = ll * rr - lr * lr
        b, c = (ly * rr - ry * lr) / determinant, (ry * ll - ly * lr) / determinant
        if not (b >= 0.0 and c >= 0.0 and determinant > 1e-12 * ll * rr):
            b, c = (ly / ll, 0.0) if ly * ly * rr > ry * ry * ll else (0.0, ry / rr)
    else:
        _, b, c, _, _ = unit_form(data.family, s, t, 0.0)
        scale = (b * ly + c * ry) / (b * b * ll + 2.0 * b * c * lr + c * c * rr)
        b, c = b * scale, c * scale
    data.coefficients[0] = y_mean - b * left_mean - c * right_mean
    data.coefficients[1], data.coefficients[2] = b, c


@vector_kernel
def _residuals(data: Regression, shapes: Floats, out: Floats) -> None:
    _solve_linear_part(data, shapes[0], shapes[1])
    a, b, c = data.coefficients[0], data.coefficients[1], data.coefficients[2]
    y, weight, left, right = data.y, data.weight, data.columns[0], data.columns[1]
    for i in range(y.size):
        out[i] = math.sqrt(weight[i]) * (y[i] - a - b * left[i] - c * right[i])


@kernel
def sum_of_squares(data: Regression, shapes: Floats) -> float:
    residuals = data.columns[3]
    _residuals(data, shapes, residuals)
    return dot(residuals, residuals)


@kernel
def _tabulate(data: Regression, s_axis: Floats, t_axis: Floats) -> Floats:
    return tabulate(sum_of_squares, data, s_axis, t_axis)


@kernel
def _descend(data: Regression, shapes: Floats, box: Floats) -> tuple[float, bool]:
    return minimize_squares(_residuals, data, data.y.size, shapes, box)


@kernel
def _random_search(
    data: Regression, store: Floats, box: Floats, rng: np.random.Generator
) -> tuple[Floats, float, bool]:
    return controlled_random_search(sum_of_squares, data, store, box, rng)


SQUARES = Loss(sum_of_squares, _tabulate, _descend, _random_search)

"""Least squares on a GLD's quantile function, with the linear part solved exactly.

The model is y = a + b B(u, s) - c B(1 - u, t), with B(u, s) = (uˢ - 1) / s. It is linear in a, b
and c once the shapes s and t are fixed. The five numbers are a distribution's *form*.
"""

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.compiler.sums import dot
from gldbench.estimators.regression.loss import AddressedLoss, RegressionLoss
from gldbench.estimators.regression.regressors import (
    LEFT,
    RIGHT,
    SPARE,
    WEIGHT,
    RegressionData,
    Y,
    fill_terms,
)
from gldbench.estimators.search_space.shapes import FPLD_CODE, unit_form
from gldbench.search.gauss_newton import minimize_squares


@vector_kernel
def _residuals(data: RegressionData, shapes: Floats, out: Floats) -> None:
    """Put in ``out`` the residuals of the best a, b and c for these shapes.

    The FPLD's b and c are any pair that is not negative. In the other families, the shapes fix
    their ratio.
    """
    fill_terms(data, shapes[0], shapes[1])
    columns = data.columns
    y, weight, left, right = columns[Y], columns[WEIGHT], columns[LEFT], columns[RIGHT]
    total = dot(weight, weight)
    left_mean, right_mean = dot(weight, left) / total, dot(weight, right) / total
    # dl and dr are the left and the right term, centred. ll, lr and so on are the sums of products
    # of these two and of y. To save memory, dr lies in ``out`` until the residuals replace it.
    dl, dr, y_mean = columns[SPARE], out, dot(weight, y) / total
    for i in range(y.size):
        dl[i], dr[i] = left[i] - left_mean * weight[i], right[i] - right_mean * weight[i]
    ll, lr, rr, ly, ry = dot(dl, dl), dot(dl, dr), dot(dr, dr), dot(dl, y), dot(dr, y)
    if data.family == FPLD_CODE:
        determinant = ll * rr - lr * lr
        b, c = (ly * rr - ry * lr) / determinant, (ry * ll - ly * lr) / determinant
        if not (b >= 0.0 and c >= 0.0 and determinant > 1e-12 * ll * rr):
            # The best valid fit then has one term alone: the one that explains more.
            b, c = (ly / ll, 0.0) if ly * ly * rr > ry * ry * ll else (0.0, ry / rr)
    else:
        _, b, c, _, _ = unit_form(data.family, shapes[0], shapes[1], 0.0)
        scale = (b * ly + c * ry) / (b * b * ll + 2.0 * b * c * lr + c * c * rr)
        b, c = b * scale, c * scale
    a = y_mean - b * left_mean - c * right_mean
    data.form[0], data.form[1], data.form[2] = a, b, c
    for i in range(y.size):
        out[i] = y[i] - a * weight[i] - b * left[i] - c * right[i]


@vector_kernel
def _sum_of_squares(data: RegressionData, shapes: Floats) -> float:
    residuals = data.columns[SPARE + 1]
    _residuals(data, shapes, residuals)
    return dot(residuals, residuals)


@kernel
def _descend(
    loss: AddressedLoss, shapes: Floats, box: Floats, _to_beat: float
) -> tuple[float, bool]:
    data = loss.data
    return minimize_squares(_residuals, data, data.columns[Y].size, shapes, box)


SQUARES = RegressionLoss(2, _sum_of_squares, _descend)

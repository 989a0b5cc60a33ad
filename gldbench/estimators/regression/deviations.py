"""Least absolute deviations from a GLD's quantile function, with the linear part solved exactly.

The model is y = a + b B(u, s) - c B(1 - u, t), with B(u, s) = (uˢ - 1) / s. It is linear in a, b
and c once the shapes s and t are fixed. The five numbers are a distribution's *form*. What is left
is a function of the shapes that has corners, so a simplex searches it. The two rows of a *box* are
the lowest and the highest shapes.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.estimators.regression.loss import AddressedLoss, RegressionLoss, least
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
from gldbench.search.absolute import least_absolute_fit
from gldbench.search.simplex import nelder_mead, simplex_around

# The simplex first runs until its values agree to the rough fraction. From there it is taken to
# gain at most the third fraction, so it goes on to the fine one only if that could beat the best
# so far. All three were chosen by trial.
_ROUGH_TOLERANCE, _TOLERANCE, _STILL_TO_GAIN = 1e-4, 1e-8, 0.2


@vector_kernel
def _sum_of_deviations(data: RegressionData, shapes: Floats) -> float:
    """The least sum of absolute residuals at these shapes. Its a, b and c go in ``data.form``."""
    fill_terms(data, shapes[0], shapes[1])
    columns, form, basis = data.columns, data.form, 0
    y, weight, left, right = columns[Y], columns[WEIGHT], columns[LEFT], columns[RIGHT]
    both, work = columns[SPARE], columns[SPARE + 1 :]
    _, b, c, _, _ = unit_form(data.family, shapes[0], shapes[1], 0.0)
    if data.family == FPLD_CODE:
        total, (a, b, c) = least_absolute_fit((weight, left, right), y, data.bases[0], work)
        if total < math.inf and b >= 0.0 and c >= 0.0:
            form[0], form[1], form[2] = a, b, c
            return total
        # The loss is convex, so with one weight negative the best valid fit has that weight at 0.
        b, c, basis = (0.0, 1.0, 1) if b < c else (1.0, 0.0, 2)
    for i in range(both.size):
        both[i] = b * left[i] + c * right[i]
    total, (a, scale, _) = least_absolute_fit((weight, both, both), y, data.bases[basis][:2], work)
    form[0], form[1], form[2] = a, scale * b, scale * c
    return total if scale > 0.0 else math.inf


@vector_kernel
def _loss_in_box(data: tuple[AddressedLoss, Floats, Floats], shapes: Floats) -> float:
    """The loss at the nearest point of the box, raised by 1% for each unit of distance from it.

    That lets the simplex slide along a bound. The last array of ``data`` is scratch space.
    """
    (loss, box, inside), excess = data, 0.0
    for j in range(2):
        inside[j] = min(max(shapes[j], box[0, j]), box[1, j])
        excess += abs(shapes[j] - inside[j])
    return least(loss, inside) * (1.0 + 0.01 * excess)


@kernel
def _descend(
    loss: AddressedLoss, shapes: Floats, box: Floats, to_beat: float
) -> tuple[float, bool]:
    # A large sample starts from the minimum of a thinned one, about 1/√n from its own.
    vertices = simplex_around(shapes, min(0.1, 4.0 / math.sqrt(loss.data.size)), box[1])
    data = loss, box, np.empty(2)
    for tolerance in (_ROUGH_TOLERANCE, _TOLERANCE):
        value, converged = nelder_mead(_loss_in_box, data, vertices, tolerance, 1e-14, 500)
        if value * (1.0 - _STILL_TO_GAIN) > to_beat:
            break
    for j in range(2):
        shapes[j] = min(max(vertices[0, j], box[0, j]), box[1, j])
    return value, converged


DEVIATIONS = RegressionLoss(1, _sum_of_deviations, _descend)

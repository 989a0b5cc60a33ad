"""The fitted distribution function at a set of points, and its derivatives.

Location and scale are replaced by the logits of the fitted probabilities at two *anchors*. On a
side where the support may end, the anchor is the extreme observation. Every trial then covers the
data, and the edge of the support, on which other searches stall, is a plain bound on a logit. On a
heavy-tailed side the anchor is the quartile, which keeps the problem well conditioned.

With S the family's unit quantile function, a point a fraction w of the way between the anchors
has the logit z that solves ``S(z) = origin + w * span``. Differentiating that equation gives the
derivatives of z without another inversion.
"""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import element_kernel, kernel, vector_kernel
from gldbench.distributions.batch import (
    LEFT,
    LOG_U,
    LOG_V,
    OUTSIDE,
    RIGHT,
    TABLE_ROWS,
    U_POWER,
    V_POWER,
    U,
    V,
    Z,
    evaluate,
    invert_all,
    power_and_box_cox,
)
from gldbench.distributions.quantile import Form, log_probabilities
from gldbench.distributions.simd import clip
from gldbench.estimators.shapes import FPLD, RS, placed, unit_form

# The parameters, in order.
LEFT_LOGIT, RIGHT_LOGIT, S, T, SKEW = range(5)

# Rows added to the table of ``batch``. The first five are the derivatives of z.
DZ = TABLE_ROWS
FRACTION, INVERSE_SLOPE, _LEVEL = range(DZ + 5, DZ + 8)

# Rows of the frame. Columns 0 to 4 are derivatives by the parameters, and column 5 is the value.
ORIGIN, SPAN, _LAST = range(3)
VALUE = 5


class Problem(NamedTuple):
    """Points, a criterion's data at them, and the room to work in."""

    family: int
    x: Floats
    #: A first guess at each point's logit.
    guess: Floats
    #: What these two mean is up to the criterion.
    weight: Floats
    target: Floats
    #: The anchors to choose from: the smallest value, the two quartiles, and the largest.
    anchors: Floats
    #: Whether the median and the quartiles' distance are matched rather than fitted.
    standardized: bool
    table: Floats
    frame: Floats
    #: Five rows of per-term derivatives, then each term's slope and curvature.
    scores: Floats


@kernel
def new_problem(
    family: int,
    x: Floats,
    guess: Floats,
    weight: Floats,
    target: Floats,
    anchors: Floats,
    standardized: bool,
) -> Problem:
    table, frame, scores = (
        np.zeros((_LEVEL + 1, x.size)),
        np.zeros((3, 6)),
        np.zeros((7, x.size + 1)),
    )
    return Problem(family, x, guess, weight, target, anchors, standardized, table, frame, scores)


@element_kernel
def parameter_count(problem: Problem) -> int:
    return 5 if problem.family == FPLD else 4


@element_kernel
def weight_slope(family: int, unit: Form) -> float:
    """The derivative of a term's weight by its own shape."""
    return math.copysign(1.0, unit[3]) if family == RS else 0.0


@element_kernel
def current_form(problem: Problem) -> Form:
    """The unit form at the parameters last given to ``move``."""
    frame = problem.frame
    return unit_form(problem.family, frame[_LAST, S], frame[_LAST, T], frame[_LAST, SKEW])


@vector_kernel
def set_anchors(problem: Problem, left: float, right: float) -> None:
    """Choose the anchors, and start the points afresh."""
    x, table = problem.x, problem.table
    origin, span = (0.0, 1.0) if problem.standardized else (left, right - left)
    for i in range(x.size):
        table[FRACTION, i], table[Z, i] = (x[i] - origin) / span, problem.guess[i]
    if x[-1] == right and not problem.standardized:
        table[FRACTION, -1] = 1.0  # Exactly, which the vectorised division need not give.
    problem.frame[_LAST, VALUE] = 0.0


@kernel
def fitted_form(problem: Problem, parameters: Floats, left: float, right: float) -> Form:
    """The distribution that these parameters stand for, with anchors at left and right."""
    unit = _set_frame(problem, parameters)
    origin, span = (0.0, 1.0) if problem.standardized else (left, right - left)
    scale = span / problem.frame[SPAN, VALUE]
    return placed(unit, origin - scale * problem.frame[ORIGIN, VALUE], scale)


@vector_kernel
def move(problem: Problem, parameters: Floats) -> bool:
    """Fill the table for new parameters. False if they stand for no distribution."""
    table, frame = problem.table, problem.frame
    z, level, fraction = table[Z], table[_LEVEL], table[FRACTION]
    unit = _set_frame(problem, parameters)
    origin, span = frame[ORIGIN, VALUE], frame[SPAN, VALUE]
    if not 0.0 < span < math.inf:
        return False
    if frame[_LAST, VALUE]:
        # The last derivatives predict the new logits, which saves a pass of the inversion.
        for i in range(z.size):
            level[i] = 0.0
        for j in range(parameter_count(problem)):
            change, derivative = parameters[j] - frame[_LAST, j], table[DZ + j]
            for i in range(z.size):
                level[i] += change * derivative[i]
        guess = problem.guess
        for i in range(z.size):
            z[i] = z[i] + clip(level[i], -2.0, 2.0) if abs(z[i]) < OUTSIDE else guess[i]
    for j in range(5):
        frame[_LAST, j] = parameters[j]
    for i in range(z.size):
        level[i] = origin + fraction[i] * span
    _pin_anchors(problem)
    invert_all(unit, level, table)
    _pin_anchors(problem)
    evaluate(table, unit[3], unit[4])
    _invert_slopes(table, unit[1], unit[2])
    return True


@element_kernel
def covers(problem: Problem) -> bool:
    """Whether all points are inside the support."""
    return bool(problem.table[Z, 0] > -OUTSIDE and problem.table[Z, -1] < OUTSIDE)


@vector_kernel
def differentiate(problem: Problem) -> None:
    """Fill the rows from DZ on with the derivatives of the points' logits."""
    table, frame, unit = problem.table, problem.frame, current_form(problem)
    _, b, c, s, t = unit
    own = weight_slope(problem.family, unit)
    # First the derivatives of S at fixed z.
    _shape_derivatives(table[LOG_U], table[U_POWER], table[LEFT], s, b, own, table[DZ + S])
    _shape_derivatives(table[LOG_V], table[V_POWER], table[RIGHT], t, -c, -own, table[DZ + T])
    if problem.family == FPLD:
        for i in range(problem.x.size):
            table[DZ + SKEW, i] = -table[LEFT, i] - table[RIGHT, i]
    fraction, inverse_slope = table[FRACTION], table[INVERSE_SLOPE]
    for j in range(parameter_count(problem)):
        origin, span, row = frame[ORIGIN, j], frame[SPAN, j], table[DZ + j]
        for i in range(row.size):
            direct = row[i]
            row[i] = (origin + fraction[i] * span - (direct if j >= S else 0.0)) * inverse_slope[i]
        if not problem.standardized:
            if fraction[0] == 0.0:
                row[0] = j == LEFT_LOGIT
            if fraction[-1] == 1.0:
                row[-1] = j == RIGHT_LOGIT
    frame[_LAST, VALUE] = 1.0


@element_kernel
def _pin_anchors(problem: Problem) -> None:
    """An anchor's logit is known exactly, even too near the edge to be found by inversion."""
    table = problem.table
    if not problem.standardized:
        if table[FRACTION, 0] == 0.0:
            table[Z, 0] = problem.frame[_LAST, LEFT_LOGIT]
        if table[FRACTION, -1] == 1.0:
            table[Z, -1] = problem.frame[_LAST, RIGHT_LOGIT]


@vector_kernel
def _invert_slopes(table: Floats, b: float, c: float) -> None:
    """1 / (dS/dz), or 0 outside the support, where nothing moves."""
    z, u, v, u_power, v_power = table[Z], table[U], table[V], table[U_POWER], table[V_POWER]
    inverse_slope = table[INVERSE_SLOPE]
    for i in range(z.size):
        inverse = 1.0 / (b * u_power[i] * v[i] + c * v_power[i] * u[i])
        inverse_slope[i] = inverse if abs(z[i]) < OUTSIDE else 0.0


@element_kernel
def _box_cox_derivative(log_u: float, power: float, term: float, shape: float) -> float:
    y = shape * log_u
    series = log_u * log_u * (0.5 + y * (1.0 / 3.0 + 0.125 * y))
    closed = (power * log_u - term) * (1.0 / shape)
    return series if abs(y) < 1e-3 else closed


@vector_kernel
def _shape_derivatives(
    log_u: Floats, power: Floats, term: Floats, shape: float, weight: float, own: float, out: Floats
) -> None:
    for i in range(out.size):
        out[i] = weight * _box_cox_derivative(log_u[i], power[i], term[i], shape) + own * term[i]


@element_kernel
def _set_frame(problem: Problem, parameters: Floats) -> Form:
    """Set the origin and the span with their derivatives, and return the unit form."""
    frame = problem.frame
    unit = unit_form(problem.family, parameters[S], parameters[T], parameters[SKEW])
    own = weight_slope(problem.family, unit)
    left = _unit_quantile(unit, own, parameters[LEFT_LOGIT])
    right = _unit_quantile(unit, own, parameters[RIGHT_LOGIT])
    origin = _unit_quantile(unit, own, 0.0) if problem.standardized else left
    frame[ORIGIN, LEFT_LOGIT], frame[ORIGIN, RIGHT_LOGIT] = left[0], 0.0
    frame[SPAN, LEFT_LOGIT], frame[SPAN, RIGHT_LOGIT] = -left[0], right[0]
    for j in range(S, VALUE + 1):
        frame[ORIGIN, j], frame[SPAN, j] = origin[j - 1], right[j - 1] - left[j - 1]
    return unit


@kernel
def _unit_quantile(unit: Form, own: float, z: float) -> tuple[float, float, float, float, float]:
    """The derivatives of S by z, s, t and the skew, and then S itself."""
    _, b, c, s, t = unit
    log_u, log_v = log_probabilities(z)
    u_power, left = power_and_box_cox(log_u, s)
    v_power, right = power_and_box_cox(log_v, t)
    return (
        b * u_power * math.exp(log_v) + c * v_power * math.exp(log_u),
        b * _box_cox_derivative(log_u, u_power, left, s) + own * left,
        -c * _box_cox_derivative(log_v, v_power, right, t) - own * right,
        -left - right,
        b * left - c * right,
    )

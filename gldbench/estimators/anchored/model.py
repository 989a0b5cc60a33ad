"""A trial distribution at a set of points: its logits there, and their derivatives.

Location and scale are replaced by the logits of the fitted probabilities at two *anchors*. With S
the family's unit quantile function, a point a fraction w of the way between the anchors has the
logit z that solves ``S(z) = origin + w * span``. Differentiating that equation gives the
derivatives of z without another inversion.
"""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.batch import (
    LEFT,
    LOG_U,
    LOG_V,
    OUTSIDE,
    RIGHT,
    STEP,
    TABLE_ROWS,
    U_POWER,
    V_POWER,
    U,
    V,
    Z,
    evaluate,
    halley_pass,
    power_and_box_cox,
)
from gldbench.distributions.quantile import Form, invert, support
from gldbench.distributions.simd import clip, exp_and_expm1, log1p_of_unit
from gldbench.estimators.core.shapes import FPLD, RS, is_valid, placed, unit_form

# The parameters, in order.
LEFT_LOGIT, RIGHT_LOGIT, S, T, SKEW = range(5)

# Rows added to the table of ``batch``. The first five are the derivatives of z.
DZ = TABLE_ROWS
_X, _GUESS, _FRACTION, _LEVEL, INVERSE_SLOPE = range(DZ + 5, DZ + 10)

# Rows of the frame. Columns 0 to 4 belong to the parameters: the origin's and the span's
# derivatives, and the parameters' last values.
_ORIGIN, SPAN, _LAST = range(3)
# Its further columns: the origin and the span themselves, and the anchors that stand for them.
VALUE, _ANCHOR = 5, 6

#: Halley's method triples the digits, so a last step this short leaves an error near 1e-12.
EXACT = 2e-4


class Model(NamedTuple):
    """A family at a set of points, with the room to work in."""

    family: int
    #: Whether the median is 0 and the quartiles are 1 apart, in place of the anchors.
    standardized: bool
    table: Floats
    frame: Floats


def new_model(family: int, x: Floats, guess: Floats, standardized: bool = False) -> Model:
    """For increasing points, with a first guess at each one's logit."""
    table = np.empty((INVERSE_SLOPE + 1, len(x)))
    table[_X], table[_GUESS] = x, guess
    return Model(family, standardized, table, np.zeros((3, 7)))


@element_kernel
def parameter_count(family: int) -> int:
    return 5 if family == FPLD else 4


@element_kernel
def weight_slope(family: int, unit: Form) -> float:
    """The derivative of a term's weight by its own shape."""
    return 0.0 if family != RS else 1.0 if unit[3] >= 0.0 and unit[4] >= 0.0 else -1.0


@element_kernel
def current_form(model: Model) -> Form:
    """The unit form at the parameters last given to `move`."""
    last = model.frame[_LAST]
    return unit_form(model.family, last[S], last[T], last[SKEW])


@element_kernel
def stretch(frame: Floats) -> float:
    """How far S moves while x moves by 1."""
    return float(frame[SPAN, VALUE] / frame[SPAN, _ANCHOR])


@vector_kernel
def set_anchors(model: Model, left: float, right: float) -> None:
    """Choose the anchors, and start the points afresh. A standardized model's are 0 and 1."""
    _, _, table, frame = model
    x, fraction, z, guess = table[_X], table[_FRACTION], table[Z], table[_GUESS]
    for i in range(x.size):
        fraction[i], z[i] = (x[i] - left) / (right - left), guess[i]
    frame[_ORIGIN, _ANCHOR], frame[SPAN, _ANCHOR] = left, right - left
    frame[_LAST, VALUE] = 0.0  # No derivatives are known yet.


@vector_kernel
def move(model: Model, parameters: Floats, last_step: float) -> bool:
    """Fill the table for new parameters. False if they stand for no distribution.

    The inversion ends with a step of at most ``last_step``.
    """
    family, standardized, table, frame = model
    unit = unit_form(family, parameters[S], parameters[T], parameters[SKEW])
    _set_frame(frame, unit, weight_slope(family, unit), parameters, standardized)
    origin, span = frame[_ORIGIN, VALUE], frame[SPAN, VALUE]
    if not (0.0 < span < math.inf and is_valid(family, unit[3], unit[4])):
        return False
    z, level, fraction, last = table[Z], table[_LEVEL], table[_FRACTION], frame[_LAST]
    if last[VALUE]:
        _predict(table, parameters, last, parameter_count(family))
    for j in range(5):
        last[j] = parameters[j]
    for i in range(z.size):
        level[i] = origin + fraction[i] * span
    # An anchor's logit is known exactly, even too near the edge to be found by inversion.
    first = 0 if standardized or fraction[0] != 0.0 else 1
    end = z.size if standardized or fraction[-1] != 1.0 else z.size - 1
    step, moving = table[STEP], z.size
    for passes in range(8):
        if first:
            z[0] = parameters[LEFT_LOGIT]
        if end < z.size:
            z[end] = parameters[RIGHT_LOGIT]
        evaluate(table, unit[3], unit[4])
        if not moving:
            break
        halley_pass(unit, level, table)
        moving = 0
        for i in range(first, end):
            moving += abs(step[i]) > last_step
        # A scalar inversion costs about as much as 30 points of a pass.
        if moving and (30 * moving <= z.size or passes == 6):
            for i in range(first, end):
                if abs(step[i]) > last_step:
                    guess = z[i] if abs(z[i]) < 40.0 else 0.0
                    z[i] = clip(invert(unit, level[i], guess), -OUTSIDE, OUTSIDE)
            moving = 0
    _invert_slopes(table, unit[1], unit[2])
    return True


@vector_kernel
def holds(model: Model, smallest: float, largest: float) -> bool:
    """Whether the support reaches beyond both values, as it does beyond its anchors."""
    _, b, c, s, t = current_form(model)
    frame = model.frame
    left, width = frame[_ORIGIN, _ANCHOR], frame[SPAN, _ANCHOR]
    origin, span = frame[_ORIGIN, VALUE], frame[SPAN, VALUE]
    low, high = (smallest - left) / width, (largest - left) / width
    return bool(
        (low >= 0.0 or (b != 0.0 and s <= 0.0) or origin + low * span > -b / s)
        and (high <= 1.0 or (c != 0.0 and t <= 0.0) or origin + high * span < c / t)
    )


@vector_kernel
def differentiate(model: Model) -> None:
    """Fill the rows from DZ on with the derivatives of the points' logits."""
    family, standardized, table, frame = model
    unit = current_form(model)
    _, b, c, s, t = unit
    own = weight_slope(family, unit)
    # First the derivatives of S at fixed z.
    _shape_derivatives(table[LOG_U], table[U_POWER], table[LEFT], s, b, own, table[DZ + S])
    _shape_derivatives(table[LOG_V], table[V_POWER], table[RIGHT], t, -c, -own, table[DZ + T])
    fraction, inverse_slope = table[_FRACTION], table[INVERSE_SLOPE]
    if family == FPLD:
        left, right, row = table[LEFT], table[RIGHT], table[DZ + SKEW]
        for i in range(row.size):
            row[i] = -left[i] - right[i]
    for j in range(parameter_count(family)):
        origin, span, row = frame[_ORIGIN, j], frame[SPAN, j], table[DZ + j]
        for i in range(row.size):
            direct = row[i]
            row[i] = (origin + fraction[i] * span - (direct if j >= S else 0.0)) * inverse_slope[i]
        if fraction[0] == 0.0 and not standardized:
            row[0] = j == LEFT_LOGIT
        if fraction[-1] == 1.0 and not standardized:
            row[-1] = j == RIGHT_LOGIT
    frame[_LAST, VALUE] = 1.0


@vector_kernel
def form_through(
    family: int, standardized: bool, parameters: tuple[float, ...], left: float, right: float
) -> Form:
    """The distribution that these parameters stand for, with anchors at left and right."""
    unit = unit_form(family, parameters[S], parameters[T], parameters[SKEW])
    lower = _unit_quantile(unit, 0.0, parameters[LEFT_LOGIT])[4]
    upper = _unit_quantile(unit, 0.0, parameters[RIGHT_LOGIT])[4]
    origin = _unit_quantile(unit, 0.0, 0.0)[4] if standardized else lower
    scale = (right - left) / (upper - lower)
    return placed(unit, left - scale * origin, scale)


@vector_kernel
def checked_form(
    family: int,
    standardized: bool,
    parameters: tuple[float, ...],
    left: float,
    right: float,
    held: tuple[float, float],
) -> tuple[bool, Form]:
    """`form_through`, after whether it is a distribution whose support reaches beyond ``held``."""
    form = form_through(family, standardized, parameters, left, right)
    low, high = support(form)
    ordered = parameters[LEFT_LOGIT] < parameters[RIGHT_LOGIT]
    return ordered and is_valid(family, form[3], form[4]) and low < held[0] and held[1] < high, form


@vector_kernel
def _predict(table: Floats, parameters: Floats, last: Floats, count: int) -> None:
    """Move the logits along their last derivatives, which saves a pass of the inversion."""
    z, step, guess = table[Z], table[STEP], table[_GUESS]
    for j in range(count):
        change, derivative = parameters[j] - last[j], table[DZ + j]
        for i in range(z.size):
            so_far = step[i]
            step[i] = (so_far if j else 0.0) + change * derivative[i]
    for i in range(z.size):
        moved, fresh = z[i] + clip(step[i], -2.0, 2.0), guess[i]
        z[i] = moved if abs(z[i]) < OUTSIDE else fresh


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


@vector_kernel
def _set_frame(
    frame: Floats, unit: Form, own: float, parameters: Floats, standardized: bool
) -> None:
    """Set the origin and the span, with their derivatives."""
    left = _unit_quantile(unit, own, parameters[LEFT_LOGIT])
    right = _unit_quantile(unit, own, parameters[RIGHT_LOGIT])
    start = _unit_quantile(unit, own, 0.0) if standardized else left
    origin, span = frame[_ORIGIN], frame[SPAN]
    origin[LEFT_LOGIT], span[LEFT_LOGIT], span[RIGHT_LOGIT] = left[0], -left[0], right[0]
    for j in range(S, VALUE + 1):
        origin[j], span[j] = start[j - 1], right[j - 1] - left[j - 1]


@vector_kernel
def _unit_quantile(unit: Form, own: float, z: float) -> tuple[float, float, float, float, float]:
    """The derivatives of S by z, s, t and the skew, and then S itself."""
    _, b, c, s, t = unit
    odds = exp_and_expm1(-abs(z))[0]
    softplus = log1p_of_unit(odds)
    log_u, log_v = (-softplus, -z - softplus) if z > 0.0 else (z - softplus, -softplus)
    u, v = (1.0, odds) if z > 0.0 else (odds, 1.0)
    u_power, left = power_and_box_cox(log_u, s)
    v_power, right = power_and_box_cox(log_v, t)
    return (
        (b * u_power * v + c * v_power * u) / (1.0 + odds),
        b * _box_cox_derivative(log_u, u_power, left, s) + own * left,
        -c * _box_cox_derivative(log_v, v_power, right, t) - own * right,
        -left - right,
        b * left - c * right,
    )

"""A trial distribution at a set of points: the logit of F at each, and its derivatives.

Location and scale are replaced by the logits of F at two fixed points, the *anchors*. Let Q₀ be the
quantile function with the trial's shapes at location 0 and scale 1, as a function of z = logit u.
Let ``origin`` be Q₀ at the left anchor's logit, and ``span`` its rise to the right anchor's. A
point that lies a ``fraction`` of the way between the anchors then has the logit z that solves

    Q₀(z) = origin + fraction * span.

`move` solves that for all points. Differentiating the equation by a parameter θ gives

    dz/dθ = (d origin/dθ + fraction * d span/dθ - ∂Q₀/∂θ) / (dQ₀/dz),

so `differentiate` needs no further inversion.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape. Q₀'s is the *unit form*.
Throughout, v is 1 - u.
"""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.batch import (
    LOG_U,
    LOG_V,
    OUTSIDE,
    STEP,
    TABLE_ROWS,
    U_POWER,
    U_TERM,
    V_POWER,
    V_TERM,
    U,
    V,
    Z,
    evaluate,
    halley_pass,
)
from gldbench.distributions.quantile import Form, invert
from gldbench.distributions.simd import clip
from gldbench.estimators.anchored.parameters import (
    LEFT_LOGIT,
    MOST_PARAMETERS,
    RIGHT_LOGIT,
    SKEW,
    S,
    T,
    box_cox_derivative,
    parameter_count,
    unit_quantile,
    weight_slope,
)
from gldbench.estimators.search_space.shapes import FPLD_CODE, is_valid, unit_form

#: The table has a column for each point. Its first rows are those of ``distributions/batch.py``.
#: Row DZ + j holds the derivative of z by parameter j.
DZ = TABLE_ROWS
# Then come the point, a first guess at its logit, its fraction, the value of Q₀ that it must have,
# and 1 / (dQ₀/dz).
_X, _GUESS, _FRACTION, _TARGET, INVERSE_SLOPE = (DZ + MOST_PARAMETERS + row for row in range(5))

# The frame is a small array of what all points share. Columns 0 to 4 belong to the parameters, and
# its rows hold the origin's derivatives, the span's, and the parameters' present values.
_ORIGIN, SPAN, _LAST = range(3)
# In the first two rows, column ITSELF holds the origin and the span, and column _ANCHOR the left
# anchor and the distance to the right one. In the last row, column _HAS_DERIVATIVES is 1 once the
# rows from DZ on have been filled.
ITSELF, _ANCHOR = 5, 6
_HAS_DERIVATIVES = 5


class Model(NamedTuple):
    """A family at a set of points, with the room to work in."""

    family: int
    #: Whether the median stays at 0 and the quartiles 1 apart. ``origin`` is then Q₀'s median.
    shapes_only: bool
    table: Floats
    frame: Floats


def new_model(family: int, x: Floats, guess: Floats, shapes_only: bool = False) -> Model:
    """For increasing points, with a first guess at each one's logit."""
    table = np.empty((INVERSE_SLOPE + 1, len(x)))
    table[_X], table[_GUESS] = x, guess
    return Model(family, shapes_only, table, np.zeros((3, 7)))


@element_kernel
def point_count(model: Model) -> int:
    return int(model.table[Z].size)


@element_kernel
def current_form(model: Model) -> Form:
    """The unit form at the parameters last given to `move`."""
    last = model.frame[_LAST]
    return unit_form(model.family, last[S], last[T], last[SKEW])


@element_kernel
def stretch(frame: Floats) -> float:
    """How far Q₀ moves while x moves by 1: the reciprocal of the trial's scale."""
    return float(frame[SPAN, ITSELF] / frame[SPAN, _ANCHOR])


@vector_kernel
def set_anchors(model: Model, left: float, right: float) -> None:
    """Choose the anchors, and start the points afresh. A shapes-only model's are 0 and 1."""
    _, _, table, frame = model
    x, fraction, z, guess = table[_X], table[_FRACTION], table[Z], table[_GUESS]
    for i in range(x.size):
        fraction[i], z[i] = (x[i] - left) / (right - left), guess[i]
    frame[_ORIGIN, _ANCHOR], frame[SPAN, _ANCHOR] = left, right - left
    frame[_LAST, _HAS_DERIVATIVES] = 0.0


@vector_kernel
def move(model: Model, parameters: Floats, last_step: float) -> bool:
    """Fill the table for new parameters. False if they stand for no distribution.

    The inversion ends with a step of at most ``last_step``.
    """
    family, shapes_only, table, frame = model
    unit = unit_form(family, parameters[S], parameters[T], parameters[SKEW])
    _, b, c, s, t = unit
    _set_frame(frame, unit, weight_slope(family, unit), parameters, shapes_only)
    origin, span = frame[_ORIGIN, ITSELF], frame[SPAN, ITSELF]
    if not (0.0 < span < math.inf and is_valid(family, s, t)):
        return False
    z, target, fraction, last = table[Z], table[_TARGET], table[_FRACTION], frame[_LAST]
    if last[_HAS_DERIVATIVES]:
        _predict(table, parameters, last, parameter_count(family))
    for j in range(MOST_PARAMETERS):
        last[j] = parameters[j]
    for i in range(z.size):
        target[i] = origin + fraction[i] * span
    # Only the points from ``first`` to before ``end`` are inverted. An outermost point that is an
    # anchor has a known logit, which may be too near the support's end to be found by inversion.
    first = 0 if shapes_only or fraction[0] != 0.0 else 1
    end = z.size if shapes_only or fraction[-1] != 1.0 else z.size - 1
    # Take Halley steps for all points at once, until few are left or 7 passes have been made. Those
    # that still move are then inverted one by one.
    step, moving = table[STEP], z.size
    for passes in range(8):
        if first:
            z[0] = parameters[LEFT_LOGIT]
        if end < z.size:
            z[end] = parameters[RIGHT_LOGIT]
        evaluate(table, s, t)
        if not moving:
            break
        halley_pass(unit, target, table)
        moving = 0
        for i in range(first, end):
            moving += abs(step[i]) > last_step
        # A scalar inversion costs about as much as 30 points of a pass.
        if moving and (30 * moving <= z.size or passes == 6):
            for i in range(first, end):
                if abs(step[i]) > last_step:
                    guess = z[i] if abs(z[i]) < 40.0 else 0.0  # Further out, it has gone astray.
                    z[i] = clip(invert(unit, target[i], guess), -OUTSIDE, OUTSIDE)
            moving = 0
    _invert_slopes(table, b, c)
    return True


@vector_kernel
def covers_both(model: Model, smallest: float, largest: float) -> bool:
    """Whether the support reaches beyond both values. It always reaches beyond the anchors."""
    _, b, c, s, t = current_form(model)
    frame = model.frame
    left, width = frame[_ORIGIN, _ANCHOR], frame[SPAN, _ANCHOR]
    origin, span = frame[_ORIGIN, ITSELF], frame[SPAN, ITSELF]
    low, high = (smallest - left) / width, (largest - left) / width
    return bool(
        (low >= 0.0 or (b != 0.0 and s <= 0.0) or origin + low * span > -b / s)
        and (high <= 1.0 or (c != 0.0 and t <= 0.0) or origin + high * span < c / t)
    )


@vector_kernel
def differentiate(model: Model) -> None:
    """Fill the rows from DZ on with the derivatives of the points' logits."""
    family, shapes_only, table, frame = model
    unit = current_form(model)
    _, b, c, s, t = unit
    weight_by_shape = weight_slope(family, unit)
    # First the derivatives of Q₀ at fixed z.
    _shape_derivatives(
        table[LOG_U], table[U_POWER], table[U_TERM], s, b, weight_by_shape, table[DZ + S]
    )
    _shape_derivatives(
        table[LOG_V], table[V_POWER], table[V_TERM], t, -c, -weight_by_shape, table[DZ + T]
    )
    fraction, inverse_slope = table[_FRACTION], table[INVERSE_SLOPE]
    if family == FPLD_CODE:
        u_term, v_term, row = table[U_TERM], table[V_TERM], table[DZ + SKEW]
        for i in range(row.size):
            row[i] = -u_term[i] - v_term[i]
    # Then the module's formula for dz/dθ. An anchor's logit is itself a parameter.
    for j in range(parameter_count(family)):
        origin, span, row = frame[_ORIGIN, j], frame[SPAN, j], table[DZ + j]
        for i in range(row.size):
            direct = row[i]
            row[i] = (origin + fraction[i] * span - (direct if j >= S else 0.0)) * inverse_slope[i]
        if fraction[0] == 0.0 and not shapes_only:
            row[0] = j == LEFT_LOGIT
        if fraction[-1] == 1.0 and not shapes_only:
            row[-1] = j == RIGHT_LOGIT
    frame[_LAST, _HAS_DERIVATIVES] = 1.0


@vector_kernel
def _predict(table: Floats, parameters: Floats, last: Floats, count: int) -> None:
    """Move the logits along their last derivatives, which saves a pass of the inversion."""
    z, step, guess = table[Z], table[STEP], table[_GUESS]
    for j in range(count):
        change, derivative = parameters[j] - last[j], table[DZ + j]
        for i in range(z.size):
            so_far = step[i]
            step[i] = (so_far if j else 0.0) + change * derivative[i]
    # A prediction is trusted for 2 logits. A point that was outside the support starts afresh.
    for i in range(z.size):
        moved, fresh = z[i] + clip(step[i], -2.0, 2.0), guess[i]
        z[i] = moved if abs(z[i]) < OUTSIDE else fresh


@vector_kernel
def _invert_slopes(table: Floats, b: float, c: float) -> None:
    """1 / (dQ₀/dz), or 0 outside the support, where nothing moves."""
    z, u, v, u_power, v_power = table[Z], table[U], table[V], table[U_POWER], table[V_POWER]
    inverse_slope = table[INVERSE_SLOPE]
    for i in range(z.size):
        inverse = 1.0 / (b * u_power[i] * v[i] + c * v_power[i] * u[i])
        inverse_slope[i] = inverse if abs(z[i]) < OUTSIDE else 0.0


@vector_kernel
def _shape_derivatives(
    log_u: Floats,
    power: Floats,
    term: Floats,
    shape: float,
    weight: float,
    weight_by_shape: float,
    out: Floats,
) -> None:
    """The derivative of ``weight * B(u, shape)`` by the shape, at each point."""
    for i in range(out.size):
        out[i] = (
            weight * box_cox_derivative(log_u[i], power[i], term[i], shape)
            + weight_by_shape * term[i]
        )


@vector_kernel
def _set_frame(
    frame: Floats, unit: Form, weight_by_shape: float, parameters: Floats, shapes_only: bool
) -> None:
    """Set the origin and the span, with their derivatives."""
    lower = unit_quantile(unit, weight_by_shape, parameters[LEFT_LOGIT])
    upper = unit_quantile(unit, weight_by_shape, parameters[RIGHT_LOGIT])
    start = unit_quantile(unit, weight_by_shape, 0.0) if shapes_only else lower
    origin, span = frame[_ORIGIN], frame[SPAN]
    origin[ITSELF], span[ITSELF] = start.value, upper.value - lower.value
    origin[LEFT_LOGIT], span[LEFT_LOGIT] = lower.by_logit, -lower.by_logit
    span[RIGHT_LOGIT] = upper.by_logit
    origin[S], span[S] = start.by_s, upper.by_s - lower.by_s
    origin[T], span[T] = start.by_t, upper.by_t - lower.by_t
    origin[SKEW], span[SKEW] = start.by_skew, upper.by_skew - lower.by_skew

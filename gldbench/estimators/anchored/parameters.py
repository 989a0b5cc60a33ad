"""The parameters of the anchored search, and the distribution that they stand for.

They are the shapes, and the logits of F at two fixed points, the *anchors*. Let Q₀ be the quantile
function with those shapes at location 0 and scale 1, as a function of the logit. Then

    Q = left anchor + scale * (Q₀ - Q₀(left logit)),

with the scale that takes the right logit to the right anchor. A *shapes-only* fit, which is the
option ``standardized``, keeps median 0 and interquartile range 1. Its logits stay at those of 1/4
and 3/4, its anchors are 0 and 1, and Q₀ at the median replaces Q₀(left logit) above.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape. Q₀'s is the *unit form*.
"""

from typing import NamedTuple

from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.batch import power_and_box_cox
from gldbench.distributions.quantile import Form, support
from gldbench.distributions.simd import exp, log1p_of_unit
from gldbench.estimators.search_space.shapes import FPLD_CODE, RS_CODE, is_valid, placed, unit_form

#: The indices of the parameters: the anchors' logits, the shapes s and t, and the FPLD's skew.
LEFT_LOGIT, RIGHT_LOGIT, S, T, SKEW = range(5)
MOST_PARAMETERS = 5


class UnitQuantile(NamedTuple):
    """Q₀ at one logit, and its derivatives."""

    value: float
    by_logit: float
    by_s: float
    by_t: float
    by_skew: float


@element_kernel
def parameter_count(family: int) -> int:
    return 5 if family == FPLD_CODE else 4


@element_kernel
def weight_slope(family: int, unit: Form) -> float:
    """∂b/∂s and ∂c/∂t of the unit form. RS has (b, c) = ±(s, t); elsewhere they are constant."""
    _, _, _, s, t = unit
    return 0.0 if family != RS_CODE else 1.0 if s >= 0.0 and t >= 0.0 else -1.0


@vector_kernel
def form_through(
    family: int, shapes_only: bool, parameters: tuple[float, ...], anchors: tuple[float, float]
) -> Form:
    """The distribution that these parameters stand for."""
    left_anchor, right_anchor = anchors
    unit = unit_form(family, parameters[S], parameters[T], parameters[SKEW])
    lower = unit_quantile(unit, 0.0, parameters[LEFT_LOGIT]).value
    upper = unit_quantile(unit, 0.0, parameters[RIGHT_LOGIT]).value
    origin = unit_quantile(unit, 0.0, 0.0).value if shapes_only else lower
    scale = (right_anchor - left_anchor) / (upper - lower)
    return placed(unit, left_anchor - scale * origin, scale)


@vector_kernel
def checked_form(
    family: int,
    shapes_only: bool,
    parameters: tuple[float, ...],
    anchors: tuple[float, float],
    to_cover: tuple[float, float],
) -> tuple[bool, Form]:
    """Whether `form_through` is a distribution that reaches beyond ``to_cover``, and that form."""
    form = form_through(family, shapes_only, parameters, anchors)
    (low, high), (smallest, largest) = support(form), to_cover
    ordered = parameters[LEFT_LOGIT] < parameters[RIGHT_LOGIT]
    covers = low < smallest and largest < high
    return ordered and covers and is_valid(family, parameters[S], parameters[T]), form


@vector_kernel
def unit_quantile(unit: Form, weight_by_shape: float, logit: float) -> UnitQuantile:
    """Q₀ at a logit. Only ``by_s`` and ``by_t`` need ``weight_by_shape``, the `weight_slope`."""
    _, b, c, s, t = unit
    odds = exp(-abs(logit))
    softplus = log1p_of_unit(odds)
    # With v = 1 - u, the larger of u and v is 1 / (1 + odds), and the smaller odds / (1 + odds).
    log_u, log_v = (-softplus, -logit - softplus) if logit > 0.0 else (logit - softplus, -softplus)
    u_numerator, v_numerator = (1.0, odds) if logit > 0.0 else (odds, 1.0)
    u_power, u_term = power_and_box_cox(log_u, s)
    v_power, v_term = power_and_box_cox(log_v, t)
    return UnitQuantile(
        value=b * u_term - c * v_term,
        by_logit=(b * u_power * v_numerator + c * v_power * u_numerator) / (1.0 + odds),
        by_s=b * box_cox_derivative(log_u, u_power, u_term, s) + weight_by_shape * u_term,
        by_t=-c * box_cox_derivative(log_v, v_power, v_term, t) - weight_by_shape * v_term,
        by_skew=-u_term - v_term,
    )


@element_kernel
def box_cox_derivative(log_u: float, power: float, term: float, shape: float) -> float:
    """∂B(u, s)/∂s = (uˢ log u - B) / s, given uˢ and B. Where that would cancel, its series."""
    y = shape * log_u
    series = log_u * log_u * (0.5 + y * (1.0 / 3.0 + 0.125 * y))
    # Both are computed, so that a loop has no branch. At a shape of 0 this is NaN, and is not used.
    closed = (power * log_u - term) * (1.0 / shape)
    return series if abs(y) < 1e-3 else closed

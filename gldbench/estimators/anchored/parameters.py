"""The parameters of the anchored search, and the distribution that they stand for.

They are the shapes, and the logits of F at two fixed points, the *anchors*. Let Q₀ be the quantile
function with those shapes at location 0 and scale 1. One location and scale then take Q₀ at the two
logits to the two anchors. A *standardized* fit has no anchors: its logits are those of the
quartiles, and it has median 0 and interquartile range 1.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape. Q₀'s is the *unit form*.
"""

from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.batch import power_and_box_cox
from gldbench.distributions.quantile import Form, support
from gldbench.distributions.simd import exp_and_expm1, log1p_of_unit
from gldbench.estimators.core.shapes import FPLD, RS, is_valid, placed, unit_form

#: The indices of the parameters: the anchors' logits, the shapes s and t, and the FPLD's skew.
LEFT_LOGIT, RIGHT_LOGIT, S, T, SKEW = range(5)


@element_kernel
def parameter_count(family: int) -> int:
    return 5 if family == FPLD else 4


@element_kernel
def weight_slope(family: int, unit: Form) -> float:
    """The derivative of the unit form's b by s, and of its c by t. Only in RS is it not 0."""
    return 0.0 if family != RS else 1.0 if unit[3] >= 0.0 and unit[4] >= 0.0 else -1.0


@vector_kernel
def form_through(
    family: int, standardized: bool, parameters: tuple[float, ...], left: float, right: float
) -> Form:
    """The distribution that these parameters stand for, with anchors at left and right."""
    unit = unit_form(family, parameters[S], parameters[T], parameters[SKEW])
    lower = unit_quantile(unit, 0.0, parameters[LEFT_LOGIT])[4]
    upper = unit_quantile(unit, 0.0, parameters[RIGHT_LOGIT])[4]
    origin = unit_quantile(unit, 0.0, 0.0)[4] if standardized else lower
    scale = (right - left) / (upper - lower)
    return placed(unit, left - scale * origin, scale)


@vector_kernel
def checked_form(
    family: int,
    standardized: bool,
    parameters: tuple[float, ...],
    left: float,
    right: float,
    to_cover: tuple[float, float],
) -> tuple[bool, Form]:
    """Whether `form_through` is a distribution that reaches beyond ``to_cover``, and that form."""
    form = form_through(family, standardized, parameters, left, right)
    low, high = support(form)
    ordered = parameters[LEFT_LOGIT] < parameters[RIGHT_LOGIT]
    return ordered and is_valid(family, form[3], form[4]) and low < to_cover[0] and to_cover[
        1
    ] < high, form


@vector_kernel
def unit_quantile(
    unit: Form, weight_by_shape: float, z: float
) -> tuple[float, float, float, float, float]:
    """The derivatives of Q₀ by its logit z, s, t and the skew, and then Q₀ itself.

    ``weight_by_shape`` is the `weight_slope`, which matters only to the derivatives by s and t.
    """
    _, b, c, s, t = unit
    odds = exp_and_expm1(-abs(z))[0]
    softplus = log1p_of_unit(odds)
    log_u, log_v = (-softplus, -z - softplus) if z > 0.0 else (z - softplus, -softplus)
    u, v = (1.0, odds) if z > 0.0 else (odds, 1.0)
    u_power, left = power_and_box_cox(log_u, s)
    v_power, right = power_and_box_cox(log_v, t)
    return (
        (b * u_power * v + c * v_power * u) / (1.0 + odds),
        b * box_cox_derivative(log_u, u_power, left, s) + weight_by_shape * left,
        -c * box_cox_derivative(log_v, v_power, right, t) - weight_by_shape * right,
        -left - right,
        b * left - c * right,
    )


@element_kernel
def box_cox_derivative(log_u: float, power: float, term: float, shape: float) -> float:
    """∂B(u, s)/∂s, given uˢ and B. A series replaces the closed form where that would cancel."""
    y = shape * log_u
    series = log_u * log_u * (0.5 + y * (1.0 / 3.0 + 0.125 * y))
    closed = (power * log_u - term) * (1.0 / shape)
    return series if abs(y) < 1e-3 else closed

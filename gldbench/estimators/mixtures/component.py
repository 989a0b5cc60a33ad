"""One FMKL component of a mixture, as the four variables that a search moves.

Each tail has a shape and a position. The position is normally the quartile on that side. But where
the support ends abruptly, or must keep within a known limit, it is the end of the support. Keeping
an observation inside the support, or the support inside the limit, is then a bound on one variable.

A *form* is the five numbers (a, b, c, s, t) of Q(u) = a + b B(u, s) - c B(1 - u, t), where
B(u, s) = (u^s - 1) / s. In FMKL, b and c are equal.
"""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel
from gldbench.distributions.pointwise import LOG_CDF, LOG_PDF, LOG_SF
from gldbench.distributions.quantile import Form, box_cox, quantile, support
from gldbench.estimators.search_space.shapes import Limits

LOWER, UPPER = 0, 1
#: The direction in which each tail points.
OUTWARDS = (-1.0, 1.0)
_QUARTILES, _ENDS = (0.25, 0.75), (0.0, 1.0)

#: At a distance d from the end of the support the density is about d^(1/shape - 1). Above this
#: shape its slope there is infinite, so the likelihood has a corner or a jump at each observation.
ABRUPT = 0.5
# One search may take a shape this far past ABRUPT. The next then describes the tail the other way.
_OVERLAP = 0.1


class TailVariables(NamedTuple):
    """How two variables give the position and the shape of one tail."""

    #: The position is the quantile at this probability.
    probability: float
    #: A quartile is ``origin + unit * variable``, and an end is ``origin + unit * exp(variable)``.
    origin: float
    unit: float
    #: The start, the lower bound and the upper bound of each variable.
    position_range: tuple[float, float, float]
    shape_range: tuple[float, float, float]

    def at(self, position: float, shape: float) -> tuple[float, float, float, float]:
        """The position and the shape at these variables, then the derivative of each."""
        if self.probability in _QUARTILES:
            return self.origin + self.unit * position, shape, self.unit, 1.0
        # An end lies about 1 / shape away, so the two are nearly linear in each other's logarithms.
        distance = self.unit * math.exp(position)
        return self.origin + distance, math.exp(shape), distance, math.exp(shape)


class Component:
    """The variables near one form: the lower tail's position and shape, then the upper tail's.

    ``box`` has the rows of the least and the greatest shapes. If the sorted observations ``z`` are
    given, an abrupt end stays beyond the outermost of them that it holds now.
    """

    def __init__(self, form: Form, box: Floats, limits: Limits, z: Floats | None = None) -> None:
        self._lower, self._upper = lower, upper = [
            _tail(form, side, box[:, side].tolist(), limits[side], z) for side in (LOWER, UPPER)
        ]
        #: Rows of the variables' start, lower bounds and upper bounds.
        self.ranges = np.array(
            [lower.position_range, lower.shape_range, upper.position_range, upper.shape_range]
        ).T

    def form(self, variables: list[float]) -> Form:
        low, s, _, _ = self._lower.at(*variables[:2])
        high, t, _, _ = self._upper.at(*variables[2:])
        return _through(self._lower.probability, low, self._upper.probability, high, s, t)

    def derivatives(self, variables: list[float], x: Floats, logs: Floats) -> Floats:
        """Those of F and of log f, by each variable, at each x. ``logs`` is from `logarithms`."""
        lower, upper = self._lower.at(*variables[:2]), self._upper.at(*variables[2:])
        return _derivatives(self._lower.probability, lower, self._upper.probability, upper, x, logs)


def shape_on(form: Form, side: int) -> float:
    _, _, _, s, t = form
    return s if side == LOWER else t


def interquartile_range(form: Form) -> float:
    return quantile(form, 0.75) - quantile(form, 0.25)


def held_by(form: Form, z: Floats) -> tuple[int, int]:
    """The indices of the first and the last of the sorted z that lie inside the support."""
    low, high = support(form)
    return int(z.searchsorted(low, "right")), int(z.searchsorted(high, "left")) - 1


def least_margin(form: Form, value: float) -> float:
    """How near an end of the support may come to an observation.

    Both terms were chosen by trial, so that rounding does not disturb the density there.
    """
    return 1e-9 * interquartile_range(form) + 1e-12 * abs(value)


def with_end(form: Form, side: int, end: float) -> Form:
    """The form, stretched so that its support ends here. Its other end stays, if that is abrupt.

    Otherwise its quartile on the other side stays.
    """
    other = UPPER if side == LOWER else LOWER
    kept = _ENDS[other] if shape_on(form, other) > ABRUPT else _QUARTILES[other]
    _, _, _, s, t = form
    return _through(kept, quantile(form, kept), _ENDS[side], end, s, t)


def with_quartiles(lower: float, upper: float, s: float, t: float) -> Form:
    return _through(0.25, lower, 0.75, upper, s, t)


def _through(u1: float, x1: float, u2: float, x2: float, s: float, t: float) -> Form:
    """The FMKL with these shapes, Q(u1) = x1 and Q(u2) = x2."""
    unit = (0.0, 1.0, 1.0, s, t)
    q1, q2 = quantile(unit, u1), quantile(unit, u2)
    scale = (x2 - x1) / (q2 - q1)
    return x1 - scale * q1, scale, scale, s, t


def _tail(
    form: Form, side: int, bounds: list[float], limit: float, z: Floats | None
) -> TailVariables:
    """One tail's variables. Its position is its end if that is abrupt or has a limit."""
    shape, (least, most) = shape_on(form, side), bounds
    iqr, origin = interquartile_range(form), quantile(form, _QUARTILES[side])
    if z is not None and shape > ABRUPT:
        origin, least = z.item(held_by(form, z)[side]), max(least, ABRUPT - _OVERLAP)
    elif math.isinf(limit):
        most = most if z is None else min(most, ABRUPT + _OVERLAP)
        return TailVariables(
            _QUARTILES[side], origin, iqr, (0.0, -math.inf, math.inf), (shape, least, most)
        )
    sign, nearest = OUTWARDS[side], least_margin(form, origin)
    distances = sign * (support(form)[side] - origin), nearest, sign * (limit - origin)
    start, low, high = (math.log(max(distance, nearest) / iqr) for distance in distances)
    shapes = math.log(shape), math.log(least), math.log(most)
    return TailVariables(_ENDS[side], origin, sign * iqr, (start, low, high), shapes)


@kernel
def _derivatives(
    u1: float,
    lower: tuple[float, float, float, float],
    u2: float,
    upper: tuple[float, float, float, float],
    x: Floats,
    logs: Floats,
) -> Floats:
    """`Component.derivatives`, for Q(u1) = x1 and Q(u2) = x2. They are 0 outside the support.

    Write Q(u) = x1 + b (q(u) - q(u1)), where q(u) = B(u, s) - B(1 - u, t), so that the density is
    1 / (b q'(u)). A parameter that raises Q by dQ at a fixed u changes F(x) by -f dQ. It changes
    log f(x) by the change of -log(b q'(u)) at that u, less dQ times the slope of log f in x.
    """
    (x1, s, x1_rate, s_rate), (x2, t, x2_rate, t_rate) = lower, upper
    log_u1, log_v1, log_u2, log_v2 = np.log(u1), np.log1p(-u1), np.log(u2), np.log1p(-u2)
    span = box_cox(log_u2, s) - box_cox(log_v2, t) - box_cox(log_u1, s) + box_cox(log_v1, t)
    b = (x2 - x1) / span
    # The derivatives of q by s and by t, at u1 and at u2.
    qs1, qs2 = _box_cox_by_shape(log_u1, s), _box_cox_by_shape(log_u2, s)
    qt1, qt2 = -_box_cox_by_shape(log_v1, t), -_box_cox_by_shape(log_v2, t)
    rates, log_b = (x1_rate, s_rate, x2_rate, t_rate), math.log(b)
    result = np.zeros((2, 4, x.size))
    for i in range(x.size):
        log_u, log_v, log_f = logs[LOG_CDF, i], logs[LOG_SF, i], logs[LOG_PDF, i]
        if not math.isfinite(log_u + log_v + log_f):
            continue
        # The lower tail's share of q'(u) = u^(s - 1) + (1 - u)^(t - 1).
        share = math.exp((s - 1.0) * log_u + log_f + log_b)
        slope = share * (1.0 - s) * math.exp(log_f - log_u)
        slope -= (1.0 - share) * (1.0 - t) * math.exp(log_f - log_v)
        r = (x[i] - x1) / (x2 - x1)
        q_by_s = b * (_box_cox_by_shape(log_u, s) - (1.0 - r) * qs1 - r * qs2)
        q_by_t = b * (-_box_cox_by_shape(log_v, t) - (1.0 - r) * qt1 - r * qt2)
        of_quantile = 1.0 - r, q_by_s, r, q_by_t
        of_log_density = (
            1.0 / (x2 - x1),
            (qs2 - qs1) / span - share * log_u,
            -1.0 / (x2 - x1),
            (qt2 - qt1) / span - (1.0 - share) * log_v,
        )
        density = math.exp(log_f)
        for k in range(4):
            result[0, k, i] = -rates[k] * density * of_quantile[k]
            result[1, k, i] = rates[k] * (of_log_density[k] - slope * of_quantile[k])
    return result


@kernel
def _box_cox_by_shape(log_u: float, shape: float) -> float:
    """The derivative of B(u, shape) by the shape. Near shape 0 it takes the Taylor series."""
    if math.isinf(log_u):
        return 1.0 / (shape * shape)
    y = shape * log_u
    if abs(y) < 1e-3:
        return log_u * log_u * (1 / 2 + y * (1 / 3 + y * (1 / 8 + y / 30)))
    excess = math.expm1(y)
    return (y * (1.0 + excess) - excess) / (shape * shape)

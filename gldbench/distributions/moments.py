"""A GLD's moments, L-moments and tail means, free of cancellation near a shape of 0.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape.
"""

import math
from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, kernel, vector_kernel
from gldbench.distributions.quantile import Form, box_cox
from gldbench.distributions.simd import exp, expm1


@cache
def tanh_sinh_nodes(step: float, reach: float) -> Floats:
    """Rows log u, log(1 - u) and log weight of the tanh-sinh quadrature rule on (0, 1).

    The nodes are at logit u = π sinh τ, for τ from -reach to reach in steps of ``step``.
    """
    count = math.ceil(reach / step)
    tau = step * np.arange(-count, count + 1)
    logit = np.pi * np.sinh(tau)
    log_u, log_v = -np.logaddexp(0, -logit), -np.logaddexp(0, logit)
    return np.array([log_u, log_v, np.log(step * np.pi * np.cosh(tau)) + log_u + log_v])


@kernel
def mean(form: Form) -> float:
    """The mean, for shapes above -1."""
    a, b, c, s, t = form
    return a - b / (1.0 + s) + c / (1.0 + t)


@element_kernel
def _damped_box_cox(log_u: float, shape: float, log_damping: float) -> float:
    """``B(u, shape) * exp(log_damping)``, which stays finite where B alone would overflow."""
    # For s < 0, B(u, s) = uˢ B(u, -s). The large factor uˢ is damped before it is computed.
    size = abs(shape) if abs(shape) > 1e-30 else 1e-30
    growth = shape * log_u if shape < 0.0 else 0.0
    return exp(growth + log_damping) * expm1(size * log_u) * (1.0 / size)


@kernel
def central_moments(form: Form, order: int, nodes: Floats) -> tuple[float, float, float]:
    """The second, third and fourth central moments; only those up to ``order`` are meaningful.

    The closed forms are sums of beta functions that lose all their digits near shape 0, so this
    integrates instead. Each factor of the power is multiplied by the ``order``-th root of the
    node's weight, its *share*, so that the power cannot overflow.
    """
    _, b, c, s, t = form
    centre = mean((0.0, b, c, s, t))
    log_u, log_v, log_weight = nodes[0], nodes[1], nodes[2]
    deviations, shares = np.empty(log_u.size), np.empty(log_u.size)
    for i in range(log_u.size):
        log_share = log_weight[i] * (1.0 / order)
        # The floor keeps products clear of subnormal numbers, which are very slow.
        share = exp(log_share if log_share > -150.0 else -150.0)
        y = b * _damped_box_cox(log_u[i], s, log_share) - centre * share
        deviations[i], shares[i] = y - c * _damped_box_cox(log_v[i], t, log_share), share
    second = third = fourth = 0.0
    for i in range(log_u.size):
        y, share = deviations[i], shares[i]
        second += y * y * (share * share if order == 4 else share if order == 3 else 1.0)
        third += y * y * y * (share if order == 4 else 1.0)
        fourth += y * y * y * y
    return second, third, fourth


@vector_kernel
def expected_box_cox(shape: float, out: Floats) -> None:
    """``E B(U, shape)`` for each order statistic U of ``out.size`` uniform variates.

    With i counted from 1, Eᵢ = (i Eᵢ₊₁ - 1) / (i + shape), from Eₙ₊₁ = 0. That recurrence replaces
    the usual ratio of gamma functions. Entry i is meaningful where ``i + shape > 0``.
    """
    value = 0.0
    for i in range(out.size, 0, -1):
        inverse = 1.0 / (i + shape)
        value = (i * inverse) * value - inverse
        out[i - 1] = value


@kernel
def box_cox_l_moment(shape: float, order: int, trim_near: int, trim_far: int) -> float:
    """The trimmed L-moment of ``B(U, shape)``; ``trim_near`` is the trimming next to U = 0.

    It is Elamir and Seheult's (2003) alternating sum of expected order statistics, which come
    from the recurrence of ``expected_box_cox``.
    """
    top = order + trim_near
    expected, total, coefficient = 0.0, 0.0, 1.0
    for rank in range(top + trim_far, trim_near, -1):
        expected = (rank * expected - 1.0) / (rank + shape)
        if rank <= top:
            total += coefficient * expected
            coefficient *= -(rank - trim_near - 1.0) / (top - rank + 1.0)
    return total / order


@kernel
def l_moment(form: Form, order: int, trim_low: int, trim_high: int) -> float:
    a, b, c, s, t = form
    left = b * box_cox_l_moment(s, order, trim_low, trim_high)
    right = c * box_cox_l_moment(t, order, trim_high, trim_low)
    return (a if order == 1 else 0.0) + left + (-right if order % 2 else right)


@kernel
def lower_tail_mean(form: Form, level: float) -> float:
    """The mean of Q over (0, level)."""
    a, b, c, s, t = form
    if s <= -1.0:
        return -math.inf
    left = (box_cox(math.log(level), s) - 1.0) / (s + 1.0)
    log_v = math.log1p(-level)
    # Two forms of one integral: the first is singular at t = -1, the second at t = 0.
    if t > -0.5:
        right = -(1.0 + (1.0 - level) * box_cox(log_v, t) / level) / (t + 1.0)
    else:
        right = -(1.0 + box_cox(log_v, t + 1.0) / level) / t
    return a + b * left - c * right

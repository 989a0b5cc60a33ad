"""The quantile function that all families share, and its inverse, to full precision.

Every family is ``Q(u) = a + b B(u, s) - c B(1 - u, t)``, with the Box–Cox transform
``B(u, s) = (u**s - 1) / s``. Kernels take the five numbers as one tuple, the *form*.
Probabilities travel as logarithms or as the logit ``z``, which keeps both tails accurate.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel

Form = tuple[float, float, float, float, float]


@kernel
def box_cox(log_u: float, shape: float) -> float:
    """``(u**shape - 1) / shape``, continuous through shape 0."""
    if shape == 0.0 or abs(shape * log_u) < 1e-17:
        return log_u
    return math.expm1(shape * log_u) / shape


@kernel
def _split_term(weight: float, log_u: float, shape: float) -> tuple[float, float]:
    """``weight * B(u, shape)`` as a constant and a remainder that vanishes towards the end."""
    if weight == 0.0:
        return 0.0, 0.0
    # Here uˢ is below ½, so the constant -1 / s is the larger part of B.
    if shape * log_u < -0.7:
        return -weight / shape, weight * math.exp(shape * log_u) / shape
    return 0.0, weight * box_cox(log_u, shape)


@kernel
def quantile_minus(form: Form, log_u: float, log_v: float, x: float) -> float:
    """``Q(u) - x``, where v = 1 - u. Constants cancel first, so small remainders survive."""
    a, b, c, s, t = form
    left_constant, left = _split_term(b, log_u, s)
    right_constant, right = _split_term(c, log_v, t)
    return ((a + (left_constant - right_constant)) - x) + (left - right)


@kernel
def quantile(form: Form, u: float) -> float:
    return quantile_minus(form, np.log(u), np.log1p(-u), 0.0)


@kernel
def support(form: Form) -> tuple[float, float]:
    """The two ends of the support, which is endless on a side whose shape is not positive."""
    a, b, c, s, t = form
    low = a if b == 0.0 else a - b / s if s > 0.0 else -math.inf
    high = a if c == 0.0 else a + c / t if t > 0.0 else math.inf
    return low, high


@kernel
def log_probabilities(z: float) -> tuple[float, float]:
    """``log u`` and ``log(1 - u)`` from ``z = logit u``."""
    softplus = math.log1p(math.exp(-abs(z)))
    return (-softplus, -z - softplus) if z > 0.0 else (z - softplus, -softplus)


@kernel
def invert(form: Form, x: float, z: float) -> float:
    """The logit of F(x), searched from the guess ``z``; infinite outside the support.

    Each step h solves the local model Q(z + h) = Q + Q' (exp(bend h) - 1) / bend, in which
    bend = Q'' / Q'. That is exact far into either tail and of third order elsewhere, so a last step
    below 1e-7 leaves only rounding. A bracket catches the steps that fail.
    """
    low, high = support(form)
    if not low < x < high:
        return -math.inf if x <= low else math.inf if x >= high else math.nan
    _, b, c, s, t = form
    below, above = -math.inf, math.inf
    for iteration in range(2000):
        log_u, log_v = log_probabilities(z)
        excess = quantile_minus(form, log_u, log_v, x)
        if excess == 0.0:
            break
        if excess < 0.0:
            below = z
        else:
            above = z
        u, v = math.exp(log_u), math.exp(log_v)
        # dQ/dz is the sum of these two, and ``bend`` is its logarithm's derivative.
        u_slope, v_slope = b * math.exp(s * log_u + log_v), c * math.exp(t * log_v + log_u)
        bend = (u_slope * (s * v - u) + v_slope * (v - t * u)) / (u_slope + v_slope)
        step = -excess / (u_slope + v_slope)
        if abs(bend * step) > 1e-17:
            step = np.log1p(bend * step) / bend
        if abs(step) < 1e-7 + 4e-16 * abs(z) and math.isfinite(bend):
            return z + step
        # After a dozen steps, every other one bisects, which guarantees convergence.
        slow = iteration > 12 and iteration % 2 == 0
        if below < z + step < above and not slow:
            z += step
        elif math.isinf(above - below):
            z -= math.copysign(1.0 + abs(z), excess)
        else:
            z = 0.5 * (below + above)
            if above - below < 1e-15 * (1.0 + abs(z)):
                break
    return z


@kernel
def log_density(form: Form, log_u: float, log_v: float) -> float:
    """``-log Q'(u)``, where ``Q'(u) = b u**(s - 1) + c v**(t - 1)``; b or c may be negative."""
    _, b, c, s, t = form
    left = np.log(abs(b)) + (0.0 if s == 1.0 or b == 0.0 else (s - 1.0) * log_u)
    right = np.log(abs(c)) + (0.0 if t == 1.0 or c == 0.0 else (t - 1.0) * log_v)
    larger = left if left > right else right
    if math.isinf(larger):
        return float(-larger)
    ratio = math.exp(-abs(left - right))
    return float(-larger - np.log1p(-ratio if b < 0.0 or c < 0.0 else ratio))


@kernel
def quantiles(form: Form, u: Floats) -> Floats:
    x = np.empty(u.size)
    for i in range(u.size):
        x[i] = quantile(form, u[i]) if 0.0 <= u[i] <= 1.0 else math.nan
    return x

"""F, 1 - F and the density at any points, in any order, with no guess to start from.

Each point starts from a short table of Q, and takes the SIMD steps of ``batch.py``. Its result is
then checked on its own. What fails the check, or lies where rounding in Q would show, goes to the
reference in ``quantile.py``.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape. The logit z of u is what
is solved for, and v is 1 - u.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.distributions.batch import (
    LEFT,
    LOG_U,
    LOG_V,
    RIGHT,
    TABLE_ROWS,
    U_POWER,
    V_POWER,
    U,
    V,
    Z,
    evaluate,
    halley_pass,
)
from gldbench.distributions.quantile import Form, invert, log_density, log_probabilities, support
from gldbench.distributions.simd import clip, log

#: The rows of what `logarithms` returns.
LOG_CDF, LOG_SF, LOG_PDF = range(3)

# The logits at which Q is tabulated. They reach ±12, and are densest in the centre.
_NODES = 1.5 * np.sinh(np.linspace(-2.8, 2.8, 64))
# Points are taken so many at a time, so that their table fits the processor's cache.
_BLOCK = 2048
# Newton's method doubles the digits, so a step this short leaves only rounding.
_LAST_STEP = 3e-8
# A point goes to the reference if rounding in Q's two terms is magnified by more than this in z.
_WORST_CONDITION = 1e3


def logarithms(form: Form, x: Floats) -> Floats:
    """Rows log F, log(1 - F) and log f, for a writable, contiguous vector of points."""
    if x.size > _BLOCK:
        blocks = [logarithms(form, x[i : i + _BLOCK]) for i in range(0, x.size, _BLOCK)]
        return np.concatenate(blocks, axis=1)
    nodes, table = np.empty((TABLE_ROWS, _NODES.size)), np.empty((TABLE_ROWS, x.size))
    result = np.empty((3, x.size))
    if _invert(form, x, nodes, table, result):
        _settle(form, x, result)
    return result


@vector_kernel
def _invert(form: Form, x: Floats, nodes: Floats, table: Floats, result: Floats) -> int:
    """Fill the result, with NaN for the points left to the reference, and count those."""
    a, b, c, s, t = form
    for k in range(_NODES.size):
        nodes[Z, k] = _NODES[k]
    evaluate(nodes, s, t)
    levels, left_over = nodes[LEFT], 0
    for k in range(_NODES.size):
        levels[k] = a + (b * nodes[LEFT, k] - c * nodes[RIGHT, k])
    _interpolate(levels, x, table[Z])
    for steps in range(5):
        evaluate(table, s, t)
        # Stop once at most 1 point in 64 still moves, as the reference is then the quicker way.
        if steps and 64 * _finish(form, x, table, result) <= x.size:
            break
        halley_pass(form, x, table)
    for i in range(x.size):
        left_over += math.isnan(result[LOG_CDF, i])
    return left_over


@vector_kernel
def _interpolate(levels: Floats, x: Floats, z: Floats) -> None:
    """Guess the logits from the values of Q at the nodes."""
    k = 0
    for i in range(x.size):
        if not levels[k] <= x[i] < levels[k + 1]:  # In sorted data, the last cell mostly serves.
            k, stride = 0, _NODES.size // 2
            while stride:
                k += stride * (levels[k + stride] <= x[i])
                stride //= 2
            k -= k == _NODES.size - 1
        share = clip((x[i] - levels[k]) / (levels[k + 1] - levels[k]), 0.0, 1.0)
        z[i] = _NODES[k] + share * (_NODES[k + 1] - _NODES[k])


@vector_kernel
def _finish(form: Form, x: Floats, table: Floats, result: Floats) -> int:
    """Write the results after one more Newton step. Count the points that are still on the way."""
    a, b, c, s, t = form
    u, v, u_power, v_power = table[U], table[V], table[U_POWER], table[V_POWER]
    z, left, right, log_u, log_v = table[Z], table[LEFT], table[RIGHT], table[LOG_U], table[LOG_V]
    log_cdf, log_sf, log_pdf, moving = result[LOG_CDF], result[LOG_SF], result[LOG_PDF], 0
    # Two loops, because the compiler will not vectorise one that writes three rows.
    for i in range(x.size):
        rise, fall = b * u_power[i] * v[i], c * v_power[i] * u[i]
        inverse_slope = 1.0 / (rise + fall)
        step = ((x[i] - a) - (b * left[i] - c * right[i])) * inverse_slope
        density = u[i] * v[i] * inverse_slope
        condition = (abs(b * left[i]) + abs(c * right[i])) * inverse_slope
        in_range = (abs(z[i]) < 30.0) & (density > 1e-250) & (density < 1e250)
        trusted = in_range & (condition < _WORST_CONDITION)
        moving += trusted & (abs(step) >= _LAST_STEP)
        density_slope = (rise * (1.0 - s) * v[i] - fall * (1.0 - t) * u[i]) * inverse_slope
        log_pdf[i] = log(density) + density_slope * step
        log_cdf[i] = step if trusted & (abs(step) < _LAST_STEP) else math.nan
    for i in range(x.size):
        step = log_cdf[i]
        log_cdf[i], log_sf[i] = log_u[i] + v[i] * step, log_v[i] - u[i] * step
    return moving


@kernel
def _settle(form: Form, x: Floats, result: Floats) -> None:
    """Replace each NaN in the result by the reference's values."""
    low, high = support(form)
    for i in range(x.size):
        if math.isnan(result[LOG_CDF, i]):
            z = invert(form, x[i], 0.0)
            log_u, log_v = log_probabilities(z)
            result[LOG_CDF, i], result[LOG_SF, i] = log_u, log_v
            outside = z if math.isnan(z) else -math.inf
            inside = low <= x[i] <= high
            result[LOG_PDF, i] = log_density(form, log_u, log_v) if inside else outside

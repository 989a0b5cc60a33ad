"""F, 1 - F and the density at any points, in any order, with no guess to start from.

Each point's logit is guessed from a short table of Q, and improved by the SIMD steps of
``batch.py``. Its result is then checked on its own. A point that fails the check, or lies where
rounding in Q would show, is redone by the slower but safe `quantile.invert`.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape. The logit z of u is what
is solved for, and v is 1 - u.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.distributions.batch import (
    LOG_U,
    LOG_V,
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
from gldbench.distributions.quantile import Form, invert, log_density, log_probabilities, support
from gldbench.distributions.simd import clip, log

#: The rows of what `logarithms` returns.
LOG_CDF, LOG_SF, LOG_PDF = range(3)

# The logits at which Q is tabulated. They reach ±12, and are densest in the centre. Their number
# must be a power of two, for the bisection in `_guess_logits`.
_NODES = 1.5 * np.sinh(np.linspace(-2.8, 2.8, 64))
# The nodes' table has the rows of ``batch.py``, and then this one for Q.
_QUANTILE = TABLE_ROWS
# Points are taken so many at a time, so that their table fits the processor's cache.
_BLOCK = 2048
# Newton's method doubles the digits, so a step this short leaves only rounding.
_LAST_STEP = 3e-8
# A point is redone if rounding in Q's two terms is magnified by more than this in z.
_WORST_CONDITION = 1e3
# So is one with a larger logit, or with a density near underflow or overflow. These are round
# numbers, well inside the range in which the SIMD exp and log are accurate.
_LARGEST_LOGIT, _LEAST_DENSITY, _GREATEST_DENSITY = 30.0, 1e-250, 1e250


def logarithms(form: Form, x: Floats) -> Floats:
    """Rows log F, log(1 - F) and log f, for a writable, contiguous vector of points."""
    if x.size > _BLOCK:
        blocks = [logarithms(form, x[i : i + _BLOCK]) for i in range(0, x.size, _BLOCK)]
        return np.concatenate(blocks, axis=1)
    nodes, table = np.empty((_QUANTILE + 1, _NODES.size)), np.empty((TABLE_ROWS, x.size))
    result = np.empty((3, x.size))
    if _invert(form, x, nodes, table, result) > 0:
        _redo_one_by_one(form, x, result)
    return result


@vector_kernel
def _invert(form: Form, x: Floats, nodes: Floats, table: Floats, result: Floats) -> int:
    """Fill the result, with a log F of NaN for the points that must be redone, and count those."""
    a, b, c, s, t = form
    for k in range(_NODES.size):
        nodes[Z, k] = _NODES[k]
    evaluate(nodes, s, t)
    quantiles = nodes[_QUANTILE]
    for k in range(_NODES.size):
        quantiles[k] = a + (b * nodes[U_TERM, k] - c * nodes[V_TERM, k])
    _guess_logits(quantiles, x, table[Z])
    # The results follow one to four Halley steps. Once no more than 1 point in 64 still moves,
    # redoing those is quicker than another step for all.
    for steps_taken in range(5):
        evaluate(table, s, t)
        if steps_taken > 0:
            moving = _write_results(form, x, table, result)
            if 64 * moving <= x.size:
                break
        halley_pass(form, x, table)
    to_redo = 0
    for i in range(x.size):
        to_redo += math.isnan(result[LOG_CDF, i])
    return to_redo


@vector_kernel
def _guess_logits(quantiles: Floats, x: Floats, z: Floats) -> None:
    """Fill z by linear interpolation, given Q at the nodes."""
    k = 0
    for i in range(x.size):
        # In sorted data a point mostly lies between the same two nodes as the last. If not, bisect.
        if not quantiles[k] <= x[i] < quantiles[k + 1]:
            k, stride = 0, _NODES.size // 2
            while stride:
                k += stride * (quantiles[k + stride] <= x[i])
                stride //= 2
            k = min(k, _NODES.size - 2)
        share = clip((x[i] - quantiles[k]) / (quantiles[k + 1] - quantiles[k]), 0.0, 1.0)
        z[i] = _NODES[k] + share * (_NODES[k + 1] - _NODES[k])


@vector_kernel
def _write_results(form: Form, x: Floats, table: Floats, result: Floats) -> int:
    """Write the results after one more Newton step, and count the points that need further steps.

    That step is so short that each logarithm only moves along its derivative by z. For log u that
    is v, and for log v it is -u.
    """
    a, b, c, s, t = form
    z, u, v, u_power, v_power = table[Z], table[U], table[V], table[U_POWER], table[V_POWER]
    u_term, v_term, log_u, log_v = table[U_TERM], table[V_TERM], table[LOG_U], table[LOG_V]
    log_cdf, log_sf, log_pdf = result[LOG_CDF], result[LOG_SF], result[LOG_PDF]
    last_step, moving = table[STEP], 0
    # Two loops, because the compiler will not vectorise one that writes three rows.
    for i in range(x.size):
        # dQ/dz is the sum of these two.
        u_slope, v_slope = b * u_power[i] * v[i], c * v_power[i] * u[i]
        inverse_slope = 1.0 / (u_slope + v_slope)
        step = ((x[i] - a) - (b * u_term[i] - c * v_term[i])) * inverse_slope
        density = u[i] * v[i] * inverse_slope
        condition = (abs(b * u_term[i]) + abs(c * v_term[i])) * inverse_slope
        in_range = (density > _LEAST_DENSITY) & (density < _GREATEST_DENSITY)
        trusted = in_range & (abs(z[i]) < _LARGEST_LOGIT) & (condition < _WORST_CONDITION)
        moving += trusted & (abs(step) >= _LAST_STEP)
        log_pdf_by_z = (u_slope * (1.0 - s) * v[i] - v_slope * (1.0 - t) * u[i]) * inverse_slope
        log_pdf[i] = log(density) + log_pdf_by_z * step
        # This NaN passes into log F, and so marks the point to be redone.
        last_step[i] = step if trusted & (abs(step) < _LAST_STEP) else math.nan
    for i in range(x.size):
        step = last_step[i]
        log_cdf[i], log_sf[i] = log_u[i] + v[i] * step, log_v[i] - u[i] * step
    return moving


@kernel
def _redo_one_by_one(form: Form, x: Floats, result: Floats) -> None:
    """Replace the results of each point whose log F is NaN."""
    low, high = support(form)
    for i in range(x.size):
        if math.isnan(result[LOG_CDF, i]):
            z = invert(form, x[i], 0.0)
            log_u, log_v = log_probabilities(z)
            result[LOG_CDF, i], result[LOG_SF, i] = log_u, log_v
            outside = z if math.isnan(z) else -math.inf
            inside = low <= x[i] <= high
            result[LOG_PDF, i] = log_density(form, log_u, log_v) if inside else outside

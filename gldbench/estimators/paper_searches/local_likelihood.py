"""Maximum likelihood with ``search: local``, by the simplex search in ``covering.py``.

This module supplies a quick -Σ log f(xᵢ). The sum runs over about 200 weighted points that stand
for the sample. The density at x is 1 / Q'(F(x)), so Q must be inverted at every point. A table
keeps the logits of F from one call to the next, so that a step or two of Halley's method suffices.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.compiler.sums import dot
from gldbench.distributions.batch import (
    OUTSIDE,
    PRECISE_STEP,
    STEP,
    TABLE_ROWS,
    U_POWER,
    V_POWER,
    U,
    V,
    Z,
    evaluate,
    halley_pass,
)
from gldbench.distributions.quantile import Form, invert, log_density, log_probabilities
from gldbench.distributions.simd import clip, log
from gldbench.estimators.anchored.points import condensed, distinct_points
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.paper_searches.covering import covered_span, covering_simplex
from gldbench.estimators.search_space.sample import Standardized
from gldbench.estimators.search_space.shapes import Pair

# The points and their weights, the table that inverts them, their log densities, and the cap.
_Data = tuple[Floats, Floats, Floats, Floats, float]


def likelihood_simplex(
    sample: Standardized, family: str, bounds: Pair | None, log_spike: float
) -> Estimate:
    """The fit, with each extreme's log density capped at ``log_spike`` above its neighbour's."""
    n = len(sample.z)
    x, rank, weight = condensed(distinct_points(sample.z, n))
    x[0], x[-1] = covered_span(x, sample.limits)
    table = np.empty((TABLE_ROWS, len(x)))
    table[Z] = np.log(rank / (n - rank))
    data = x, weight, table, np.empty(len(x)), log_spike
    return covering_simplex(
        _negative_log_likelihood, data, sample, family, bounds, loss_scale=float(n)
    )


@vector_kernel
def _negative_log_likelihood(data: _Data, form: Form) -> float:
    x, weight, table, log_f, log_spike = data
    _, _, _, s, t = form
    # Step all points together until only a few still move. Those are mostly the extremes, which
    # move far when an end of the support is near, and they are then inverted one by one. That costs
    # about 30 times as much a point, and starts afresh if the logit has strayed beyond ±40.
    for _ in range(6):
        evaluate(table, s, t)
        if halley_pass(form, x, table) <= 2 + x.size // 30:
            break
    _log_densities_after_step(form, table, log_f)
    z, step = table[Z], table[STEP]
    for i in range(x.size):
        if abs(step[i]) > PRECISE_STEP:
            z[i] = clip(invert(form, x[i], z[i] if abs(z[i]) < 40.0 else 0.0), -OUTSIDE, OUTSIDE)
            log_u, log_v = log_probabilities(z[i])
            log_f[i] = log_density(form, log_u, log_v)
    total = -dot(weight, log_f)
    # Take back whatever an extreme's log density has above its cap.
    for end, neighbour in ((0, 1), (x.size - 1, x.size - 2)):
        total += weight[end] * max(log_f[end] - log_f[neighbour] - log_spike, 0.0)
    return total if total > -math.inf else math.inf


@vector_kernel
def _log_densities_after_step(form: Form, table: Floats, out: Floats) -> None:
    """Put in ``out`` the log densities at the table's logits after their last step h.

    The table was evaluated before that step. Taylor's formula to second order carries it over,
    which for a short step is good to about eleven digits.
    """
    _, b, c, s, t = form
    u, v, u_power, v_power, h = table[U], table[V], table[U_POWER], table[V_POWER], table[STEP]
    for i in range(out.size):
        # Q' = b u^(s - 1) + c v^(t - 1). These are the changes in the logarithms of its two terms.
        u_change = (s - 1.0) * h[i] * v[i] * (1.0 - 0.5 * h[i] * u[i])
        v_change = (1.0 - t) * h[i] * u[i] * (1.0 + 0.5 * h[i] * v[i])
        u_slope = b * u_power[i] * v[i] * (1.0 + u_change * (1.0 + 0.5 * u_change))
        v_slope = c * v_power[i] * u[i] * (1.0 + v_change * (1.0 + 0.5 * v_change))
        out[i] = log(u[i] * v[i] / (u_slope + v_slope))

"""The log product of spacings for many FMKL distributions at once: ``auto``'s likelihood.

The spacings are the differences of F between neighbouring points, and F must be found by inverting
the quantile function. That is done by *marching* along the sorted points. The first two derivatives
of Q at one point predict the logit of F at the next so well that one evaluation there is mostly
enough to correct it. The inner loops run over the distributions, so they compile to SIMD however
few the points are.

Write z = logit u, v = 1 - u and Q₀ = (uˢ - 1) / s - (vᵗ - 1) / t. A distribution is given by its
shapes s and t, and by the logits of F at two fixed points, the *anchors*. A point that lies a
``fraction`` of the way between them has the z at which Q₀ = origin + fraction * span.
"""

import math

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.distributions.simd import clip, exp, exp_and_expm1, log

#: How many distributions march together.
COUNT = 256
# The state is one flat array of rows at known offsets, so the compiler sees that none overlap.
#: Its size, and where the result begins.
SIZE, TOTAL = 15 * COUNT, 0
# The shapes, then Q₀ at the left anchor and its rise to the right one.
_S, _T, _ORIGIN, _SPAN = range(COUNT, 5 * COUNT, COUNT)
# The present logit with u, v and log v, and there Q₀, dQ₀/dz and d log(dQ₀/dz)/dz.
_Z, _U, _V, _LOG_V, _LEVEL, _SLOPE, _BEND = range(5 * COUNT, 12 * COUNT, COUNT)
# What is still to add to that logit, and the probabilities at the point before.
_GAP, _LAST_U, _LAST_V = range(12 * COUNT, SIZE, COUNT)
# A correction shorter than the first leaves an error near 1e-4 in the logit. Steps are repeated
# while over an eighth of the distributions have a longer one. If one is still above the second
# after all steps, the point is at or beyond the end of that support, and the likelihood is taken as
# 0. All of these were chosen by trial.
_SETTLED, _LOST = 0.05, 0.3
_MOST_STEPS = 6


@vector_kernel
def log_spacings(
    state: Floats, anchors: Floats, shapes: Floats, fractions: Floats, weights: Floats
) -> None:
    """Write each distribution's weighted sum of log spacings from TOTAL on; -inf off its support.

    A distribution is a column of ``shapes``, and one of the logits at two ``anchors``. The points
    lie at ``fractions`` of the way between the anchors.
    """
    for i in range(COUNT):
        state[_S + i], state[_T + i] = shapes[0, i], shapes[1, i]
    # The right anchor and then the left, which leaves the span, the origin, and the march's start.
    for side in range(1, -1, -1):
        for i in range(COUNT):
            state[_Z + i] = anchors[side, i]
        _evaluate(state)
        for i in range(COUNT):
            state[_SPAN + i] = state[_ORIGIN + i] - state[_LEVEL + i]
            state[_ORIGIN + i] = state[_LEVEL + i]
    for i in range(COUNT):
        state[TOTAL + i], state[_LAST_U + i], state[_LAST_V + i] = 0.0, 0.0, 1.0
    for j in range(fractions.size):
        for _ in range(_MOST_STEPS):
            _step(state, fractions[j])
            if fractions[j] == 1.0:  # The right anchor, whose logit is known.
                for i in range(COUNT):
                    state[_Z + i] = anchors[1, i]
            _evaluate(state)
            if _count_unsettled(state, fractions[j]) <= COUNT // 8:
                break
        _add_spacing(state, weights[j])
    for i in range(COUNT):
        state[TOTAL + i] += weights[fractions.size] * log(clip(state[_LAST_V + i], 1e-300, 1.0))


@vector_kernel
def _evaluate(state: Floats) -> None:
    """Fill in the probabilities, Q₀ and its derivatives at the present logits."""
    for i in range(COUNT):
        odds = exp(state[_Z + i])
        v = 1.0 / (1.0 + odds)
        state[_U + i], state[_V + i], state[_LOG_V + i] = odds * v, v, log(v)
    for i in range(COUNT):
        s, t, u, v = state[_S + i], state[_T + i], state[_U + i], state[_V + i]
        log_v = state[_LOG_V + i]
        u_power, u_excess = exp_and_expm1(s * (state[_Z + i] + log_v))
        v_power, v_excess = exp_and_expm1(t * log_v)
        u_slope, v_slope = u_power * v, v_power * u
        state[_LEVEL + i] = (u_excess * t - v_excess * s) / (s * t)
        state[_SLOPE + i] = u_slope + v_slope
        state[_BEND + i] = (u_slope * (s * v - u) + v_slope * (v - t * u)) / (u_slope + v_slope)


@vector_kernel
def _step(state: Floats, fraction: float) -> None:
    """Step by the h at which Q₀ + slope (exp(bend h) - 1) / bend, a model of Q₀, is on target."""
    for i in range(COUNT):
        shortfall = state[_ORIGIN + i] + fraction * state[_SPAN + i] - state[_LEVEL + i]
        bend = state[_BEND + i] if abs(state[_BEND + i]) > 1e-6 else 1e-6
        step = log(clip(1.0 + bend * shortfall / state[_SLOPE + i], 1e-3, 1e300)) / bend
        state[_Z + i] = clip(state[_Z + i] + step, -300.0, 300.0)


@vector_kernel
def _count_unsettled(state: Floats, fraction: float) -> int:
    """Put Newton's correction of each logit in the row _GAP, and count those that are long."""
    count = 0
    for i in range(COUNT):
        shortfall = state[_ORIGIN + i] + fraction * state[_SPAN + i] - state[_LEVEL + i]
        state[_GAP + i] = shortfall / state[_SLOPE + i]
        count += (abs(state[_GAP + i]) > _SETTLED) & (state[TOTAL + i] > -math.inf)
    return count


@vector_kernel
def _add_spacing(state: Floats, weight: float) -> None:
    """Add the weighted log of the probability between the last point and the present one."""
    for i in range(COUNT):
        gap, u, v = state[_GAP + i], state[_U + i], state[_V + i]
        # The change in u that the remaining correction would make, to second order.
        shift = u * v * gap * (1.0 + 0.5 * (v - u - state[_BEND + i]) * gap)
        # This form of the difference of two probabilities is accurate in both tails.
        spacing = (u + shift) * state[_LAST_V + i] - state[_LAST_U + i] * (v - shift)
        term = weight * log(clip(spacing, 1e-300, 1.0))
        state[TOTAL + i] += term if abs(gap) < _LOST else -math.inf
        state[_LAST_U + i], state[_LAST_V + i] = u + shift, v - shift

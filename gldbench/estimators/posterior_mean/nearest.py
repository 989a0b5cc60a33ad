"""The members of a family whose quantiles are nearest to given ones.

For given shapes, the best location and scale come from a few rounds of reweighted least squares.
That leaves a Gauss–Newton search over the shapes. Each end of the support may be confined to a
range: it is then one more point of the regression, which has no weight until it leaves that range.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape. A *box* has two rows:
the lowest and the highest values of the left shape s, the right shape t and the FPLD's skew. The
constants were chosen by trial.
"""

import itertools
import math
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.distributions.simd import clip, expm1
from gldbench.estimators.search_space.sample import Candidate
from gldbench.estimators.search_space.shapes import CODES, unit_form
from gldbench.search.gauss_newton import minimize_squares

# A starting shape for each kind of tail: a power law, a density that falls to 0 at its end, one
# that is cut off at a positive value, and one that may have a peak before the cut.
_STARTS = (-0.3, 0.3, 1.4, 4.5)
# The tolerances of the first descents and of the last, and how many starts get the last.
_ROUGHLY, _CLOSELY, _FINALISTS = 0.03, 1e-7, 4
# The rounds of reweighting.
_ROUNDS = 4
# How much more an end outside its range weighs than all the quantiles together.
_END_WEIGHT = 1e4
# The rows of the table, which has a column for each quantile and each end: log u and log(1 - u),
# the target, 1 / its standard error, and the weights of the two kinds of cost.
_LOG_U, _LOG_V, _QUANTILE, _PRECISION, _SQUARED, _ABSOLUTE = range(6)
# Rows to work in: Q at location 0 and scale 1, the regression's values and weights, and errors.
_UNIT, _TARGET, _WEIGHT, _SPARE = range(6, 10)

#: The family's code, the table of points, the range of each end, and the last form that was tried.
_Problem = tuple[int, Floats, Floats, Floats]


class Targets(NamedTuple):
    """Quantiles to come near, at the given logits of their probabilities.

    ``errors`` are their standard errors. Missing one by e of those costs ``squared * e² + absolute
    * (√(1 + e²) − 1)``, where the second term is a smoothed absolute error.
    """

    logits: Floats
    quantiles: Floats
    errors: Floats
    squared: Floats
    absolute: Floats
    #: The size of the sample that the errors are of.
    n: int


def nearest_members(
    targets: Targets, family: str, boxes: tuple[Floats, ...], ends: Floats
) -> list[Candidate]:
    """The lowest local minima of the cost. Each row of ``ends`` is the range of one end."""
    # The ends come last. At their logit, a shape of 1e-9 is within rounding of its end.
    logits = np.concatenate([targets.logits, [-1e11, 1e11]])
    table, form = np.zeros((_SPARE + 1, len(logits))), np.empty(5)
    table[:_QUANTILE] = -np.logaddexp(0, [-logits, logits])
    table[_QUANTILE:_UNIT, :-2] = (
        targets.quantiles,
        1 / targets.errors,
        targets.squared,
        targets.absolute,
    )
    table[_PRECISION, -2:] = math.sqrt(
        _END_WEIGHT * (targets.squared + targets.absolute) @ targets.errors**-2
    )
    problem = CODES[family], table, ends, form

    # A rough descent moves each start, and the best few go on from there.
    rough = []
    for start, box in (pair for each in boxes for pair in _starts(each.tobytes())):
        x = start.copy()
        cost, _ = _descend(problem, x, box, _ROUGHLY)
        rough.append((cost, x, box))
    found = []
    for _, x, box in sorted(rough, key=itemgetter(0))[:_FINALISTS]:
        cost, converged = _descend(problem, x, box, _CLOSELY)
        a, b, c, s, t = form.tolist()
        found.append(Candidate(cost, (a, b, c, s, t), converged))
    return found


@lru_cache(maxsize=32)
def _starts(box_as_bytes: bytes) -> list[tuple[Floats, Floats]]:
    """Starts in a box, each with that box. Both have asinh(2λ) in place of a shape."""
    box = np.frombuffer(box_as_bytes).reshape(2, 3).copy()
    starts = np.array(list(itertools.product(_STARTS, _STARTS, (-0.5, 0.5))))
    starts = np.unique(starts.clip(0.99 * box[0] + 0.01 * box[1], box[1]), axis=0)
    for rows in (box, starts):
        rows[:, :2] = np.arcsinh(2 * rows[:, :2])
    return [(start, box) for start in starts]


@kernel
def _descend(problem: _Problem, x: Floats, box: Floats, tolerance: float) -> tuple[float, bool]:
    """Move x to a local minimum, and leave its form in the problem's last array."""
    _, table, _, _ = problem
    spare = table[_SPARE]
    outcome = minimize_squares(_roots_of_costs, problem, spare.size, x, box, tolerance)
    _roots_of_costs(problem, x, spare)
    return outcome


@vector_kernel
def _roots_of_costs(problem: _Problem, x: Floats, errors: Floats) -> None:
    """Fill ``errors`` with the signed root of each point's cost, at the best location and scale.

    x holds asinh(2 s), asinh(2 t) and the skew.
    """
    family, table, ends, form = problem
    # The 1e-100 avoids a division by a shape of 0.
    s, t = 0.5 * math.sinh(x[0]) + 1e-100, 0.5 * math.sinh(x[1]) + 1e-100
    _, b, c, _, _ = unit_form(family, s, t, x[2])
    quantile, precision, unit = table[_QUANTILE], table[_PRECISION], table[_UNIT]
    squared, absolute = table[_SQUARED], table[_ABSOLUTE]
    target, weight, size = table[_TARGET], table[_WEIGHT], quantile.size - 2
    for i in range(size + 2):
        # The clipping keeps an end that is infinite at a size whose square cannot overflow.
        u_excess = expm1(clip(s * table[_LOG_U, i], -70.0, 70.0))
        v_excess = expm1(clip(t * table[_LOG_V, i], -70.0, 70.0))
        unit[i] = b / s * u_excess - c / t * v_excess
    for i in range(size + 2):
        target[i], weight[i], errors[i] = quantile[i], 0.0, 0.0
    for _ in range(_ROUNDS):
        for i in range(size):
            cost = squared[i] + 0.5 * absolute[i] / math.sqrt(1.0 + errors[i] * errors[i])
            weight[i] = cost * precision[i] * precision[i]
        location, scale = _regress(unit, target, weight)
        for i in range(size):
            errors[i] = (location + scale * unit[i] - quantile[i]) * precision[i]
        for i in range(size, size + 2):
            end = location + scale * unit[i]
            allowed = clip(end, ends[i - size, 0], ends[i - size, 1])
            errors[i] = (end - allowed) * precision[i]
            if end != allowed and weight[i] == 0.0:
                target[i], weight[i] = allowed, precision[i] * precision[i]
    for i in range(size):
        cost = squared[i] + absolute[i] / (1.0 + math.sqrt(1.0 + errors[i] * errors[i]))
        errors[i] = errors[i] * math.sqrt(cost) if scale > 0.0 else math.inf
    form[0], form[1], form[2], form[3], form[4] = location, scale * b, scale * c, s, t


@vector_kernel
def _regress(x: Floats, y: Floats, weight: Floats) -> tuple[float, float]:
    """The intercept and the slope of weighted least squares."""
    total = x_sum = y_sum = squares = products = 0.0
    for i in range(x.size):
        total, x_sum, y_sum = total + weight[i], x_sum + weight[i] * x[i], y_sum + weight[i] * y[i]
    x_mean, y_mean = x_sum / total, y_sum / total
    for i in range(x.size):
        deviation = x[i] - x_mean
        squares += weight[i] * deviation * deviation
        products += weight[i] * deviation * (y[i] - y_mean)
    return y_mean - x_mean * products / squares, products / squares

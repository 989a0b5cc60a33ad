"""The member of a family whose quantiles are nearest to given ones.

Location and scale are solved for by reweighted least squares, which leaves a search over the
shapes. The two ends of the support are two more points, which weigh nothing until they stray.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.distributions.simd import clip, exp_and_expm1
from gldbench.estimators.core.sample import Candidate
from gldbench.estimators.core.shapes import CODES, unit_form
from gldbench.search.gauss_newton import minimize_squares

# One start in each kind of tail: heavy, tapering, cut off while flat, and cut off after a peak.
_STARTS = (-0.3, 0.3, 1.4, 4.5)
_ROUGHLY, _CLOSELY, _FINALISTS = 0.03, 1e-7, 4
_ROUNDS = 4
# How much more an end that strays weighs than all the quantiles together.
_STIFFNESS = 1e4
# The rows of the table of points, and four to work in.
_LOG_U, _LOG_V, _QUANTILE, _PRECISION, _SQUARED, _ABSOLUTE = range(6)
_UNIT, _TARGET, _WEIGHT, _SPARE = range(6, 10)

#: The family's code, the table of points, the range of each end, and the last form that was tried.
_Task = tuple[int, Floats, Floats, Floats]


class Aim(NamedTuple):
    """Quantiles to come near, at the given logits.

    A miss of e standard errors costs ``squared * e² + absolute * (√(1 + e²) − 1)``.
    """

    logits: Floats
    quantiles: Floats
    errors: Floats
    squared: Floats
    absolute: Floats
    #: The size of the sample that the errors are of.
    n: int


def nearest_members(
    aim: Aim, family: str, boxes: tuple[Floats, ...], ends: Floats
) -> list[Candidate]:
    """The lowest local minima of the cost. Each row of ``ends`` is the range of one end."""
    # The ends come last. At their logit, a shape of 1e-9 is within rounding of its end.
    logits = np.concatenate([aim.logits, [-1e11, 1e11]])
    table, form = np.zeros((_SPARE + 1, len(logits))), np.empty(5)
    table[:_QUANTILE] = -np.logaddexp(0, [-logits, logits])
    table[_QUANTILE:_UNIT, :-2] = aim.quantiles, 1 / aim.errors, aim.squared, aim.absolute
    table[_PRECISION, -2:] = math.sqrt(_STIFFNESS * (aim.squared + aim.absolute) @ aim.errors**-2)
    task = CODES[family], table, ends, form

    starts = [(x.copy(), box) for limits in boxes for x, box in _starts(limits.tobytes())]
    # A rough descent moves each start, and the best few go on from there.
    starts.sort(key=lambda start: _descend(task, start[0], start[1], _ROUGHLY)[0])
    found = []
    for x, box in starts[:_FINALISTS]:
        cost, converged = _descend(task, x, box, _CLOSELY)
        a, b, c, s, t = form.tolist()
        found.append(Candidate(cost, (a, b, c, s, t), converged))
    return found


@lru_cache(maxsize=32)
def _starts(limits: bytes) -> list[tuple[Floats, Floats]]:
    """Starts in a box, each with that box. Both have asinh(2λ) in place of a shape."""
    box = np.frombuffer(limits).reshape(2, 3).copy()
    starts = np.array(list(itertools.product(_STARTS, _STARTS, (-0.5, 0.5))))
    starts = np.unique(starts.clip(0.99 * box[0] + 0.01 * box[1], box[1]), axis=0)
    for rows in (box, starts):
        rows[:, :2] = np.arcsinh(2 * rows[:, :2])
    return [(start, box) for start in starts]


@kernel
def _descend(task: _Task, x: Floats, box: Floats, tolerance: float) -> tuple[float, bool]:
    """Move x to a local minimum, and leave its form in the task."""
    spare = task[1][_SPARE]
    outcome = minimize_squares(_roots_of_costs, task, spare.size, x, box, tolerance)
    _roots_of_costs(task, x, spare)
    return outcome


@vector_kernel
def _roots_of_costs(task: _Task, x: Floats, errors: Floats) -> None:
    family, table, ends, form = task
    s, t = 0.5 * math.sinh(x[0]) + 1e-100, 0.5 * math.sinh(x[1]) + 1e-100  # 0 would divide.
    _, b, c, _, _ = unit_form(family, s, t, x[2])
    quantile, precision, unit = table[_QUANTILE], table[_PRECISION], table[_UNIT]
    squared, absolute = table[_SQUARED], table[_ABSOLUTE]
    target, weight, size = table[_TARGET], table[_WEIGHT], quantile.size - 2
    for i in range(size + 2):
        left = exp_and_expm1(clip(s * table[_LOG_U, i], -70.0, 70.0))[1]
        right = exp_and_expm1(clip(t * table[_LOG_V, i], -70.0, 70.0))[1]
        unit[i] = b / s * left - c / t * right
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

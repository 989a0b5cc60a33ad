"""Local searches in the anchored parameters, for any criterion."""

import math
from collections.abc import Callable

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import generic_kernel, kernel
from gldbench.distributions.quantile import Form, invert, log_probabilities, quantile_minus
from gldbench.estimators.anchored.model import (
    LEFT_LOGIT,
    RIGHT_LOGIT,
    Problem,
    S,
    differentiate,
    fitted_form,
    move,
    set_anchors,
)
from gldbench.estimators.anchored.terms import sum_scores
from gldbench.estimators.shapes import form_at, placed, skew_of, unit_form
from gldbench.search.trust_region import (
    BEST,
    TRIAL,
    accept,
    begin,
    improves,
    outcome,
    reject,
    searching,
    wants_matrix,
)

#: The columns of a table of candidates that follow the five of the form.
CRITERION, CONVERGED = 5, 6
#: The logit that stands for the edge of the support: a probability of 1.4e-11.
EDGE = 25.0
_QUARTILE = math.log(3.0)
#: An extreme beyond this many interquartile ranges from the median marks a heavy tail.
LIGHT_TAIL = 5.0


@generic_kernel
def descend(
    criterion: Callable[[Problem], float],
    scores: Callable[[Problem], None],
    problem: Problem,
    candidates: Floats,
    box: Floats,
    tolerance: float,
) -> None:
    """Take each row of ``candidates`` from its start to a local minimum of the criterion."""
    for row in range(candidates.shape[0]):
        form = form_at(candidates, row)
        value, converged = math.inf, False
        for _ in range(3):
            anchors = choose_anchors(problem, form)
            walk = _begin(problem, form, anchors, box, tolerance)
            trial = walk[TRIAL]
            while searching(walk):
                trial_value = criterion(problem) if move(problem, trial) else math.inf
                if improves(walk, trial_value):
                    differentiate(problem)
                    scores(problem)
                    sum_scores(problem, walk, wants_matrix(walk, trial_value))
                    accept(walk, trial_value)
                else:
                    reject(walk)
            if not outcome(walk)[0] < math.inf:
                break
            value, converged = outcome(walk)
            form = fitted_form(problem, walk[BEST], anchors[0], anchors[1])
            if converged and choose_anchors(problem, form) == anchors:
                break
        for j in range(5):
            candidates[row, j] = form[j]
        candidates[row, CRITERION], candidates[row, CONVERGED] = value, converged


@kernel
def choose_anchors(problem: Problem, form: Form) -> tuple[float, float]:
    smallest, lower, upper, largest = problem.anchors
    return (
        smallest if form[3] > 0.0 or smallest > -LIGHT_TAIL else lower,
        largest if form[4] > 0.0 or largest < LIGHT_TAIL else upper,
    )


@kernel
def parameters_of(problem: Problem, form: Form, anchors: tuple[float, float]) -> Floats:
    """The anchored parameters of a form. An anchor outside its support goes on the edge."""
    parameters = np.empty(5)
    for side in range(2):
        z = invert(form, anchors[side], _guess_at(problem, anchors[side]))
        parameters[side] = math.copysign(EDGE, z) if math.isinf(z) else z
    parameters[2], parameters[3], parameters[4] = form[3], form[4], skew_of(problem.family, form)
    return parameters


@kernel
def _begin(
    problem: Problem, form: Form, anchors: tuple[float, float], box: Floats, tolerance: float
) -> Floats:
    set_anchors(problem, anchors[0], anchors[1])
    start, low, high = parameters_of(problem, form, anchors), np.empty(5), np.empty(5)
    for j in range(3):
        low[S + j], high[S + j] = box[0, j], box[1, j]
    for side in (LEFT_LOGIT, RIGHT_LOGIT):
        low[side], high[side] = -EDGE, EDGE
        if problem.standardized:
            low[side] = high[side] = _QUARTILE if side == RIGHT_LOGIT else -_QUARTILE
    return begin(start, low, high, tolerance)


@kernel
def _guess_at(problem: Problem, value: float) -> float:
    """The guessed logit of the last point that is not above a value."""
    low, high = 0, problem.x.size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if problem.x[middle] <= value else (low, middle)
    return float(problem.guess[low])


@kernel
def candidates_from_shapes(problem: Problem, shapes: Floats, on_edge: bool) -> Floats:
    """A start for each row (s, t, skew), placed so that its anchors have their guessed logits.

    With ``on_edge``, the anchor of a shape above 1 is on the edge of the support instead.
    """
    candidates = np.zeros((shapes.shape[0], CONVERGED + 1))
    for row in range(shapes.shape[0]):
        unit = unit_form(problem.family, shapes[row, 0], shapes[row, 1], shapes[row, 2])
        left, right = choose_anchors(problem, unit)
        log_u, log_v = log_probabilities(
            -EDGE if on_edge and unit[3] > 1.0 else _guess_at(problem, left)
        )
        origin = quantile_minus(unit, log_u, log_v, 0.0)
        log_u, log_v = log_probabilities(
            EDGE if on_edge and unit[4] > 1.0 else _guess_at(problem, right)
        )
        scale = (right - left) / quantile_minus(unit, log_u, log_v, origin)
        form = placed(unit, left - scale * origin, scale)
        for j in range(5):
            candidates[row, j] = form[j]
    return candidates


@kernel
def shortlist(candidates: Floats, margin: float, resolution: float) -> Floats:
    """The distinct candidates within a margin of the best, best first.

    Two are the same if their values are within ``resolution`` and their shapes are close.
    """
    kept, count = np.empty_like(candidates), 0
    values = candidates[:, CRITERION].copy()
    for _ in range(values.size):
        row = 0
        for other in range(values.size):
            row = other if values[other] < values[row] else row
        if count and not values[row] < kept[0, CRITERION] + margin:
            break
        fresh = True
        for other in range(count):
            apart = abs(candidates[row, 3] - kept[other, 3]) + abs(
                candidates[row, 4] - kept[other, 4]
            )
            fresh &= apart > 0.2 or values[row] - kept[other, CRITERION] > resolution
        if fresh:
            for j in range(candidates.shape[1]):
                kept[count, j] = candidates[row, j]
            count += 1
        values[row] = math.inf
    return kept[:count]

"""Local searches for a Python function of a few variables that is slow and has no derivatives.

`quasi_newton` suits a smooth function and takes few calls. `is_smooth` tells whether that was
enough, and `rotating_simplex` handles corners and steps. The constants were chosen by trial;
``benchmarks/plain_criteria.py`` measures the calls made and the optima reached.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.search import trust_region as tr
from gldbench.search.restarts import Minimum, restarted
from gldbench.search.simplex import nelder_mead

# The steps of first and of second differences, as shares of each variable's size.
_FIRST_STEP, _SECOND_STEP = 1e-5, 1e-3
# A descent is abandoned if it could not beat the best so far even by gaining this many times what
# the gradient predicts for its next step.
_GAIN_ALLOWANCE = 4.0
# The trust region's tolerances are relative for values below 1 and absolute above. Adding this to
# every value makes them absolute, whatever the function's own level.
_OFFSET = 1e6
# A descent ends once its refused steps outnumber its kept ones by this many.
_MOST_REFUSALS = 8
# A safety limit on the runs of a simplex search.
_MOST_RESTARTS = 12


class BoundedFunction(NamedTuple):
    """A function, which may be infinite, with the lowest and highest value of each variable."""

    function: Callable[[Floats], float]
    low: Floats
    high: Floats
    #: For each variable, a distance that counts as large. Steps are fractions of it.
    sizes: Floats


def quasi_newton(problem: BoundedFunction, start: Minimum, unit: float, to_beat: float) -> Minimum:
    """A descent on finite differences, to about 1e-4 of a ``unit`` of the function.

    ``unit`` is a change in the function that is just large enough to matter. The descent stops
    early if it is unlikely to come within one unit of ``to_beat``, the best value found elsewhere.
    """
    size, state = len(start.x), tr.begin(start.x, problem.low, problem.high, 1e-4)
    trial, best = state[tr.TRIAL, :size], state[tr.BEST, :size]
    end, value, refusals = start, start.value, 0
    while refusals < _MOST_REFUSALS:
        level = _OFFSET + (value - start.value) / unit
        if tr.improves(state, level):
            end = Minimum(value, trial.copy(), False)
            gradient = _gradient(problem, end)
            state[tr.NEW_GRADIENT, :size] = gradient / unit
            if tr.wants_matrix(state, level):
                matrix = _positive_hessian(problem, end, gradient)
                state[tr.NEW_MATRIX : tr.NEW_MATRIX + size, :size] = matrix / unit
            tr.accept(state, level)
            step, refusals = trial - best, max(refusals - 1, 0)
            # A step that the radius has cut short says little of what is left to gain.
            is_whole_step = np.abs(step).max() < 0.98 * tr.FIRST_RADIUS
            if is_whole_step and value + _GAIN_ALLOWANCE * (gradient @ step) - unit > to_beat:
                return end._replace(converged=True)
        else:
            tr.reject(state)
            refusals += 1
        if not tr.searching(state):
            break
        value = problem.function(trial)
    # Steps that are refused again and again have met a corner, or the end of the function's domain.
    return end._replace(converged=tr.has_converged(state) or refusals == _MOST_REFUSALS)


def curvature_along(problem: BoundedFunction, start: Minimum, step: Floats) -> float:
    """The second difference over a step, which is reversed where it would pass an upper bound."""
    value, x, _ = start
    step = np.where(x + 2 * step > problem.high, -step, step)
    return value - 2 * problem.function(x + step) + problem.function(x + 2 * step)


def is_smooth(problem: BoundedFunction, end: Minimum) -> bool:
    """Whether the function is a parabola through a minimum, rather than a corner or a step.

    A parabola has the same curvature over a step and over a tenth of it, here to within 25%.
    """
    # The sines only give a direction that lies along no axis or diagonal.
    step = 2e-3 * problem.sizes * np.sin(np.arange(1, len(end.x) + 1))
    step[(end.x - np.abs(step) < problem.low) | (end.x + np.abs(step) > problem.high)] = 0.0
    wide, narrow = (
        (problem.function(end.x + k * step) + problem.function(end.x - k * step) - 2 * end.value)
        / k**2
        for k in (1.0, 0.1)
    )
    return 0.8 * wide < narrow < 1.25 * wide


def rotating_simplex(
    problem: BoundedFunction, end: Minimum, axes: Floats, tolerance: float, patience: int
) -> Minimum:
    """Nelder–Mead, restarted until ``patience`` runs in a row gain under 3 times ``tolerance``.

    The columns of ``axes`` are steps that each change the function about as much. Each run's first
    simplex is a new rotation of them, so that it does not stall on the same ridge as the last. The
    rotations come from a fixed seed, so the result depends on the function alone.
    """
    size, rotations = len(end.x), np.random.default_rng(0)
    uncompiled = nelder_mead.py_func  # type: ignore[attr-defined]

    def at(_: None, x: Floats) -> float:
        inside = np.minimum(np.maximum(x, problem.low), problem.high)
        # Beyond a bound the value rises gently, so that the simplex can slide along the bound.
        return problem.function(inside) + tolerance * float(np.abs(x - inside).sum())

    def search(x: Floats) -> Minimum:
        steps = axes @ np.linalg.qr(rotations.normal(size=(size, size)))[0]
        vertices = np.vstack([x, x + steps.T])
        value, converged = uncompiled(at, None, vertices, 0.0, tolerance, 200 * size)
        return Minimum(
            float(value), np.clip(vertices[0], problem.low, problem.high), bool(converged)
        )

    best, _ = restarted(
        search,
        end.x,
        value=end.value,
        most_runs=_MOST_RESTARTS,
        least_gain=3 * tolerance,
        patience=patience,
    )
    return best


def _differences(
    problem: BoundedFunction, end: Minimum, share: float, j: int
) -> tuple[float, float]:
    """A step along one axis to where the function is finite, and the change that it makes."""
    step = share * problem.sizes.item(j)
    for attempt in (step, -step, 0.01 * step, -0.01 * step):
        x = end.x.copy()
        x[j] += attempt
        if problem.low[j] <= x[j] <= problem.high[j] and (value := problem.function(x)) < math.inf:
            return attempt, value - end.value
    return step, 0.0


def _gradient(problem: BoundedFunction, end: Minimum) -> Floats:
    steps, changes = zip(
        *(_differences(problem, end, _FIRST_STEP, j) for j in range(len(end.x))), strict=True
    )
    return np.divide(changes, steps)


def _positive_hessian(problem: BoundedFunction, end: Minimum, gradient: Floats) -> Floats:
    """The second derivatives, with every direction made to curve upwards."""
    # A variable that the gradient presses against its bound will stay there, and needs no calls.
    on_bound = np.where(gradient > 0, end.x <= problem.low, end.x >= problem.high)
    free = np.flatnonzero(~on_bound).tolist()
    hessian, moves = np.diag(np.abs(gradient) / problem.sizes), {}
    for j in free:
        step, change = moves[j] = _differences(problem, end, _SECOND_STEP, j)
        # The gradient is itself a difference, and holds a little of the curvature.
        hessian[j, j] = 2 * (change / step - gradient[j]) / (step - _FIRST_STEP * problem.sizes[j])
    for j, k in itertools.combinations(free, 2):
        x = end.x.copy()
        x[j], x[k] = x[j] + moves[j][0], x[k] + moves[k][0]
        mixed = problem.function(x) - end.value - moves[j][1] - moves[k][1]
        hessian[j, k] = hessian[k, j] = mixed / (moves[j][0] * moves[k][0])
    values, vectors = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0.0))
    positive: Floats = (vectors * np.abs(values)) @ vectors.T
    return positive

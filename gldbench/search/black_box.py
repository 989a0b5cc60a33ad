"""Local searches for a Python function of a few variables, whose every call is dear."""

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
# A descent is taken to gain at most this many times what its next step promises.
_HOPE = 4.0
# Values reach the trust region as this plus a number of units, so its tolerances are in units.
_OFFSET = 1e6
_MOST_REFUSALS, _MOST_ROUNDS = 8, 12


class Task(NamedTuple):
    """A function, which may be infinite, in a box."""

    function: Callable[[Floats], float]
    low: Floats
    high: Floats
    #: For each variable, the distance over which the function changes its character.
    sizes: Floats


def quasi_newton(task: Task, start: Minimum, unit: float, rival: float) -> Minimum:
    """A descent on finite differences, to about 1e-4 of a ``unit`` of the function.

    It stops early if it has no hope of coming below ``rival``.
    """
    size, walk = len(start.x), tr.begin(start.x, task.low, task.high, 1e-4)
    trial, best = walk[tr.TRIAL, :size], walk[tr.BEST, :size]
    end, value, refusals = start, start.value, 0
    while refusals < _MOST_REFUSALS:
        level = _OFFSET + (value - start.value) / unit
        if tr.improves(walk, level):
            end = Minimum(value, trial.copy(), False)
            gradient = _gradient(task, end)
            walk[tr.NEW_GRADIENT, :size] = gradient / unit
            if tr.wants_matrix(walk, level):
                matrix = _positive_hessian(task, end, gradient)
                walk[tr.NEW_MATRIX : tr.NEW_MATRIX + size, :size] = matrix / unit
            tr.accept(walk, level)
            step, refusals = trial - best, max(refusals - 1, 0)
            if value + _HOPE * (gradient @ step) - unit > rival and np.abs(step).max() < 0.49:
                return end._replace(converged=True)
        else:
            tr.reject(walk)
            refusals += 1
        if not tr.searching(walk):
            break
        value = task.function(trial)
    # Steps that are refused again and again have met a corner, or the end of the function's domain.
    return end._replace(converged=tr.outcome(walk)[1] or refusals == _MOST_REFUSALS)


def curvature_along(task: Task, start: Minimum, step: Floats) -> float:
    """The second difference over a step, which is turned away from the walls of the box."""
    value, x, _ = start
    step = np.where(x + 2 * step > task.high, -step, step)
    return value - 2 * task.function(x + step) + task.function(x + 2 * step)


def is_smooth(task: Task, end: Minimum) -> bool:
    """Whether the function is a parabola through a minimum, rather than a corner or a step."""
    step = 2e-3 * task.sizes * np.sin(np.arange(1, len(end.x) + 1))
    step[(end.x - np.abs(step) < task.low) | (end.x + np.abs(step) > task.high)] = 0.0
    wide, narrow = (
        (task.function(end.x + k * step) + task.function(end.x - k * step) - 2 * end.value) / k**2
        for k in (1.0, 0.1)
    )
    return 0.8 * wide < narrow < 1.25 * wide


def restarted_simplex(
    task: Task, end: Minimum, axes: Floats, tolerance: float, patience: int
) -> Minimum:
    """Nelder–Mead, begun afresh at its own end until ``patience`` rounds in a row gain nothing.

    The columns of ``axes`` are steps that each change the function about as much. Every round
    turns them another way, so that it does not stall on the same ridge.
    """
    size, turns = len(end.x), np.random.default_rng(0)
    uncompiled = nelder_mead.py_func  # type: ignore[attr-defined]

    def at(_: None, x: Floats) -> float:
        inside = np.minimum(np.maximum(x, task.low), task.high)
        # Beyond a bound the value rises gently, so that the simplex can slide along the bound.
        return task.function(inside) + tolerance * float(np.abs(x - inside).sum())

    def search(x: Floats) -> Minimum:
        steps = axes @ np.linalg.qr(turns.normal(size=(size, size)))[0]
        vertices = np.vstack([x, x + steps.T])
        value, converged = uncompiled(at, None, vertices, 0.0, tolerance, 200 * size)
        return Minimum(float(value), np.clip(vertices[0], task.low, task.high), bool(converged))

    return restarted(
        search,
        end.x,
        value=end.value,
        most_runs=_MOST_ROUNDS,
        least_gain=3 * tolerance,
        patience=patience,
    )[0]


def _differences(task: Task, end: Minimum, share: float, j: int) -> tuple[float, float]:
    """A step along one axis to where the function is finite, and the change that it makes."""
    step = share * task.sizes.item(j)
    for attempt in (step, -step, 0.01 * step, -0.01 * step):
        x = end.x.copy()
        x[j] += attempt
        if task.low[j] <= x[j] <= task.high[j] and (value := task.function(x)) < math.inf:
            return attempt, value - end.value
    return step, 0.0


def _gradient(task: Task, end: Minimum) -> Floats:
    steps, changes = zip(
        *(_differences(task, end, _FIRST_STEP, j) for j in range(len(end.x))), strict=True
    )
    return np.divide(changes, steps)


def _positive_hessian(task: Task, end: Minimum, gradient: Floats) -> Floats:
    """The second derivatives, with every direction made to curve upwards."""
    pressed = np.where(gradient > 0, end.x <= task.low, end.x >= task.high)
    free = np.flatnonzero(~pressed).tolist()
    hessian, moves = np.diag(np.abs(gradient) / task.sizes), {}
    for j in free:
        step, change = moves[j] = _differences(task, end, _SECOND_STEP, j)
        # The gradient is itself a difference, and holds a little of the curvature.
        hessian[j, j] = 2 * (change / step - gradient[j]) / (step - _FIRST_STEP * task.sizes[j])
    for j, k in itertools.combinations(free, 2):
        x = end.x.copy()
        x[j], x[k] = x[j] + moves[j][0], x[k] + moves[k][0]
        mixed = task.function(x) - end.value - moves[j][1] - moves[k][1]
        hessian[j, k] = hessian[k, j] = mixed / (moves[j][0] * moves[k][0])
    values, vectors = np.linalg.eigh(np.where(np.isfinite(hessian), hessian, 0.0))
    positive: Floats = (vectors * np.abs(values)) @ vectors.T
    return positive

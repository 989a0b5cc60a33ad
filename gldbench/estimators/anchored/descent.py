"""The local search for compiled criteria. It is compiled once, and calls each at its address."""

import math
from collections.abc import Callable
from functools import cache

import numba
import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.compiler.linking import address_of, caller
from gldbench.compiler.sums import dot
from gldbench.estimators.anchored.model import (
    EXACT,
    Model,
    S,
    differentiate,
    holds,
    move,
    new_model,
    parameter_count,
    set_anchors,
)
from gldbench.estimators.anchored.points import Terms
from gldbench.estimators.anchored.positions import CONVERGED, EDGE, LEFT, RIGHT, VALUE
from gldbench.estimators.anchored.quantities import Quantity, Sum
from gldbench.search.trust_region import (
    BEST,
    NEW_GRADIENT,
    NEW_MATRIX,
    TRIAL,
    accept,
    improves,
    outcome,
    reject,
    restart,
    searching,
    set_variable,
    wants_matrix,
)

#: ``loss(fitted, target)`` gives one term of a criterion, and its first and second derivatives.
Loss = Callable[[float, float], tuple[float, float, float]]
#: The criterion's value; or, if the last argument is true, its terms' derivatives.
Total = Callable[[Model, Sum, bool], float]

# This last step of the inversion leaves an error near 1e-5, which a rough search does not feel.
_ROUGH = 0.03
# A descent has joined another when their parameters differ by this share in all.
_NEAR = 0.35


def sum_over(quantity: Quantity) -> Callable[[Loss], Total]:
    """Compile the weighted sum of ``loss(fitted, target)`` over the terms of a quantity.

    The loss returns its value, its slope in ``fitted``, and a curvature that is never negative.
    """
    values, derivatives = quantity

    def compile_sum(function: Loss) -> Total:
        loss = element_kernel(function)

        @vector_kernel
        def total(model: Model, terms: Sum, differentiating: bool) -> float:
            weight, target, _, fitted, _, slope, curvature = terms
            if differentiating:
                for i in range(weight.size):
                    _, first, second = loss(fitted[i], target[i])
                    slope[i], curvature[i] = weight[i] * first, weight[i] * second
                derivatives(model, terms)
                return 0.0
            values(model, terms)
            losses = slope  # It is free until the derivatives are wanted.
            for i in range(weight.size):
                losses[i] = loss(fitted[i], target[i])[0]
            return dot(weight, losses)

        return total

    return compile_sum


def new_sum(terms: Terms) -> Sum:
    room = np.empty((8, len(terms.weight)))
    return Sum(terms.weight, terms.target, terms.intervals, room[0], room[1:6], room[6], room[7])


_SIGNATURE = numba.float64(
    numba.typeof(new_model(0, np.zeros(2), np.zeros(2))),
    numba.typeof(new_sum(Terms(*np.zeros((4, 2))))),
    numba.boolean,
)
_call = caller(_SIGNATURE)


@cache
def address(total: Total) -> int:
    return address_of(total, _SIGNATURE)


@vector_kernel
def descend(
    criterion: int,
    model: Model,
    terms: Sum,
    walk: Floats,
    box: Floats,
    held: tuple[float, float],
    tolerance: float,
    hasty: bool,
    positions: Floats,
    first: int,
) -> None:
    """Take the rows of ``positions`` from ``first`` on to local minima whose support has ``held``.

    A descent ends when a step promises less than ``tolerance``. A ``hasty`` one inverts roughly,
    and gets an infinite value if it joins an earlier row.
    """
    count, trial = parameter_count(model.family), walk[TRIAL]
    for index in range(first, len(positions)):
        row = positions[index]
        set_anchors(model, row[LEFT], row[RIGHT])
        restart(walk, count, tolerance)
        for j in range(5):
            low, high = (box[0, j - S], box[1, j - S]) if j >= S else (-EDGE, EDGE)
            if j < S and (model.standardized or abs(row[j]) > EDGE):
                low = high = row[j]
            set_variable(walk, j, row[j], low, high)
        row[VALUE] = math.inf
        while searching(walk):
            value = math.inf
            if move(model, trial, _ROUGH if hasty else EXACT) and holds(model, held[0], held[1]):
                value = _call(criterion, (model, terms, False))
            if not improves(walk, value):
                reject(walk)
                continue
            row[VALUE] = value
            differentiate(model)
            _call(criterion, (model, terms, True))
            _chain(terms, count, walk, wants_matrix(walk, value))
            accept(walk, value)
            if hasty and _joins(positions, index, trial, value):
                row[VALUE] = math.inf
                break
        for j in range(5):
            row[j] = walk[BEST, j]
        row[CONVERGED] = outcome(walk)[1]


@vector_kernel
def _joins(positions: Floats, index: int, trial: Floats, value: float) -> bool:
    """Whether a descent is about to step into the minimum of an earlier one."""
    own = positions[index]
    for earlier in range(index):
        row = positions[earlier]
        if row[VALUE] <= value and row[LEFT] == own[LEFT] and row[RIGHT] == own[RIGHT]:
            apart = 0.0
            for j in range(5):
                apart += abs(trial[j] - row[j]) / (1.0 + abs(row[j])) * (1.0 if j >= S else 0.25)
            if apart < _NEAR:
                return True
    return False


@vector_kernel
def _chain(terms: Sum, count: int, walk: Floats, with_matrix: bool) -> None:
    """Hand the gradient, and the Gauss–Newton matrix if it is wanted, to the search."""
    _, _, _, _, derivatives, slope, curvature = terms
    for j in range(count):
        walk[NEW_GRADIENT, j] = dot(slope, derivatives[j])
    weighted = slope  # It is free from here on.
    for j in range(count if with_matrix else 0):
        row = derivatives[j]
        for i in range(weighted.size):
            weighted[i] = curvature[i] * row[i]
        for k in range(j + 1):
            walk[NEW_MATRIX + j, k] = dot(weighted, derivatives[k])

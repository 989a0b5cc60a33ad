"""One local descent of a compiled criterion, and the way to write such a criterion.

A criterion is a weighted sum Σ wᵢ g(fittedᵢ, targetᵢ). The fitted values are one quantity of the
trial distribution, such as its log density at each point. A method writes g and its derivatives as
a `Contribution`. The chain rule then gives the criterion's gradient, and the Gauss–Newton matrix of
a trust-region search.

The parameters are the logits of F at two anchor points, the two shapes and the FPLD's skew; see
``positions.py``. The descent calls a criterion through its address in memory, so that it is
compiled only once for all criteria.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numba
import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.compiler.linking import address_of, caller
from gldbench.compiler.sums import dot
from gldbench.distributions.batch import PRECISE_STEP
from gldbench.estimators.anchored.model import (
    Model,
    covers_both,
    differentiate,
    move,
    new_model,
    set_anchors,
)
from gldbench.estimators.anchored.parameters import MOST_PARAMETERS, S, parameter_count
from gldbench.estimators.anchored.points import Terms
from gldbench.estimators.anchored.positions import CONVERGED, EDGE, LEFT_ANCHOR, RIGHT_ANCHOR, VALUE
from gldbench.estimators.anchored.quantities import FittedQuantity, Sum
from gldbench.search.trust_region import (
    BEST,
    NEW_GRADIENT,
    NEW_MATRIX,
    TRIAL,
    accept,
    has_converged,
    improves,
    reject,
    restart,
    searching,
    set_variable,
    wants_matrix,
)


class Contribution(NamedTuple):
    """One term of a criterion, and its derivatives with respect to the fitted quantity."""

    value: float
    slope: float
    #: The second derivative, or a stand-in for it that is never negative. It only steers the
    #: search, and has no effect on where the minimum lies.
    curvature: float


TermFunction = Callable[[float, float], Contribution]
#: Returns the criterion's value. If the last argument is true it returns 0, and fills in the terms'
#: derivatives at the last trial. One function does both so that one address serves a criterion.
CompiledSum = Callable[[Model, Sum, bool], float]

# A quick descent stops inverting Q at a step this short. That leaves an error near 1e-5 in a logit,
# which is far below what its own tolerance can detect.
_ROUGH_STEP = 0.03
# A quick descent at x is taken to be heading for an earlier minimum m if Σ |xⱼ - mⱼ| / (1 + |mⱼ|)
# is below the first, with each logit's term multiplied by the second. Both were chosen by trial.
_NEAR, _LOGIT_WEIGHT = 0.35, 0.25


def sum_over(quantity: FittedQuantity) -> Callable[[TermFunction], CompiledSum]:
    """A decorator that turns ``term(fitted, target)`` into the compiled weighted sum of its values.

    ``quantity`` says what ``fitted`` is. The weights and the targets come from the sample.
    """
    values, derivatives = quantity

    def compile_sum(function: TermFunction) -> CompiledSum:
        term = element_kernel(function)

        @vector_kernel
        def total(model: Model, terms: Sum, differentiating: bool) -> float:
            weight, target, fitted = terms.weight, terms.target, terms.fitted
            if differentiating:
                slope, curvature = terms.slope, terms.curvature
                for i in range(weight.size):
                    _, first, second = term(fitted[i], target[i])
                    slope[i], curvature[i] = weight[i] * first, weight[i] * second
                derivatives(model, terms)
                return 0.0
            values(model, terms)
            term_values = terms.work
            for i in range(weight.size):
                term_values[i] = term(fitted[i], target[i]).value
            return dot(weight, term_values)

        return total

    return compile_sum


def new_sum(terms: Terms) -> Sum:
    """The terms, with room for their values and their derivatives."""
    count = len(terms.weight)
    fitted, derivatives = np.empty(count), np.empty((MOST_PARAMETERS, count))
    slope, curvature, work = np.empty(count), np.empty(count), np.empty(count)
    return Sum(
        terms.weight, terms.target, terms.intervals, fitted, derivatives, slope, curvature, work
    )


_SIGNATURE = numba.float64(
    numba.typeof(new_model(0, np.zeros(2), np.zeros(2))),
    numba.typeof(new_sum(Terms(*np.zeros((4, 2))))),
    numba.boolean,
)
_call = caller(_SIGNATURE)


@cache
def address(total: CompiledSum) -> int:
    return address_of(total, _SIGNATURE)


@vector_kernel
def descend(
    criterion: int,
    model: Model,
    terms: Sum,
    state: Floats,
    box: Floats,
    to_cover: tuple[float, float],
    tolerance: float,
    quick: bool,
    positions: Floats,
    first: int,
) -> None:
    """Move each row of ``positions``, from row ``first`` on, to a local minimum.

    ``criterion`` is an `address`, and ``state`` is room for the trust-region search. The rows of
    ``box`` bound the shapes and the skew, and the support must reach beyond both values of
    ``to_cover``. A descent ends when its next step would gain less than ``tolerance``. A ``quick``
    one inverts Q roughly, and is given up if it nears the minimum in an earlier row. A row that is
    given up, or where the criterion has no value, ends with an infinite value.
    """
    count, trial = parameter_count(model.family), state[TRIAL]
    last_step = _ROUGH_STEP if quick else PRECISE_STEP
    for index in range(first, len(positions)):
        row = positions[index]
        set_anchors(model, row[LEFT_ANCHOR], row[RIGHT_ANCHOR])
        restart(state, count, tolerance)
        for j in range(MOST_PARAMETERS):
            # The two logits come first, and then the box's columns from index S on.
            low, high = (box[0, j - S], box[1, j - S]) if j >= S else (-EDGE, EDGE)
            # A logit stays fixed if only the shapes are fitted. So does one beyond ±EDGE, which
            # holds that end of the support on a known limit.
            if j < S and (model.shapes_only or abs(row[j]) > EDGE):
                low = high = row[j]
            set_variable(state, j, row[j], low, high)
        row[VALUE] = math.inf
        while searching(state):
            value = math.inf
            if move(model, trial, last_step) and covers_both(model, to_cover[0], to_cover[1]):
                value = _call(criterion, (model, terms, False))
            if not improves(state, value):
                reject(state)
                continue
            row[VALUE] = value
            differentiate(model)
            _call(criterion, (model, terms, True))
            _set_derivatives(terms, count, state, wants_matrix(state, value))
            accept(state, value)
            if quick and _nears_earlier_minimum(positions, index, trial, value):
                row[VALUE] = math.inf
                break
        for j in range(MOST_PARAMETERS):
            row[j] = state[BEST, j]
        row[CONVERGED] = has_converged(state)


@vector_kernel
def _nears_earlier_minimum(positions: Floats, index: int, trial: Floats, value: float) -> bool:
    """Whether a trial is close to an earlier row that has the same anchors and is no worse."""
    own = positions[index]
    for earlier in range(index):
        row = positions[earlier]
        if (
            row[VALUE] <= value
            and row[LEFT_ANCHOR] == own[LEFT_ANCHOR]
            and row[RIGHT_ANCHOR] == own[RIGHT_ANCHOR]
        ):
            apart = 0.0
            for j in range(MOST_PARAMETERS):
                weight = 1.0 if j >= S else _LOGIT_WEIGHT
                apart += abs(trial[j] - row[j]) / (1.0 + abs(row[j])) * weight
            if apart < _NEAR:
                return True
    return False


@vector_kernel
def _set_derivatives(terms: Sum, count: int, state: Floats, with_matrix: bool) -> None:
    """Give the search the gradient Σ slope ∇fitted, and the matrix Σ curvature ∇fitted ∇fittedᵀ."""
    derivatives, curvature, weighted = terms.derivatives, terms.curvature, terms.work
    for j in range(count):
        state[NEW_GRADIENT, j] = dot(terms.slope, derivatives[j])
    for j in range(count if with_matrix else 0):
        row = derivatives[j]
        for i in range(weighted.size):
            weighted[i] = curvature[i] * row[i]
        for k in range(j + 1):
            state[NEW_MATRIX + j, k] = dot(weighted, derivatives[k])

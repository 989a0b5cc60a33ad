"""Nonlinear least squares within bounds, with a Jacobian by forward differences.

The steps are those of ``trust_region.py``, with the Gauss–Newton matrix 2 JᵀJ. At an upper bound,
the differences evaluate the residuals a tiny step beyond it, so they must exist there.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import generic_kernel, vector_kernel
from gldbench.compiler.sums import dot
from gldbench.search.trust_region import (
    BEST,
    NEW_GRADIENT,
    NEW_MATRIX,
    TRIAL,
    accept,
    begin,
    best_value,
    has_converged,
    improves,
    reject,
    searching,
)

Data = TypeVar("Data")

# The usual size for variables near 1: a little above the square root of the machine's precision.
_DIFFERENCE_STEP = 1e-7
# A trial is taken to be heading for a known minimum if no variable differs from that minimum's by
# more than this share. Chosen by trial.
_NEAR = 0.02
# Below this sum of squares the trust region would take no further step, so the Jacobian is spared.
_NOTHING_LEFT = 1e-23


@generic_kernel
def minimize_squares(
    residuals: Callable[[Data, Floats, Floats], object],
    data: Data,
    count: int,
    x: Floats,
    box: Floats,
    tolerance: float = 1e-10,
    known: Floats | None = None,
) -> tuple[float, bool]:
    """Move x to a minimum of the sum of squares of the residuals.

    ``residuals(data, x, out)`` writes ``count`` of them into ``out``. The rows of ``box`` are x's
    lower and upper bounds. Returns the sum, and whether the search converged. Each row of ``known``
    is a minimum that was found before: a search that comes near one stops, and returns an infinite
    sum.
    """
    size = x.size
    # A row of residuals for a step in each variable, and last the residuals at x itself.
    rows = np.zeros((size + 1, count))
    state = begin(x, box[0], box[1], tolerance)
    while searching(state):
        for j in range(size):
            x[j] = state[TRIAL, j]
        if known is not None and _is_known(x, known):
            return math.inf, False
        residuals(data, x, rows[size])
        value = dot(rows[size], rows[size])
        if value < _NOTHING_LEFT:
            return value, True
        if improves(state, value):
            for j in range(size):
                if box[0, j] < box[1, j]:
                    x[j] += _DIFFERENCE_STEP
                    residuals(data, x, rows[j])
                    x[j] = state[TRIAL, j]
            _normal_equations(rows, box, state)
            accept(state, value)
        else:
            reject(state)
    for j in range(size):
        x[j] = state[BEST, j]
    return best_value(state), has_converged(state)


@vector_kernel
def _is_known(x: Floats, known: Floats) -> bool:
    for i in range(known.shape[0]):
        near = True
        for j in range(x.size):
            near &= abs(x[j] - known[i, j]) <= _NEAR * abs(known[i, j])
        if near:
            return True
    return False


@vector_kernel
def _normal_equations(rows: Floats, box: Floats, state: Floats) -> None:
    """Turn the stepped residuals into the Jacobian J, and give the search 2 Jᵀr and 2 JᵀJ."""
    residual = rows[-1]
    for j in range(rows.shape[0] - 1):
        if box[0, j] < box[1, j]:
            row = rows[j]
            for i in range(row.size):
                row[i] = (row[i] - residual[i]) / _DIFFERENCE_STEP
            state[NEW_GRADIENT, j] = 2.0 * dot(row, residual)
            for k in range(j + 1):
                state[NEW_MATRIX + j, k] = 2.0 * dot(row, rows[k])

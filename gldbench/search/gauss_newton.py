"""Nonlinear least squares in a box, with a Jacobian by forward differences."""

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
    improves,
    outcome,
    reject,
    searching,
)

Data = TypeVar("Data")

_DIFFERENCE = 1e-7
# A trial has reached a minimum if no variable differs by more than this share.
_NEAR = 0.02
# Below this sum of squares, no step would be taken.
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
    """Move x to a minimum of the sum of squares of ``residuals(data, x, out)``.

    ``count`` is the number of residuals, and the rows of ``box`` are x's lower and upper limits.
    Returns the sum, and whether the search converged. The sum is infinite if it runs into a
    minimum that is ``known``: each row is an x.
    """
    size = x.size
    rows = np.zeros((size + 1, count))
    walk = begin(x, box[0], box[1], tolerance)
    while searching(walk):
        for j in range(size):
            x[j] = walk[TRIAL, j]
        if known is not None and _is_known(x, known):
            return math.inf, False
        residuals(data, x, rows[size])
        value = dot(rows[size], rows[size])
        if value < _NOTHING_LEFT:
            return value, True
        if improves(walk, value):
            for j in range(size):
                if box[0, j] < box[1, j]:
                    x[j] += _DIFFERENCE
                    residuals(data, x, rows[j])
                    x[j] = walk[TRIAL, j]
            _normal_equations(rows, box, walk)
            accept(walk, value)
        else:
            reject(walk)
    for j in range(size):
        x[j] = walk[BEST, j]
    return outcome(walk)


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
def _normal_equations(rows: Floats, box: Floats, walk: Floats) -> None:
    residual = rows[-1]
    for j in range(rows.shape[0] - 1):
        if box[0, j] < box[1, j]:
            row = rows[j]
            for i in range(row.size):
                row[i] = (row[i] - residual[i]) / _DIFFERENCE
            walk[NEW_GRADIENT, j] = 2.0 * dot(row, residual)
            for k in range(j + 1):
                walk[NEW_MATRIX + j, k] = 2.0 * dot(row, rows[k])

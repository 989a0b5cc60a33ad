"""The downhill simplex method of Nelder and Mead (1965), for compiled functions.

It needs no derivatives, and so serves criteria that have corners. The coefficients are the standard
ones: reflect by 1, expand by 2, contract and shrink by ½. ``restarts.py`` has the search for Python
functions, and the rule for restarting either.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import generic_kernel, kernel, vector_kernel

Data = TypeVar("Data")


@kernel
def simplex_around(x: Floats, step: float, high: Floats) -> Floats:
    """A first simplex: x, and a step from it along each axis, backwards if ``high`` is near."""
    vertices = np.empty((x.size + 1, x.size))
    for i in range(x.size + 1):
        for j in range(x.size):
            vertices[i, j] = x[j]
    for j in range(x.size):
        vertices[j + 1, j] += step if x[j] + step < high[j] else -step
    return vertices


@generic_kernel
def nelder_mead(
    function: Callable[[Data, Floats], float],
    data: Data,
    vertices: Floats,
    relative: float,
    absolute: float,
    budget: int,
) -> tuple[float, bool]:
    """Minimise ``function(data, x)``, which may be infinite, and leave the best vertex first.

    It converges when the vertices' values span at most ``relative * |best| + absolute``, and gives
    up after ``budget`` steps. Returns the best value, and whether it converged.
    """
    last = vertices.shape[1]
    values, reflected, trial = np.empty(last + 1), np.empty(last), np.empty(last)
    shrunk, converged = True, False
    for _ in range(budget):
        if shrunk:
            for i in range(last + 1):
                values[i] = function(data, vertices[i])
        sort_rows(vertices, values)
        converged = values[last] - values[0] <= relative * abs(values[0]) + absolute
        if converged or math.isinf(values[0]):
            break
        shrunk = False
        _move_worst(vertices, 1.0, reflected)
        value = function(data, reflected)
        if values[0] <= value < values[last - 1]:
            _replace_worst(vertices, values, reflected, value)
            continue
        if value < values[0]:
            factor = 2.0  # Expand beyond the reflected point.
        elif value < values[last]:
            factor = 0.5  # Contract on the reflected side.
        else:
            factor = -0.5  # Contract on the worst vertex's side.
        _move_worst(vertices, factor, trial)
        trial_value = function(data, trial)
        if trial_value < values[last] and not value < trial_value:
            _replace_worst(vertices, values, trial, trial_value)
        elif value < values[0]:
            _replace_worst(vertices, values, reflected, value)
        else:
            _shrink(vertices)
            shrunk = True
    if not shrunk:
        sort_rows(vertices, values)
    return values[0], converged


@vector_kernel
def sort_rows(vertices: Floats, values: Floats) -> None:
    """Sort the values, NaN last, and the rows with them. Quick when they are nearly in order."""
    for start in range(values.size):
        if math.isnan(values[start]):
            values[start] = math.inf
        i = start
        while i > 0 and values[i] < values[i - 1]:
            values[i], values[i - 1] = values[i - 1], values[i]
            for j in range(vertices.shape[1]):
                vertices[i, j], vertices[i - 1, j] = vertices[i - 1, j], vertices[i, j]
            i -= 1


@vector_kernel
def _move_worst(vertices: Floats, factor: float, out: Floats) -> None:
    """The point ``factor`` of the way past the others' centroid, seen from the worst vertex."""
    for j in range(out.size):
        centroid = 0.0
        for i in range(out.size):
            centroid += vertices[i, j] / out.size
        out[j] = centroid + factor * (centroid - vertices[out.size, j])


@vector_kernel
def _replace_worst(vertices: Floats, values: Floats, point: Floats, value: float) -> None:
    values[point.size] = value
    for j in range(point.size):
        vertices[point.size, j] = point[j]


@vector_kernel
def _shrink(vertices: Floats) -> None:
    for i in range(1, vertices.shape[0]):
        for j in range(vertices.shape[1]):
            vertices[i, j] = 0.5 * (vertices[0, j] + vertices[i, j])

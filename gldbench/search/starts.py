"""Where searches start: quasi-random points, and the local minima of a function on a grid."""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import generic_kernel, kernel

Data = TypeVar("Data")

_PRIMES = (2, 3, 5, 7, 11, 13)


@cache
def halton(count: int, dimensions: int) -> Floats:
    """The first Halton points inside the unit cube. scipy's take half a second to import."""
    points = np.zeros((count, dimensions))
    for column, base in enumerate(_PRIMES[:dimensions]):
        rest, place = np.arange(1, count + 1), 1.0
        while rest.any():
            rest, digit = np.divmod(rest, base)
            place /= base
            points[:, column] += digit * place
    return points


@generic_kernel
def tabulate(
    function: Callable[[Data, Floats], float], data: Data, rows: Floats, columns: Floats
) -> Floats:
    """``function(data, (row, column))`` on a grid.

    Alternate rows are visited backwards. Each node is then next to the last, which helps a function
    that starts from its last solution.
    """
    values, point = np.empty((rows.size, columns.size)), np.empty(2)
    for i in range(rows.size):
        for step in range(columns.size):
            j = columns.size - 1 - step if i % 2 else step
            point[0], point[1] = rows[i], columns[j]
            values[i, j] = function(data, point)
    return values


@kernel
def basins(values: Floats, most: int) -> Integers:
    """The flat indices of at most so many nodes that are lower than their neighbours, best first.

    Diagonal neighbours do not count, so a narrow diagonal valley yields several nodes.
    """
    rows, columns = values.shape
    found, heights = np.empty(most + 1, dtype=np.int64), np.empty(most + 1)
    count = 0
    for i in range(rows):
        for j in range(columns):
            value = values[i, j]
            # Strict on one side only, so that a flat stretch gives one node.
            if (
                not value < math.inf
                or (i > 0 and values[i - 1, j] <= value)
                or (j > 0 and values[i, j - 1] <= value)
                or (i + 1 < rows and values[i + 1, j] < value)
                or (j + 1 < columns and values[i, j + 1] < value)
            ):
                continue
            # Insert the node into the sorted list, whose extra last place takes what drops out.
            place = count
            while place > 0 and heights[place - 1] > value:
                found[place], heights[place] = found[place - 1], heights[place - 1]
                place -= 1
            found[place], heights[place] = i * columns + j, value
            count = min(count + 1, most)
    return found[:count]

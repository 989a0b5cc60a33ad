"""Lakhany and Mausser's starts: triangles of shapes, placed by Sobol points in weighted regions."""

from functools import cache, reduce
from operator import xor

import numpy as np

from gldbench._arrays import Floats

# Joe and Kuo's first direction numbers, and the lags of the recurrence that gives the others.
_DIRECTIONS = (((), ()), ((1,), (1,)), ((1, 3), (1, 2)), ((1, 3, 1), (2, 3)))


def sobol_triangles(regions: Floats, count: int, rng: np.random.Generator) -> Floats:
    """First simplexes: equilateral triangles whose centre, size and angle are a Sobol point.

    A row of ``regions`` is (λ3 low, λ3 high, λ4 low, λ4 high, weight). Each triangle's region is
    drawn by weight, and its radius is 2% to 20% of that region's shorter side.
    """
    points, shares = sobol(count), np.cumsum(regions[:, 4]) / regions[:, 4].sum()
    chosen = regions[np.searchsorted(shares[:-1], rng.random(count))]
    low, sides = chosen[:, [0, 2]], chosen[:, [1, 3]] - chosen[:, [0, 2]]
    radius = (0.02 + 0.18 * points[:, 2]) * sides.min(axis=1)
    angles = 2 * np.pi * (points[:, 3:] + np.arange(3)) / 3
    corners = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    triangles: Floats = (low + points[:, :2] * sides)[:, None] + radius[:, None, None] * corners
    return np.ascontiguousarray(triangles)


@cache
def sobol(count: int) -> Floats:
    """The first Sobol points in four dimensions, after the origin. scipy's are slow to import."""
    index = np.arange(1, count + 1)
    gray, bits = index ^ (index >> 1), count.bit_length()
    points = np.zeros((count, 4), dtype=np.int64)
    for column, (first, lags) in enumerate(_DIRECTIONS):
        m = list(first) or [1] * bits
        while len(m) < bits:
            m.append(reduce(xor, [m[-lag] << lag for lag in lags], m[-len(first)]))
        for bit in range(bits):
            points[:, column] ^= (gray >> bit & 1) * (m[bit] << (bits - 1 - bit))
    return points / 2.0**bits

"""Lakhany and Mausser's starts: triangles of shapes, placed by Sobol points in weighted regions."""

from functools import cache

import numpy as np

from gldbench._arrays import Floats


def sobol_triangles(regions: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Equilateral triangles whose centre, size and turn are the four Sobol coordinates."""
    points, shares = _sobol(count), np.cumsum(regions[:, 4]) / regions[:, 4].sum()
    chosen = regions[np.searchsorted(shares[:-1], rng.random(count))]
    low, sides = chosen[:, [0, 2]], chosen[:, [1, 3]] - chosen[:, [0, 2]]
    radius = (0.02 + 0.18 * points[:, 2]) * sides.min(axis=1)
    angles = 2 * np.pi * (points[:, 3:] + np.arange(3)) / 3
    corners = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    triangles: Floats = (low + points[:, :2] * sides)[:, None] + radius[:, None, None] * corners
    return np.ascontiguousarray(triangles)


@cache
def _sobol(count: int) -> Floats:
    from scipy.stats import qmc

    # The sequence starts at the origin, a corner of the region, so that point is skipped.
    return np.array(qmc.Sobol(4, scramble=False).random_base2(count.bit_length())[1 : count + 1])

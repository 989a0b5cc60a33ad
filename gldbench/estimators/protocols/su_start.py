"""Su's start: the best match, among quasi-random shapes, whose support covers the data.

FMKL and FPLD match moments over [-0.25, 1.5]². RS matches percentiles over [-1.5, 1.5]².

Su, S. (2005). Journal of Modern Applied Statistical Methods 4, 408–424, steps 1 and 2.
"""

import math
from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.quantile import Form, support
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS, sample_moments
from gldbench.estimators.matching.quantile_ratios import percentile_ratios, sample_statistics
from gldbench.estimators.matching.ratios import aligned
from gldbench.estimators.shapes import CODES, unit_form
from gldbench.search.starts import halton

_POINTS = 4096
_PERCENTILES = percentile_ratios(0.1)


def covering_start(z: Floats, family: str) -> Form:
    target = (
        sample_statistics(_PERCENTILES, z, weibull=True) if family == "rs" else sample_moments(z)
    )
    return _best_covering(CODES[family], *_table(family == "rs"), target, z[0], z[-1])


@cache
def _table(is_rs: bool) -> tuple[Floats, Floats]:
    low = -1.5 if is_rs else MOMENT_FLOORS[0]
    shapes = np.column_stack([low + (1.5 - low) * halton(_POINTS, 2), np.zeros(_POINTS)])
    if is_rs:
        shapes = shapes[shapes[:, 0] * shapes[:, 1] > 0]
        return shapes, _PERCENTILES.tabulate("rs", shapes, 4)
    return shapes, MOMENTS.tabulate("fmkl", shapes, 4)


@kernel
def _best_covering(
    family: int, shapes: Floats, table: Floats, target: Floats, smallest: float, largest: float
) -> Form:
    # Negative shapes cover everything, so some row always qualifies.
    best, nearest = unit_form(family, -0.1, -0.1, 0.0), math.inf
    for row in range(shapes.shape[0]):
        distance = (table[row, 2] - target[2]) ** 2 + (table[row, 3] - target[3]) ** 2
        if distance < nearest:
            unit = unit_form(family, shapes[row, 0], shapes[row, 1], 0.0)
            form = aligned(unit, table[row, 0], table[row, 1], target)
            low, high = support(form)
            if low < smallest and largest < high:
                best, nearest = form, distance
    return best

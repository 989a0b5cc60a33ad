"""Su's start: the best match, among quasi-random shapes, whose support covers the data.

FMKL and FPLD match the skewness and kurtosis, over shapes in [-0.245, 1.5]². RS matches two ratios
of percentiles, over [-1.5, 1.5]².

Su, S. (2005). Journal of Modern Applied Statistical Methods 4, 408–424, steps 1 and 2.
"""

from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.distributions.quantile import Form
from gldbench.estimators.matching.matches import catalogue
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS, sample_moments
from gldbench.estimators.matching.quantile_ratios import percentile_ratios, sample_percentile_ratios
from gldbench.search.starts import halton

# How many quasi-random pairs of shapes are tried: our choice.
_POINTS = 4096
# The percentiles are Karian and Dudewicz's usual ones, 10% and 90%.
_TAIL = 0.1


def covering_start(z: Floats, family: str) -> Form:
    """The start for a sorted sample, as the (a, b, c, s, t) of ``distributions/quantile.py``."""
    target = sample_percentile_ratios(z, _TAIL) if family == "rs" else sample_moments(z)
    location, scale, first, second = target.tolist()
    features, forms = _members(family == "rs")
    smallest, largest = (z.item(0) - location) / scale, (z.item(-1) - location) / scale
    a, b, c, s, t = forms[_best_covering(features, first, second, smallest, largest)]
    return location + scale * a, scale * b, scale * c, s, t


@cache
def _members(is_rs: bool) -> tuple[Floats, list[Form]]:
    low = -1.5 if is_rs else MOMENT_FLOORS[0]
    shapes = np.column_stack([low + (1.5 - low) * halton(_POINTS, 2), np.zeros(_POINTS)])
    if is_rs:
        return catalogue(percentile_ratios(_TAIL), "rs", shapes[shapes[:, 0] * shapes[:, 1] > 0])
    return catalogue(MOMENTS, "fmkl", shapes)


@vector_kernel
def _best_covering(
    features: Floats, first: float, second: float, smallest: float, largest: float
) -> int:
    """The row whose two ratios are nearest, of those whose support holds both extremes.

    A row of ``features`` is two ratios and the support's two ends, at location 0 and scale 1.
    """
    # Negative shapes cover everything, so some member always qualifies.
    best, nearest = 0, np.inf
    for i in range(features.shape[0]):
        distance = (features[i, 0] - first) ** 2 + (features[i, 1] - second) ** 2
        if distance < nearest and features[i, 2] < smallest and largest < features[i, 3]:
            best, nearest = i, distance
    return best

"""Su's start: the best match, among quasi-random shapes, whose support covers the data.

FMKL and FPLD match moments over [-0.25, 1.5]². RS matches percentiles over [-1.5, 1.5]².

Su, S. (2005). Journal of Modern Applied Statistical Methods 4, 408–424, steps 1 and 2.
"""

from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import vector_kernel
from gldbench.distributions.quantile import Form
from gldbench.estimators.matching.matches import catalogue
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS, sample_moments
from gldbench.estimators.matching.quantile_ratios import percentile_ratios, sample_percentile_ratios
from gldbench.search.starts import halton

_POINTS = 4096
_TAIL = 0.1


def covering_start(z: Floats, family: str) -> Form:
    target = sample_percentile_ratios(z, _TAIL) if family == "rs" else sample_moments(z)
    location, scale, first, second = target.tolist()
    features, forms = _members(family == "rs")
    smallest, largest = (z.item(0) - location) / scale, (z.item(-1) - location) / scale
    distances = np.empty(len(forms))
    _covering_distances(features, first, second, smallest, largest, distances)
    # Negative shapes cover everything, so some member always qualifies.
    a, b, c, s, t = forms[distances.argmin()]
    return location + scale * a, scale * b, scale * c, s, t


@cache
def _members(is_rs: bool) -> tuple[Floats, list[Form]]:
    """Rows of the two ratios and of the two ends of the support, and the members' forms."""
    low = -1.5 if is_rs else MOMENT_FLOORS[0]
    shapes = np.column_stack([low + (1.5 - low) * halton(_POINTS, 2), np.zeros(_POINTS)])
    if is_rs:
        alike = shapes[shapes[:, 0] * shapes[:, 1] > 0]
        features, forms = catalogue(percentile_ratios(_TAIL), "rs", alike)
    else:
        features, forms = catalogue(MOMENTS, "fmkl", shapes)
    return features.T.copy(), forms


@vector_kernel
def _covering_distances(
    features: Floats, first: float, second: float, smallest: float, largest: float, out: Floats
) -> None:
    """How far each member's ratios are from these; infinite if its support misses a value."""
    firsts, seconds, lows, highs = features[0], features[1], features[2], features[3]
    for i in range(out.size):
        distance = (firsts[i] - first) ** 2 + (seconds[i] - second) ** 2
        qualifies = (lows[i] < smallest) & (largest < highs[i]) & (distance < np.inf)
        out[i] = distance if qualifies else np.inf

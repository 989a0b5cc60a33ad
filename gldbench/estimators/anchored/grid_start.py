"""The start of the papers' starship: the best node of a grid of shapes.

On the standard scale the nodes are the same for every sample, so their F is tabulated once.
"""

import itertools
from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.families import rs_region
from gldbench.distributions.pointwise import LOG_PDF, logarithms
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.points import thinned_points
from gldbench.estimators.anchored.positions import Anchoring, Space
from gldbench.estimators.core.shapes import CODES, through_quartiles

_LINES = (-1.5, -1.0, -0.5, -0.1, 0.0, 0.1, 0.2, 0.4, 0.8, 1.0, 1.5)
_BOX = np.array([[_LINES[0], _LINES[0], 0.0], [_LINES[-1], _LINES[-1], 0.0]])
_POINTS = 24
# Where F is tabulated: 0.004 apart in the centre, and out to 2e5 interquartile ranges.
_PLACES = np.sinh(np.sinh(np.linspace(-3.25, 3.25, 1601)))
_BETWEEN = (_PLACES[1:] + _PLACES[:-1]) / 2
# With F kept 1e-8 from 0 and 1, a node competes although it misses a point.
_LOG_FLOOR = -18.42


def best_node(z: Floats, family: str, covers: bool) -> Form:
    """The shapes with the least A² at the sample's median and quartile range, placed as a start."""
    (shapes, logs), (x, rank, weight) = _nodes(family), thinned_points(z, _POINTS)
    log_cdf, log_sf = logs.take(_BETWEEN.searchsorted(x), axis=1)
    below = weight * rank / len(z)
    s, t = shapes[(below @ log_cdf + (weight - below) @ log_sf).argmax()]
    anchoring = Anchoring(z, Space(family, _BOX), covers)
    return anchoring.form(anchoring.start(s, t, 0.0))


@cache
def _nodes(family: str) -> tuple[list[tuple[float, float]], Floats]:
    """Their shapes, and tables of log F and log(1 - F) with a column for each."""
    pairs = itertools.product(_LINES, _LINES)
    shapes = [pair for pair in pairs if family != "rs" or rs_region(*pair) in (3, 4)]
    forms = (through_quartiles(CODES[family], s, t, 0.0) for s, t in shapes)
    logs = np.stack([logarithms(form, _PLACES)[:LOG_PDF] for form in forms], axis=-1)
    return shapes, np.maximum(logs, _LOG_FLOOR)

"""The start of the starship with ``search: local``: the best node of a grid of shapes.

Each node is the distribution with those shapes, median 0 and interquartile range 1. The sample z is
standardised in the same way, so the nodes are the same for every sample and their F is tabulated
once. The best has the least Anderson–Darling statistic A², computed from a few weighted points of
the sample.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last.
"""

import itertools
from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.families import rs_region
from gldbench.distributions.pointwise import LOG_CDF, LOG_SF, logarithms
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.points import thinned_points
from gldbench.estimators.anchored.positions import Anchoring, SearchSpace
from gldbench.estimators.search_space.shapes import CODES, through_quartiles

# The values of each shape on the grid.
_LINES = (-1.5, -1.0, -0.5, -0.1, 0.0, 0.1, 0.2, 0.4, 0.8, 1.0, 1.5)
_BOX = np.array([[_LINES[0], _LINES[0], 0.0], [_LINES[-1], _LINES[-1], 0.0]])
# How many points stand for the sample. Chosen by trial: they only have to rank the nodes.
_POINTS = 24
# Where F is tabulated: 0.004 apart in the centre, and out to 2e5 interquartile ranges.
_PLACES = np.sinh(np.sinh(np.linspace(-3.25, 3.25, 1601)))
_BETWEEN = (_PLACES[1:] + _PLACES[:-1]) / 2
# log(1e-8). With F kept this far from 0 and 1, a node competes even if its support misses a point.
_LOG_FLOOR = -18.42


def best_node(z: Floats, family: str, covers: bool) -> Form:
    """The best node's shapes, with the location and scale at which the search starts."""
    (shapes, logs), (x, rank, weight) = _nodes(family), thinned_points(z, _POINTS)
    # Each point takes the values at the nearest place.
    log_cdf, log_sf = logs.take(_BETWEEN.searchsorted(x), axis=1)
    below = weight * rank / len(z)
    # Up to a constant, -A² / 2 is Σ pᵢ log F + (1 - pᵢ) log(1 - F), with pᵢ = rank / n.
    s, t = shapes[(below @ log_cdf + (weight - below) @ log_sf).argmax()]
    anchoring = Anchoring(z, SearchSpace(family, _BOX), covers)
    return anchoring.form(anchoring.start(s, t, 0.0))


@cache
def _nodes(family: str) -> tuple[list[tuple[float, float]], Floats]:
    """The nodes' shapes, and tables of log F and log(1 - F) by place and node."""
    pairs = itertools.product(_LINES, _LINES)
    shapes = [pair for pair in pairs if family != "rs" or rs_region(*pair) in (3, 4)]
    forms = (through_quartiles(CODES[family], s, t, 0.0) for s, t in shapes)
    logs = np.stack([logarithms(form, _PLACES)[[LOG_CDF, LOG_SF]] for form in forms], axis=-1)
    return shapes, np.maximum(logs, _LOG_FLOOR)

"""The start of the papers' starship: the best node of a grid of shapes."""

import itertools
from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.families import rs_region
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.multistart import Criterion, Objective
from gldbench.estimators.anchored.positions import Anchoring, Space

_LINES = (-1.5, -1.0, -0.5, -0.1, 0.0, 0.1, 0.2, 0.4, 0.8, 1.0, 1.5)
_BOX = np.array([[_LINES[0], _LINES[0], 0.0], [_LINES[-1], _LINES[-1], 0.0]])
_POINTS = 24


def best_node(criterion: Criterion, objective: Objective, family: str) -> Form:
    """The shapes that do best with the sample's median and quartile range, placed as a start."""
    z, nodes = objective.z, _nodes(family)
    on_grid = Objective(criterion, z, criterion.terms(z, _POINTS))
    s, t = nodes[on_grid.values(Space(family, _BOX, standardized=True), nodes).argmin(), 2:4]
    anchoring = Anchoring(z, Space(family, _BOX), objective.covers)
    return anchoring.form(anchoring.start(float(s), float(t), 0.0))


@cache
def _nodes(family: str) -> Floats:
    anchoring = Anchoring(np.arange(2.0), Space(family, _BOX, standardized=True), False)
    pairs = itertools.product(_LINES, repeat=2)
    valid = (pair for pair in pairs if family != "rs" or rs_region(*pair) in (3, 4))
    return np.array([anchoring.start(s, t, 0.0) for s, t in valid])

"""The local protocol of R's GLDEX, which Corlu and Meterelliyoz used.

Nelder–Mead runs over all the lambdas from Su's start, and refuses any point whose support misses
an observation. Such a fit often ends pressed against that refusal.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.quantile import Form, support
from gldbench.estimators.protocols.su_start import covering_start
from gldbench.estimators.sample import Candidate
from gldbench.estimators.shapes import CODES, FPLD, box_of, contains, placed, unit_form
from gldbench.search.simplex import simplex_around

#: The search stops when the simplex's values agree to this fraction of the first.
TOLERANCE = 1e-8
BUDGET = 2000


class Limits(NamedTuple):
    family: int
    box: Floats
    smallest: float
    largest: float


def simplex_fit(
    search: Callable[[Limits, Floats], tuple[float, bool]],
    z: Floats,
    family: str,
    boxes: tuple[Floats, ...],
) -> Candidate:
    """Run a method's instance of Nelder–Mead, which leaves its best vertex first."""
    start = covering_start(z, family)
    limits = Limits(CODES[family], box_of(start, boxes), float(z[0]), float(z[-1]))
    vertices = _first_simplex(limits, start)
    value, converged = search(limits, vertices)
    return Candidate(value, allowed_form(limits, vertices[0])[1], converged)


@kernel
def allowed_form(limits: Limits, x: Floats) -> tuple[bool, Form]:
    """Whether the point (location, 1 / scale, s, t, and any skew) is allowed, and its form."""
    skew = x[4] if limits.family == FPLD else 0.0
    form = placed(unit_form(limits.family, x[2], x[3], skew), x[0], 1.0 / x[1])
    low, high = support(form)
    covers = low < limits.smallest and limits.largest < high
    return x[1] > 0.0 and covers and contains(limits.box, x[2], x[3], skew), form


@kernel
def _first_simplex(limits: Limits, start: Form) -> Floats:
    x = np.zeros(5 if limits.family == FPLD else 4)
    x[0], x[1] = start[0], unit_form(limits.family, start[3], start[4], 0.0)[1] / start[1]
    for j in range(2):
        x[2 + j] = min(max(start[3 + j], limits.box[0, j]), limits.box[1, j])
    # Shapes that were moved into the box may need a wider scale to cover the data.
    while not allowed_form(limits, x)[0] and x[1] > 1e-70:
        x[1] *= 0.8
    size = 0.0
    for value in x:
        size = max(size, abs(value))
    return simplex_around(x, 0.1 * size, np.full(x.size, math.inf))

"""Minimum Kolmogorov–Smirnov distance, by simplex searches that restart until they stop gaining."""

import math
from collections.abc import Iterable

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.distributions.quantile import Form, quantile
from gldbench.estimators.anchored.multistart import Objective
from gldbench.estimators.anchored.positions import Space
from gldbench.estimators.core.kolmogorov import Lattice, kolmogorov_distance, lattice_for
from gldbench.estimators.core.sample import Candidate
from gldbench.estimators.core.shapes import (
    CODES,
    FPLD,
    Limits,
    contains,
    is_valid,
    moved_within,
    placed,
    skew_of,
    through_quartiles,
)
from gldbench.search.simplex import nelder_mead, simplex_around

# The lattice, the family, the box, the limits, and whether location and scale are fixed.
_Task = tuple[Lattice, int, Floats, Limits, bool]


class KolmogorovObjective:
    """D has corners everywhere, so its searches start from the optima of a smooth neighbour."""

    covers = False

    def __init__(self, smooth: Objective) -> None:
        self._smooth, self.z, self.judge = smooth, smooth.z, smooth.judge

    def optima(self, space: Space) -> list[Candidate]:
        return self._polished(space, self._smooth.optima(space))

    def optima_from(self, space: Space, forms: Iterable[Form]) -> list[Candidate]:
        return self._polished(space, self._smooth.optima_from(space, forms))

    def _polished(self, space: Space, starts: list[Candidate]) -> list[Candidate]:
        task = lattice_for(self.z), CODES[space.family], space.box, space.limits, space.standardized
        return [Candidate(*_minimize(task, start.form)) for start in starts]


@vector_kernel
def _form(task: _Task, x: Floats) -> Form:
    """x holds s and t, then the skew for the FPLD, then the median and the log IQR if free."""
    _, family, _, limits, standardized = task
    form = through_quartiles(family, x[0], x[1], x[2] if family == FPLD else 0.0)
    return form if standardized else moved_within(placed(form, x[-2], math.exp(x[-1])), limits)


@kernel
def _distance(task: _Task, x: Floats) -> float:
    lattice, family, box, _, _ = task
    skew = x[2] if family == FPLD else 0.0
    if not (contains(box, x[0], x[1], skew) and is_valid(family, x[0], x[1])):
        return math.inf
    return kolmogorov_distance(lattice, _form(task, x))[0]


@kernel
def _minimize(task: _Task, start: Form) -> tuple[float, Form, bool]:
    lattice, family, box, _, standardized = task
    shapes = 3 if family == FPLD else 2
    x = np.empty(shapes if standardized else shapes + 2)
    high = np.full(x.size, math.inf)
    for j in range(shapes):
        high[j] = box[1, j]
        x[j] = min(max(start[3 + j] if j < 2 else skew_of(family, start), box[0, j]), high[j])
    if not standardized:
        x[-2], x[-1] = quantile(start, 0.5), math.log(quantile(start, 0.75) - quantile(start, 0.25))
    root_n = math.sqrt(lattice.x.size)
    value, converged = math.inf, False
    for _ in range(8):
        vertices, before = simplex_around(x, 0.5 / root_n, high), value
        value, converged = nelder_mead(_distance, task, vertices, 1e-5, 0.0, 1000)
        x = vertices[0]
        if value > before * (1.0 - 1e-3):
            break
    return value, _form(task, x), converged

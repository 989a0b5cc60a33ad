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
from gldbench.search.restarts import Minimum, restarted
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
        return [_minimize(task, start.form) for start in starts]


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


def _minimize(task: _Task, start: Form) -> Candidate:
    lattice, family, box, _, standardized = task
    count = 3 if family == FPLD else 2
    x, high = np.clip([*start[3:], skew_of(family, start)], *box)[:count], box[1, :count]
    if not standardized:
        iqr = quantile(start, 0.75) - quantile(start, 0.25)
        x = np.append(x, [quantile(start, 0.5), math.log(iqr) if iqr > 0 else -math.inf])
        high = np.append(high, [math.inf, math.inf])
    step = 0.5 / math.sqrt(len(lattice.x))
    end, _ = restarted(
        lambda x: Minimum(*_simplex_search(task, x, step, high)),
        x,
        most_runs=8,
        least_relative_gain=1e-3,
    )
    return Candidate(end.value, _form(task, end.x), end.converged)


@kernel
def _simplex_search(
    task: _Task, x: Floats, step: float, high: Floats
) -> tuple[float, Floats, bool]:
    vertices = simplex_around(x, step, high)
    value, converged = nelder_mead(_distance, task, vertices, 1e-5, 0.0, 1000)
    return value, vertices[0], converged

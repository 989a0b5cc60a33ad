"""The search for the least Kolmogorov–Smirnov distance D.

D is a maximum over the observations, so it has corners everywhere and a descent on derivatives
stalls. The search first finds the optima of a smooth criterion that is close to it. From each, a
simplex search on D is restarted until it stops gaining.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. A *box* has two rows: the lowest and the highest values of the left shape
s, the right shape t and the FPLD's skew.
"""

import math
from collections.abc import Iterable

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.distributions.quantile import Form, quantile
from gldbench.estimators.anchored.multistart import Objective
from gldbench.estimators.anchored.positions import SearchSpace
from gldbench.estimators.search_space.kolmogorov import Lattice, kolmogorov_distance, lattice_for
from gldbench.estimators.search_space.sample import Candidate
from gldbench.estimators.search_space.shapes import (
    CODES,
    FPLD_CODE,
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

# These were chosen by trial. A run ends when its vertices' distances agree to the first fraction,
# or after so many steps. The restarts end when a run gains less than the second fraction.
_TOLERANCE, _MOST_STEPS = 1e-5, 1000
_LEAST_GAIN, _MOST_RUNS = 1e-3, 8

# The sample as `kolmogorov_distance` takes it, the family's code, the box, the known limits on the
# variable, and whether location and scale are fixed.
_Problem = tuple[Lattice, int, Floats, Limits, bool]


class KolmogorovObjective:
    """D on the sample of the ``smooth`` objective, for `estimation.minimize`."""

    covers = False

    def __init__(self, smooth: Objective) -> None:
        self._smooth, self.z = smooth, smooth.z
        self.widening_objective = smooth.widening_objective

    def optima(self, space: SearchSpace) -> list[Candidate]:
        return self._minima(space, self._smooth.optima(space))

    def optima_from(self, space: SearchSpace, forms: Iterable[Form]) -> list[Candidate]:
        return self._minima(space, self._smooth.optima_from(space, forms))

    def _minima(self, space: SearchSpace, starts: list[Candidate]) -> list[Candidate]:
        family = CODES[space.family]
        problem = lattice_for(self.z), family, space.box, space.limits, space.shapes_only
        return [_minimize(problem, start.form) for start in starts]


@vector_kernel
def _form(problem: _Problem, x: Floats) -> Form:
    """The distribution at a point of the search, moved to lie within the limits.

    x holds s and t, then the FPLD's skew, then the median and the log interquartile range if they
    are free.
    """
    _, family, _, limits, shapes_only = problem
    form = through_quartiles(family, x[0], x[1], x[2] if family == FPLD_CODE else 0.0)
    if shapes_only:
        return form
    median, log_iqr = x[-2], x[-1]
    return moved_within(placed(form, median, math.exp(log_iqr)), limits)


@kernel
def _distance(problem: _Problem, x: Floats) -> float:
    lattice, family, box, _, _ = problem
    skew = x[2] if family == FPLD_CODE else 0.0
    if not (contains(box, x[0], x[1], skew) and is_valid(family, x[0], x[1])):
        return math.inf
    return kolmogorov_distance(lattice, _form(problem, x))


def _minimize(problem: _Problem, start: Form) -> Candidate:
    lattice, family, box, _, shapes_only = problem
    count = 3 if family == FPLD_CODE else 2
    _, _, _, s, t = start
    x, high = np.clip([s, t, skew_of(family, start)], *box)[:count], box[1, :count]
    if not shapes_only:
        iqr = quantile(start, 0.75) - quantile(start, 0.25)
        x = np.append(x, [quantile(start, 0.5), math.log(iqr) if iqr > 0 else -math.inf])
        high = np.append(high, [math.inf, math.inf])
    step = 0.5 / math.sqrt(len(lattice.x))  # Of the order of a standard error.
    end, _ = restarted(
        lambda x: Minimum(*_simplex_search(problem, x, step, high)),
        x,
        most_runs=_MOST_RUNS,
        least_relative_gain=_LEAST_GAIN,
    )
    return Candidate(end.value, _form(problem, end.x), end.converged)


@kernel
def _simplex_search(
    problem: _Problem, x: Floats, step: float, high: Floats
) -> tuple[float, Floats, bool]:
    vertices = simplex_around(x, step, high)
    value, converged = nelder_mead(_distance, problem, vertices, _TOLERANCE, 0.0, _MOST_STEPS)
    return value, vertices[0], converged

"""Maximum likelihood.

For a shape above 1 the density does not vanish where the support ends, and the likelihood is
highest with that end on the extreme observation. The search treats this edge as a bound, and
starts on it as well as inside.

RS and FPLD densities can be infinite at an end, which would let one observation outweigh all the
others. So the density of an extreme observation counts as at most 4 times its neighbour's.

Su, S. (2007). Numerical maximum log likelihood estimation for generalized lambda distributions.
Computational Statistics and Data Analysis 51, 3983–3998.
"""

import math
from functools import partial

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench._sums import dot
from gldbench.distributions.batch import U_POWER, V_POWER, U, V, evaluate, invert_all
from gldbench.distributions.simd import log
from gldbench.errors import InputError
from gldbench.estimators.anchored.descent import EDGE, choose_anchors, descend, parameters_of
from gldbench.estimators.anchored.model import Problem, S, covers, fitted_form, set_anchors
from gldbench.estimators.anchored.multistart import Criterion, Search
from gldbench.estimators.anchored.points import Points, condensed, distinct_points, largest_tie
from gldbench.estimators.anchored.terms import CURVATURE, SLOPE, log_densities, log_density_scores
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Scope
from gldbench.estimators.protocols.covering_simplex import (
    BUDGET,
    TOLERANCE,
    Limits,
    allowed_form,
    simplex_fit,
)
from gldbench.estimators.protocols.su_start import covering_start
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import ALL_FAMILIES, boxes, form_at
from gldbench.search.simplex import nelder_mead

RESULTS_VERSION = 1

_LOG_SPIKE = math.log(4.0)


@estimator("mle", families=ALL_FAMILIES)
def mle(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
    standardized: bool = False,
) -> Estimate:
    """Maximum likelihood."""
    sample = standardize(x)
    if (tied := largest_tie(sample.z)) > max(len(x) / 3, 1):
        raise InputError(
            f"{tied} of the {len(x)} values are tied, so the likelihood has no maximum; "
            "use mps or starship"
        )
    task = Search(_LIKELIHOOD, sample.z, family, boxes(family, bounds), standardized)
    if search == "global":
        best = task.globally()
    elif standardized:
        best = task.locally(covering_start(sample.z, family))
    else:
        problem = task.problem_at(condensed(distinct_points(sample.z, len(x))))
        best = simplex_fit(partial(_simplex, problem), sample.z, family, task.boxes)
    return sample.estimate(family, best, cover=True)


@vector_kernel
def _negative_log_likelihood(problem: Problem) -> float:
    if not covers(problem):
        return math.inf
    log_densities(problem, problem.scores[SLOPE])
    return _capped_sum(problem)


@vector_kernel
def _capped_sum(problem: Problem) -> float:
    """Minus the weighted sum of the log densities in the row of slopes, without end spikes."""
    log_density, weight = problem.scores[SLOPE], problem.weight
    total = -dot(weight, log_density)
    for end, neighbour in ((0, 1), (weight.size - 1, weight.size - 2)):
        total += weight[end] * max(log_density[end] - log_density[neighbour] - _LOG_SPIKE, 0.0)
    return total


@vector_kernel
def _scores(problem: Problem) -> None:
    slope, last = problem.scores[SLOPE], problem.weight.size - 1
    # The criterion left the log densities in the row of slopes.
    spikes = slope[0] - slope[1] > _LOG_SPIKE, slope[last] - slope[last - 1] > _LOG_SPIKE
    log_density_scores(problem)
    for i, weight in enumerate(problem.weight):
        slope[i], problem.scores[CURVATURE, i] = -weight, weight
    for spike, end, neighbour in ((spikes[0], 0, 1), (spikes[1], last, last - 1)):
        if spike:
            slope[end], slope[neighbour] = 0.0, slope[neighbour] + slope[end]


@kernel
def _descend(problem: Problem, candidates: Floats, box: Floats, tolerance: float) -> None:
    descend(_negative_log_likelihood, _scores, problem, candidates, box, tolerance)


@kernel
def _with_ends_switched(problem: Problem, optima: Floats) -> Floats:
    """The optima, and copies with either end or both moved on to the edge or off it."""
    starts, count = np.empty((4 * optima.shape[0], optima.shape[1])), 0
    for row in range(optima.shape[0]):
        form = form_at(optima, row)
        anchors = choose_anchors(problem, form)
        for ends in range(1 if problem.standardized else 4):
            parameters, promising = parameters_of(problem, form, anchors), True
            for side in range(2):
                if ends >> side & 1:
                    promising &= _switch_end(parameters, side, problem.guess[-side])
            if promising:
                start = fitted_form(problem, parameters, anchors[0], anchors[1]) if ends else form
                for j in range(5):
                    starts[count, j] = start[j]
                count += 1
    return starts[:count]


@kernel
def _switch_end(parameters: Floats, side: int, inside: float) -> bool:
    """Move one end, and say whether another maximum may lie that way."""
    shape = parameters[S + side]
    if abs(parameters[side]) < 0.5 * EDGE:
        parameters[side], parameters[S + side] = math.copysign(EDGE, inside), max(shape, 1.15)
        return bool(shape > 0.4)
    # Between shapes 1 and 2 the density rises towards the edge, so no maximum lies just inside.
    parameters[side], parameters[S + side] = inside, shape if shape > 2.0 else 0.6
    return not 1.3 < shape <= 2.0


@vector_kernel
def _negative_log_likelihood_at(task: tuple[Problem, Limits], x: Floats) -> float:
    """The same criterion as a function of the lambdas, for the papers' simplex search."""
    problem, limits = task
    allowed, form = allowed_form(limits, x)
    if not allowed:
        return math.inf
    table, log_density = problem.table, problem.scores[SLOPE]
    invert_all(form, problem.x, table)
    evaluate(table, form[3], form[4])
    u, v, u_power, v_power = table[U], table[V], table[U_POWER], table[V_POWER]
    for i in range(u.size):
        log_density[i] = log(
            u[i] * v[i] / (form[1] * u_power[i] * v[i] + form[2] * v_power[i] * u[i])
        )
    return _capped_sum(problem)


@kernel
def _simplex(problem: Problem, limits: Limits, vertices: Floats) -> tuple[float, bool]:
    set_anchors(problem, 0.0, 1.0)
    tolerance = TOLERANCE * problem.weight.sum()
    return nelder_mead(
        _negative_log_likelihood_at, (problem, limits), vertices, 0.0, tolerance, BUDGET
    )


def _weights(points: Points) -> tuple[Floats, Floats]:
    return points.weight, points.weight


_LIKELIHOOD = Criterion(_weights, _descend, margin=3.0, on_edge=True, variants=_with_ends_switched)

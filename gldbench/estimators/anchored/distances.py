"""The Anderson–Darling and Cramér–von Mises criteria, for given target probabilities."""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import element_kernel, kernel, vector_kernel
from gldbench._sums import dot
from gldbench.distributions.batch import LOG_U, LOG_V, U, V
from gldbench.distributions.simd import log
from gldbench.estimators.anchored.descent import descend
from gldbench.estimators.anchored.model import Problem, covers
from gldbench.estimators.anchored.multistart import Criterion
from gldbench.estimators.anchored.points import Points
from gldbench.estimators.anchored.terms import CURVATURE, SLOPE, logit_scores


@kernel
def _plotting_positions(points: Points) -> tuple[Floats, Floats]:
    n = points.rank[-1] + 0.5 * points.weight[-1]
    positions = np.empty(points.rank.size)
    for i in range(positions.size):
        positions[i] = points.rank[i] / n
    return points.weight, positions


@vector_kernel
def cross_entropy(problem: Problem, log_u: Floats, log_v: Floats, log_floor: float) -> float:
    """A² less its least possible value: twice the summed divergence of F from its targets."""
    weight, target, terms = problem.weight, problem.target, problem.scores[SLOPE]
    for i in range(weight.size):
        p, q = target[i], 1.0 - target[i]
        left = log_u[i] if log_u[i] > log_floor else log_floor
        right = log_v[i] if log_v[i] > log_floor else log_floor
        terms[i] = p * (log(p) - left) + q * (log(q) - right)
    return 2.0 * dot(weight, terms)


@element_kernel
def _anderson_darling(problem: Problem) -> float:
    if not covers(problem):
        return math.inf
    return cross_entropy(problem, problem.table[LOG_U], problem.table[LOG_V], -math.inf)


@vector_kernel
def _anderson_darling_scores(problem: Problem) -> None:
    logit_scores(problem)
    u, v, weight, target = problem.table[U], problem.table[V], problem.weight, problem.target
    slope, curvature = problem.scores[SLOPE], problem.scores[CURVATURE]
    for i in range(u.size):
        slope[i] = 2.0 * weight[i] * (u[i] - target[i])
    for i in range(u.size):
        curvature[i] = 2.0 * weight[i] * u[i] * v[i]


@kernel
def _descend_anderson_darling(
    problem: Problem, candidates: Floats, box: Floats, tolerance: float
) -> None:
    descend(_anderson_darling, _anderson_darling_scores, problem, candidates, box, tolerance)


@vector_kernel
def _cramer_von_mises(problem: Problem) -> float:
    u, weight, target = problem.table[U], problem.weight, problem.target
    total = 0.0
    for i in range(u.size):
        total += weight[i] * (u[i] - target[i]) ** 2
    return total


@vector_kernel
def _cramer_von_mises_scores(problem: Problem) -> None:
    _anderson_darling_scores(problem)
    u, v = problem.table[U], problem.table[V]
    for row in (SLOPE, CURVATURE):
        for i in range(u.size):
            problem.scores[row, i] *= u[i] * v[i]


@kernel
def _descend_cramer_von_mises(
    problem: Problem, candidates: Floats, box: Floats, tolerance: float
) -> None:
    descend(_cramer_von_mises, _cramer_von_mises_scores, problem, candidates, box, tolerance)


ANDERSON_DARLING = Criterion(_plotting_positions, _descend_anderson_darling, margin=0.2)
CRAMER_VON_MISES = Criterion(
    _plotting_positions, _descend_cramer_von_mises, margin=0.04, covering=False
)

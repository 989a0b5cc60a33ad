"""Maximum product of spacings, over all n + 1 of them.

Tied values would give spacings of 0. Their weight goes instead to the spacings on either side, so
that each spacing counts as often as the mid-ranks at its ends differ.

Cheng, R. C. H. and Amin, N. A. K. (1983). Estimating parameters in continuous univariate
distributions with a shifted origin. Journal of the Royal Statistical Society B 45, 394–403.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench._sums import dot
from gldbench.distributions.simd import log
from gldbench.estimators.anchored.descent import descend
from gldbench.estimators.anchored.model import Problem, covers
from gldbench.estimators.anchored.multistart import Criterion, Search
from gldbench.estimators.anchored.points import Points
from gldbench.estimators.anchored.terms import CURVATURE, SLOPE, spacing_scores, spacings
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Scope
from gldbench.estimators.protocols.su_start import covering_start
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import ALL_FAMILIES, boxes

RESULTS_VERSION = 1


@estimator("mps", families=ALL_FAMILIES)
def mps(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
    standardized: bool = False,
) -> Estimate:
    """Maximum product of spacings."""
    sample = standardize(x)
    task = Search(SPACINGS, sample.z, family, boxes(family, bounds), standardized)
    best = task.globally() if search == "global" else task.locally(covering_start(sample.z, family))
    return sample.estimate(family, best, cover=True)


@kernel
def _spacing_weights(points: Points) -> tuple[Floats, Floats]:
    """Each spacing's weight, and its share of the total, which a perfect fit would give it."""
    rank = points.rank
    n = rank[-1] + 0.5 * points.weight[-1]
    weight, share = np.empty(rank.size + 1), np.empty(rank.size + 1)
    for i in range(weight.size):
        weight[i] = (rank[i] if i < rank.size else n + 0.5) - (rank[i - 1] if i else -0.5)
        share[i] = weight[i] / (n + 1.0)
    return weight, share


@vector_kernel
def negative_log_spacings(problem: Problem) -> float:
    if not covers(problem):
        return math.inf
    gaps, weight, share = problem.scores[CURVATURE], problem.weight, problem.target
    spacings(problem, gaps)
    terms = problem.scores[SLOPE]
    for i in range(weight.size):
        terms[i] = log(share[i] / (gaps[i] if gaps[i] > 1e-300 else 1e-300))
    return dot(weight, terms)


@vector_kernel
def spacings_scores(problem: Problem) -> None:
    spacing_scores(problem)
    slope, curvature, weight = problem.scores[SLOPE], problem.scores[CURVATURE], problem.weight
    for i in range(weight.size):
        inverse_gap = 1.0 / curvature[i]  # The criterion left the spacings in this row.
        slope[i], curvature[i] = -weight[i] * inverse_gap, weight[i] * inverse_gap * inverse_gap


@kernel
def _descend(problem: Problem, candidates: Floats, box: Floats, tolerance: float) -> None:
    descend(negative_log_spacings, spacings_scores, problem, candidates, box, tolerance)


SPACINGS = Criterion(_spacing_weights, _descend, margin=3.0)

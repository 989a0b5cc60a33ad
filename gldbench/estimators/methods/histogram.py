"""Least squares between a histogram's heights and the fitted density at its midpoints.

Chalabi, Y., Scott, D. J. and Würtz, D. (2010). The generalized lambda distribution as an
alternative to model financial returns, §5.1. The rules for the bins are the usual ones: the paper
inverts the power of n in Scott's, and lacks the factor 2 in Freedman and Diaconis'. The support
must span the data.
"""

from typing import Literal

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench.distributions.batch import U, V
from gldbench.estimators.anchored.classes import (
    class_count,
    class_optima,
    class_problem,
    class_shares,
    require_resolution,
)
from gldbench.estimators.anchored.descent import descend
from gldbench.estimators.anchored.model import INVERSE_SLOPE, Problem
from gldbench.estimators.anchored.terms import CURVATURE, SLOPE, density_factor, log_density_scores
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Classes
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import ALL_FAMILIES, boxes

RESULTS_VERSION = 1


@estimator("histogram", families=ALL_FAMILIES)
def histogram(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    bins: Literal["fd", "scott", "sturges"] | Classes = "fd",
    bounds: Bounds = None,
) -> Estimate:
    """Least squares on a histogram's heights."""
    sample = standardize(x)
    edges, shares = class_shares(
        sample.z, bins if isinstance(bins, int) else class_count(sample.z, bins)
    )
    require_resolution(shares)
    midpoints, heights = (edges[:-1] + edges[1:]) / 2, shares / (edges[1] - edges[0])
    problem = class_problem(sample.z, family, midpoints, np.ones(len(heights)), heights)
    optima = class_optima(_descend, problem, sample.z, boxes(family, bounds))
    return sample.estimate(family, min(optima), cover=True)


@vector_kernel
def _squared_error(problem: Problem) -> float:
    u, v, inverse_slope = problem.table[U], problem.table[V], problem.table[INVERSE_SLOPE]
    factor, heights, total = density_factor(problem), problem.target, 0.0
    for i in range(u.size):
        total += (factor * u[i] * v[i] * inverse_slope[i] - heights[i]) ** 2
    return total


@vector_kernel
def _scores(problem: Problem) -> None:
    log_density_scores(problem)
    table, scores, factor = problem.table, problem.scores, density_factor(problem)
    for i, height in enumerate(problem.target):
        density = factor * table[U, i] * table[V, i] * table[INVERSE_SLOPE, i]
        scores[SLOPE, i], scores[CURVATURE, i] = (
            2.0 * (density - height) * density,
            2.0 * density**2,
        )


@kernel
def _descend(problem: Problem, candidates: Floats, box: Floats, tolerance: float) -> None:
    descend(_squared_error, _scores, problem, candidates, box, tolerance)

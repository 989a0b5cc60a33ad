"""The starship: the distribution under which the sample looks most uniform.

King, R. A. R. and MacGillivray, H. L. (1999). A starship estimation method for the generalized
λ distributions. Australian and New Zealand Journal of Statistics 41, 353–374.
"""

import itertools
import math
from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.batch import LOG_U, LOG_V, Z, evaluate, invert_all
from gldbench.distributions.families import rs_region
from gldbench.estimators.anchored.descent import candidates_from_shapes
from gldbench.estimators.anchored.distances import ANDERSON_DARLING, CRAMER_VON_MISES, cross_entropy
from gldbench.estimators.anchored.minimum_ks import minimize_kolmogorov
from gldbench.estimators.anchored.model import Problem
from gldbench.estimators.anchored.multistart import Search, as_candidates
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Count, Interval, only_with
from gldbench.estimators.protocols.first_acceptable import first_acceptable_point
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import ALL_FAMILIES, box_of, boxes, through_quartiles

RESULTS_VERSION = 1

_LOCAL_GRID = (-1.5, -1.0, -0.5, -0.1, 0.0, 0.1, 0.2, 0.4, 0.8, 1.0, 1.5)


@estimator("starship", families=ALL_FAMILIES)
@only_with("search", ["grid"], "grid", "grid_points", "max_outside")
@only_with("search", ["global", "local"], "statistic", "bounds", "standardized")
def starship(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    statistic: Literal["ad", "ks", "cvm"] = "ad",
    search: Literal["global", "local", "grid"] = "global",
    bounds: Bounds = None,
    standardized: bool = False,
    grid: Annotated[tuple[Interval, ...], Field(min_length=4, max_length=5)] | None = None,
    grid_points: Annotated[int, Field(ge=2, le=50)] = 10,
    max_outside: Count = 0,
) -> Estimate:
    """Minimum Anderson–Darling, Kolmogorov–Smirnov or Cramér–von Mises distance."""
    sample = standardize(x)
    if search == "grid":
        return first_acceptable_point(x, sample, family, grid, grid_points, max_outside)
    criterion = ANDERSON_DARLING if statistic == "ad" else CRAMER_VON_MISES
    task = Search(criterion, sample.z, family, boxes(family, bounds), standardized)
    if search == "global":
        optima = task.optima()
    else:
        problem = task.problem(24)
        start = candidates_from_shapes(problem, _best_node(problem, _grid_shapes(family)), False)
        optima = [task.locally(as_candidates(start)[0].form)]
    if statistic == "ks":
        # D has corners everywhere, so its search starts from the optima of its smooth neighbour.
        optima = [
            minimize_kolmogorov(sample.z, family, form, box_of(form, task.boxes), standardized)
            for _, form, _ in optima
        ]
    return sample.estimate(family, min(optima), cover=statistic == "ad")


@cache
def _grid_shapes(family: str) -> Floats:
    pairs = itertools.product(_LOCAL_GRID, repeat=2)
    return np.array([(s, t, 0.0) for s, t in pairs if family != "rs" or rs_region(s, t) in (3, 4)])


@kernel
def _best_node(problem: Problem, shapes: Floats) -> Floats:
    """The row of shapes with the lowest A² when it has the sample's median and quartile range."""
    table, best, lowest = problem.table, 0, math.inf
    for row in range(shapes.shape[0]):
        form = through_quartiles(problem.family, shapes[row, 0], shapes[row, 1], shapes[row, 2])
        for i in range(problem.x.size):
            table[Z, i] = problem.guess[i]
        invert_all(form, problem.x, table)
        evaluate(table, form[3], form[4])
        # The floor lets a node compete although its support misses a point.
        value = cross_entropy(problem, table[LOG_U], table[LOG_V], math.log(1e-8))
        if value < lowest:
            best, lowest = row, value
    return shapes[best : best + 1]

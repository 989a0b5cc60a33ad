"""Su's discretized fit: least squares between the shares of data and of probability in classes.

On RS it is his RPRS, and on FMKL his RMFMKL. The support must span the data.

Su, S. (2005). A discretized approach to flexibly fit generalized lambda distributions to data.
Journal of Modern Applied Statistical Methods 4, 408–424.
"""

import math
from functools import partial

import numpy as np
from pydantic import FiniteFloat

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench.distributions.quantile import Form, logits
from gldbench.errors import InputError
from gldbench.estimators.anchored.classes import (
    FEWEST_CLASSES,
    class_optima,
    class_problem,
    class_shares,
    require_resolution,
)
from gldbench.estimators.anchored.descent import descend
from gldbench.estimators.anchored.limited_support import fit_within_limits
from gldbench.estimators.anchored.model import Problem, covers
from gldbench.estimators.anchored.multistart import as_candidates
from gldbench.estimators.anchored.terms import CURVATURE, SLOPE, spacing_scores, spacings
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Classes, Scope
from gldbench.estimators.protocols.su_start import covering_start
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import ALL_FAMILIES, box_of, boxes

RESULTS_VERSION = 1

_MOST_CLASSES_TRIED = 100


@estimator("discretized", families=ALL_FAMILIES)
def discretized(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    classes: Classes | None = None,
    weighted: bool = True,
    support: tuple[FiniteFloat | None, FiniteFloat | None] = (None, None),
    search: Scope = "global",
    bounds: Bounds = None,
) -> Estimate:
    """Least squares on the shares of the data in classes."""
    sample, within = standardize(x), boxes(family, bounds)
    low, high = (
        -math.inf if support[0] is None else support[0],
        math.inf if support[1] is None else support[1],
    )
    if low > x[0] or high < x[-1]:
        raise InputError(
            f"the support [{low:g}, {high:g}] must hold the data, which span {x[0]:g} to {x[-1]:g}"
        )
    edges, shares = class_shares(sample.z, classes or best_class_count(sample.z))
    require_resolution(shares)
    # The probabilities beyond the first and last edges are spacings too, but carry no weight.
    weight, target = np.pad(shares if weighted else np.ones(len(shares)), 1), np.pad(shares, 1)
    problem = class_problem(sample.z, family, edges, weight, target)
    if search == "global":
        optima = class_optima(_descend, problem, sample.z, within)
    else:
        start = covering_start(sample.z, family)
        candidates = np.array([[*start, 0.0, 0.0]])
        _descend(problem, candidates, box_of(start, within), 1e-9)
        optima = as_candidates(candidates)
    if support != (None, None):
        limits = (low - sample.median) / sample.iqr, (high - sample.median) / sample.iqr
        optima = fit_within_limits(
            partial(_error_of_form, problem), optima, family, within, sample.z, limits
        )
    return sample.estimate(family, min(optima), cover=True)


@kernel
def best_class_count(z: Floats) -> int:
    """Su's rule: the count whose classed data come closest to the sample's mean and variance."""
    mean, variance = z.mean(), z.var()
    best, least = FEWEST_CLASSES, math.inf
    for count in range(FEWEST_CLASSES, min(z.size, _MOST_CLASSES_TRIED) + 1):
        classed_mean, classed_variance = _classed_moments(z, count)
        error = (classed_mean - mean) ** 2 + (classed_variance - variance) ** 2
        if error < least * (1.0 - 1e-6):
            best, least = count, error
    return best


@vector_kernel
def _classed_moments(z: Floats, count: int) -> tuple[float, float]:
    """The mean and the variance of the data, each moved to the midpoint of its class."""
    smallest, width, first, second = z[0], (z[-1] - z[0]) / count, 0.0, 0.0
    for i in range(z.size):
        edge = np.ceil((z[i] - smallest) / width - 1e-9)
        midpoint = smallest + width * ((edge if edge > 1.0 else 1.0) - 0.5)
        first, second = first + midpoint, second + midpoint * midpoint
    return first / z.size, second / z.size - (first / z.size) ** 2


@vector_kernel
def _squared_error(problem: Problem) -> float:
    """Su's (15)."""
    if not covers(problem):
        return math.inf
    fitted, weight, shares, total = problem.scores[SLOPE], problem.weight, problem.target, 0.0
    spacings(problem, fitted)
    for i in range(weight.size):
        total += weight[i] * (fitted[i] - shares[i]) ** 2
    return total


@vector_kernel
def _scores(problem: Problem) -> None:
    spacing_scores(problem)
    scores = problem.scores
    for i, weight in enumerate(problem.weight):
        # The criterion left the fitted shares in the row of slopes.
        scores[SLOPE, i] = 2.0 * weight * (scores[SLOPE, i] - problem.target[i])
        scores[CURVATURE, i] = 2.0 * weight


@kernel
def _descend(problem: Problem, candidates: Floats, box: Floats, tolerance: float) -> None:
    descend(_squared_error, _scores, problem, candidates, box, tolerance)


def _error_of_form(problem: Problem, form: Form) -> float:
    fitted = np.diff(np.tanh(logits(form, problem.x) / 2)) / 2
    return float(problem.weight[1:-1] @ (fitted - problem.target[1:-1]) ** 2)

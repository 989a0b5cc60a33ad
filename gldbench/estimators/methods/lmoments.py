"""Matching as many L-moments as there are lambdas, or trimmed L-moments for heavier tails.

Asquith, W. H. (2007). L-moments and TL-moments of the generalized lambda distribution.
Computational Statistics and Data Analysis 51, 4484–4496.
"""

import math
from functools import cache, partial
from typing import Annotated

import numpy as np
from pydantic import Field

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench._sums import dot
from gldbench.distributions.moments import l_moment
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.ratios import Statistics, Task
from gldbench.estimators.options import Bounds, Scope
from gldbench.estimators.protocols.covering_simplex import (
    BUDGET,
    TOLERANCE,
    Limits,
    allowed_form,
    simplex_fit,
)
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import ALL_FAMILIES, boxes, unit_form
from gldbench.search.least_squares import minimize_squares
from gldbench.search.simplex import nelder_mead

RESULTS_VERSION = 1

Trim = Annotated[int, Field(ge=0, le=10)]


@estimator("lmoments", families=ALL_FAMILIES)
def lmoments(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    trim: Trim | tuple[Trim, Trim] = 0,
    search: Scope = "global",
    bounds: Bounds = None,
) -> Estimate:
    """Matches L-moments, or TL-moments."""
    low, high = (trim, trim) if isinstance(trim, int) else trim
    sample, count = standardize(x), 5 if family == "fpld" else 4
    if len(x) < count + low + high:
        raise InputError(
            f"with trim {trim}, lmoments needs at least {count + low + high} observations"
        )
    observed = sample_lmoments(sample.z, count, low, high)
    if not observed[1] > 0:
        raise InputError("the values that are left after trimming are all tied")
    within = boxes(family, bounds, (-0.999 - low, -0.999 - high))
    if search == "local":
        best = simplex_fit(partial(_simplex, observed, low, high), sample.z, family, within)
        return sample.estimate(family, best, cover=True)
    observed[2:] /= observed[1]
    statistics = Statistics(_describe, _solve, _as_array, (low, high))
    return sample.estimate(family, statistics.best_match(observed, sample.z, family, within))


@kernel
def sample_lmoments(z: Floats, count: int, low: int, high: int) -> Floats:
    """The unbiased sample TL-moments of Elamir and Seheult (2003)."""
    n, size = z.size, count + low + high
    # The means of the order statistics of all subsamples of the largest size that is needed.
    expected, weights = np.zeros(size), np.empty(n)
    for rank in range(size):
        _subsample_weights(rank, size, weights)
        expected[rank] = dot(weights, z)
    result = np.zeros(count)
    for order in range(count, 0, -1):
        coefficient = 1.0 / order
        for k in range(order):
            result[order - 1] += coefficient * expected[low + order - 1 - k]
            coefficient *= -(order - 1.0 - k) / (k + 1.0)
        # Dropping one value at random gives the means for the next smaller size.
        for rank in range(size - 1):
            expected[rank] += (rank + 1.0) / size * (expected[rank + 1] - expected[rank])
        size -= 1
    return result


@vector_kernel
def _subsample_weights(rank: int, size: int, out: Floats) -> None:
    """The chance that each observation has this rank, from 0, in a subsample of this size."""
    n = out.size
    for i in range(n):
        out[i] = size / n
    for k in range(size - 1):
        is_below = k < rank
        j = k if is_below else k - rank
        factor = (k + 1.0) / ((j + 1.0) * (n - 1.0 - k))
        for i in range(n):
            out[i] *= ((i if is_below else n - 1 - i) - j) * factor


@cache
def _as_array(low: int, high: int) -> Floats:
    return np.array([[low, high]], dtype=float)


@kernel
def _describe(task: Task, form: Form, errors: Floats) -> tuple[float, float]:
    _, trim, target = task
    low, high = int(trim[0, 0]), int(trim[0, 1])
    scale = l_moment(form, 2, low, high)
    for k in range(errors.size):
        errors[k] = l_moment(form, k + 3, low, high) / scale - target[k + 2]
    return l_moment(form, 1, low, high), scale


@kernel
def _errors(task: Task, shapes: Floats, errors: Floats) -> None:
    _describe(task, unit_form(task[0], shapes[0], shapes[1], shapes[2]), errors)


@kernel
def _solve(task: Task, shapes: Floats, box: Floats) -> tuple[float, bool]:
    return minimize_squares(_errors, task, task[2].size - 2, shapes, box)


@kernel
def _squared_error(task: tuple[Floats, int, int, Limits], x: Floats) -> float:
    observed, low, high, limits = task
    allowed, form = allowed_form(limits, x)
    total = 0.0 if allowed else math.inf
    for k in range(observed.size if allowed else 0):
        total += (l_moment(form, k + 1, low, high) - observed[k]) ** 2
    return total


@kernel
def _simplex(
    observed: Floats, low: int, high: int, limits: Limits, vertices: Floats
) -> tuple[float, bool]:
    task = (observed, low, high, limits)
    tolerance = TOLERANCE * _squared_error(task, vertices[0])
    return nelder_mead(_squared_error, task, vertices, 0.0, tolerance, BUDGET)

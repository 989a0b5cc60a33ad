"""Simplex searches from Sobol triangles, repeated until a fit passes the KS test.

If none passes, the result is the one with the smallest KS distance, marked as not converged.

Lakhany, A. and Mausser, H. (2000). Estimating the parameters of the generalized lambda
distribution. Algo Research Quarterly 3, 47–58.
"""

import math
from functools import cache
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.families import rs_region
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.kolmogorov import is_acceptable, kolmogorov_distance, lattice_for
from gldbench.estimators.matching.product_moments import (
    MOMENT_FLOORS,
    MOMENTS,
    moment_errors,
    sample_moments,
)
from gldbench.estimators.matching.ratios import Task
from gldbench.estimators.options import Count, Shape
from gldbench.estimators.registry import estimator
from gldbench.estimators.regression.linear import Regression, plotting_positions, regression
from gldbench.estimators.regression.squares import SQUARES, sum_of_squares
from gldbench.estimators.sample import Candidate, standardize
from gldbench.estimators.shapes import CODES, MEAN_FLOORS, RS
from gldbench.search.simplex import nelder_mead

RESULTS_VERSION = 1


def _checked(region: tuple[float, ...]) -> tuple[float, ...]:
    if not (region[0] < region[1] and region[2] < region[3] and 0 < region[4] < math.inf):
        raise ValueError("a region is [λ3 low, λ3 high, λ4 low, λ4 high, positive weight]")
    return region


Region = Annotated[tuple[Shape, Shape, Shape, Shape, float], AfterValidator(_checked)]

_DEFAULT_REGIONS = ((-0.2, 0, -0.2, 0, 1), (0, 1, 0, 1, 2), (0, 10, 0, 10, 1))
# The paper's rule: the values at the vertices differ by less than this fraction.
_TOLERANCE = 1e-3
_LARGEST_SHAPE = 100.0


@estimator("sobol_restart", families=["fmkl", "rs"])
def sobol_restart(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    criterion: Literal["moments", "least_squares"] = "moments",
    regions: Annotated[tuple[Region, ...], Field(min_length=1)] = _DEFAULT_REGIONS,
    max_outside: Count = 0,
    max_searches: Annotated[int, Field(ge=1, le=100_000)] = 100,
) -> Estimate:
    """Restarts moment matching or least squares until the fit passes a KS test."""
    sample = standardize(x)
    z = sample.z
    if criterion == "moments":
        task = (CODES[family], MOMENTS.constants(*MOMENTS.settings), sample_moments(z))
    else:
        data = regression(family, z, plotting_positions(len(z)), expected=True)
    rejected: dict[tuple[float, float], Candidate] = {}
    for searches, vertices in enumerate(
        _triangles(np.array(regions, dtype=float), max_searches, rng), 1
    ):
        if criterion == "moments":
            value = _search_moments(task, vertices)
            form = MOMENTS.complete(task, np.append(vertices[0], 0.0))
        else:
            value = _search_squares(data, vertices)
            form = SQUARES.at(data, vertices[0], True).form
        if value < math.inf:
            if is_acceptable(form, z, max_outside):
                return sample.estimate(family, Candidate(value, form), searches=searches)
            rejected.setdefault(
                (round(form[3], 2), round(form[4], 2)), Candidate(value, form, False)
            )
    lattice = lattice_for(z)
    best = min(
        rejected.values(),
        key=lambda candidate: kolmogorov_distance(lattice, candidate.form)[0],
        default=Candidate(math.inf, form),
    )
    return sample.estimate(family, best, searches=max_searches)


def _triangles(regions: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Equilateral triangles whose centre, size and turn are the four Sobol coordinates."""
    points, shares = _sobol(count), np.cumsum(regions[:, 4]) / regions[:, 4].sum()
    chosen = regions[np.searchsorted(shares[:-1], rng.random(count))]
    low, sides = chosen[:, [0, 2]], chosen[:, [1, 3]] - chosen[:, [0, 2]]
    radius = (0.02 + 0.18 * points[:, 2]) * sides.min(axis=1)
    angles = 2 * np.pi * (points[:, 3:] + np.arange(3)) / 3
    corners = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    triangles: Floats = (low + points[:, :2] * sides)[:, None] + radius[:, None, None] * corners
    return np.ascontiguousarray(triangles)


@cache
def _sobol(count: int) -> Floats:
    from scipy.stats import qmc

    # The sequence starts at the origin, a corner of the region, so that point is skipped.
    return np.array(qmc.Sobol(4, scramble=False).random_base2(count.bit_length())[1 : count + 1])


@kernel
def _is_defined(family: int, shapes: Floats, floor: float) -> bool:
    s, t = shapes[0], shapes[1]
    return bool(
        floor <= min(s, t) and max(s, t) <= _LARGEST_SHAPE and (family != RS or rs_region(s, t))
    )


@kernel
def _moment_distance(task: Task, shapes: Floats) -> float:
    """The paper's (12)."""
    if not _is_defined(task[0], shapes, MOMENT_FLOORS[0]):
        return math.inf
    errors = np.empty(2)
    moment_errors(task, shapes, errors)
    return math.hypot(errors[0], errors[1])


@kernel
def _unexplained(data: Regression, shapes: Floats) -> float:
    """The paper's (15), which is proportional to 1 - r²."""
    return (
        sum_of_squares(data, shapes)
        if _is_defined(data.family, shapes, MEAN_FLOORS[0])
        else math.inf
    )


@kernel
def _search_moments(task: Task, vertices: Floats) -> float:
    return nelder_mead(_moment_distance, task, vertices, _TOLERANCE, 1e-7, 300)[0]


@kernel
def _search_squares(data: Regression, vertices: Floats) -> float:
    return nelder_mead(_unexplained, data, vertices, _TOLERANCE, 0.0, 300)[0]

"""Simplex searches from Sobol triangles, repeated until a fit passes the KS test.

Each search starts from a triangle of shapes (λ3, λ4) that a Sobol point places, and either matches
the skewness and kurtosis or minimises least squares. Location and scale follow from the shapes.
If none passes, the result is the one with the smallest KS distance, marked as not converged.

Lakhany, A. and Mausser, H. (2000). Estimating the parameters of the generalized lambda
distribution. Algo Research Quarterly 3, 47–58.
"""

import math
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, kernel, vector_kernel
from gldbench.distributions.families import rs_region
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.matches import (
    MatchData,
    Matching,
    call_match_errors,
    match_errors,
)
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS, sample_moments
from gldbench.estimators.options import Count, Shape, Support
from gldbench.estimators.paper_searches.triangles import sobol_triangles
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.regression.fits import Regression
from gldbench.estimators.regression.loss import AddressedLoss, least
from gldbench.estimators.regression.regressors import ordered_points
from gldbench.estimators.regression.squares import SQUARES
from gldbench.estimators.search_space.kolmogorov import closest_to_sample, is_acceptable
from gldbench.estimators.search_space.limits import free_or_limited
from gldbench.estimators.search_space.profiles import Profile, keep_to_limits
from gldbench.estimators.search_space.sample import NO_FIT, Candidate, standardize
from gldbench.estimators.search_space.shapes import MEAN_FLOORS, NO_LIMITS, RS_CODE, Limits
from gldbench.estimators.traits import Traits
from gldbench.search.optima import distinct_when_rounded
from gldbench.search.simplex import nelder_mead

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


def _checked(region: tuple[float, ...]) -> tuple[float, ...]:
    if not (region[0] < region[1] and region[2] < region[3] and 0 < region[4] < math.inf):
        raise ValueError("a region is [λ3 low, λ3 high, λ4 low, λ4 high, positive weight]")
    return region


Region = Annotated[tuple[Shape, Shape, Shape, Shape, float], AfterValidator(_checked)]

# Where the triangles lie: on heavy tails, on bell shapes (twice as often), and on large shapes.
_DEFAULT_REGIONS = ((-0.2, 0, -0.2, 0, 1), (0, 1, 0, 1, 2), (0, 10, 0, 10, 1))
# The paper's rule: the values at the vertices differ by less than this fraction.
_TOLERANCE = 1e-3
# That cannot be met as a distance falls to 0, so a difference this small also ends a search, as do
# so many steps. Both are our choice.
_EXACT_MATCH, _MOST_STEPS = 1e-7, 300
# The paper sets no upper bound. This is the highest that the option ``bounds`` allows elsewhere.
_LARGEST_SHAPE = 100.0


_FLOORS = {"moments": MOMENT_FLOORS, "least_squares": MEAN_FLOORS}
_TRAITS = Traits(
    search="restarts until acceptable",
    default_bounds=lambda options: (-math.inf, _LARGEST_SHAPE),
    floors=lambda options: _FLOORS[options["criterion"]],
    has_every_rs_region=True,
)


@built_in_method("sobol_restart", ["fmkl", "rs"], _TRAITS)
def sobol_restart(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    criterion: Literal["moments", "least_squares"] = "moments",
    regions: Annotated[tuple[Region, ...], Field(min_length=1)] = _DEFAULT_REGIONS,
    max_outside: Count = 0,
    max_searches: Annotated[int, Field(ge=1, le=100_000)] = 100,
    support: Support = None,
) -> Estimate:
    """Restarts moment matching or least squares until the fit passes a KS test."""
    sample = standardize(x, support)
    z, floors = sample.z, _FLOORS[criterion]
    profile: Profile
    if criterion == "moments":
        profile = matching = Matching(MOMENTS, family, sample_moments(z))
        search = partial(_match_moments, matching.kernel_data())
    else:
        profile = squares = Regression(SQUARES, family, ordered_points(z), expected=True)
        search = partial(_least_squares, squares)
    triangles = sobol_triangles(np.array(regions, dtype=float), max_searches, rng)

    def refitted_within_limits(end: Candidate) -> Candidate:
        return keep_to_limits(profile, [end], sample, (floors[0], _LARGEST_SHAPE), floors, end.form)

    def first_acceptable(limits: Limits) -> Candidate:
        rejected = []
        for searches, vertices in enumerate(triangles.copy(), 1):
            end = search(vertices)
            if end.value < math.inf:
                end = free_or_limited(end, limits, partial(refitted_within_limits, end))
            if end.value < math.inf:
                if is_acceptable(end.form, z, max_outside):
                    return Candidate(end.value, end.form, converged=True, searches=searches)
                rejected.append(end)
        # Most searches end at the same few optima, whose KS distances are needed only once.
        rejected = distinct_when_rounded(rejected, Candidate.shapes, decimals=2)
        closest = closest_to_sample(rejected or [NO_FIT], z)
        return closest._replace(converged=False, searches=max_searches)

    free = first_acceptable(NO_LIMITS)
    best = free_or_limited(free, sample.limits, lambda: first_acceptable(sample.limits))
    return sample.estimate(family, best)


def _match_moments(match: MatchData, vertices: Floats) -> Candidate:
    shapes, errors = np.zeros(3), np.empty(4)
    value = _simplex_of_moments((match, shapes, errors), vertices)
    shapes[:2] = vertices[0]  # The search has moved the vertices, and left the best one first.
    return Candidate(value, match_errors(match, shapes, errors))


def _least_squares(squares: Regression, vertices: Floats) -> Candidate:
    value = _simplex_of_squares(squares.loss.on(squares.data), vertices)
    return Candidate(value, squares.at(vertices[0]).form)


@vector_kernel
def _moment_distance(data: tuple[MatchData, Floats, Floats], vertex: Floats) -> float:
    """The paper's (12): the distance from the sample's skewness and kurtosis."""
    match, shapes, errors = data
    if not _is_defined(match.family, vertex, MOMENT_FLOORS[0]):
        return math.inf
    shapes[0], shapes[1] = vertex[0], vertex[1]
    call_match_errors(match, shapes, errors)
    return math.hypot(errors[0], errors[1])


@vector_kernel
def _unexplained(loss: AddressedLoss, vertex: Floats) -> float:
    """The paper's (15): the residual sum of squares, which is proportional to 1 - r²."""
    if not _is_defined(loss.data.family, vertex, MEAN_FLOORS[0]):
        return math.inf
    return least(loss, vertex)


@element_kernel
def _is_defined(family: int, shapes: Floats, floor: float) -> bool:
    s, t = shapes[0], shapes[1]
    return bool(
        floor <= min(s, t)
        and max(s, t) <= _LARGEST_SHAPE
        and (family != RS_CODE or rs_region(s, t))
    )


@kernel
def _simplex_of_moments(data: tuple[MatchData, Floats, Floats], vertices: Floats) -> float:
    value, _ = nelder_mead(_moment_distance, data, vertices, _TOLERANCE, _EXACT_MATCH, _MOST_STEPS)
    return value


@kernel
def _simplex_of_squares(loss: AddressedLoss, vertices: Floats) -> float:
    value, _ = nelder_mead(_unexplained, loss, vertices, _TOLERANCE, 0.0, _MOST_STEPS)
    return value

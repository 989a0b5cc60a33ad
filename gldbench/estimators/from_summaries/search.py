"""Finding every member of a family that matches some summaries, and the closest of the others.

The criteria are those of the methods that match a sample's statistics or regress on its quantiles:
sums of squares that depend on the two shapes alone (see ``search_space/profiles.py``). A method
needs only one good minimum. With no sample to choose among several exact matches, all of them must
be found, so the searches here start from many more points.

A *form* is a distribution as the five numbers of ``distributions/quantile.py``, with the two shapes
last. A *box* has two rows: the lowest and the highest shapes, and the FPLD's skew. An end of the
support is *pinned* if its distance from a known limit counts as one more error.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FAMILIES, GLD
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.matching.matches import Matching, solutions
from gldbench.estimators.matching.statistics import Statistics
from gldbench.estimators.regression.fits import Regression
from gldbench.estimators.search_space.limits import limited_boxes
from gldbench.estimators.search_space.profiles import Profile, optima_within
from gldbench.estimators.search_space.sample import Candidate, Standardized
from gldbench.estimators.search_space.shapes import (
    NEAR_NORMAL,
    NO_FLOORS,
    NO_LIMITS,
    Boxes,
    Limits,
    Pair,
    boxes,
    grid_axes,
    moved_within,
    obeys,
)
from gldbench.search.optima import distinct_when_rounded
from gldbench.search.restarts import simplex_search

#: The default range of both shapes, a convention. Further out, rounding hides the distribution.
WIDEST_BOUNDS = (-10.0, 100.0)
# Shapes up to this one never make a spike, that is, a narrow peak on a low base. They are called
# ordinary, and are searched on a grid of their own.
_HIGHEST_ORDINARY_SHAPE = 2.0

# The sizes of the searches were chosen by trial, until the exact summaries of random members of
# each family gave those members back. A grid is its number of lines, and of basins to search.
_FINE_GRID, _COARSE_GRID = (96, 150), (32, 12)
# A valley can be too narrow for any grid, so searches also start from a lattice of so many lines.
_LATTICE = 16
# Two solutions can lie between the same grid lines. Starts so far from one find the other.
_TWIN_DISTANCES = (1e-4, 1e-3, 1e-2, 0.1, 0.3)
# More solutions than this lie along a curve, where each has endless neighbours.
_MOST_ISOLATED = 10
# A sum of squares below the first is a match. So is one below the second if none is much better.
_EXACT, _ROUNDED = 1e-19, 1e-14
# A match whose support crosses a limit by less than this many scales does so by rounding.
_ON_LIMIT = 1e-7


class Match(NamedTuple):
    """The end of one search, in the user's units."""

    distribution: GLD
    #: Smaller is closer. It compares the matches that are not exact.
    error: float
    is_exact: bool


@dataclass
class Search:
    """The searches of one fit.

    ``scale`` leads from a criterion's units to the user's. It holds the limits on the support, and
    the values that the support must hold. Below ``floors`` the summaries do not exist.
    """

    scale: Standardized
    bounds: Pair | None
    floors: Pair = NO_FLOORS

    def thorough(self, profile: Matching | Regression) -> list[Match]:
        """For summaries that fix the shapes, up to a few isolated solutions."""
        fine = replace(profile, grid=_FINE_GRID)
        regions = _regions(profile.family, self.bounds or WIDEST_BOUNDS, self.floors)
        found = [optimum for box in regions for optimum in _every_optimum(fine, box)]
        return self._matches(profile.family, found + self._coarse_optima(profile))

    def coarse(self, profile: Matching | Regression) -> list[Match]:
        """The best few minima, at a small share of the cost."""
        return self._matches(profile.family, self._coarse_optima(profile))

    def nearest_to_normal(self, profile: Regression) -> list[Match]:
        """For two or three quantiles, which whole curves of shapes match exactly."""
        nearest = self._optima(_NearestToNormal(profile), self.bounds or WIDEST_BOUNDS)
        return self._matches(profile.family, nearest + self._coarse_optima(profile))

    def _coarse_optima(self, profile: Matching | Regression) -> list[Candidate]:
        """Those among all shapes, and among the ordinary shapes alone."""
        coarse, (low, high) = replace(profile, grid=_COARSE_GRID), self.bounds or WIDEST_BOUNDS
        found = self._optima(coarse, (low, high))
        if low < _HIGHEST_ORDINARY_SHAPE < high:
            found += self._optima(coarse, (low, _HIGHEST_ORDINARY_SHAPE))
        return found

    def _optima(self, profile: Profile, bounds: Pair) -> list[Candidate]:
        scale, family = self.scale, profile.family
        if scale.support == NO_LIMITS:
            return profile.optima(_regions(family, bounds, self.floors))
        within = limited_boxes(scale, family, bounds, self.floors)
        return optima_within(profile, scale.limits, within)

    def _matches(self, family: str, optima: list[Candidate]) -> list[Match]:
        """The optima that are valid distributions within the limits, in the user's units."""
        (low, high), members = self.scale.limits, []
        allowed = [each for each in optima if obeys(each.form, (low - _ON_LIMIT, high + _ON_LIMIT))]
        for optimum in _distinct(allowed):
            form = moved_within(_with_zero_shapes(family, optimum.form), (low, high))
            with suppress(InputError, ZeroDivisionError):
                member = self.scale.member(family, optimum._replace(form=form), cover=True)
                members.append((member, optimum.value))
        threshold = _exact_below(value for _, value in members)
        return [Match(member, value, value < threshold) for member, value in members]


def members_matching(
    statistics: Statistics,
    target: Sequence[float],
    family: str,
    bounds: Pair,
    floors: Pair = NO_FLOORS,
) -> list[GLD]:
    """The members among which a method would choose, if a sample had these statistics.

    They are the exact matches, smallest shapes first, or else the closest. The search is the
    methods' own, so it is much quicker than `Search.thorough`, but may miss a match.
    """
    matching = Matching(statistics, family, np.array(target, dtype=float))
    optima = matching.optima(boxes(family, bounds, floors))
    return [FAMILIES[family].from_form(match.form) for match in solutions(optima)]


def distance_from_normal(shapes: Pair) -> float:
    return math.dist(shapes, NEAR_NORMAL[3:])


def _every_optimum(profile: Profile, box: Floats) -> list[Candidate]:
    """A profile's optima in a box, with the solutions that its grid cannot tell from them."""

    def reached_from(starts: Iterable[tuple[float, ...]]) -> list[Candidate]:
        forms = ((0.0, 1.0, 1.0, s, t) for s, t in starts)
        return [end for form in forms for end in profile.optima((box,), form)]

    lattice = itertools.product(*(axis.tolist() for axis in grid_axes(box, _LATTICE)))
    ends = _distinct(profile.optima((box,)) + reached_from(lattice))
    # A search can stall in a narrow valley, which a fresh one then follows to its end.
    ends = _distinct(reached_from(end.shapes() for end in ends))
    threshold = _exact_below(end.value for end in ends)
    solutions = sorted(
        (end.shapes() for end in ends if end.value < threshold), key=distance_from_normal
    )
    around = (
        (s + ds * (1 + abs(s)), t + dt * (1 + abs(t)))
        for s, t in solutions[:_MOST_ISOLATED]
        for distance in _TWIN_DISTANCES
        for ds, dt in itertools.product((-distance, distance), repeat=2)
    )
    return ends + reached_from(around)


@dataclass
class _NearestToNormal(Profile):
    """A regression whose one optimum in each box is the solution nearest the normal's shapes."""

    regression: Regression

    def __post_init__(self) -> None:
        self.family = self.regression.family

    def pinned(self, ends: Limits) -> Self:
        return replace(self, regression=self.regression.pinned(ends))

    def optima(self, within: Boxes, start: Form | None = None) -> list[Candidate]:
        # A pinned end is one more equation. With four, the solutions are isolated again.
        if self.regression.size + np.isfinite(self.regression.ends).sum() >= 4:
            return []
        return [end for box in within for end in self._nearest(box)]

    def _nearest(self, box: Floats) -> list[Candidate]:
        """The penalty method: minimise the distance, with ever more weight on the mismatch."""
        shapes = np.clip(NEAR_NORMAL[3:], *box[:, :2])
        for weight in (1e2, 1e4, 1e6, 1e8):
            function = self._penalized(weight)
            shapes = simplex_search(
                function, shapes, tolerance=1e-14, x_tolerance=1e-7, bounds=box[:, :2]
            ).x
        return self.regression.optima((box,), (0.0, 1.0, 1.0, *shapes.tolist()))

    def _penalized(self, weight: float) -> Callable[[Floats], float]:
        def function(shapes: Floats) -> float:
            member = self.regression.at(shapes)
            return weight * member.value + distance_from_normal(member.shapes()) ** 2

        return function


def _regions(family: str, bounds: Pair, floors: Pair) -> Boxes:
    """The boxes to search. For RS they hold all six regions, and some invalid shapes too."""
    (whole,) = boxes("fmkl" if family == "rs" else family, bounds, floors)
    if family != "rs":
        return (whole,)
    positive, negative, large = (0.0, math.inf), (-math.inf, 0.0), (1.0, math.inf)
    found = []
    for s, t in ((positive, positive), (negative, negative), (negative, large), (large, negative)):
        box = np.array([[s[0], t[0], 0.0], [s[1], t[1], 0.0]]).clip(*whole)
        if np.all(box[0, :2] < box[1, :2]):
            found.append(box)
    return tuple(found)


def _exact_below(sums_of_squares: Iterable[float]) -> float:
    """The sum of squares below which one of these counts as an exact match."""
    return min(max(_EXACT, 100 * min(sums_of_squares, default=0.0)), _ROUNDED)


def _distinct(optima: list[Candidate]) -> list[Candidate]:
    """The best of those with the same shapes."""
    found = sorted(each for each in optima if each.value < math.inf)
    return distinct_when_rounded(found, Candidate.shapes, decimals=6)


def _with_zero_shapes(family: str, form: Form) -> Form:
    """The form, with 0 for a shape that differs from 0 only by rounding."""
    a, b, c, s, t = form
    tiny = 1e-12 * (max(abs(s), abs(t)) if family == "rs" else 1.0)
    return a, b, c, s if abs(s) > tiny else 0.0, t if abs(t) > tiny else 0.0

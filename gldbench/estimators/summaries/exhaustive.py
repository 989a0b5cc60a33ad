"""Every member of a family that matches some summaries, with no sample to choose among them."""

import itertools
import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FAMILIES, GLD
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.core.limits import limited_boxes
from gldbench.estimators.core.profiles import Profile, optima_within
from gldbench.estimators.core.sample import Candidate, Standardized
from gldbench.estimators.core.shapes import (
    NEAR_NORMAL,
    NO_LIMITS,
    Boxes,
    Limits,
    Pair,
    boxes,
    grid_axes,
    obeys,
)
from gldbench.estimators.regression.fits import Regression

#: For a profile's grid: the number of lines, and how many of its basins are searched.
FINE_GRID = (96, 150)
# A valley can be too narrow for any grid, so searches also start from a lattice of so many lines.
_LATTICE = 16
_WIDEST = (-10.0, 100.0)
# A sum of squares below the first is a match. So is one below the second if none is much better.
_EXACT, _ROUNDED = 1e-19, 1e-14
# Two solutions can lie between the same grid lines. Starts so far from one find the other.
_TWIN_DISTANCES = (1e-4, 1e-3, 1e-2, 0.1, 0.3)
# Distribution functions that are this close at these probabilities are one distribution's.
_SAME, _PROBABILITIES = 3e-7, np.linspace(0.01, 0.99, 25)


def all_matches(
    profile: Profile, scale: Standardized, bounds: Pair | None, floors: Pair
) -> tuple[list[GLD], bool]:
    """The exact matches, nearest the normal's shapes first, and True; else the closest, and False.

    ``scale`` leads from the profile's units to the user's, and holds the limits on the support.
    """
    family = profile.family
    found = profile.optima(_regions(family, bounds, floors))
    if scale.support != NO_LIMITS:
        found = [optimum for optimum in found if obeys(optimum.form, scale.limits)]
        within = limited_boxes(scale, family, bounds or _WIDEST, floors)
        found += optima_within(profile, scale.limits, within)
    if not found:
        raise InputError(f"no {family} distribution within the bounds comes near these summaries")
    exact = _exact(found)
    distinct: list[GLD] = []
    for match in sorted(exact, key=_distance_from_normal):
        member = FAMILIES[family].from_form(match.form)
        if not any(_are_same(member, other) for other in distinct):
            distinct.append(member)
    forms = [member.form for member in distinct] or [min(found).form]
    return [scale.member(family, Candidate(0.0, form)) for form in forms], bool(exact)


@dataclass
class Thorough(Profile):
    """A profile's optima, with the solutions that its grid cannot tell from them."""

    profile: Profile

    def __post_init__(self) -> None:
        self.family = self.profile.family

    def pinned(self, ends: Limits) -> Self:
        return replace(self, profile=self.profile.pinned(ends))

    def optima(self, within: Boxes, start: Form | None = None) -> list[Candidate]:
        found = []
        for box in within:
            lattice = itertools.product(*(axis.tolist() for axis in grid_axes(box, _LATTICE)))
            ends = _distinct(self.profile.optima((box,)) + self._from(lattice, box))
            # A search can stall in a narrow valley, which a fresh one then follows to its end.
            ends = _distinct(self._from((end.form[3:] for end in ends), box))
            around = (
                (s + ds * (1 + abs(s)), t + dt * (1 + abs(t)))
                for s, t in (root.form[3:] for root in _exact(ends))
                for distance in _TWIN_DISTANCES
                for ds, dt in itertools.product((-distance, distance), repeat=2)
            )
            found += ends + self._from(around, box)
        return _distinct(_members(self.family, found))

    def _from(self, starts: Iterable[tuple[float, ...]], box: Floats) -> list[Candidate]:
        forms = ((0.0, 1.0, 1.0, s, t) for s, t in starts)
        return [end for form in forms for end in self.profile.optima((box,), form)]


@dataclass
class NearestToNormal(Profile):
    """For too few quantiles to fix the shapes: of all the exact matches, the least unusual."""

    profile: Regression

    def __post_init__(self) -> None:
        self.family = self.profile.family

    def pinned(self, ends: Limits) -> Self:
        return replace(self, profile=self.profile.pinned(ends))

    def optima(self, within: Boxes, start: Form | None = None) -> list[Candidate]:
        from scipy.optimize import minimize

        def penalized(shapes: Floats, weight: float) -> float:
            at = self.profile.at(shapes)
            return weight * at.value + _distance_from_normal(at) ** 2

        found = []
        for box in within:
            shapes = np.clip(NEAR_NORMAL[3:], *box[:, :2])
            for weight in (1e2, 1e4, 1e6, 1e8):
                limits, close = box[:, :2].T, {"xatol": 1e-7, "fatol": 1e-14}
                shapes = minimize(
                    penalized, shapes, (weight,), "Nelder-Mead", bounds=limits, options=close
                ).x
            found += self.profile.optima((box,), (0.0, 1.0, 1.0, *shapes.tolist()))
        found = _members(self.family, found)
        return found if _exact(found) else found + Thorough(self.profile).optima(within)


def _regions(family: str, bounds: Pair | None, floors: Pair) -> Boxes:
    """For RS, boxes that hold all six regions with their edges, and some invalid shapes."""
    (whole,) = boxes("fmkl" if family == "rs" else family, bounds or _WIDEST, floors)
    if family != "rs":
        return (whole,)
    positive, negative, large = (0.0, math.inf), (-math.inf, 0.0), (1.0, math.inf)
    found = []
    for s, t in ((positive, positive), (negative, negative), (negative, large), (large, negative)):
        box = np.array([[s[0], t[0], 0.0], [s[1], t[1], 0.0]]).clip(*whole)
        if np.all(box[0, :2] < box[1, :2]):
            found.append(box)
    return tuple(found)


def _exact(optima: list[Candidate]) -> list[Candidate]:
    least = min((optimum.value for optimum in optima), default=0.0)
    return [each for each in optima if each.value < min(max(_EXACT, 100 * least), _ROUNDED)]


def _distinct(optima: list[Candidate]) -> list[Candidate]:
    """The best of those with the same shapes."""
    kept: dict[Pair, Candidate] = {}
    for optimum in sorted(each for each in optima if each.value < math.inf):
        kept.setdefault((round(optimum.form[3], 6), round(optimum.form[4], 6)), optimum)
    return list(kept.values())


def _members(family: str, optima: list[Candidate]) -> list[Candidate]:
    """Those that are valid distributions, with 0 for a shape that differs from it by rounding."""
    kept = []
    for optimum in optima:
        a, b, c, s, t = optimum.form
        tiny = 1e-12 * (max(abs(s), abs(t)) if family == "rs" else 1.0)
        form = a, b, c, s * (abs(s) > tiny) + 0.0, t * (abs(t) > tiny) + 0.0
        with suppress(InputError, ZeroDivisionError):
            FAMILIES[family].from_form(form)
            kept.append(optimum._replace(form=form))
    return [optimum for optimum in kept if optimum.value < math.inf]


def _are_same(one: GLD, other: GLD) -> bool:
    """In probability or, where a spike in the density leaves that to rounding, in value."""
    quantiles = one.ppf(_PROBABILITIES)
    close = np.abs(other.cdf(quantiles) - _PROBABILITIES) < _SAME
    return bool(np.all(close | (np.abs(other.ppf(_PROBABILITIES) - quantiles) < 1e-12)))


def _distance_from_normal(match: Candidate) -> float:
    return math.dist(match.form[3:], NEAR_NORMAL[3:])

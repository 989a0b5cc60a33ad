"""The search for the most likely mixture of two FMKL components, on the standard scale.

The likelihood of the values jumps wherever an abrupt end of a support passes an observation, so a
climb on it stays near its start. The starts are therefore good fits already, of two kinds:

- maxima of the likelihood of counts in classes, which has no jumps;
- the two parts of the sample on either side of a cut, each fitted alone.

A component has *collapsed* if it holds too few observations or is too narrow; see `_is_sound`.

A *form* is one component as the five numbers of ``distributions/quantile.py``, with the two shapes
last. An end of its support is *abrupt* if that shape is above 1/2.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.mixed import Mixture
from gldbench.distributions.quantile import Form, quantile, support
from gldbench.errors import InputError
from gldbench.estimators.anchored.points import distinct_points
from gldbench.estimators.mixtures.component import (
    ABRUPT,
    LOWER,
    OUTWARDS,
    UPPER,
    Component,
    held_by,
    interquartile_range,
    least_margin,
    shape_on,
    with_end,
)
from gldbench.estimators.mixtures.likelihoods import Maximum, OfClasses, OfValues, Parts
from gldbench.estimators.mixtures.starts import FEWEST, cut_at, rough_starts, visible_cuts
from gldbench.estimators.search_space.sample import Candidate, Standardized
from gldbench.estimators.search_space.shapes import Limits, boxes
from gldbench.search.optima import distinct

# These were chosen by trial, to balance the time and the misses of benchmarks/mixtures.py.
_CLASSES = 80
# Of each kind of start, so many are climbed, unless they are this many log units below the best.
_MOST_STARTS, _FAR_BELOW = 3, 4.0
# Starts whose log likelihoods are closer than this are taken to be the same.
_SAME = 0.1
# An abrupt end is tried at the observations that are so many places from its own.
_END_MOVES = (0, -1, 1, -2, 2, -4, 4, -8, 8)
_MOST_CLIMBS = 30
# A sample above the first size is thinned, to about the second between each two ends of a support.
_LARGE, _MOST_POINTS = 1500, 500

# In log units. A gain of 1e-9 moves a parameter by less than 1e-4 of its standard error.
_ROUGH_TOLERANCE, _TOLERANCE = 1e-3, 1e-9
# A climb on a small sample can pass so near the ridge between two maxima that the last bit of the
# data would choose between them. So the standardised data are rounded to multiples of this.
_GRAIN = 2.0**-36


class TwoComponents:
    """The search on one sample.

    ``fit_alone`` fits one GLD to a part of it within the limits, or raises `InputError`.
    """

    def __init__(
        self,
        sample: Standardized,
        bounds: tuple[float, float] | None,
        fit_alone: Callable[[Floats, Limits], Form],
    ) -> None:
        self._sample, self._z, self._fit_alone = sample, _rounded(sample.interior), fit_alone
        low, high = _rounded(np.array(sample.limits)).tolist()
        self._limits = low, high
        self._box = boxes("fmkl", bounds, limited=sample.limited)[0][:, :2]
        self._narrowest = _narrowest_iqr(self._z)
        self._likelihood = OfValues(*_counted([self._z], len(self._z)))
        with np.errstate(all="ignore"):
            self._cuts = visible_cuts(self._z)

    def maxima(self) -> list[Maximum]:
        """The local maxima at which no component has collapsed."""
        with np.errstate(all="ignore"):
            smooth = self._best_few(self._maxima_of_classes())
            cuts = self._cuts + [self._cut_between(parts) for parts in smooth[:1]]
            starts = smooth + self._best_few(self._parts_fitted_alone(cuts))
            return [found for found in map(self._climb, starts) if self._is_sound(found)]

    def mixture(self, parts: Parts, x: Floats) -> Mixture:
        """In the units of the sorted data x, with the lower component first."""
        members = []
        for form in parts.forms:
            # Rounding in the change of units must not push an observation out of the support.
            first, last = held_by(form, self._z)
            own = self._sample._replace(smallest=x.item(first), largest=x.item(last))
            members.append(own.member("fmkl", Candidate(0.0, form), cover=True))
        order = np.argsort([member.median() for member in members])
        return Mixture(np.exp(parts.log_weights)[order].tolist(), [members[k] for k in order])

    def _maxima_of_classes(self) -> list[Maximum]:
        """From starts whose components are at least 3 times as wide as a collapsed one."""
        classes, found = OfClasses(self._z, _CLASSES), []
        for start in rough_starts(self._z, self._cuts, self._box, 3 * self._narrowest):
            forms = self._holding_all(start).forms
            components = [Component(form, self._box, self._limits) for form in forms]
            found.append(classes.maximize(start.log_odds, components, _ROUGH_TOLERANCE))
        return found

    def _parts_fitted_alone(self, cuts: list[int]) -> list[Maximum]:
        """At these cuts and, unless the sample is large, beside the best of them."""
        found = {cut: self._fitted_alone(cut) for cut in set(cuts)}
        if len(self._z) > _LARGE:
            return list(found.values())
        best, n = max(found, key=lambda cut: found[cut].log_likelihood), len(self._z)
        beside = {cut_at((best + step) / n, n) for step in (-2, -1, 1, 2)} - set(found)
        return [*found.values(), *map(self._fitted_alone, beside)]

    def _fitted_alone(self, cut: int) -> Maximum:
        z, forms = self._z, []
        for part in (z[:cut], z[cut:]):
            try:
                forms.append(self._fit_alone(part, self._limits))
            except InputError:
                return Maximum(-math.inf, Parts(0.0, ()))
        parts = Parts(math.log(cut / (len(z) - cut)), tuple(forms))
        return Maximum(self._likelihood(parts), parts)

    def _cut_between(self, parts: Parts) -> int:
        """The cut that gives the lower component its weight."""
        lower = np.argmin([quantile(form, 0.5) for form in parts.forms])
        return cut_at(math.exp(parts.log_weights[lower]), len(self._z))

    def _best_few(self, found: list[Maximum]) -> list[Parts]:
        ranked = sorted(filter(self._is_sound, found), reverse=True)
        near = (m for m in ranked if m.log_likelihood >= ranked[0].log_likelihood - _FAR_BELOW)
        kept = distinct(near, lambda one, other: one.log_likelihood - other.log_likelihood <= _SAME)
        return [each.parts for each in kept[:_MOST_STARTS]]

    def _is_sound(self, found: Maximum) -> bool:
        """Whether it has a likelihood, and neither component has collapsed on a few values."""
        if not found.log_likelihood > -math.inf:
            return False
        held = len(self._z) * math.exp(found.parts.log_weights.min())
        iqr = min(map(interquartile_range, found.parts.forms))
        return held > FEWEST - 0.5 and iqr > self._narrowest

    def _climb(self, parts: Parts) -> Maximum:
        """A local maximum of the likelihood of the values.

        In one climb, each abrupt end keeps the observations that it holds. So climbs are repeated
        until neither a new climb, nor moving one end to a nearby observation, gains anything.
        """
        z, limits = self._z, self._limits
        likelihood, last = self._thinned_likelihood(parts), -math.inf
        for _ in range(_MOST_CLIMBS):
            forms = self._holding_all(parts).forms
            components = [Component(form, self._box, limits, z) for form in forms]
            found = likelihood.maximize(parts.log_odds, components, _TOLERANCE)
            if not self._is_sound(found):
                break
            moved = [Maximum(likelihood(each), each) for each in self._with_moved_end(found.parts)]
            best = max([found, *(each for each in moved if self._is_sound(each))])
            if best.log_likelihood < last + 100 * _TOLERANCE:
                return found._replace(parts=self._holding_all(found.parts), converged=True)
            parts, last = best.parts, best.log_likelihood
        return found._replace(converged=False)

    def _with_moved_end(self, parts: Parts) -> Iterator[Parts]:
        """The mixtures in which one abrupt end lies just beyond a nearby observation."""
        z = self._z
        for k, form in enumerate(parts.forms):
            for side, index in enumerate(held_by(form, z)):
                if shape_on(form, side) <= ABRUPT:
                    continue
                for value in (z.item(index + m) for m in _END_MOVES if 0 <= index + m < len(z)):
                    end = value + OUTWARDS[side] * least_margin(form, value)
                    moved = with_end(form, side, end)
                    yield parts._replace(forms=(*parts.forms[:k], moved, *parts.forms[k + 1 :]))

    def _holding_all(self, parts: Parts) -> Parts:
        """The mixture, with ends moved outwards until every observation lies in some support."""
        z, forms = self._z, list(parts.forms)

        def reach(k: int, side: int, index: int) -> None:
            # The density may be 0 at the end itself, so the end goes a little further.
            spare = OUTWARDS[side] * interquartile_range(forms[k]) / len(z)
            forms[k] = with_end(forms[k], side, z.item(index) + spare)

        firsts, lasts = np.array([held_by(form, z) for form in forms]).T
        lower, upper = int(firsts.argmin()), int(lasts.argmax())
        if firsts[lower] > 0:
            reach(lower, LOWER, 0)
        if lasts[upper] < len(z) - 1:
            reach(upper, UPPER, len(z) - 1)
        if lasts[lower] + 1 < firsts[upper]:
            # The observations between the supports are divided at the widest gap among them.
            last = int(lasts[lower] + np.diff(z[lasts[lower] : firsts[upper] + 1]).argmax())
            if last > lasts[lower]:
                reach(lower, UPPER, last)
            if last + 1 < firsts[upper]:
                reach(upper, LOWER, last + 1)
        return parts._replace(forms=tuple(forms))

    def _thinned_likelihood(self, parts: Parts) -> OfValues:
        """Thinning keeps every value near the ends of a run, so runs end where the density may."""
        if len(self._z) <= _LARGE:
            return self._likelihood
        ends = self._z.searchsorted([support(form) for form in parts.forms]).ravel().tolist()
        runs = np.split(self._z, sorted({*ends, *self._cuts} - {0, len(self._z)}))
        return OfValues(*_counted(runs, _MOST_POINTS))


def _rounded(z: Floats) -> Floats:
    return np.round(z / _GRAIN) * _GRAIN


def _counted(runs: list[Floats], most: int) -> tuple[Floats, Floats]:
    """The distinct values, thinned to about so many a run, and how many each stands for."""
    values, _, counts = np.hstack([distinct_points(run, most) for run in runs])
    return values, counts


def _narrowest_iqr(z: Floats) -> float:
    """Half the width of the tightest few distinct values. In rounded data it is a step or more."""
    values = np.unique(z)
    if len(values) < 2 * FEWEST:
        raise InputError(
            f"a mixture has 9 parameters, and the data only {len(values)} distinct values"
        )
    run = max(2, round(math.sqrt(len(values)) / 2))
    return float(np.min(values[run:] - values[:-run]) / 2)

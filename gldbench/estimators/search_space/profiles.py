"""Criteria that are searched over the shapes alone, as in a profile likelihood.

In matching and in regression, the best location and scale for given shapes have a closed form. A
`Profile` is such a criterion on one sample, and `minimize_profile` turns it into a fit.

If that fit's support crosses a known limit on the variable, the search is repeated with each choice
of ends *pinned*, that is, held on their limits by a heavy penalty.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. A *box* has two rows: the lowest and the highest values of the left shape
s, the right shape t and the FPLD's skew. *Floors* are the shapes below which a criterion does not
exist.
"""

import itertools
import math
from abc import ABC, abstractmethod
from typing import Self

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form, support
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.search_space.limits import free_or_limited, limited_boxes
from gldbench.estimators.search_space.sample import NO_FIT, Candidate, Standardized
from gldbench.estimators.search_space.shapes import (
    NO_FLOORS,
    Boxes,
    Limits,
    Pair,
    boxes,
    moved_within,
    obeys,
)


class Profile(ABC):
    """One sample's criterion, for one family."""

    family: str

    @abstractmethod
    def optima(self, within: Boxes, start: Form | None = None) -> list[Candidate]:
        """The local minima that a grid leads to, or else those reached from ``start``."""

    @abstractmethod
    def pinned(self, ends: Limits) -> Self:
        """The same criterion, with a heavy penalty on missing each of the ends that is finite."""

    def choose(self, optima: list[Candidate], z: Floats) -> Candidate:
        """The fit of the sorted sample z."""
        return min(optima)

    def choose_limited(self, optima: list[Candidate], z: Floats) -> Candidate:
        """The fit, when the free one crosses a limit and these optima do not."""
        return min(optima)


def minimize_profile(
    profile: Profile,
    sample: Standardized,
    bounds: Pair | None,
    floors: Pair = NO_FLOORS,
    start: Form | None = None,
) -> Estimate:
    """The fit that a profile chooses, among its global optima or those near ``start``."""
    free = profile.optima(boxes(profile.family, bounds, floors), start)
    best = profile.choose(free or [NO_FIT], sample.z)
    best = free_or_limited(
        best, sample.limits, lambda: keep_to_limits(profile, free, sample, bounds, floors, start)
    )
    return sample.estimate(profile.family, best)


def keep_to_limits(
    profile: Profile,
    free: list[Candidate],
    sample: Standardized,
    bounds: Pair | None,
    floors: Pair,
    start: Form | None,
) -> Candidate:
    """The best of the free optima that obey the limits, and of those that are pinned on them."""
    within = limited_boxes(sample, profile.family, bounds, floors)
    optima = optima_within(profile, sample.limits, within, start)
    optima += [optimum for optimum in free if obeys(optimum.form, sample.limits)]
    return profile.choose_limited(optima or [NO_FIT], sample.z)


def optima_within(
    profile: Profile, limits: Limits, within: Boxes, start: Form | None = None
) -> list[Candidate]:
    """Search with each choice of ends to pin, none included, and keep what obeys the limits."""
    found = []
    for ends in itertools.product(sorted({-math.inf, limits[0]}), sorted({limits[1], math.inf})):
        pinned = profile.pinned(ends)
        for optimum in pinned.optima(within, start):
            if not optimum.converged:  # A pin makes a narrow valley, which a fresh search follows.
                optimum = min([optimum, *pinned.optima(within, optimum.form)])
            low, high = support(optimum.form)
            # A pin is a penalty, so its end may cross the limit by a little. No other may.
            if (
                optimum.value < math.inf
                and (low >= limits[0] or ends[0] == limits[0])
                and (high <= limits[1] or ends[1] == limits[1])
            ):
                found.append(optimum._replace(form=moved_within(optimum.form, limits)))
    return found

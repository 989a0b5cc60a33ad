"""From a criterion on a sample to an estimate, within the user's bounds and limits.

*Bounds* confine the two shapes, and *limits* are what the option ``support`` says of the variable's
range. A global search takes the best optimum within the bounds. It then tries wider bounds, as
``widening.py`` describes, and moves outside the bounds only if the user gave none.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. A `SearchSpace` is one rectangle of shapes, with the limits: RS has one
for each region of valid shapes.
"""

from collections.abc import Iterable
from typing import Protocol

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.anchored.multistart import Objective
from gldbench.estimators.anchored.positions import SearchSpace, spaces
from gldbench.estimators.anchored.widening import fits_closely, misses_sample, wider_starts
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.method import in_simulation
from gldbench.estimators.search_space.limits import free_or_limited
from gldbench.estimators.search_space.sample import NO_FIT, Candidate, Standardized
from gldbench.estimators.search_space.shapes import (
    NEAR_NORMAL,
    NO_LIMITS,
    Pair,
    box_of,
    boxes,
    is_within,
    wide_boxes,
)


class Searchable(Protocol):
    """A criterion on one sample, with its own way of finding local optima."""

    @property
    def z(self) -> Floats:
        """The sorted sample, with median 0 and interquartile range 1."""

    @property
    def covers(self) -> bool:
        """Whether a distribution's support must hold all of z."""

    @property
    def widening_objective(self) -> Objective:
        """A criterion on the log-likelihood scale, by which to judge shapes beyond the bounds."""

    def optima(self, space: SearchSpace) -> list[Candidate]:
        """The best local optima that its own starts lead to."""

    def optima_from(self, space: SearchSpace, forms: Iterable[Form]) -> list[Candidate]:
        """The best local optima that these distributions lead to."""


def minimize(
    objective: Searchable,
    sample: Standardized,
    family: str,
    bounds: Pair | None = None,
    *,
    start: Form | None = None,
    shapes_only: bool = False,
    cover: bool = True,
) -> Estimate:
    """The fit with the least criterion, or with ``start`` the local optimum that it leads to.

    ``shapes_only`` is the option ``standardized``: location and scale are not searched, but match
    the sample's median and interquartile range.

    Converting a fit to the data's units can round an end of its support past an observation. If
    the objective covers the data, the end is moved back out. Pass ``cover=False`` to prevent that
    where the objective's points are not the observations.
    """
    if shapes_only and sample.support != NO_LIMITS:
        raise InputError("a standardized fit has no location or scale left to keep a support with")

    def search(on: Standardized) -> Candidate:
        if start:
            return _local_search(objective, on, family, bounds, shapes_only, start)
        return _global_search(objective, on, family, bounds, shapes_only)

    # The sample's ``support`` is its limits in the data's units, and its ``limits`` are the same on
    # the scale of the search. It is ``touching`` on a side where an observation lies on the limit.
    # The search without limits runs even where its result is not used. A user's criterion takes
    # its tolerances from its first descent (plain.py), so leaving it out would change those fits.
    free = search(sample if sample.support == NO_LIMITS else sample._replace(support=NO_LIMITS))
    if any(sample.touching):  # Such an observation shows that the support ends exactly there.
        best = search(sample)
    else:
        best = free_or_limited(free, sample.limits, lambda: search(sample))
    return sample.estimate(family, best, cover=cover and objective.covers)


def _local_search(
    objective: Searchable,
    sample: Standardized,
    family: str,
    bounds: Pair | None,
    shapes_only: bool,
    start: Form,
) -> Candidate:
    if shapes_only:
        # With no location and scale to move, only negative shapes are sure to cover the data.
        a, b, c, s, t = start
        start = a, b, c, min(s, -0.01), min(t, -0.01)
    box = box_of(start, boxes(family, bounds, limited=sample.limited))
    (space,) = spaces(sample, family, [box], shapes_only)
    # The given start takes no account of limits, and may lead to no fit within them.
    ends = objective.optima_from(space, [start]) or objective.optima_from(space, [NEAR_NORMAL])
    return min(ends, default=NO_FIT)


def _global_search(
    objective: Searchable,
    sample: Standardized,
    family: str,
    bounds: Pair | None,
    shapes_only: bool,
) -> Candidate:
    within = boxes(family, bounds, limited=sample.limited)
    usual = spaces(sample, family, within, shapes_only)
    best = min((found for space in usual for found in objective.optima(space)), default=NO_FIT)
    # With bounds given, the wider search mainly serves to add a note, so a study or a bootstrap
    # skips it. It can also lead back to a better fit inside the bounds, which is returned below.
    # On such a sample a study's fit differs from that of ``gb.fit``.
    if shapes_only or best is NO_FIT or (bounds and in_simulation()):
        return best
    if fits_closely(best.form, objective.z):
        return best

    wide = spaces(sample, family, wide_boxes(family, sample.limited))
    wider = _best_in_wider_bounds(objective, best, usual, wide)
    if not bounds or not wider.value < best.value or is_within(*wider.shapes(), within):
        return min(best, wider)
    s, t = wider.shapes()
    note = (
        f"the shapes ({s:.3g}, {t:.3g}), which bounds={bounds} leave out, fit these data "
        "decisively better; drop the bounds to reach them"
    )
    return best._replace(notes=(note,))


def _best_in_wider_bounds(
    objective: Searchable, best: Candidate, usual: list[SearchSpace], wide: list[SearchSpace]
) -> Candidate:
    """The objective's best optimum near shapes that have a decisively higher likelihood."""
    likelihood = objective.widening_objective
    known_value = best.value if likelihood is objective else None
    found = [
        optimum
        for space, start in wider_starts(likelihood, best.form, known_value, usual, wide)
        for optimum in objective.optima_from(space, [start])
        if not misses_sample(optimum.form, best.form, objective.z)
    ]
    return min(found, default=NO_FIT)

"""From an objective to an estimate: within the box, the known limits, and beyond the box."""

from collections.abc import Iterable
from typing import Protocol

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.anchored.multistart import Objective
from gldbench.estimators.anchored.positions import Space, spaces
from gldbench.estimators.anchored.probe import decisive_leads, is_beyond_doubt, strays
from gldbench.estimators.core.limits import free_or_limited
from gldbench.estimators.core.sample import NO_FIT, Candidate, Standardized
from gldbench.estimators.core.shapes import (
    NEAR_NORMAL,
    NO_FLOORS,
    NO_LIMITS,
    box_of,
    boxes,
    is_within,
    wide_boxes,
)
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.method import in_simulation


class Searchable(Protocol):
    """A criterion on one sample, compiled or not, with its own way of descending."""

    @property
    def z(self) -> Floats: ...

    @property
    def covers(self) -> bool: ...

    @property
    def judge(self) -> Objective: ...

    def optima(self, space: Space) -> list[Candidate]: ...

    def optima_from(self, space: Space, forms: Iterable[Form]) -> list[Candidate]: ...


def minimize(
    objective: Searchable,
    sample: Standardized,
    family: str,
    bounds: tuple[float, float] | None = None,
    *,
    start: Form | None = None,
    standardized: bool = False,
    cover: bool = True,
) -> Estimate:
    """The best optimum, or with ``start`` the one that it leads to.

    The free optimum stands if it obeys the sample's limits. Otherwise the search keeps to them.
    ``cover`` is false if the objective covers points other than the observations.
    """
    if standardized and sample.support != NO_LIMITS:
        raise InputError("a standardized fit has no location or scale left to keep a support with")

    def search(on: Standardized) -> Candidate:
        return _search(objective, on, family, bounds, start, standardized)

    best = search(sample._replace(support=NO_LIMITS))
    if any(sample.touching):  # An observation on a limit shows that the support ends exactly there.
        best = search(sample)
    else:
        best = free_or_limited(best, sample.limits, lambda: search(sample))
    return sample.estimate(family, best, cover=cover and objective.covers)


def _search(
    objective: Searchable,
    sample: Standardized,
    family: str,
    bounds: tuple[float, float] | None,
    start: Form | None,
    standardized: bool,
) -> Candidate:
    within = boxes(family, bounds, NO_FLOORS, sample.limited)
    if start:
        if standardized:  # Without location and scale, only endless tails are sure to cover.
            start = (*start[:3], min(start[3], -0.01), min(start[4], -0.01))
        (space,) = spaces(sample, family, [box_of(start, within)], standardized)
        # The papers' starts know nothing of limits, and may lead nowhere within them.
        ends = objective.optima_from(space, [start]) or objective.optima_from(space, [NEAR_NORMAL])
        return min(ends, default=NO_FIT)
    inner = spaces(sample, family, within, standardized)
    best = min((found for space in inner for found in objective.optima(space)), default=NO_FIT)
    # With bounds, the probe could only add a warning, which nobody reads in a simulation.
    if standardized or best is NO_FIT or (bounds and in_simulation()):
        return best
    if is_beyond_doubt(best.form, objective.z):
        return best
    judge, outer = objective.judge, spaces(sample, family, wide_boxes(family, sample.limited))
    leads = decisive_leads(judge, best, judge is objective, inner, outer)
    found = (each for space, form in leads for each in objective.optima_from(space, [form]))
    sound = (each for each in found if not strays(each.form, best.form, objective.z))
    beyond = min(sound, default=NO_FIT)
    if not bounds or not beyond.value < best.value or is_within(*beyond.form[3:], within):
        return min(best, beyond)
    note = (
        f"the shapes ({beyond.form[3]:.3g}, {beyond.form[4]:.3g}), which bounds={bounds} leave "
        "out, fit these data decisively better; drop the bounds to reach them"
    )
    return best._replace(notes=(note,))

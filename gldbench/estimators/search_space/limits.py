"""Keeping a fit within known limits on the variable, which the option ``support`` gives.

Every method first fits as if there were no limits. That fit stands if its support lies within
them, so a limit that does not bind changes nothing. Otherwise the method searches again, in its
own way, among the distributions that obey the limits.

A *form* is a distribution as the five numbers of ``distributions/quantile.py``.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from gldbench.distributions.quantile import Form
from gldbench.estimators.search_space.sample import Candidate, Standardized
from gldbench.estimators.search_space.shapes import NO_LIMITS, Boxes, Limits, Pair, boxes, obeys

Result = TypeVar("Result")

# A limited side's support may end this many scales from the centre, or at its limit if that is
# further. A round number: beyond it the end has no effect on the fit near the data.
_FURTHEST_END = 100.0


def _forms_of_candidate(candidate: Candidate) -> list[Form]:
    return [candidate.form] if candidate.value < math.inf else []


def free_or_limited(
    free: Result,
    limits: Limits,
    search_within: Callable[[], Result],
    forms: Callable[[Any], Sequence[Form]] = _forms_of_candidate,
) -> Result:
    """The fit ``free`` if it obeys the limits, and otherwise the result of ``search_within()``.

    A fit is a `Candidate`, unless ``forms`` is given to list the distributions in it, such as the
    components of a mixture. A fit that has none has failed, and is also replaced.
    """
    if limits == NO_LIMITS:
        return free
    parts = forms(free)
    return free if parts and all(obeys(form, limits) for form in parts) else search_within()


def limited_boxes(sample: Standardized, family: str, bounds: Pair | None, floors: Pair) -> Boxes:
    """The ranges of shapes in which the support ends on each limited side, and not very far away.

    At a shape s > 0 the support ends about 1/s scales from the centre. ``floors`` are the left and
    the right shape below which the method's criterion does not exist.
    """
    left, right = (
        max(floor, 1 / max(abs(limit), _FURTHEST_END)) if math.isfinite(limit) else floor
        for floor, limit in zip(floors, sample.limits, strict=True)
    )
    boxes(family, bounds, floors, sample.limited)  # It refuses bounds with no positive shape.
    return boxes(family, bounds, (left, right))

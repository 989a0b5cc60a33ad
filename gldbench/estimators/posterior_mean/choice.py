"""``auto``'s last step: choosing one member of a family, given the quantiles that it should have.

``nearest.py`` finds the local minima of a *cost*: a weighted mean of the errors in those target
quantiles, measured in the sample's standard errors. This module chooses among them, and tries
harder where the best is still far off.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. A *box* has two rows: the lowest and the highest values of the left shape
s, the right shape t and the FPLD's skew. docs/auto.md says how the constants were chosen.
"""

import math
from collections.abc import Callable

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FAMILIES
from gldbench.estimators.posterior_mean.nearest import Targets, nearest_members
from gldbench.estimators.posterior_mean.posterior import log_shape_prior
from gldbench.estimators.search_space.limits import free_or_limited
from gldbench.estimators.search_space.sample import Candidate
from gldbench.estimators.search_space.shapes import (
    CODES,
    NO_FLOORS,
    NO_LIMITS,
    Limits,
    boxes,
    is_valid,
    moved_within,
    wide_boxes,
)

#: The range of both shapes.
BOUNDS = (-2.0, 20.0)
# Far-apart shapes can give nearly the same distribution. The log prior of the shapes, with this
# small weight, decides between such minima.
_PRIOR_WEIGHT = 0.005
#: From this cost on, the misfit is about as large as the sampling error.
LARGE_MISFIT = 0.5


def nearest_member(targets: Targets, family: str, to_cover: Limits, limits: Limits) -> Candidate:
    """The nearest member whose support holds the range ``to_cover``, and lies within ``limits``.

    Where the two conflict, the limits win.
    """

    def search_within_limits() -> Candidate:
        best = _within(targets, family, to_cover, limits)
        return best._replace(form=moved_within(best.form, limits))

    return free_or_limited(
        _within(targets, family, to_cover, NO_LIMITS), limits, search_within_limits
    )


def _within(targets: Targets, family: str, to_cover: Limits, limits: Limits) -> Candidate:
    low, high = limits
    limited = low > -math.inf, high < math.inf
    # The range that the support's lower end may lie in, and that of its upper end.
    ends = np.array([[low, max(to_cover[0], low)], [min(to_cover[1], high), high]])
    usual = boxes(family, BOUNDS, NO_FLOORS, limited)
    # RS shapes of opposite signs are tried only after a large misfit, and must fit much better.
    opposite_signs = tuple(box.clip(*BOUNDS) for box in wide_boxes(family, limited)[len(usual) :])

    def search(targets: Targets) -> Candidate:
        best = min(nearest_members(targets, family, usual, ends), key=_penalized)
        if opposite_signs and best.value > LARGE_MISFIT:
            found = nearest_members(targets, family, opposite_signs, ends)
            valid = [each for each in found if is_valid(CODES[family], *each.shapes())]
            return min([best, *(each for each in valid if each.value < best.value - LARGE_MISFIT)])
        return best

    best = search(targets)
    if LARGE_MISFIT < best.value < math.inf and targets.squared.any():
        return _nearest_in_probability(targets, family, search, best)
    return best


def _penalized(candidate: Candidate) -> float:
    """The cost, with a small charge for shapes that the prior finds unlikely."""
    s, t = candidate.shapes()
    log_prior: float = log_shape_prior(math.asinh(2 * s), math.asinh(2 * t))
    return candidate.value - _PRIOR_WEIGHT * log_prior


def _nearest_in_probability(
    targets: Targets, family: str, search: Callable[[Targets], Candidate], first: Candidate
) -> Candidate:
    """The member with the least squared errors in F, where the first search's errors are large.

    That search measures errors in quantiles. It converts them to errors in F through the target's
    density, which is right only while they are small. So search again with the conversion that the
    fit itself shows, and compare the results by their exact errors in F. A second start takes a
    conversion that is free of the target's density, since a spike in that density would outweigh
    all the rest.
    """
    p = 1 / (1 + np.exp(-targets.logits))
    noise = np.sqrt(p * (1 - p) / targets.n)

    def in_probability(candidate: Candidate) -> tuple[Candidate, Floats]:
        """The candidate with its cost in F, and the standard errors that give it that cost."""
        fitted = FAMILIES[family].from_form(candidate.form)
        gaps = (fitted.cdf(targets.quantiles) - p) / noise
        misses = targets.quantiles - fitted.ppf(p)
        errors = np.divide(misses, gaps, out=targets.errors.copy(), where=misses * gaps > 1e-12)
        return candidate._replace(value=float(targets.squared @ gaps**2)), errors

    def reweighted(errors: Floats) -> Candidate:
        return search(
            targets._replace(errors=np.where(targets.squared > 0, errors, targets.errors))
        )

    # The second start takes dQ/dp as 2 in the centre, and as growing like a Cauchy's in the tails.
    second = reweighted(2 * noise * np.maximum(targets.quantiles**2, 1))
    starts = [in_probability(first), in_probability(second)]
    ends = [in_probability(reweighted(errors)) for _, errors in starts]
    return min(candidate for candidate, _ in starts + ends)

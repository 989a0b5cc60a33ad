"""Which of the members near an aim to return."""

import math
from collections.abc import Callable

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FAMILIES
from gldbench.estimators.bayes.nearest import Aim, nearest_members
from gldbench.estimators.bayes.posterior import log_shape_prior
from gldbench.estimators.core.limits import free_or_limited
from gldbench.estimators.core.sample import Candidate
from gldbench.estimators.core.shapes import (
    CODES,
    NO_FLOORS,
    NO_LIMITS,
    Limits,
    boxes,
    is_valid,
    moved_within,
    wide_boxes,
)

BOUNDS = (-2.0, 20.0)
# The weight of the prior between twin shapes that fit alike.
_PREFERENCE = 0.005
#: A cost that shows a misfit as large as the sampling error.
STRAINED = 0.5


def nearest_member(aim: Aim, family: str, reach: Limits, limits: Limits) -> Candidate:
    """The nearest member whose support covers ``reach``, as far as ``limits`` allow."""

    def search_within_limits() -> Candidate:
        best = _within(aim, family, reach, limits)
        return best._replace(form=moved_within(best.form, limits))

    return free_or_limited(_within(aim, family, reach, NO_LIMITS), limits, search_within_limits)


def _within(aim: Aim, family: str, reach: Limits, limits: Limits) -> Candidate:
    low, high = limits
    limited = low > -math.inf, high < math.inf
    ends = np.array([[low, max(reach[0], low)], [min(reach[1], high), high]])
    usual = boxes(family, BOUNDS, NO_FLOORS, limited)
    # RS shapes of opposite signs, which must earn their place.
    corners = tuple(box.clip(*BOUNDS) for box in wide_boxes(family, limited)[len(usual) :])

    def search(aim: Aim) -> Candidate:
        best = min(nearest_members(aim, family, usual, ends), key=_penalized)
        if corners and best.value > STRAINED:
            found = nearest_members(aim, family, corners, ends)
            valid = [each for each in found if is_valid(CODES[family], *each.form[3:])]
            return min([best, *(each for each in valid if each.value < best.value - STRAINED)])
        return best

    best = search(aim)
    if STRAINED < best.value < math.inf and aim.squared.any():
        return _nearest_in_probability(aim, family, search, best)
    return best


def _penalized(candidate: Candidate) -> float:
    s, t = candidate.form[3:]
    log_prior: float = log_shape_prior(math.asinh(2 * s), math.asinh(2 * t))
    return candidate.value - _PREFERENCE * log_prior


def _nearest_in_probability(
    aim: Aim, family: str, search: Callable[[Aim], Candidate], first: Candidate
) -> Candidate:
    """A squared miss of a quantile stands for one of F, through a density that may be far off.

    So where the misses are large, this takes the density from the fit itself, and judges by F.
    A second start gives no weight to any density, as a spike would ignore all that lies beside it.
    """
    p = 1 / (1 + np.exp(-aim.logits))
    noise = np.sqrt(p * (1 - p) / aim.n)

    def judged(candidate: Candidate) -> tuple[Candidate, Floats]:
        """The candidate with its cost in F, and the errors that would give it that cost."""
        fitted = FAMILIES[family].from_form(candidate.form)
        gaps, misses = (fitted.cdf(aim.quantiles) - p) / noise, aim.quantiles - fitted.ppf(p)
        errors = np.divide(misses, gaps, out=aim.errors.copy(), where=misses * gaps > 1e-12)
        return candidate._replace(value=float(aim.squared @ gaps**2)), errors

    def reweighted(errors: Floats) -> Candidate:
        return search(aim._replace(errors=np.where(aim.squared > 0, errors, aim.errors)))

    starts = [judged(first), judged(reweighted(2 * noise * np.maximum(aim.quantiles**2, 1)))]
    ends = [judged(reweighted(errors)) for _, errors in starts]
    return min(candidate for candidate, _ in starts + ends)

"""The terms of a likelihood, and the maxima that it has on the edge of the support."""

import itertools
import math

from gldbench._jit import vector_kernel
from gldbench.estimators.anchored.model import Model
from gldbench.estimators.anchored.positions import EDGE, Anchoring, Position
from gldbench.estimators.anchored.quantities import (
    Quantity,
    Sum,
    interval_derivatives,
    log_densities,
    log_density_derivatives,
    log_probabilities_of_intervals,
)

#: How far an extreme observation's log density may count above its neighbour's.
LOG_SPIKE = math.log(4.0)


@vector_kernel
def _log_likelihoods(model: Model, terms: Sum) -> None:
    log_densities(model, terms)
    log_probabilities_of_intervals(model, terms)
    log_f, weight, last = terms.fitted, terms.weight, model.table.shape[1] - 1
    for end, neighbour in ((0, 1), (last, last - 1)):
        if weight[neighbour] and log_f[end] > log_f[neighbour] + LOG_SPIKE:
            log_f[end] = log_f[neighbour] + LOG_SPIKE


@vector_kernel
def _derivatives(model: Model, terms: Sum) -> None:
    log_density_derivatives(model, terms)
    interval_derivatives(model, terms)
    log_f, slope, last = terms.fitted, terms.slope, model.table.shape[1] - 1
    for end, neighbour in ((0, 1), (last, last - 1)):
        if log_f[end] == log_f[neighbour] + LOG_SPIKE:
            slope[end], slope[neighbour] = 0.0, slope[neighbour] + slope[end]


#: The log density at each point, without spikes at the ends, and then each interval's log
#: probability. A point that only ends an interval has no weight.
LOG_LIKELIHOODS = Quantity(_log_likelihoods, _derivatives)


def with_ends_switched(anchoring: Anchoring, optima: list[Position]) -> list[Position]:
    """Copies with either end or both moved on to the edge or off it, where a maximum may lie."""
    if anchoring.space.standardized:
        return []
    inside, starts = anchoring.start(1.0, 1.0, 0.0), []
    # In the FMKL, two ends of the same kinds seldom have a second maximum.
    seen = {(_kind(p.left_logit, p.s), _kind(p.right_logit, p.t)) for p in optima}
    for left_logit, right_logit, s, t, skew, left, right, _, _ in optima:
        lefts, rights = [(left_logit, s, left)], [(right_logit, t, right)]
        if other := _switched(left_logit, s, inside.left_logit):
            lefts.append((*other, inside.left))
        if other := _switched(right_logit, t, inside.right_logit):
            rights.append((*other, inside.right))
        switched = list(itertools.product(lefts, rights))[1:]
        for (left_logit, s, left), (right_logit, t, right) in switched:
            kinds = _kind(left_logit, s), _kind(right_logit, t)
            if kinds not in seen or anchoring.space.family != "fmkl":
                seen.add(kinds)
                starts.append(Position(left_logit, right_logit, s, t, skew, left, right))
    return starts


def _kind(logit: float, shape: float) -> tuple[bool, bool]:
    """Whether an end is on the edge, and whether the density peaks before it."""
    return abs(logit) >= 0.5 * EDGE, shape > 2.0


def _switched(logit: float, shape: float, inside: float) -> tuple[float, float] | None:
    """An end's logit and shape on the other side of the edge, if a maximum may lie that way."""
    if abs(logit) < 0.5 * EDGE:
        return (math.copysign(EDGE, inside), max(shape, 1.15)) if shape > 0.4 else None
    # Between shapes 1 and 2 the density rises towards the edge, so no maximum lies just inside.
    return None if 1.3 < shape <= 2.0 else (inside, shape if shape > 2.0 else 0.6)

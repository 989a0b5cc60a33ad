"""The terms of a likelihood, and the maxima that it has on the edge of the support."""

import itertools
import math

from gldbench.compiler.kernels import vector_kernel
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

# Its kind, logit, shape and anchor. The kind is whether it is on the edge, and whether the density
# peaks before it.
_End = tuple[tuple[bool, bool], float, float, float]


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
    choices = [
        (
            _choices(left_logit, s, left, inside.left_logit, inside.left),
            _choices(right_logit, t, right, inside.right_logit, inside.right),
            skew,
        )
        for left_logit, right_logit, s, t, skew, left, right, _, _ in optima
    ]
    # In the FMKL, two ends of the same kinds seldom have a second maximum.
    seen = {(lefts[0][0], rights[0][0]) for lefts, rights, _ in choices}
    for lefts, rights, skew in choices:
        _, *switched = itertools.product(lefts, rights)
        for (left_kind, left_logit, s, left), (right_kind, right_logit, t, right) in switched:
            if (left_kind, right_kind) not in seen or anchoring.space.family != "fmkl":
                seen.add((left_kind, right_kind))
                starts.append(Position(left_logit, right_logit, s, t, skew, left, right))
    return starts


def _choices(
    logit: float, shape: float, anchor: float, inside: float, extreme: float
) -> list[_End]:
    """An end as it is, and on the other side of the edge if a maximum may lie that way."""
    on_edge, peaks = abs(logit) >= 0.5 * EDGE, shape > 2.0
    ends = [((on_edge, peaks), logit, shape, anchor)]
    if not on_edge and shape > 0.4:
        ends.append(((True, peaks), math.copysign(EDGE, inside), max(shape, 1.15), extreme))
    # Between shapes 1 and 2 the density rises towards the edge, so no maximum lies just inside.
    elif on_edge and not 1.3 < shape <= 2.0:
        ends.append(((False, peaks), inside, shape if peaks else 0.6, extreme))
    return ends

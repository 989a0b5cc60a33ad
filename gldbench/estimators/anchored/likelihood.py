"""The terms of a likelihood, and starts for the maxima that it has on the edge of the support.

An end of the support is *on the edge* when it lies on the extreme observation. For a shape above 1
the density is positive at the end, so the likelihood often has one local maximum on the edge, and
another with a smaller shape and the end further out. A descent does not cross from one to the
other, so `with_ends_switched` starts the search on the other side too.

A `Position` holds the logits of F at two anchor observations, the shapes s and t, and the FPLD's
skew. On the edge, the anchor is the extreme observation and its logit is ±`EDGE`.
"""

import itertools
import math
from typing import NamedTuple

from gldbench.compiler.kernels import vector_kernel
from gldbench.estimators.anchored.model import Model, point_count
from gldbench.estimators.anchored.positions import EDGE, Anchoring, Position
from gldbench.estimators.anchored.quantities import (
    FittedQuantity,
    Sum,
    interval_derivatives,
    log_densities,
    log_density_derivatives,
    log_probabilities_of_intervals,
)

#: How far an extreme observation's log density may count above its neighbour's. That keeps an
#: infinite density at an end from making the likelihood infinite. The factor 4 is a convention.
LOG_SPIKE = math.log(4.0)

# These shapes were chosen by trial. An end off the edge is also tried on it if its shape is above
# the first, and then starts from at least the second.
_LEAST_SHAPE_TO_SWITCH, _SHAPE_ON_EDGE = 0.4, 1.15
# An end that is moved off the edge starts from this shape, unless its density may have a peak.
_SHAPE_OFF_EDGE = 0.6
# Between these shapes the density rises towards the end of the support, so no maximum is sought
# just off the edge. The rise begins at 1. Above 2 the density may instead peak before the end.
_RISING_SHAPE, _PEAKED_SHAPE = 1.3, 2.0
# A descent can stop short of the edge, so this logit, a probability of 4e-6, counts as on it.
_NEARLY_EDGE = 0.5 * EDGE


class _End(NamedTuple):
    """One side of a position."""

    logit: float
    shape: float
    anchor: float

    def kind(self) -> tuple[bool, bool]:
        """Whether it is on the edge, and whether the density may have a peak before it."""
        return abs(self.logit) >= _NEARLY_EDGE, self.shape > _PEAKED_SHAPE


@vector_kernel
def _log_likelihoods(model: Model, terms: Sum) -> None:
    log_densities(model, terms)
    log_probabilities_of_intervals(model, terms)
    log_f, weight, last = terms.fitted, terms.weight, point_count(model) - 1
    # Cap the two extreme points. A neighbour of weight 0 only ends an interval, and sets no cap.
    for end, neighbour in ((0, 1), (last, last - 1)):
        if weight[neighbour] != 0.0 and log_f[end] > log_f[neighbour] + LOG_SPIKE:
            log_f[end] = log_f[neighbour] + LOG_SPIKE


@vector_kernel
def _derivatives(model: Model, terms: Sum) -> None:
    log_density_derivatives(model, terms)
    interval_derivatives(model, terms)
    log_f, slope, last = terms.fitted, terms.slope, point_count(model) - 1
    # A capped term follows its neighbour's, so its slope is added to that one's.
    for end, neighbour in ((0, 1), (last, last - 1)):
        if log_f[end] == log_f[neighbour] + LOG_SPIKE:
            slope[end], slope[neighbour] = 0.0, slope[neighbour] + slope[end]


#: The log density at each point, capped at the two extremes, and then each interval's log
#: probability. A point that only ends an interval has no weight.
LOG_LIKELIHOODS = FittedQuantity(_log_likelihoods, _derivatives)


def with_ends_switched(anchoring: Anchoring, optima: list[Position]) -> list[Position]:
    """Copies of the optima with either end or both moved on to the edge or off it."""
    if anchoring.space.shapes_only:
        return []
    # Any positive shapes give the extreme observations as anchors, with the logits of their ranks.
    usual, starts = anchoring.start(s=1.0, t=1.0, skew=0.0), []
    ends = [
        (_End(p.left_logit, p.s, p.left_anchor), _End(p.right_logit, p.t, p.right_anchor))
        for p in optima
    ]
    tried = {(left.kind(), right.kind()) for left, right in ends}
    for optimum, (old_left, old_right) in zip(optima, ends, strict=True):
        _unchanged, *switched = itertools.product(
            _with_alternative(old_left, usual.left_logit, usual.left_anchor),
            _with_alternative(old_right, usual.right_logit, usual.right_anchor),
        )
        for left, right in switched:
            # The FMKL seldom has two maxima with the same kinds of ends, so each is tried once.
            kinds = left.kind(), right.kind()
            if kinds not in tried or anchoring.space.family != "fmkl":
                tried.add(kinds)
                shapes = left.shape, right.shape, optimum.skew
                starts.append(Position(left.logit, right.logit, *shapes, left.anchor, right.anchor))
    return starts


def _with_alternative(end: _End, usual_logit: float, extreme: float) -> list[_End]:
    """An end as it is, and then switched, if a maximum may lie that way.

    ``usual_logit`` is the logit that the extreme observation's rank suggests.
    """
    on_edge, may_peak = end.kind()
    if not on_edge and end.shape > _LEAST_SHAPE_TO_SWITCH:
        edge = math.copysign(EDGE, usual_logit)
        return [end, _End(edge, max(end.shape, _SHAPE_ON_EDGE), extreme)]
    if on_edge and not _RISING_SHAPE < end.shape <= _PEAKED_SHAPE:
        return [end, _End(usual_logit, end.shape if may_peak else _SHAPE_OFF_EDGE, extreme)]
    return [end]

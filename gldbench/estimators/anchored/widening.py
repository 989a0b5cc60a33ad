"""Deciding whether to leave the default bounds on the shapes, for data that they cannot explain.

Simply widening the bounds would cost accuracy on all other data, where far-off shapes often win by
chance. So a fit leaves them only if the log-likelihood is decisively higher outside. That
difference has the same scale whatever the method's own criterion is. Most methods use the log
product of spacings as this log-likelihood, because it stays bounded where a density has a spike.

z is the sorted sample, standardised to median 0 and interquartile range 1. A *form* is a
distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``, with the two
shapes last. A *box* has two rows: the lowest and the highest values of the left shape s, the right
shape t and the FPLD's skew. An `Objective` is minimised, so its values are *negative*
log-likelihoods.
"""

import itertools
import math

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.multistart import Objective
from gldbench.estimators.anchored.positions import HEAVY_TAIL_DISTANCE, SearchSpace, Shapes
from gldbench.estimators.search_space.kolmogorov import (
    kolmogorov_distance,
    lattice_for,
    stays_within,
)
from gldbench.estimators.search_space.sample import NO_FIT, Candidate
from gldbench.estimators.search_space.shapes import is_within

# The first three constants and the starts were chosen by trial. They weigh missed optima far from
# the default bounds against time, and against the accuracy lost on other data.
#: The gain in log-likelihood that counts as decisive: a likelihood ratio of 90.
DECISIVE = 4.5
# A gain on the thinned sample that is worth checking on the whole one.
_PROMISING = 1.0
# The larger the sample, the closer a fit can look and still be beaten. From this size on, the wider
# bounds are always tried.
_LARGE_SAMPLE = 300
# The 1% point of √n times the Kolmogorov–Smirnov distance, for large n and a distribution that is
# given in advance. A fitted one that is right exceeds it far more rarely.
_KS_CRITICAL_VALUE = 1.63
# The shapes to start from, on a side where the sample's tail is light and where it is heavy.
_WIDE_LIGHT_STARTS = (0.2, 2.0, 10.0)
_WIDE_HEAVY_STARTS = (-3.0, -0.5, *_WIDE_LIGHT_STARTS)
# For RS shapes of opposite signs: the negative and the positive one, in regions 5 and 1.
_OPPOSITE_SIGN_STARTS = ((-0.2, 30.0), (-0.4, 5.0), (-1.1, 1.1), (-1.2, 3.0))


def fits_closely(form: Form, z: Floats) -> bool:
    """Whether a fit follows a small sample so closely that wider bounds are not worth trying.

    That is so if √n times its Kolmogorov–Smirnov distance is below about 1 - n / 300.
    """
    n = len(z)
    gap = (1 - n / _LARGE_SAMPLE) / math.sqrt(n)
    return gap > 0 and stays_within(form, z, gap + 0.5 / n)  # It compares F with i / n.


def misses_sample(beyond: Form, inside: Form, z: Floats) -> bool:
    """Whether a fit beyond the bounds fails a KS test at 1%, and by more than the one inside.

    On data from outside the family, such as two clusters, far-off shapes can gain likelihood from a
    spike on a part of the data while they miss the rest.
    """
    lattice = lattice_for(z)
    outer, inner = (kolmogorov_distance(lattice, form) for form in (beyond, inside))
    return outer > max(inner, _KS_CRITICAL_VALUE / math.sqrt(len(z)))


def wider_starts(
    likelihood: Objective,
    fit: Form,
    known_value: float | None,
    usual: list[SearchSpace],
    wide: list[SearchSpace],
) -> list[tuple[SearchSpace, Form]]:
    """The likelihood's optima in the wide spaces that beat its best in the usual ones decisively.

    ``fit`` is the method's fit in the usual spaces. ``known_value`` is the likelihood's best value
    there, if the method has already found it.
    """
    usual_boxes, (_, _, _, s, t) = [space.box for space in usual], fit

    def rough_optima(space: SearchSpace, shapes: list[Shapes]) -> list[Candidate]:
        holds_fit = is_within(s, t, [space.box])
        return likelihood.rough_optima(space, shapes, [fit] if holds_fit else [])

    # A cheap comparison on the thinned sample comes first, and settles most cases.
    inside = min((c.value for space in usual for c in rough_optima(space, [])), default=math.inf)
    promising = [
        (space, found.form)
        for space in wide
        for found in rough_optima(space, _starts(space.box, usual_boxes, likelihood.z))
        if found.value < inside - _PROMISING and not is_within(*found.shapes(), usual_boxes)
    ]
    if not promising:
        return []
    if known_value is None:
        optima = (found for space in usual for found in likelihood.optima(space))
        known_value = min(optima, default=NO_FIT).value
    return [
        (space, found.form)
        for space, form in promising
        for found in likelihood.optima_from(space, [form])
        if found.value < known_value - DECISIVE
    ]


def _starts(box: Floats, within: list[Floats], z: Floats) -> list[Shapes]:
    """The starting shapes in a wide box that lie in none of the boxes ``within``."""
    _, (highest_s, highest_t, _) = box.tolist()
    # Two of RS's boxes have one shape negative and the other positive throughout.
    if highest_s < 0 < highest_t:
        return [(negative, positive, 0.0) for negative, positive in _OPPOSITE_SIGN_STARTS]
    if highest_t < 0 < highest_s:
        return [(positive, negative, 0.0) for negative, positive in _OPPOSITE_SIGN_STARTS]
    sides = (
        _WIDE_HEAVY_STARTS if distance > HEAVY_TAIL_DISTANCE else _WIDE_LIGHT_STARTS
        for distance in (-z[0], z[-1])
    )
    return [
        (s, t, 0.0)
        for s, t in itertools.product(*sides)
        if is_within(s, t, [box]) and not is_within(s, t, within)
    ]

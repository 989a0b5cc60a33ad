"""A look beyond the box, for data that its shapes cannot explain.

A wider box would cost accuracy on ordinary samples, where far-off shapes often win by chance. So
the evidence for leaving is a log-likelihood ratio, which has one scale whatever the criterion.
"""

import itertools
import math

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.multistart import Objective
from gldbench.estimators.anchored.positions import LIGHT_TAIL, Shapes, Space
from gldbench.estimators.core.kolmogorov import kolmogorov_distance, lattice_for, stays_within
from gldbench.estimators.core.sample import Candidate
from gldbench.estimators.core.shapes import is_within

#: The gain in log-likelihood that counts as decisive: odds of 90 to 1.
DECISIVE = 4.5
# A gain on few points that is worth following up on all.
_PROMISING = 1.0
# The larger the sample, the better a fit can look and still be beaten. From this size on, always.
_LARGE_SAMPLE = 300
# √n D exceeds this in 1% of samples from the very distribution that it is measured against.
_PLAUSIBLE = 1.63
_LIGHT_STARTS = (0.2, 2.0, 10.0)
_HEAVY_STARTS = (-3.0, -0.5, *_LIGHT_STARTS)
# The negative and the positive shape, in RS regions 5 and 1.
_CORNER_STARTS = ((-0.2, 30.0), (-0.4, 5.0), (-1.1, 1.1), (-1.2, 3.0))


def is_beyond_doubt(form: Form, z: Floats) -> bool:
    """Whether a fit follows a small sample so closely that a look beyond is seldom repaid."""
    n = len(z)
    gap = (1 - n / _LARGE_SAMPLE) / math.sqrt(n)
    return gap > 0 and stays_within(form, z, gap + 0.5 / n)


def strays(beyond: Form, inside: Form, z: Floats) -> bool:
    """Whether a fit beyond the box misses the sample, and by more than the one inside does.

    On data from outside the family, such as two clusters, far-off shapes gain likelihood from a
    spike on a part of the data, and give up the rest.
    """
    lattice = lattice_for(z)
    outer, inner = (kolmogorov_distance(lattice, form)[0] for form in (beyond, inside))
    return outer > max(inner, _PLAUSIBLE / math.sqrt(len(z)))


def decisive_leads(
    judge: Objective, best: Candidate, judged: bool, inner: list[Space], outer: list[Space]
) -> list[tuple[Space, Form]]:
    """The judge's optima in the outer spaces that beat all of the inner ones decisively.

    ``best`` is the method's own optimum, and ``judged`` says that its value is the judge's.
    """
    within = [space.box for space in inner]
    inside = min(
        (c.value for space in inner for c in judge.first_look(space, [], _here(best, space))),
        default=math.inf,
    )
    leads = [
        (space, lead.form)
        for space in outer
        for lead in judge.first_look(space, _starts(space.box, within, judge.z), _here(best, space))
        if lead.value < inside - _PROMISING and not is_within(*lead.form[3:], within)
    ]
    if not leads:
        return []
    inside = best.value
    if not judged:
        inside = min((c.value for space in inner for c in judge.optima(space)), default=math.inf)
    return [
        (space, found.form)
        for space, form in leads
        for found in judge.optima_from(space, [form])
        if found.value < inside - DECISIVE
    ]


def _here(best: Candidate, space: Space) -> list[Form]:
    return [best.form] if is_within(*best.form[3:], [space.box]) else []


def _starts(box: Floats, within: list[Floats], z: Floats) -> list[Shapes]:
    """Shapes of a wide box that the inner boxes leave out."""
    highest_s, highest_t, _ = box[1].tolist()
    if highest_s * highest_t < 0:
        return [(s, t, 0.0) if highest_s < 0 else (t, s, 0.0) for s, t in _CORNER_STARTS]
    sides = (_HEAVY_STARTS if reach > LIGHT_TAIL else _LIGHT_STARTS for reach in (-z[0], z[-1]))
    return [
        (s, t, 0.0)
        for s, t in itertools.product(*sides)
        if is_within(s, t, [box]) and not is_within(s, t, within)
    ]

"""Which match becomes the fit: an ordinary shape if one will do, and a spike only with a note.

Large shapes give a second branch of each family, whose density is a narrow peak on a low base that
ends abruptly. It can match four summaries that no ordinary shape matches, above all within a limit.
But it is seldom like the distribution that the summaries came from.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gldbench.distributions import GLD
from gldbench.distributions.quantile import box_cox
from gldbench.estimators.from_summaries.search import Match, distance_from_normal
from gldbench.search.optima import distinct

# The thresholds of a spike are conventions. In FMKL, a peak of 2 is reached at the shapes (3, 3).
_PEAK = 2.0
_LARGE_SHAPE, _SHARE_OF_RANGE = 10.0, 1 / 3
_INSIDE = np.linspace(0.005, 0.995, 199)
# Distribution functions that are this close at these probabilities are one distribution's.
_SAME, _PROBABILITIES = 3e-7, np.linspace(0.01, 0.99, 25)


class Choice(NamedTuple):
    fit: Match
    #: The exact matches other than the fit, nearest the normal's shapes first.
    other_exact: list[GLD]
    #: The spike that matches better than the fit, if there is one.
    better_spike: Match | None = None
    #: If the fit is a spike, the closest ordinary shape.
    ordinary: GLD | None = None


def choose(matches: list[Match], comes_close: Callable[[Match, Match], bool]) -> Choice:
    """The exact match nearest the normal's shapes, or else the closest, unless that is a spike.

    A spike gives way to the best ordinary shape, if that is exact or ``comes_close(it, spike)``.
    """
    by_shape = sorted(matches, key=lambda match: distance_from_normal(match.distribution.shapes))
    exact = distinct((match for match in by_shape if match.is_exact), _are_same)
    ranked = exact + sorted((m for m in by_shape if not m.is_exact), key=lambda m: m.error)
    best, ordinary = ranked[0], next((m for m in ranked if not is_spike(m.distribution)), None)

    def others(fit: Match) -> list[GLD]:
        return [match.distribution for match in exact if match is not fit]

    if ordinary is None:
        return Choice(best, others(best))
    if ordinary is best or ordinary.is_exact:
        return Choice(ordinary, others(ordinary))
    if comes_close(ordinary, best):
        return Choice(ordinary, others(ordinary), better_spike=best)
    return Choice(best, others(best), ordinary=ordinary.distribution)


def is_spike(d: GLD) -> bool:
    """Whether the density is a narrow peak on a low base that ends abruptly.

    >>> from gldbench import FMKL
    >>> [is_spike(FMKL(0, 1, *shapes)) for shapes in [(8, 8), (0.1, 0.1), (1, 1), (40, -0.2)]]
    [True, False, False, False]
    """
    _, b, c, s, t = d.form
    # The density is 1 / Q'(u). It is positive at the lower end if s > 1, and at the upper if t > 1.
    u, ends = _INSIDE, [weight for weight, shape in ((c, s), (b, t)) if shape > 1 and weight > 0]
    least_slope = (b * u ** (s - 1) + c * (1 - u) ** (t - 1)).min()
    if ends and _PEAK * least_slope < min(ends):
        return True
    # A term of Q with a large shape is flat, except in one tail. There it makes a long, low shelf.
    tail = 0.001
    rise = max(
        (
            abs(weight) * (box_cox(np.log1p(-tail), shape) - box_cox(np.log(tail), shape))
            for weight, shape in ((b, s), (c, t))
            if shape > _LARGE_SHAPE
        ),
        default=0.0,
    )
    return bool(rise > _SHARE_OF_RANGE * (d.isf(tail) - d.ppf(tail)))


def _are_same(first: Match, second: Match) -> bool:
    """In probability or, where a spike in the density leaves that to rounding, in value."""
    one, other = first.distribution, second.distribution
    quantiles = one.ppf(_PROBABILITIES)
    rounding = 1e-12 * (one.isf(1e-4) - one.ppf(1e-4) if is_spike(one) else 0.0)
    close = np.abs(other.cdf(quantiles) - _PROBABILITIES) < _SAME
    return bool(np.all(close | (np.abs(other.ppf(_PROBABILITIES) - quantiles) <= rounding)))

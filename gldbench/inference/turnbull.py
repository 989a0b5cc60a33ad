"""The distribution function of censored or binned data, with no model.

Turnbull, B. W. (1976). The empirical distribution function with arbitrarily grouped, censored and
truncated data. Journal of the Royal Statistical Society B 38, 290–295.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats

_MOST_ROUNDS = 1000


class Marks(NamedTuple):
    """Points of a distribution function, in increasing order."""

    values: Floats
    probabilities: Floats


def turnbull(low: Floats, high: Floats, counts: ArrayLike) -> Marks:
    """F at the finite ends of the intervals, taken at the middle of each jump."""
    ends = np.unique(np.concatenate([low, high, [-np.inf, np.inf]]))
    # Cell 2i is the i-th end itself, and cell 2i + 1 is what lies between it and the next.
    is_wide = low < high
    first, stop = 2 * ends.searchsorted(low) + is_wide, 2 * ends.searchsorted(high) + ~is_wide
    shares, size = np.asarray(counts) / np.sum(counts), 2 * len(ends)
    mass = np.full(size, 1 / size)
    for _ in range(_MOST_ROUNDS):
        below = np.append(0, mass.cumsum())
        claims = shares / np.maximum(below[stop] - below[first], 1e-300)
        growth = (np.bincount(first, claims, size) - np.bincount(stop, claims, size)).cumsum()
        mass, last = mass * growth.clip(0), mass
        if np.abs(mass - last).sum() < 1e-6:
            break
    return Marks(ends[1:-1], (mass.cumsum() - mass / 2)[2:-2:2].clip(0, 1))


def interval_statistics(
    fitted: Any, low: Floats, high: Floats, counts: ArrayLike, marks: Marks
) -> dict[str, float]:
    """The largest gap between F and the marks, and minus the mean log-likelihood."""
    chances = np.maximum(fitted.cdf(high) - fitted.cdf(low), fitted.sf(low) - fitted.sf(high))
    with np.errstate(divide="ignore"):
        terms = np.where(low < high, np.log(chances), fitted.logpdf(low))
    is_counted = np.asarray(counts) > 0
    return {
        "ks": float(np.abs(fitted.cdf(marks.values) - marks.probabilities).max()),
        "neg_log_likelihood": -float(np.where(is_counted, terms, 0) @ counts / np.sum(counts)),
    }

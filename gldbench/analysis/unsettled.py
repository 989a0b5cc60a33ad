"""Whether a few replications carry a mean, so that neither it nor its error can be trusted."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from gldbench._arrays import Floats
from gldbench.measures.measure import Measure, is_yes_or_no

# A mean is unsettled if one replication holds this share of the squared deviations. From there on,
# a larger error in that one fit makes a t statistic of 2 smaller instead of larger. In trials with
# the pools of benchmarks/ranking_error_rates.py, a third left over 6% of false verdicts unmarked.
_SHARE_OF_ONE = 1 / 4
# Several dominant fits of like size share the squares out among themselves, so a mean is also
# unsettled if a few hold nearly all of them: a tenth of the replications, and at most 20. More than
# 20 such fits need no mark, because they give t > 4.5, which is "worse" even among 80 methods. The
# share was chosen by trial, as one that the squared errors of a median do not reach.
_FEW = 20
_SHARE_OF_FEW = 0.95
# Among few replications, one often holds a large share by chance. It must then also be an outlier
# by Grubbs's test at this level, which is a convention.
_OUTLIER_LEVEL = 0.01
# Deviations below this share of the median are rounding.
_ROUNDING = 1e-9


def dominant_scores(measure: Measure, scores: Floats) -> NDArray[np.bool_]:
    """As `dominant_replications`, but none for a median, which no few values can carry."""
    return (
        np.zeros(scores.size, bool) if measure.average.is_robust else dominant_replications(scores)
    )


def dominant_replications(values: Floats) -> NDArray[np.bool_]:
    """The few replications that carry the mean of the finite values. A settled mean has none.

    They are taken out one by one, the furthest from the median first, until the rest are settled.

    >>> scores = np.linspace(1, 2, 400)
    >>> scores[[3, 7]] = 100, 1e6
    >>> np.flatnonzero(dominant_replications(scores))
    array([3, 7])
    """
    dominant, finite = np.zeros(values.size, bool), np.flatnonzero(np.isfinite(values))
    # A share, such as a coverage, has no dominant values, even when only one replication differs.
    if finite.size < 3 or is_yes_or_no(values[finite]):
        return dominant
    median = np.median(values[finite])
    deviations = np.abs(values[finite] - median)
    deviations[deviations <= _ROUNDING * abs(median)] = 0
    largest_first = np.sort(deviations)[::-1]
    few, count = max(1, min(_FEW, finite.size // 10)), 0
    while count < few and _is_carried(largest_first[count:], few - count):
        count += 1
    if count:
        dominant[finite] = deviations >= largest_first[count - 1]
    return dominant


def _is_carried(deviations: Floats, few: int) -> bool:
    """Whether the first deviation, or the first few, hold too much of their sum of squares."""
    if not deviations[0]:
        return False
    squares = (deviations / deviations[0]) ** 2
    total = squares.sum()
    if squares[0] / total > max(_SHARE_OF_ONE, _largest_normal_share(deviations.size)):
        return True
    return few > 1 and bool(squares[:few].sum() / total > _SHARE_OF_FEW)


def _largest_normal_share(size: int) -> float:
    """The share of the squares that the most extreme of ``size`` normal values seldom exceeds.

    One value's share follows a beta distribution, and Bonferroni's bound allows for the choice of
    the largest.
    """
    return float(betaincinv(0.5, (size - 2) / 2, 1 - _OUTLIER_LEVEL / size))

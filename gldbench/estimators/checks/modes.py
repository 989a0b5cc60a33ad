"""Whether a sample has more than one mode."""

import math
from itertools import accumulate, pairwise, product

import numpy as np

from gldbench._arrays import Floats

# The depth of a valley that counts. Under 1% of normal samples reach it, and about 5% of uniform
# ones, which is the distribution with one mode that most often seems to have two.
_CRITICAL_DEPTH = 1.4
# The widths that are tried, chosen by trial: a peak holds one of so many parts of the sample, and
# a valley holds as many values as a peak, or a third as many.
_PARTS, _NARROWINGS = (4, 8, 20), (1, 3)
# A larger sample is thinned to about this size, to bound the time.
_MOST_VALUES = 20_000
# The quick first look divides the sample into so many classes of equal counts, and needs one that
# is so many times as wide as a class on each side. Both were chosen by trial.
_CLASSES, _WIDER = 20, 1.4


def has_two_modes(x: Floats) -> bool:
    """Whether sorted data have a valley too deep for chance."""
    # The full test takes longer than the quickest fits, and most samples fail the first look.
    return _may_have_a_valley(x) and deepest_valley(x)[0] > _CRITICAL_DEPTH


def deepest_valley(x: Floats) -> tuple[float, float]:
    """Its depth in standard errors beyond chance, and the share of the sorted data below it.

    The lower the density, the wider is a run of m gaps between neighbouring values. The logarithm
    of its width has a variance of 1/m. A valley is a run with much wider gaps than some run on
    each side of it.
    """
    x = _without_ties(x[:: len(x) // _MOST_VALUES + 1])
    n, deepest = len(x), (-math.inf, 0.5)
    for parts, narrowing in product(_PARTS, _NARROWINGS):
        peak = max(n // parts, 5)
        valley = max(peak // narrowing, 4)
        if n <= 2 * peak + valley or not np.all(x[valley:] > x[:-valley]):
            continue
        # The log of the mean gap of every run, and the least of them on each side of a valley.
        peaks, valleys = (np.log((x[m:] - x[:-m]) / m) for m in (peak, valley))
        left = np.minimum.accumulate(peaks)[: -peak - valley]
        right = np.minimum.accumulate(peaks[::-1])[::-1][peak + valley :]
        depths = (valleys[peak:-peak] - np.maximum(left, right)) / math.sqrt(1 / peak + 1 / valley)
        start = peak + int(depths.argmax())
        widest = start + int(np.diff(x[start : start + valley + 1]).argmax())
        # About the largest of as many normal variates as there are separate runs.
        by_chance = math.sqrt(2 * math.log(n / valley))
        deepest = max(deepest, (float(depths.max()) - by_chance, (widest + 1) / n))
    return deepest


def _may_have_a_valley(x: Floats) -> bool:
    edges = x[:: max((len(x) - 1) // _CLASSES, 1)].tolist()
    widths = [high - low for low, high in pairwise(edges)]
    left, right = accumulate(widths, min), reversed([*accumulate(reversed(widths), min)])
    return any(w > _WIDER * max(a, b) for w, a, b in zip(widths, left, right, strict=True))


def _without_ties(x: Floats) -> Floats:
    """Equal values spread evenly, over the distance to the nearest other value."""
    values, first, counts = np.unique(x, return_index=True, return_counts=True)
    if len(values) in (1, len(x)):
        return x
    gaps = np.r_[np.inf, np.diff(values), np.inf]
    room, group = np.minimum(gaps[:-1], gaps[1:]), np.repeat(np.arange(len(values)), counts)
    place = (np.arange(len(x)) - first[group] + 0.5) / counts[group] - 0.5
    return np.asarray(x + room[group] * place)

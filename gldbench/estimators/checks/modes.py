"""Whether a sample has more than one mode."""

import itertools
import math

import numpy as np

from gldbench._arrays import Floats

# Under 1% of normal samples pass it, and about 5% of uniform ones, the hardest with one mode.
_DEEP = 1.4


def has_two_modes(x: Floats) -> bool:
    """Whether sorted data have a valley too deep for chance."""
    return deepest_valley(x)[0] > _DEEP


def deepest_valley(x: Floats) -> tuple[float, float]:
    """Its depth in standard errors beyond chance, and the share of the sorted data below it.

    A run of m gaps between neighbours is as wide as the density is low, and the logarithm of its
    width has a variance of 1/m. A valley is a run with much wider gaps than one on each side.
    """
    x, deepest = without_ties(x[:: len(x) // 20_000 + 1]), (-math.inf, 0.5)
    n = len(x)
    for parts, narrowing in itertools.product((4, 8, 20), (1, 3)):
        peak = max(n // parts, 5)
        valley = max(peak // narrowing, 4)
        if n <= 2 * peak + valley or not np.all(x[valley:] > x[:-valley]):
            continue
        peaks, valleys = (np.log((x[m:] - x[:-m]) / m) for m in (peak, valley))
        left = np.minimum.accumulate(peaks)[: -peak - valley]
        right = np.minimum.accumulate(peaks[::-1])[::-1][peak + valley :]
        depths = (valleys[peak:-peak] - np.maximum(left, right)) / math.sqrt(1 / peak + 1 / valley)
        start = peak + int(depths.argmax())
        widest = start + int(np.diff(x[start : start + valley + 1]).argmax())
        by_chance = math.sqrt(2 * math.log(n / valley))
        deepest = max(deepest, (float(depths.max()) - by_chance, (widest + 1) / n))
    return deepest


def without_ties(x: Floats) -> Floats:
    """Equal values spread evenly, over the distance to the nearest other value."""
    values, first, counts = np.unique(x, return_index=True, return_counts=True)
    if len(values) in (1, len(x)):
        return x
    gaps = np.r_[np.inf, np.diff(values), np.inf]
    room, group = np.minimum(gaps[:-1], gaps[1:]), np.repeat(np.arange(len(values)), counts)
    place = (np.arange(len(x)) - first[group] + 0.5) / counts[group] - 0.5
    return np.asarray(x + room[group] * place)

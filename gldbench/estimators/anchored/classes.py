"""Histogram classes of equal width.

z is the sorted sample, standardised to median 0 and interquartile range 1.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.anchored.points import Terms, rank_logits

#: Fewer classes than lambdas would leave the fit undetermined.
FEWEST_CLASSES = 5
#: A limit on memory, for a far outlier that stretches the range.
MOST_CLASSES = 100_000
# The rule of Su (2005) tries every count up to this one, which is our choice.
_MOST_CLASSES_TRIED = 100
# An allowance for rounding, as a share of one class.
_ROUNDING = 1e-9
# If one class holds more than this share of the data, the rest cannot fix the shapes. A convention.
_LARGEST_SHARE = 0.9


def class_count(z: Floats, rule: str) -> int:
    """The number of classes that a rule of Sturges, Scott, or Freedman and Diaconis gives."""
    n = len(z)
    if rule == "sturges":
        count = math.log2(n) + 1
    else:
        # Scott's width is 3.49 sd / ∛n, and Freedman and Diaconis' is 2 IQR / ∛n, with an IQR of 1.
        width = 3.49 * np.std(z, ddof=1) if rule == "scott" else 2.0
        count = (z[-1] - z[0]) / width * n ** (1 / 3)
    return min(max(math.ceil(count - _ROUNDING), FEWEST_CLASSES), MOST_CLASSES)


def best_class_count(z: Floats) -> int:
    """Su's rule: the count whose classed data come closest to the sample's mean and variance."""
    counts = np.arange(FEWEST_CLASSES, max(min(len(z), _MOST_CLASSES_TRIED), FEWEST_CLASSES) + 1)
    # To avoid a loop, the classes of all counts lie end to end in one array. ``firsts`` is where
    # each count's begin, and ``number`` numbers them from 1 within their count.
    firsts = np.cumsum(counts) - counts
    width = np.repeat((z[-1] - z[0]) / counts, counts)
    number = np.arange(1, len(width) + 1) - np.repeat(firsts, counts)
    below = np.searchsorted(z, z[0] + width * (number + _ROUNDING), side="right")
    shares = np.where(number == 1, below, np.diff(below, prepend=0)) / len(z)
    midpoints = z[0] + width * (number - 0.5)
    mean, square = (np.add.reduceat(shares * midpoints**k, firsts) for k in (1, 2))
    errors = (mean - z.mean()) ** 2 + (square - mean**2 - z.var()) ** 2
    # Of counts that tie to within rounding, the smallest wins.
    return int(counts[np.argmax(errors <= errors.min() * (1 + 1e-6))])


def class_shares(z: Floats, count: int) -> tuple[Floats, Floats]:
    """The edges of classes that span the data, and the share of the data in each."""
    edges = np.linspace(z[0], z[-1], count + 1)
    # A value on an edge belongs below it, whichever way the standardising rounded.
    below = np.searchsorted(z, edges + _ROUNDING * (edges[1] - edges[0]), side="right")
    below[0] = 0
    shares = np.diff(below) / len(z)
    if shares.max() > _LARGEST_SHARE:
        raise InputError(
            f"one of the {len(shares)} classes holds {shares.max():.0%} of the data, as outliers "
            "or heavy tails stretch the range; use more classes, or a method without them"
        )
    return edges, shares


def class_terms(z: Floats, x: Floats, weight: Floats, target: Floats) -> Terms:
    """Terms at the classes' edges or midpoints, with logits guessed from the sample's ranks."""
    ranks = np.searchsorted(z, x).clip(0.5, len(z) - 0.5)
    return Terms(x, rank_logits(ranks, len(z)), weight, target)

"""A sample as distinct, weighted points: with ties merged, and thinned to save time.

z is the sorted sample, standardised to median 0 and interquartile range 1.
"""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import element_kernel, kernel, vector_kernel

# Values closer than this, relative to the larger of 1 and their size, count as tied. The difference
# of their probabilities would be mostly rounding.
_TIE = 1e-7


class Points(NamedTuple):
    x: Floats
    #: Mid-ranks, from 1/2 to n - 1/2.
    rank: Floats
    #: How many observations each point stands for.
    weight: Floats

    @property
    def total(self) -> float:
        """The number of observations n, or slightly more if thinned points end in a tie.

        The last point's weight then includes skipped values, which adds up to n / 2m for about m
        points. That touches only a search's early stages, and its last above 300,000 observations.
        """
        return float(self.rank[-1] + 0.5 * self.weight[-1])


class Terms(NamedTuple):
    """The points at which a criterion evaluates a distribution, and what it compares it with."""

    #: Increasing points on the standard scale, and a guess at the logit of F at each.
    x: Floats
    guess: Floats
    #: Each term's weight in the sum, and the value that its fitted quantity is compared with.
    weight: Floats
    target: Floats
    #: For a likelihood, rows of two indices into x, with -1 and ``len(x)`` for open ends.
    intervals: Integers = np.empty((0, 2), dtype=np.int64)


def distinct_points(z: Floats, about: int) -> Points:
    """The distinct values of a sorted standardised sample, thinned if there are over ``about``.

    Thinning keeps the extremes and more of the tails than of the middle, because the tails decide
    the shapes.
    """
    # Beyond ``about``, there is room for the outermost values, which are always kept.
    room = np.empty((3, min(len(z), about + 6)))
    count = _fill_points(z, about, room)
    return Points(room[0, :count], room[1, :count], room[2, :count])


def thinned_points(z: Floats, about: int) -> Points:
    """`distinct_points`, thinned only where that saves a third or more."""
    return distinct_points(z, about if 3 * about < 2 * len(z) else len(z))


def rank_logits(rank: Floats, n: float) -> Floats:
    """Guesses at the logits of F, from mid-ranks.

    They are Benard's approximation to the median of a uniform order statistic, (i - 0.3)/(n + 0.4).
    """
    return np.log((rank + 0.2) / ((n + 0.2) - rank))


@vector_kernel
def _fill_points(z: Floats, about: int, room: Floats) -> int:
    """Write the points into the rows of ``room``, and count them.

    A tie spans the indices from ``start`` to before ``end``. It is kept if it reaches the next
    ``wanted`` index, or holds one of the two outermost observations on either side. The wanted
    indices are n (10u³ - 15u⁴ + 6u⁵) for evenly spaced u. That curve, the quintic smoothstep, is
    flat at both ends, so they crowd in the tails.
    """
    n = z.size
    x, rank, weight = room[0], room[1], room[2]
    count, start, wanted, step = 0, 0, 0.0, 0
    previous_end, boundary = 0, 0.0
    while start < n:
        end = _end_of_tie(z, start)
        if n <= about or end > wanted or start <= 1 or end >= n - 1:
            # Skipped observations are shared between the points on either side.
            if count:
                weight[count - 1] = 0.5 * (previous_end + start) - boundary
                boundary = 0.5 * (previous_end + start)
            # Near-equal values tie. The last tie takes its highest, so the points span the sample.
            x[count], rank[count] = z[start if end < n else n - 1], 0.5 * (start + end)
            count, previous_end = count + 1, end
            while n > about and wanted < end:
                step += 1
                u = step / about
                wanted = n * (u * u * u) * (10.0 - 15.0 * u + 6.0 * u * u)
        start = end
    weight[count - 1] = n - boundary
    return count


@kernel
def condensed(points: Points) -> Points:
    """About 200 points that give nearly the same sum of a smooth function, such as a log density.

    Each run of neighbours becomes the two nodes of its Gauss quadrature, which have the same weight
    and first three moments. A run holds at most a 40th of the points. Runs shorten to single points
    towards the ends, where a log density bends sharply.
    """
    size = points.x.size
    x, rank, weight = np.empty(size), np.empty(size), np.empty(size)
    count = start = 0
    while start < size:
        end = start + min(start // 4, (size - start) // 5, size // 40)
        if end - start < 3:
            x[count], rank[count] = points.x[start], points.rank[start]
            weight[count] = points.weight[start]
            count, start = count + 1, start + 1
            continue
        total = centre = variance = third = 0.0
        for i in range(start, end):
            total += points.weight[i]
            centre += (points.x[i] - centre) * points.weight[i] / total
        for i in range(start, end):
            variance += (points.x[i] - centre) ** 2 * points.weight[i] / total
            third += (points.x[i] - centre) ** 3 * points.weight[i] / total
        # The nodes are the roots of the run's orthogonal polynomial of degree 2.
        lean = third / (2.0 * variance)
        for side in (-1, 1):
            reach = side * math.sqrt(lean**2 + variance)
            x[count], weight[count] = centre + lean + reach, 0.5 * total * (1.0 - lean / reach)
            # For evenly spread points, the nodes lie 0.29 of the run to each side of its middle.
            rank[count] = points.rank[(start + end) // 2] + 0.29 * side * total
            count += 1
        start = end
    return Points(x[:count], rank[:count], weight[:count])


@vector_kernel
def largest_tie(z: Floats) -> int:
    """How many observations share the commonest value of a sorted standardised sample."""
    largest = start = 0
    while start < z.size:
        end = _end_of_tie(z, start)
        if end - start > largest:
            largest = end - start
        start = end
    return largest


@element_kernel
def _end_of_tie(z: Floats, start: int) -> int:
    """The index after the last value that is tied with the one at ``start``."""
    end, tie = start + 1, _TIE * (abs(z[start]) if abs(z[start]) > 1.0 else 1.0)
    while end < z.size and z[end] - z[start] <= tie:
        end += 1
    return end

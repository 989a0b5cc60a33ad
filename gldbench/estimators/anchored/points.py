"""A sample as distinct, weighted points: ties merged, and thinned for a first look."""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import element_kernel, kernel, vector_kernel

# Closer values count as tied: the difference of their probabilities would be mostly rounding.
_TIE = 1e-7


class Points(NamedTuple):
    x: Floats
    #: Mid-ranks, from 1/2 to n - 1/2.
    rank: Floats
    #: How many observations each point stands for.
    weight: Floats

    @property
    def total(self) -> float:
        """The number of observations."""
        return float(self.rank[-1] + 0.5 * self.weight[-1])


class Terms(NamedTuple):
    """Where a criterion looks at a distribution, and what it compares it with."""

    #: Increasing points on the standard scale, and a guess at each one's logit.
    x: Floats
    guess: Floats
    #: One of each for every term.
    weight: Floats
    target: Floats
    #: For a likelihood, rows of two indices into x, with -1 and ``len(x)`` for open ends.
    intervals: Integers = np.empty((0, 2), dtype=np.int64)


def distinct_points(z: Floats, about: int) -> Points:
    """The distinct values of a sorted standardised sample, thinned if there are over ``about``.

    Thinning keeps the extremes and more of the tails than of the middle, because the tails decide
    the shapes.
    """
    room = np.empty((3, min(len(z), about + 6)))
    count = _fill_points(z, about, room)
    return Points(room[0, :count], room[1, :count], room[2, :count])


def thinned_points(z: Floats, about: int) -> Points:
    """`distinct_points`, thinned only where that saves a third or more."""
    return distinct_points(z, about if 3 * about < 2 * len(z) else len(z))


def rank_logits(rank: Floats, n: float) -> Floats:
    """Guesses at the logits of F, from mid-ranks."""
    return np.log((rank + 0.2) / ((n + 0.2) - rank))


@vector_kernel
def _fill_points(z: Floats, about: int, room: Floats) -> int:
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
    """About 200 points that give the same sum of any smooth function, such as a log density.

    Each run of neighbours becomes the two Gauss nodes that share its weight and three moments.
    Runs shorten to single points towards the ends, where a log density bends sharply.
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
        lean = third / (2.0 * variance)
        for side in (-1, 1):
            reach = side * math.sqrt(lean**2 + variance)
            x[count], weight[count] = centre + lean + reach, 0.5 * total * (1.0 - lean / reach)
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
    end, tie = start + 1, _TIE * (abs(z[start]) if abs(z[start]) > 1.0 else 1.0)
    while end < z.size and z[end] - z[start] <= tie:
        end += 1
    return end

"""A sample as distinct, weighted points: ties merged, and thinned for a first look."""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel

# Closer values count as tied: the difference of their probabilities would be mostly rounding.
_TIE = 1e-7


class Points(NamedTuple):
    x: Floats
    #: Mid-ranks, from 1/2 to n - 1/2.
    rank: Floats
    #: How many observations each point stands for.
    weight: Floats


@kernel
def distinct_points(z: Floats, about: int) -> Points:
    """The distinct values of a sorted standardised sample, thinned if there are over ``about``.

    Thinning keeps the extremes and more of the tails than of the middle, because the tails decide
    the shapes.
    """
    n = z.size
    x, rank, weight = np.empty(n), np.empty(n), np.empty(n)
    count, start, wanted, step = 0, 0, 0.0, 0
    previous_end, boundary = 0, 0.0
    while start < n:
        end = start + 1
        while end < n and z[end] - z[start] <= _TIE * max(1.0, abs(z[start])):
            end += 1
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
                wanted = n * u**3 * (10.0 - 15.0 * u + 6.0 * u * u)
        start = end
    weight[count - 1] = n - boundary
    return Points(x[:count], rank[:count], weight[:count])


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


@kernel
def largest_tie(z: Floats) -> int:
    """How many observations share the commonest value of a sorted standardised sample."""
    largest = 0.0
    for weight in distinct_points(z, z.size).weight:
        largest = max(largest, weight)
    return round(largest)

"""The Kolmogorov–Smirnov distance and test, with few inversions of Q or none."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.compiler.sums import LANES
from gldbench.distributions.batch import quantile_at, quantiles_at
from gldbench.distributions.quantile import Form, invert, support
from gldbench.distributions.simd import clip, log
from gldbench.estimators.core.sample import Candidate

#: The 5% point of √n D.
CRITICAL_VALUE = 1.36
# The suspects' rows. One beats a distance d if it is on its side of Q(rank / n + side * d).
_RANK, _SIDE, _BOUND = range(3)
# About so many are tested at once, in whole vectors.
_BATCH = 32


class Lattice(NamedTuple):
    """A sorted sample, and the nodes k/n at which forms are compared with it."""

    x: Floats
    #: The nodes have every k that is a multiple of this, and n.
    stride: int
    #: Rows log k/n and log(1 - k/n), and room for Q(k/n) and for a list of cells.
    table: Floats
    #: Where the last distance occurred: the observation's index, and the logit of F there.
    worst: Floats
    #: Room for a batch of observations that may deviate by more.
    suspects: Floats


def lattice_for(x: Floats) -> Lattice:
    # This stride balances the work at the nodes against that between them.
    stride = 1 + math.isqrt(len(x)) // 7
    table, worst = _table(len(x), stride).copy(), np.array([len(x) // 2, 0.0])
    return Lattice(x, stride, table, worst, np.zeros((3, _BATCH + 2 * stride + LANES)))


@lru_cache(maxsize=16)
def _table(n: int, stride: int) -> Floats:
    u = np.append(np.arange(0, n, stride), n).clip(0.5, n - 0.5) / n
    return np.array([np.log(u), np.log1p(-u), u, u])


def closest_to_sample(candidates: Iterable[Candidate], z: Floats) -> Candidate:
    """The candidate with the least distance from a sorted sample."""
    first, *others = candidates
    if not others:
        return first
    lattice = lattice_for(z)
    return min(first, *others, key=lambda each: kolmogorov_distance(lattice, each.form)[0])


@vector_kernel
def kolmogorov_distance(lattice: Lattice, form: Form) -> tuple[float, int]:
    """D, and the index of the observation at which it occurs.

    In a cell between two nodes F is known to within their spacing, which rules out most
    observations. Of the rest, only those that beat the largest deviation so far are inverted.
    """
    x, stride, table, worst, suspects = lattice
    n, log_u, log_v, q = x.size, table[0], table[1], table[2]
    quantiles_at(form, log_u, log_v, q)
    q[0], q[-1] = support(form)
    distance = _deviation(x, form, int(worst[0]), worst[1], worst)
    if not distance <= 1.0:
        return distance, 0
    steps, node, index = int(distance * n), -1, 0
    cells = table[3].view(np.int64)
    cells = cells[: _list_open_cells(x, stride, q, steps, cells)]
    # The nodes alone may show an observation that deviates by more whole steps of 1/n.
    for j in cells:
        k = j * stride
        while j and k > steps and x[k - steps - 1] > q[j]:
            steps, node, index = steps + 1, j, k - steps - 1
        while j and k + steps < n and x[k + steps] <= q[j]:
            steps, node, index = steps + 1, j, k + steps
    if node >= 0:
        distance = _deviation(x, form, index, log_u[node] - log_v[node], worst)
    count = 0
    for j in cells:
        first, end = j * stride, min((j + 1) * stride, n)
        i = end - steps - 1
        while i >= max(first - steps, 0) and x[i] > q[j]:
            suspects[_RANK, count], suspects[_SIDE, count] = i, 1.0
            i, count = i - 1, count + 1
        i = first + steps
        while i < min(end + steps, n) and x[i] < q[j + 1]:
            suspects[_RANK, count], suspects[_SIDE, count] = i + 1, -1.0
            i, count = i + 1, count + 1
        if count >= _BATCH or j == cells[-1]:
            distance, count = _largest_deviation(lattice, form, count, distance), 0
    return distance, int(worst[0])


@element_kernel
def _list_open_cells(x: Floats, stride: int, q: Floats, steps: int, cells: Integers) -> int:
    """List and count those that may hold a deviation of more than so many steps of 1/n."""
    count, last = 0, np.uint64(x.size - 1)  # Unsigned indices need no test for being negative.
    for j in range(q.size - 1):
        highest = np.uint64(max((j + 1) * stride - steps - 1, 0))
        lowest = np.uint64(j * stride + steps)
        # Without a branch, which would often be mispredicted.
        cells[count] = j
        count += (x[min(highest, last)] > q[j]) | (x[min(lowest, last)] < q[j + 1])
    return count


@vector_kernel
def _largest_deviation(lattice: Lattice, form: Form, count: int, distance: float) -> float:
    """Among the distance so far and the first suspects, which are tested together in SIMD."""
    x, _, _, worst, suspects = lattice
    ranks, sides, bounds, tested = suspects[_RANK], suspects[_SIDE], suspects[_BOUND], distance
    for k in range((count + LANES - 1) // LANES * LANES):
        level = clip(ranks[k] / x.size + sides[k] * tested, 1e-300, 1.0 - 1e-16)
        bounds[k] = quantile_at(form, log(level), log(1.0 - level))
    for k in range(count):
        i, side = int(ranks[k]) - (sides[k] < 0.0), sides[k]
        if side * (x[i] - bounds[k]) > 0.0 and i != worst[0]:
            level = ranks[k] / x.size + side * distance
            if _beyond(form, x[i], level, side):
                distance = _deviation(x, form, i, _logit(level), worst)
    return distance


@vector_kernel
def _deviation(x: Floats, form: Form, i: int, guess: float, worst: Floats) -> float:
    """The exact deviation at one observation, which becomes the worst."""
    z = invert(form, x[i], guess)
    worst[0], worst[1] = i, z if abs(z) < 30.0 else 0.0
    u = 1.0 / (1.0 + math.exp(-z))
    return float(max((i + 1) / x.size - u, u - i / x.size))


@element_kernel
def _logit(u: float) -> float:
    return math.log(u / (1.0 - u))


@vector_kernel
def _beyond(form: Form, value: float, level: float, side: float) -> bool:
    """Whether F(value) is above a level if the side is 1, or below it if the side is -1."""
    return (
        0.0 < level < 1.0 and side * (value - quantile_at(form, log(level), log(1.0 - level))) > 0
    )


@element_kernel
def strays(form: Form, value: float, lowest: float, highest: float) -> bool:
    """Whether F(value) is below ``lowest`` or above ``highest``."""
    return _beyond(form, value, lowest, -1.0) or _beyond(form, value, highest, 1.0)


@vector_kernel
def is_acceptable(form: Form, x: Floats, max_outside: int) -> bool:
    """Lakhany and Mausser's test: few points outside the support, and F near i/n throughout."""
    low, high = support(form)
    below = above = 0
    while below < x.size and x[below] < low:
        below += 1
    while above < x.size and x[-1 - above] > high:
        above += 1
    allowed = CRITICAL_VALUE / math.sqrt(x.size)
    return below + above <= max_outside and stays_within(form, x, allowed)


@vector_kernel
def stays_within(form: Form, x: Floats, allowed: float) -> bool:
    """Whether F is within a distance of i/n at every observation."""
    # A coarse sweep first, because most candidates fail somewhere obvious.
    for stride in (1 + x.size // 10, 1):
        for i in range(stride // 2, x.size, stride):
            if strays(form, x[i], (i + 1) / x.size - allowed, (i + 1) / x.size + allowed):
                return False
    return True

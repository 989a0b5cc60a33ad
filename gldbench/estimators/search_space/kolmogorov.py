"""The Kolmogorov–Smirnov distance and test, with few inversions of Q or none.

The distance is D = max over i of max((i + 1)/n - F(xᵢ), F(xᵢ) - i/n), for sorted x counted from 0.
A GLD's F must be found by inverting its quantile function Q, which is slow. But F(x) > p just when
x > Q(p), so whether an observation deviates by more than some amount takes only one value of Q. The
code uses that to rule out nearly all observations, and inverts Q at the rest.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last.
"""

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
from gldbench.estimators.search_space.sample import Candidate

#: The 5% point of √n D, from Kolmogorov's limiting distribution.
CRITICAL_VALUE = 1.36
# The rows of the table of pending observations. The side is 1 if F may be too high there, and -1 if
# too low. One deviates by more than d if it lies on its side of the bound Q(rank / n + side * d).
_RANK, _SIDE, _BOUND = range(3)
# The rows of a lattice's table, and the entries of its ``worst``.
_LOG_U, _LOG_V, _QUANTILE, _CELLS = range(4)
WORST_INDEX, _WORST_LOGIT = range(2)
# About so many pending observations are tested at once, which fills a few SIMD vectors.
_BATCH = 32


class Lattice(NamedTuple):
    """A sorted sample, with a grid of probabilities k/n and the room to compute distances in.

    The probabilities are the *nodes*, and the stretch between two neighbours is a *cell*. A search
    makes one lattice and passes it to every call of `kolmogorov_distance`.
    """

    x: Floats
    #: The nodes have every k that is a multiple of this, and n.
    stride: int
    #: Rows log k/n and log(1 - k/n), and room for Q(k/n) and for a list of cells.
    table: Floats
    #: Where the last distance occurred: the observation's index, and the logit of F there. The next
    #: trial of a search mostly has its largest deviation at the same place.
    worst: Floats
    #: Room for the observations that wait to be tested.
    pending: Floats


def lattice_for(x: Floats) -> Lattice:
    # The work at the nodes falls with the stride and that between them rises, so the best stride
    # grows as √n. The 7 was chosen by trial.
    stride = 1 + math.isqrt(len(x)) // 7
    table, worst = _table(len(x), stride).copy(), np.array([len(x) // 2, 0.0])
    return Lattice(x, stride, table, worst, np.zeros((3, _BATCH + 2 * stride + LANES)))


@lru_cache(maxsize=16)
def _table(n: int, stride: int) -> Floats:
    # The two end nodes only need finite logarithms, as the support's ends replace Q there.
    u = np.append(np.arange(0, n, stride), n).clip(0.5, n - 0.5) / n
    return np.array([np.log(u), np.log1p(-u), u, u])


def closest_to_sample(candidates: Iterable[Candidate], x: Floats) -> Candidate:
    """The candidate with the least distance from a sorted sample."""
    first, *others = candidates
    if not others:
        return first
    lattice = lattice_for(x)
    return min(first, *others, key=lambda each: kolmogorov_distance(lattice, each.form))


@vector_kernel
def kolmogorov_distance(lattice: Lattice, form: Form) -> float:
    """D. The lattice's ``worst`` is set to where it occurs.

    In a cell between two nodes F is known to within their spacing, which rules out most
    observations. Of the rest, only those that beat the largest deviation so far are inverted.
    """
    x, stride, table, worst, pending = lattice
    n, log_u, log_v, q = x.size, table[_LOG_U], table[_LOG_V], table[_QUANTILE]
    quantiles_at(form, log_u, log_v, q)
    q[0], q[-1] = support(form)
    # 1. A first lower bound on D, at the observation that was worst last time. It is NaN for a form
    # that is no distribution.
    distance = _deviation(x, form, int(worst[WORST_INDEX]), worst[_WORST_LOGIT], worst)
    if not distance <= 1.0:
        return distance
    steps, node, index = int(distance * n), -1, 0
    cells = table[_CELLS].view(np.int64)
    cells = cells[: _list_cells_to_check(x, stride, q, steps, cells)]
    # 2. Raise the bound, which ``steps`` holds in whole steps of 1/n, by comparing the sample with
    # Q at the nodes.
    for j in cells:
        k = j * stride
        while j and k > steps and x[k - steps - 1] > q[j]:
            steps, node, index = steps + 1, j, k - steps - 1
        while j and k + steps < n and x[k + steps] <= q[j]:
            steps, node, index = steps + 1, j, k + steps
    if node >= 0:
        distance = _deviation(x, form, index, log_u[node] - log_v[node], worst)
    # 3. Test each observation that the nodes on either side of it cannot rule out.
    count = 0
    for j in cells:
        first, end = j * stride, min((j + 1) * stride, n)
        i = end - steps - 1
        while i >= max(first - steps, 0) and x[i] > q[j]:
            pending[_RANK, count], pending[_SIDE, count] = i, 1.0
            i, count = i - 1, count + 1
        i = first + steps
        while i < min(end + steps, n) and x[i] < q[j + 1]:
            pending[_RANK, count], pending[_SIDE, count] = i + 1, -1.0
            i, count = i + 1, count + 1
        if count >= _BATCH or j == cells[-1]:
            distance, count = _largest_deviation(lattice, form, count, distance), 0
    return distance


@element_kernel
def _list_cells_to_check(x: Floats, stride: int, q: Floats, steps: int, cells: Integers) -> int:
    """List in ``cells`` those that may hold a deviation above ``steps / n``, and count them.

    ``q`` holds Q at the nodes.
    """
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
    """The largest of ``distance`` and the first ``count`` pending observations' deviations."""
    x, _, _, worst, pending = lattice
    ranks, sides, bounds, tested = pending[_RANK], pending[_SIDE], pending[_BOUND], distance
    for k in range((count + LANES - 1) // LANES * LANES):
        level = clip(ranks[k] / x.size + sides[k] * tested, 1e-300, 1.0 - 1e-16)
        bounds[k] = quantile_at(form, log(level), log(1.0 - level))
    for k in range(count):
        i, side = int(ranks[k]) - (sides[k] < 0.0), sides[k]
        if side * (x[i] - bounds[k]) > 0.0 and i != worst[WORST_INDEX]:
            level = ranks[k] / x.size + side * distance
            if _beyond(form, x[i], level, side):
                distance = _deviation(x, form, i, _logit(level), worst)
    return distance


@vector_kernel
def _deviation(x: Floats, form: Form, i: int, guess: float, worst: Floats) -> float:
    """The exact deviation at observation i, which is recorded in ``worst``.

    ``guess`` is a guess at the logit of F there.
    """
    logit = invert(form, x[i], guess)
    # Outside the support, or nearly so, the logit would be a poor guess for the next trial.
    worst[WORST_INDEX], worst[_WORST_LOGIT] = i, logit if abs(logit) < 30.0 else 0.0
    u = 1.0 / (1.0 + math.exp(-logit))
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
def is_outside_band(form: Form, value: float, lowest: float, highest: float) -> bool:
    """Whether F(value) is below ``lowest`` or above ``highest``."""
    return _beyond(form, value, lowest, -1.0) or _beyond(form, value, highest, 1.0)


@vector_kernel
def is_acceptable(form: Form, x: Floats, max_outside: int) -> bool:
    """Lakhany and Mausser's test: few points outside the support, and a KS test at 5% passed."""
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
    """Whether |F - i/n| ≤ ``allowed`` at each observation i = 1 to n. D can be 1/n more."""
    # A coarse sweep first, because most candidates fail somewhere obvious.
    for stride in (1 + x.size // 10, 1):
        for i in range(stride // 2, x.size, stride):
            if is_outside_band(form, x[i], (i + 1) / x.size - allowed, (i + 1) / x.size + allowed):
                return False
    return True

"""The Kolmogorov–Smirnov distance and test, with few inversions of Q or none."""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import element_kernel, kernel, vector_kernel
from gldbench.distributions.batch import power_and_box_cox
from gldbench.distributions.quantile import Form, invert, quantile, support
from gldbench.distributions.simd import log

#: The 5% point of √n D.
CRITICAL_VALUE = 1.36


class Lattice(NamedTuple):
    """A sorted sample, with room for the fitted quantiles at k/n."""

    x: Floats
    log_u: Floats
    log_v: Floats
    quantiles: Floats


@kernel
def lattice_for(x: Floats) -> Lattice:
    n = x.size
    log_u, log_v = np.zeros(n + 1), np.zeros(n + 1)
    for k in range(1, n):
        log_u[k] = log(k / n)
    for k in range(1, n):
        log_v[k] = log_u[n - k]
    return Lattice(x, log_u, log_v, np.empty(n + 1))


@kernel
def kolmogorov_distance(lattice: Lattice, form: Form) -> tuple[float, int]:
    """D, and the index of the observation at which it occurs.

    Comparing the sample with the quantiles at k/n gives each deviation to within 1/n. Only those
    that may be the largest are then computed exactly.
    """
    x, q, n = lattice.x, lattice.quantiles, lattice.x.size
    _fill_quantiles(lattice, form)
    steps = 1
    for i in range(n):
        while _deviates(x[i], q, i, steps):
            steps += 1
    distance, where = 0.0, 0
    for i in range(n):
        if steps == 1 or _deviates(x[i], q, i, steps - 1):
            k = min(max(i, 1), n - 1)
            u = 1.0 / (1.0 + math.exp(-invert(form, x[i], lattice.log_u[k] - lattice.log_v[k])))
            deviation = max((i + 1) / n - u, u - i / n)
            if not deviation <= distance:
                distance, where = deviation, i
    return distance, where


@element_kernel
def _deviates(value: float, q: Floats, i: int, steps: int) -> bool:
    """Whether observation i is at least ``steps`` / n from the empirical distribution function."""
    return bool(
        (i >= steps and value < q[i + 1 - steps]) or (i + steps < q.size and value >= q[i + steps])
    )


@vector_kernel
def _fill_quantiles(lattice: Lattice, form: Form) -> None:
    a, b, c, s, t = form
    log_u, log_v, q = lattice.log_u, lattice.log_v, lattice.quantiles
    for k in range(q.size):
        q[k] = a + b * power_and_box_cox(log_u[k], s)[1] - c * power_and_box_cox(log_v[k], t)[1]
    q[0], q[-1] = support(form)


@kernel
def strays(form: Form, value: float, lowest: float, highest: float) -> bool:
    """Whether F(value) is below ``lowest`` or above ``highest``."""
    return (lowest > 0.0 and value < quantile(form, lowest)) or (
        highest < 1.0 and value > quantile(form, highest)
    )


@kernel
def count_outside(form: Form, x: Floats) -> int:
    low, high = support(form)
    below = above = 0
    while below < x.size and x[below] < low:
        below += 1
    while above < x.size and x[-1 - above] > high:
        above += 1
    return below + above


@kernel
def is_acceptable(form: Form, x: Floats, max_outside: int) -> bool:
    """Lakhany and Mausser's test: few points outside the support, and F near i/n throughout."""
    allowed = CRITICAL_VALUE / math.sqrt(x.size)
    return count_outside(form, x) <= max_outside and stays_within(form, x, allowed)


@kernel
def stays_within(form: Form, x: Floats, allowed: float) -> bool:
    """Whether F is within a distance of i/n at every observation."""
    # A coarse sweep first, because most candidates fail somewhere obvious.
    for stride in (1 + x.size // 10, 1):
        for i in range(stride // 2, x.size, stride):
            if strays(form, x[i], (i + 1) / x.size - allowed, (i + 1) / x.size + allowed):
                return False
    return True

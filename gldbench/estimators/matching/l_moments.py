"""The first two L-moments and the ratios τ3, τ4, …, trimmed as by Elamir and Seheult (2003)."""

from functools import cache
from math import comb

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.compiler.sums import dot
from gldbench.errors import InputError
from gldbench.estimators.matching.statistics import ORDER_STATISTICS, Statistics


@cache
def l_moments(count: int, low: int = 0, high: int = 0) -> Statistics:
    """The first ``count`` L-moments, with ``low`` and ``high`` order statistics trimmed.

    Each is a weighted sum of the expected order statistics of a sample of count + low + high.
    """
    size = count + low + high

    def expected(rank: int, among: int) -> Floats:
        """The chance that each of the ``size`` has this rank, from 0, among fewer of them."""
        ways = [comb(i, rank) * comb(size - 1 - i, among - 1 - rank) for i in range(size)]
        return np.array(ways) / comb(size, among)

    def moment(r: int) -> Floats:
        signs = [(-1) ** k * comb(r - 1, k) / r for k in range(r)]
        means = [expected(low + r - 1 - k, r + low + high) for k in range(r)]
        return np.asarray(np.dot(signs, means), dtype=float)

    first, second, *higher = map(moment, range(1, count + 1))
    ranks = np.arange(1, size + 1) / (size + 1)
    return Statistics.of_sums(ORDER_STATISTICS, ranks, first, second, [(h, second) for h in higher])


def sample_l_moments(statistics: Statistics, z: Floats) -> Floats:
    """The unbiased estimates, which average over all subsamples of a sorted sample."""
    size = statistics.node_count
    if len(z) < size:
        raise InputError(f"with this trim, the L-moments need at least {size} observations")
    means = np.empty(size)
    _subsample_means(z, np.empty(len(z)), means)
    target = statistics.from_values(means)
    if target is None or target[1] < 1e-12:  # That is the L-scale.
        raise InputError("the values that are left after trimming are all tied")
    return target


@vector_kernel
def _subsample_means(z: Floats, chances: Floats, out: Floats) -> None:
    """The mean of each order statistic over all subsamples of z of size m = ``out.size``.

    Counting from 0, z[i] has rank r in a share C(i, r) C(n - 1 - i, m - 1 - r) / C(n, m) of them.
    That share is built one factor at a time, so that it cannot overflow.
    """
    n, size = z.size, out.size
    for rank in range(size):
        for i in range(n):
            chances[i] = size / n
        for k in range(size - 1):
            is_below = k < rank
            j = k if is_below else k - rank
            factor = (k + 1.0) / ((j + 1.0) * (n - 1.0 - k))
            for i in range(n):
                chances[i] *= ((i if is_below else n - 1 - i) - j) * factor
        out[rank] = dot(chances, z)

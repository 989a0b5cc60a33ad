"""The data of a regression of ordered values y on a GLD's quantile function.

The model is y = a + b B(u, s) - c B(1 - u, t), with B(u, s) = (uˢ - 1) / s. It is linear in a, b
and c once the shapes s and t are fixed. The five numbers are a distribution's *form*. For expected
order statistics, each B is replaced by its expectation.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import vector_kernel
from gldbench.compiler.sums import LANES
from gldbench.distributions.batch import box_cox_all
from gldbench.distributions.moments import expected_box_cox

# Beyond this rank from either end, (i - 1/3) / (n + 1/3) is the median to within 2e-6 / n.
_EXACT_RANKS = 10_000

#: The rows of ``columns``, which has a column for each point. LOG_V is log(1 - u), LEFT is B(u, s)
#: and RIGHT is -B(1 - u, t). Those from SPARE on are scratch space. All but the logarithms are
#: multiplied by WEIGHT.
Y, WEIGHT, LOG_U, LOG_V, LEFT, RIGHT, SPARE = range(7)


class RegressionData(NamedTuple):
    """A regression, as its kernels take it."""

    family: int
    columns: Floats
    #: The number of points. Columns beyond them have no weight.
    size: int
    #: How many of the first points are expected order statistics, and not quantiles.
    expected: int
    #: The form of the last solution. Its shapes say what LEFT and RIGHT now hold.
    form: Floats
    #: The points that the last least-absolute solutions passed through, from which the next start.
    #: The FPLD uses all three rows: for both terms, for the right alone, and for the left alone.
    bases: Integers


def regression_data(family: int, points: Floats, expected: int = 0) -> RegressionData:
    """The data for points whose rows are Y, WEIGHT, LOG_U and LOG_V."""
    n = points.shape[1]
    # Points without weight fill the last SIMD vector, which is quicker than a scalar remainder.
    columns = np.zeros((SPARE + 4, -(-n // LANES) * LANES))
    columns[:LEFT, :n] = points
    # Any distinct points will do at first. These are spread over the sample.
    bases = np.array([[n // 6, n - 1 - n // 6, n // 2]] * 3)
    return RegressionData(family, columns, n, expected, np.full(5, math.nan), bases)


def points_at(probabilities: Floats, y: Floats, weight: Floats | None = None) -> Floats:
    """The rows Y, WEIGHT, LOG_U and LOG_V, for values y at these probabilities."""
    weight = np.ones(len(y)) if weight is None else weight
    return np.array([weight * y, weight, np.log(probabilities), np.log1p(-probabilities)])


def ordered_points(z: Floats, *, medians: bool = False) -> Floats:
    """A sorted sample at i/(n + 1), or at the medians of the order statistics of uniforms."""
    points = _ordered_points(len(z), medians).copy()
    points[Y] = z
    return points


@lru_cache(maxsize=8)
def _ordered_points(n: int, medians: bool) -> Floats:
    ranks = np.arange(1.0, n + 1)
    if not medians:
        return points_at(ranks / (n + 1), ranks)
    from scipy.special import betaincinv

    positions = (ranks - 1 / 3) / (n + 1 / 3)
    ends = np.minimum(ranks, n + 1 - ranks) <= _EXACT_RANKS
    positions[ends] = betaincinv(ranks[ends], n + 1 - ranks[ends], 0.5)
    return points_at(positions, ranks)


@vector_kernel
def fill_terms(data: RegressionData, s: float, t: float) -> None:
    """Set the shapes, and recompute LEFT or RIGHT if its shape has changed."""
    columns, count = data.columns, data.expected
    weight, spare = columns[WEIGHT], columns[SPARE]
    for side in range(2):
        shape, term, sign = t if side else s, columns[LEFT + side], 1.0 - 2.0 * side
        if shape != data.form[3 + side]:
            data.form[3 + side] = shape
            expected_box_cox(shape, (spare if side else term)[:count])
            # The order statistics of 1 - u are those of u in reverse.
            for i in range(count if side else 0):
                term[i] = spare[count - 1 - i]
            box_cox_all(columns[LOG_U + side][count:], shape, term[count:])
            for i in range(term.size):
                term[i] *= sign * weight[i]

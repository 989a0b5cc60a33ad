"""A distribution described by a location, a scale, and ratios that depend on its shapes alone.

Moments, L-moments and percentile ratios are all of this kind. A `Statistics` defines one set as
weighted sums over a few probabilities, its *nodes*, and `describe` computes the set for a GLD.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import truediv
from typing import Self

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.compiler.sums import dot
from gldbench.distributions.batch import quantiles_at
from gldbench.distributions.moments import expected_box_cox, mean
from gldbench.distributions.quantile import Form

#: What the statistics are made of: sums of quantiles, sums of the expected order statistics of a
#: small sample, or integrals of powers of Q.
QUANTILES, ORDER_STATISTICS, POWERS = range(3)
# A term of an integral this far below the others, as a logarithm, is lost in rounding.
_NEGLIGIBLE = -50.0


@dataclass(frozen=True, eq=False)
class Statistics:
    kind: int
    #: A column for each node. The rows are log u, log(1 - u), and then weights: of the location,
    #: the scale, and each ratio's numerator and denominator, or else of the quadrature.
    table: Floats
    #: How many statistics there are, the location and the scale included.
    size: int

    @property
    def node_count(self) -> int:
        return len(self.table[0])

    @classmethod
    def of_sums(
        cls,
        kind: int,
        probabilities: Sequence[float] | Floats,
        location: Floats,
        scale: Floats,
        ratios: Sequence[tuple[Floats, Floats]],
    ) -> Self:
        """Each sum is given by its weights."""
        logs = np.log(probabilities), np.log1p(np.negative(probabilities))
        return cls(kind, np.vstack([*logs, location, scale, *ratios]), 2 + len(ratios))

    def from_values(self, values: Sequence[float] | Floats) -> Floats | None:
        """The statistics, from a sample's value at each node. None if ties leave them undefined."""
        location, scale, *sums = (self.table[2:] @ values).tolist()
        numerators, denominators = sums[::2], sums[1::2]
        if not min(scale, *denominators) > 0:
            return None
        return np.array([location, scale, *map(truediv, numerators, denominators)])


@vector_kernel
def describe(kind: int, table: Floats, form: Form, work: Floats, out: Floats) -> None:
    """Put a form's statistics in ``out``. ``work`` has two rows as long as the table's."""
    a, b, c, s, t = form
    values, size = work[0], table[0].size
    first, end = _nodes_that_count(table, s, t) if kind == POWERS else (0, size)
    if kind == ORDER_STATISTICS:
        expected_box_cox(s, values)
        expected_box_cox(t, work[1])
        for i in range(size):
            values[i] = a + b * values[i] - c * work[1, size - 1 - i]
    else:
        quantiles_at(form, table[0][first:end], table[1][first:end], values)
    if kind == POWERS:
        _product_moments(mean(form), values[: end - first], table[2][first:end], work[1], out)
        return
    for row in range(2, table.shape[0]):
        total = 0.0
        for i in range(size):
            # A trimmed order statistic has no weight, and may have no mean.
            total += table[row, i] * values[i] if table[row, i] else 0.0
        # Rows 2 and 3 are the location and the scale. Then each numerator's row is followed by its
        # denominator's.
        k = row - 2 if row < 4 else row // 2
        out[k] = out[k] / total if row > 4 and row % 2 else total


@element_kernel
def _nodes_that_count(table: Floats, s: float, t: float) -> tuple[int, int]:
    """The range of the quadrature's nodes whose terms are not negligible at these shapes.

    The rule reaches far enough into the tails for the fourth moment at a shape near -1/4, which is
    twice as far as other shapes need. At a shape s < 0, the term at u is about u^(1 + 4 s).
    """
    log_u, log_v = table[0], table[1]
    u_exponent = 1.0 + 4.0 * s if s < 0.0 else 1.0
    v_exponent = 1.0 + 4.0 * t if t < 0.0 else 1.0
    first, end = 0, log_u.size
    while u_exponent * log_u[first + 3] < _NEGLIGIBLE:
        first += 4
    # Nodes are dropped in blocks, as a whole SIMD vector of eight is no slower than a part of one.
    end = first + (end - first) // 8 * 8 if v_exponent * log_v[end - 8] < _NEGLIGIBLE else end
    while v_exponent * log_v[end - 8] < _NEGLIGIBLE:
        end -= 8
    return first, end


@element_kernel
def _product_moments(centre: float, q: Floats, shares: Floats, work: Floats, out: Floats) -> None:
    """Put the mean, standard deviation, skewness and kurtosis in ``out``, given Q at the nodes.

    ``shares`` are the fourth roots of the quadrature's weights. Each factor of a power takes its
    share before they are multiplied, so that nothing overflows. q is overwritten.
    """
    for i in range(q.size):
        gap = (q[i] - centre) * shares[i]
        q[i], work[i] = gap * shares[i], gap * gap
    second, third, fourth = dot(q, q), dot(q, work), dot(work[: q.size], work)
    sd = math.sqrt(second)
    out[0], out[1], out[2], out[3] = centre, sd, third / (second * sd), fourth / (second * second)

"""Reducing a least-squares fit at many probabilities to an equivalent one at few.

A GLD's quantile function Q is a smooth function of logit u, so a polynomial in the logit matches it
to about eleven digits. The Gauss quadrature rule of the given probabilities sums the squares of
such polynomials exactly. So Σ (y - Q)² over all the probabilities equals a weighted sum of squares
at the rule's nodes, plus a constant.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.regression.regressors import Y

# With the point that holds the constant this makes 64, a whole number of SIMD vectors.
_NODES = 63


class GaussRule(NamedTuple):
    #: Rows of values, weights, log u and log(1 - u): a column for each node, and one of no weight.
    nodes: Floats
    #: Orthonormal rows: the polynomials that are 0 at all nodes but one, at each probability.
    projection: Floats

    @classmethod
    def at(cls, probabilities: Floats) -> Self:
        """By the Lanczos process, and then as in Golub and Welsch (1969)."""
        logits = np.log(probabilities) - np.log1p(-probabilities)
        basis = np.full((_NODES, len(logits)), len(logits) ** -0.5)
        for degree in range(1, _NODES):
            row, lower = logits * basis[degree - 1], basis[:degree]
            # Twice, because one pass leaves the rows short of orthogonal in floating point.
            for _ in range(2):
                row -= (lower @ row) @ lower
            basis[degree] = row / math.sqrt(row @ row)
        node_logits, vectors = np.linalg.eigh((basis * logits) @ basis.T)
        projection = (vectors * np.sign(vectors[0])).T @ basis
        log_u, log_v = -np.logaddexp(0, -node_logits), -np.logaddexp(0, node_logits)
        nodes = [0 * node_logits, projection.sum(axis=1), log_u, log_v]
        # The last point has no weight, so any finite logarithms will do for it.
        return cls(np.column_stack([nodes, [0, 0, -1, -1]]), projection)

    def points(self, y: Floats) -> Floats:
        """Points with the same sum of squares as y. The last holds what no smooth Q can explain."""
        points = self.nodes.copy()
        points[Y, :-1] = smooth = self.projection @ y
        points[Y, -1] = math.sqrt(max(float(y @ y - smooth @ smooth), 0.0))
        return points

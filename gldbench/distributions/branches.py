"""The branches of the shapes, on which very different lambdas give nearly the same distribution.

Every family is a sum of two terms B(u, s) = (uˢ - 1) / s, one for each shape. The L-kurtosis of
such a term is (s - 1)(s - 2) / ((s + 3)(s + 4)), and so is that of a symmetric GLD. It falls until
s = √6 - 1 and then rises again. So the map from a shape to the L-moment ratios folds there, and
each shape below the fold has a twin above it, as 0.14 has 5.1. Two shapes give four branches.
"""

import math

import numpy as np

from gldbench._arrays import Flags, Floats

FOLD = math.sqrt(6) - 1
# A fit of a truth near the fold crosses it by ordinary sampling error. So a shape must also be
# wrong by this much, which is a convention. It has no effect on a regular truth, whose shapes are
# about this far below the fold.
_LEAST_ERROR = 1.0


def is_far(shapes: Floats, true_shapes: Floats) -> Flags:
    """Whether either shape, along the first axis, lies well across the fold from the truth's.

    >>> is_far(np.array([[5, 0.9, 1.6], [5, -0.5, 0.1]]), np.array([[0.14, 0.14, 1.3], [0.14] * 3]))
    array([ True, False, False])
    """
    is_across = (shapes > FOLD) != (true_shapes > FOLD)
    return np.asarray((is_across & (np.abs(shapes - true_shapes) > _LEAST_ERROR)).any(axis=0))

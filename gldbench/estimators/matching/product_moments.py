"""The mean, standard deviation, skewness and kurtosis."""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench._sums import dot
from gldbench.distributions.moments import tanh_sinh_nodes
from gldbench.estimators.matching.statistics import POWERS, Statistics

#: The kurtosis ends at -1/4, and is in the hundreds here.
MOMENT_FLOORS = (-0.245, -0.245)


def product_moments(step: float, reach: float) -> Statistics:
    """By the tanh-sinh rule. The closed forms cancel to nothing near shape 0."""
    log_u, log_v, log_weight = tanh_sinh_nodes(step, reach)
    return Statistics(POWERS, np.array([log_u, log_v, np.exp(log_weight / 4)]), 4)


MOMENTS = product_moments(1 / 7, 6.75)


def sample_moments(z: Floats) -> Floats:
    """With divisor n, as in the papers."""
    centre = z.sum() / len(z)
    gaps = z - centre
    squares = gaps * gaps
    second, third, fourth = dot(gaps, gaps), dot(squares, gaps), dot(squares, squares)
    sd = math.sqrt(second / len(z))
    return np.array([centre, sd, third / second / sd, fourth / second / sd**2])

"""The mean, standard deviation, skewness and kurtosis."""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.compiler.sums import dot
from gldbench.distributions.moments import tanh_sinh_nodes
from gldbench.estimators.matching.statistics import POWERS, Statistics

#: The lowest shapes that are searched. The kurtosis is infinite at -1/4, and in the hundreds here.
MOMENT_FLOORS = (-0.245, -0.245)


def product_moments(step: float, reach: float) -> Statistics:
    """A GLD's moments by tanh-sinh quadrature, whose nodes have this step and reach.

    The closed forms are not used, as they lose all their digits to cancellation near a shape of 0.
    """
    log_u, log_v, log_weight = tanh_sinh_nodes(step, reach)
    return Statistics(POWERS, np.array([log_u, log_v, np.exp(log_weight / 4)]), 4)


#: The step and the reach were chosen by trial, for shapes down to `MOMENT_FLOORS`.
MOMENTS = product_moments(1 / 7, 6.75)


def sample_moments(z: Floats) -> Floats:
    """The mean, standard deviation, skewness and kurtosis of a sample, all with divisor n."""
    centre = float(np.add.reduce(z)) / len(z)
    second, third, fourth = _sums_of_powers(z, centre, np.empty((2, len(z))))
    sd = math.sqrt(second / len(z))
    return np.array([centre, sd, third / second / sd, fourth / second / sd**2])


@vector_kernel
def _sums_of_powers(z: Floats, centre: float, room: Floats) -> tuple[float, float, float]:
    gaps, squares = room[0], room[1]
    for i in range(z.size):
        gaps[i], squares[i] = z[i] - centre, (z[i] - centre) * (z[i] - centre)
    return dot(gaps, gaps), dot(squares, gaps), dot(squares, squares)

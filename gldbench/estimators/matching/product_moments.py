"""The mean, standard deviation, skewness and kurtosis, of samples and of forms."""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.moments import central_moments, mean, tanh_sinh_nodes
from gldbench.distributions.quantile import Form
from gldbench.estimators.matching.ratios import Statistics, Task
from gldbench.estimators.shapes import unit_form
from gldbench.search.least_squares import minimize_squares

#: The kurtosis ends at -1/4, and is in the hundreds here.
MOMENT_FLOORS = (-0.245, -0.245)


@kernel
def sample_moments(z: Floats) -> Floats:
    """With divisor n, as in the papers."""
    centre = 0.0
    for i in range(z.size):
        centre += z[i] / z.size
    second = third = fourth = 0.0
    for i in range(z.size):
        gap = z[i] - centre
        second, third, fourth = second + gap**2, third + gap**3, fourth + gap**4
    variance, result = second / z.size, np.empty(4)
    result[0], result[1] = centre, math.sqrt(variance)
    result[2], result[3] = third / second / result[1], fourth / second / variance
    return result


@kernel
def _describe(task: Task, form: Form, errors: Floats) -> tuple[float, float]:
    _, nodes, target = task
    variance, third, fourth = central_moments(form, 4, nodes)
    sd = math.sqrt(variance)
    errors[0], errors[1] = third / (variance * sd) - target[2], fourth / variance**2 - target[3]
    return mean(form), sd


@kernel
def moment_errors(task: Task, shapes: Floats, errors: Floats) -> None:
    _describe(task, unit_form(task[0], shapes[0], shapes[1], 0.0), errors)


@kernel
def _solve(task: Task, shapes: Floats, box: Floats) -> tuple[float, bool]:
    return minimize_squares(moment_errors, task, 2, shapes, box)


MOMENTS = Statistics(_describe, _solve, tanh_sinh_nodes, (1 / 7, 6.75))

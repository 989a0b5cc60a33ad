"""Statistics made of a few quantiles: Karian and Dudewicz's ratios, and the robust moments.

Each is a ratio of two linear combinations of the quantiles. The constants are a table whose first
row holds the probabilities. Then come the weights of the location, of the scale, and of each
ratio's numerator and denominator.
"""

from functools import cache

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.quantile import Form, quantile
from gldbench.errors import InputError
from gldbench.estimators.matching.ratios import Statistics, Task
from gldbench.estimators.sample import order_statistic
from gldbench.estimators.shapes import unit_form
from gldbench.search.least_squares import minimize_squares


@cache
def _percentile_table(tail: float) -> Floats:
    return np.array(
        [
            [tail, 0.25, 0.5, 0.75, 1 - tail],
            [0, 0, 1, 0, 0],  # ρ1: the median
            [-1, 0, 0, 0, 1],  # ρ2: the range between the tails
            [-1, 0, 1, 0, 0],  # ρ3: its left half ...
            [0, 0, -1, 0, 1],  # ... over its right half
            [0, -1, 0, 1, 0],  # ρ4: the interquartile range ...
            [-1, 0, 0, 0, 1],  # ... over ρ2
        ]
    )


@cache
def _octile_table() -> Floats:
    iqr = [0, -1, 0, 0, 0, 1, 0]
    median, bowley, moors = [0, 0, 0, 1, 0, 0, 0], [0, 1, 0, -2, 0, 1, 0], [-1, 0, 1, 0, -1, 0, 1]
    return np.array([np.arange(1, 8) / 8, median, iqr, bowley, iqr, moors, iqr])


@kernel
def _describe(task: Task, form: Form, errors: Floats) -> tuple[float, float]:
    _, table, target = task
    location = scale = first = first_base = second = second_base = 0.0
    for i in range(table.shape[1]):
        q = quantile(form, table[0, i])
        location, scale = location + table[1, i] * q, scale + table[2, i] * q
        first, first_base = first + table[3, i] * q, first_base + table[4, i] * q
        second, second_base = second + table[5, i] * q, second_base + table[6, i] * q
    errors[0], errors[1] = first / first_base - target[2], second / second_base - target[3]
    return location, scale


@kernel
def _errors(task: Task, shapes: Floats, errors: Floats) -> None:
    _describe(task, unit_form(task[0], shapes[0], shapes[1], 0.0), errors)


@kernel
def _solve(task: Task, shapes: Floats, box: Floats) -> tuple[float, bool]:
    return minimize_squares(_errors, task, 2, shapes, box)


def percentile_ratios(tail: float) -> Statistics:
    return Statistics(_describe, _solve, _percentile_table, (tail,))


ROBUST_MOMENTS = Statistics(_describe, _solve, _octile_table)


def sample_statistics(statistics: Statistics, z: Floats, *, weibull: bool) -> Floats:
    """The target from a sample, whose quantile p has rank (n + 1) p if ``weibull``, else type 7."""
    table, n = statistics.constants(*statistics.settings), len(z)
    indices = table[0] * (n + 1) - 1 if weibull else table[0] * (n - 1)
    sums = (table[1:] @ [order_statistic(z, index) for index in indices.tolist()]).tolist()
    location, scale, first, first_base, second, second_base = sums
    if not (first_base > 0 and second_base > 0):
        raise InputError(
            "too many values are tied: the percentiles that this method needs coincide"
        )
    return np.array([location, scale, first / first_base, second / second_base])

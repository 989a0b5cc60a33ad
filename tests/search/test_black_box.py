"""The searches for Python functions, on problems with known answers."""

import numpy as np
import pytest
from scipy import optimize

from gldbench.search.black_box import BoundedFunction, is_smooth, quasi_newton, rotating_simplex
from gldbench.search.restarts import Minimum


def problem(function, x, high=5.0):
    x = np.array(x, dtype=float)
    task = BoundedFunction(function, np.full(len(x), -5.0), np.full(len(x), high), np.ones(len(x)))
    return task, Minimum(function(x), x, False)


@pytest.mark.parametrize(("high", "expected"), [(5.0, (1, 1)), (0.5, (0.5, 0.25))])
def test_quasi_newton_follows_rosenbrocks_valley(high, expected):
    task, start = problem(optimize.rosen, [-1.2, 0.4], high)
    end = quasi_newton(task, start, unit=1e-3, to_beat=np.inf)
    assert end.converged
    assert end.x == pytest.approx(expected, abs=1e-2)
    assert is_smooth(task, end)


def test_the_simplex_finds_a_corner_that_is_told_from_a_parabola():
    task, start = problem(lambda x: np.abs([x[0] - 1, 30 * (x[1] - x[0]), x[2]]).max(), [0, 0, 3])
    end = rotating_simplex(task, start, np.eye(3), 1e-8, patience=2)
    assert end.x == pytest.approx([1, 1, 0], abs=1e-5)
    assert not is_smooth(task, end)

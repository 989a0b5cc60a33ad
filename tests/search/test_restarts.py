"""The rule for restarts, the simplex for Python functions, and the dropping of repeated optima."""

import numpy as np
import pytest
from scipy import optimize

from gldbench.search.optima import distinct, distinct_when_rounded
from gldbench.search.restarts import Minimum, restarted, simplex_search


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({"least_gain": 0.1}, (49.99, True)),
        ({"least_relative_gain": 0.001}, (49.99, True)),
        ({"least_gain": 0.1, "patience": 2}, (39.98, True)),
        ({"least_gain": 0.1, "value": 100.01}, (100, True)),
        ({"least_gain": 1e-6}, (39.98, False)),
    ],
)
def test_restarts_end_when_they_stop_gaining(rule, expected):
    values = iter([100, 50, 49.99, 40, 39.99, 39.98])
    end, stopped = restarted(lambda x: Minimum(next(values), x), np.zeros(1), most_runs=6, **rule)
    assert (end.value, stopped) == expected


def test_restarts_finish_what_short_runs_leave_within_bounds():
    def search(x):
        bounds = np.array([[-2, -2], [0.5, 2]])
        return simplex_search(
            optimize.rosen, x, -0.1, tolerance=1e-12, most_calls=60, bounds=bounds
        )

    start = np.array([-1.2, 1.0])
    assert not search(start).converged
    end, _ = restarted(search, start, most_runs=30, least_gain=1e-10)
    assert end.x == pytest.approx([0.5, 0.25], abs=1e-3)


def test_the_first_of_each_group_of_optima_is_kept():
    points = [(1.0, 2.0), (3.0, 2.0), (1.001, 2.0), (1.0, 2.5)]
    expected = [points[0], points[1], points[3]]
    assert distinct(points, lambda a, b: np.allclose(a, b, atol=0.01)) == expected
    assert distinct_when_rounded(points, tuple, decimals=2) == expected

"""Nelder and Mead's simplex search for Python functions, and the rule for restarting a search.

A simplex can flatten and stall short of a minimum, above all on a ridge or at a corner of the
function. The usual remedy is to start a fresh one where it ended, until that gains nothing.
Compiled functions use the simplex in ``simplex.py``.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats


class Minimum(NamedTuple):
    """Where a search ended: the function's value, the point, and whether it met its tolerance."""

    value: float
    x: Floats
    converged: bool = False


def simplex_search(
    function: Callable[[Floats], float],
    x: Floats,
    steps: Floats | float | None = None,
    *,
    tolerance: float,
    x_tolerance: float = math.inf,
    most_calls: int | None = None,
    bounds: Floats | None = None,
) -> Minimum:
    """One run of scipy's Nelder–Mead from x.

    The first simplex is x and one step from it along each axis; without ``steps``, scipy chooses
    them. The run ends when the values at the vertices agree to ``tolerance`` and their coordinates
    to ``x_tolerance``, or after ``most_calls`` (by default 200 for each variable). The two rows of
    ``bounds`` are the lowest and the highest x.
    """
    from scipy.optimize import minimize  # Slow to load, and most fits never need it.

    vertices = None if steps is None else x + np.eye(len(x) + 1, len(x), -1) * steps
    found = minimize(
        function,
        x,
        method="Nelder-Mead",
        bounds=None if bounds is None else bounds.T,
        options={
            "initial_simplex": vertices,
            "fatol": tolerance,
            "xatol": x_tolerance,
            "maxfev": most_calls,
        },
    )
    return Minimum(float(found.fun), found.x, bool(found.success))


def restarted(
    search: Callable[[Floats], Minimum],
    x: Floats,
    *,
    most_runs: int,
    least_gain: float = 0.0,
    least_relative_gain: float = 0.0,
    patience: int = 1,
    value: float = math.inf,
) -> tuple[Minimum, bool]:
    """Run ``search(x)``, and then again from each end, until the runs stop gaining.

    They have stopped when ``patience`` runs in a row each lower the value by less than
    ``least_gain + least_relative_gain * |value|``. ``value`` is the function's at x, if known.
    Returns the last end, and whether the runs stopped gaining within ``most_runs``.
    """
    end, runs_without_gain = Minimum(value, x), 0
    for _ in range(most_runs):
        before, end = end.value, search(end.x)
        is_small = before - end.value < least_gain + least_relative_gain * abs(before)
        runs_without_gain = runs_without_gain + 1 if is_small else 0
        if runs_without_gain == patience:
            return end, True
    return end, False

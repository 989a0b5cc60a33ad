"""The inverse of any non-decreasing function, which may have jumps and flat stretches."""

from collections.abc import Callable

import numpy as np

from gldbench._arrays import Floats

# Each round at least halves a bracket, so 60 of them exhaust a float's digits.
_MOST_ROUNDS = 60
# A root is found when its bracket is this narrow, relative to 1 + its size.
_RESOLUTION = 1e-13


def last_not_above(function: Callable[[Floats], Floats], grid: Floats, targets: Floats) -> Floats:
    """The largest x with ``function(x) <= target``, for each target; infinite beyond the grid.

    A round tries the midpoint of each bracket, and two points close around the secant's root. So
    it converges quadratically where the function is smooth, and by bisection where it is not.
    """
    values = np.fmax.accumulate(np.nan_to_num(function(grid), nan=-np.inf))
    cell = np.searchsorted(values, targets, side="right")
    roots = np.where(np.isnan(targets), np.nan, np.where(cell > 0, np.inf, -np.inf))
    pending = np.flatnonzero((cell > 0) & (cell < grid.size))
    ends = cell[pending] + np.array([[-1], [0]])
    # The two rows of x are the brackets of the roots that are pending, and y has the values there.
    x, y = grid[ends], values[ends]
    for _ in range(_MOST_ROUNDS):
        target, width = targets[pending], x[1] - x[0]
        with np.errstate(all="ignore"):
            secant = x[0] + width * np.fmin(np.fmax((target - y[0]) / (y[1] - y[0]), 0), 1)
        roots[pending], resolution = secant, _RESOLUTION * (1 + np.abs(secant))
        if not (wide := width > resolution).any():
            break
        # The secant's error is of the order of width², so points this far out should enclose it.
        reach = np.maximum(0.25 * width * np.minimum(width, 1), 0.4 * resolution)
        tried = np.sort(np.clip([secant - reach, secant + reach, x[0] + width / 2], *x), axis=0)
        pending, tried, x, y = pending[wide], tried[:, wide], x[:, wide], y[:, wide]
        found = function(tried.ravel()).reshape(tried.shape)
        # The new bracket is the pair of neighbours, among the five points, that the target lies
        # between.
        ends = (found <= target[wide]).sum(axis=0) + np.array([[0], [1]])
        x = np.take_along_axis(np.vstack([x[0], tried, x[1]]), ends, axis=0)
        y = np.take_along_axis(np.vstack([y[0], found, y[1]]), ends, axis=0)
    return roots

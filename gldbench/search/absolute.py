"""Exact linear regression by least absolute deviations, for two or three coefficients.

An optimal fit passes through as many points as it has coefficients. The search swaps those points
one at a time (Bloomfield and Steiger, 1980), and needs few swaps when it starts from the last
solution of a similar problem.
"""

import math

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.compiler.sums import dot

Vector = tuple[float, float, float]
Columns = tuple[Floats, Floats, Floats]

# The key of a point whose residual never changes sign; see `_stopping_point`.
_NEVER = np.iinfo(np.int64).max
# Adding this to the bits of a float doubles it.
_OCTAVE = 2.0**52


@vector_kernel
def least_absolute_fit(
    columns: Columns, y: Floats, basis: Integers, work: Floats
) -> tuple[float, Vector]:
    """The least sum of ``|y - coefficients @ columns|``, and its coefficients.

    ``basis`` names the points to start from, and ends as those of the solution. If it names only
    two, the third coefficient is 0. ``work`` has three rows as long as y.
    """
    residuals, rates, keys = work[0], work[1], work[2].view(np.int64)
    total, coefficients = math.inf, (0.0, 0.0, 0.0)
    # Each pass swaps one point. The limit is only for safety.
    for _ in range(100):
        p, q = _row(columns, basis[0]), _row(columns, basis[1])
        r = _row(columns, basis[2]) if basis.size == 3 else (0.0, 0.0, 1.0)
        volume = _dot(p, _cross(q, r, 1.0))
        if not 0.0 < abs(volume) < math.inf:
            break
        # Move k raises the fit by 1 at basis point k, and leaves it alone at the others.
        moves = _cross(q, r, 1 / volume), _cross(r, p, 1 / volume), _cross(p, q, 1 / volume)
        coefficients = (0.0, 0.0, 0.0)
        for k in range(basis.size):
            coefficients = _plus(coefficients, y[basis[k]], moves[k])
        signs = rates  # The two share a row: the signs are last read before the rates are written.
        for i in range(y.size):
            residuals[i] = y[i] - _dot(coefficients, _row(columns, i))
            signs[i] = (1.0 if residuals[i] > 0.0 else 0.0) - (1.0 if residuals[i] < 0.0 else 0.0)
        previous, total = total, dot(signs, residuals)
        for k in range(basis.size):
            residuals[basis[k]] = signs[basis[k]] = 0.0
        third = dot(signs, columns[2]) if basis.size == 3 else 0.0
        signed_sums = dot(signs, columns[0]), dot(signs, columns[1]), third
        # Along a move the basis point's own residual grows at the rate 1, and the others' sum falls
        # at this rate. So releasing a basis point pays if that is above 1.
        leaving, gain_rate = 0, 0.0
        for k in range(basis.size):
            if abs(_dot(moves[k], signed_sums)) > abs(gain_rate):
                leaving, gain_rate = k, _dot(moves[k], signed_sums)
        if abs(gain_rate) <= 1.0 + 1e-9 or not total < previous:
            break
        # Follow the best move to the minimum along it, where another residual reaches 0.
        move, sign = moves[leaving], math.copysign(1.0, gain_rate)
        for i in range(rates.size):
            rates[i] = sign * _dot(move, _row(columns, i))
        entering = _stopping_point(residuals, rates, 0.5 * (abs(gain_rate) - 1.0), keys)
        if entering < 0:
            break
        basis[leaving] = entering
    return total, coefficients


@vector_kernel
def _stopping_point(residuals: Floats, rates: Floats, needed: float, keys: Integers) -> int:
    """The point at which the residuals that have changed sign have rates summing to ``needed``.

    Residual i changes sign at the step ``residuals[i] / rates[i]``, so this is a weighted quantile
    of those steps. It is found without sorting. A point's *key* is the bits of its step, with its
    index in the lowest bits: positive floats sort as their bits do, and a minimum over integers
    compiles to SIMD. Returns -1 if there is no such point. The residuals are overwritten.
    """
    index_bits = 1
    while index_bits < keys.size:
        index_bits = 2 * index_bits + 1
    for i in range(keys.size):
        step = np.float64(residuals[i] / rates[i])
        keys[i] = step.view(np.int64) & ~index_bits | i if 0.0 < step < math.inf else _NEVER
    # The rates of the keys up to low sum to less than is needed, and those up to high to more.
    low, high, below, above = -1, _NEVER, 0.0, math.inf
    while True:
        nearest = _NEVER
        for i in range(keys.size):
            key = keys[i] if keys[i] > low else _NEVER
            nearest = key if key < nearest else nearest
        if nearest == _NEVER:
            return -1
        rate = abs(rates[nearest & index_bits])
        low, below = nearest, below + rate
        if below >= needed:
            return nearest & index_bits
        if needed - below < 3.0 * rate:  # Only a few more points are needed, so take them singly.
            continue
        # Many points may remain. The sum of their rates grows about in proportion to the step, so
        # jump to where it should suffice: by at most 8 doublings, or well inside the bracket.
        if high == _NEVER:
            jump = _OCTAVE * min(math.log2(needed / below), 8.0)
        else:
            jump = (high - low) * min(max((needed - below) / (above - below), 0.1), 0.9)
        bound = low + min(int(jump), _NEVER - 1 - low)
        for i in range(keys.size):
            residuals[i] = math.copysign(1.0, rates[i]) if keys[i] <= bound else 0.0
        gathered = dot(residuals, rates)
        if gathered < needed:
            low, below = bound, gathered
        else:
            high, above = bound, gathered


@element_kernel
def _row(columns: Columns, i: int) -> Vector:
    return columns[0][i], columns[1][i], columns[2][i]


@element_kernel
def _dot(p: Vector, q: Vector) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2]


@element_kernel
def _plus(p: Vector, factor: float, q: Vector) -> Vector:
    return p[0] + factor * q[0], p[1] + factor * q[1], p[2] + factor * q[2]


@element_kernel
def _cross(p: Vector, q: Vector, factor: float) -> Vector:
    return (
        factor * (p[1] * q[2] - p[2] * q[1]),
        factor * (p[2] * q[0] - p[0] * q[2]),
        factor * (p[0] * q[1] - p[1] * q[0]),
    )

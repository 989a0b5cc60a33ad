"""Moments of one tail of any distribution, from its quantiles alone.

Quadrature reaches a probability of 1.5e-11. A generalized Pareto tail through three far quantiles
gives the rest. Its *exponent* ξ is that of a quantile that grows as p^-ξ, and a moment of order r
exists if ξ < 1 / r.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from gldbench._arrays import Floats

# The tail probabilities at which ξ is measured: by the last three, and by the first three to see
# whether it has settled. They are powers of 2, so 1 - p is exact. Quadrature ends at the third.
_FAR = 2.0 ** -np.array([20.0, 28.0, 36.0, 44.0])
_LOG_STEP = math.log(_FAR[0] / _FAR[1])
# How far rounding inside a quantile function can move an exponent.
_NOISE = 2e-3
# The quadrature's relative error, and a limit on its work.
_TOLERANCE = 1e-8
_MOST_PANELS = 4000


class Tail:
    """``beyond(p)`` is exceeded with probability p, and rises to ``end``. Negate a lower tail."""

    def __init__(self, beyond: Callable[[Floats], Floats], end: float) -> None:
        self._beyond = beyond
        self._nearer_exponent = self._exponent = self._scale = 0.0
        far = beyond(_FAR)
        self._threshold = float(far[2])
        with np.errstate(all="ignore"):
            gaps = np.diff(far)
            # An end far past these is an infinity in disguise, as the tangent of π/2 is.
            bounded = end - far[-1] <= abs(far[-1]) + np.ptp(far)
            if not bounded and not np.any(gaps == 0):
                exponents = np.log(gaps[1:] / gaps[:-1]) / _LOG_STEP
                self._nearer_exponent, self._exponent = exponents.tolist()
                growth = self._exponent * _LOG_STEP
                self._scale = float(
                    gaps[2] / _LOG_STEP * (growth / np.expm1(growth) if growth else 1)
                )

    def diverges(self, order: int) -> bool:
        """Whether the tail has settled on a power law too heavy for a moment of this order."""
        return self._too_heavy(order) and self._exponent > self._nearer_exponent - _NOISE

    def integral(self, level: float, order: int = 1, centre: float = 0.0) -> float:
        """The integral of ``(beyond(p) - centre)**order`` from 0 to ``level``; NaN if unknown."""
        if self._too_heavy(order):
            return math.inf if self.diverges(order) else math.nan
        end = min(level, _FAR[2])
        # Further out, a generalized Pareto tail is one again, with a scale that grows as a power.
        depth = math.log(_FAR[2] / end)
        growth = self._exponent * depth
        offset = self._threshold - centre
        offset += self._scale * depth * (math.expm1(growth) / growth if growth else 1.0)
        rest, excess_moment = 0.0, 1.0
        for k in range(order + 1):
            if k:
                excess_moment *= k * self._scale * math.exp(growth) / (1 - k * self._exponent)
            rest += math.comb(order, k) * excess_moment * offset ** (order - k)

        def integrand(log_p: Floats) -> Floats:
            p = np.exp(log_p)
            return np.asarray(p * (self._beyond(p) - centre) ** order)

        return float(end * rest + _integrate(integrand, math.log(end), math.log(level)))

    def _too_heavy(self, order: int) -> bool:
        return self._exponent > 1 / order - _NOISE


def _integrate(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """Adaptive Clenshaw–Curtis quadrature, with one call of the function for all open panels.

    The rule includes each panel's ends, so a jump cannot hide between two panels.
    """
    nodes, weights, error_weights = _rule()
    starts, width = np.linspace(low, high, 16, endpoint=False, retstep=True)
    total, allowed, spent = 0.0, None, 0
    while starts.size:
        values = function((starts[:, None] + width * nodes).ravel()).reshape(-1, nodes.size)
        parts, errors = width * values @ weights, width * np.abs(values @ error_weights).sum(axis=1)
        allowed = _TOLERANCE * np.abs(parts).sum() if allowed is None else allowed
        spent += starts.size
        split = errors > allowed
        split &= spent + 2 * split.sum() < _MOST_PANELS
        total += parts[~split].sum()
        width /= 2
        starts = np.concatenate([starts[split], starts[split] + width])
    return float(total)


@cache
def _rule() -> tuple[Floats, Floats, Floats]:
    """Nodes on [0, 1], their weights, and those that give the two last Chebyshev coefficients."""
    nodes = chebyshev.chebpts2(17)
    coefficients = np.linalg.inv(chebyshev.chebvander(nodes, nodes.size - 1))
    weights = chebyshev.chebval(1.0, chebyshev.chebint(coefficients, lbnd=-1)) / 2
    return (nodes + 1) / 2, np.asarray(weights), np.asarray(coefficients[-2:].T)

"""A distribution whose quantile function joins given points by straight lines."""

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions.arguments import Values, real_array
from gldbench.distributions.non_gld import NonGLD


class Interpolated(NonGLD):
    """Q(probabilities[i]) = values[i], and Q is linear in between, as for a sample's quantiles.

    The probabilities rise from 0 to 1. Equal values make an atom, so the class offers no density.
    """

    def __init__(self, probabilities: Floats, values: Floats, description: str) -> None:
        self._probabilities, self._values, self._description = probabilities, values, description

    def __repr__(self) -> str:
        return self._description

    def ppf(self, q: ArrayLike) -> Values:
        return np.interp(real_array(q), self._probabilities, self._values, np.nan, np.nan)

    def cdf(self, x: ArrayLike) -> Values:
        points, u, values = real_array(x), self._probabilities, self._values
        above = np.searchsorted(values, points, side="right").clip(1, len(u) - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = (points - values[above - 1]) / (values[above] - values[above - 1])
        inside = u[above - 1] + share * (u[above] - u[above - 1])
        return np.where(points < values[0], 0.0, np.where(points >= values[-1], 1.0, inside))[()]

    def support(self) -> tuple[float, float]:
        return float(self._values[0]), float(self._values[-1])

    def _tail_mean(self, level: float) -> float:
        """The mean of Q over (0, level), or above 1/2 over (level, 1). Trapezoids are exact."""
        u = self._probabilities
        tail = np.r_[u[u < level], level] if level <= 0.5 else np.r_[level, u[u > level]]
        return float(np.trapezoid(np.interp(tail, u, self._values), tail) / np.ptp(tail))

    def _moment_about(self, centre: float, order: int) -> float:
        """E (X - centre)ʳ. For y uniform on (low, high), E yʳ = Σₖ lowᵏ highʳ⁻ᵏ / (r + 1)."""
        low, high = self._values[:-1] - centre, self._values[1:] - centre
        powers = sum(low**k * high ** (order - k) for k in range(order + 1))
        return float(np.diff(self._probabilities) @ powers / (order + 1))

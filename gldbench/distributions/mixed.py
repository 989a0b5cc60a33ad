"""A mixture of generalized lambda distributions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions.arguments import Values, real_array
from gldbench.distributions.base import GLD
from gldbench.distributions.inversion import last_not_above
from gldbench.distributions.moments import lower_tail_mean
from gldbench.distributions.non_gld import NonGLD

# The tail probabilities at which each component's quantiles are tabulated: from 1/2 down to 1e-291,
# which is near the least that floating point holds, and then 0.
_TAILS = np.r_[1 / (1 + np.exp(np.sinh(np.linspace(0, 7.2, 100)))), 0]


class Mixture(NonGLD):
    """A value comes from ``components[k]`` with probability ``weights[k]``."""

    def __init__(self, weights: Sequence[float], components: Sequence[GLD]) -> None:
        self.weights, self.components = tuple(map(float, weights)), tuple(components)
        self._parts = list(zip(self.weights, self.components, strict=True))

    def __repr__(self) -> str:
        return " + ".join(
            f"{weight:.4g} {type(d).__name__}({', '.join(f'{v:.6g}' for v in d.lambdas)})"
            for weight, d in self._parts
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixture) and other._parts == self._parts

    def __hash__(self) -> int:
        return hash((self.weights, self.components))

    def cdf(self, x: ArrayLike) -> Values:
        return np.minimum(sum(weight * d.cdf(x) for weight, d in self._parts), 1.0)

    def sf(self, x: ArrayLike) -> Values:
        return np.minimum(sum(weight * d.sf(x) for weight, d in self._parts), 1.0)

    def pdf(self, x: ArrayLike) -> Values:
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Values:
        with np.errstate(invalid="ignore"):
            return np.logaddexp.reduce([np.log(weight) + d.logpdf(x) for weight, d in self._parts])

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(d.support() for d in self.components), strict=True)
        return min(lows), max(highs)

    def ppf(self, q: ArrayLike) -> Values:
        return self._least_with(_logit(real_array(q)))

    def isf(self, q: ArrayLike) -> Values:
        return self._least_with(-_logit(real_array(q)))

    @cached_property
    def _grid(self) -> Floats:
        """The components' quantiles, largest first. Between two, logit F is nearly linear in x."""
        points = np.unique([(d.ppf(_TAILS), d.isf(_TAILS)) for d in self.components])
        return np.asarray(points[np.isfinite(points)][::-1])

    def _least_with(self, logits: Floats) -> Values:
        """The least x at which the logit of F reaches each of these.

        The search is over the fractional index into the grid, which covers any range of x evenly.
        """
        places = np.arange(len(self._grid), dtype=float)

        def log_odds_above(place: Floats) -> Floats:
            x = np.interp(place, places, self._grid)
            with np.errstate(divide="ignore"):
                return np.asarray(self.logsf(x) - self.logcdf(x))

        found = last_not_above(log_odds_above, places, -logits.ravel()).reshape(logits.shape)
        low, high = self.support()
        x = np.interp(found, places, self._grid, high, low)
        return np.where(logits == np.inf, high, x)[()]

    def _tail_mean(self, level: float) -> float:
        """The mean beyond the quantile: each component adds its own mean excess over it."""
        edge, sign, excess = float(self.ppf(level)), 1 if level <= 0.5 else -1, 0.0
        for weight, d in self._parts:
            share = min(d.cdf(edge) if sign > 0 else d.sf(edge), 1 - 2**-53)
            if share > 0:
                mean = sign * lower_tail_mean(d.form if sign > 0 else d._mirrored(), share)
                excess += weight * share * (mean - edge)
        return edge + excess / min(level, 1 - level)

    def _moment_about(self, centre: float, order: int) -> float:
        return sum(
            weight * type(d)(d.lambdas[0] - centre, *d.lambdas[1:]).moment(order)
            for weight, d in self._parts
        )


def _logit(p: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log(p) - np.log1p(-p))

"""The best guess at a sample's true quantile function, free of any family."""

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored.points import distinct_points
from gldbench.estimators.bayes.misfit import Misfit
from gldbench.estimators.bayes.posterior import posterior_quantiles

# This many order statistics hold nearly all that a larger sample says about four parameters.
_POINTS = 48
_BEYOND = np.array([1.0, 3.0])


class QuantileCurve:
    """The FMKL posterior's quantile function with its misfit, tabulated against logits."""

    def __init__(self, z: Floats, extra_logits: Floats) -> None:
        self.n = n = len(z)
        self.points = distinct_points(z, _POINTS if 2 * n > 3 * _POINTS else n)
        #: The medians of the logits of the true F at the points.
        self.logits = np.log((self.points.rank + 1 / 6) / (n - self.points.rank + 1 / 6))
        asked = np.concatenate([self.logits, extra_logits])
        nodes = np.sort(np.concatenate([asked, asked.min() - _BEYOND, asked.max() + _BEYOND]))
        self._nodes = nodes[np.append(True, np.diff(nodes) > 1e-6)]
        self._values = posterior_quantiles(self.points, n, self._nodes)
        residuals = self.logits - np.interp(self.points.x, self._values, self._nodes)
        self._misfit = Misfit(self.logits, residuals, n)

    def at(self, logits: Floats, prior: Floats, inward: float = 0.0) -> tuple[Floats, Floats]:
        """The quantiles at some logits, and the standard errors of a sample's own.

        ``prior`` holds the chance of each size of misfit. A long tail is drawn in by about
        ``inward`` observations.
        """
        nodes, values = self._nodes, self._values
        counts = self.n * _variance(logits)
        model = np.interp(logits, nodes, values)
        length = model * np.abs(model) / (model**2 + 4)
        moved = logits - self._misfit.correction(logits, prior) - inward * length / (counts + 1.5)
        moved = moved.clip(nodes[0], nodes[-1])
        log_slopes = np.log(np.maximum(np.diff(values) / np.diff(nodes), 1e-12))
        slopes = np.exp(np.interp(moved, (nodes[1:] + nodes[:-1]) / 2, log_slopes))
        errors = slopes / _variance(moved) * np.sqrt(counts) / self.n
        return np.interp(moved, nodes, values), errors


def _variance(logits: Floats) -> Floats:
    """p (1 − p)."""
    return 0.5 / (1 + np.cosh(logits))

"""``auto``'s estimate of the true quantile function, which need not belong to any family.

It is the mean of Q over an FMKL posterior, corrected by a smooth estimate of how far that mean is
from the sample. Probabilities are given as logits throughout. docs/auto.md says how the constants
were chosen.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored.points import distinct_points
from gldbench.estimators.posterior_mean.misfit import Misfit
from gldbench.estimators.posterior_mean.posterior import posterior_quantiles

# This many order statistics hold nearly all that a larger sample says about four parameters.
_POINTS = 48
# The table of Q extends by these steps, in logits, beyond the outermost logit that is asked for.
_BEYOND = np.array([1.0, 3.0])


class QuantileCurve:
    """The corrected quantile function of z, a sorted sample with median 0 and IQR 1.

    It is tabulated at the logits of the sample's ranks, and at ``extra_logits``.
    """

    def __init__(self, z: Floats, extra_logits: Floats) -> None:
        self.n = n = len(z)
        self.points = distinct_points(z, _POINTS if 2 * n > 3 * _POINTS else n)
        #: The logits of (i - 1/3)/(n + 1/3), about the median of F at the i-th value. A point's
        #: ``rank`` is i - 1/2.
        self.logits = np.log((self.points.rank + 1 / 6) / (n - self.points.rank + 1 / 6))
        asked = np.concatenate([self.logits, extra_logits])
        nodes = np.sort(np.concatenate([asked, asked.min() - _BEYOND, asked.max() + _BEYOND]))
        self._nodes = nodes[np.append(True, np.diff(nodes) > 1e-6)]
        self._values = posterior_quantiles(self.points, n, self._nodes)
        # How far each rank's logit is from the logit that the posterior mean gives its point.
        residuals = self.logits - np.interp(self.points.x, self._values, self._nodes)
        self._misfit = Misfit(self.logits, residuals, n)

    def at(self, logits: Floats, prior: Floats, inward: float = 0.0) -> tuple[Floats, Floats]:
        """The quantiles at some logits, and the standard errors of sample quantiles there.

        ``prior`` holds the chance of each of `misfit.SIZES`. A quantile in a long tail is moved
        towards the centre by about ``inward`` observations, which lowers its mean absolute error.
        """
        nodes, values = self._nodes, self._values
        # n p (1 - p) is the number of observations over which the logit changes by 1.
        counts = self.n * _variance(logits)
        model = np.interp(logits, nodes, values)
        # This is ±1/2 at 2 interquartile ranges from the median, and nears ±1 far out. The 1.5
        # keeps the move finite beyond the data, where the counts fall to 0.
        remoteness = model * np.abs(model) / (model**2 + 4)
        move_inward = inward * remoteness / (counts + 1.5)
        moved = logits - self._misfit.correction(logits, prior) - move_inward
        moved = moved.clip(nodes[0], nodes[-1])
        log_slopes = np.log(np.maximum(np.diff(values) / np.diff(nodes), 1e-12))
        slopes = np.exp(np.interp(moved, (nodes[1:] + nodes[:-1]) / 2, log_slopes))
        # A sample quantile's standard error is √(p (1 - p) / n) dQ/dp. The slopes are by the logit.
        errors = slopes / _variance(moved) * np.sqrt(counts) / self.n
        return np.interp(moved, nodes, values), errors


def _variance(logits: Floats) -> Floats:
    """p (1 − p)."""
    return 0.5 / (1 + np.cosh(logits))

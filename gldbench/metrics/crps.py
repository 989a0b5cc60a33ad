"""The integrated squared difference between the fitted and the true F.

It is the expected continuous ranked probability score of the fit, less that of the truth itself.
Both distribution functions are read off their quantile functions, so that any rival can be scored.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.metrics.definitions import metric
from gldbench.metrics.trial import Trial

RESULTS_VERSION = 1

# From 2e-12 to 1 - 2e-12, and densest in the centre. Against quadrature, so many levels give the
# integral to 0.1% for a smooth F.
_LEVELS = 1 / (1 + np.exp(-2 * np.sinh(np.linspace(-3.3, 3.3, 1536))))
# The two-point Gauss–Legendre rule on [0, 1].
_GAUSS_NODES = 0.5 + np.array([[-0.5], [0.5]]) / math.sqrt(3)
# The index of a level near 3e-10, with which the outermost is compared to see if a tail diverges.
_FAR_OUT = 50


@metric("crps_true", needs_truth=True)
def crps_true(trial: Trial) -> float:
    """The integral of (F_fit − F_true)² over x, in the data's units."""
    fitted, true = np.asarray(trial.fitted.ppf(_LEVELS), float), _true_quantiles(trial.truth)
    if np.array_equal(fitted, true):
        return 0.0
    if _diverges(fitted) or _diverges(true):
        return math.inf
    knots = np.sort(np.concatenate([fitted, true]))
    widths = np.diff(knots)
    # Between knots both are taken as linear, so two Gauss nodes integrate the square exactly.
    x = knots[:-1] + _GAUSS_NODES * widths
    gaps = np.interp(x, fitted, _LEVELS, 0, 1) - np.interp(x, true, _LEVELS, 0, 1)
    return float(np.sum(gaps * gaps * widths) / 2)


def _diverges(quantiles: Floats) -> bool:
    """Whether u² Q(u) has stopped falling in either tail, as for a shape of -2 or less."""
    for tail in (quantiles, quantiles[::-1]):
        places = [0, _FAR_OUT]
        outer, inner = _LEVELS[places] ** 2 * np.abs(tail[places] - tail[len(tail) // 2])
        if math.isinf(outer) or outer > 0.99 * inner > 0:
            return True
    return False


@lru_cache(maxsize=64)
def _true_quantiles(truth: Any) -> Floats:
    return np.asarray(truth.ppf(_LEVELS), float)

"""How well a fit matches its own sample."""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel
from gldbench.metrics.definitions import metric
from gldbench.metrics.trial import Trial, just_below

RESULTS_VERSION = 1


@metric("ks")
def kolmogorov_smirnov(trial: Trial) -> float:
    """The Kolmogorov–Smirnov distance D between the fit and the sample."""
    lowest, highest = _deviation_range(np.exp(trial._log_probabilities[0]))
    if not trial._is_gld:  # A rival's F may jump at an observation.
        highest = _deviation_range(np.array(trial.fitted.cdf(just_below(trial.sample)), float))[1]
    return max(-lowest, highest + 1 / len(trial.sample))


@metric("adjusted_ks")
def adjusted_kolmogorov_smirnov(trial: Trial) -> float:
    """Lakhany and Mausser's √n D, which compares F with i/n only."""
    lowest, highest = _deviation_range(np.exp(trial._log_probabilities[0]))
    return max(-lowest, highest) * math.sqrt(len(trial.sample))


@metric("ad")
def anderson_darling(trial: Trial) -> float:
    """The Anderson–Darling A²; infinite if the support leaves out an observation."""
    return _anderson_darling(*trial._log_probabilities, -math.inf)


@metric("ad_per_root_n")
def anderson_darling_per_root_n(trial: Trial) -> float:
    """Corlu and Meterelliyoz's "AD": A²/√n, with F kept within [1e-8, 1 − 1e-8]."""
    return clipped_per_root_n(trial, 1e-8)


def clipped_per_root_n(trial: Trial, clip: float) -> float:
    statistic = _anderson_darling(*trial._log_probabilities, math.log(clip))
    return statistic / math.sqrt(len(trial.sample))


@metric("cvm")
def cramer_von_mises(trial: Trial) -> float:
    """The Cramér–von Mises W²."""
    n = len(trial.sample)
    gaps = np.exp(trial._log_probabilities[0]) - np.arange(0.5, n) / n
    return float(1 / (12 * n) + np.sum(gaps * gaps))


@metric("neg_log_likelihood")
def negative_log_likelihood(trial: Trial) -> float:
    """Minus the mean log density; infinite if the support leaves out an observation."""
    if not hasattr(trial.fitted, "logpdf"):
        return math.nan
    return float(-np.mean(trial.fitted.logpdf(trial.sample)))


@metric("outside")
def outside_support(trial: Trial) -> float:
    """The number of observations outside the fitted support."""
    low, high = trial.fitted.support()
    return float(np.count_nonzero((trial.sample < low) | (trial.sample > high)))


@kernel
def _deviation_range(u: Floats) -> tuple[float, float]:
    """The least and the greatest of ``u[i] - i/n``, with i counted from 1."""
    lowest, highest = math.inf, -math.inf
    for i in range(u.size):
        deviation = u[i] - (i + 1.0) / u.size
        lowest, highest = min(lowest, deviation), max(highest, deviation)
    return lowest, highest


@kernel
def _anderson_darling(log_u: Floats, log_v: Floats, log_floor: float) -> float:
    n = log_u.size
    total = 0.0
    for i in range(n):
        p = (i + 0.5) / n
        total -= 2.0 * (p * max(log_u[i], log_floor) + (1.0 - p) * max(log_v[i], log_floor)) + 1.0
    return total

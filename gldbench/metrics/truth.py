"""How far a fit is from the true distribution.

These stay meaningful when the lambdas are poorly identified. Errors of quantiles and of risk
measures are divided by the true interquartile range, so that they compare across distributions.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.distributions import GLD
from gldbench.distributions.pointwise import LOG_CDF, logarithms
from gldbench.distributions.quantile import invert
from gldbench.distributions.simd import exp_and_expm1
from gldbench.metrics.definitions import metric
from gldbench.metrics.trial import Trial, just_below

RESULTS_VERSION = 1

# 512 levels, which lie closer together towards 0 and 1. There the difference between two
# distribution functions changes fastest.
_GRID = np.sin(np.linspace(0, np.pi / 2, 514)[1:-1]) ** 2
_PERCENTILES = tuple(k / 100 for k in range(1, 100))
_TAIL_LEVELS = (0.005, 0.01, 0.05, 0.95, 0.99, 0.995)


@metric("ks_true", needs_truth=True)
def distance_to_truth(trial: Trial) -> float:
    """sup |F_fit − F_true|: Corlu and Meterelliyoz's "KS"."""
    quantiles, true_low, true_high, is_continuous = _quantile_grid(trial.truth)
    if not (is_continuous and trial._is_gld):
        return _distance_between_rough_functions(trial, quantiles)
    distance = _largest_gap(logarithms(trial.fitted.form, quantiles)[LOG_CDF], _GRID)
    # The difference has a corner wherever a support ends, and the grid would miss it.
    low, high = trial.fitted.support()
    if low != true_low:
        longer = trial.truth if low > true_low else trial.fitted
        distance = max(distance, _mass_beyond(longer, max(low, true_low), -1))
    if high != true_high:
        longer = trial.truth if high < true_high else trial.fitted
        distance = max(distance, _mass_beyond(longer, min(high, true_high), 1))
    return distance


def _mass_beyond(distribution: Any, x: float, side: int) -> float:
    """Below x if the side is -1, and above it if the side is 1."""
    if not isinstance(distribution, GLD):
        return float(distribution.sf(x) if side > 0 else distribution.cdf(x))
    return 0.5 - 0.5 * math.tanh(0.5 * side * invert(distribution.form, x, 3.0 * side))


def _distance_between_rough_functions(trial: Trial, true_quantiles: Floats) -> float:
    """An F that follows the sample has its corners and jumps there, between the grid's points."""
    ends = [*trial.fitted.support(), *trial.truth.support()]
    x = np.concatenate([true_quantiles, trial.sample, ends])
    x = np.unique(x[np.isfinite(x)])
    x = np.concatenate([x, just_below(x)])
    return float(np.max(np.abs(trial.fitted.cdf(x) - trial.truth.cdf(x))))


@metric("quantile_error", needs_truth=True)
def quantile_error(trial: Trial) -> float:
    """The mean absolute error of the percentiles 1 to 99, in true interquartile ranges."""
    return _quantile_error(trial, _PERCENTILES)


@metric("tail_error", needs_truth=True)
def tail_error(trial: Trial) -> float:
    """The mean absolute error of the 0.5%, 1% and 5% points of both tails, in true IQRs."""
    return _quantile_error(trial, _TAIL_LEVELS)


@metric("var01_error", needs_truth=True)
def lower_value_at_risk_error(trial: Trial) -> float:
    """The absolute error of the value at risk at level 0.01, in true interquartile ranges."""
    return _quantile_error(trial, (0.01,))


@metric("var99_error", needs_truth=True)
def upper_value_at_risk_error(trial: Trial) -> float:
    """The absolute error of the value at risk at level 0.99, in true interquartile ranges."""
    return _quantile_error(trial, (0.99,))


def _quantile_error(trial: Trial, levels: tuple[float, ...]) -> float:
    probabilities, true_quantiles, iqr = _true_quantiles(trial.truth, levels)
    return float(np.abs(trial.fitted.ppf(probabilities) - true_quantiles).sum()) / len(levels) / iqr


@lru_cache(maxsize=64)
def _true_quantiles(truth: GLD | Any, levels: tuple[float, ...]) -> tuple[Floats, Floats, float]:
    lower, upper = truth.ppf([0.25, 0.75])
    return np.array(levels), truth.ppf(levels), float(upper - lower)


@lru_cache(maxsize=64)
def _quantile_grid(truth: GLD | Any) -> tuple[Floats, float, float, bool]:
    """Its quantiles, the ends of its support, and whether it is free of atoms."""
    low, high = truth.support()
    quantiles = np.array(truth.ppf(_GRID), dtype=float)
    is_continuous = isinstance(truth, GLD) or bool(np.all(np.diff(quantiles) > 0))
    return quantiles, float(low), float(high), is_continuous


@vector_kernel
def _largest_gap(log_u: Floats, grid: Floats) -> float:
    """It overwrites the logarithms."""
    gaps, largest = log_u, 0.0
    for i in range(grid.size):
        gaps[i] = abs(exp_and_expm1(log_u[i])[0] - grid[i])
    for i in range(grid.size):
        largest = gaps[i] if gaps[i] > largest else largest
    return largest

"""Each method's criterion for an FMKL fit, written plainly so that any program's fits compare."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import gldbench as gb

Floats = NDArray[np.float64]


def _negative_log_likelihood(d: gb.FMKL, x: Floats) -> float:
    return float(-d.logpdf(x).sum())


def _negative_log_spacings(d: gb.FMKL, x: Floats) -> float:
    return float(-np.log(np.diff(d.cdf(x), prepend=0, append=1)).sum())


def _negative_log_midpoint_spacings(d: gb.FMKL, x: Floats) -> float:
    return _negative_log_spacings(d, (x[1:] + x[:-1]) / 2)


def _anderson_darling(d: gb.FMKL, x: Floats) -> float:
    odd = np.arange(1, 2 * len(x), 2)
    return float(-len(x) - np.mean(odd * (d.logcdf(x) + d.logsf(x[::-1]))))


def _l_moment_distance(d: gb.FMKL, x: Floats) -> float:
    moments = d.lmoments(4)
    return float(np.hypot(*(moments[2:] / moments[1] - stats.lmoment(x, order=[3, 4]))))


def _moment_distance(d: gb.FMKL, x: Floats) -> float:
    return float(np.hypot(*np.subtract(d.stats("sk"), (stats.skew(x), stats.kurtosis(x)))))


CRITERIA: dict[str, Callable[[gb.FMKL, Floats], float]] = {
    "mle": _negative_log_likelihood,
    "mps": _negative_log_spacings,
    "titterington": _negative_log_midpoint_spacings,
    "starship": _anderson_darling,
    "lmoments": _l_moment_distance,
    "moments": _moment_distance,
}


def right_tail(d: gb.FMKL, x: Floats) -> float:
    """The right-tail A², as a user would write it."""
    n = len(x)
    return float(n / 2 - 2 * d.cdf(x).sum() - np.mean(np.arange(2 * n - 1, 0, -2) * d.logsf(x)))


def criterion(method: str, lambdas: Sequence[float], x: Floats) -> float:
    """Lower is better. Invalid lambdas, and a support that the criterion rejects, give infinity."""
    try:
        with np.errstate(all="ignore"):
            value = CRITERIA[method](gb.FMKL(*lambdas), x)
    except ValueError:
        return np.inf
    return np.inf if np.isnan(value) else value

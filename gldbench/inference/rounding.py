"""The bootstrap of rounded data.

Its simulated samples are not rounded. Ties alone would therefore make the data's A² stand out
among theirs, and the order statistics that bound a tail quantile could be one and the same value.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators import Fit, Method
from gldbench.estimators.censored.data import IntervalData
from gldbench.estimators.checks.empirical import quantile_limits
from gldbench.estimators.checks.observations import RoundedValues, observations_of

# Rounding is ignored if it adds less than this to A², whose mean after fitting is about 0.3.
_NEGLIGIBLE = 0.01


def rounded_values(sample: Floats) -> RoundedValues | None:
    """A sorted sample as rounded values, if its rounding is coarse enough to matter."""
    data = observations_of(sample)
    if not isinstance(data, RoundedValues):
        return None
    ties, n = data.ties, data.n
    shares, middles = ties.counts / n, (ties.counts.cumsum() - ties.counts / 2) / n
    # What c equal values add to A², compared with c values that are evenly spread in F.
    added = (n * shares**3 - shares / n) / 12 / (middles * (1 - middles))
    return data if added[ties.low < ties.high].sum() > _NEGLIGIBLE else None


def fit_without_rounding(
    data: RoundedValues, fit: Fit, method: Method, rng: np.random.Generator
) -> tuple[Any, Floats]:
    """The method's fit of the values as they may have been before rounding, and those values.

    The test of fit takes its statistic from these. The data's own fit would not do, because the
    method took the rounded values as exact, and so made that fit too wide.
    """
    unrounded = data.unrounded(_fit_of_intervals(data, fit, method))
    try:
        return method.fit(unrounded.copy(), rng).distribution, unrounded
    except Exception:  # A plug-in may raise anything. The first fit is then the best there is.
        return fit.distribution, unrounded


def _fit_of_intervals(data: RoundedValues, fit: Fit, method: Method) -> Any:
    """The most likely GLD given the intervals that round to the values, or else the fit itself."""
    # Imported here, as a bootstrap of exact values has no use for the likelihood's kernels.
    from gldbench.estimators.methods.censored_mle import maximize_likelihood

    if fit.family != "other":
        intervals = IntervalData(data.ties.low, data.ties.high, data.ties.counts.astype(float))
        support = method.options.get("support") if method.estimator.built_in else None
        with suppress(InputError):  # The values may be too few to determine the lambdas.
            return maximize_likelihood(intervals, fit.family, None, support).lambdas
    return fit.distribution


def widened_for_rounding(
    limits: tuple[float, float], data: RoundedValues, fit: Fit, level: float, confidence: float
) -> tuple[float, float]:
    """A tail quantile's interval, made to hold the sample's own whatever the values were."""
    ties = data.ties
    lowest, highest = ties.low.repeat(ties.counts), ties.high.repeat(ties.counts)
    # The interval of a rounded 0 reaches below 0, but a fit with that limit rules this out.
    start, end = fit.distribution.support()
    start, end = min(start, ties.values[0]), max(end, ties.values[-1])
    low = max(quantile_limits(lowest, level, confidence)[0], lowest[0], start)
    high = min(quantile_limits(highest, level, confidence)[1], highest[-1], end)
    return min(limits[0], float(low)), max(limits[1], float(high))

"""Confidence intervals from a fit, its bootstrap refits and the sample's own order statistics.

The refits are biased from the fit as the fit is from the truth, so the percentile interval has
twice the estimator's bias. The studentised interval corrects the bias, but fails near an end of
the support. They miss on different samples, so a quantile's interval spans both. It still assumes
that the family holds, which matters most in the tails. There it is made to hold the interval from
the sample's order statistics, which needs no model.

Davison, A. C. and Hinkley, D. V. (1997). Bootstrap Methods and their Application, chapter 5.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.arguments import uniforms
from gldbench.distributions.estimands import Estimand
from gldbench.errors import InputError
from gldbench.estimators.checks.empirical import quantile_limits, shortfall_limits, size_for_limits
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import Method

#: It rises whenever the intervals change, which makes a study's stored ones stale.
RESULTS_VERSION = 1
# A larger count is taken for a typing error.
_MOST_REPLICATIONS = 1_000_000
# Beyond the data, a method with a prior gives refits that vary less than its error does. So its
# outer limit is put this many times as far from the estimate. The factor was chosen by trial, and
# `python -m benchmarks.coverage` measures the result.
_STRETCH = 1.6

#: By the name that their intervals are to have.
Estimands = Mapping[str, Estimand]


def bootstrap_intervals(
    method: Method,
    x: Floats,
    fit: Fit,
    rng: np.random.Generator,
    estimands: Estimands,
    replications: int,
    confidence: float = 0.95,
) -> dict[str, tuple[float, float]]:
    """The interval of each estimand, for a method's fit of the sorted sample x."""
    refits = Refits(method, fit, rng, replications, confidence)
    distributions = [refit for _, refit in refits]
    return confidence_intervals(method, x, fit, distributions, estimands, confidence)


def check_bootstrap(replications: int, confidence: float = 0.95) -> int:
    """Refuse settings out of range, and return the fewest refits that reach the confidence."""
    if not isinstance(confidence, Real) or not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}")
    if not isinstance(replications, Integral) or replications > _MOST_REPLICATIONS:
        raise InputError(
            f"replications must be a whole number up to {_MOST_REPLICATIONS:,}, "
            f"not {replications!r}"
        )
    needed = math.ceil(round(2 / (1 - confidence), 6)) - 1
    if replications < needed:
        raise InputError(f"confidence {confidence:.10g} needs at least {needed} replications")
    return needed


def is_in_a_tail(level: float) -> bool:
    """Whether a level is in the outer 10% of a tail, where intervals do not rely on the family."""
    return not 0.1 < level < 0.9


class Refits:
    """Sorted samples drawn from a fit, each with the distribution that the method finds for it.

    Refits that fail are left out and counted. It is an InputError if too few are left.
    """

    def __init__(
        self,
        method: Method,
        fit: Fit,
        rng: np.random.Generator,
        replications: int,
        confidence: float,
    ) -> None:
        self._needed = check_bootstrap(replications, confidence)
        self._method, self._fit, self._rng, self._count = method, fit, rng, replications
        self.tried = 0
        self.failures: Counter[str] = Counter()

    def __iter__(self) -> Iterator[tuple[Floats, Any]]:
        while self.tried < self._count:
            self.tried += 1
            (rng,) = self._rng.spawn(1)
            sample = np.sort(self._fit.distribution.ppf(uniforms(self._fit.n, rng)))
            try:
                refit = self._method.fit(sample.copy(), rng)
            except Exception as error:  # A plug-in may raise anything.
                self.failures[describe_failure(error)] += 1
            else:
                yield sample, refit.distribution
        if self._count - self.failures.total() < self._needed:
            raise InputError(f"too few refits are left for an interval: {self.failure_note()}")

    def failure_note(self) -> str:
        reason = self.failures.most_common(1)[0][0]
        return f"{self.failures.total()} of {self._count} refits failed, most often with: {reason}"


def describe_failure(error: Exception) -> str:
    """A refusal in its own words, and any other failure with its type."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def confidence_intervals(
    method: Method,
    x: Floats,
    fit: Fit,
    refits: Sequence[Any],
    estimands: Estimands,
    confidence: float,
) -> dict[str, tuple[float, float]]:
    """Points on the data's axis get the span of both intervals, and the rest the percentile one."""
    fits = [fit.distribution, *refits]
    quartiles = np.array([each.ppf(np.array([0.25, 0.5, 0.75])) for each in fits])
    intervals = {}
    for name, estimand in estimands.items():
        values = np.array([_value(estimand, each) for each in fits])
        low, high = _central_range(values[1:], confidence)
        kind, level = estimand.kind, estimand.level
        if (level or kind == "centre") and math.isfinite(values[0]):
            least, greatest = _studentised(values, quartiles, confidence)
            low, high = np.fmin(low, least), np.fmax(high, greatest)
        if kind == "lambda" and fit.family == "fmkl":
            low, high = _unbiased(low, high, values, is_scale=name == "lambda2")
        if level and is_in_a_tail(level):
            is_beyond = len(x) < size_for_limits(level, confidence)
            if is_beyond and method.traits.has_prior and math.isfinite(values[0]):
                reach = values[0] + _STRETCH * (np.array([low, high]) - values[0])
                low, high = (reach[0], high) if level < 0.5 else (low, reach[1])
            guard = _guarded_quantile if kind == "quantile" else _guarded_shortfall
            low, high = guard(low, high, x, level, confidence)
        intervals[name] = float(low), float(high)
    return intervals


def _value(estimand: Estimand, fitted: Any) -> float:
    """NaN where a user's estimand raises. It is reported when it is scored on the fit itself."""
    try:
        return estimand(fitted)
    except Exception:
        if estimand.built_in:
            raise
        return math.nan


def _unbiased(low: float, high: float, values: Floats, is_scale: bool) -> tuple[float, float]:
    """The percentile interval, widened against the bias that it doubles.

    Only for the FMKL, whose location and shapes may take any value.
    """
    estimate, middle = values[0], np.median(values[1:])
    limits = np.array([low, high])
    moved = limits * (estimate / middle) ** 2 if is_scale else limits + 2 * (estimate - middle)
    return min(low, moved[0]), max(high, moved[1])


def _guarded_quantile(
    low: float, high: float, x: Floats, level: float, confidence: float
) -> tuple[float, float]:
    """Each limit kept between the order-statistic limits at, for instance, 95% and 99%."""
    inner = np.clip(quantile_limits(x, level, confidence), x[0], x[-1])
    outer = quantile_limits(x, level, 1 - (1 - confidence) / 5)
    return np.clip(low, outer[0], inner[0]), np.clip(high, inner[1], outer[1])


def _guarded_shortfall(
    low: float, high: float, x: Floats, level: float, confidence: float
) -> tuple[float, float]:
    """The interval widened to hold the sample's own.

    It is never narrowed, because no sample can rule out a long tail beyond its extremes.
    """
    own_low, own_high = shortfall_limits(x, level, confidence)
    return np.fmin(low, own_low), np.fmax(high, own_high)


def _studentised(values: Floats, quartiles: Floats, confidence: float) -> tuple[float, float]:
    """The bootstrap-t interval, with the fit first.

    A point's distance from the median stands in for its standard error, which grows with it.
    """
    lower, median, upper = quartiles.T
    scales = np.maximum(np.abs(values - median), (upper - lower) / 2)
    with np.errstate(invalid="ignore", divide="ignore"):
        errors = (values[1:] - values[0]) / scales[1:]
        errors = np.where(np.isinf(values[1:]), np.sign(values[1:]), errors)  # the ratio's limit
        least, greatest = _central_range(errors, confidence)
        return values[0] - greatest * scales[0], values[0] - least * scales[0]


def _central_range(values: Floats, confidence: float) -> tuple[float, float]:
    """The (B + 1)α/2-th value from either end. Interpolation would fail on infinities."""
    rank = max(1, int(round((len(values) + 1) * (1 - confidence) / 2, 6)))
    ordered = np.sort(values)
    return ordered[rank - 1], ordered[-rank]

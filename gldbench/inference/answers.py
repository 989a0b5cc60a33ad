"""All that ``gldbench fit`` has to show, from values, intervals or summaries.

The fits of intervals and of summaries are imported where they are used, to keep a plain fit quick.
"""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators import Fit, Method
from gldbench.estimators.censored.data import IntervalData
from gldbench.estimators.censored.turnbull import CdfPoints, Cells, turnbull
from gldbench.estimators.fitting import sorted_sample
from gldbench.inference.comparison import Attempt, attempt_all
from gldbench.inference.resampling import Bootstrap, bootstrap_of
from gldbench.notes import kinds_of

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Answer:
    """The fits of one set of data, and the data to show beside them."""

    name: str
    n: int
    attempts: Sequence[Attempt]
    #: The sorted values, or else the points of F that intervals or given quantiles fix.
    sample: Floats | None = None
    cdf: CdfPoints | None = None
    #: For summaries: each one's name, its given value and the fit's.
    matched: Sequence[tuple[str, float, float]] = ()
    bootstraps: Mapping[str, Bootstrap] = field(default_factory=dict)

    @property
    def fits(self) -> dict[str, Fit]:
        return {attempt.label: attempt.fit for attempt in self.attempts if attempt.fit}

    def notes(self, without: Collection[str] = ()) -> Iterator[str]:
        """The notes on the fits and on their intervals, except those of some kinds."""
        for fit in self.fits.values():
            yield from (note for note in fit.notes if kinds_of([note]).isdisjoint(without))
        for result in self.bootstraps.values():
            yield from result.notes

    def with_bootstraps(
        self,
        methods: Mapping[str, Method],
        levels: Sequence[float],
        replications: int,
        confidence: float,
        seed: int,
    ) -> Self:
        """A copy that has the bootstrap of every fit."""
        assert self.sample is not None
        settings = levels, replications, confidence, seed
        bootstraps = {
            label: bootstrap_of(fit, self.sample, methods[label], *settings)
            for label, fit in self.fits.items()
        }
        return replace(self, bootstraps=bootstraps)


def of_values(name: str, values: Floats, methods: Mapping[str, Method], seed: int) -> Answer:
    """Each method's fit of plain values, or an InputError if none succeeds."""
    sample = sorted_sample(values)
    attempts = attempt_all(sample, methods, seed)
    if all(attempt.error for attempt in attempts):
        reasons = (str(each.error).removeprefix(f"{each.label} ") for each in attempts)
        raise InputError(
            "; ".join(f"{a.label}: {r}" for a, r in zip(attempts, reasons, strict=True))
        )
    return Answer(name, len(sample), attempts, sample)


def of_intervals(
    name: str, low: Floats, high: Floats, counts: Any, family: str | None, options: Options
) -> Answer:
    """The fit of censored or binned data, judged against Turnbull's estimate of F."""
    from gldbench.estimators.censored.fitting import fit_censored

    fit = _quietly(fit_censored, (low, high, counts), family, options)
    data = IntervalData.checked(low, high, counts)
    cdf = turnbull(Cells(data))
    statistics = {
        "ks": float(np.abs(fit.distribution.cdf(cdf.values) - cdf.probabilities).max()),
        "neg_log_likelihood": -data.log_likelihood(fit.distribution) / fit.n,
    }
    return Answer(name, fit.n, [Attempt(fit.method, fit, statistics)], cdf=cdf)


def of_quantiles(
    probabilities: list[float], values: list[float], family: str | None, options: Options
) -> Answer:
    from gldbench.estimators.from_summaries.fitting import fit_quantiles

    fit = _quietly(fit_quantiles, (probabilities, values), family, options)
    names = [f"quantile {p:.10g}" for p in probabilities]
    found = _of_summaries("quantiles", fit, names, values, fit.distribution.ppf(probabilities))
    return replace(found, cdf=CdfPoints(np.sort(values), np.sort(probabilities)))


def of_moments(values: Sequence[float], family: str | None, options: Options) -> Answer:
    from gldbench.estimators.from_summaries.fitting import fit_moments

    fit = _quietly(fit_moments, values, family, options)
    *others, excess = fit.distribution.stats("mvsk")
    names = ["mean", "variance", "skewness", "kurtosis"]
    return _of_summaries("moments", fit, names, values, [*others, excess + 3])


def of_lmoments(values: Sequence[float], family: str | None, options: Options) -> Answer:
    from gldbench.estimators.from_summaries.fitting import fit_lmoments

    fit = _quietly(fit_lmoments, values, family, options)
    l1, l2, l3, l4 = fit.distribution.lmoments()
    names = ["l1", "l2", "tau3", "tau4"]
    return _of_summaries("L-moments", fit, names, values, [l1, l2, l3 / l2, l4 / l2])


def _of_summaries(
    kind: str, fit: Fit, names: Sequence[str], given: Sequence[float], fitted: Sequence[float]
) -> Answer:
    matched = list(zip(names, given, map(float, fitted), strict=True))
    return Answer(f"Given {kind}", 0, [Attempt(fit.method, fit)], matched=matched)


def _quietly(
    function: Callable[..., Fit], data: Sequence[Any], family: str | None, options: Options
) -> Fit:
    """Call a fitting function without its warnings, which are printed from the fit's notes."""
    if unknown := options.keys() - {"bounds", "support"}:
        raise InputError(f"this fit has no option {min(unknown)!r}, only bounds and support")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return function(*data, family=family, **options)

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
from gldbench.estimators.fitting import sorted_sample
from gldbench.inference.comparison import Attempt, attempt_all
from gldbench.inference.resampling import Bootstrap, bootstrap_of
from gldbench.inference.turnbull import Marks, interval_statistics, turnbull

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Answer:
    """The fits of one set of data, and what they can be held against."""

    name: str
    n: int
    attempts: Sequence[Attempt]
    #: The sorted values, or else the points of F that intervals or given quantiles fix.
    sample: Floats | None = None
    marks: Marks | None = None
    #: For summaries: each one's name, its given value and the fit's.
    matched: Sequence[tuple[str, float, float]] = ()
    bootstraps: Mapping[str, Bootstrap] = field(default_factory=dict)

    @property
    def fits(self) -> dict[str, Fit]:
        return {attempt.label: attempt.fit for attempt in self.attempts if attempt.fit}

    def notes(self, without: Collection[str] = ()) -> Iterator[str]:
        """Every warning, but for the fits' doubts of some kinds."""
        for attempt in self.attempts:
            left_out = {text for kind, text in attempt.doubts.items() if kind in without}
            yield from (n for n in (attempt.fit.notes if attempt.fit else ()) if n not in left_out)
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
        assert self.sample is not None
        settings = levels, replications, confidence, seed
        bootstraps = {
            label: bootstrap_of(fit, self.sample, methods[label], *settings)
            for label, fit in self.fits.items()
        }
        return replace(self, bootstraps=bootstraps)


def of_values(name: str, values: Floats, methods: Mapping[str, Method], seed: int) -> Answer:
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
    from gldbench.estimators.censored.fitting import fit_censored

    fit = _quietly(fit_censored, (low, high, counts), family, options)
    marks = turnbull(low, high, counts)
    statistics = interval_statistics(fit.distribution, low, high, counts, marks)
    return Answer(name, fit.n, [Attempt(fit.method, fit, statistics)], marks=marks)


def of_quantiles(
    probabilities: list[float], values: list[float], family: str | None, options: Options
) -> Answer:
    from gldbench.estimators.summaries.fitting import fit_quantiles

    fit = _quietly(fit_quantiles, (probabilities, values), family, options)
    names = [f"quantile {p:.10g}" for p in probabilities]
    found = _of_summaries("quantiles", fit, names, values, fit.distribution.ppf(probabilities))
    return replace(found, marks=Marks(np.sort(values), np.sort(probabilities)))


def of_moments(values: Sequence[float], family: str | None, options: Options) -> Answer:
    from gldbench.estimators.summaries.fitting import fit_moments

    fit = _quietly(fit_moments, values, family, options)
    *others, excess = fit.distribution.stats("mvsk")
    names = ["mean", "variance", "skewness", "kurtosis"]
    return _of_summaries("moments", fit, names, values, [*others, excess + 3])


def of_lmoments(values: Sequence[float], family: str | None, options: Options) -> Answer:
    from gldbench.estimators.summaries.fitting import fit_lmoments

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
    """Its warnings are in the fit's notes."""
    if unknown := options.keys() - {"bounds", "support"}:
        raise InputError(f"this fit has no option {min(unknown)!r}, only bounds and support")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return function(*data, family=family, **options)

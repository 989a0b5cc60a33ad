"""Maximum likelihood for censored and binned data: maximise

    Σ log f(xᵢ) over the exact values  +  Σ log(F(highⱼ) - F(lowⱼ)) over the intervals.

The censoring must say nothing more of a value than that it lies in its interval.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.errors import InputError
from gldbench.estimators.anchored import Objective, minimize
from gldbench.estimators.censored.sample import CensoredSample, Rows
from gldbench.estimators.core.sample import limits_of, standardize
from gldbench.estimators.core.shapes import ALL_FAMILIES, Limits
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.method import Censoring
from gldbench.estimators.methods.mle import LIKELIHOOD, mle
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1

# There are no spacings to judge the shapes beyond the box, so the likelihood does.
_LIKELIHOOD = replace(LIKELIHOOD, judge=None)
_MOST_REPEATED = 20_000


@built_in_method("censored_mle", ALL_FAMILIES, Traits(search="global", widens_bounds=True))
def censored_mle(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    *,
    censoring: Censoring,
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Maximum likelihood for censored and binned samples."""
    return likeliest(Rows.checked(*censoring), family, bounds, support)


def likeliest(rows: Rows, family: str, bounds: Bounds, support: Support) -> Estimate:
    n = rows.counts.sum()
    if n < 5:
        raise InputError(f"a fit needs at least 5 observations, not {n:.0f}")
    limits, data = limits_of(support), CensoredSample(rows)
    notes = _doubts(data, 5 if family == "fpld" else 4)
    if data.exact.all() and n <= max(len(rows.counts), _MOST_REPEATED):
        x = np.repeat(data.ends, data.counts.astype(int))
        return mle(x, np.random.default_rng(0), family, bounds=bounds, support=support)
    found = _search(rows, family, bounds, limits)
    # The likelihood has a ridge where the support ends on a class's edge. A search stalls on it,
    # but can follow it as a limit.
    if (edges := _edges_at_ends(data, found.lambdas, limits)) != limits:
        with suppress(InputError):
            on_ridge = _search(rows, family, bounds, edges)
            found = max(found, on_ridge, key=lambda fit: _log_likelihood(fit.lambdas, rows))
    return found._replace(notes=[*notes, *found.notes])


def _log_likelihood(d: GLD, rows: Rows) -> float:
    low, high, counts = rows
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(counts @ np.where(low == high, d.logpdf(low), np.log(d.sf(low) - d.sf(high))))


def _search(rows: Rows, family: str, bounds: Bounds, limits: Limits) -> Estimate:
    data = CensoredSample(rows.within(*limits))
    sample = standardize(data.stand_in(), limits)
    z = (data.ends - sample.median) / sample.iqr
    objective = Objective(_LIKELIHOOD, sample.z, lambda about: data.terms(z, about))
    return minimize(objective, sample, family, bounds)


def _edges_at_ends(data: CensoredSample, d: GLD, limits: Limits) -> Limits:
    """The limits, each replaced by a class's edge on which the support all but ends."""
    (first, last), (low, high) = data.held, d.support()
    near = 0.01 * (d.ppf(0.75) - d.ppf(0.25))
    # The end of one value's interval makes too slight a ridge to matter.
    shared = data.counts > 1
    below = data.ends[data.low[shared & (data.low >= 0) & (data.low < first)]]
    above = data.ends[data.high[shared & (data.high < len(data.ends)) & (data.high > last)]]
    return (
        float(below[np.abs(below - low) < near].max(initial=limits[0])),
        float(above[np.abs(above - high) < near].min(initial=limits[1])),
    )


def _doubts(data: CensoredSample, lambdas: int) -> list[str]:
    """Refuse data that cannot determine the lambdas, and note those that barely can."""
    n, classes = data.counts.sum(), data.class_count
    if classes == 1 and not data.exact.any():
        raise InputError(
            "every value is censored, and one number lies in all of their intervals, so the data "
            "say nothing of the distribution's spread"
        )
    if min(classes, len(data.ends)) < lambdas:
        raise InputError(
            f"the data fall in {classes} separate classes or values, too few to determine "
            f"{lambdas} lambdas, which take {lambdas + 1}"
        )
    if (tied := data.counts[data.exact].max(initial=0)) > n / 3:
        raise InputError(
            f"{tied:.0f} of the {n:.0f} values are tied, so the likelihood has no maximum; "
            "give them as the interval that they stand for"
        )
    notes = []
    if classes == lambdas:
        notes.append(f"with only {classes} classes or values, other lambdas may fit as well")
    first, last = data.held
    if (hidden := max(data.cdf[first], 1 - data.cdf[last])) > 0.5:
        notes.append(f"{hidden:.0%} of the data lie beyond one limit, where the fit is a guess")
    return notes

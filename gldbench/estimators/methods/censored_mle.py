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
from gldbench.estimators.censored.data import IntervalData
from gldbench.estimators.censored.sample import CensoredSample
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.method import Censoring
from gldbench.estimators.methods.mle import LIKELIHOOD, mle
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.sample import limits_of, standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES, Limits
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.

# Outside the default bounds, mle compares optima by the product of spacings. Intervals have no
# spacings, so here the likelihood itself compares them.
_LIKELIHOOD = replace(LIKELIHOOD, widening_criterion=None)
# Counted exact values are written out and given to mle, if there are at most this many.
_MOST_REPEATED = 20_000
# A support that ends within this many interquartile ranges of a class's edge is also tried with
# its end on that edge. It was chosen by trial.
_NEAR_EDGE = 0.01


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
    return maximize_likelihood(IntervalData.checked(*censoring), family, bounds, support)


def maximize_likelihood(
    data: IntervalData, family: str, bounds: Bounds, support: Support
) -> Estimate:
    """The most likely member of the family, or an InputError if the data cannot determine it."""
    n = data.counts.sum()
    if n < 5:
        raise InputError(f"a fit needs at least 5 observations, not {n:.0f}")
    limits, cells = limits_of(support), CensoredSample(data)
    notes = _check_determined(cells, 5 if family == "fpld" else 4)
    if cells.exact.all() and n <= max(len(data.counts), _MOST_REPEATED):
        x = np.repeat(cells.ends, cells.counts.astype(int))
        return mle(x, np.random.default_rng(0), family, bounds=bounds, support=support)
    found = _search(data, family, bounds, limits)
    # The likelihood is not smooth where the support ends on a class's edge, and a search stalls
    # there. With that edge as a limit on the support, it can go on.
    if (edges := _edges_near_ends(cells, found.lambdas, limits)) != limits:
        with suppress(InputError):
            on_edge = _search(data, family, bounds, edges)
            found = max(found, on_edge, key=lambda fit: data.log_likelihood(fit.lambdas))
    return found._replace(notes=[*notes, *found.notes])


def _search(data: IntervalData, family: str, bounds: Bounds, limits: Limits) -> Estimate:
    cells = CensoredSample(data.within(*limits))
    sample = standardize(cells.typical_values(), limits)
    z = (cells.ends - sample.median) / sample.iqr
    objective = Objective(_LIKELIHOOD, sample.z, lambda about: cells.terms(z, about))
    return minimize(objective, sample, family, bounds)


def _edges_near_ends(cells: CensoredSample, fitted: GLD, limits: Limits) -> Limits:
    """The limits, each replaced by an outer class's edge if the fit's support ends near it."""
    (first, last), (low, high) = cells.inner_range, fitted.support()
    near = _NEAR_EDGE * (fitted.ppf(0.75) - fitted.ppf(0.25))
    # The end of a single value's interval bends the likelihood too little to stall a search.
    shared = cells.counts > 1
    below = cells.ends[cells.low[shared & (cells.low >= 0) & (cells.low < first)]]
    above = cells.ends[cells.high[shared & (cells.high < len(cells.ends)) & (cells.high > last)]]
    return (
        float(below[np.abs(below - low) < near].max(initial=limits[0])),
        float(above[np.abs(above - high) < near].min(initial=limits[1])),
    )


def _check_determined(cells: CensoredSample, lambdas: int) -> list[str]:
    """Refuse data that cannot determine so many lambdas, and return a note if they barely can."""
    # The classes are the separate places that the data are known to occupy.
    n, classes = cells.counts.sum(), int(cells.runs.innermost().sum())
    if classes == 1 and not cells.exact.any():
        raise InputError(
            "every value is censored, and one number lies in all of their intervals, so the data "
            "say nothing of the distribution's spread"
        )
    if min(classes, len(cells.ends)) < lambdas:
        raise InputError(
            f"the data fall in {classes} separate classes or values, too few to determine "
            f"{lambdas} lambdas, which take {lambdas + 1}"
        )
    if (tied := cells.counts[cells.exact].max(initial=0)) > n / 3:
        raise InputError(
            f"{tied:.0f} of the {n:.0f} values are tied, so the likelihood has no maximum; "
            "give them as the interval that they stand for"
        )
    if classes == lambdas:
        return [f"with only {classes} classes or values, other lambdas may fit as well"]
    return []

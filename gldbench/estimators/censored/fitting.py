"""``gb.fit_censored``: a user's censored or binned data."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from gldbench.errors import InputError
from gldbench.estimators.censored.data import IntervalData
from gldbench.estimators.checks.examination import examine
from gldbench.estimators.checks.observations import CensoredValues
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import in_simulation, resolve_method
from gldbench.estimators.methods.censored_mle import maximize_likelihood
from gldbench.estimators.registry import ESTIMATORS
from gldbench.notes import warn


def fit_censored(
    low: ArrayLike,
    high: ArrayLike,
    counts: ArrayLike | None = None,
    *,
    family: str | None = None,
    **options: Any,
) -> Fit:
    """Fit a GLD by maximum likelihood to values that each lie between ``low`` and ``high``.

    Equal ends are an exact value, and an infinite end is open. ``counts`` says how many values
    each interval holds. The options are ``bounds`` and ``support``. Data that cannot determine
    the lambdas raise ValueError. The fit is examined as that of `fit` is: if it is poor, or mostly
    an extrapolation, that is a warning and one of its ``notes``.
    """
    if "censoring" in options:
        raise InputError("fit_censored has no option 'censoring': low and high are the intervals")
    method = resolve_method(ESTIMATORS.built_in("censored_mle"), family, options)
    data = IntervalData.checked(low, high, counts)
    found = maximize_likelihood(data, method.family, **method.options)
    distribution, n = found.lambdas, int(data.counts.sum())
    fit = Fit(distribution, method.estimator.name, n, found.converged, notes=found.notes)
    if in_simulation():
        return fit
    fit = replace(fit, notes=(*fit.notes, *examine(CensoredValues(data), fit, method)))
    warn(*fit.notes)
    return fit

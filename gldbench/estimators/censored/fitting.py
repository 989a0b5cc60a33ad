"""``gb.fit_censored``: a user's censored or binned data."""

from typing import Any

from numpy.typing import ArrayLike

from gldbench.errors import InputError
from gldbench.estimators.censored.sample import Rows
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import in_simulation, resolve_method
from gldbench.estimators.methods.censored_mle import likeliest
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
    the lambdas raise ValueError.
    """
    if "censoring" in options:
        raise InputError("fit_censored has no option 'censoring': low and high are the intervals")
    method = resolve_method(ESTIMATORS.built_in("censored_mle"), family, options)
    rows = Rows.checked(low, high, counts)
    found = likeliest(rows, method.family, **method.options)
    if not in_simulation():
        warn(*found.notes)
    distribution, n = found.lambdas, int(rows.counts.sum())
    return Fit(distribution, method.estimator.name, n, found.converged, notes=found.notes)

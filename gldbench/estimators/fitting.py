"""``gb.fit``: one method on a user's data."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions.arguments import real_column
from gldbench.errors import InputError
from gldbench.estimators.censored.data import IntervalData
from gldbench.estimators.checks.examination import examine
from gldbench.estimators.checks.observations import CensoredValues, Observations, observations_of
from gldbench.estimators.checks.ties import Ties
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import Method, in_simulation, resolve_method
from gldbench.notes import warn

#: Fewer observations than this cannot determine four or five lambdas.
MIN_SAMPLE_SIZE = 5
# For the methods that draw no random numbers.
_UNUSED_RNG = np.random.default_rng(0)


def fit(
    x: ArrayLike,
    method: str | Callable[..., Any] = "auto",
    family: str | None = None,
    *,
    seed: int | np.random.Generator | None = 0,
    **options: Any,
) -> Fit:
    """Fit a GLD to a list, an array or a pandas Series.

    ``family`` is ``"fmkl"`` (the default), ``"rs"`` or ``"fpld"``. Further keywords are the
    method's options, and ``seed`` feeds the methods that draw random numbers. Unusable data
    raise ValueError, as do outliers or ties that defeat the chosen method. Whatever is wrong with
    the fit, such as a tail that the data contradict, is a warning and one of its ``notes``. Tied
    values are taken as rounded, and rounding alone gives no note.

    Inside a study it is the method alone, and neither warns of a poor fit nor refuses one.
    """
    resolved = resolve_method(method, family, options, seed=seed)
    is_valid_seed = type(seed) is int and seed >= 0
    is_unused = is_valid_seed and not resolved.traits.uses_rng(resolved.options)
    rng = _UNUSED_RNG if is_unused else generator(seed)
    if in_simulation():
        return resolved.run(_sorted_numbers(x), rng)
    result = examined_fit(sorted_sample(x), resolved, rng)
    warn(*result.notes)
    return result


def examined_fit(sample: Floats, method: Method, rng: np.random.Generator) -> Fit:
    """The fit of a `sorted_sample`, with the examination's notes after the method's own."""
    try:
        result = method.run(sample if method.estimator.built_in else sample.copy(), rng)
    except InputError as error:
        if method.estimator.built_in and (atoms := Ties.in_sample(sample).describe_atoms()):
            raise InputError(f"{str(error).rstrip('.')}. Of these data, {atoms}.") from None
        raise
    notes = [] if in_simulation() else examine(_observations(sample, method), result, method)
    return replace(result, notes=(*result.notes, *notes)) if notes else result


def _observations(sample: Floats, method: Method) -> Observations:
    """The data that a method has fitted, which are intervals if it was given ``censoring``."""
    if method.estimator.built_in and (censoring := method.options.get("censoring")) is not None:
        return CensoredValues(IntervalData.checked(*censoring))
    return observations_of(sample)


def generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    """The generator for a user's seed, or an InputError."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}") from None


def sorted_sample(x: ArrayLike) -> Floats:
    """A sorted copy of the data, or an InputError that says why they cannot be fitted."""
    sample = _sorted_numbers(x)
    if sample[0] == sample[-1]:
        raise InputError(f"the data are constant: every value is {sample[0]:g}")
    return sample


def _sorted_numbers(x: ArrayLike) -> Floats:
    advice = "pass x.compressed() to leave them out"
    sample = real_column(x, "the data", if_masked=advice, refuse="b")
    if sample.size < MIN_SAMPLE_SIZE:
        raise InputError(f"a fit needs at least {MIN_SAMPLE_SIZE} observations, not {sample.size}")
    if np.count_nonzero(sample[1:] >= sample[:-1]) < sample.size - 1:
        sample.sort()
    if not (math.isfinite(sample[0]) and math.isfinite(sample[-1])):
        raise InputError(
            f"the data hold {np.isnan(sample).sum()} NaN and {np.isinf(sample).sum()} infinite "
            "values; remove them before fitting"
        )
    return sample

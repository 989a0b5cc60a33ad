"""``gb.fit``: one method on a user's data."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import in_simulation, resolve_method
from gldbench.estimators.soundness import refuse_if_wrecked

#: Fewer observations than this cannot determine four or five lambdas.
MIN_SAMPLE_SIZE = 5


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
    raise ValueError, as do outliers or ties that wreck the chosen method. A fit whose support
    leaves out observations gives a warning.
    """
    resolved = resolve_method(method, family, options)
    sample = sorted_sample(x)
    result = resolved.run(sample.copy(), np.random.default_rng(seed))
    if in_simulation():
        return result
    for note in result.notes:
        warnings.warn(note, stacklevel=2)
    if result.family == "other":
        return result
    if resolved.estimator.built_in:
        refuse_if_wrecked(sample, result)
    low, high = result.distribution.support()
    if sample[0] < low or sample[-1] > high:
        warnings.warn(
            f"the support of the {result.method} fit, [{low:.6g}, {high:.6g}], excludes "
            f"{np.count_nonzero((sample < low) | (sample > high))} of {result.n} observations",
            stacklevel=2,
        )
    return result


def sorted_sample(x: ArrayLike) -> Floats:
    """A sorted copy of the data, or an InputError that says why they cannot be fitted."""
    if np.ma.is_masked(x):
        raise InputError("the data hold masked values; pass x.compressed() to leave them out")
    try:
        raw = np.asarray(x)
        if raw.dtype.kind in "cmMb":
            raise TypeError(f"they are of type {raw.dtype}")
        sample = np.array(x, dtype=float).squeeze()
    except (TypeError, ValueError) as error:
        raise InputError(f"the data must be real numbers: {error}") from None
    if sample.ndim > 1:
        raise InputError(f"the data must be one column, not an array of shape {sample.shape}")
    if sample.size < MIN_SAMPLE_SIZE:
        raise InputError(f"a fit needs at least {MIN_SAMPLE_SIZE} observations, not {sample.size}")
    sample.sort()
    if not (np.isfinite(sample[0]) and np.isfinite(sample[-1])):
        raise InputError(
            f"the data hold {np.isnan(sample).sum()} NaN and {np.isinf(sample).sum()} infinite "
            "values; remove them before fitting"
        )
    if sample[0] == sample[-1]:
        raise InputError(f"the data are constant: every value is {sample[0]:g}")
    return sample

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
from gldbench.estimators.checks.soundness import Doubts, describe_atoms, examine
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import Method, in_simulation, resolve_method
from gldbench.notes import warn

#: Fewer observations than this cannot determine four or five lambdas.
MIN_SAMPLE_SIZE = 5


class _HashedSeed(np.random.bit_generator.ISeedSequence):
    """A seed that is hashed only once, as that takes a tenth of a quick fit. It cannot spawn."""

    def __init__(self, seed: int) -> None:
        self._words = np.random.SeedSequence(seed).generate_state(4, np.uint64)

    def generate_state(self, n_words: int, dtype: Any = None) -> Any:
        return self._words


_SEED_ZERO: Any = _HashedSeed(0)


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
    raise ValueError, as do outliers or ties that wreck the chosen method. Each doubt about the
    fit, such as a tail that the data contradict, is a warning and one of its ``notes``.

    Inside a study it is the method alone, and neither warns of a poor fit nor refuses one.
    """
    resolved = resolve_method(method, family, options, seed=seed)
    is_usual = resolved.estimator.built_in and type(seed) is int and seed == 0
    rng = np.random.Generator(np.random.PCG64(_SEED_ZERO)) if is_usual else generator(seed)
    if in_simulation():
        return resolved.run(_sorted_numbers(x), rng)
    result, _ = examined_fit(sorted_sample(x), resolved, rng)
    warn(*result.notes)
    return result


def examined_fit(sample: Floats, method: Method, rng: np.random.Generator) -> tuple[Fit, Doubts]:
    """The fit of a `sorted_sample`, and the doubts that have been added to the method's notes."""
    try:
        result = method.run(sample if method.estimator.built_in else sample.copy(), rng)
    except InputError as error:
        if method.estimator.built_in and (atoms := describe_atoms(sample)):
            raise InputError(f"{str(error).rstrip('.')}. Of these data, {atoms}.") from None
        raise
    doubts = {} if in_simulation() else examine(sample, result, method)
    if doubts:
        result = replace(result, notes=(*result.notes, *doubts.values()))
    return result, doubts


def generator(seed: int | np.random.Generator | None) -> np.random.Generator:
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

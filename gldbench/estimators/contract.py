"""The contract that every estimator keeps, as a check that users can run on their own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FMKL, FPLD, GLD, RS
from gldbench.estimators.method import Method, resolve_method
from gldbench.estimators.registry import OTHER, find_estimator

# Made when needed, because RS checks its lambdas in a kernel.
_TRUTHS: dict[str, Callable[[], GLD]] = {
    "fmkl": partial(FMKL, 1, 2, 0.1, 0.3),
    "rs": partial(RS, 1, 0.4, 0.1, 0.25),
    "fpld": partial(FPLD, 1, 0.8, 0.3, 0.3, 0.1),
    OTHER: partial(FMKL, 1, 2, 0.1, 0.1),
}
_PROBABILITIES = np.linspace(0.02, 0.98, 49)
_SHIFTS_AND_SCALES = ((100.0, 1.0), (0.0, 1e-6), (-3e4, 1e5))
_SMALL, _LARGE, _REPLICATIONS = 50, 2000, 12


def check_estimator(
    method: str | Callable[..., Any],
    family: str | None = None,
    *,
    truth: GLD | None = None,
    **options: Any,
) -> None:
    """Raise AssertionError, with the reason, unless an estimator keeps the contract.

    For ``family``, or else each family that it serves, the estimator must

    - return valid lambdas and leave its sample unchanged,
    - give the same answer from the same seed,
    - follow a shift and a rescaling of the data, to 1e-3 in probability, and
    - come at least twice as close to the true distribution at n = 2000 as at n = 50.

    Samples come from ``truth``, by default a bell-shaped member of the family. Further
    keywords are the method's options.
    """
    for name in [family] if family else find_estimator(method).families:
        resolved = resolve_method(method, name, options)
        for clause in (_is_repeatable, _is_equivariant, _is_consistent):
            try:
                fault = clause(resolved, truth or _TRUTHS[resolved.family]())
            except Exception as error:
                raise AssertionError(f"{_label(resolved)} gave no valid fit: {error!r}") from error
            if fault:
                raise AssertionError(f"{_label(resolved)} {fault}")


def _is_repeatable(method: Method, truth: GLD) -> str | None:
    x = _sample(truth, 200, seed=0)
    given = x.copy()
    first = method.fit(given, np.random.default_rng(0)).distribution
    if not np.array_equal(given, x):
        return "changed its sample"
    second = _fit(method, x)
    if first == second or np.array_equal(first.ppf(_PROBABILITIES), second.ppf(_PROBABILITIES)):
        return None
    return f"gave {first} and then {second} from the same seed"


def _is_equivariant(method: Method, truth: GLD) -> str | None:
    x = _sample(truth, 200, seed=1)
    quantiles = _fit(method, x).ppf(_PROBABILITIES)
    for shift, scale in _SHIFTS_AND_SCALES:
        gap = _gap(_fit(method, shift + scale * x), shift + scale * quantiles)
        if not gap <= 1e-3:
            return f"is not equivariant: its fit of {shift:g} + {scale:g} x is off by {gap:.2g}"
    return None


def _is_consistent(method: Method, truth: GLD) -> str | None:
    quantiles = truth.ppf(_PROBABILITIES)
    small, large = (
        np.mean([_gap(_fit(method, _sample(truth, n, k)), quantiles) for k in range(_REPLICATIONS)])
        for n in (_SMALL, _LARGE)
    )
    if large <= small / 2:
        return None
    return (
        f"does not improve: its error is {small:.3g} at n = {_SMALL}, {large:.3g} at n = {_LARGE}"
    )


def _sample(truth: GLD, n: int, seed: int) -> Floats:
    return np.sort(truth.rvs(n, np.random.default_rng([n, seed])))


def _fit(method: Method, x: Floats) -> Any:
    return method.fit(x.copy(), np.random.default_rng(0)).distribution


def _gap(fitted: Any, quantiles: Floats) -> float:
    return float(np.max(np.abs(fitted.cdf(quantiles) - _PROBABILITIES)))


def _label(method: Method) -> str:
    return f"{method.estimator.name} ({method.family})"

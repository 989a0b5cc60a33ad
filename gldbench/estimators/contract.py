"""The contract that every estimator keeps, as a check that users can run on their own."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FMKL, FPLD, GLD, RS
from gldbench.estimators.criterion import Minimizer
from gldbench.estimators.method import Method, resolve_method
from gldbench.estimators.registry import OTHER, find_estimator
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import CODES, placed, through_quartiles

# Made when needed, because RS checks its lambdas in a kernel.
_TRUTHS: dict[str, Callable[[], GLD]] = {
    "fmkl": partial(FMKL, 1, 2, 0.1, 0.3),
    "rs": partial(RS, 1, 0.4, 0.1, 0.25),
    "fpld": partial(FPLD, 1, 0.8, 0.3, 0.3, 0.1),
    OTHER: partial(FMKL, 1, 2, 0.1, 0.1),
}
# Fits are compared at these probabilities.
_PROBABILITIES = np.linspace(0.02, 0.98, 49)
# A shift, a tiny scale, and a large shift with a large scale.
_SHIFTS_AND_SCALES = ((100.0, 1.0), (0.0, 1e-6), (-3e4, 1e5))
# An error that falls as 1/√n is six times smaller at the larger size. Twice is asked for, which
# leaves room for the noise of so few replications.
_SMALL, _LARGE, _REPLICATIONS = 50, 2000, 12
# At n = 200 a sample's own distribution function is this far from the truth once in 10⁷ samples.
_RUNAWAY = 0.2
# How far a parameter is moved from the fit: several standard errors at n = 2000.
_STEP = 0.15
# After such a move and a new search over the other parameters, distances of Anderson–Darling,
# Kolmogorov–Smirnov and chi-square type keep over 1e-5 of their largest rise, in every family. A
# criterion that leaves a lambda free keeps only rounding error.
_LEVEL, _RESTARTS = 1e-7, 5
_PARAMETERS = ("the location", "the scale", "the left shape", "the right shape", "the skew weight")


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

    A criterion must also be lowest near the data, and determine every lambda.

    Samples come from ``truth``, by default a bell-shaped member of the family. Further
    keywords are the method's options.
    """
    for name in [family] if family else find_estimator(method).families:
        resolved = resolve_method(method, name, options)
        of_criteria = (_follows_the_data, _determines_every_lambda)
        clauses = (_is_repeatable, _is_equivariant, _is_consistent)
        for clause in (*of_criteria, *clauses) if resolved.estimator.criterion else clauses:
            try:
                fault = clause(resolved, truth or _TRUTHS[resolved.family]())
            except Exception as error:
                raise AssertionError(f"{_label(resolved)} gave no valid fit: {error!r}") from error
            if fault:
                raise AssertionError(f"{_label(resolved)} {fault}")


def _follows_the_data(method: Method, truth: GLD) -> str | None:
    gap = _gap(_fit(method, _sample(truth, 200, seed=0)), truth.ppf(_PROBABILITIES))
    if gap < _RUNAWAY:
        return None
    return (
        f"runs away from the data: its fit is {gap:.2g} from the true distribution function. "
        "A criterion is minimised, so check its sign: a likelihood needs a minus"
    )


def _determines_every_lambda(method: Method, truth: GLD) -> str | None:
    """Whether the criterion's profile rises on both sides of the fit, in every parameter.

    Where it is level, the fit is wherever the search began. The search begins at good fits by
    other methods, so such a criterion would be credited with their accuracy.
    """
    free = _level_parameters(method, _sample(truth, _LARGE, seed=0))
    # A criterion with steps can be level by chance, so a second sample must show it too.
    if not (free and _level_parameters(method, _sample(truth, _LARGE, seed=1))):
        return None
    return (
        f"does not determine every lambda: {' or '.join(free)} can be moved while the criterion "
        "stays as low, so its fits owe their accuracy to the starts of the search"
    )


def _level_parameters(method: Method, x: Floats) -> list[str]:
    """Those that can be moved by a step at no cost, if the others are free to make up for it."""
    criterion, fitted = _near_the_fit(method, standardize(x).z)
    lowest, best = _minimum(criterion, fitted)
    moves = [(k, side * _STEP) for k in range(len(best)) for side in (-1, 1)]
    rises = [criterion(best + step * np.eye(len(best))[k]) - lowest for k, step in moves]
    tolerance = _LEVEL * max((rise for rise in rises if rise < math.inf), default=0.0)

    def profile(k: int, step: float) -> float:
        moved = best[k] + step
        return _minimum(lambda rest: criterion(np.insert(rest, k, moved)), np.delete(best, k))[0]

    level = [_PARAMETERS[k] for k, step in moves if abs(profile(k, step) - lowest) <= tolerance]
    return list(dict.fromkeys(level))


def _near_the_fit(method: Method, z: Floats) -> tuple[Callable[[Floats], float], Floats]:
    """The criterion as a function of the median, log IQR, shapes and any skew, and their fit."""
    fitted, family = _fit(method, z), CODES[method.family]
    of_form = cast(Minimizer, method.estimator.function).on_sample(z, method.family, method.options)

    def criterion(parameters: Floats) -> float:
        median, log_iqr, s, t, skew = [*parameters.tolist(), 0.0][:5]
        form = placed(through_quartiles(family, s, t, skew), median, math.exp(log_iqr))
        with np.errstate(all="ignore"):
            return of_form(form)

    lower, median, upper = fitted.ppf([0.25, 0.5, 0.75])
    skew = [fitted.lambdas[2]] if method.family == "fpld" else []
    return criterion, np.array([median, math.log(upper - lower), *fitted.shapes, *skew])


def _minimum(function: Callable[[Floats], float], start: Floats) -> tuple[float, Floats]:
    """By scipy's simplex, so that the check does not rest on the search that it checks."""
    from scipy.optimize import minimize

    lowest, best = function(start), start
    for _ in range(_RESTARTS):  # A simplex can stall on a corner of the function.
        simplex = best + _STEP * np.eye(len(best) + 1, len(best), -1)
        options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": math.inf}
        with np.errstate(invalid="ignore"):
            found = minimize(function, best, method="Nelder-Mead", options=options)
        before, lowest, best = lowest, float(found.fun), found.x
        if not lowest < before - 1e-3 * abs(lowest):
            break
    return lowest, best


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

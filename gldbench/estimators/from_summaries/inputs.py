"""Checking the summaries and the options that a user gives."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions.arguments import real_array
from gldbench.errors import InputError
from gldbench.estimators.method import resolve_method
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import ESTIMATORS, known_family
from gldbench.estimators.search_space.sample import Standardized, limits_of
from gldbench.estimators.search_space.shapes import Pair


def checked_options(bounds: Any, support: Any) -> tuple[Bounds, Support]:
    """They mean what they do for a method, and are checked as a method's are."""
    given = {"bounds": bounds, "support": support}
    try:
        options = resolve_method(ESTIMATORS.built_in("lmoments"), None, given).options
    except InputError as error:
        raise InputError(str(error).replace("lmoments", "a fit", 1)) from None
    return options["bounds"], options["support"]


def standard_scale(centre: float, spread: float, support: Support, held: Pair) -> Standardized:
    """The scale on which the search works. Every fit's support will hold the two values."""
    if not 1e-290 < spread < 1e290:
        raise InputError(f"a scale of {spread:g} is beyond the range of floating point")
    return Standardized(np.zeros(1), centre, spread, *held, limits_of(support))


def family_of_four(family: str | None, summaries: str) -> str:
    family = known_family(family or "fmkl")
    if family == "fpld":
        raise InputError(f"four {summaries} cannot fix the five lambdas of fpld; use fmkl or rs")
    return family


def numbers(**named: Any) -> list[float]:
    """The arguments as floats. Each must be one finite number."""
    for name, value in named.items():
        if _real(value, name).ndim:
            raise InputError(f"{name} must be one number, not {value!r:.60}")
    return [float(value) for value in named.values()]


def _real(values: Any, name: str) -> Floats:
    array = real_array(values, name, refuse="bSU")
    if np.ma.is_masked(values) or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {values!r:.60}")
    return array


def sorted_quantiles(probabilities: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """The probabilities in increasing order, and their values, which must not fall."""
    p, x = _real(probabilities, "the probabilities"), _real(values, "the values")
    if p.ndim != 1 or p.shape != x.shape:
        raise InputError(
            f"give two lists of one length, a value for each probability, not shapes {p.shape} "
            f"and {x.shape}"
        )
    if len(p) < 2:
        raise InputError(f"a fit needs at least two quantiles, and four to fix it, not {len(p)}")
    if len(outside := p[(p <= 0) | (p >= 1)]):
        is_end = outside[0] in (0, 1)
        hint = "Give a known end as the support" if is_end else "Write 10% as 0.1"
        raise InputError(
            f"the probabilities must lie strictly between 0 and 1, not {outside[0]:g}. {hint}"
        )
    order = p.argsort()
    p, x = p[order], x[order]
    for i in range(len(p) - 1):
        if p[i] == p[i + 1]:
            raise InputError(f"the probabilities must be distinct, but {p[i]:g} is repeated")
        if x[i] > x[i + 1]:
            raise InputError(
                f"the values must not fall as the probabilities rise, but "
                f"{p[i]:g} has {x[i]:g} and {p[i + 1]:g} has {x[i + 1]:g}"
            )
    if x[0] == x[-1]:
        raise InputError(f"every quantile is {x[0]:g}, so there is no spread to fit")
    return p, x

"""Estimands: the numbers that people read off a distribution, be it a fit or the truth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import methodcaller
from typing import Any, Literal

from gldbench.distributions.base import GLD
from gldbench.errors import InputError, suggest
from gldbench.plugins import FileNames, Function, Registered, Registry, check_name, declared_files

LAMBDAS = tuple(f"lambda{i}" for i in range(1, 6))

#: Intervals are built differently for each. A ``centre`` is the mean or the median.
Kind = Literal["quantile", "expected_shortfall", "centre", "moment", "lambda", "custom"]

# The estimands that take a level, as in quantile_0.99, with the method that gives each.
_AT_A_LEVEL: dict[Kind, str] = {"quantile": "ppf", "expected_shortfall": "expected_shortfall"}


@dataclass(frozen=True)
class Estimand(Registered):
    """A function of a distribution.

    >>> from gldbench import FMKL
    >>> find_estimand("quantile_0.75")(FMKL(0, 1, 1, 1))
    0.5
    """

    kind: Kind = "custom"
    level: float | None = None

    @property
    def built_in(self) -> bool:
        return self.kind != "custom"

    @property
    def key(self) -> str:
        """One name for all the ways of writing its level."""
        return self.name if self.level is None else f"{self.kind}_{self.level:.10g}"

    def __call__(self, distribution: Any) -> float:
        return float(self.function(distribution))

    def __hash__(self) -> int:
        return hash(self.name)  # A user's function may be an object that has no hash.


def _kurtosis(distribution: Any) -> Any:
    return distribution.stats(moments="k") + 3


def _lambda(index: int, distribution: Any) -> float:
    """NaN for a distribution that has no such lambda."""
    lambdas = distribution.lambdas if isinstance(distribution, GLD) else ()
    return lambdas[index] if index < len(lambdas) else math.nan


_WITHOUT_A_LEVEL = (
    Estimand("median", methodcaller("ppf", 0.5), "centre"),
    Estimand("mean", methodcaller("mean"), "centre"),
    Estimand("variance", methodcaller("var"), "moment"),
    Estimand("sd", methodcaller("std"), "moment"),
    Estimand("skewness", methodcaller("stats", moments="s"), "moment"),
    Estimand("kurtosis", _kurtosis, "moment"),
    *(Estimand(name, partial(_lambda, index), "lambda") for index, name in enumerate(LAMBDAS)),
)
ESTIMANDS: Registry[Estimand] = Registry("estimand", {each.name for each in _WITHOUT_A_LEVEL})
for _each in _WITHOUT_A_LEVEL:
    ESTIMANDS.add(_each)


def estimand(name: str, *, depends_on: FileNames = ()) -> Callable[[Function], Function]:
    """Register ``function(d)``, which reads one number off a distribution, as an estimand.

    A study that lists it under ``estimands`` calls it on each fit and on the truth, which both
    have scipy.stats' methods. ``depends_on`` names files, beside the caller's, whose edits make
    its stored values stale.
    """
    check_name(name, "estimand")
    if with_a_level(name):
        raise InputError(f"{name!r} is the name of a built-in estimand; choose another")
    files = declared_files(depends_on)

    def register(function: Function) -> Function:
        ESTIMANDS.add(Estimand(name, function, depends_on=files))
        return function

    return register


def at_level(kind: Kind, level: float, name: str = "") -> Estimand:
    """The quantile or the expected shortfall at a level. It is named by its key, by default."""
    function = methodcaller(_AT_A_LEVEL[kind], level)
    return Estimand(name or f"{kind}_{level:.10g}", function, kind, level)


def find_estimand(wanted: object) -> Estimand:
    """The estimand of a name, in any letter case, or of a function."""
    if callable(wanted):
        name = getattr(wanted, "__name__", "estimand")
        return ESTIMANDS.of_function(wanted) or Estimand(name, wanted)
    if not isinstance(wanted, str):
        raise InputError(f"an estimand is a name or a function, not {wanted!r}")
    if found := with_a_level(wanted) or ESTIMANDS.get(wanted):
        return found
    if (kind := wanted.lower().rpartition("_")[0]) in _AT_A_LEVEL:
        raise InputError(f"the level of {wanted!r} must lie between 0 and 1, as in {kind}_0.99")
    examples = [*ESTIMANDS.everything(), *(f"{kind}_0.99" for kind in _AT_A_LEVEL)]
    raise InputError(f"unknown estimand {wanted!r}. {suggest(wanted, examples)}")


def built_in_estimand(name: str) -> Estimand | None:
    return ESTIMANDS.ours.get(name) or with_a_level(name)


def with_a_level(name: str) -> Estimand | None:
    """The estimand of a name such as "quantile_0.99", or None if the name has no level."""
    start, _, digits = name.lower().rpartition("_")
    try:
        level = float(digits)
    except ValueError:
        return None
    kinds = [kind for kind in _AT_A_LEVEL if kind == start and 0 < level < 1]
    return at_level(kinds[0], level, name.lower()) if kinds else None

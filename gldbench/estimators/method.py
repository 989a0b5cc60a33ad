"""A method is an estimator with its family and options settled."""

import inspect
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, get_type_hints

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.notice import IN_WORKER
from gldbench.distributions import FAMILIES, GLD
from gldbench.distributions.non_gld import completed, has_quantiles
from gldbench.errors import InputError, suggest
from gldbench.estimators.estimate import Estimate, Fit, InvalidEstimate
from gldbench.estimators.registry import (
    ABBREVIATIONS,
    OTHER,
    Estimator,
    find_estimator,
    known_family,
)
from gldbench.estimators.traits import Traits

#: Each observation lies between its low and its high end.
Censoring = tuple[Floats, Floats]

_simulating = ContextVar("simulating", default=IN_WORKER)


def in_simulation() -> bool:
    """Whether a study or a bootstrap is fitting. There, a poor fit is a result like any other."""
    return _simulating.get()


@dataclass(frozen=True)
class Method:
    """An estimator, the family that it is to fit, and every one of its options."""

    estimator: Estimator
    family: str
    options: dict[str, Any]
    #: The user's seed, for the estimator's set-up if it has one.
    seed: object = 0

    @property
    def traits(self) -> Traits:
        return self.estimator.traits

    def fit(self, x: Floats, rng: np.random.Generator, censoring: Censoring | None = None) -> Fit:
        """Fit a simulated sample, so that a ``gb.fit`` inside the estimator judges nothing."""
        token = _simulating.set(True)
        try:
            return self.run(x, rng, censoring)
        finally:
            _simulating.reset(token)

    def run(self, x: Floats, rng: np.random.Generator, censoring: Censoring | None = None) -> Fit:
        """Fit a sorted array of finite floats."""
        estimator, keywords = self.estimator, self.options.copy()
        if setup := estimator.setup:
            prepared = setup.result(len(x), self.seed, keywords, self.family)
            keywords = {k: v for k, v in keywords.items() if k not in estimator.only_for_setup}
            keywords["prepared"] = prepared
        if estimator.takes_family:
            keywords["family"] = self.family
        if "censoring" in estimator.options and "censoring" not in keywords:
            keywords["censoring"] = censoring or (x.copy(), x.copy())
        elif censoring and keywords.get("censoring", ...) is None:
            keywords["censoring"] = censoring
        result = estimator.function(x, rng, **keywords)
        if not isinstance(result, (Estimate, Fit)):
            return Fit(self._distribution(result), estimator.name, len(x))
        return Fit(
            self._distribution(result.lambdas if isinstance(result, Estimate) else result),
            estimator.name,
            len(x),
            bool(result.converged),
            result.searches,
            result.intervals,
            result.notes,
            extras=result.extras,
            standard_errors=result.standard_errors,
        )

    def _distribution(self, returned: Any) -> Any:
        name = self.estimator.name
        if isinstance(returned, Fit):
            returned = returned.distribution
        if self.family == OTHER:
            if not has_quantiles(returned):
                raise InvalidEstimate(
                    f"{name} must return an object with ppf, not {returned!r:.80}"
                )
            return completed(returned)
        kind = FAMILIES[self.family]
        try:
            return returned if isinstance(returned, kind) else kind(*returned)
        except InputError as error:
            raise InvalidEstimate(f"{name} returned invalid lambdas: {error}") from None
        except TypeError:
            count = len(inspect.signature(kind).parameters)
            message = (
                f"{name} must return the {count} lambdas of {self.family}, not {returned!r:.80}"
            )
            if isinstance(returned, GLD):
                message += f'. For that family, declare families=["{returned.family}"].'
            elif has_quantiles(returned):
                message += '. A rival declares families=["other"].'
            raise InvalidEstimate(message) from None


def resolve_method(
    method: str | Callable[..., Any] | Estimator,
    family: str | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    default_family: str = "fmkl",
    seed: object = 0,
) -> Method:
    """Check a request for a method, and fill in what it leaves out.

    Names ignore case, and the papers' abbreviations work. Without a ``family``, the method fits
    the one that its abbreviation implies, else the only one that it serves, else
    ``default_family``.
    """
    if not (isinstance(method, (str, Estimator)) or callable(method)):
        raise InputError(f"a method is a name or a function, not {method!r}")
    given = dict(options or {})
    family = None if family is None else known_family(family, OTHER)
    if isinstance(method, str) and method.lower() in ABBREVIATIONS:
        full_name, implied, implied_family = ABBREVIATIONS[method.lower()]
        for key, value in implied.items():
            if given.setdefault(key, value) != value:
                raise InputError(f"{method} means {key}: {value}; use {full_name} to change that")
        if implied_family and family not in (None, implied_family):
            raise InputError(f"{method} fits {implied_family}; use {full_name} to fit {family}")
        method, family = full_name, family or implied_family
    found = find_estimator(method)
    if family is None:
        family = found.families[0] if len(found.families) == 1 else known_family(default_family)
    if family not in found.families:
        raise InputError(f"{found.name} cannot fit {family}, only {' and '.join(found.families)}")
    return Method(found, family, _complete_options(found, given), seed)


def _complete_options(found: Estimator, given: dict[str, Any]) -> dict[str, Any]:
    options = found.options.copy()
    for key, value in given.items():
        if key not in found.options and not found.takes_any_option:
            raise InputError(
                f"{found.name} has no option {key!r}. {suggest(str(key), found.options)}"
            )
        options[key] = _validated(found, key, value)
    if options.get("censoring") is inspect.Parameter.empty:
        del options["censoring"]  # It comes with the sample.
    for key, value in options.items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{found.name} needs a value for its option {key!r}")
    for key, values, dependents in found.traits.only_with:
        for name in dependents:
            if options[key] not in values and options[name] != found.options[name]:
                raise InputError(f"{found.name}: {name} has no effect with {key}: {options[key]}")
    return options


def reason_for(fault: Mapping[str, Any]) -> str:
    """Why pydantic refused a value: in the validator's own words if it has any."""
    return str(fault["ctx"]["error"] if fault["type"] == "value_error" else fault["msg"])


def _validated(found: Estimator, key: str, value: Any) -> Any:
    """The value, checked against the option's annotation and converted to it."""
    from pydantic import ValidationError

    adapter = _adapter(found.function, key)
    if adapter is None and found.setup:
        adapter = _adapter(found.setup.function, key)
    try:
        return value if adapter is None else adapter.validate_python(value)
    except ValidationError as error:
        reasons = dict.fromkeys(map(reason_for, error.errors()))
        raise InputError(
            f"{found.name} cannot take {key}: {value!r}. {'; or '.join(reasons)}."
        ) from None


@lru_cache(maxsize=256)
def _adapter(function: Callable[..., Any], key: str) -> Any:
    from pydantic import PydanticUserError, TypeAdapter

    try:
        return TypeAdapter(get_type_hints(function, include_extras=True)[key])
    except (KeyError, NameError, TypeError, PydanticUserError):
        return None  # No annotation that can be checked: the function must judge the value.

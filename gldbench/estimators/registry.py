"""The ``@estimator`` decorator, which built-in methods and users' methods share."""

import inspect
import pkgutil
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from gldbench._plugins import declared_files, load_installed_plugins
from gldbench.distributions import FAMILIES
from gldbench.errors import InputError, suggest
from gldbench.estimators import methods

Function = TypeVar("Function", bound=Callable[..., Any])

#: The family of a rival: a method that returns a distribution other than one GLD.
OTHER = "other"

#: Each lives in the module of its name, which is imported when the method is first asked for.
BUILT_IN = tuple(module.name for module in pkgutil.iter_modules(methods.__path__))

#: The papers' names: the method, the options that the name implies, and the family if it has one.
ABBREVIATIONS: dict[str, tuple[str, dict[str, Any], str | None]] = {
    "star": ("starship", {}, None),
    "ad": ("starship", {"statistic": "ad"}, None),
    "ks": ("starship", {"statistic": "ks"}, None),
    "cvm": ("starship", {"statistic": "cvm"}, None),
    "qm": ("quantile_matching", {}, None),
    "lm": ("lmoments", {}, None),
    "mop": ("percentiles", {}, None),
    "gen": ("genetic", {}, None),
    "ls": ("least_squares", {}, None),
    "nls": ("least_squares", {"positions": "expected"}, None),
    "od": ("least_squares", {"positions": "plotting"}, None),
    "dla": ("least_absolute", {}, None),
    "rob": ("robust_moments", {}, None),
    "fd": ("histogram", {"bins": "fd"}, None),
    "scott": ("histogram", {"bins": "scott"}, None),
    "sturges": ("histogram", {"bins": "sturges"}, None),
    "rprs": ("discretized", {}, "rs"),
    "rmfmkl": ("discretized", {}, "fmkl"),
}

#: The methods of the first release. A plug-in may have taken any later name first, and shadows it.
FIRST_BUILT_IN = (
    *("auto", "discretized", "genetic", "histogram", "least_absolute", "least_squares"),
    *("lmoments", "mle", "moments", "mps", "percentiles", "quantile_matching"),
    *("robust_moments", "sobol_restart", "starship"),
)
_RESERVED = {*FIRST_BUILT_IN, *ABBREVIATIONS}


@dataclass(frozen=True)
class Estimator:
    """A registered function, with what its signature says about it."""

    name: str
    function: Callable[..., Any]
    families: tuple[str, ...]
    #: Each option's default, or ``inspect.Parameter.empty`` if it must be given.
    options: dict[str, Any]
    takes_family: bool
    takes_any_option: bool
    #: What its author wrote: ``function`` itself, or the criterion that it minimises.
    origin: Callable[..., Any]
    #: Files that count as part of its code.
    depends_on: tuple[Path, ...] = ()

    @classmethod
    def describe(
        cls,
        name: str,
        function: Callable[..., Any],
        families: Iterable[str],
        depends_on: Iterable[str | PathLike[str]] = (),
        origin: Callable[..., Any] | None = None,
    ) -> "Estimator":
        served = [families] if isinstance(families, str) else families
        families = tuple(known_family(family, OTHER) for family in served)
        if not families:
            raise InputError(f"the estimator {name!r} must serve at least one family")
        signature = inspect.signature(function)
        try:
            signature.bind_partial("x", "rng")
        except TypeError:
            raise InputError(f"the estimator {name!r} must take (x, rng), then options") from None
        rest = list(signature.parameters.values())[2:]
        options = {
            p.name: p.default for p in rest if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        }
        takes_family = "family" in options
        options.pop("family", None)
        takes_any_option = any(p.kind is p.VAR_KEYWORD for p in rest)
        origin = function if origin is None else origin
        files = declared_files(depends_on)
        return cls(name, function, families, options, takes_family, takes_any_option, origin, files)

    @property
    def built_in(self) -> bool:
        return getattr(self.origin, "__module__", None) == f"{methods.__name__}.{self.name}"

    @property
    def results_version(self) -> int | None:
        """A built-in method's, which rises whenever its fits change."""
        return sys.modules[self.origin.__module__].RESULTS_VERSION if self.built_in else None


_OURS: dict[str, Estimator] = {}
_USERS: dict[str, Estimator] = {}


def estimator(
    name: str,
    families: Iterable[str] = ("fmkl",),
    *,
    depends_on: Iterable[str | PathLike[str]] = (),
) -> Callable[[Function], Function]:
    """Register ``function(x, rng, **options)`` as an estimator.

    ``x`` is the sorted sample and ``rng`` a numpy Generator. The function returns the lambdas,
    or an `Estimate`. With ``families=["other"]`` it returns any object with scipy's ``ppf``. Its
    keyword parameters are the method's options, and one named ``family`` receives the family to
    fit. ``depends_on`` names files, beside the caller's, whose edits make its stored rows stale.
    Registering a name again replaces it, as a notebook needs.
    """
    check_name(name, "estimator")

    def decorate(function: Function) -> Function:
        register(Estimator.describe(name, function, families, depends_on))
        return function

    return decorate


def check_name(name: object, decorator: str) -> None:
    """Catch a decorator that was written without its name."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'an estimator needs a name: write @{decorator}("my_method")')


def register(new: Estimator) -> None:
    key = new.name.lower()
    if key in _RESERVED and not new.built_in:
        raise InputError(f"{new.name!r} is the name of a built-in method; choose another")
    (_OURS if new.built_in else _USERS)[key] = new


def known_family(name: str, *others: str) -> str:
    """The family's name in lower case. ``others`` are allowed beside the three GLD families."""
    if (lower := str(name).lower()) not in FAMILIES and lower not in others:
        raise InputError(f"unknown family {name!r}. {suggest(str(name), (*FAMILIES, *others))}")
    return lower


def built_in_estimator(name: str) -> Estimator:
    """Ours, even where a user's shadows it."""
    if name not in _OURS:
        import_module(f"{methods.__name__}.{name}")
    return _OURS[name]


def users_estimator(name: str) -> Estimator | None:
    """The one that a user has registered under this name, if any."""
    return _USERS.get(name.lower())


def find_estimator(wanted: str | Callable[..., Any] | Estimator) -> Estimator:
    """The estimator of a name or a function. A function that is not registered fits FMKL."""
    if isinstance(wanted, Estimator):
        return wanted
    if callable(wanted):
        for known in (*_USERS.values(), *_OURS.values()):
            if known.origin is wanted:
                return known
        return Estimator.describe(getattr(wanted, "__name__", "estimator"), wanted, ["fmkl"])
    key = wanted.lower()
    if key not in _USERS and key not in _RESERVED:
        load_installed_plugins()
    if key in _USERS:
        return _USERS[key]
    if key not in BUILT_IN:
        raise InputError(f"unknown method {wanted!r}. {suggest(key, {*BUILT_IN, *_USERS})}")
    return built_in_estimator(key)


def registered_estimators() -> dict[str, Estimator]:
    """Every estimator by name: the built-in ones first, then those of plug-ins."""
    load_installed_plugins()
    ours = {name: built_in_estimator(name) for name in BUILT_IN if name not in _USERS}
    return ours | {known.name: known for known in _USERS.values()}

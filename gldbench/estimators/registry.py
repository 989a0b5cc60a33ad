"""The ``@estimator`` decorator, which built-in methods and users' methods share."""

import inspect
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from gldbench.distributions import FAMILIES
from gldbench.errors import InputError, suggest
from gldbench.estimators import methods
from gldbench.estimators.preparation import Setup, keywords_of
from gldbench.estimators.traits import Traits
from gldbench.plugins import (
    FileNames,
    Function,
    Registered,
    Registry,
    check_name,
    declared_files,
    signature_of,
)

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


@dataclass(frozen=True)
class Estimator(Registered):
    """A registered function, with what its signature says about it."""

    families: tuple[str, ...]
    #: Each option's default, or ``inspect.Parameter.empty`` if it must be given.
    options: dict[str, Any]
    takes_family: bool
    takes_any_option: bool
    #: The user's function that ``function`` minimises, if the estimator is a criterion's.
    criterion: Callable[..., Any] | None = None
    traits: Traits = field(default_factory=Traits)
    setup: Setup | None = None
    #: The options that the set-up takes and ``function`` does not.
    only_for_setup: tuple[str, ...] = ()

    @classmethod
    def describe(
        cls, name: str, function: Callable[..., Any], families: Iterable[str], **others: Any
    ) -> Self:
        """Read the options from the function's signature. ``others`` are further fields."""
        served = [families] if isinstance(families, str) else families
        families = tuple(known_family(family, OTHER) for family in served)
        if not families:
            raise InputError(f"the estimator {name!r} must serve at least one family")
        signature = signature_of(function)
        try:
            signature.bind_partial("x", "rng")
        except TypeError:
            raise InputError(f"the estimator {name!r} must take (x, rng), then options") from None
        options, takes_any_option = keywords_of(signature)
        takes_family = "family" in options
        options.pop("family", None)
        return cls(name, function, families, options, takes_family, takes_any_option, **others)

    def with_setup(self, function: Callable[..., Any]) -> Self:
        """This estimator, prepared by a set-up. The set-up's keywords are options too."""
        if "prepared" not in self.options:
            raise InputError(
                f"the estimator {self.name!r} has a setup, so it must take (x, rng, prepared)"
            )
        setup = Setup(self.name, function)
        options = {name: default for name, default in self.options.items() if name != "prepared"}
        of_setup = {name: default for name, default in setup.options.items() if name != "family"}
        for name, default in of_setup.items():
            if options.get(name, inspect.Parameter.empty) is inspect.Parameter.empty:
                options[name] = default
        only_for_setup = () if self.takes_any_option else tuple(of_setup.keys() - self.options)
        return replace(self, options=options, setup=setup, only_for_setup=only_for_setup)

    @property
    def decorated(self) -> Callable[..., Any]:
        return self.function if self.criterion is None else self.criterion

    @property
    def built_in(self) -> bool:
        return getattr(self.decorated, "__module__", None) == f"{methods.__name__}.{self.name}"


ESTIMATORS: Registry[Estimator] = Registry(
    "method",
    reserved={*FIRST_BUILT_IN, *ABBREVIATIONS},
    modules={name: f"{methods.__name__}.{name}" for name in BUILT_IN},
)


def estimator(
    name: str,
    families: Iterable[str] = ("fmkl",),
    *,
    setup: Callable[..., Any] | None = None,
    depends_on: FileNames = (),
) -> Callable[[Function], Function]:
    """Register ``function(x, rng, **options)`` as an estimator.

    ``x`` is the sorted sample and ``rng`` a numpy Generator. The function returns the lambdas,
    a `Fit` or an `Estimate`. With ``families=["other"]`` it returns a distribution of scipy's, or
    any object with ``ppf``. Its keyword parameters are the method's options, and one named
    ``family`` receives the family to fit. ``depends_on`` names files, beside the caller's, whose
    edits make its stored rows stale. Registering a name again replaces it, as a notebook needs.

    ``setup(n, rng, **options)`` prepares the estimator for a sample size. It runs once in each
    process, off the clock, and the function receives its result as the keyword ``prepared``.
    """
    check_name(name, "estimator")
    return _registering(name, families, setup, depends_on=declared_files(depends_on))


def built_in_method(
    name: str, families: Iterable[str], traits: Traits
) -> Callable[[Function], Function]:
    """As `estimator`, for a method that declares its traits."""
    return _registering(name, families, None, traits=traits)


def _registering(
    name: str, families: Iterable[str], setup: Callable[..., Any] | None, **others: Any
) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        described = Estimator.describe(name, function, families, **others)
        ESTIMATORS.add(described if setup is None else described.with_setup(setup))
        return function

    return decorate


def known_family(name: str, *others: str) -> str:
    """The family's name in lower case. ``others`` are allowed beside the three GLD families."""
    lower = str(name).lower()
    if lower == "fkml":  # As R's gld spells it.
        return "fmkl"
    if lower not in FAMILIES and lower not in others:
        raise InputError(f"unknown family {name!r}. {suggest(str(name), (*FAMILIES, *others))}")
    return lower


def find_estimator(wanted: str | Callable[..., Any] | Estimator) -> Estimator:
    """The estimator of a name or a function. A function that is not registered fits FMKL."""
    if isinstance(wanted, Estimator):
        return wanted
    if isinstance(wanted, str):
        return ESTIMATORS.named(wanted)
    name = getattr(wanted, "__name__", "estimator")
    return ESTIMATORS.of_function(wanted) or Estimator.describe(name, wanted, ["fmkl"])

"""``@gb.criterion``: a number to minimise becomes an estimator, on the built-in methods' search."""

import inspect
import itertools
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FAMILIES
from gldbench.distributions.quantile import Form, support
from gldbench.errors import InputError
from gldbench.estimators.anchored import Objective, minimize
from gldbench.estimators.anchored.plain import PlainObjective
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mle import LIKELIHOOD
from gldbench.estimators.methods.mps import PRODUCT_OF_SPACINGS
from gldbench.estimators.methods.starship import ANDERSON_DARLING, CRAMER_VON_MISES
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.paper_searches.su_start import covering_start
from gldbench.estimators.registry import ESTIMATORS, Estimator
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES, CODES, placed, through_quartiles
from gldbench.estimators.traits import Traits
from gldbench.plugins import FileNames, Function, check_name, declared_files, signature_of

_TRAITS = Traits(search="global", widens_bounds=True)
# Values that agree to this relative difference, some 400 units in the last place, count as equal.
_ROUNDING = 1e-13
# For the functions of `math`, arguments at which they have no value.
_OUTSIDE_THE_DOMAIN: tuple[tuple[Any, ...], ...] = (
    *[("log", 0), ("log", 0.0), ("log1p", -2.0), ("sqrt", -1.0), ("pow", -1.0, 0.5)],
    *[("acos", 2.0), ("acosh", 0.0), ("atanh", 2.0), ("lgamma", 0.0), ("sin", math.inf)],
)
_NUMBER = re.compile(r"-?(\d[\d.e+-]*|\binf\b)")


def criterion(
    name: str, covers: bool = True, *, depends_on: FileNames = ()
) -> Callable[[Function], Function]:
    """Register the estimator that minimises ``function(d, x, **options)``, in every family.

    ``d`` is a trial distribution, and ``x`` the sorted sample with median 0 and interquartile
    range 1. The function returns a number, which need not be smooth in ``d``. NaN or infinity
    rules a trial out. With ``covers``, every trial's support holds the whole sample.

    The function's further keywords are the method's options, beside ``search``, ``bounds``,
    ``standardized`` and ``support``. ``depends_on`` is as in `estimator`.
    """
    check_name(name, "criterion")
    if not isinstance(covers, bool | np.bool_):
        raise InputError(f"covers must be True or False, not {covers!r}")

    def decorate(function: Function) -> Function:
        minimizer = Minimizer(name, function, bool(covers))
        ESTIMATORS.add(
            Estimator.describe(
                name,
                minimizer,
                ALL_FAMILIES,
                criterion=function,
                traits=_TRAITS,
                depends_on=declared_files(depends_on),
            )
        )
        return function

    return decorate


class Minimizer:
    """The estimator of a criterion. Its signature holds the criterion's options after its own."""

    def __init__(self, name: str, function: Callable[..., Any], covers: bool) -> None:
        self.name, self.function, self.covers = name, function, covers
        try:
            signature_of(function).bind_partial("d", "x")
        except (TypeError, ValueError):
            raise InputError(f"the criterion {name!r} must take (d, x), then options") from None
        ours = {*inspect.signature(self.__call__).parameters, "censoring", "method", "seed"}
        for option in self._own_options():
            if option.name in ours - {"options"} and option.kind is option.KEYWORD_ONLY:
                raise InputError(
                    f"the criterion {name!r} cannot have an option called {option.name}, "
                    "because gldbench uses that name"
                )

    def __call__(
        self,
        x: Floats,
        rng: np.random.Generator,
        family: str = "fmkl",
        search: Scope = "global",
        bounds: Bounds = None,
        standardized: bool = False,
        support: Support = None,
        **options: Any,
    ) -> Estimate:
        sample = standardize(x, support)
        trials = _Trials(self, family, sample.interior, options)
        for_starts = [PRODUCT_OF_SPACINGS, LIKELIHOOD, ANDERSON_DARLING]
        for_starts += [] if self.covers else [CRAMER_VON_MISES]
        objective = PlainObjective(
            trials, self.covers, [Objective(g, trials.z) for g in for_starts]
        )
        start = covering_start(sample.z, family) if search == "local" else None
        try:
            with np.errstate(all="ignore"):
                estimate = minimize(
                    objective, sample, family, bounds, start=start, shapes_only=standardized
                )
                is_constant = trials.is_constant()
        except InputError:
            if trials.lowest < math.inf or not trials.refusal:
                raise
            raise InputError(
                f"the criterion {self.name!r} has no finite value for any {family} distribution "
                f"that was tried: it {trials.refusal}"
            ) from None
        if is_constant:
            raise InputError(
                f"the criterion {self.name!r} is constant: it is {trials.lowest:g} for every "
                "distribution that was tried, so it cannot choose a fit. It must depend on d"
            )
        return estimate

    def on_sample(self, z: Floats, family: str, options: dict[str, Any]) -> Callable[[Form], float]:
        """What the search minimises on a standardised sample, given all the method's options."""
        ours = inspect.signature(self.__call__).parameters
        trials = _Trials(self, family, z, {k: v for k, v in options.items() if k not in ours})

        def value(form: Form) -> float:
            low, high = support(form)
            return trials(form) if not self.covers or low < z[0] <= z[-1] < high else math.inf

        return value

    @property
    def __signature__(self) -> inspect.Signature:
        *ours, _ = inspect.signature(self.__call__).parameters.values()
        return inspect.Signature([*ours, *self._own_options()])

    @property
    def __annotations__(self) -> dict[str, Any]:  # type: ignore[override]
        """These validate the options. One that cannot be read leaves its option unchecked."""
        hints, scope = {}, getattr(inspect.unwrap(self.function), "__globals__", {})
        for name, option in self.__signature__.parameters.items():
            if (hint := option.annotation) is not option.empty:
                with suppress(Exception):
                    hints[name] = eval(hint, scope) if isinstance(hint, str) else hint
        return hints

    def _own_options(self) -> list[inspect.Parameter]:
        return [
            p if p.kind is p.VAR_KEYWORD else p.replace(kind=p.KEYWORD_ONLY)
            for p in list(signature_of(self.function).parameters.values())[2:]
            if p.kind is not p.VAR_POSITIONAL
        ]


class _Trials:
    """A criterion on one sample, as a function of a form that is infinite where it has no value."""

    def __init__(self, of: Minimizer, family: str, z: Floats, options: dict[str, Any]) -> None:
        self._of, self._from_form, self._options = of, FAMILIES[family].from_form, options
        self._family, self.z = family, z
        #: The range of its finite values so far, and what it did when it last had no value.
        self.lowest, self.highest, self.refusal = math.inf, -math.inf, ""

    def is_constant(self) -> bool:
        """Whether it has one value wherever it has any, also far from where the search went."""
        if self._has_varied():
            return False
        # A criterion with steps can be level all around the search's starts.
        for shape, iqr in itertools.product((-0.05, -1.0), (0.3, 3.0)):
            member = placed(through_quartiles(CODES[self._family], shape, 2 * shape, 0.0), 0.3, iqr)
            self(member)
        return not self._has_varied()

    def _has_varied(self) -> bool:
        return self.highest - self.lowest > _ROUNDING * abs(self.lowest)

    def __call__(self, form: Form) -> float:
        try:
            trial = self._from_form(form)
        except InputError:  # Its lambdas are beyond floating point.
            return math.inf
        try:
            # A copy, so that a criterion which changes its sample harms nothing.
            returned = self._of.function(trial, self.z.copy(), **self._options)
        except Exception as error:
            # Where numpy gives NaN or infinity, plain Python raises.
            if isinstance(error, ArithmeticError) or _is_domain_error(error):
                self.refusal = f"raised {error!r}"
                return math.inf
            error.add_note(f"The criterion {self._of.name!r} was given {trial!r}.")
            raise
        value = returned if isinstance(returned, float) else self._number(returned)
        if math.isfinite(value):
            self.lowest, self.highest = min(self.lowest, value), max(self.highest, value)
            return float(value)
        self.refusal = f"returned {value}"
        return math.inf

    def _number(self, returned: Any) -> float:
        array = np.asarray(returned)
        if array.size != 1 or array.dtype.kind not in "fiu":
            kind = f"an array of shape {array.shape}" if array.ndim else f"{returned!r:.80}"
            raise TypeError(f"the criterion {self._of.name!r} must return one number, not {kind}")
        return float(array.item())


def _is_domain_error(error: Exception) -> bool:
    """Whether this is what `math` raises where numpy gives NaN, as for the logarithm of -1.

    That is a plain ValueError, and its wording differs between versions of Python. So the error is
    compared with those that the running version raises, apart from the numbers in them.
    """
    for name, *arguments in _OUTSIDE_THE_DOMAIN:
        try:
            getattr(math, name)(*arguments)
        except ValueError as example:
            if _NUMBER.sub("", repr(example)) == _NUMBER.sub("", repr(error)):
                return True
    return False

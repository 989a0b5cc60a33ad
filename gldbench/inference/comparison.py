"""Several methods on one sample, side by side."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators import ESTIMATORS, Fit, Method, resolve_method
from gldbench.estimators.bootstrap.intervals import describe_failure
from gldbench.estimators.fitting import examined_fit, generator, sorted_sample
from gldbench.estimators.registry import known_family
from gldbench.metrics import Trial, resolve_metric
from gldbench.notes import kinds_of, warn

if TYPE_CHECKING:
    import pandas as pd

MethodName = str | Callable[..., Any]

STATISTICS = ("ks", "ad", "cvm", "neg_log_likelihood", "outside")


@dataclass(frozen=True)
class Attempt:
    """One method's fit with its statistics, or the reason why there is none."""

    label: str
    fit: Fit | None = None
    statistics: dict[str, float] = field(default_factory=dict)
    error: str | None = None

    @property
    def kinds_of_notes(self) -> set[str]:
        return kinds_of(self.fit.notes) if self.fit else set()


def compare(
    x: ArrayLike,
    methods: MethodName | Iterable[MethodName] = "all",
    family: str | None = None,
    *,
    seed: int = 0,
    **options: Any,
) -> "pd.DataFrame":
    """Fit a list, an array or a Series by several methods.

    "all" stands for those that return one GLD of the family, and have the options that are given.
    The result has a row for each method: its ``family``, lambdas and ``converged``, the in-sample
    ``ks``, ``ad``, ``cvm`` and ``neg_log_likelihood``, the count of observations ``outside`` the
    support, and the ``error`` of a method that failed. Further keywords go to every method.
    """
    import pandas as pd

    attempts = attempt_all(sorted_sample(x), resolve_all(methods, family, options), seed)
    warn(*(note for attempt in attempts if attempt.fit for note in attempt.fit.notes))
    rows = [{"method": attempt.label, **_row(attempt)} for attempt in attempts]
    table = pd.DataFrame(rows).set_index("method")
    lambdas = sorted(table.filter(regex="^lambda"))
    table = table.reindex(columns=["family", *lambdas, "converged", *STATISTICS])
    return table.assign(error=[attempt.error for attempt in attempts])


def resolve_all(
    methods: MethodName | Iterable[MethodName], family: str | None, options: Mapping[str, Any]
) -> dict[str, Method]:
    """Each method by its label, checked before any of them runs."""
    labelled = label_methods(methods, family, options)
    return {label: resolve_method(method, family, options) for label, method in labelled.items()}


def label_methods(
    methods: MethodName | Iterable[MethodName], family: str | None, options: Collection[str] = ()
) -> dict[str, MethodName]:
    """Each method by its label, with "all" spelt out."""
    if isinstance(methods, str) or not isinstance(methods, Iterable):
        methods = [methods]
    labelled: dict[str, MethodName] = {}
    for method in methods:
        if isinstance(method, str) and method.lower() == "all":
            names = _methods_for(known_family(family or "fmkl"), options)
            labelled |= {name: name for name in names}
            continue
        label = method if isinstance(method, str) else resolve_method(method, family).estimator.name
        if labelled.setdefault(label, method) != method:
            raise InputError(f"two of the methods are called {label!r}")
    if not labelled:
        raise InputError("name at least one method")
    return labelled


def attempt_all(sample: Floats, methods: Mapping[str, Method], seed: int) -> list[Attempt]:
    """Fit a sorted sample by each method, as `fit` does, but leave the warnings to the caller."""
    attempts = []
    for label, method in methods.items():
        rng = generator(seed)
        try:
            result = examined_fit(sample, replace(method, seed=seed), rng)
        except Exception as error:  # A plug-in may raise anything, and the others still count.
            attempts.append(Attempt(label, error=describe_failure(error)))
        else:
            trial = Trial(result.distribution, sample)
            statistics = {name: resolve_metric(name).function(trial) for name in STATISTICS}
            attempts.append(Attempt(label, result, statistics))
    return attempts


def _methods_for(family: str, options: Collection[str]) -> list[str]:
    """The names of the methods that fit a family and have all of the options."""
    names = [
        name
        for name, known in ESTIMATORS.everything().items()
        if family in known.families
        and (known.takes_any_option or known.options.keys() >= {*options})
    ]
    if not names:
        raise InputError(f"no method for {family} has the options {', '.join(map(repr, options))}")
    return names


def _row(attempt: Attempt) -> dict[str, object]:
    if (result := attempt.fit) is None:
        return {}
    lambdas = {f"lambda{k}": value for k, value in enumerate(result.lambdas, start=1)}
    return {"family": result.family, **lambdas, "converged": result.converged, **attempt.statistics}

"""Faults that show only when a spec's parts are put together."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gldbench.distributions.estimands import LAMBDAS, Estimand, find_estimand
from gldbench.errors import InputError, suggest
from gldbench.estimators.bootstrap.intervals import check_bootstrap
from gldbench.measures.measure import find_measure
from gldbench.metrics.estimands import true_value
from gldbench.study.sources.kinds import FixedTruth, RandomTruth
from gldbench.study.spec.document import Document
from gldbench.study.spec.grids import Grid
from gldbench.study.spec.score_entries import is_column
from gldbench.study.spec.spec import Spec
from gldbench.study.spec.syntax import MAX_FITS, MAX_POINTS, Precision

# A sampler is not tried at larger sizes than this, which would make loading a spec slow.
_LARGEST_TRIED = 100_000


def check_grid_sizes(distributions: list[Grid], methods: list[Grid], samples: int) -> None:
    """Refuse grids too large to expand. A simulated distribution gives so many ``samples``."""
    largest = max([*distributions, *methods], key=lambda grid: grid.size, default=None)
    if largest is None or not largest.factors:
        return
    fits = sum(grid.size * (1 if grid.has("data") else samples) for grid in distributions)
    fits = (fits or 1) * (sum(grid.size for grid in methods) or 1)
    points = f"this grid has {largest.size:,} points"
    if fits > MAX_FITS:
        message = f"{points}, and {fits:,} fits are over the limit of {MAX_FITS:,} for one study"
        raise largest.error(None, message)
    if largest.size > MAX_POINTS:
        raise largest.error(None, f"{points}, over the limit of {MAX_POINTS:,}")


def check_factors(spec: Spec, grids: Iterable[Grid], document: Document) -> None:
    """Each factor must have a column to itself."""
    of_distributions, of_methods = (
        dict.fromkeys(name for point in points.values() for name in point.factors)
        for points in (spec.distribution_points, spec.method_points)
    )
    for name in of_distributions | of_methods:
        if is_column(name, spec.metrics, spec.estimands):
            message = f"the results have a column {name!r} already. Rename the factor."
        elif name in of_distributions and name in of_methods:
            message = f"{name!r} is a factor of a distribution and of a method. Rename one."
        else:
            continue
        errors = (grid.error(name, message) for grid in grids if name in grid.factors)
        raise next(errors, document.error(("extends",), message))


def check_intervals(spec: Spec, grids: Iterable[Grid], document: Document) -> None:
    if not any(method.intervals for method in spec.methods.values()):
        return
    place = next(((*g.location, "intervals") for g in grids if g.has("intervals")), ("extends",))
    if not spec.estimands:
        raise document.error(
            place, "intervals need estimands. Add, say, `estimands: quantile_0.99`."
        )
    with document.at(place):
        for method in spec.methods.values():
            if method.intervals:
                check_bootstrap(method.intervals, spec.confidence)
    for label, source in spec.distributions.items():
        if source.limits:
            message = f"the bootstrap draws exact values, but {label} is censored or binned"
            raise document.error(place, message)


def check_labels(spec: Spec, typed: Iterable[str], document: Document) -> None:
    """Each name under ``labels`` must be one that a table or a figure can show."""
    points = [*spec.distribution_points.values(), *spec.method_points.values()]
    known = {
        *("distribution", "n", "method", *spec.distributions, *spec.methods),
        *(name for point in points for name in (point.entry, *point.factors)),
        *(*spec.measures, *spec.estimands, *LAMBDAS),
    }
    for name in typed:
        if name not in known:
            message = f"the study has nothing called {name!r}. {suggest(name, known)}"
            raise document.error(("labels", name), message)


def checked_precision(spec: Spec, document: Document) -> Spec:
    """The spec, with the measures of its target precision under their exact names."""
    if not isinstance(target := spec.replications, Precision):
        return spec
    names = []
    for index, name in enumerate(target.metrics):
        with document.at(("replications", "metrics", index)):
            names.append(find_measure(name, spec.measures, "the study has").name)
    return replace(spec, replications=target.model_copy(update={"metrics": names}))


def check_truths(spec: Spec, listed: list[Any], document: Document) -> None:
    """Try each sampler, and refuse an estimand that a truth lacks. ``listed`` are as typed."""
    tried: set[str] = set()
    # Every distribution has its quantiles. Lambdas are judged only where the families agree.
    uncertain = [e for e in spec.estimands.values() if e.kind not in ("quantile", "lambda")]
    uncertain = [estimand for estimand in uncertain if estimand.name != "median"]
    for label, source in spec.distributions.items():
        truth, estimands = None, uncertain
        if source.sampler:
            entry = source.point.entry if source.point else label
            truth = _try_sampler(spec, label, entry, entry not in tried, document)
            tried.add(entry)
        elif isinstance(source, FixedTruth) and estimands:
            truth = source.truth
        elif isinstance(source, RandomTruth):
            # Some of a population's truths may lack a moment, and are counted in the summary.
            estimands = [estimand for estimand in uncertain if not estimand.built_in]
            truth = spec.sample(label, min(spec.sample_sizes), 0)[1] if estimands else None
        for estimand in estimands if truth is not None else ():
            with spec.plugins.active():
                fault = _fault_of(estimand, truth)
            if fault:
                names = [find_estimand(value).name for value in listed]
                index = [names.index(estimand.name)] if estimand.name in names else []
                message = f"the {estimand.name} of {label} {fault}, so it cannot be estimated"
                raise document.error(("estimands", *index), message)
    if "lambda5" in spec.estimands and all(m.family != "fpld" for m in spec.methods.values()):
        raise document.error(("estimands",), "only the FPLD has a lambda5, and no method fits it")


def _fault_of(estimand: Estimand, truth: Any) -> str | None:
    """Why an estimand has no finite value for a true distribution, if it has none."""
    try:
        with np.errstate(all="ignore"):
            value = true_value(estimand, truth)
    except Exception as error:  # A user's estimand may raise anything.
        if not estimand.built_in:
            return f"raised {type(error).__name__} ({error})"
        value = math.nan
    if math.isfinite(value):
        return None
    return "is infinite" if math.isinf(value) else "does not exist"


def _try_sampler(spec: Spec, label: str, entry: str, thoroughly: bool, document: Document) -> Any:
    """Its truth. The first point of an entry is tried at each size, and twice with one seed."""
    smallest, *others = sorted(spec.sample_sizes)
    sample, truth = spec.sample(label, smallest, 0)
    if thoroughly:
        for n in others:
            if n <= _LARGEST_TRIED:
                spec.sample(label, n, 0)
        if not np.array_equal(sample, spec.sample(label, smallest, 0)[0]):
            with document.at(("distributions", entry, "sampler")):
                raise InputError(
                    "it gave two samples for one seed, so the methods would not see the same data."
                    " Draw every random number from `rng`."
                )
    return truth

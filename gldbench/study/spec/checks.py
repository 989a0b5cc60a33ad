"""Faults that show only when a spec's parts are put together."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from gldbench.errors import InputError
from gldbench.study.spec.document import Document
from gldbench.study.spec.grids import Grid
from gldbench.study.spec.score_entries import is_column
from gldbench.study.spec.sources import FixedTruth
from gldbench.study.spec.spec import Spec
from gldbench.study.spec.syntax import MAX_FITS, MAX_POINTS

_LARGEST_TRIAL = 100_000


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
    for label, source in spec.distributions.items():
        if source.limits:
            message = f"the bootstrap draws exact values, but {label} is censored or binned"
            raise document.error(place, message)


def check_truths(spec: Spec, listed: list[str], document: Document) -> None:
    """Try each sampler, and refuse an estimand that a truth lacks. ``listed`` are as typed."""
    tried: set[str] = set()
    # Every distribution has its quantiles.
    doubtful = {n: e for n, e in spec.estimands.items() if e.kind not in ("quantile", "median")}
    for label, source in spec.distributions.items():
        truth = source.truth if doubtful and isinstance(source, FixedTruth) else None
        if source.sampler:
            entry = source.point.entry if source.point else label
            truth = _try_sampler(spec, label, entry, entry not in tried, document)
            tried.add(entry)
        for name, estimand in doubtful.items() if truth is not None else ():
            value = math.nan
            with suppress(ArithmeticError, ValueError), np.errstate(all="ignore"):
                value = estimand.true_value(truth)
            if not math.isfinite(value):
                index = [i for i, typed in enumerate(listed) if typed.lower() == name][:1]
                fault = "is infinite" if math.isinf(value) else "does not exist"
                message = f"the {name} of {label} {fault}, so it cannot be estimated"
                raise document.error(("estimands", *index), message)


def _try_sampler(spec: Spec, label: str, entry: str, thoroughly: bool, document: Document) -> Any:
    """Its truth. The first point of an entry is tried at each size, and for stray randomness."""
    smallest, *others = sorted(spec.sample_sizes)
    sample, truth = spec.sample(label, smallest, 0)
    if thoroughly:
        for n in others:
            if n <= _LARGEST_TRIAL:
                spec.sample(label, n, 0)
        if not np.array_equal(sample, spec.sample(label, smallest, 0)[0]):
            with document.at(("distributions", entry, "sampler")):
                raise InputError(
                    "it gave two samples for one seed, so the methods would not see the same data."
                    " Draw every random number from `rng`."
                )
    return truth

"""The tables and the JSON that ``gldbench fit`` prints."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from gldbench.distributions import GLD
from gldbench.distributions.mixed import Mixture
from gldbench.estimators.estimate import labelled_alternatives
from gldbench.inference import Bootstrap
from gldbench.inference.answers import Answer
from gldbench.inference.comparison import Attempt
from gldbench.inference.readouts import position_cell, quantities, risks, sample_risks, values_of
from gldbench.tables.table import Cell, Table

#: The kinds of note that are summed up below the first table, and the words for each.
IN_TABLE = {
    "poor": "A poor fit: {}. --plot shows where it misses.",
    "tails": "Tails that the data contradict: {}.",
    "outside": "A support that excludes observations: {}.",
}
_TAIL_ADVICE = " See --goal tail, and the sample's own."

_Cells = list[Cell | str | float | None]


def fit_tables(answer: Answer, levels: Sequence[float]) -> Iterator[Table]:
    """The fits and their statistics, then their risk measures or each one's intervals."""
    yield _fits(answer)
    if answer.matched:
        rows = [[name, *(f"{v:.6g}" for v in values)] for name, *values in answer.matched]
        yield Table("summaries", "How the fit matches", ["summary", "given", "fitted"], rows)
    if not answer.bootstraps:
        yield _risks(answer, levels)
    for label, result in answer.bootstraps.items():
        yield result._table(label)


def fit_record(answer: Answer, levels: Sequence[float]) -> dict[str, Any]:
    """The first fit that succeeded, and under ``fits`` every attempt if there are several."""
    records = [_record(a, levels, answer.bootstraps.get(a.label)) for a in answer.attempts]
    document = {"column": answer.name, "n": answer.n}
    document |= next(record for record in records if "error" not in record)
    if answer.sample is not None:
        document["sample"] = sample_risks(answer.sample, levels)
    if answer.matched:
        document["summaries"] = {k: {"given": a, "fitted": b} for k, a, b in answer.matched}
    return document | ({"fits": records} if len(records) > 1 else {})


def _fits(answer: Answer) -> Table:
    """A row for each fit, with its lambdas and its statistics."""
    shown: list[tuple[str, Any, dict[str, float]]] = []
    notes = []
    for attempt in answer.attempts:
        if (fit := attempt.fit) is None:
            notes.append(f"{attempt.label} failed: {attempt.error}")
            continue
        if not fit.converged:
            notes.append(f"{attempt.label} did not converge.")
        if fit.family == "other":
            notes.append(f"{attempt.label} is {fit.distribution!r:.200}.")
        shown.append((attempt.label, fit.distribution, attempt.statistics))
        shown += [(label, other, {}) for label, other in labelled_alternatives(fit)]
    for kind, words in IN_TABLE.items():
        if labels := [each.label for each in answer.attempts if kind in each.kinds_of_notes]:
            advice = _TAIL_ADVICE if kind == "tails" and answer.sample is not None else ""
            notes.append(words.format(", ".join(labels)) + advice)

    count = max(len(fitted.lambdas) if isinstance(fitted, GLD) else 0 for _, fitted, _ in shown)
    names = list(shown[0][2])
    rows = [
        [label, *_family_and_lambdas(fitted, count), *map(statistics.get, names)]
        for label, fitted, statistics in shown
    ]
    columns = ["method", "family", *(f"lambda{k + 1}" for k in range(count)), *names]
    title = f"{answer.name}, n = {answer.n}" if answer.n else answer.name
    return Table("fits", title, columns, rows, notes)


def _family_and_lambdas(fitted: Any, count: int) -> _Cells:
    """The family and ``count`` lambdas, with empty cells for those that the fit lacks."""
    if not isinstance(fitted, GLD):
        return ["other", *[None] * count]
    location, *others = fitted.lambdas
    return [fitted.family, position_cell(location, fitted), *others, None][: count + 1]


def _risks(answer: Answer, levels: Sequence[float]) -> Table:
    """A row of quantiles and shortfalls for each fit, and one for the sample itself."""
    shown = [(label, fit.distribution) for label, fit in answer.fits.items()]
    shown += [each for fit in answer.fits.values() for each in labelled_alternatives(fit)]
    rows: list[_Cells] = [
        [
            label,
            *(position_cell(value, fitted) for value in values_of(risks(levels), fitted).values()),
        ]
        for label, fitted in shown
    ]
    notes = []
    if answer.sample is not None:
        own = sample_risks(answer.sample, levels).values()
        rows.append(["the sample", *(position_cell(value, shown[0][1]) for value in own)])
        if any(map(math.isnan, own)):
            notes.append("Where the sample does not reach (–), the fits are extrapolating.")
    elif beyond := [f"{p:.10g}" for p in levels if _is_extrapolated(answer, p)]:
        notes.append(f"The fit is extrapolating at {', '.join(beyond)}.")
    columns = [(risk, f"{level:.10g}") for risk in ("VaR", "ES") for level in levels]
    title = "Quantiles (value at risk) and the expected shortfall beyond them"
    return Table("risks", title, ["method", *columns], rows, notes)


def _is_extrapolated(answer: Answer, level: float) -> bool:
    """Whether a level lies beyond the points of F that intervals or summaries fix."""
    if answer.cdf is None:
        return True
    values, probabilities = answer.cdf
    if not probabilities[0] <= level <= probabilities[-1]:
        return True
    if not answer.n:  # A fit of given quantiles may miss the outermost by a little.
        return False
    # Turnbull's estimate jumps to 1 if the last unit at risk fails, however many left before it.
    (fit,) = answer.fits.values()
    return not values[0] <= fit.distribution.ppf(level) <= values[-1]


def _record(attempt: Attempt, levels: Sequence[float], result: Bootstrap | None) -> dict[str, Any]:
    if (fit := attempt.fit) is None:
        return {"method": attempt.label, "error": attempt.error}
    fitted = fit.distribution
    record = {
        "method": attempt.label,
        "family": fit.family,
        "lambdas": fit.lambdas,
        "converged": fit.converged,
        "support": tuple(map(float, fitted.support())),
        "statistics": attempt.statistics,
        "estimates": values_of(quantities(fitted, levels), fitted),
        "notes": [*fit.notes, *(result.notes if result else ())],
    }
    if not fit.n:
        record["alternatives"] = [other.lambdas for other in fit.alternatives]
    if fit.family == "other":
        record["distribution"] = repr(fitted)
    if isinstance(fitted, Mixture):
        record |= {"weights": fitted.weights, "components": [d.lambdas for d in fitted.components]}
    if result:
        limits = result.intervals[["low", "high"]].T.to_dict("list")
        keys = ("confidence", "statistic", "p_value", "replications", "failed")
        record["bootstrap"] = {key: getattr(result, key) for key in keys} | {"intervals": limits}
    return record

"""Makes a `Baseline` of today's fits of a spec, or of the rows in a study's folder."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import CELL, FIT, LAMBDAS, split
from gldbench.errors import InputError
from gldbench.gate import fingerprints
from gldbench.gate.baseline import Baseline, Scoring
from gldbench.metrics.estimands import estimand_columns
from gldbench.study import Record, Spec, compute_rows, load
from gldbench.study.design import Group
from gldbench.study.replaying import stored_spec
from gldbench.study.store.reading import open_study
from gldbench.study.store.record import record_of

#: The status of the fits that were left undone, because their method was stopped.
NOT_RUN = "not run"

# A method is stopped at this many time-outs, plus twice as many as its baseline has. Without a
# baseline it takes twice this many, which must be most of its fits so far. Both are conventions.
_TIME_OUTS = 5


def measured(spec: Spec, jobs: int | None, known: Baseline | None = None) -> Baseline:
    """Fit everything afresh. ``known`` shows how many time-outs are usual for each method."""
    if not isinstance(spec.replications, int):
        raise InputError("The gate needs a fixed number of replications, not a target error.")
    if not spec.metrics:
        raise InputError("The gate needs at least one metric.")
    usual = known.rows["status"].eq("timeout").groupby(known.rows["method"]).sum() if known else {}

    def has_failed(method: str, time_outs: int, fits: int) -> bool:
        if method in usual:
            return bool(time_outs >= _TIME_OUTS + 2 * usual[method])
        return time_outs >= 2 * _TIME_OUTS and time_outs > fits / 2

    rows, record = compute_rows(spec, jobs, give_up=has_failed), record_of(spec, Path())
    samples = fingerprints.of_samples(
        spec, ((*cell, spec.bounds(cell[0])[1]) for cell in spec.cells())
    )
    planned = pd.DataFrame(spec.groups()).merge(samples)
    gated = planned.merge(gated_rows(rows, Contents.of_record(record)), how="left", on=FIT)
    today = Baseline(
        _scoring(record, fingerprints.of_scores(spec)), gated.fillna({"status": NOT_RUN})
    )
    ours = {label: m.estimator.name for label, m in spec.methods.items() if m.estimator.built_in}
    faults = dict(_unscored_methods(today)) | dict(_unscored(spec, rows))
    return replace(today, faults=faults, built_in=ours)


def of_folder(out: Path, drawn: int = 0) -> Baseline:
    """A study's rows. The samples of the first ``drawn`` replications are drawn again."""
    record, shards = open_study(out)
    rows, digests = gated_rows(load(out), Contents.of_record(record)), {}
    for group, (first, *_) in shards.items():
        origin = first.origin
        digests["distribution", group.distribution] = f"{origin.seed} {origin.source}"
        digests["sampler", group.distribution] = origin.sampler
        digests["method", group.method] = origin.code
        digests |= {("score", name): digest for name, digest in origin.metrics.items()}
    cells = rows[rows["replication"] < drawn].groupby(CELL, sort=False)
    samples = []
    for (distribution, n), fits in cells:
        spec = stored_spec(Group(distribution, n, fits["method"].iloc[0]), record, out)
        count = fits["replication"].max() + 1
        samples.append(fingerprints.of_samples(spec, [(distribution, n, count)]))
    if samples:
        rows = rows.merge(pd.concat(samples), how="left")
    columns = dict.fromkeys([*rows, *fingerprints.SAMPLE])
    return Baseline(_scoring(record, {}), rows.reindex(columns=columns), digests=digests)


def gated_rows(rows: pd.DataFrame, contents: Contents) -> pd.DataFrame:
    """Of a study's rows, each fit's key and outcome, and its score by each measure."""
    rows = rows.reset_index(drop=True)
    scores = {name: np.full(len(rows), np.nan, np.float32) for name in contents.measures}
    for fits in split(rows.assign(**{":row": rows.index}), contents.setting):
        places = fits.numbers(":row").astype(int)
        for name, measure in contents.measures.items():
            if (values := measure.values(fits)) is not None:
                with np.errstate(over="ignore"):
                    scores[name][places] = measure.scores(values)
    outcomes = rows.reindex(columns=[*FIT, "status", "converged", "error", "seconds"])
    return outcomes.astype({"converged": float}).assign(**scores)


def has_scores(side: Baseline) -> pd.Series:
    """By method, whether any of its fits has any score."""
    is_scored = side.rows[list(side.contents.measures)].notna().any(axis="columns")
    return is_scored.groupby(side.rows["method"], sort=False).any()


def _scoring(record: Record, probes: fingerprints.Probes) -> Scoring:
    contents = Contents.of_record(record)
    return Scoring(
        metrics=list(contents.measures),
        confidence=record.confidence,
        # A metric's meaning is its docstring, and an edit to that should not change a baseline.
        metric_details={k: _without(d, "meaning") for k, d in record.metric_details.items()},
        estimands=record.estimands,
        users_methods=record.users_methods,
        streams=contents.streams,
        probes=probes,
    )


def _without(details: Mapping[str, object], key: str) -> dict[str, object]:
    return {name: value for name, value in details.items() if name != key}


def _unscored_methods(today: Baseline) -> Iterator[tuple[str, str]]:
    is_scored = has_scores(today)
    for method, fits in today.rows.groupby("method", sort=False):
        counts, errors = fits["status"].value_counts(), fits["error"].dropna()
        cause = f" ({errors.iloc[0]})" if len(errors) else ""
        if NOT_RUN in counts:
            stop = f"after {counts['timeout']:,} time-outs, with {counts[NOT_RUN]:,} fits undone"
            yield method, f"{method} was stopped {stop}. If it is only slow, raise time_limit."
        elif not is_scored[method]:
            is_fitted = "ok" in counts or "metric_error" in counts
            lacking = "no score" if is_fitted else "no successful fit"
            yield method, f"{method} has {lacking}, so nothing guards it{cause}."


def _unscored(spec: Spec, rows: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """The metrics and estimands that give no method a score, although they apply."""
    fitted = rows[rows["status"].isin(["ok", "metric_error"])]
    has_truth = any(spec.sample(*cell, 0)[1] is not None for cell in spec.cells())
    names = [*spec.metrics, *(estimand_columns(e)[0] for e in spec.estimands if e not in LAMBDAS)]
    for name in names if len(fitted) else ():
        score = spec.scores[name]
        if fitted[name].isna().all() and (has_truth or not score.needs_truth):
            errors = fitted["error"].dropna()
            raised = errors[errors.str.contains(f"{name}: ", regex=False)]
            # A built-in score is NaN by its definition where it does not apply.
            if len(raised) or not score.built_in:
                cause = f" ({raised.iloc[0]})" if len(raised) else ""
                yield name, f"{name} gives no score to any method, so it guards nothing{cause}."

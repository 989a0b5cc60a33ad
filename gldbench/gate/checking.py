"""The gate's commands: check a spec against its baseline, renew that, or compare stored runs."""

import shlex
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from gldbench.errors import InputError, suggest
from gldbench.gate import measuring
from gldbench.gate.baseline import FORMAT, Baseline, labels_of
from gldbench.gate.changes import Change
from gldbench.gate.comparison import TOLERANCE, judge_changes
from gldbench.gate.overlap import Overlap
from gldbench.gate.renewal import improved_methods, ratcheted, with_others
from gldbench.gate.report import GateReport, Mode, method_flags
from gldbench.plugins import load_installed_plugins
from gldbench.study.factors import without_point_zero
from gldbench.study.spec.loading import SpecLike, load_spec
from gldbench.study.spec.spec import Spec
from gldbench.wording import listed

File = str | PathLike[str]

_SIDES = "the baseline", "the spec"
_RATCHET = "run the same command with --ratchet, and commit the file"


def check(
    spec: SpecLike,
    baseline: File,
    *,
    tolerance: float = TOLERANCE,
    jobs: int | None = None,
    methods: str | Iterable[str] | None = None,
    rename: Mapping[str, str] | None = None,
    exact: bool = False,
    ratchet: bool = False,
) -> GateReport:
    """Refit a spec and compare it with a baseline, as ``gldbench check`` does.

    The result prints as a table, and is true if it ``passed``. ``methods`` are the only ones to
    check, and ``rename`` maps the baseline's labels to the spec's. With ``exact``, any score that
    moves by more than rounding fails. ``ratchet`` renews the baseline if nothing has regressed.

    It raises ValueError if it could not judge, and without ``ratchet`` if the designs differ. The
    message then has the comparison of the fits that are shared.
    """
    mode: Mode = "ratchet" if ratchet else "check"
    report = run_gate(spec, baseline, mode, tolerance, jobs, methods, rename, exact)
    if report.status == 2 or (report.is_of_another_design and not ratchet):
        raise InputError(report.to_text())
    return report


def diff(
    old: File, new: File, *, tolerance: float = TOLERANCE, rename: Mapping[str, str] | None = None
) -> GateReport:
    """Compare two baselines or study folders as the gate would, and fit nothing.

    The result is true unless ``new`` is worse. It raises ValueError if nothing is shared.
    """
    report = run_diff(old, new, tolerance, rename)
    if report.status == 2:
        raise InputError(report.to_text())
    return report


def run_gate(
    spec: SpecLike,
    file: File,
    mode: Mode,
    tolerance: float,
    jobs: int | None,
    methods: str | Iterable[str] | None = None,
    rename: Mapping[str, str] | None = None,
    exact: bool = False,
) -> GateReport:
    """The outcome of a check, a ratchet or an update. The last two may write the baseline."""
    _check_tolerance(tolerance)
    study, path = load_spec(spec), Path(file).expanduser()
    is_first = mode != "check" and not (path.exists() and path.stat().st_size)
    # Reading raises an error for a file that is no baseline, which is then not overwritten.
    stored = None if is_first else _respelled(Baseline.read(path).renamed(rename or {}), study)
    _check_new_names(rename, study.methods)
    labels = _chosen(methods, [*study.methods, *(stored.methods if stored else ())])
    study = replace(study, methods={k: m for k, m in study.methods.items() if k in labels})
    old = stored and stored.of_methods(labels)
    others = stored and stored.of_methods(set(stored.methods) - set(labels))
    if stored and not study.methods:  # The methods that were named have all left the spec.
        today = stored.of_methods([])
    else:
        today = measuring.measured(study, jobs, None if mode == "update" else old)

    spec_name = str(spec) if isinstance(spec, str | PathLike) else None
    report = GateReport(study.name, today.rows, [], tolerance, spec_name, mode=mode, exact=exact)
    report = replace(report, faults=today.faults)
    if old is None or others is None:
        return report if report.status else _written(report, today, path)
    overlap = Overlap(old, today, _SIDES)
    differences, obstacles = overlap.differences(), list(overlap.obstacles())
    report = replace(report, changes=_changes(overlap, tolerance), overlap=overlap)
    if mode == "update":
        found = "; ".join(differences + obstacles)
        notes = [f"The old baseline is of another design: {found}."] if found else []
        report = replace(report, notes=notes, errors=list(_against_update(overlap, others)))
        return report if report.status else _written(report, with_others(today, others), path)

    errors = list(_uncompared(overlap, obstacles))
    if differences and (mode == "check" or errors):
        advice = "" if errors or today.faults else f" If the spec was meant to change, {_RATCHET}."
        errors.insert(0, f"The baseline does not match the spec: {'; '.join(differences)}.{advice}")
    report = replace(report, errors=errors, is_of_another_design=bool(differences or obstacles))
    if mode == "check" or report.status:
        return report
    taken = [*differences, *(f"{m} has improved" for m in improved_methods(report.changes))]
    taken += [f"{before} is now called {after}" for before, after in (rename or {}).items()]
    renewed = with_others(ratcheted(overlap, report.changes), others)
    if not taken and not _says_more(renewed, stored):
        return replace(report, outcome=f"There is nothing to take in, so {path} is unchanged.")
    notes = [f"Taken in: {'; '.join(taken)}."] if taken else []
    return _written(replace(report, notes=notes), renewed, path)


def run_diff(
    old: File, new: File, tolerance: float, rename: Mapping[str, str] | None
) -> GateReport:
    _check_tolerance(tolerance)
    paths = [Path(side).expanduser() for side in (old, new)]
    if absent := [path for path in paths if not path.exists()]:
        raise InputError(f"There is no baseline and no study at {absent[0]}.")
    files = {path: Baseline.read(path) for path in paths if not path.is_dir()}
    # Two folders are compared by their seeds. A baseline knows only the samples themselves.
    drawn = max((int(file.rows["replication"].max()) + 1 for file in files.values()), default=0)
    before, after = (files.get(path) or measuring.of_folder(path, drawn) for path in paths)
    _check_new_names(rename, after.methods)
    unknown = [name for name, details in after.scoring.metric_details.items() if not details]
    details = {name: before.scoring.metric_details.get(name, {}) for name in unknown}
    update = {"metric_details": after.scoring.metric_details | details}
    after = replace(after, scoring=after.scoring.model_copy(update=update))

    overlap = Overlap(before.renamed(rename or {}), after, (str(old), str(new)))
    notes = [f"Not compared: {text}." for text in [*overlap.differences(), *overlap.obstacles()]]
    if undirected := [name for name in unknown if not details[name]]:
        notes.append(f"Lower is taken as better for {listed(undirected)}, which neither describes.")
    notes += [*overlap.doubts(), *_rename_offer(overlap)]
    errors = ["The two have no scored fit in common."] if overlap.is_empty else []
    changes, name = _changes(overlap, tolerance), f"{old} and {new}"
    folder = str(new) if paths[1].is_dir() else None
    report = GateReport(name, overlap.after, changes, tolerance, folder, "diff")
    return replace(report, overlap=overlap, notes=notes, errors=errors)


def _changes(overlap: Overlap, tolerance: float) -> list[Change]:
    before, after = overlap.before, overlap.after
    if not overlap.has_all_scores:
        # A shared score that a metric's error has cost then counts as one that is not finite.
        before, after = (
            rows.replace({"status": {"metric_error": "ok"}}) for rows in (before, after)
        )
    changes = judge_changes(before, after, overlap.contents, tolerance)
    # A method that was stopped has too few fits for a test, and needs none.
    rows = overlap.new.rows
    stopped = set(rows.loc[rows["status"] == measuring.NOT_RUN, "method"])
    return [
        replace(c, verdict="regression")
        if c.method in stopped and c.kind == "failed" and c.pooled and c.loss > 0
        else c
        for c in changes
    ]


def _uncompared(overlap: Overlap, obstacles: list[str]) -> Iterator[str]:
    """Why the baseline's rows may not be replaced in the everyday way, and what to do."""
    if not obstacles and (methods := overlap.unjudged_methods()):
        obstacles = [f"{listed(methods)} has no cell and no metric left of those in the baseline"]
    if obstacles:
        advice = (
            "Install your package. If the built-in one is meant, accept it with --update --method."
            if overlap.stand_ins
            else "If that is meant, accept it with --update in a commit that changes no estimator."
        )
        failures = [f"Note that {text}." for text in load_installed_plugins().values()]
        yield " ".join([f"Not compared: {'; '.join(obstacles)}.", *failures, advice])
    yield from _rename_offer(overlap, " If none was, drop the old first, with --ratchet {}.")


def _rename_offer(overlap: Overlap, otherwise: str = "") -> Iterator[str]:
    old, new = overlap.old.methods, overlap.new.methods
    gone, come = [m for m in old if m not in new], [m for m in new if m not in old]
    if gone and come:
        yield (
            f"Gone: {listed(gone)}. New: {listed(come)}. To compare a method that was renamed, add"
            f" --rename {shlex.quote(f'{gone[0]}={come[0]}')}."
            + otherwise.format(method_flags(gone))
        )


def _against_update(overlap: Overlap, others: Baseline) -> Iterator[str]:
    """Why even an update must not write the baseline."""
    if overlap.stand_ins and (failures := load_installed_plugins()):
        causes = "; ".join(failures.values())
        yield f"gldbench's own {overlap.stand_ins[0]} has run, since {causes}."
    old, new = overlap.old.scoring, overlap.new.scoring
    has_other_scores = (
        overlap.edited or old.confidence != new.confidence or not {*old.metrics} & {*new.metrics}
    )
    if len(others.rows) and has_other_scores:
        yield "The scores have changed for every method, so --update cannot take --method."


def _says_more(renewed: Baseline, stored: Baseline | None) -> bool:
    """Whether only a description has changed: whose a method is, or a metric's direction."""
    if stored is None or stored.format < FORMAT:  # An old file is not rewritten only to be new.
        return False
    old, new = stored.scoring, renewed.scoring
    return (
        old.users_methods != new.users_methods
        or old.metric_details != new.metric_details
        or set(old.metrics) != set(new.metrics)
    )


def _written(report: GateReport, baseline: Baseline, path: Path) -> GateReport:
    if baseline.rows.empty:
        raise InputError("That would leave the baseline without any method.")
    baseline.write(path)
    fits, failed = len(baseline.rows), (baseline.rows["status"] != "ok").sum()
    return replace(report, outcome=f"Wrote {path}: {fits:,} fits, of which {failed:,} failed.")


def _chosen(names: str | Iterable[str] | None, labels: list[str]) -> list[str]:
    chosen = []
    for name in [names] if isinstance(names, str) else names or ():
        if not (own := labels_of(name, labels)):
            raise InputError(f"there is no method {name!r}. {suggest(name, set(labels))}")
        chosen += own
    return chosen or labels


def _respelled(stored: Baseline, spec: Spec) -> Baseline:
    """With the spec's spelling of each grid point, which may have 0.0 for 0."""
    rows = stored.rows
    for key, points in (("distribution", spec.distribution_points), ("method", spec.method_points)):
        typed = {without_point_zero(label): label for label in points}
        labels = {
            label: typed.get(without_point_zero(label), label) for label in rows[key].unique()
        }
        rows = rows.assign(**{key: rows[key].map(labels)})
    return replace(stored, rows=rows)


def _check_new_names(rename: Mapping[str, str] | None, labels: Iterable[str]) -> None:
    """A slip in the new name would leave the method compared with nothing."""
    known = list(labels)
    for name in (rename or {}).values():
        if not labels_of(name, known):
            raise InputError(f"there is no method {name!r} to rename to. {suggest(name, known)}")


def _check_tolerance(tolerance: float) -> None:
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance is a fraction, such as 0.02 for 2%, not {tolerance:g}.")

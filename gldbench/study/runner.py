"""Runs a study: finds what is missing, computes it, and stores it as it arrives."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from gldbench.estimators.registry import BUILT_IN
from gldbench.study import plugins, replaying
from gldbench.study.code.snapshot import Snapshot
from gldbench.study.plan import Plan
from gldbench.study.progress import State, log, progress_display
from gldbench.study.rows import RowMaker
from gldbench.study.spec.loading import SpecLike, load_spec
from gldbench.study.spec.spec import Spec
from gldbench.study.staleness.changes import describe_code
from gldbench.study.staleness.rules import take_inventory
from gldbench.study.store.folder import folder_name
from gldbench.study.store.lock import locked
from gldbench.study.store.reading import load
from gldbench.study.store.record import write_record
from gldbench.study.store.shards import to_table
from gldbench.study.store.writing import Store
from gldbench.study.workers.cluster import ClusterExecutor
from gldbench.study.workers.executors import Executor
from gldbench.study.workers.interrupts import remembered_interrupt

# Tasks are planned to take this long, which is the most work that a killed run loses per worker.
_TASK_SECONDS = 0.5
# On a large cluster tasks grow longer, so that no more than this many finish in a second. One
# process stores them all, and each takes it a few milliseconds.
_TASKS_PER_SECOND = 25


@dataclass(frozen=True)
class Outcome:
    """A finished run: how many ``rows`` are in ``out``, were ``computed`` now, and ``failed``."""

    out: Path
    rows: int
    computed: int
    failed: int

    def __fspath__(self) -> str:
        return str(self.out)


def results_folder(spec: Spec, out: str | PathLike[str] | None) -> Path:
    return Path("results", folder_name(spec.name)) if out is None else Path(out).expanduser()


def run(
    spec: SpecLike,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    replications: int | None = None,
    *,
    scheduler: str | None = None,
    retry_failed: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Outcome:
    """Run or resume a study, computing only the rows that ``out`` lacks.

    ``spec`` is a file, the name of a shipped spec, or a dict, whose methods may be functions.
    ``out`` is ``results/NAME`` by default; read it with `load`. The fits run in ``jobs``
    processes (one for each core by default), or on the Dask cluster at ``scheduler``.
    ``replications`` replaces the spec's. ``retry_failed`` fits the failed rows again, and
    ``overwrite`` lets the study displace rows of another design.
    """
    study = load_spec(spec).with_replications(replications)
    log_notes(study)
    snapshot, folder = Snapshot(study), results_folder(study, out)
    executor = ClusterExecutor(snapshot, jobs, scheduler) if scheduler else Executor(snapshot, jobs)
    work = _Run(snapshot, folder, executor)
    with locked(folder), closing(executor), ExitStack() as stack:
        if progress:
            stack.enter_context(progress_display(study.name, work.state))
        outcome = work.complete(retry_failed=retry_failed, overwrite=overwrite)
    replaying.remember(folder, study)
    return outcome


def compute_rows(
    spec: SpecLike,
    jobs: int | None = None,
    replications: int | None = None,
    *,
    stream: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit everything afresh and keep nothing.

    Another ``stream`` gives the estimators other random numbers, on the same samples.
    """
    with TemporaryDirectory(prefix="gldbench-") as folder:
        study = replace(load_spec(spec), stream=stream)
        return load(run(study, Path(folder, "out"), jobs, replications, progress=progress))


def log_notes(spec: Spec) -> None:
    for note in spec.notes():
        log.warning("%s", note)
    # In a notebook, a plug-in of an earlier study stays registered, and may hide a built-in method.
    for estimator in {m.estimator.name: m.estimator for m in spec.methods.values()}.values():
        home = str(getattr(estimator.decorated, "__module__", ""))
        is_left_over = home.startswith(plugins.PREFIX) and home not in spec.plugins.names
        if is_left_over and estimator.name.lower() in BUILT_IN:
            log.warning(
                "%s is the method of an earlier spec's plug-in, not gldbench's.", estimator.name
            )


class _Run:
    """One run in a locked folder."""

    def __init__(self, snapshot: Snapshot, out: Path, executor: Executor) -> None:
        self._snapshot, self._spec, self._out = snapshot, snapshot.spec, out
        self._executor = executor
        self._plan: Plan | None = None
        self._done = self._unforeseen = 0
        self._reported: set[str] = set()

    def state(self) -> State:
        plan, executor = self._plan, self._executor
        work = plan.seconds_left() if plan else None
        left = plan.missing if plan else 0
        return State(self._done, left, work and work / executor.workers, executor.is_compiling)

    def complete(self, *, retry_failed: bool, overwrite: bool) -> Outcome:
        inventory = take_inventory(self._snapshot, self._out, self._executor, overwrite=overwrite)
        store = Store(self._out, inventory)
        store.clear_out()
        # From here on the rows are this spec's, and a reader must be told so first.
        plan, held = self._replan(store), store.rows
        store.adopt_spare_rows()
        if retry_failed:
            store.forget_failures()
        if retry_failed or store.rows != held:
            plan = self._replan(store)
        if plan.missing:
            self._compute(store, plan)
            self._write_record(store, plan)
        for distribution, n, method in plan.imprecise:
            log.warning(
                "%s on %s at n = %d reached the maximum of replications, not the target precision.",
                *(method, distribution, n),
            )
        return Outcome(self._out, store.rows, self._done, store.failed)

    def _report(self, notes: Iterable[str]) -> None:
        """Give each of the workers' notes once."""
        for note in notes:
            if note not in self._reported:
                self._reported.add(note)
                log.warning("%s", note)

    def _replan(self, store: Store) -> Plan:
        self._plan = plan = Plan(self._spec, store)
        self._write_record(store, plan)
        return plan

    def _write_record(self, store: Store, plan: Plan) -> None:
        code = describe_code(self._snapshot, self._out)
        write_record(self._out, self._spec, rows=store.rows, missing=plan.missing, code=code)
        self._unforeseen = len(self._snapshot.unforeseen)

    def _compute(self, store: Store, plan: Plan) -> None:
        self._executor.prepare(plan.missing)
        seconds = max(_TASK_SECONDS, self._executor.workers / _TASKS_PER_SECOND)
        scores = list(self._spec.scores)
        while plan.missing:
            with (
                self._executor.run(*plan.next_round(seconds)) as results,
                remembered_interrupt() as check_interrupt,
            ):
                for task, batch in results:
                    group, rows = task.group, batch.rows
                    if batch.loss:
                        lost = task.replications[len(rows)]
                        rows.append(RowMaker(self._spec, group).lost_row(lost, batch.loss))
                    if len(self._snapshot.unforeseen) > self._unforeseen:
                        self._write_record(store, plan)
                    table = to_table(group, task.replications[: len(rows)], rows, scores)
                    store.append(group, table, batch.arithmetic)
                    self._report(batch.notes)
                    plan.count(group, len(rows), batch.seconds)
                    self._done += len(rows)
                    check_interrupt()
            plan.update()

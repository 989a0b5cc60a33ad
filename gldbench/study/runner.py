"""Runs a study: finds what is missing, computes it, and stores it as it arrives."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import chain, takewhile
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import pyarrow as pa

from gldbench.study import audit, replaying
from gldbench.study.design import Group
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.names import doubtful_names
from gldbench.study.plan import Plan
from gldbench.study.progress import State, log, progress_display
from gldbench.study.rows import RowMaker
from gldbench.study.spec.loading import SpecLike, load_spec
from gldbench.study.spec.spec import Spec
from gldbench.study.staleness.causes import describe_code
from gldbench.study.staleness.rules import take_inventory
from gldbench.study.store.folder import folder_name
from gldbench.study.store.lock import locked
from gldbench.study.store.reading import load
from gldbench.study.store.record import record_of, write_record
from gldbench.study.store.shards import schema, to_table
from gldbench.study.store.writing import Store
from gldbench.study.tasks import Task
from gldbench.study.workers.cluster import ClusterExecutor
from gldbench.study.workers.executors import Executor
from gldbench.study.workers.interrupts import remembered_interrupt

# Tasks are planned to take this long, which is the most work that a killed run loses per worker.
_TASK_SECONDS = 0.5
# On a large cluster tasks grow longer, so that no more than this many finish in a second. One
# process stores them all, and each takes it a few milliseconds.
_TASKS_PER_SECOND = 25

#: Whether to stop fitting a method, given its label, its time-outs and its fits so far.
GiveUp = Callable[[str, int, int], bool]


@dataclass(frozen=True)
class Outcome:
    """A finished run: how many ``rows`` are in ``out``, were ``computed`` now, and ``failed``."""

    out: Path
    rows: int
    computed: int
    failed: int
    #: Of the rows that were computed, those that only needed a stored fit scored again.
    rescored: int = 0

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
    folder = results_folder(study, out)
    work = _Run(study, folder, jobs, scheduler)
    outcome = work.complete(progress, retry_failed=retry_failed, overwrite=overwrite)
    replaying.remember(folder, study)
    return outcome


def compute_rows(
    spec: SpecLike,
    jobs: int | None = None,
    replications: int | None = None,
    *,
    stream: int = 0,
    progress: bool = False,
    give_up: GiveUp | None = None,
) -> pd.DataFrame:
    """Fit everything afresh and keep nothing.

    Another ``stream`` gives the estimators other random numbers, on the same samples.
    """
    with TemporaryDirectory(prefix="gldbench-") as folder:
        study = replace(load_spec(spec).with_replications(replications), stream=stream)
        work = _Run(study, Path(folder, "out"), jobs, give_up=give_up, is_audited=False)
        return load(work.complete(progress))


def log_notes(spec: Spec) -> None:
    for note in (*spec.notes(), *doubtful_names(spec)):
        log.warning("%s", note)


class _Run:
    """One run of a spec in a folder."""

    def __init__(
        self,
        spec: Spec,
        out: Path,
        jobs: int | None,
        scheduler: str | None = None,
        give_up: GiveUp | None = None,
        is_audited: bool = True,
    ) -> None:
        log_notes(spec)
        self._snapshot = snapshot = Snapshot(spec)
        self._executor = (
            ClusterExecutor(snapshot, jobs, scheduler) if scheduler else Executor(snapshot, jobs)
        )
        self._spec, self._out, self._give_up = spec, out, give_up
        self._is_audited = is_audited
        #: The groups to which this run has added rows.
        self._extended: set[Group] = set()
        #: By method, the rows that this run has made, and the time-outs among them.
        self._made: Counter[str] = Counter()
        self._time_outs: Counter[str] = Counter()
        self._record = record_of(self._spec, out)
        self._plan: Plan | None = None
        self._rescored = self._unforeseen = 0
        self._reported: set[str] = set()

    def state(self) -> State:
        plan, executor = self._plan, self._executor
        work = plan.seconds_left() if plan else None
        left = plan.missing if plan else 0
        seconds = work and work / executor.workers
        return State(self._made.total(), left, seconds, executor.is_compiling, executor.is_waiting)

    def complete(
        self, progress: bool, *, retry_failed: bool = False, overwrite: bool = False
    ) -> Outcome:
        with locked(self._out), closing(self._executor), ExitStack() as stack:
            if progress:
                stack.enter_context(progress_display(self._spec.name, self.state))
            return self._complete(retry_failed, overwrite)

    def _complete(self, retry_failed: bool, overwrite: bool) -> Outcome:
        inventory = take_inventory(self._snapshot, self._out, self._executor, overwrite=overwrite)
        definitions = (origin.definitions().items() for origin in inventory.origins.values())
        self._record = replace(self._record, definitions=dict(chain(*definitions)))
        store = Store(self._out, inventory, schema(self._spec.scores, self._spec.estimands))
        store.clear_out()
        # From here on the rows are this spec's, and a reader must be told so first.
        plan, held = self._replan(store), store.rows
        store.adopt_spare_rows({d: self._spec.bounds(d)[0] for d in self._spec.distributions})
        if retry_failed:
            store.forget_failures()
        if retry_failed or store.rows != held:
            plan = self._replan(store)
        if plan.missing:
            self._compute(store, plan)
            self._write_record(store, plan)
            if self._is_audited and self._snapshot.has_users_code:
                shards = store.shards(self._extended)
                self._report(audit.warnings(self._snapshot, shards, self._executor))
        for distribution, n, method in plan.imprecise:
            log.warning(
                "%s on %s at n = %d reached the maximum of replications, not the target precision.",
                *(method, distribution, n),
            )
        return Outcome(self._out, store.rows, self._made.total(), store.failed, self._rescored)

    def _report(self, notes: Iterable[str]) -> None:
        """Give each of the workers' notes once."""
        for note in notes:
            if note not in self._reported:
                self._reported.add(note)
                log.warning("%s", note)

    def _replan(self, store: Store) -> Plan:
        self._plan = plan = Plan(self._spec, store, self._record.setting)
        self._write_record(store, plan)
        return plan

    def _write_record(self, store: Store, plan: Plan) -> None:
        code = describe_code(self._snapshot, self._out)
        rows, missing = store.rows, plan.missing
        record = replace(
            self._record, complete=not missing, rows=rows, planned=rows + missing, code=code
        )
        write_record(self._out, record)
        self._unforeseen = len(self._snapshot.unforeseen)

    def _compute(self, store: Store, plan: Plan) -> None:
        self._executor.prepare(plan.missing)
        while plan.missing:
            with (
                self._executor.run(*self._next_round(plan)) as results,
                remembered_interrupt() as check_interrupt,
            ):
                for task, batch in results:
                    group, rows = task.group, batch.rows
                    if batch.loss:
                        lost = task.replications[len(rows)]
                        rows.append(RowMaker(self._spec, group).lost_row(lost, batch.loss))
                    if len(self._snapshot.unforeseen) > self._unforeseen:
                        self._write_record(store, plan)
                    table = to_table(group, task.replications[: len(rows)], rows, store.columns)
                    store.append(group, table, batch.arithmetic)
                    self._report(batch.notes)
                    plan.count(group, len(rows), batch.seconds)
                    self._count(task, table, plan)
                    check_interrupt()
            plan.update()

    def _next_round(self, plan: Plan) -> tuple[Iterator[Task], float]:
        """It ends early if a cluster doubles in size, which needs more tasks and longer ones."""
        executor, workers = self._executor, self._executor.workers
        tasks, seconds = plan.next_round(max(_TASK_SECONDS, workers / _TASKS_PER_SECOND))
        return takewhile(lambda _: executor.workers < 2 * workers, tasks), seconds

    def _count(self, task: Task, table: pa.Table, plan: Plan) -> None:
        method = task.group.method
        self._made[method] += len(table)
        self._extended.add(task.group)
        if task.fitted:  # A fit that is used again keeps its time.
            times = zip(task.replications, table["seconds"].to_pylist(), strict=False)
            self._rescored += sum(
                r in task.fitted and task.fitted[r].seconds == s for r, s in times
            )
        # A time-out ends its task, so it can only be the last row.
        if self._give_up and table["status"][-1].as_py() == "timeout":
            self._time_outs[method] += 1
            if self._give_up(method, self._time_outs[method], self._made[method]):
                plan.give_up(method)

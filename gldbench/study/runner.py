"""Runs a study: finds what is missing, computes it, and stores it as it arrives."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from gldbench.study.plan import Plan
from gldbench.study.progress import progress_display
from gldbench.study.rows import RowMaker
from gldbench.study.spec.design import Spec
from gldbench.study.spec.loading import SpecLike, load_spec
from gldbench.study.store.inventory import folder_name, take_inventory
from gldbench.study.store.reading import load
from gldbench.study.store.record import write_record
from gldbench.study.store.shards import to_table
from gldbench.study.store.writing import Store, locked, log
from gldbench.study.workers import executors
from gldbench.study.workers.cluster import on_cluster

# A task is the most that a worker loses when a run is killed.
_TASK_SECONDS = 0.5
# On a large cluster tasks grow longer, so that one process can store them all.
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
    workers = executors.worker_count(jobs)
    folder = results_folder(study, out)
    with locked(folder):
        store = Store(folder, take_inventory(study, folder, overwrite=overwrite))
        store.clear_out()
        # From here on the rows are this spec's, and a reader must be told so first.
        write_record(folder, study, rows=store.rows, missing=Plan(study, store).missing)
        store.adopt_spare_rows()
        if retry_failed:
            store.forget_failures()
        plan, reused = Plan(study, store), store.rows
        if plan.missing:
            write_record(folder, study, rows=store.rows, missing=plan.missing)
            pool = (
                on_cluster(study, scheduler)
                if scheduler
                else executors.on_this_machine(study, min(workers, plan.missing))
            )
            with pool as executor:
                _compute(study, store, plan, executor, progress)
        write_record(folder, study, rows=store.rows, missing=0)
    for distribution, n, method in plan.imprecise:
        log.warning(
            "%s on %s at n = %d reached the maximum of replications, not the target precision.",
            *(method, distribution, n),
        )
    return Outcome(folder, store.rows, store.rows - reused, store.failed)


def compute_rows(
    spec: SpecLike, jobs: int | None = None, replications: int | None = None, *, stream: int = 0
) -> pd.DataFrame:
    """Fit everything afresh and keep nothing.

    Another ``stream`` gives the estimators other random numbers, on the same samples.
    """
    with TemporaryDirectory(prefix="gldbench-") as folder:
        study = replace(load_spec(spec), stream=stream)
        return load(run(study, Path(folder, "out"), jobs, replications, progress=False))


def _compute(
    spec: Spec, store: Store, plan: Plan, executor: executors.Executor, progress: bool
) -> None:
    task_seconds = max(_TASK_SECONDS, executor.workers / _TASKS_PER_SECOND)
    done = 0
    with progress_display(spec.name, progress) as show:
        while plan.missing:
            with executor.run(*plan.next_round(task_seconds)) as results:
                for task, (rows, seconds, loss) in results:
                    if loss:
                        replication = task.replications[len(rows)]
                        rows.append(RowMaker(spec, task.group).lost_row(replication, loss))
                    replications = task.replications[: len(rows)]
                    store.append(task.group, to_table(task.group, replications, rows, spec.metrics))
                    plan.note(task.group, len(rows), seconds)
                    done += len(rows)
                    work = plan.seconds_left()
                    show(done, plan.missing, work and work / executor.workers)
            plan.update()

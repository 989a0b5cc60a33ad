"""A dry run: what a study would compute, and about how much time and disk that takes."""

import math
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gldbench.distributions.estimands import LAMBDAS
from gldbench.study.design import Group
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.runner import log_notes, results_folder
from gldbench.study.spec.spec import Spec
from gldbench.study.staleness.rules import take_inventory
from gldbench.study.store.folder import replications_in
from gldbench.study.tasks import Task
from gldbench.study.workers.executors import Executor

# The limits on timing are round numbers that keep a dry run to a few seconds: for one method at
# one size, for all together, and in rows.
_SECONDS_EACH, _SECONDS_IN_ALL, _MOST_ROWS = 0.05, 3.0, 200
# A fit that takes longer than this is not timed a second time.
_SLOW_SECONDS = 2.0
# One block of a usual disk, which even the smallest file takes.
_BYTES_PER_SHARD = 4096

# By method and sample size.
_Seconds = dict[tuple[str, int], float]


class MethodPlan(NamedTuple):
    """A method's fits, how many of them are still to do, and the seconds of work in those."""

    fits: int
    missing: int
    seconds: float


class Preview(NamedTuple):
    """The plan of a run. Under a target precision, it assumes the most replications allowed."""

    out: Path
    workers: int
    methods: dict[str, MethodPlan]
    new_bytes: int


def preview(
    spec: Spec, out: str | PathLike[str] | None, jobs: int | None, *, overwrite: bool = False
) -> Preview:
    """Time a few fits of each method at each size. Nothing is written."""
    log_notes(spec)
    snapshot, folder = Snapshot(spec), results_folder(spec, out)
    wanted = {group: spec.bounds(group.distribution)[1] for group in spec.groups()}
    with closing(Executor(snapshot, jobs)) as executor:
        inventory = take_inventory(snapshot, folder, executor, overwrite=overwrite)
        missing = {}
        for group, count in wanted.items():
            stored = np.unique(replications_in(inventory.current[group] + inventory.spare[group]))
            missing[group] = count - int(np.sum(stored < count))
        to_do = [group for group, count in missing.items() if count]
        cost, setups = _time_fits(to_do, executor)
    methods = dict.fromkeys(spec.methods, MethodPlan(0, 0, 0.0))
    for group, count in wanted.items():
        fits, left, seconds = methods[group.method]
        work = missing[group] * cost.get((group.method, group.n), 0.0)
        methods[group.method] = MethodPlan(fits + count, left + missing[group], seconds + work)
    for (method, _), seconds in setups.items():  # Every worker runs every set-up.
        in_all = methods[method].seconds + executor.workers * seconds
        methods[method] = methods[method]._replace(seconds=in_all)
    # The replication, lambdas, metrics and seconds do not compress. The rest all but vanishes.
    row_bytes = np.dtype(float).itemsize * (len(LAMBDAS) + len(spec.scores) + 1)
    new_bytes = row_bytes * sum(missing.values()) + _BYTES_PER_SHARD * len(to_do)
    return Preview(folder, executor.workers, methods, new_bytes)


def _time_fits(groups: list[Group], executor: Executor) -> tuple[_Seconds, _Seconds]:
    """The time of one row, and that of the set-up."""
    examples = {(group.method, group.n): group for group in reversed(groups)}
    seconds = min(_SECONDS_EACH, _SECONDS_IN_ALL / max(len(examples), 1))
    cost, setups = dict.fromkeys(examples, math.inf), dict.fromkeys(examples, 0.0)

    def time(keys: list[tuple[str, int]], workers: int | None) -> None:
        tasks = [Task(examples[key], range(_MOST_ROWS)) for key in keys]
        with executor.run(tasks, seconds, workers) as results:
            for task, batch in results:
                key, fits = (task.group.method, task.group.n), len(batch.rows) + bool(batch.loss)
                cost[key] = min(cost[key], batch.seconds / fits)
                setups[key] = max(setups[key], batch.setup_seconds)

    time(list(examples), None)
    # A process's first fit of a method also fills its tables, which can dwarf a quick fit.
    time(2 * [key for key in examples if seconds / 10 < cost[key] < _SLOW_SECONDS], workers=1)
    return cost, setups

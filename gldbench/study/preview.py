"""A dry run: what a study would compute, and about how much time and disk that takes."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gldbench.study.rows import LAMBDAS, Group, Task
from gldbench.study.runner import results_folder
from gldbench.study.spec.design import Spec
from gldbench.study.store.inventory import replications_in, take_inventory
from gldbench.study.workers import executors

_TRIAL_SECONDS = 0.05
_TRIAL_ROWS = 200
_BYTES_PER_SHARD = 4096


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
    folder, workers = results_folder(spec, out), executors.worker_count(jobs)
    inventory = take_inventory(spec, folder, overwrite=overwrite)
    wanted = {group: spec.bounds(group.distribution)[1] for group in spec.groups()}
    missing = {}
    for group, count in wanted.items():
        stored = np.unique(replications_in(inventory.current[group] + inventory.spare[group]))
        missing[group] = count - int(np.sum(stored < count))
    to_do = [group for group, count in missing.items() if count]
    cost = _time_fits(spec, to_do, workers) if to_do else {}
    methods = {
        label: MethodPlan(
            sum(count for group, count in wanted.items() if group.method == label),
            sum(missing[group] for group in to_do if group.method == label),
            sum(missing[group] * cost[label, group.n] for group in to_do if group.method == label),
        )
        for label in spec.methods
    }
    # The replication, lambdas, metrics and seconds do not compress. The rest all but vanishes.
    row_bytes = np.dtype(float).itemsize * (len(LAMBDAS) + len(spec.metrics) + 1)
    new_bytes = row_bytes * sum(missing.values()) + _BYTES_PER_SHARD * len(to_do)
    return Preview(folder, workers, methods, new_bytes)


def _time_fits(spec: Spec, groups: list[Group], workers: int) -> dict[tuple[str, int], float]:
    trials = {(group.method, group.n): group for group in reversed(groups)}
    tasks = [Task(group, range(_TRIAL_ROWS)) for group in trials.values()]
    with (
        executors.on_this_machine(spec, min(workers, len(tasks))) as executor,
        executor.run(tasks, _TRIAL_SECONDS) as results,
    ):
        return {
            (task.group.method, task.group.n): seconds / (len(rows) + bool(loss))
            for task, (rows, seconds, loss) in results
        }

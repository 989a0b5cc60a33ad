"""Hands tasks to workers through joblib."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from uuid import uuid4

import joblib
from joblib.parallel import ParallelBackendBase

from gldbench.errors import InputError
from gldbench.study.rows import Task
from gldbench.study.spec.design import Spec
from gldbench.study.workers import isolation
from gldbench.study.workers.supervisor import Batch, Job
from gldbench.study.workers.transport import pack


@dataclass(frozen=True)
class Executor:
    """Runs tasks on ``workers`` processes, and keeps ``queue`` tasks handed out."""

    job: Job
    workers: int
    backend: str | ParallelBackendBase
    queue: int

    @contextmanager
    def run(self, tasks: Iterable[Task], seconds: float) -> Iterator[Iterator[tuple[Task, Batch]]]:
        """Each task with its rows, in the order in which they finish."""
        parallel = joblib.Parallel(
            self.workers,
            self.backend,
            return_as="generator_unordered",
            batch_size=1,
            pre_dispatch=self.queue,
        )
        calls = (joblib.delayed(isolation.perform)(self.job, task, seconds) for task in tasks)
        with warnings.catch_warnings():
            # After Ctrl-C, joblib would scold the user for the tasks that are left.
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator", UserWarning)
            with closing(parallel(calls)) as results:
                yield results


def worker_count(jobs: int | None) -> int:
    """``jobs``, or every core for None and -1."""
    if jobs is None or jobs == -1:
        return int(joblib.cpu_count())
    if jobs < 1:
        raise InputError(f"jobs must be at least 1, or -1 for every core, not {jobs}")
    return jobs


def new_job(spec: Spec) -> Job:
    return Job(uuid4().hex, pack(spec, spec.plugins), spec.time_limit)


@contextmanager
def on_this_machine(spec: Spec, workers: int) -> Iterator[Executor]:
    """An executor whose threads each drive one worker process."""
    job = new_job(spec)
    try:
        isolation.prepare(job, workers)
        yield Executor(job, workers, "threading", 2 * workers)
    finally:
        isolation.finish(job.token)

"""Hands tasks to workers through joblib."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar
from uuid import uuid4

import joblib

from gldbench.errors import InputError
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.tasks import Task
from gldbench.study.workers import isolation
from gldbench.study.workers.supervisor import Batch, Job

Kind = TypeVar("Kind", bound=Task)


class Executor:
    """Runs a snapshot's code in processes on this machine, each driven by one of joblib's threads.

    A process starts when there is a task for it.
    """

    def __init__(self, snapshot: Snapshot, jobs: int | None) -> None:
        if jobs is not None and jobs < 1 and jobs != -1:
            raise InputError(f"jobs must be at least 1, or -1 for every core, not {jobs}")
        self.workers = int(joblib.cpu_count()) if jobs is None or jobs == -1 else jobs
        self._snapshot = snapshot
        limit, has_users_code = snapshot.spec.time_limit, snapshot.has_users_code
        self._job = Job(uuid4().hex, snapshot.packed, limit, has_users_code, self.workers)
        #: Whether there is no worker at all, as can happen on a cluster.
        self.is_waiting = False

    @property
    def is_compiling(self) -> bool:
        return isolation.is_compiling(self._job.token)

    def prepare(self, fits: int) -> None:
        """Start the workers for this many fits."""
        isolation.prepare(self._job, min(self.workers, fits))

    @contextmanager
    def run(
        self, tasks: Iterable[Kind], seconds: float, workers: int | None = None
    ) -> Iterator[Iterator[tuple[Kind, Batch]]]:
        """Gives each task with its rows, in the order in which they finish.

        A task returns what it has done after about ``seconds``. At most ``workers`` run at once.
        """
        backend, queue = self._backend()
        threads = min(self.workers, workers or self.workers)
        ahead = max(queue, 2 * threads)  # The tasks handed out before any has finished.
        if threads == 1 and not queue and sys.platform == "win32":
            # joblib would use this thread, where Ctrl-C cannot interrupt a read from a pipe.
            threads, ahead = 2, 1
        parallel = joblib.Parallel(
            threads, backend, return_as="generator_unordered", batch_size=1, pre_dispatch=ahead
        )
        calls = (joblib.delayed(isolation.perform)(self._job, task, seconds) for task in tasks)
        with warnings.catch_warnings():
            # After Ctrl-C, joblib would warn of the tasks that are left.
            warnings.filterwarnings("ignore", category=UserWarning, module=r"joblib\.parallel")
            with closing(parallel(calls)) as results:
                yield map(self._checked, results)

    def restart(self) -> None:
        """End the processes, so that later tasks get new ones."""
        self._finish(self._job.token)
        self._job = self._job._replace(token=uuid4().hex)

    def close(self) -> None:
        self._finish(self._job.token)

    def _checked(self, result: tuple[Kind, Batch]) -> tuple[Kind, Batch]:
        self._snapshot.check(dict(result[1].loaded))
        return result

    def _backend(self) -> tuple[object, int]:
        """joblib's backend, and the fewest tasks to keep handed out."""
        return "threading", 0

    def _finish(self, token: str) -> None:
        isolation.finish(token)

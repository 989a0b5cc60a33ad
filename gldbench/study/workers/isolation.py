"""Runs tasks in worker processes, so that a fit that hangs or crashes costs only itself.

``perform`` is called from joblib's threads, or on Dask's workers. Each call borrows an idle
worker process or starts one, and gives it back for the next task.
"""

import threading
import time
from collections import defaultdict
from contextlib import ExitStack

from gldbench.errors import InputError
from gldbench.study.tasks import LostFit, Task
from gldbench.study.workers.supervisor import Batch, Job, Supervisor
from gldbench.study.workers.systems import ending_of

# How many processes in a row may end without a row before the run gives up. Chosen by convention.
_ATTEMPTS = 5
# Signals that usually come from a person or the system, and so say nothing about the fit.
_OUTSIDE_SIGNALS = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT")

# The workers of this process, and the runs that have ended. A run is known by its job's token.
_lock = threading.Lock()
_idle: dict[str, list[Supervisor]] = defaultdict(list)
_busy: set[Supervisor] = set()
_finished: set[str] = set()


def perform(job: Job, task: Task, seconds: float) -> tuple[Task, Batch]:
    """Do as many of the task's replications as fit in ``seconds``, and at least one."""
    start, was_killed = time.perf_counter(), False
    for _ in range(_ATTEMPTS):
        supervisor = _borrow(job, is_new=was_killed)
        try:
            batch = supervisor.run(task, seconds)
        finally:
            _give_back(supervisor)
        ending = _ending(supervisor)
        if ending and supervisor.ready and len(batch.rows) < len(task.replications):
            # The cause may lie outside, or with another method that has used up the process's
            # memory. Then the fit is blamed only if it also ends a new process.
            is_unclear = ending in _OUTSIDE_SIGNALS or len(supervisor.methods) > 1
            repeated = was_killed and not batch.rows
            if supervisor.timed_out or not is_unclear or repeated:
                if supervisor.in_setup:  # Every other fit would be lost in the same way.
                    raise InputError(
                        f"at n = {task.group.n}, the setup of {task.group.method} ended its "
                        f"worker process with {ending}"
                    )
                return task, batch._replace(
                    seconds=time.perf_counter() - start, loss=_loss(supervisor)
                )
            was_killed = True
        if batch.rows:
            return task, batch
    raise OSError(f"worker processes keep ending before they start work ({ending})")


def prepare(job: Job, count: int) -> None:
    """Have this many workers now, so that they import their libraries side by side."""
    with _lock:
        idle = _idle[job.token]
        idle[:0] = [Supervisor(job) for _ in range(count - len(idle))]


def is_compiling(token: str) -> bool:
    with _lock:
        return any(busy.compiling for busy in _busy if busy.job.token == token)


def finish(token: str) -> None:
    """End the workers of a run, busy or not, and start no more."""
    with _lock:
        _finished.add(token)
        idle = _idle.pop(token, [])
        busy = [supervisor for supervisor in _busy if supervisor.job.token == token]
    # All are told before any is waited for, so that they tidy up at the same time.
    for supervisor in idle:
        supervisor.dismiss()
    for supervisor in busy:
        supervisor.interrupt()
    with ExitStack() as stack:  # Even a second Ctrl-C leaves none of them running.
        for supervisor in idle:
            stack.callback(supervisor.close)
        for supervisor in busy:
            stack.callback(supervisor.kill)


def _borrow(job: Job, is_new: bool) -> Supervisor:
    with _lock:
        if job.token in _finished:
            raise InterruptedError("the run has ended")
        idle = _idle[job.token]
        while idle and idle[-1].exit_code is not None:
            idle.pop().close()
        supervisor = idle.pop() if idle and not is_new else Supervisor(job)
        _busy.add(supervisor)
        return supervisor


def _give_back(supervisor: Supervisor) -> None:
    with _lock:
        _busy.remove(supervisor)
        if supervisor.exit_code is None and supervisor.job.token not in _finished:
            _idle[supervisor.job.token].append(supervisor)
            return
    supervisor.close()


def _ending(supervisor: Supervisor) -> str | None:
    return None if supervisor.exit_code is None else ending_of(supervisor.exit_code)


def _loss(supervisor: Supervisor) -> LostFit:
    if supervisor.timed_out:
        limit = supervisor.job.time_limit
        return LostFit("timeout", f"still running after the time_limit of {limit:g} s", limit)
    return LostFit("crashed", f"the worker process ended with {_ending(supervisor)}")

"""The parent's side of one worker process: sends it tasks, and ends it if it hangs."""

import io
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import joblib

from gldbench._scratch import SCRATCH_VARIABLE, temporary_folder
from gldbench.compiler.notice import WORKER_VARIABLE
from gldbench.notes import Note
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.rows import Row
from gldbench.study.tasks import LostFit, Task
from gldbench.study.workers import clock
from gldbench.study.workers import process as worker
from gldbench.study.workers.systems import ProcessGroup

# These limits, in seconds, are generous guesses. Each only keeps a process from staying for ever.
_PAUSE_LIMIT = 900.0  # For one import or compilation, or for starting R.
_IDLE_LIMIT = 120.0  # For waiting for a task from a run that may have gone.
_EXIT_LIMIT = 30.0  # For closing files and running `atexit` functions after the last task.
# The seconds between two checks of a limit.
_TICK = 0.1
# The numbers of threads that numerical libraries start. joblib limits the same seven.
_THREAD_LIMITS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"),
)


class Job(NamedTuple):
    """What the tasks of a run share: a name for the run, its packed design and its time limit."""

    token: str
    design: bytes
    time_limit: float
    #: Without users' code a worker has nothing to tidy up, and killing it saves 0.1 s.
    has_users_code: bool = True
    #: How many worker processes share one machine's cores.
    workers: int = 1


class Batch(NamedTuple):
    """The rows of a task's first replications, and the seconds that they took.

    ``loss`` says why the next replication never came back, if it hung or crashed.
    """

    rows: list[Row]
    seconds: float
    loss: LostFit | None = None
    #: The digests of users' files that the worker ran from its disk.
    loaded: tuple[tuple[str, str | None], ...] = ()
    arithmetic: Arithmetic | None = None
    #: The time that estimators' set-ups took, which is no part of ``seconds``.
    setup_seconds: float = 0.0
    notes: tuple[str, ...] = ()


def _thread_limits(workers: int) -> dict[str, str]:
    """One thread, as the workers fill the cores. If the user asks for more, their share at most."""
    share = max(1, joblib.cpu_count() // workers)
    asked = {name: os.environ.get(name, "").partition(",")[0].strip() for name in _THREAD_LIMITS}
    return {
        name: str(min(max(int(count), 1), share)) if count.isdecimal() else "1"
        for name, count in asked.items()
    }


class _BatchedPipe(io.FileIO):
    """Waits 3 ms before each read, since waking for every row costs as much as a quick fit."""

    def readinto(self, buffer: Any, /) -> int:
        time.sleep(0.003)
        return super().readinto(buffer)


class Supervisor:
    """Owns a worker process. ``ready`` says that it got as far as accepting tasks."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.ready = self.timed_out = self.compiling = self.in_setup = False
        #: The methods that it has been given.
        self.methods: set[str] = set()
        self._setup_seconds = 0.0
        self._dismissed = False
        self._loaded: dict[str, str | None] = {}
        self._arithmetic: Arithmetic | None = None
        self._ticks = 0
        self._allow(_PAUSE_LIMIT)
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._scratch = temporary_folder()
        own = {
            "PYTHONPATH": search_path,
            worker.USERS_PATH: os.environ.get("PYTHONPATH", ""),
            WORKER_VARIABLE: "1",
            SCRATCH_VARIABLE: self._scratch.name,
        }
        self._group = ProcessGroup(
            [sys.executable, "-P", "-m", worker.__name__],
            {**os.environ, **_thread_limits(job.workers), **own},
        )
        self._process: Any = self._group.process
        threading.Thread(target=self._watch, daemon=True).start()
        assert self._process.stdout
        pipe = _BatchedPipe(self._process.stdout.fileno(), closefd=False)
        self._replies = io.BufferedReader(pipe, 2**16)

    @property
    def exit_code(self) -> int | None:
        """None while the process lives. Minus the signal's number if one ended it."""
        return self._process.poll()  # type: ignore[no-any-return]

    def run(self, task: Task, seconds: float) -> Batch:
        """Collect rows until the task is done, ``seconds`` have passed, or the process dies."""
        self.methods.add(task.group.method)
        rows: list[Row] = []
        notes: list[str] = []
        start, self._setup_seconds = time.perf_counter(), 0.0
        try:
            if not self.ready:
                self._send(self.job.design)
                self.ready = self._receive() == worker.READY
                self._arithmetic = self._receive()
                start = time.perf_counter()
            self._allow(self.job.time_limit, for_fit=True)
            self._send((task, seconds))
            while (message := self._receive()) != worker.DONE:
                if isinstance(message, tuple):
                    rows.append(message)
                    self._allow(self.job.time_limit, for_fit=True)
                elif isinstance(message, dict):
                    self._loaded |= message
                elif isinstance(message, Note):
                    notes.append(message)
                elif message == clock.PAUSED:
                    start += self._wait_out_pause()
            self._allow(_IDLE_LIMIT)
        except (EOFError, pickle.UnpicklingError):
            self.kill()
        except BaseException:  # Ctrl-C, or the worker's own error. It cannot take another task.
            self.kill()
            raise
        loaded = tuple(self._loaded.items())
        return Batch(
            rows,
            time.perf_counter() - start,
            loaded=loaded,
            arithmetic=self._arithmetic,
            setup_seconds=self._setup_seconds,
            notes=tuple(notes),
        )

    def dismiss(self) -> None:
        """Tell an idle process that there are no more tasks. `close` then waits for it to exit."""
        if self.ready and self.job.has_users_code:
            self._dismissed = True
            self._allow(_EXIT_LIMIT)
            self._send(None)
        else:
            self._process.kill()

    def interrupt(self) -> None:
        """Ask a busy process to give up its fit and exit, and do not wait for it."""
        self._group.ask_to_end()

    def kill(self) -> None:
        """End the process now, and any that an estimator started from it."""
        self._group.end()
        self._process.wait()
        self._scratch.cleanup()

    def close(self) -> None:
        """End the process and free its pipes."""
        try:
            if self._dismissed:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_EXIT_LIMIT)
        finally:
            self.kill()
        with suppress(OSError):
            self._process.stdin.close()
        self._process.stdout.close()

    def _allow(self, seconds: float, *, for_fit: bool = False) -> None:
        """Set the time from now after which the process is ended. ``for_fit`` blames the fit."""
        self._deadline = (self._ticks + seconds / _TICK, for_fit)

    def _wait_out_pause(self) -> float:
        """Suspend the fit's time limit until the worker's clock resumes. Gives the seconds."""
        start, left = time.perf_counter(), (self._deadline[0] - self._ticks) * _TICK
        self._allow(_PAUSE_LIMIT)
        while (message := self._receive()) != clock.RESUMED:
            if message == clock.IN_SETUP:
                self.in_setup = True
                self._allow(math.inf)
            self.compiling = not self.in_setup
        seconds = time.perf_counter() - start
        self._setup_seconds += seconds if self.in_setup else 0.0
        self.compiling = self.in_setup = False
        self._allow(left, for_fit=True)
        return seconds

    def _send(self, order: object) -> None:
        with suppress(OSError):  # The process has ended, as the next read will show.
            pickle.dump(order, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self) -> Any:
        message = pickle.load(self._replies)
        if self.timed_out:  # Too late: accepting it would put the blame on the next fit.
            raise EOFError
        if isinstance(message, Exception):
            raise message
        return message

    def _watch(self) -> None:
        """End the process when it passes its deadline, and its descendants when it has ended."""
        # Time is counted in ticks, not read from a clock, so that it stops while a laptop sleeps.
        while self.exit_code is None:
            deadline, for_fit = self._deadline
            if self._ticks > deadline:
                self.timed_out = for_fit
                break
            time.sleep(_TICK)
            self._ticks += 1
        self._group.end()

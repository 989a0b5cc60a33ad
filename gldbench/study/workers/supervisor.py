"""The parent's side of one worker process: feeds it tasks, and kills it when it hangs."""

import io
import os
import pickle
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gldbench.compiler.notice import WORKER_VARIABLE
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.rows import Row
from gldbench.study.tasks import LostFit, Task
from gldbench.study.workers import process as worker
from gldbench.study.workers.systems import Family

# Seconds allowed for one import or compilation, and for waiting on a client that may be gone.
_LOADING_LIMIT = 900.0
_IDLE_LIMIT = 120.0
_TICK = 0.1
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job(NamedTuple):
    """What the tasks of a run share: a name for the run, its packed design and its time limit."""

    token: str
    design: bytes
    time_limit: float


class Batch(NamedTuple):
    """The rows of a task's first replications, their cost, and the fate of the next if lost."""

    rows: list[Row]
    seconds: float
    loss: LostFit | None = None
    #: The digests of users' files that the worker ran from its disk.
    loaded: tuple[tuple[str, str | None], ...] = ()
    arithmetic: Arithmetic | None = None


class _UnhurriedPipe(io.FileIO):
    """Lets rows gather before each read. Waking for every row costs as much as a quick fit."""

    def readinto(self, buffer: Any, /) -> int:
        time.sleep(0.003)
        return super().readinto(buffer)


class Supervisor:
    """Owns a worker process. ``ready`` says that it got as far as accepting tasks."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.ready = self.timed_out = self.compiling = False
        self._loaded: dict[str, str | None] = {}
        self._arithmetic: Arithmetic | None = None
        self._ticks = 0
        self._allow(_LOADING_LIMIT)
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._family = Family(
            [sys.executable, "-P", "-m", worker.__name__],
            {**_ONE_THREAD, **os.environ, "PYTHONPATH": search_path, WORKER_VARIABLE: "1"},
        )
        self._process: Any = self._family.process
        threading.Thread(target=self._watch, daemon=True).start()
        assert self._process.stdout
        pipe = _UnhurriedPipe(self._process.stdout.fileno(), closefd=False)
        self._replies = io.BufferedReader(pipe, 2**16)

    @property
    def exit_code(self) -> int | None:
        """None while the process lives. Minus the signal's number if one ended it."""
        return self._process.poll()  # type: ignore[no-any-return]

    def run(self, task: Task, seconds: float) -> Batch:
        """Collect rows until the task is done, ``seconds`` have passed, or the process dies."""
        rows: list[Row] = []
        start = time.perf_counter()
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
                else:
                    start += self._wait_for_loading()
            self._allow(_IDLE_LIMIT)
        except (EOFError, pickle.UnpicklingError):
            self.kill()
        loaded = tuple(self._loaded.items())
        return Batch(rows, time.perf_counter() - start, loaded=loaded, arithmetic=self._arithmetic)

    def kill(self) -> None:
        """End the process, and any that an estimator started from it."""
        self._family.kill()
        self._process.wait()

    def close(self) -> None:
        """Kill the process and free its pipes."""
        self.kill()
        with suppress(OSError):
            self._process.stdin.close()
        self._process.stdout.close()

    def _allow(self, seconds: float, *, for_fit: bool = False) -> None:
        self._deadline = (self._ticks + seconds / _TICK, for_fit)

    def _wait_for_loading(self) -> float:
        start, left = time.perf_counter(), (self._deadline[0] - self._ticks) * _TICK
        self._allow(_LOADING_LIMIT)
        while self._receive() == worker.COMPILING:
            self.compiling = True
        self.compiling = False
        self._allow(left, for_fit=True)
        return time.perf_counter() - start

    def _send(self, order: object) -> None:
        with suppress(OSError):  # The process has ended, as the next read will show.
            pickle.dump(order, self._process.stdin)
            self._process.stdin.flush()

    def _receive(self) -> Any:
        message = pickle.load(self._replies)
        if self.timed_out:  # Too late: accepting it would put the blame on the next fit.
            raise EOFError
        if isinstance(message, Exception):
            self.kill()
            raise message
        return message

    def _watch(self) -> None:
        # Counting ticks, and reading no clock, lets a laptop sleep without timing a fit out.
        while self.exit_code is None:
            deadline, for_fit = self._deadline
            if self._ticks > deadline:
                self.timed_out = for_fit
                break
            time.sleep(_TICK)
            self._ticks += 1
        self._family.kill()

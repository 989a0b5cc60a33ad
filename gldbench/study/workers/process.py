"""The process in which estimators run: ``python -m gldbench.study.workers.process``.

It reads a design and then tasks from standard input. It sends back each row as soon as it
exists, so that its parent knows which fit was running if it hangs or dies.
"""

import gc
import importlib
import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from gldbench import _setup
from gldbench.errors import InputError
from gldbench.study.workers.systems import end_with_parent

# The messages beside rows, the digests of files that were run, and the exception that ends a run.
READY, DONE, LOADING, COMPILING, LOADED = "ready", "done", "loading", "compiling", "loaded"


class FitClock:
    """A clock that stands still while code is imported or compiled, and tells the parent so."""

    def __init__(self, send: Callable[[object], None]) -> None:
        self._send = send
        self._depth = 0
        self._stopped_at = 0.0
        self._lost = 0.0

    def __call__(self) -> float:
        return time.perf_counter() - self._lost

    @contextmanager
    def stopped(self) -> Iterator[None]:
        self.stop()
        try:
            yield
        finally:
            self.resume()

    def stop(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return  # Another thread's messages could fall between those of the main one.
        self._depth += 1
        if self._depth == 1:
            self._stopped_at = time.perf_counter()
            self._send(LOADING)

    def resume(self) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        self._depth -= 1
        if self._depth == 0:
            self._send(LOADED)
            self._lost += time.perf_counter() - self._stopped_at

    def announce_compiling(self) -> None:
        if self._depth and threading.current_thread() is threading.main_thread():
            self._send(COMPILING)

    def install(self) -> None:
        from numba.core import event

        def listen(kind: str, start: Callable[[], None], end: Callable[[], None]) -> None:
            class Listener(event.Listener):  # type: ignore[misc]
                on_start = staticmethod(lambda _: start())
                on_end = staticmethod(lambda _: end())

            event.register(kind, Listener())

        # numba holds this lock both to compile and to read its cache.
        listen("numba:compiler_lock", self.stop, self.resume)
        listen("numba:compile", self.announce_compiling, lambda: None)
        _setup.pauses.append(self.stopped)
        # Python has no public hook around an import. Every first import passes through here.
        machinery: Any = importlib.import_module("importlib._bootstrap")
        machinery._find_and_load = self.stopped()(machinery._find_and_load)


def serve(orders: IO[bytes], send: Callable[[object], None]) -> None:
    """Work until the parent closes the pipe."""
    # Imports make many objects and no garbage, so the collector would search them in vain.
    gc.disable()
    from gldbench.study.arithmetic import Arithmetic
    from gldbench.study.code.transport import unpacked
    from gldbench.study.recent_samples import RecentSamples
    from gldbench.study.rows import RowMaker
    from gldbench.study.workers.refits import design_for

    gc.freeze()
    gc.enable()
    recent = RecentSamples()
    arithmetic = Arithmetic.here()  # Before a plug-in can change the environment.
    loaded: dict[str, str | None] = {}
    with unpacked(pickle.load(orders), loaded) as design:
        clock = FitClock(send)
        clock.install()
        send(READY)
        send(arithmetic)
        while orders.peek(1):  # type: ignore[attr-defined]
            task, seconds = pickle.load(orders)
            deadline = clock() + seconds
            maker = RowMaker(design_for(task, design), task.group, clock, recent)
            for replication in task.replications:
                row = maker.row(replication, task.fitted.get(replication))
                while loaded:
                    send(dict([loaded.popitem()]))
                send(row)
                if clock() > deadline:
                    break
            send(DONE)


def main() -> None:
    end_with_parent(int(sys.argv[1]))
    # Move the pipes out of the way of estimators that print or read.
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    pid = os.getpid()

    def send(message: object) -> None:
        if os.getpid() == pid:  # Not from a process that an estimator has forked.
            replies.write(pickle.dumps(message))
            replies.flush()

    try:
        serve(orders, send)
    except (BrokenPipeError, EOFError):
        os._exit(1)
    except InputError as error:
        send(InputError(str(error)))
    except OSError as error:
        send(OSError(f"in a worker process: {error}"))
    except Exception:
        send(InputError(f"a worker process cannot run this study:\n{traceback.format_exc()}"))


if __name__ == "__main__":
    main()

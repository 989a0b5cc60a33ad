"""The worker process, in which estimators run: ``python -m gldbench.study.workers.process``.

It reads a design from standard input, then tasks, and at last None. It sends back each row as soon
as it exists, so that its parent (supervisor.py) knows which fit was running if it hangs or dies.

It ends as a script does, by closing its files and running what was registered with ``atexit``.
"""

import atexit
import errno
import gc
import io
import os
import pickle
import re
import shutil
import signal
import sys
import traceback
from contextlib import suppress
from types import FrameType
from typing import IO, Any

from gldbench._scratch import SCRATCH_VARIABLE
from gldbench.errors import InputError
from gldbench.notes import Note
from gldbench.study.workers.clock import FitClock
from gldbench.study.workers.systems import EXIT_AFTER_SIGTERM, end_with_parent

# A worker sends READY and then its `Arithmetic`. For each task it sends rows (tuples), the digests
# of users' files that it has read from its disk (dicts), notes for the user, the words of clock.py,
# and at last DONE. An exception that it sends ends the run.
READY, DONE = "ready", "done"
#: The variable that holds the user's own PYTHONPATH, while the worker starts with its parent's.
USERS_PATH = "GLDBENCH_USERS_PYTHONPATH"

_OUT_OF_MEMORY = re.compile(r"MemoryError|[Cc]annot allocate|bad_alloc|out of memory")


class _Parent:
    """The worker's connection to its parent."""

    def __init__(self) -> None:
        # Move the pipes out of the way of estimators that read or print. What they print goes to
        # standard error, a whole line at a time, so that the lines of several workers do not mix.
        self._orders, self._replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(
                    line_buffering=True, write_through=False, errors="backslashreplace"
                )
        self._pid = os.getpid()
        #: Once this is set, nothing more is sent.
        self.ending = False

    def receive(self) -> Any:
        return pickle.load(self._orders)

    def send(self, message: object) -> None:
        is_worker = os.getpid() == self._pid  # Not a process that an estimator has forked.
        if is_worker and not self.ending:
            self._replies.write(pickle.dumps(message))
            self._replies.flush()


def _serve(parent: _Parent) -> None:
    """Do tasks until there are no more."""
    # Imports make many objects and no garbage, so the collector would search them in vain.
    gc.disable()
    from gldbench.study import fit_warnings
    from gldbench.study.arithmetic import Arithmetic
    from gldbench.study.digests.transport import unpacked
    from gldbench.study.recent_samples import RecentSamples
    from gldbench.study.rows import RowMaker
    from gldbench.study.workers.refits import design_for

    gc.freeze()
    gc.enable()
    recent = RecentSamples()
    arithmetic = Arithmetic.here()  # Before a plug-in can change the environment.
    loaded: dict[str, str | None] = {}
    with unpacked(parent.receive(), loaded) as design:
        files = _files_being_written()
        clock = FitClock(parent.send)
        clock.install()
        fit_warnings.install()
        parent.send(READY)
        parent.send(arithmetic)
        methods = set()
        for task, seconds in iter(parent.receive, None):
            methods.add(task.group.method)
            deadline = clock() + seconds
            maker = RowMaker(design_for(task, design), task.group, clock, recent)
            for replication in task.replications:
                row = maker.row(replication, task.fitted.get(replication))
                if parent.ending:  # SIGTERM has interrupted this fit.
                    sys.exit(EXIT_AFTER_SIGTERM)
                if (error := row[1]) and len(methods) > 1 and _OUT_OF_MEMORY.search(error):
                    sys.exit(errno.ENOMEM)  # Another method may hold it, so a new process retries.
                _flush(files)  # The next fit may crash, and what this one wrote must not be lost.
                while loaded:
                    parent.send(dict([loaded.popitem()]))
                while maker.notes:
                    parent.send(Note(maker.notes.pop()))
                parent.send(row)
                if clock() > deadline:
                    break
            parent.send(DONE)


def _files_being_written() -> list[IO[Any]]:
    """The standard streams, and the files that users' code has opened and keeps open."""
    # The collector lists only the objects made since `gc.freeze`, so there are few to look at.
    kinds = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)
    return [sys.stdout, sys.stderr, *(item for item in gc.get_objects() if type(item) in kinds)]


def _flush(files: list[IO[Any]]) -> None:
    for file in files:
        try:  # noqa: SIM105 (This runs for every row, and `suppress` is slower.)
            file.flush()
        except (AttributeError, OSError, ValueError):  # It is absent, unwritable or closed.
            pass


def _exit_on_sigterm(parent: _Parent) -> None:
    """Make SIGTERM interrupt a fit with an exception, so that its ``finally`` blocks run."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not parent.ending:
            parent.ending = True
            sys.exit(EXIT_AFTER_SIGTERM)

    signal.signal(signal.SIGTERM, interrupt)
    if hasattr(os, "register_at_fork"):  # multiprocessing expects SIGTERM to end its processes.
        os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))


def main() -> None:
    end_with_parent(int(sys.argv[1]))
    # A program that an estimator starts may be another Python, with libraries of its own.
    del os.environ["PYTHONPATH"]
    if users_path := os.environ.pop(USERS_PATH, ""):
        os.environ["PYTHONPATH"] = users_path
    # The parent removes this folder, unless it has been killed itself.
    atexit.register(shutil.rmtree, os.environ[SCRATCH_VARIABLE], ignore_errors=True)
    parent = _Parent()
    _exit_on_sigterm(parent)
    try:
        with suppress(BrokenPipeError, EOFError):  # The parent has gone.
            _serve(parent)
    except MemoryError:
        sys.exit(errno.ENOMEM)
    except InputError as error:
        parent.send(InputError(str(error)))
    except OSError as error:
        parent.send(OSError(f"in a worker process: {error}"))
    except Exception:
        problem = traceback.format_exc()
        parent.send(InputError(f"a worker process cannot run this study:\n{problem}"))
    finally:
        parent.ending = True
        _flush(_files_being_written())


if __name__ == "__main__":
    main()

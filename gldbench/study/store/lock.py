"""Keeps two runs from using one folder of results at the same time.

A run takes two locks. The system's lock on the file ``.lock`` is freed the moment that its process
ends, but many cluster disks lack such locks, or apply them on one node only. The lease of lease.py
works on any disk, but a killed run's lease takes half a minute to expire. Where the system's lock
shows that the lease's holder is dead, that wait is skipped.
"""

import errno
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from gldbench.errors import InputError
from gldbench.study.progress import log
from gldbench.study.store.lease import InUse, leased

if sys.platform == "win32":
    import msvcrt

    def _set_lock(descriptor: int, on: bool) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if on else msvcrt.LK_UNLCK, 1)
else:
    import fcntl

    def _set_lock(descriptor: int, on: bool) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if on else fcntl.LOCK_UN)


_LOCK = ".lock"
# Inside `locked`, the folder that this run has in its lease.
_own_folder: ContextVar[Path | None] = ContextVar("own_folder", default=None)


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other runs out of it."""
    with ExitStack() as stack:
        try:
            out.mkdir(parents=True, exist_ok=True)
            own = _acquire(out, stack)
        except InUse:
            raise InputError(f"another run is using {out}. Wait for it, or choose --out.") from None
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):  # A full disk is not bad input.
                raise
            message = f"cannot use {out} as a folder for results: {error.strerror}"
            raise InputError(message) from None
        stack.callback(_own_folder.reset, _own_folder.set(own))
        try:
            yield
        except Exception:
            confirm_lock()  # If the lease was lost, that is the cause to report.
            raise


def scratch_folder(out: Path) -> Path:
    """Where to write a file that is then renamed into ``out``. It goes when the lock is lost."""
    return _own_folder.get() or out


def confirm_lock() -> None:
    """Raise OSError if this run has lost its lock. Call it before a file is moved or deleted."""
    own = _own_folder.get()
    if own and not own.exists():
        out = own.parents[1]
        what = "was taken over by another run" if out.exists() else "has been removed"
        raise OSError(f"{out} {what}") from None


def _acquire(out: Path, stack: ExitStack) -> Path:
    """Take both locks until ``stack`` closes. Gives this run's folder in the lease."""
    has_system_lock = stack.enter_context(_system_lock(out / _LOCK))
    owner = f"{socket.gethostname()}, {'with' if has_system_lock else 'without'} the system's lock"
    # A holder on this machine that had the system's lock is dead, or this run could not have it.
    own = stack.enter_context(leased(out, owner, lambda other: has_system_lock and other == owner))
    if not has_system_lock:
        log.warning(
            "The disk of %s has no file locks. If this run is killed, the next one will wait half "
            "a minute before it resumes.",
            out,
        )
    return own


@contextmanager
def _system_lock(path: Path) -> Iterator[bool]:
    """Gives whether the disk has such locks. Raises `InUse` if another process has this one."""
    with path.open("ab") as file:
        try:
            _set_lock(file.fileno(), True)
        except (BlockingIOError, PermissionError):
            raise InUse from None
        except OSError:  # Each kind of disk has its own error for "not supported".
            is_locked = False
        else:
            is_locked = True
        try:
            yield is_locked
        finally:
            with suppress(OSError):  # Closing would not free it while a forked process lives.
                _set_lock(file.fileno(), False)

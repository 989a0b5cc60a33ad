"""Keeps two runs from using one folder of results at the same time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from gldbench.errors import InputError


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system frees the lock however this process ends."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {out} as a folder for results: {error.strerror}") from None
    lock = FileLock(out / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"another run is using {out}. Wait for it, or choose --out.") from None
    try:
        yield
    finally:
        lock.release()

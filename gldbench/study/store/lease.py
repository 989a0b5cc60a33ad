"""A lock for disks that have none, which a killed run does not keep: a *lease*.

The holder has a folder of a unique name inside ``.lease``, and rewrites a counter in it every few
seconds. A newcomer watches that counter. If it changes, the holder is alive. If it stands still for
long enough, the newcomer deletes the holder's folder. No time is compared between two machines.

- Two newcomers cannot both win. Each renames a folder of its own to ``.lease``, which fails if
  that has anything in it, and each deletes only the holder that it has watched.
- A holder that was only suspended can store nothing when it wakes. It writes every file in its own
  folder first (see `scratch_folder` in lock.py), and that folder is gone.
"""

import errno
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from gldbench.study.progress import log

#: The seconds between two changes of the counter. A second run is refused within about this time.
RENEWAL_SECONDS = 2.0
#: The seconds without a change after which a holder is taken for dead. This is a compromise: a busy
#: disk can stall for several seconds, and a resubmitted job should not wait a minute.
EXPIRY_SECONDS = 30.0

_LEASE, _OWNER, _COUNTER = ".lease", "owner", "counter"


class InUse(Exception):
    """A live run holds the folder."""


@contextmanager
def leased(out: Path, owner: str, is_dead: Callable[[str], bool]) -> Iterator[Path]:
    """Hold the lease of ``out``, or raise `InUse`. Gives the holder's own folder.

    ``owner`` describes this run. ``is_dead`` may know from an earlier holder's description that it
    has ended, which saves the wait.
    """
    own = out / _LEASE / secrets.token_hex(8)
    stop = threading.Event()
    renewal = threading.Thread(target=_renew, args=(own, stop), daemon=True)
    try:
        while not _claim(own, owner):
            for holder in _holders(out):
                if holder != own:
                    _remove_if_dead(holder, is_dead)
        renewal.start()
        yield own
    finally:
        stop.set()
        if renewal.is_alive():
            renewal.join()
        shutil.rmtree(own, ignore_errors=True)
        with suppress(OSError):  # It fails, as it should, if another run holds the lease by now.
            own.parent.rmdir()


def _changes_before_expiry(observe: Callable[[], object]) -> bool:
    """Wait until what ``observe`` returns has changed, or until `EXPIRY_SECONDS` have passed."""
    first, start, has_told = observe(), time.monotonic(), False
    while True:
        time.sleep(RENEWAL_SECONDS / 4)
        # Read the clock first, so that the last look is made after the whole wait.
        waited = time.monotonic() - start
        if observe() != first:
            return True
        if waited > EXPIRY_SECONDS:
            return False
        if waited > 2 * RENEWAL_SECONDS and not has_told:
            log.warning("Waiting %g s to be sure that an earlier run has ended.", EXPIRY_SECONDS)
            has_told = True


def _claim(own: Path, owner: str) -> bool:
    """Try to become the holder, in one step that only one run can take."""
    lease = own.parent
    prepared = lease.with_name(f"{_LEASE}-{own.name}")
    try:
        (prepared / own.name).mkdir(parents=True)
        (prepared / own.name / _OWNER).write_text(owner, encoding="utf-8")
        with suppress(OSError):  # Windows cannot rename over a folder, even an empty one.
            lease.rmdir()
        try:
            prepared.rename(lease)
        except OSError as error:
            is_taken = isinstance(error, FileExistsError) or error.errno == errno.ENOTEMPTY
            if not is_taken and not lease.is_dir():
                raise
    finally:
        shutil.rmtree(prepared, ignore_errors=True)
    return own.exists()


def _holders(out: Path) -> list[Path]:
    try:
        return list((out / _LEASE).iterdir())
    except FileNotFoundError:
        return []


def _remove_if_dead(holder: Path, is_dead: Callable[[str], bool]) -> None:
    if not holder.is_dir():  # Such as a file manager's notes on the folder.
        holder.unlink(missing_ok=True)
        return
    if not is_dead(_read(holder / _OWNER)) and _changes_before_expiry(
        lambda: (holder.exists(), _read(holder / _COUNTER))
    ):
        if holder.exists():
            raise InUse
        return
    with suppress(FileNotFoundError):  # Another newcomer is deleting it too.
        shutil.rmtree(holder)


def _renew(own: Path, stop: threading.Event) -> None:
    for number in count():
        with suppress(OSError):  # If the lease is lost, the run finds out at its next write.
            (own / _COUNTER).write_text(str(number))
        if stop.wait(RENEWAL_SECONDS):
            return


def _read(path: Path) -> str:
    """Opening a file makes a network disk fetch it anew, whereas its time stamp may be cached."""
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except FileNotFoundError:
        return ""

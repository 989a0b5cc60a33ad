"""Runs tasks on a Dask cluster. Each thread of a Dask worker drives one worker process."""

import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from joblib.parallel import ParallelBackendBase

from gldbench.errors import InputError
from gldbench.study.digests.files import revision
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.progress import log
from gldbench.study.workers import isolation
from gldbench.study.workers.executors import Executor

# Tasks kept waiting at the scheduler, so that workers which join later have some to take. A large
# cluster gets two for each thread. These are round numbers that were not tuned.
_QUEUE = 256
_CONNECT_SECONDS, _SECONDS_BETWEEN_COUNTS = 10, 1


class _DaskBackend(ParallelBackendBase):  # type: ignore[misc]
    """Lets joblib submit tasks to Dask.

    joblib's own backend would run fits on the client when the cluster has only one thread, and
    would wait for ever for a task that the cluster has lost.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client

    def effective_n_jobs(self, n_jobs: int) -> int:
        return 2  # With 1, joblib would run the tasks in this process.

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Any:
        try:
            future = self._client.submit(_call, func, pure=False)
        except Exception as error:
            return callback(error)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        try:
            if isinstance(out, Exception):
                raise out
            return out.result()
        except (InputError, OSError):
            raise
        except Exception as error:
            raise ConnectionError(f"the cluster lost a task ({type(error).__name__})") from error


def _call(batch: Callable[[], Any]) -> Any:
    return batch()


class ClusterExecutor(Executor):
    """Runs tasks on the cluster whose scheduler is at ``address``, connecting at the first."""

    def __init__(self, snapshot: Snapshot, jobs: int | None, address: str) -> None:
        super().__init__(snapshot, jobs)
        self._address = address
        self._client: Any = None
        self._closed = threading.Event()
        self._on_one_host = 1

    def prepare(self, fits: int) -> None:
        if self._client is None:
            self._client = _connect(self._address)
            self._count_workers()
            threading.Thread(target=self._follow_the_size, daemon=True).start()
            _check_revision(self._client)
            self._count_workers()

    def close(self) -> None:
        self._closed.set()
        super().close()
        if self._client is not None:
            self._client.close()

    def _follow_the_size(self) -> None:
        while not self._closed.wait(_SECONDS_BETWEEN_COUNTS):
            with suppress(Exception):  # A lost scheduler fails the tasks, which report it.
                self._count_workers()

    def _count_workers(self) -> None:
        by_host: Counter[str] = Counter()
        for address, threads in self._client.nthreads().items():
            by_host[address.rpartition(":")[0]] += threads
        if not by_host and not self.is_waiting:
            log.warning("The cluster has no workers. Waiting for one to join %s.", self._address)
        self.workers, self.is_waiting = by_host.total() or 1, not by_host
        self._on_one_host = max(by_host.values(), default=1)

    def _backend(self) -> tuple[object, int]:
        self.prepare(1)
        self._job = self._job._replace(workers=self._on_one_host)
        return _DaskBackend(self._client), _QUEUE

    def _finish(self, token: str) -> None:
        with suppress(Exception):  # Idle processes end by themselves if this cannot reach them.
            if self._client is not None and self._client.status == "running":
                self._client.run(isolation.finish, token)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _check_revision(client: Any) -> None:
    """Refuse a cluster whose gldbench or Python is not the same as this machine's."""
    try:
        found = client.submit(revision, pure=False).result()
    except Exception as error:
        found = f"another one, or none that works ({error})"
    if found != revision():
        raise InputError(f"this machine has {revision()}, but the cluster has {found}")

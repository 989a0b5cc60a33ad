"""Runs tasks on a Dask cluster. Each thread of a Dask worker drives one worker process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from joblib.parallel import ParallelBackendBase

from gldbench.errors import InputError
from gldbench.study.spec.design import Spec
from gldbench.study.store.writing import log
from gldbench.study.workers import isolation
from gldbench.study.workers.executors import Executor, new_job
from gldbench.study.workers.transport import software

# Tasks kept waiting at the scheduler, so that workers which join later have some to take.
_QUEUE = 256
_CONNECT_SECONDS = 10


class _DaskBackend(ParallelBackendBase):  # type: ignore[misc]
    """joblib's own would fit on the client when one thread is left, and wait on a lost task."""

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__()
        self._client = client

    def effective_n_jobs(self, n_jobs: int) -> int:
        return 2  # Anything but 1, which joblib takes for "here".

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


@contextmanager
def on_cluster(spec: Spec, address: str) -> Iterator[Executor]:
    """An executor on the cluster whose scheduler is at ``address``."""
    job = new_job(spec)
    with _connect(address) as client:
        if not client.nthreads():
            log.warning("Waiting for a worker to join %s.", address)
        _check_software(client)
        workers = max(1, sum(client.nthreads().values()))
        try:
            yield Executor(job, workers, _DaskBackend(client), max(_QUEUE, 2 * workers))
        finally:
            with suppress(Exception):  # Idle processes end by themselves if this cannot reach them.
                if client.status == "running":
                    client.run(isolation.finish, job.token)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _check_software(client: Any) -> None:
    try:
        found = client.submit(software, pure=False).result()
    except Exception as error:
        found = f"no gldbench that works ({error})"
    if found != software():
        raise InputError(f"this machine has {software()}, but the cluster has {found}")

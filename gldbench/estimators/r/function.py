"""Estimators written in R. Each Python process keeps one Rscript, which runs server.R."""

import atexit
import ctypes
import os
import secrets
import shutil
import signal
import struct
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench._setup import setting_up
from gldbench.distributions import FAMILIES
from gldbench.errors import InputError, suggest
from gldbench.estimators.estimate import InvalidEstimate
from gldbench.estimators.r.literals import literal
from gldbench.estimators.registry import Estimator

_SERVER = Path(__file__).with_name("server.R")
_LOADING_SECONDS = 120
_PR_SET_PDEATHSIG = 1


class RError(RuntimeError):
    """R signalled an error, or ended."""


@dataclass(frozen=True)
class RFunction:
    """A function of an R file. ``texts`` holds that file, and those it sources, as first read."""

    path: Path
    name: str
    texts: tuple[tuple[str, bytes], ...] = field(repr=False)

    def __call__(self, x: Floats, rng: np.random.Generator, **options: Any) -> Floats:
        seed = int(rng.integers(2**31 - 1))
        # An option that the spec leaves out keeps the default that R gives it.
        given = {key: value for key, value in options.items() if value is not None}
        with _LOCK:
            session = _lasting_session()
            key = session.load(self.path, self.texts)
            kind, lambdas = session.ask("fit", key, self.name, seed, given, data=x)
        if kind != b"numeric":
            raise InvalidEstimate(f"{self.name} must return numbers, not R's {kind.decode()}")
        return np.frombuffer(lambdas, "<f8")


def r_estimator(path: Path, function: str) -> Estimator:
    """The estimator ``function(x, ...)`` of an R file, which is run once to check it."""
    try:
        texts = {str(path): path.read_bytes()}
        texts[str(path)].decode()  # R would stop reading at the first bad byte, and go on.
    except UnicodeDecodeError:
        raise InputError(f"cannot read the R file {path}. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(f"cannot read the R file {path}: {error.strerror}") from None
    session = _Session()
    watchdog = threading.Timer(_LOADING_SECONDS, session.process.kill)
    watchdog.start()
    try:
        key = session.load(path, tuple(texts.items()))
        sourced, defined, found, arguments = (
            part.decode().splitlines() for part in session.ask("describe", key, function)
        )
    except RError as error:
        if watchdog.finished.is_set():
            raise InputError(f"{path} did not load within {_LOADING_SECONDS} s") from None
        raise InputError(f"{path} failed to load: {error}") from None
    finally:
        watchdog.cancel()
        session.close()
    if not found:
        raise InputError(f"{path} has no function {function!r}. {suggest(function, defined)}")
    if not arguments:
        raise InputError(f"the R function {function} must take the sample as its first argument")
    texts = {name: Path(name).read_bytes() for name in sourced} | texts
    call = RFunction(path, function, tuple(texts.items()))
    options = dict.fromkeys(name for name in arguments[1:] if name not in ("...", "family"))
    return Estimator(
        name=function,
        function=call,
        families=tuple(FAMILIES),
        options=options,
        takes_family="family" in arguments[1:],
        takes_any_option="..." in arguments,
        depends_on=tuple(dict.fromkeys(Path(name).resolve() for name in texts)),
    )


class _Session:
    """One Rscript process. Its replies are the lines of its output that start with a secret."""

    def __init__(self) -> None:
        rscript = shutil.which("Rscript")
        if not rscript:
            raise InputError(
                "a method is written in R, but Rscript is not on the PATH. Install R: the package "
                "is r-base-core on Debian and Ubuntu, and r-project.org has the other systems."
            )
        self._secret = secrets.token_hex(16).encode()
        self._keys: dict[object, str] = {}
        self.owner = os.getpid()
        self.process: Any = subprocess.Popen(
            [rscript, "--no-save", "--no-restore", str(_SERVER), self._secret.decode()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            preexec_fn=_ending_with_parent(),
        )

    def load(self, path: Path, texts: tuple[tuple[str, bytes], ...]) -> str:
        """Run a file unless that was done, and give the key of its workspace."""
        if (path, texts) not in self._keys:
            key = str(len(self._keys))
            with setting_up():
                self.ask("load", key, str(path), *zip(*texts, strict=True))
            self._keys[path, texts] = key
        return self._keys[path, texts]

    def ask(self, command: str, *arguments: object, data: Floats | None = None) -> list[bytes]:
        request = f"{command}({', '.join(map(literal, arguments))})".encode("ascii")
        numbers = b"" if data is None else np.asarray(data, "<f8").tobytes()
        header = struct.pack("<ii", len(request), len(numbers) // 8)
        try:
            with suppress(OSError):  # If R has ended, its output says why.
                self.process.stdin.write(header + request + numbers)
                self.process.stdin.flush()
            status, *parts = self._reply()
        except BaseException:  # A late reply must not be taken for the next one.
            self.close()
            raise
        if status != b"ok":
            raise RError(parts[0].decode(errors="replace"))
        return parts

    def close(self) -> None:
        if self.owner != os.getpid():
            return
        with suppress(OSError):
            self.process.stdin.close()
        with suppress(subprocess.TimeoutExpired):  # R then removes its temporary folder.
            self.process.wait(0.5)
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def _reply(self) -> list[bytes]:
        printed: deque[str] = deque(maxlen=200)
        for line in self.process.stdout:
            if line.startswith(self._secret):
                fields = line[len(self._secret) :].decode().strip().split(",")
                return [bytes.fromhex(field) for field in fields]
            if text := line[:200].decode(errors="replace").strip():
                printed.append(text)
        # R's report of a crash starts with "*** caught", and goes on to a long traceback.
        lines = list(printed)
        crash = next((i for i, text in enumerate(lines) if text.startswith("*** caught")), None)
        last = lines[-3:] if crash is None else lines[crash : crash + 2]
        raise RError(" ".join([f"R ended with status {self.process.wait()}.", *last]))


_LOCK = threading.Lock()
_session: _Session | None = None


def _lasting_session() -> _Session:
    global _session
    if _session is None or _session.owner != os.getpid() or _session.process.poll() is not None:
        _session = _Session()
        atexit.register(_session.close)
    return _session


def _ending_with_parent() -> Any:
    """On Linux, what makes R end when this process is killed, even from an endless loop."""
    # The signal comes when the starting thread ends, so only the main thread may ask for it.
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

"""One R process, which has run one user's file and calls its functions on request."""

import ctypes
import os
import secrets
import shutil
import signal
import stat
import struct
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench._scratch import temporary_folder
from gldbench.errors import InputError
from gldbench.estimators.r.literals import literal

#: The name and the content of an R file, and of each file that it sources.
Texts = tuple[tuple[str, bytes], ...]

_SERVER = Path(__file__).with_name("server.R")
# The seconds that an idle R has to close its files and exit. It usually needs a few milliseconds.
_EXIT_SECONDS = 5
# How much of R's output is kept, in lines and in characters a line, to explain why it has ended.
_KEPT_OUTPUT = 200
# Linux's request that a process be sent a signal when its parent ends.
_PR_SET_PDEATHSIG = 1


class RError(RuntimeError):
    """R signalled an error, or ended."""


def project_folder(path: Path) -> Path:
    """Where R is started for a file: the nearest folder above it that has R's start-up files.

    That is where its author starts R. Without such a folder it is the file's own.
    """
    for folder in path.parents:
        # R reads the home folder's files in any case. A sticky folder, as /tmp is, is everyone's.
        with suppress(OSError, RuntimeError):
            if folder == Path.home().resolve() or folder.stat().st_mode & stat.S_ISVTX:
                break
        with suppress(OSError):
            if (folder / ".Rprofile").is_file() or (folder / ".Renviron").is_file():
                return folder
    return path.parent


class Session:
    """An ``Rscript`` that runs server.R for the file at ``path``. Call `load` first."""

    def __init__(self, path: Path, texts: Texts) -> None:
        rscript = shutil.which("Rscript")
        if not rscript:
            raise InputError(
                "a method is written in R, but Rscript is not on the PATH. Install R: the package "
                "is r-base-core on Debian and Ubuntu, and r-project.org has the other systems."
            )
        self.path, self.texts = path, texts
        # Replies share a pipe with whatever the user's code prints, and begin with this marker.
        self._marker = secrets.token_hex(16)
        self._owner = os.getpid()
        self._scratch = temporary_folder()  # R leaves its own behind when it crashes or is killed.
        folder = project_folder(path)
        self._process: Any = subprocess.Popen(
            [Path(rscript).absolute(), "--no-save", "--no-restore", _SERVER, self._marker],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=folder if folder.is_dir() else None,  # A cluster's node may lack it.
            env=os.environ | {"TMPDIR": self._scratch.name},
            preexec_fn=_ending_with_parent(),
        )

    @property
    def is_usable(self) -> bool:
        """False once R has ended, and in a process that was forked from the one that started it."""
        return self._owner == os.getpid() and self._process.poll() is None

    def load(self) -> None:
        """Run the file. Paths go as the system's bytes, which R can open in any locale."""
        paths = [os.fsencode(name) for name, _ in self.texts]
        self.ask("load", os.fsencode(self.path), paths, [text for _, text in self.texts])

    def ask(
        self, command: str, *arguments: object, sample: Floats | None = None, echo: bool = False
    ) -> list[bytes]:
        """Call a function of server.R. With ``echo``, what R prints goes to standard error."""
        request = f"{command}({', '.join(map(literal, arguments))})".encode("ascii")
        numbers = b"" if sample is None else np.asarray(sample, "<f8").tobytes()
        header = struct.pack("<ii", len(request), len(numbers) // 8)
        try:
            with suppress(OSError):  # If R has ended, its output says why.
                self._process.stdin.write(header + request + numbers)
                self._process.stdin.flush()
            warned, status, *fields = self._reply(echo)
        except BaseException:  # A late reply must not be taken for the next one.
            self.kill()
            self.close()
            raise
        for text in warned.decode(errors="replace").split("\0")[:-1]:
            warnings.warn(f"Warning in R: {text}", stacklevel=1)
        if status != b"ok":
            raise RError(fields[0].decode(errors="replace"))
        return fields

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        """Let R exit, and free what it used."""
        if self._owner != os.getpid():
            return
        with suppress(OSError):
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()
        self._scratch.cleanup()

    def _reply(self, echo: bool) -> list[bytes]:
        printed: deque[str] = deque(maxlen=_KEPT_OUTPUT)
        for line in self._process.stdout:
            text, marker, fields = line.decode(errors="replace").partition(self._marker)
            if echo and text and sys.stderr:
                print(text.rstrip("\r\n"), file=sys.stderr)
            if marker:
                return [bytes.fromhex(field) for field in fields.strip().split(",")]
            if text.strip():
                printed.append(text[:_KEPT_OUTPUT].strip())
        # R's report of a crash starts with "*** caught", and goes on to a long traceback.
        lines = list(printed)
        crash = next((i for i, text in enumerate(lines) if text.startswith("*** caught")), None)
        last = lines[-3:] if crash is None else lines[crash : crash + 2]
        raise RError(" ".join([f"R ended with status {self._process.wait()}.", *last]))


def _ending_with_parent() -> Callable[[], object] | None:
    """On Linux, a function for R's new process that has it killed when this process ends."""
    # The signal comes when the starting thread ends, so only the main thread may ask for it.
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

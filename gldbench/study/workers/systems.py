"""Starts and ends a process with all its descendants, which Windows does in its own way."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

#: The seconds that a process has to tidy up between SIGTERM and SIGKILL. Chosen by convention.
GRACE_SECONDS = 2
#: How a process says that SIGTERM made it exit, by the convention of shells.
EXIT_AFTER_SIGTERM = 128 + signal.SIGTERM

# Constants of the Windows API.
_CREATE_NEW_PROCESS_GROUP, _CREATE_NO_WINDOW, _SYNCHRONIZE = 0x200, 0x8000000, 0x100000
_WINDOWS_ENDINGS = {0xC0000005: "an access violation", 0xC00000FD: "a stack overflow"}


class ProcessGroup:
    """A process and all that it starts. It has pipes for input and output, and gets no Ctrl-C.

    The command is given one more argument, which it must hand to `end_with_parent`.
    """

    def __init__(self, command: list[str], env: Mapping[str, str]) -> None:
        self._lock, self._ended = threading.Lock(), False
        # Under pythonw there is no standard error to inherit.
        stderr = subprocess.DEVNULL if sys.__stderr__ is None else None
        options: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        options |= {"stderr": stderr, "env": env}
        if _is_windows():
            flags = _CREATE_NEW_PROCESS_GROUP | (_CREATE_NO_WINDOW if stderr else 0)
            options["creationflags"] = flags
            self.process = subprocess.Popen([*command, str(os.getpid())], **options)
            return
        # Nothing is written to this pipe. The system closes it when this process ends.
        read_end, self._write_end = os.pipe()
        try:
            options |= {"start_new_session": True, "pass_fds": [read_end]}
            self.process = subprocess.Popen([*command, str(read_end)], **options)
        except BaseException:
            os.close(self._write_end)
            raise
        finally:
            os.close(read_end)

    def ask_to_end(self) -> None:
        """Send SIGTERM, where the system has it, and do not wait."""
        if not self._ended and not _is_windows():
            self._signal(signal.SIGTERM)

    def end(self) -> None:
        """Ask the processes to end, give the first a moment to tidy up, and kill what is left."""
        with self._lock:
            if self._ended:  # The system may have given its number to another process since.
                return
            if not _is_windows():
                self.ask_to_end()
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(GRACE_SECONDS)
                self._signal(signal.SIGKILL)
                with suppress(OSError):
                    os.close(self._write_end)
            elif self.process.poll() is None:
                _kill_on_windows(self.process.pid)
                self.process.kill()
            self._ended = True

    def _signal(self, number: int) -> None:
        with suppress(OSError):  # All of them have ended already.
            os.killpg(self.process.pid, number)


def end_with_parent(argument: int) -> None:
    """Have this process and its descendants ended when its parent ends, even by a kill.

    ``argument`` comes from `ProcessGroup`: a pipe, or on Windows the parent's process number.
    """
    if _is_windows():
        threading.Thread(target=_watch_parent_on_windows, args=(argument,), daemon=True).start()
        return
    # A shell waits for the pipe to close. A thread could not, since a fit may hold Python's GIL.
    script = f"trap '' TERM; read line; kill -s TERM 0; sleep {GRACE_SECONDS}; kill -s KILL 0"
    redirections = [
        (os.POSIX_SPAWN_DUP2, argument, 0),
        *((os.POSIX_SPAWN_CLOSE, n) for n in (1, 2)),
    ]
    with suppress(OSError):  # With no shell, the process ends when its fit returns.
        environment = {"PATH": os.environ.get("PATH", os.defpath)}
        os.posix_spawn("/bin/sh", ["sh", "-c", script], environment, file_actions=redirections)
    os.close(argument)


def ending_of(code: int) -> str:
    """What a process's exit code says.

    >>> ending_of(-signal.SIGSEGV), ending_of(0xC0000005), ending_of(3)
    ('SIGSEGV', 'an access violation', 'exit code 3')
    """
    signals = {-known.value: known.name for known in signal.Signals}
    names = signals | {EXIT_AFTER_SIGTERM: "SIGTERM"} | _WINDOWS_ENDINGS
    return names.get(code, f"exit code {code}")


def _is_windows() -> bool:
    return sys.platform == "win32"


def _watch_parent_on_windows(parent: int) -> None:
    api: Any = __import__("_winapi")
    with suppress(OSError):
        api.WaitForSingleObject(api.OpenProcess(_SYNCHRONIZE, False, parent), api.INFINITE)
        _kill_on_windows(os.getpid())


def _kill_on_windows(pid: int) -> None:
    """Kill a process and its descendants."""
    with suppress(OSError):
        command = ["taskkill", "/F", "/T", "/PID", str(pid)]
        subprocess.run(command, capture_output=True, creationflags=_CREATE_NO_WINDOW, check=False)

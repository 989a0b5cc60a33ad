"""Starting and ending a process with all its descendants, which each system does its own way."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

_CREATE_NEW_PROCESS_GROUP, _CREATE_NO_WINDOW, _SYNCHRONIZE = 0x200, 0x8000000, 0x100000
_WINDOWS_ENDINGS = {0xC0000005: "an access violation", 0xC00000FD: "a stack overflow"}


class Family:
    """A process that Ctrl-C does not reach, with pipes for its input and output.

    The command gets one more argument, which it must hand to `end_with_parent`.
    """

    def __init__(self, command: list[str], env: Mapping[str, str]) -> None:
        self._lock, self._killed = threading.Lock(), False
        # Under pythonw there is no standard error to inherit.
        stderr = subprocess.DEVNULL if sys.__stderr__ is None else None
        options: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        options |= {"stderr": stderr, "env": env}
        if _is_windows():
            flags = _CREATE_NEW_PROCESS_GROUP | (_CREATE_NO_WINDOW if stderr else 0)
            options["creationflags"] = flags
            self.process = subprocess.Popen([*command, str(os.getpid())], **options)
            return
        theirs, self._lifeline = os.pipe()
        try:
            options |= {"start_new_session": True, "pass_fds": [theirs]}
            self.process = subprocess.Popen([*command, str(theirs)], **options)
        except BaseException:
            os.close(self._lifeline)
            raise
        finally:
            os.close(theirs)

    def kill(self) -> None:
        """Only once, as the system may give the process's number to another."""
        with self._lock:
            if self._killed:
                return
            if not _is_windows():
                with suppress(OSError):  # macOS refuses if all of them are dead already.
                    os.killpg(self.process.pid, signal.SIGKILL)
                with suppress(OSError):
                    os.close(self._lifeline)
            elif self.process.poll() is None:
                _kill_tree(self.process.pid)
                self.process.kill()
            self._killed = True


def end_with_parent(lifeline: int) -> None:
    """Have this process and its descendants killed when the parent ends, however it does."""
    if _is_windows():
        threading.Thread(target=_outlive_nobody, args=(lifeline,), daemon=True).start()
        return
    # The parent never writes to this pipe. A thread could not wait on it: a fit may hold the GIL.
    wait = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
    redirections = [
        (os.POSIX_SPAWN_DUP2, lifeline, 0),
        *((os.POSIX_SPAWN_CLOSE, n) for n in (1, 2)),
    ]
    with suppress(OSError):  # With no shell, the process ends when its fit returns.
        os.posix_spawn(wait[0], wait, {}, file_actions=redirections)
    os.close(lifeline)


def ending_of(code: int) -> str:
    """What a process's exit code says.

    >>> ending_of(-signal.SIGSEGV), ending_of(0xC0000005), ending_of(3)
    ('SIGSEGV', 'an access violation', 'exit code 3')
    """
    signals = {-known.value: known.name for known in signal.Signals}
    return (signals | _WINDOWS_ENDINGS).get(code, f"exit code {code}")


def _is_windows() -> bool:
    return sys.platform == "win32"


def _outlive_nobody(parent: int) -> None:
    api: Any = __import__("_winapi")
    with suppress(OSError):
        api.WaitForSingleObject(api.OpenProcess(_SYNCHRONIZE, False, parent), api.INFINITE)
        _kill_tree(os.getpid())


def _kill_tree(pid: int) -> None:
    with suppress(OSError):
        command = ["taskkill", "/F", "/T", "/PID", str(pid)]
        subprocess.run(command, capture_output=True, creationflags=_CREATE_NO_WINDOW, check=False)

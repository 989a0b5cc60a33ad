"""Times fits in a worker, leaving out what is done only once: imports, compiling and set-up."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.abc import MetaPathFinder
from importlib.machinery import ExtensionFileLoader, ModuleSpec, SourceFileLoader
from types import ModuleType
from typing import Any

from gldbench import _untimed

# What the clock tells the worker's parent, which applies the time limit and shows the progress.
PAUSED, COMPILING, IN_SETUP, RESUMED = "paused", "compiling", "in set-up", "resumed"


class FitClock:
    """Call it for the seconds that have passed outside its pauses. Pauses may be nested.

    Only the main thread can pause it, since that thread's fit goes on while another one waits.
    """

    def __init__(self, send: Callable[[object], None]) -> None:
        self._send = send
        self._depth = 0
        self._paused_at = 0.0
        self._seconds_paused = 0.0

    def __call__(self) -> float:
        return time.perf_counter() - self._seconds_paused

    @contextmanager
    def paused(self, is_setup: bool) -> Iterator[None]:
        self._pause()
        if is_setup and _is_main_thread():
            self._send(IN_SETUP)
        try:
            yield
        finally:
            self._resume()

    def install(self) -> None:
        """From now on, pause for every import, compilation and set-up in this process."""
        from numba.core import event

        def listen(kind: str, start: Callable[[], None], end: Callable[[], None]) -> None:
            class Listener(event.Listener):  # type: ignore[misc]
                on_start = staticmethod(lambda _: start())
                on_end = staticmethod(lambda _: end())

            event.register(kind, Listener())

        # numba holds this lock both to compile and to read its cache.
        listen("numba:compiler_lock", self._pause, self._resume)
        listen("numba:compile", self._announce_compiling, lambda: None)
        _untimed.pauses.append(self.paused)
        sys.meta_path.insert(0, _UntimedImports())

    def _pause(self) -> None:
        if _is_main_thread():
            self._depth += 1
            if self._depth == 1:
                self._paused_at = time.perf_counter()
                self._send(PAUSED)

    def _resume(self) -> None:
        if _is_main_thread():
            self._depth -= 1
            if self._depth == 0:
                self._send(RESUMED)
                self._seconds_paused += time.perf_counter() - self._paused_at

    def _announce_compiling(self) -> None:
        if self._depth and _is_main_thread():
            self._send(COMPILING)


class _UntimedImports(MetaPathFinder):
    """Finds a module through the other finders, and pauses the clock while it loads."""

    def __init__(self) -> None:
        self._searching: set[str] = set()

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname in self._searching:  # The search below has come round to this finder.
            return None
        self._searching.add(fullname)
        try:
            finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
            specs = (finder.find_spec(fullname, path, target) for finder in finders)
            spec = next(filter(None, specs), None)
        finally:
            self._searching.remove(fullname)
        # Each module in a file has a loader of its own, so no other module is affected.
        if spec and isinstance(spec.loader, SourceFileLoader | ExtensionFileLoader):
            _make_next_call_untimed(spec.loader, "create_module")
            _make_next_call_untimed(spec.loader, "exec_module")
        return spec


def _make_next_call_untimed(loader: object, name: str) -> None:
    method = getattr(loader, name)

    def untimed_call(argument: Any) -> Any:
        vars(loader).pop(name, None)  # The loader is left as it was.
        with _untimed.untimed():
            return method(argument)

    setattr(loader, name, untimed_call)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()

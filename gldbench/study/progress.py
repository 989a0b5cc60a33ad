"""What a run says: a bar on a terminal or in a notebook, and a line now and then in a log."""

import html
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from importlib import import_module
from typing import NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

log = logging.getLogger("gldbench")

_SECONDS_BETWEEN_UPDATES = 0.5
_SECONDS_BETWEEN_LINES = 30


class State(NamedTuple):
    """How far a run is. It has no fits until the stored rows have been checked."""

    done: int = 0
    left: int = 0
    seconds_left: float | None = None
    compiling: bool = False
    #: Whether the cluster has no workers.
    waiting: bool = False

    def __str__(self) -> str:
        if self.waiting:
            doing = "waiting, as the cluster has no workers"
        elif self.compiling:
            doing = "compiling on first use"
        elif not self.done:
            doing = "starting workers" if self.left else "checking the stored rows"
        elif self.seconds_left is None:
            doing = "timing the methods"
        else:
            doing = f"ETA {duration(self.seconds_left)}" if self.left else "done"
        total = self.done + self.left
        return f"{self.done:,} of {total:,} fits, {doing}" if total else doing


def duration(seconds: float) -> str:
    """Hours, minutes and seconds.

    >>> duration(3725.2)
    '1:02:05'
    """
    return str(timedelta(seconds=round(seconds)))


@contextmanager
def progress_display(name: str, state: Callable[[], State]) -> Iterator[None]:
    """Show ``state()`` twice a second, from a thread, so that a long wait has its reason."""
    console, stop = Console(stderr=True), threading.Event()
    display = _in_notebook if console.is_jupyter else _as_bar if console.is_terminal else _as_lines
    with display(name, console) as show:

        def follow() -> None:
            while not stop.wait(_SECONDS_BETWEEN_UPDATES):
                show(state())

        thread = threading.Thread(target=follow, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            show(state())


@contextmanager
def _as_bar(name: str, console: Console) -> Iterator[Callable[[State], None]]:
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[state]}"),
    )
    with Progress(*columns, console=console, auto_refresh=False, transient=True) as progress:
        bar = progress.add_task(name, total=None, state=State())
        yield lambda s: progress.update(
            bar, completed=s.done, total=s.done + s.left or None, state=s, refresh=True
        )


@contextmanager
def _as_lines(name: str, console: Console) -> Iterator[Callable[[State], None]]:
    last_line, has_compiled = time.monotonic(), False

    def show(state: State) -> None:
        nonlocal last_line, has_compiled
        is_news = state.compiling and not has_compiled
        if is_news or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            console.out(f"{name}: {state}", highlight=False)
            last_line, has_compiled = time.monotonic(), has_compiled or is_news

    yield show


@contextmanager
def _in_notebook(name: str, console: Console) -> Iterator[Callable[[State], None]]:
    """A plain HTML bar, because rich's own would need ipywidgets."""

    def forms(state: State) -> dict[str, str]:
        text = f"{name}: {state}"
        bar = f'<progress value="{state.done}" max="{state.done + state.left}"></progress>'
        return {"text/plain": text, "text/html": f"{bar} {html.escape(text)}"}

    display = import_module("IPython.display").display
    handle, last = display(forms(State()), raw=True, display_id=True), State()

    def show(state: State) -> None:
        nonlocal last
        handle.update(forms(last := state), raw=True)

    yield show
    if not last.done:
        handle.update({"text/plain": f"{name}: every row was stored already"}, raw=True)

"""Work that is done once, such as starting R, and that is no part of the time of a fit."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

#: A study's worker process adds the context manager that pauses the clock of its fits.
pauses: list[Callable[[], AbstractContextManager[object]]] = []


@contextmanager
def setting_up() -> Iterator[None]:
    """The time in this block counts towards neither a row's ``seconds`` nor the time limit."""
    with ExitStack() as stack:
        for pause in pauses:
            stack.enter_context(pause())
        yield

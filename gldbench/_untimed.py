"""Work that is done once, such as starting R, and that is no part of the time of a fit."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

#: A study's worker process adds the context manager that pauses the clock of its fits.
pauses: list[Callable[[bool], AbstractContextManager[object]]] = []


@contextmanager
def untimed(*, is_setup: bool = False) -> Iterator[None]:
    """The time in this block counts towards neither a row's ``seconds`` nor the time limit.

    gldbench's own work is ended if it hangs. An estimator's set-up has no limit.
    """
    with ExitStack() as stack:
        for pause in pauses:
            stack.enter_context(pause(is_setup))
        yield

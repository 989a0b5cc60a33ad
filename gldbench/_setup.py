"""Work that is done once, such as starting R, and that is no part of the time of a fit."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

#: A worker adds what stops its clock.
pauses: list[Callable[[], AbstractContextManager[object]]] = []


@contextmanager
def setting_up() -> Iterator[None]:
    with ExitStack() as stack:
        for pause in pauses:
            stack.enter_context(pause())
        yield

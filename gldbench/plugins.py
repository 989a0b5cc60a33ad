"""The registry behind every decorator: ``@estimator``, ``@metric``, ``@sampler`` and the others."""

import sys
from collections.abc import Callable, Collection, Iterable
from dataclasses import KW_ONLY, dataclass
from functools import cache
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, Generic, TypeVar

from gldbench._frames import users_frame
from gldbench.errors import InputError, suggest
from gldbench.notes import warn

ENTRY_POINT_GROUP = "gldbench.plugins"

Function = TypeVar("Function", bound=Callable[..., Any])
FileNames = Iterable[str | PathLike[str]]


@dataclass(frozen=True)
class Registered:
    """A function under a name. It is either built in or a user's."""

    name: str
    function: Callable[..., Any]
    _: KW_ONLY
    #: Files that count as part of its code.
    depends_on: tuple[Path, ...] = ()

    @property
    def decorated(self) -> Callable[..., Any]:
        """The function as its author wrote it."""
        return self.function

    @property
    def built_in(self) -> bool:
        return False

    @property
    def results_version(self) -> int | None:
        """The ``RESULTS_VERSION`` of a built-in's module, which rises when its results change."""
        return sys.modules[self.decorated.__module__].RESULTS_VERSION if self.built_in else None


Entry = TypeVar("Entry", bound=Registered)


class Registry(Generic[Entry]):
    """The entries of one ``kind``, by name in any letter case.

    A user's entry hides a built-in one of the same name, so that a release can add names without
    breaking a plug-in. Only the ``reserved`` names, which were never free, are refused.
    ``modules`` says where built-in entries are, so that each is imported only when it is needed.
    """

    def __init__(
        self, kind: str, reserved: Collection[str] = (), modules: dict[str, str] | None = None
    ) -> None:
        self._kind, self._reserved, self._modules = kind, reserved, modules or {}
        self.ours: dict[str, Entry] = {}
        self.users: dict[str, Entry] = {}

    def add(self, entry: Entry) -> None:
        """Register an entry. It replaces one of the same name, as a notebook needs."""
        key = entry.name.lower()
        if key in self._reserved and not entry.built_in:
            raise InputError(
                f"{entry.name!r} is the name of a built-in {self._kind}; choose another"
            )
        (self.ours if entry.built_in else self.users)[key] = entry

    def built_in(self, name: str) -> Entry:
        """The built-in entry, even where a user's hides it."""
        if name not in self.ours:
            import_module(self._modules[name])
        return self.ours[name]

    def get(self, name: str) -> Entry | None:
        """The entry that a name stands for, if any. Installed plug-ins are searched too."""
        key = name.lower()
        if key not in self.users and key not in self._reserved:
            load_installed_plugins()
        if key in self.users:
            return self.users[key]
        return self.built_in(key) if key in self.ours or key in self._modules else None

    def named(self, name: str) -> Entry:
        """As `get`, but an unknown name is an InputError that suggests another."""
        if found := self.get(name):
            return found
        names = {*self._modules, *self.ours, *self.users}
        hint = suggest(name, names) if names else "Name its file under `plugins`."
        raise InputError(f"unknown {self._kind} {name!r}. {hint}")

    def of_function(self, function: Callable[..., Any]) -> Entry | None:
        """The entry under which a function was registered, if any."""
        entries = (*self.users.values(), *self.ours.values())
        return next((entry for entry in entries if entry.decorated is function), None)

    def everything(self, *, installed: bool = True) -> dict[str, Entry]:
        """Every entry by name, the built-in ones first. ``installed`` loads installed plug-ins."""
        if installed:
            load_installed_plugins()
        ours = {name: self.built_in(name) for name in self._modules} | self.ours
        return {entry.name: entry for entry in (ours | self.users).values()}


def check_name(name: object, decorator: str) -> None:
    """Catch a decorator that was written without its name."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'@{decorator} needs a name: write @{decorator}("my_{decorator}")')


def declared_files(names: FileNames) -> tuple[Path, ...]:
    """The files of a ``depends_on``, which lie beside the user's code that declares them."""
    paths = [names] if isinstance(names, str | PathLike) else list(names)
    if not paths:
        return ()
    frame, _ = users_frame()
    # A notebook has no file, and its paths start from the working folder.
    folder = Path((frame and frame.f_globals.get("__file__")) or "cell").parent
    return tuple((folder / Path(path).expanduser()).resolve() for path in paths)


@cache
def load_installed_plugins() -> None:
    """Import every module named by an entry point; its decorators do the registering."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except Exception as error:
            # One broken package must not take every other estimator with it.
            warn(f"the plug-in {entry.value} failed to load: {error!r}")

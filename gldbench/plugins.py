"""The registry behind every decorator: ``@estimator``, ``@metric``, ``@sampler`` and the others."""

import inspect
import sys
from collections import defaultdict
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

# The installed plug-in that is being imported, if any.
_loading: list[str] = []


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
    def meaning(self) -> str:
        """The first line of its own docstring. A callable object would give its class's."""
        function = self.decorated
        has_own = inspect.isroutine(function) or "__doc__" in getattr(function, "__dict__", ())
        return (inspect.getdoc(function) or "").partition("\n")[0] if has_own else ""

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
        #: The installed plug-in that has tried to take each of these reserved names.
        self.refused: dict[str, str] = {}
        #: For each of the user's names, the globals of the files that registered it, in order.
        self.homes: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)

    def add(self, entry: Entry) -> None:
        """Register an entry. It replaces one of the same name, as a notebook needs."""
        key = entry.name.lower()
        if entry.built_in:
            self.ours[key] = entry
        elif key not in self._reserved:
            self.users[key], (frame, _) = entry, users_frame()
            if frame and (file := frame.f_globals.get("__file__")):
                self.homes[key].pop(file, None)
                self.homes[key][file] = frame.f_globals
        elif _loading:  # An error would hide the names that the package registers after this one.
            self.refused[key] = _loading[-1]
            warn(f"the plug-in {_loading[-1]} cannot register {entry.name!r}, which is built in")
        else:
            raise InputError(
                f"{entry.name!r} is the name of a built-in {self._kind}; choose another"
            )

    def check_not_refused(self, name: object) -> None:
        """Refuse a name by which the user may mean a function of their own that was not taken."""
        load_installed_plugins()
        if plugin := self.refused.get(name.lower() if isinstance(name, str) else ""):
            raise InputError(
                f"the installed plug-in {plugin} has a {self._kind} called {name!r}, but that name "
                f"belongs to a built-in {self._kind}, which would run in its place. Rename yours."
            )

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


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """A user's function may have annotations that only a type checker can resolve."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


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
def load_installed_plugins() -> dict[str, str]:
    """Import every module named by an entry point. Gives the error of each that failed."""
    from importlib.metadata import entry_points

    failures = {}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        _loading.append(entry.value)
        try:
            entry.load()  # Its decorators do the registering.
        except Exception as error:
            # One broken package must not take every other estimator with it.
            failures[entry.value] = f"the plug-in {entry.value} failed to load: {error!r}"
            warn(failures[entry.value])
        finally:
            _loading.pop()
    return failures

"""Finds everything that the results of a user's function may depend on, without running it.

These are its dependencies:

- the function itself, with the values that it refers to (values.py);
- the whole text of each of the user's modules that it can import, at any depth;
- the values that a script has set in those modules;
- the files under its ``depends_on``;
- any method whose name is a string in all of that, as it may be passed to ``gb.fit``.

Too much is safe here: it costs a needless recomputation, where too little keeps wrong rows.
"""

import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from itertools import takewhile
from pathlib import Path

from gldbench.errors import InputError
from gldbench.estimators import registry
from gldbench.estimators.registry import Estimator
from gldbench.study.digests.files import compiled, digest, file_digest, is_library, source_digest
from gldbench.study.digests.importing import ModuleText, TextLoader, locate, place_of
from gldbench.study.digests.transport import Parcel
from gldbench.study.digests.values import Uses, settings, sure_digest, value_digest
from gldbench.study.plugins import Plugins

# Each module that a study has used in this session, with the digest that its file had then.
_first_seen: dict[str, tuple[ModuleSpec, str | None]] = {}


@dataclass(eq=False)
class Dependency:
    """A module, a function or a file. ``uses`` leads to the dependencies that it has in turn."""

    digest: str
    uses: Uses = field(default_factory=Uses)
    #: The digest of each of the user's files.
    files: dict[str, str | None] = field(default_factory=dict)
    #: The results version of each of gldbench's modules.
    versions: dict[str, int] = field(default_factory=dict)

    @classmethod
    def built_in(cls, module: str) -> "Dependency":
        """A module of gldbench, which counts by its name and its results version alone."""
        version = sys.modules[module].RESULTS_VERSION
        return cls(digest(module.rpartition(".")[2], version), versions={module: version})


class DependencyFinder:
    """Finds dependencies. It reads each once, and puts what a worker needs of it into ``parcel``.

    Of installed packages, only those in ``packages`` are the user's. The functions of the modules
    in ``by_value`` are pickled with their code, so the rest of those modules does not count.
    """

    def __init__(
        self, plugins: Plugins, packages: Collection[str], by_value: Collection[str]
    ) -> None:
        self.parcel = Parcel(plugins.names, plugins.search_path)
        self._plugins, self._packages, self._by_value = plugins, packages, by_value
        # By a module's name, a function's id or a file's path. None for what is not the user's.
        self._known: dict[object, Dependency | None] = {}
        self._direct: dict[Dependency, list[Dependency]] = {}

    def closure(self, parts: Iterable[Dependency]) -> set[Dependency]:
        """These dependencies, with theirs at any depth."""
        found, waiting = set(), list(parts)
        while waiting:
            if (part := waiting.pop()) not in found:
                found.add(part)
                if part not in self._direct:
                    self._direct[part] = self.used(part.uses)
                waiting += self._direct[part]
        return found

    def used(self, uses: Uses) -> list[Dependency]:
        """The modules and methods that some code uses directly."""
        names = uses.modules | (uses.homes - set(self._by_value))
        for file in uses.loaders:  # It may load any module near it.
            names.update(_neighbours(file))
        parts = [part for name in names for part in self._imported(name) if part]
        for estimator in filter(None, map(_estimator_called, uses.words)):
            if not estimator.built_in:
                self.parcel.called[estimator.name] = estimator
            parts += self.estimator(estimator)
        return parts

    def estimator(self, estimator: Estimator) -> list[Dependency]:
        """An estimator's functions and declared files."""
        if estimator.built_in:
            return [Dependency.built_in(estimator.decorated.__module__)]
        parts = self.function(estimator.decorated, estimator.depends_on)
        if estimator.setup:
            parts += self.function(estimator.setup.function, ())
        if estimator.function is not estimator.decorated:
            # A criterion is minimised by the search that `mps` uses, so it changes with `mps`.
            parts += self.function(estimator.function, ())
            parts += self.estimator(registry.ESTIMATORS.built_in("mps"))
        return parts

    def function(self, function: object, declared: Iterable[Path]) -> list[Dependency]:
        """A function and its declared files."""
        if id(function) not in self._known:
            uses = Uses()
            part = self._known[id(function)] = Dependency(sure_digest(function, uses), uses)
            # Its files are not in its digest. They are listed so that a report can see an edit.
            for scope in {id(scope): scope for scope in uses.scopes}.values():
                if (path := Path(scope.get("__file__") or "").absolute()).is_file():
                    part.files[str(path)] = file_digest(path)
                if scope.get("__spec__") and scope.get("__name__") != "__main__":
                    self._refuse_if_edited(scope["__spec__"])
        return [*filter(None, [self._known[id(function)], *map(self._declared, declared)])]

    def module(self, name: str) -> Dependency | None:
        """None unless it is one of the user's modules."""
        if name not in self._known:
            package = name.partition(".")[0]
            place = place_of(locate(package))
            is_users = place and (package in self._packages or not is_library(place))
            spec = locate(name) if is_users and name != "__main__" else None
            self._known[name] = self._read(name, spec) if spec else None
        return self._known[name]

    def _imported(self, name: str) -> Iterator[Dependency | None]:
        """What importing a name runs: its module, and each package above that."""
        package = name.rpartition(".")[0]
        if name.endswith(".*") and self.module(package):  # `__all__` may name any submodule.
            for folder in self.parcel.texts.get(package, ModuleText("", b"")).folders or ():
                yield from map(self.module, _modules_in(Path(folder), f"{package}."))
        yield self.module(name)
        if package:
            yield from self._imported(package)

    def _declared(self, path: Path) -> Dependency | None:
        if path not in self._known:
            if not (found := file_digest(path)):
                raise InputError(f"cannot read {path}, which is named under depends_on")
            self.parcel.declared[str(path)] = found
            self._known[path] = Dependency(digest(path.name, found), files={str(path): found})
        return self._known[path]

    def _read(self, name: str, spec: ModuleSpec) -> Dependency | None:
        """A module counts by its text, and by the values that have been set in it since."""
        if not (place := place_of(spec)):
            return None
        path, inside = Path(place).absolute(), spec.submodule_search_locations
        folders = None if inside is None else list(inside)
        if not spec.has_location:  # A namespace package.
            self.parcel.texts[name] = ModuleText(str(path / "__init__.py"), b"", folders)
            return None
        if path.suffix != ".py":  # An extension or an archive, which workers read for themselves.
            found = file_digest(path)
            return Dependency(digest(name, found), files={str(path): found})
        self._refuse_if_edited(spec)
        try:
            text = spec.loader.text if isinstance(spec.loader, TextLoader) else path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the module {path}: {error.strerror}") from None
        self.parcel.texts[name] = ModuleText(str(path), text, folders)
        uses = Uses()
        with suppress(SyntaxError, ValueError):  # Whoever imports it will say so.
            uses.scan(compiled(text, str(path)), name if folders else name.rpartition(".")[0])
        changes = self._changed_settings(name, spec, uses) if name in sys.modules else []
        # A plug-in's module is named after its path, which must not count.
        label, found = "" if name in self._plugins.names else name, source_digest(text)
        return Dependency(digest(label, found, changes), uses, {str(path): found})

    def _changed_settings(self, name: str, spec: ModuleSpec, uses: Uses) -> list[object]:
        """Digests of the module's values that may not be what its text makes them.

        That is all of them if the module was imported in the ordinary way, before the study.
        """
        initial, changes = getattr(spec.loader, "initial_settings", {}), []
        for address, value, now in settings(sys.modules[name]):
            if initial.get(address) != now:
                self.parcel.add_setting(name, address, value, now, self._plugins.holds(spec))
                changes.append((address, value_digest(value, uses)))
        return [*sorted(changes)]

    def _refuse_if_edited(self, spec: ModuleSpec) -> None:
        """Refuse a module whose file has changed since this session imported it.

        The session would hold the old code and the workers the new, and no digest would be of both.
        """
        if self._plugins.holds(spec) or not (place := place_of(spec)):
            return
        now, loader = file_digest(Path(place)), spec.loader
        if _first_seen.get(spec.name, (None,))[0] is not spec:
            first = source_digest(loader.text) if isinstance(loader, TextLoader) else now
            _first_seen[spec.name] = spec, first
        if now and now != _first_seen[spec.name][1]:
            raise InputError(
                f"{place} has changed since this session imported it. Reload it with "
                "importlib.reload, restart Python, or name it under `plugins`."
            )


def _estimator_called(word: str) -> Estimator | None:
    """The estimator that ``gb.fit`` would find under this name, if any."""
    name = registry.ABBREVIATIONS.get(word.lower(), (word.lower(),))[0]
    found = registry.ESTIMATORS.users.get(name.lower())
    # One whose module is not loaded was registered by the plug-in of an earlier spec.
    if found and getattr(found.decorated, "__module__", None) in sys.modules:
        return found
    return registry.ESTIMATORS.built_in(name) if name in registry.BUILT_IN else None


def _neighbours(file: str) -> list[str]:
    """The modules beside a file, and all of its package. A notebook's lie in the working folder."""
    folder = Path(file).absolute().parent if Path(file).is_file() else Path.cwd()
    names = [name for name in _modules_in(folder, "") if name != Path(file).stem]
    for package in takewhile(lambda p: (p / "__init__.py").is_file(), (folder, *folder.parents)):
        names += _modules_in(package, f"{package.name}.")
    return names


def _modules_in(folder: Path, prefix: str) -> Iterator[str]:
    """The names of the modules in a folder and below it."""
    for path in folder.glob("[!.]*"):
        if path.suffix == ".py" and not path.stem.startswith("__"):
            yield prefix + path.stem
        elif not path.suffix and not path.is_symlink() and any(path.glob("*.py")):
            yield prefix + path.name
            yield from _modules_in(path, f"{prefix}{path.name}.")

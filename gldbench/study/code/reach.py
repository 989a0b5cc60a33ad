"""All that a user's function can reach, erring on the side of too much.

That is its pickle, the whole text of each of the user's modules that it can import, what a script
has set in those, its declared files, and any method whose name is a string in all that.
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
from gldbench.study.code.files import compiled, digest, file_digest, is_library, source_digest
from gldbench.study.code.importing import ModuleText, TextLoader, locate, place_of
from gldbench.study.code.transport import Parcel
from gldbench.study.code.values import Uses, settings, sure_digest, value_digest
from gldbench.study.plugins import Plugins

# Each module that a study has met in this session, with the digest that its file had then.
_met: dict[str, tuple[ModuleSpec, str | None]] = {}


@dataclass(eq=False)
class Part:
    """A module, a function or a file, and what it leads to."""

    digest: str
    uses: Uses = field(default_factory=Uses)
    #: The digest of each of the user's files.
    files: dict[str, str | None] = field(default_factory=dict)
    #: The results version of each of gldbench's modules.
    versions: dict[str, int] = field(default_factory=dict)

    @classmethod
    def built_in(cls, module: str) -> "Part":
        version = sys.modules[module].RESULTS_VERSION
        return cls(digest(module.rpartition(".")[2], version), versions={module: version})


class Reach:
    """Reads each part once, and puts into ``parcel`` what a worker needs of it.

    Of installed packages, only those in ``packages`` are the user's. The functions of the modules
    in ``by_value`` travel as pickles, so the rest of those modules does not count.
    """

    def __init__(
        self, plugins: Plugins, packages: Collection[str], by_value: Collection[str]
    ) -> None:
        self.parcel = Parcel(plugins.names, plugins.search_path)
        self._plugins, self._packages, self._by_value = plugins, packages, by_value
        self._parts: dict[object, Part | None] = {}
        self._next: dict[Part, list[Part]] = {}

    def closure(self, parts: Iterable[Part]) -> set[Part]:
        found, waiting = set(), list(parts)
        while waiting:
            if (part := waiting.pop()) not in found:
                found.add(part)
                if part not in self._next:
                    self._next[part] = self.used(part.uses)
                waiting += self._next[part]
        return found

    def used(self, uses: Uses) -> list[Part]:
        names = uses.modules.union(uses.homes - {*self._by_value}, *map(_neighbours, uses.loaders))
        parts = [part for name in names for part in self._imported(name) if part]
        for estimator in filter(None, map(_estimator_called, uses.words)):
            if not estimator.built_in:
                self.parcel.called[estimator.name] = estimator
            parts += self.estimator(estimator)
        return parts

    def estimator(self, estimator: Estimator) -> list[Part]:
        if estimator.built_in:
            return [Part.built_in(estimator.decorated.__module__)]
        parts = self.function(estimator.decorated, estimator.depends_on)
        if estimator.setup:
            parts += self.function(estimator.setup.function, ())
        if estimator.function is not estimator.decorated:  # A criterion, in the search of `mps`.
            parts += self.function(estimator.function, ())
            parts += self.estimator(registry.ESTIMATORS.built_in("mps"))
        return parts

    def function(self, function: object, declared: Iterable[Path]) -> list[Part]:
        if id(function) not in self._parts:
            uses = Uses()
            part = self._parts[id(function)] = Part(sure_digest(function, uses), uses)
            for scope in {id(scope): scope for scope in uses.scopes}.values():
                if (path := Path(scope.get("__file__") or "").absolute()).is_file():
                    part.files[str(path)] = file_digest(path)
                if scope.get("__spec__") and scope.get("__name__") != "__main__":
                    self._refuse_if_edited(scope["__spec__"])
        return [*filter(None, [self._parts[id(function)], *map(self._declared, declared)])]

    def module(self, name: str) -> Part | None:
        if name not in self._parts:
            package = name.partition(".")[0]
            place = place_of(locate(package))
            is_users = place and (package in self._packages or not is_library(place))
            spec = locate(name) if is_users and name != "__main__" else None
            self._parts[name] = self._read(name, spec) if spec else None
        return self._parts[name]

    def _imported(self, name: str) -> Iterator[Part | None]:
        package = name.rpartition(".")[0]
        if name.endswith(".*") and self.module(package):  # `__all__` may name any submodule.
            for folder in self.parcel.texts.get(package, ModuleText("", b"")).folders or ():
                yield from map(self.module, _modules_in(Path(folder), f"{package}."))
        yield self.module(name)
        if package:
            yield from self._imported(package)

    def _declared(self, path: Path) -> Part | None:
        if path not in self._parts:
            if not (found := file_digest(path)):
                raise InputError(f"cannot read {path}, which is named under depends_on")
            self.parcel.declared[str(path)] = found
            self._parts[path] = Part(digest(path.name, found), files={str(path): found})
        return self._parts[path]

    def _read(self, name: str, spec: ModuleSpec) -> Part | None:
        if not (place := place_of(spec)):
            return None
        path, inside = Path(place).absolute(), spec.submodule_search_locations
        folders = None if inside is None else list(inside)
        if not spec.has_location:  # A namespace package.
            self.parcel.texts[name] = ModuleText(str(path / "__init__.py"), b"", folders)
            return None
        if path.suffix != ".py":  # An extension or an archive, which workers read for themselves.
            found = file_digest(path)
            return Part(digest(name, found), files={str(path): found})
        self._refuse_if_edited(spec)
        try:
            text = spec.loader.text if isinstance(spec.loader, TextLoader) else path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the module {path}: {error.strerror}") from None
        self.parcel.texts[name] = ModuleText(str(path), text, folders)
        uses, changes = Uses(), []
        with suppress(SyntaxError, ValueError):  # Whoever imports it will say so.
            uses.scan(compiled(text, str(path)), name if folders else name.rpartition(".")[0])
        for address, value, now in settings(sys.modules[name]) if name in sys.modules else ():
            if getattr(spec.loader, "fresh", {}).get(address) != now:
                self.parcel.add_setting(name, address, value, now, self._plugins.holds(spec))
                changes.append((address, value_digest(value, uses)))
        role, found = "" if name in self._plugins.names else name, source_digest(text)
        return Part(digest(role, found, sorted(changes)), uses, {str(path): found})

    def _refuse_if_edited(self, spec: ModuleSpec) -> None:
        """Neither the old module in memory, nor a mix of that and its file, is the user's code."""
        if self._plugins.holds(spec) or not (place := place_of(spec)):
            return
        now, loader = file_digest(Path(place)), spec.loader
        if _met.get(spec.name, (None,))[0] is not spec:
            first = source_digest(loader.text) if isinstance(loader, TextLoader) else now
            _met[spec.name] = spec, first
        if now and now != _met[spec.name][1]:
            raise InputError(
                f"{place} has changed since this session imported it. Reload it with "
                "importlib.reload, restart Python, or name it under `plugins`."
            )


def _estimator_called(word: str) -> Estimator | None:
    name = registry.ABBREVIATIONS.get(word.lower(), (word.lower(),))[0]
    found = registry.ESTIMATORS.users.get(name.lower())
    # Not one that the plug-in of an earlier spec left behind.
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
    for path in folder.glob("[!.]*"):
        if path.suffix == ".py" and not path.stem.startswith("__"):
            yield prefix + path.stem
        elif not path.suffix and not path.is_symlink() and any(path.glob("*.py")):
            yield prefix + path.name
            yield from _modules_in(path, f"{prefix}{path.name}.")

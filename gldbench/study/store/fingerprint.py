"""A digest of what a function does: its code, and all the code and constants that it reaches.

Comments, docstrings, annotations, line numbers, paths and module names play no part. Libraries
count by name only, so upgrading NumPy makes nothing stale.
"""

import hashlib
import importlib
import importlib.util
import random
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from gldbench.distributions import GLD
from gldbench.errors import InputError
from gldbench.estimators import fit, registered_estimators, resolve_method
from gldbench.estimators.registry import ABBREVIATIONS, find_estimator
from gldbench.study.store.bytecode import disassemble

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
_PLACE = ("__file__", "__name__", "__doc__")
# These reach an estimator through its name. What else is registered must not matter.
_LOOK_UPS = (fit, resolve_method, find_estimator, registered_estimators)
# Seeded by the system in each process. Every distribution of scipy.stats refers to NumPy's.
_GLOBAL_GENERATORS = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]
_LIBRARY_FOLDERS = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
)


def fingerprint(function: object, *settings: object) -> str:
    """Sixteen hex digits that change when the function, what it uses, or ``settings`` do."""
    walk = _Walk(home=str(getattr(function, "__module__", "")).partition(".")[0])
    walk.visit((function, *settings))
    walk.visit_what_is_reached_by_name()
    return walk.digest.hexdigest()[:16]


def is_library(module: str) -> bool:
    """Whether a module comes with Python or was installed by a package manager."""
    package = module.partition(".")[0]
    if package in sys.modules:
        found = getattr(sys.modules[package], "__spec__", None)
    else:
        found = importlib.util.find_spec(package) if package.isidentifier() else None
    if package == "__main__" or found is None:
        return False
    origin = found.origin or next(iter(found.submodule_search_locations or ()), "")
    return origin in ("built-in", "frozen") or _is_installed(origin)


@lru_cache(maxsize=1024)
def _is_installed(path: str) -> bool:
    return any(Path(path).is_relative_to(folder) for folder in _LIBRARY_FOLDERS)


class _Walk:
    """Feeds an object, and all that it refers to, into a hash."""

    def __init__(self, home: str) -> None:
        self.digest = hashlib.sha256()
        self._own_packages = {"gldbench", home}
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[int, object]] = {}
        self._attributes: set[str] = set()
        self._strings: set[str] = set()
        self._methods: list[tuple[str, object]] = []
        self._looks_up = False

    def visit(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self._write(value)
            if isinstance(value, str):
                self._strings.add(value)
        elif type(value) is tuple:
            self._write(len(value))
            for item in value:
                self.visit(item)
        elif isinstance(value, set | frozenset):
            self.visit(("set", *sorted(value, key=fingerprint)))
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self._write((str(value.dtype), value.shape))
            self.digest.update(value.tobytes())
        elif id(value) in self._seen:
            self._write(f"as number {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = (len(self._seen), value)
            self.visit(self._parts(value))

    def visit_what_is_reached_by_name(self) -> None:
        """Methods of distributions, and estimators. Each may name more of them."""
        looked_up: set[str] = set()
        while True:
            names = self._attributes | self._strings
            methods = [member for member in self._methods if member[0] in names]
            self._methods = [member for member in self._methods if member[0] not in names]
            words = {word.lower() for word in self._strings if self._looks_up} - looked_up
            if not methods and not words:
                return
            looked_up |= words
            self.visit(tuple(methods))
            for word in sorted(words):
                with suppress(InputError):
                    self.visit(find_estimator(ABBREVIATIONS.get(word, (word,))[0]).function)

    def _write(self, value: object) -> None:
        self.digest.update(f"{value!a};".encode())

    def _follows(self, module: object) -> bool:
        name = str(module)
        return name.partition(".")[0] in self._own_packages or not is_library(name)

    def _parts(self, value: Any) -> tuple[Any, ...]:
        if any(value is look_up for look_up in _LOOK_UPS):
            self._looks_up = True
            return (value.__name__, value.__defaults__)
        if isinstance(value, ModuleType):
            return ("module", "" if self._follows(value.__name__) else value.__name__)
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, FunctionType) and self._follows(value.__globals__.get("__name__")):
            return tuple(self._function_parts(value))
        if type(value) in (list, dict):
            return (type(value), *(value.items() if isinstance(value, dict) else value))
        if isinstance(value, property):
            return (value.fget, value.fset)
        if isinstance(value, cached_property):
            return (value.func,)
        if callable(value) or isinstance(value, classmethod):
            # numba's kernels, vectorised functions and intrinsics, and ordinary decorators.
            for name in ("py_func", "_dispatcher", "__wrapped__"):
                if (inner := getattr(value, name, None)) is not None:
                    options = sorted(getattr(value, "targetoptions", {}).items())
                    return (type(value), inner, *options)
        if isinstance(value, FunctionType):
            cells = (cell for cell in _closure(value) if isinstance(cell, FunctionType))
            return (*_library_name(value), *cells)
        return (type(value), *_state(value))

    def _class_parts(self, value: type) -> tuple[Any, ...]:
        if not self._follows(value.__module__):
            return _library_name(value)
        members = [
            (name, member)
            for name, member in sorted(vars(value).items())
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_"))
        ]
        if issubclass(value, GLD):
            # Nearly all code meets a distribution. Only the methods that it names should count.
            self._methods += [member for member in members if not member[0].startswith("__")]
            members = [member for member in members if member[0].startswith("__")]
        return (value.__name__, value.__bases__, *members)

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        code, scope = disassemble(function.__code__), function.__globals__
        attributes = code.attributes()
        self._attributes.update(attributes)
        self._strings.update(code.strings())
        yield code.digest, function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
        used = list(_closure(function))
        used += [
            scope[name] for name in code.global_names() if name in scope and name not in _PLACE
        ]
        for name in code.imports():
            used += self._imported(name, scope.get("__package__"))
        opened: set[str] = set()
        for value in used:  # The list grows as modules are opened.
            yield value
            if isinstance(value, ModuleType) and value.__name__ not in opened:
                opened.add(value.__name__)
                if self._follows(value.__name__):
                    used += [getattr(value, name) for name in attributes if hasattr(value, name)]

    def _imported(self, name: str, package: str | None) -> list[ModuleType]:
        """What an import inside a function refers to, be it absolute or relative."""
        for candidate in (name, f"{package}.{name}".rstrip(".")):
            with suppress(Exception):  # The function will meet the same error, and report it.
                return [importlib.import_module(candidate)] if self._follows(candidate) else []
        return []


def _library_name(value: type | FunctionType) -> tuple[str, str]:
    """The package and the name, without the private modules that releases move things between."""
    return str(value.__module__).partition(".")[0], value.__qualname__


def _closure(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # An empty cell.
            yield cell.cell_contents


def _state(value: Any) -> tuple[Any, ...]:
    """What pickle would save of an object; nothing if it cannot, as for a lock or an open file."""
    if any(value is generator for generator in _GLOBAL_GENERATORS):
        return ()
    try:
        reduced = value.__reduce_ex__(2)
    except Exception:
        return ()
    if isinstance(reduced, str):
        return (reduced,)
    return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced[1:5])

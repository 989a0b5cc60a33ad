"""Digests of what exists only in memory: a notebook's functions, closures, options, settings.

Workers get these as pickles, so whatever can change their results is in the pickle. The digest is
of that pickle, without what differs between two sessions of the same program: addresses, line
numbers, paths and the order of sets. Stored rows carry these digests, so the recipe must stay.
"""

import ast
import dis
import hashlib
import linecache
import os
import random
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from ctypes import CDLL
from dataclasses import dataclass, field
from importlib.util import resolve_name
from pathlib import Path, PurePath
from secrets import token_hex
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from gldbench.estimators.r.function import RFunction
from gldbench.study.digests.files import compiled, digest, is_library, outline, parsed

# Code with one of these names may load a module whose name is not in its text.
_LOADERS = {
    *("import_module", "__import__", "iter_modules", "walk_packages"),
    *("exec", "run_path", "run_module", "spec_from_file_location", "SourceFileLoader"),
}
# What Python and pydantic derive from a class. It holds line numbers and addresses.
_DERIVED = re.compile(
    r"__(module|doc|dict|weakref|firstlineno|static_attributes|slotnames|signature)__"
    r"|__(annotate_func|annotations_cache)__"
    r"|_abc_impl|__pydantic_(?!fields__).*"
)
# Objects whose state differs in every process, and so does not count.
_PER_PROCESS = (np.random.Generator, np.random.RandomState, random.Random, CDLL, type(os.environ))
# CPython's Py_TPFLAGS_HEAPTYPE, which every class that is written in Python has.
_HEAP_TYPE = 1 << 9

#: The name of a module's variable, and perhaps that of an attribute of it.
Address = tuple[str, ...]


@dataclass
class Uses:
    """What some code refers to. It is collected while the code is digested."""

    #: The modules that it imports, or whose functions and classes it refers to by name.
    modules: set[str] = field(default_factory=set)
    #: The modules that define its other functions, classes and objects.
    homes: set[str] = field(default_factory=set)
    #: Its strings, which may be the names of methods.
    words: set[str] = field(default_factory=set)
    #: The files of code that loads modules by computed names.
    loaders: set[str] = field(default_factory=set)
    #: The global variables of each function that is pickled with its code.
    scopes: list[dict[str, Any]] = field(default_factory=list)

    def scan(self, code: CodeType, package: str | None) -> set[str]:
        """Add what some code imports, wherever it does so. Returns the global names it reads."""
        names = set()
        for block in _blocks(code):
            steps = [step for step in dis.get_instructions(block) if step.opname != "EXTENDED_ARG"]
            for index, step in enumerate(steps):
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    names.add(step.argval)
                elif step.opname == "IMPORT_NAME":
                    # The two steps before it give the leading dots and the names after `import`.
                    level, members = steps[index - 2].argval, steps[index - 1].argval or ()
                    with suppress(ImportError):
                        module = resolve_name("." * level + step.argval, package)
                        self.modules |= {module, *(f"{module}.{member}" for member in members)}
            groups = (c if isinstance(c, tuple | frozenset) else (c,) for c in block.co_consts)
            self.words |= {word for group in groups for word in group if isinstance(word, str)}
            if not _LOADERS.isdisjoint(block.co_names):
                self.loaders.add(block.co_filename)
        return names


def value_digest(value: object, uses: Uses | None = None) -> str | None:
    """None if the value cannot be pickled. What it refers to is added to ``uses``."""
    try:
        return _Digester(uses or Uses()).digest(value)
    except Exception:
        return None


def is_importable(module: ModuleType) -> bool:
    """Whether a worker can import a module, which was not just made up in memory."""
    name = module.__name__
    return sys.modules.get(name) is module and bool(module.__spec__ or "." in name)


def sure_digest(value: object, uses: Uses | None = None) -> str:
    """As `value_digest`, but random if there is none, so that the rows are always recomputed."""
    return value_digest(value, uses) or token_hex(8)


def settings(module: ModuleType) -> Iterator[tuple[Address, object, str]]:
    """Whatever a script could set in a module, each with its address and its digest.

    The module's own functions and classes are covered by its text, so only their attributes and
    defaults are given. The same goes for an object of its own that cannot be pickled whole.
    """
    for name, value in list(vars(module).items()):
        with suppress(Exception):  # Looking at an arbitrary object may raise anything.
            if name.startswith("__") or value is sys.modules.get(f"{module.__name__}.{name}", ...):
                continue
            home = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
            if home != (module.__name__, name) and (found := value_digest(value)):
                yield (name,), value, found
            elif home[0] == module.__name__:
                members = [member for member in vars(value) if not member.startswith("_")]
                for member in (*members, "__defaults__", "__kwdefaults__"):
                    part = getattr(value, member, len)
                    is_data = not callable(part) and not hasattr(part, "__get__")
                    if is_data and (found := value_digest(part)):
                        yield (name, member), part, found


class _Digester(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles into a hash. Nothing is ever unpickled, so any stand-in for a value will do."""

    def __init__(self, uses: Uses) -> None:
        self._uses, self._hash = uses, hashlib.sha256()
        super().__init__(SimpleNamespace(write=self._hash.update), protocol=4)

    def digest(self, value: object) -> str:
        self.dump(value)
        return self._hash.hexdigest()[:16]

    def persistent_id(self, value: Any) -> object:
        """A stand-in for a value whose pickle can differ between sessions. None for any other.

        Pickle writes the second use of an object as a reference, so the pickles of equal strings,
        tuples and arrays would depend on whether they happen to be one object.
        """
        kind = type(value)
        if kind is str:
            self._uses.words.add(value)
            return int(digest(value), 16)
        if kind is tuple:
            return list(value)
        if kind in (set, frozenset):
            return ["set", *sorted(_Digester(self._uses).digest(item) for item in value)]
        if issubclass(kind, PurePath):
            return ["path", value.as_posix()]
        if issubclass(kind, _PER_PROCESS):
            return 0
        if kind is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if kind is TypeVar:
            return [value.__name__]
        if kind is RFunction:
            return [value.name, *(text for _, text in value.texts)]
        if issubclass(kind, ModuleType) and is_importable(value):
            return self._name(value.__name__, "")
        if issubclass(kind, type | FunctionType) and self._is_sent_by_name(value):
            return self._name(str(value.__module__), value.__qualname__)
        return None

    def reducer_override(self, value: Any) -> Any:
        # The parts are pickled as the state of a dict, because a state may refer to its owner.
        parts = self._parts(value)
        return NotImplemented if parts is None else (dict, (), parts)

    def _is_sent_by_name(self, value: type | FunctionType) -> bool:
        is_built_in = isinstance(value, type) and not value.__flags__ & _HEAP_TYPE
        return is_built_in or super().reducer_override(value) is NotImplemented

    def _name(self, module: str, name: str) -> list[object]:
        self._uses.modules.add(module)
        path = getattr(sys.modules.get(module), "__file__", None) or module
        # A library's object counts by its package, as libraries move things between their modules.
        # A user's counts by its file's name, as a plug-in's module is named after its whole path.
        place = module.partition(".")[0] if name and is_library(path) else Path(path).name
        return [digest(place if name else module, name)]

    def _parts(self, value: Any) -> list[object] | None:
        """What decides how a value behaves, or None if its ordinary pickle says that."""
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, type):
            self._uses.homes.add(str(value.__module__))
            members = [pair for pair in vars(value).items() if not _DERIVED.fullmatch(pair[0])]
            if vars(value).get("__annotate_func__"):  # Python 3.14 keeps annotations elsewhere.
                members.insert(0, ("__annotations__", value.__annotations__))
            return [value.__name__, type(value), value.__bases__, members]
        if isinstance(value, ModuleType):
            return [pair for pair in vars(value).items() if not pair[0].startswith("__")]
        if hasattr(type(value), "_reduce_states"):  # A numba kernel.
            return [pair for pair in value._reduce_states().items() if pair[0] != "uuid"]
        if hasattr(type(value), "cache_info"):  # A function under `functools.cache`.
            return [value.__wrapped__]
        self._uses.homes.add(str(type(value).__module__))  # Cython's may be no string.
        return None

    def _function_parts(self, function: FunctionType) -> list[object]:
        code, scope = function.__code__, function.__globals__
        parts: list[object] = [function.__defaults__, function.__kwdefaults__, vars(function)]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # An empty cell.
                parts.append(cell.cell_contents)
        self._uses.homes.add(str(scope.get("__name__")))
        if is_library(code.co_filename):
            return [code.co_qualname, *parts]
        self._uses.scopes.append(scope)
        names = sorted(self._uses.scan(code, scope.get("__package__")) & scope.keys())
        return [
            _code_digest(code),
            *parts,
            [(n, scope[n]) for n in names if not n.startswith("__")],
        ]


def _code_digest(code: CodeType) -> str:
    """Of a function's source, which is the same on every Python, or else of its bytecode.

    The source is used only if compiling it gives this very bytecode, as its file may have been
    edited. Several lambdas can start on one line, and their place among those tells them apart.
    """
    line, bytecode = code.co_firstlineno, _bytecode(code)
    with suppress(SyntaxError, ValueError):
        text = "".join(linecache.getlines(code.co_filename))
        on_that_line = [
            _bytecode(block)
            for block in _blocks(compiled(text, code.co_filename))
            if (block.co_firstlineno, block.co_name) == (line, code.co_name)
        ]
        definitions = [
            outline(node)
            for node in ast.walk(parsed(text))
            if isinstance(node, ast.FunctionDef | ast.Lambda)
            and [*getattr(node, "decorator_list", ()), node][0].lineno == line
        ]
        if definitions:
            return digest(definitions, on_that_line.index(bytecode))
    return bytecode


def _bytecode(code: CodeType) -> str:
    """A digest of compiled code, without its line numbers and its file."""
    constants = [
        _bytecode(constant) if isinstance(constant, CodeType) else value_digest(constant)
        for constant in code.co_consts
    ]
    names = code.co_names, code.co_varnames, code.co_freevars
    arguments = code.co_argcount, code.co_kwonlyargcount
    return digest(code.co_code, code.co_exceptiontable, constants, names, arguments)


def _blocks(code: CodeType) -> Iterator[CodeType]:
    """Some compiled code, and that of every function and class defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)

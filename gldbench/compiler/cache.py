"""Compiled kernels on disk, safe for processes that share a folder and may die at any moment.

numba's own cache keeps an index beside numbered files, so two writers can pair one signature with
another's code. Here each entry is one file, whose name is a hash of all that it depends on. It
carries its own checksum, and is written under another name and then renamed. So no lock is needed,
and whatever is damaged is compiled again.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from gldbench\.([\w.]+) import", re.MULTILINE)
_TOOLS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Entries:
    """The files of one kernel. A ``key`` tells them apart, as by the types of the arguments."""

    def __init__(self, function: FunctionType) -> None:
        self._name = function.__name__.strip("<>")
        # Read the source now: after an edit, the file no longer describes the function in memory.
        self._folder = _digest(Path(function.__code__.co_filename))
        compiler = _digest(Path(__file__).with_name("internals.py"))
        #: A hash of the function, of what it takes from an enclosing one, and of the compiler.
        self.identity = _hash(repr((_describe(function), compiler, _TOOLS)))

    def read(self, key: str) -> bytes | None:
        """What was written under this key, or None if that is missing or damaged."""
        path = self._path(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return content if checksum == _checksum(path, content) else None

    def write(self, key: str, content: bytes) -> None:
        path = self._path(key)
        scratch = path.with_suffix(f".{secrets.token_hex(8)}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch.write_bytes(_checksum(path, content) + content)
            scratch.replace(path)
        except OSError:  # A full or read-only disk costs time, not the result.
            with suppress(OSError):
                scratch.unlink()

    def _path(self, key: str) -> Path:
        return _cache_root() / self._folder / f"{self._name}-{_hash(self.identity + key)}.kernel"


def _describe(value: Any) -> str:
    """Text that differs between any two functions, or between any two values that one captures."""
    function = getattr(value, "py_func", value)
    if not isinstance(function, FunctionType):
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    code = function.__code__
    place = f"{function.__module__}.{code.co_qualname}:{code.co_firstlineno}"
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    return repr((place, _digest(Path(code.co_filename)), [_describe(item) for item in captured]))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _checksum(path: Path, content: bytes) -> bytes:
    """A hash of an entry, and of its file's name so that it cannot pass for another entry."""
    return hashlib.sha256(path.name.encode() + content).digest()


@cache
def _cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "gldbench"
    if os.access(_PACKAGE, os.W_OK):
        return _PACKAGE / "__pycache__" / "kernels"
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gldbench"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return Path(tempfile.mkdtemp(prefix="gldbench-"))
    return folder


@cache
def _digest(source: Path) -> str:
    """A hash of a module's text, and of everything that it imports from this package."""
    text = source.read_text(encoding="utf-8")
    digest = hashlib.sha256(text.encode())
    for module in _IMPORT.findall(text):
        # Kernels are imported from their own modules, never through a package's __init__.
        imported = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
        if imported.is_file():
            digest.update(_digest(imported).encode())
    return digest.hexdigest()[:16]

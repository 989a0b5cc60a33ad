"""Compiled kernels on disk, safe for processes that share a folder and may die at any moment.

numba's own cache keeps an index beside numbered files, so two writers can pair one signature with
another's code. Here each entry is one file, named after all that it depends on, which carries its
own checksum and arrives by a rename. No lock is needed, and whatever is damaged is compiled again.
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
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from gldbench.compiler.notice import announce_compilation

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from gldbench\.([\w.]+) import", re.MULTILINE)
_TOOLS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    """The cache of one kernel, in the form that a numba dispatcher expects."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        # Read now: after an edit, the file no longer describes the function in memory.
        self._source = _digest(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Machine code needs only numba's runtime. The rest of the compiler takes long to import.
        rtsys.initialize(context)
        path = self._path(signature, context.codegen())
        try:
            content = path.read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, payload):
                return CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:  # Compiling is always right, whatever kept the entry from loading.
            pass
        announce_compilation()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"the kernel {self._function.__qualname__} holds an address")
        path, payload = self._path(signature, compiled.codegen), dumps(compiled._reduce())
        scratch = path.with_suffix(f".{secrets.token_hex(8)}.tmp")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch.write_bytes(_checksum(path, payload) + payload)
            scratch.replace(path)
        except OSError:  # A full or read-only disk costs time, not the result.
            with suppress(OSError):
                scratch.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        captured = [_identity(cell.cell_contents) for cell in function.__closure__ or ()]
        key = (_identity(function), captured, str(signature), codegen.magic_tuple(), _TOOLS)
        name = hashlib.sha256(repr(key).encode()).hexdigest()[:20]
        return _cache_root() / self._source / f"{function.__name__.strip('<>')}-{name}.kernel"


def _identity(value: Any) -> str:
    function = getattr(value, "py_func", value)
    if not isinstance(function, FunctionType):
        return hashlib.sha256(pickle.dumps(value)).hexdigest()
    code = function.__code__
    source = _digest(Path(code.co_filename))
    return f"{function.__module__}.{function.__qualname__}:{code.co_firstlineno}:{source}"


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that one entry cannot pass for another."""
    return hashlib.sha256(path.name.encode() + payload).digest()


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
    """Of a module's text, and of everything that it imports from this package."""
    text = source.read_text(encoding="utf-8")
    digest = hashlib.sha256(text.encode())
    for module in _IMPORT.findall(text):
        # Kernels are imported from their own modules, never through a package's __init__.
        imported = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
        if imported.is_file():
            digest.update(_digest(imported).encode())
    return digest.hexdigest()[:16]

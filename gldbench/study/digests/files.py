"""Digests of files.

Python source counts by its syntax tree, so comments, docstrings, layout and the version of Python
do not change its digest. Stored rows carry these digests, so their recipe must not change.
"""

import ast
import hashlib
import os
import sys
import sysconfig
import warnings
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from types import CodeType
from typing import Any

import gldbench

_PACKAGE = Path(gldbench.__file__).parent
# Python 3.15 gives this field to every ordinary import.
_NOT_LAZY = ("is_lazy", 0)
_PYTHON = (sysconfig.get_path("stdlib"), Path(sys.base_prefix, "DLLs"))


def digest(*parts: object) -> str:
    """Sixteen hex digits for some plain values."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def file_digest(path: Path) -> str | None:
    """Of a file, or of all the files in a folder. None if it cannot be read."""
    try:
        if path.is_dir():
            members = (m for m in sorted(path.iterdir()) if m.name != "__pycache__")
            return digest([(member.name, file_digest(member)) for member in members])
        if path.suffix == ".py":
            return source_digest(path.read_bytes())
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None


@lru_cache(maxsize=1024)
def source_digest(text: bytes) -> str:
    """Of the syntax tree, or of the bytes if there is none.

    >>> source_digest(b"x = (1)  # one") == source_digest(b"x=1") != source_digest(b"x=1.")
    True
    """
    try:  # Docstrings count only in a file that reads them.
        return digest(outline(parsed(text), docstrings=b"__doc__" in text))
    except (SyntaxError, ValueError, RecursionError):
        return digest(text)


def outline(node: Any, docstrings: bool = False) -> object:
    """A syntax tree as nested lists.

    Empty fields, and the empty parts of f-strings, are left out: versions of Python differ in them.
    """
    if isinstance(node, list):
        return [outline(item, docstrings) for item in node if docstrings or not _is_docstring(item)]
    if isinstance(node, ast.JoinedStr):
        return ["f", outline([part for part in node.values if getattr(part, "value", 0) != ""])]
    if not isinstance(node, ast.AST):
        return node
    fields = [(name, outline(value, docstrings)) for name, value in sorted(ast.iter_fields(node))]
    kept = (field for field in fields if field[1] not in (None, []) and field != _NOT_LAZY)
    return [type(node).__name__, *kept]


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


@lru_cache(maxsize=16)
def parsed(text: bytes | str) -> ast.Module:
    """The syntax tree. Its warnings are left to whoever imports the text."""
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(text)


@lru_cache(maxsize=256)
def compiled(text: bytes | str, path: str) -> CodeType:
    """The bytecode of a module's text."""
    with warnings.catch_warnings(action="ignore"):
        return compile(text, path, "exec", dont_inherit=True)


@lru_cache(maxsize=4096)
def is_library(path: str) -> bool:
    """Whether a file is Python's, gldbench's, or was put in place by a package manager."""
    file = Path(path)
    installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return installed or any(file.is_relative_to(home) for home in (_PACKAGE, *_PYTHON))


@cache
def revision() -> str:
    """Which gldbench and Python these are. A worker's must equal its client's."""
    content = hashlib.sha256()
    for path in sorted([*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("*.R")], key=Path.as_posix):
        content.update(path.read_bytes().replace(b"\r\n", b"\n"))
    python = "{}.{}".format(*sys.version_info)
    return f"gldbench {version('gldbench')} (source {content.hexdigest()[:8]}) on Python {python}"


def relative(path: str | Path, folder: Path) -> str:
    """A path that still holds when both are moved, or opened on another system."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # On Windows, the two may be on different drives.
        return Path(path).as_posix()

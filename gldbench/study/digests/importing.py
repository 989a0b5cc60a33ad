"""Imports a user's modules from their source text, with no cache that could hide an edit.

A worker is given the texts that the client has digested, and imports those in place of the files.
"""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple

from gldbench.study.digests.files import compiled, is_library
from gldbench.study.digests.user_kernels import compiled_afresh
from gldbench.study.digests.values import Address, settings


class ModuleText(NamedTuple):
    """A module's source, where it came from, and the folders of its submodules if it has any."""

    path: str
    text: bytes
    folders: list[str] | None = None

    def spec(self, name: str) -> ModuleSpec:
        loader = TextLoader(name, self.path, self.text)
        spec = spec_from_file_location(
            name, self.path, loader=loader, submodule_search_locations=self.folders
        )
        assert spec
        return spec


class TextLoader(SourceFileLoader):
    """Loads a module from a text.

    ``initial_settings`` keeps a digest of each of the module's values as the text left them. A
    value with another digest later has been set from outside, by a script for example.
    """

    def __init__(self, name: str, path: str, text: bytes) -> None:
        super().__init__(name, path)
        self.text = text
        self.initial_settings: dict[Address, str] = {}

    def get_code(self, fullname: str) -> CodeType:
        return compiled(self.text, self.path)

    def get_data(self, path: str) -> bytes:
        return self.text if path == self.path else super().get_data(path)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        self.initial_settings = {address: found for address, _, found in settings(module)}


class _Finder(MetaPathFinder):
    """Gives each of the user's modules a `TextLoader`, for its text in ``texts`` or its file."""

    def __init__(self, texts: Mapping[str, ModuleText]) -> None:
        self._texts = texts

    def find_spec(
        self, fullname: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        sent = self._texts.get(fullname)
        if sent and Path(sent.path).exists():
            return sent.spec(fullname)
        found = _find(fullname, path)
        if not found or type(found.loader) is not SourceFileLoader:
            return sent.spec(fullname) if sent else found
        here = found.loader.path
        if sent:  # This machine keeps the module elsewhere, and its data files with it.
            return ModuleText(here, sent.text, found.submodule_search_locations).spec(fullname)
        if not is_library(here):
            found.loader = TextLoader(fullname, here, Path(here).read_bytes())
        return found


@contextmanager
def from_source(texts: Mapping[str, ModuleText] | None = None) -> Iterator[None]:
    """Read neither .pyc files of users' modules nor numba's cache. ``texts`` replace the files.

    A .pyc file would hide an edit that keeps the file's size and is made within the same second.
    """
    finder = _Finder(texts or {})
    sys.meta_path.insert(0, finder)
    try:
        with compiled_afresh():
            yield
    finally:
        sys.meta_path.remove(finder)


def locate(name: str) -> ModuleSpec | None:
    """Where a module is or would be found. Nothing is imported, not even its package."""
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    package, _, last = name.rpartition(".")
    if not package:
        return _find(name, None)
    folders = getattr(locate(package), "submodule_search_locations", None)
    return PathFinder.find_spec(last, list(folders)) if folders else None


def place_of(spec: ModuleSpec | None) -> str | None:
    """A module's file or archive, or the first folder of a namespace package."""
    if spec and spec.has_location:
        return getattr(spec.loader, "archive", spec.origin)
    return next(iter(spec.submodule_search_locations or ()), None) if spec else None


def _find(name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    """What Python would find without `_Finder`."""
    finders = [f for f in sys.meta_path if hasattr(f, "find_spec") and not isinstance(f, _Finder)]
    return next(filter(None, (finder.find_spec(name, path) for finder in finders)), None)

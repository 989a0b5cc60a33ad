"""Runs a spec's plug-in files, and keeps their modules apart from those of other specs."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ExtensionFileLoader
from pathlib import Path
from types import ModuleType

from gldbench.errors import InputError
from gldbench.study.digests.files import digest, is_library
from gldbench.study.digests.importing import ModuleText, from_source, place_of
from gldbench.study.digests.subprocesses import importable_in_subprocesses

#: How the name of a plug-in file's module begins.
PREFIX = "gldbench_plugin_"


class Plugins:
    """The plug-in files of one spec, and the user's modules that they were the first to import.

    These are in ``sys.modules`` only inside ``active``. So the next spec reads its files afresh,
    and two folders may each have a ``helpers.py``.
    """

    def __init__(self) -> None:
        self.files: list[Path] = []
        #: The name of each file's module.
        self.names: list[str] = []
        self._modules: dict[str, ModuleType] = {}
        self._texts: dict[str, ModuleText] = {}
        self._added_folders: list[str] = []

    @property
    def search_path(self) -> list[str]:
        """The files' folders, and those that they have put on ``sys.path``."""
        return [*(str(path.parent) for path in self.files), *self._added_folders]

    def holds(self, spec: object) -> bool:
        """Whether this is the ``__spec__`` of one of its modules."""
        return any(module.__spec__ is spec for module in self._modules.values())

    def load(self, path: Path) -> None:
        """Run a file, whose decorators register its estimators and metrics."""
        if path in self.files:
            return
        name = PREFIX + digest(str(path))
        try:
            self._texts[name] = ModuleText(str(path), path.read_bytes())
        except OSError as error:
            raise InputError(f"cannot read the plug-in {path}: {error.strerror}") from None
        spec = self._texts[name].spec(name)
        self.files.append(path)
        self.names.append(name)
        self._modules[name] = module = importlib.util.module_from_spec(spec)
        importlib.invalidate_caches()
        try:
            with self.active():
                spec.loader.exec_module(module)  # type: ignore[union-attr]
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f", line {frame.lineno}," for frame in frames if frame.filename == str(path)]
            where = lines[-1] if lines else ""
            raise InputError(f"{path}{where} raised {type(error).__name__}: {error}") from error

    @contextmanager
    def active(self) -> Iterator[None]:
        """Make the plug-ins and their neighbours importable."""
        if not self.files:
            yield
            return
        before, search_path, no_bytecode = dict(sys.modules), sys.path[:], sys.dont_write_bytecode
        sys.modules.update(self._modules)
        sys.path[:0] = self.search_path[: len(self.files)]
        sys.path += self._added_folders
        sys.dont_write_bytecode, given = True, set(sys.path)
        try:
            with from_source():
                yield
        finally:
            self._keep(sys.modules.keys() - before.keys())
            for name in self._modules:
                sys.modules.pop(name, None)
                if name in before:
                    sys.modules[name] = before[name]
            self._added_folders += [str(folder) for folder in sys.path if folder not in given]
            sys.path[:] = search_path
            sys.dont_write_bytecode = no_bytecode

    @contextmanager
    def running(self) -> Iterator[None]:
        """As `active`, for a fit or a metric in this process, which may start other processes."""
        with self.active(), importable_in_subprocesses(self.names, self._texts):
            yield

    def _keep(self, new: set[str]) -> None:
        """Count the user's packages among these newly imported modules as the plug-ins' own.

        A package with a compiled extension is left in ``sys.modules``: it cannot be imported twice.
        """
        specs = {name: getattr(sys.modules[name], "__spec__", None) for name in new}
        packages = {name for name in new if (p := place_of(specs[name])) and not is_library(p)}
        for name, spec in specs.items():
            if spec and isinstance(spec.loader, ExtensionFileLoader):
                packages.discard(name.partition(".")[0])
        self._modules |= {n: sys.modules[n] for n in new if n.partition(".")[0] in packages}

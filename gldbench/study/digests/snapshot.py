"""A study's code at the moment that a run starts.

One reading of the code gives both the digests that rows are stored under and the bytes that workers
run. So the two cannot disagree, even if a file is edited during the run.
"""

import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import entry_points
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from gldbench.errors import InputError
from gldbench.estimators import Method
from gldbench.estimators.bootstrap import intervals
from gldbench.metrics import Metric
from gldbench.metrics.estimands import CONFIDENCE
from gldbench.plugins import ENTRY_POINT_GROUP
from gldbench.study.design import StudyMethod
from gldbench.study.digests import transport
from gldbench.study.digests.dependencies import Dependency, DependencyFinder
from gldbench.study.digests.files import digest, file_digest, is_library
from gldbench.study.digests.values import Uses, sure_digest
from gldbench.study.spec.spec import Spec

# An installed package that supplies one of a study's functions counts as the user's code. These
# never do, although a function such as `numpy.mean` may be part of a study.
_NEVER_PLUG_INS = {"gldbench", "numba", "numpy", "pandas", "scipy", *sys.stdlib_module_names}


class Code(NamedTuple):
    """The digest of a method, a metric or a sampler, and the files and versions behind it."""

    digest: str
    built_in: bool
    files: dict[str, str | None]
    versions: dict[str, int]

    @classmethod
    def of(cls, request: str, parts: Iterable[Dependency], built_in: bool) -> "Code":
        """``request`` stands for how the code is called: a method's family and options, say."""
        parts = sorted(parts, key=lambda part: part.digest)
        return cls(
            digest(request, sorted({part.digest for part in parts})),
            built_in,
            {path: found for part in parts for path, found in part.files.items()},
            {module: number for part in parts for module, number in part.versions.items()},
        )


def code_of_built_in_method(method: Method) -> Code:
    part = Dependency.built_in(method.estimator.decorated.__module__)
    return Code.of(_request(method, Uses()), [part], built_in=True)


def code_of_built_in_score(metric: Metric) -> Code:
    versions = Dependency.built_in(metric.decorated.__module__).versions
    return Code(digest(metric.name, *versions.values()), True, {}, versions)


class Snapshot:
    """The `Code` of each method, of each score, and of each distribution that has a sampler.

    ``packed`` holds the design and that code, for the workers.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        #: Users' files that workers ran although no digest covers them.
        self.unforeseen: dict[str, str | None] = {}
        with spec.plugins.active():
            packages, own = _homes(spec)
            with transport.by_value(own) as by_value:
                self._finder = finder = DependencyFinder(spec.plugins, packages, by_value)
                self.methods = {label: self._method(m) for label, m in spec.methods.items()}
                self.scores = {name: self._score(metric) for name, metric in spec.scores.items()}
                self.samplers = {
                    label: self._code("", finder.function(s.sampler.function, s.sampler.depends_on))
                    for label, s in spec.distributions.items()
                    if s.sampler
                }
                # Workers run every plug-in, even one that no function of the study reaches.
                plugins = self._code("", filter(None, map(finder.module, spec.plugins.names)))
                codes = [*self.methods.values(), *self.scores.values(), *self.samplers.values()]
                built_in = all(code.built_in for code in codes)
                self.packed = finder.parcel.pack(spec.bare(), built_in)
                self.has_users_code = bool(spec.plugins.names) or not built_in
        self._files = {path: found for c in (plugins, *codes) for path, found in c.files.items()}
        #: The digest of each value in a user's module that its file may not have put there.
        self.settings = {setting.name: setting.digest for setting in finder.parcel.settings}
        self._stamps: dict[str, object] = {}

    @property
    def has_built_in_scores(self) -> bool:
        return all(code.built_in for code in self.scores.values())

    def respellings(self, label: str) -> set[str]:
        """The digests that a method has if any whole number in its options is typed as 1 or 1.0."""
        method = self.spec.methods[label]
        spellings = (
            (int(value), float(value))
            if type(value) in (int, float) and value % 1 == 0
            else [value]
            for value in method.options.values()
        )
        variants = (dict(zip(method.options, each, strict=True)) for each in product(*spellings))
        with self.spec.plugins.active():
            return {self._method(replace(method, options=options)).digest for options in variants}

    def check(self, loaded: dict[str, str | None]) -> None:
        """Refuse a worker's rows if it may have read a file that was edited during the run.

        ``loaded`` has the digest of each file that the worker has run from its own disk.
        """
        # Declared files may be large, so they are read again only when their times have changed.
        for path in self._finder.parcel.declared:
            if self._stamps.get(path) != (stamp := _stamp(Path(path))):
                self._stamps[path], loaded = stamp, loaded | {path: file_digest(Path(path))}
        for path, found in loaded.items():
            known = self._files if path in self._files else self.unforeseen
            if known.setdefault(path, found) != found:
                raise InputError(f"{path} has changed during the run. Run the study again.")

    def _method(self, method: StudyMethod) -> Code:
        options, built_in = Uses(), method.estimator.built_in
        request = _request(method, options)
        if built_in:  # Its options name no other method, whatever strings they hold.
            options.words.clear()
        used = self._finder.used(options)
        parts = self._finder.estimator(method.estimator) + used
        if method.intervals:
            # The default confidence must not count, or stored digests would change.
            confidence = [] if self.spec.confidence == CONFIDENCE else [self.spec.confidence]
            request = digest(request, method.intervals, *confidence)
            parts.append(Dependency.built_in(intervals.__name__))
        return self._code(request, parts, built_in and not used and not options.scopes)

    def _score(self, metric: Metric) -> Code:
        if metric.built_in:
            return code_of_built_in_score(metric)
        parts = self._finder.function(metric.decorated, metric.depends_on)
        return self._code(str(metric.needs_truth), parts)

    def _code(self, request: str, parts: Iterable[Dependency], built_in: bool = False) -> Code:
        return Code.of(request, self._finder.closure(parts), built_in)


def _request(method: Method, uses: Uses) -> str:
    """A digest of name, family and options. Defaults do not count, so a release may add options."""
    defaults = method.estimator.options
    options = [
        (key, sure_digest(value, uses))
        for key, value in sorted(method.options.items())
        if key not in defaults
        or (value is not defaults[key] and sure_digest(value) != sure_digest(defaults[key]))
    ]
    return digest(method.estimator.name, method.family, options)


def _homes(spec: Spec) -> tuple[set[str], dict[ModuleType, list[object]]]:
    """The installed packages that count as the user's, and the functions of the session's modules.

    Those functions are to be pickled with their code. A worker should not import their module,
    which may be the script that starts the study.
    """
    homes: dict[ModuleType, list[object]] = {}
    for function in {id(f): f for f in spec.functions()}.values():
        module = sys.modules.get(getattr(getattr(function, "func", function), "__module__", ""))
        if module and not (_is_installed(module) and _package(module) in _NEVER_PLUG_INS):
            homes.setdefault(module, []).append(function)
    entries = entry_points(group=ENTRY_POINT_GROUP) if homes else ()
    packages = {entry.module.partition(".")[0] for entry in entries}
    packages |= {_package(module) for module in homes if _is_installed(module)}
    return packages, {
        module: functions
        for module, functions in homes.items()
        if _package(module) not in packages and not spec.plugins.holds(module.__spec__)
    }


def _is_installed(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None)
    return is_library(file) if file else _package(module) in sys.stdlib_module_names


def _package(module: ModuleType) -> str:
    return module.__name__.partition(".")[0]


def _stamp(path: Path) -> object:
    """The times at which a file, or each file in a folder, was last changed."""
    with suppress(OSError):
        return [(s.st_ctime_ns, s.st_mtime_ns) for s in map(Path.stat, (path, *path.rglob("*")))]
    return "gone"

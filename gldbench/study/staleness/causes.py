"""Names what has changed since a study's last run, without running any of the user's code.

A digest can only say that something has changed. So the study's record also keeps, under ``code``,
the files and the results versions that went into each digest.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from gldbench.errors import InputError
from gldbench.estimators import registry, resolve_method
from gldbench.estimators.bootstrap import intervals
from gldbench.metrics.definitions import RESERVED, resolve_metric
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.digests.files import file_digest, relative
from gldbench.study.digests.snapshot import (
    Code,
    Snapshot,
    code_of_built_in_method,
    code_of_built_in_score,
)
from gldbench.study.store.record import Record, read_record
from gldbench.wording import listed

#: The digest of each file, by its path from the folder of results.
Files = Mapping[str, str | None]

_KINDS = ("method", "metric", "sampler")
# Modules with a results version that a released record knows under another name.
_MOVED = {"gldbench.estimators.intervals": intervals.__name__}
# So that a message stays readable.
_MOST_NAMES, _MOST_SETTINGS = 5, 3


def describe_code(snapshot: Snapshot, out: Path) -> dict[str, Any]:
    """The entry ``code`` of a record."""
    folder = out.resolve()
    portable = cache(lambda path: relative(path, folder))

    def entry(code: Code) -> dict[str, Any]:
        return {"files": {portable(p): d for p, d in code.files.items()}, "versions": code.versions}

    sources = snapshot.spec.distributions.items()
    samplers = {s.sampler.name: snapshot.samplers[label] for label, s in sources if s.sampler}
    kinds = {"method": snapshot.methods, "metric": snapshot.scores, "sampler": samplers}
    return {
        "checked_with": Arithmetic.here()._asdict(),
        "settings": snapshot.settings,
        "unforeseen": {portable(path): found for path, found in snapshot.unforeseen.items()},
        **{kind: {name: entry(c) for name, c in codes.items()} for kind, codes in kinds.items()},
    }


def changed_code(out: str | PathLike[str]) -> list[str]:
    """A sentence for each method, metric or sampler that has changed since the last run.

    This compares files and results versions, and runs no plug-in.
    """
    return Changes(read_record(out), Path(out)).sentences()


class Changes:
    """Compares the entry ``code`` of the record in ``out`` with today's files and versions."""

    def __init__(self, record: Record | None, out: Path) -> None:
        self._out, self._code = out, record.code if record else {}
        if record and record.format == 1:  # It has no such entry, and every version was 1 then.
            self._code = {
                kind: {
                    name: {"files": {}, "versions": dict.fromkeys(code.versions, 1)}
                    for name, code in codes.items()
                }
                for kind, codes in zip(("method", "metric"), built_in_code(record), strict=True)
            }
        self._digest_now = cache(lambda path: file_digest(out.resolve() / path))
        #: The user's files that workers ran although no digest covers them.
        self.unforeseen: Files = self._code.get("unforeseen", {})

    def is_same_arithmetic(self) -> bool:
        """Whether the last run was started with this software, on this kind of processor."""
        return bool(self._code.get("checked_with") == Arithmetic.here()._asdict())

    def files(self) -> set[str]:
        """Every file of the user's that is on record."""
        entries = (entry for kind in _KINDS for entry in self._code.get(kind, {}).values())
        return {*self.unforeseen, *(path for entry in entries for path in entry["files"])}

    def edited(self, files: Files) -> list[str]:
        """The names of the files that are still there, with another digest."""
        return [
            Path(p).name for p, then in files.items() if self._digest_now(p) not in (then, None)
        ]

    def cause(self, kind: str, name: str, settings: Mapping[str, str]) -> str:
        """In brackets, why a digest has changed, if the record shows it. Else nothing."""
        entry = self._code.get(kind, {}).get(name, {"files": {}, "versions": {}})
        causes = self.edited(entry["files"]) + _other_versions(entry["versions"])
        if not causes and entry["files"]:
            changed = dict(self._code.get("settings", {}).items() ^ settings.items())
            causes = [f"the value of {setting}" for setting in sorted(changed)[:_MOST_SETTINGS]]
        return f" ({', '.join(causes)})" if causes else ""

    def sentences(self) -> list[str]:
        """Those of `changed_code`. Names that have the same causes share a sentence."""
        names: dict[tuple[str, tuple[str, ...]], list[str]] = {}
        missing = [path for path in self.files() if not self._digest_now(path)]
        for kind in _KINDS:
            for name, entry in self._code.get(kind, {}).items():
                if causes := (*self.edited(entry["files"]), *_other_versions(entry["versions"])):
                    names.setdefault((kind, causes), []).append(name)
        changed = [_sentence(kind, some, causes) for (kind, causes), some in names.items()]
        changed += [
            f"{f}, which the study ran, has changed since." for f in self.edited(self.unforeseen)
        ]
        advice = ["Run the study again."] if changed else []
        return [*changed, *advice, *([not_found(missing, self._out)] if missing else [])]


def not_found(paths: Iterable[str], out: Path) -> str:
    """A sentence on the files of a study's code that are not where its record has them."""
    places = [f"{Path(path).name} is not at {out / path}" for path in sorted(paths)]
    return (
        f"{listed(places, _MOST_NAMES)}, so the study's code cannot be checked or run. To move or"
        " share a study with its code, use `gldbench archive`."
    )


def built_in_code(record: Record) -> tuple[dict[str, Code], dict[str, Code]]:
    """Today's code for the built-in methods and metrics in a record of format 1, by label."""
    methods = {}
    for entry in record.spec["methods"]:
        if entry["method"] in registry.FIRST_BUILT_IN:
            with suppress(InputError):  # Its options may be refused today.
                method = resolve_method(entry["method"], entry["family"], entry["options"])
                methods[entry["label"]] = code_of_built_in_method(method)
    names = RESERVED.intersection(record.metrics)
    return methods, {name: code_of_built_in_score(resolve_metric(name)) for name in names}


def _other_versions(versions: Mapping[str, int]) -> list[str]:
    return [
        f"another version of gldbench's {module.rpartition('.')[2]}"
        for module, then in versions.items()
        if _results_version(_MOVED.get(module, module)) != then
    ]


def _results_version(module: str) -> int | None:
    # The name comes from a file, which must not be able to have just any module imported.
    if module.startswith(("gldbench.estimators.", "gldbench.metrics.")):
        with suppress(ImportError, AttributeError):
            return int(import_module(module).RESULTS_VERSION)
    return None


def _sentence(kind: str, names: list[str], causes: tuple[str, ...]) -> str:
    why = ", ".join(causes)
    if len(names) == 1:
        return f"The {kind} {names[0]} has changed since its rows were computed ({why})."
    return f"The {kind}s {listed(names)} have changed since their rows were computed ({why})."

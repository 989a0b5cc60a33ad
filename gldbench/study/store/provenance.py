"""What a record keeps of a study's code, so that a reader can tell that it has changed since."""

import platform
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from gldbench.study.code.files import file_digest, relative, revision
from gldbench.study.code.snapshot import Code, Snapshot
from gldbench.study.store.format_1 import BuiltIns
from gldbench.study.store.record import Record, read_record

#: The digest of each file, by its path from the folder of results.
Files = Mapping[str, str | None]


@cache
def software() -> str:
    """All that the results of built-in methods and metrics depend on."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return f"{revision()}, {libraries}, {platform.system()} {platform.machine()}"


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
        "checked_with": software(),
        "settings": snapshot.settings,
        "unforeseen": {portable(path): found for path, found in snapshot.unforeseen.items()},
        **{kind: {name: entry(c) for name, c in codes.items()} for kind, codes in kinds.items()},
    }


def changed_code(out: str | PathLike[str]) -> list[str]:
    """A sentence for each method, metric or sampler that has changed since the last run.

    This compares files and results versions, and runs no plug-in.
    """
    record, folder, digests = read_record(out), Path(out).resolve(), cache(file_digest)
    code = record.code if record.format > 1 else _of_format_1(record)
    names: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for kind in ("method", "metric", "sampler"):
        for name, entry in code.get(kind, {}).items():
            causes = [
                path + ("" if now else " cannot be found")
                for path, then in entry["files"].items()
                if (now := digests(folder / path)) != then
            ]
            if causes := [*causes, *newer_versions(entry["versions"])]:
                names.setdefault((kind, tuple(causes)), []).append(name)
    sentences = [
        _sentence(kind, found, ", ".join(cause.rpartition("/")[2] for cause in causes))
        for (kind, causes), found in names.items()
    ]
    late = edited(code.get("unforeseen", {}), folder)
    return sentences + [f"{name}, which the study ran, has changed since." for name in late]


def edited(files: Files, folder: Path) -> list[str]:
    """The names of the files that are still there, with another digest."""
    now = {path: file_digest(folder.resolve() / path) for path in files}
    return [Path(path).name for path, then in files.items() if now[path] not in (then, None)]


def newer_versions(versions: Mapping[str, int]) -> Iterator[str]:
    for module, then in versions.items():
        try:
            now = import_module(module).RESULTS_VERSION if _is_versioned(module) else None
        except (ImportError, AttributeError):
            now = None
        if now != then:
            yield f"another version of gldbench's {module.rpartition('.')[2]}"


def _is_versioned(module: str) -> bool:
    """A record must not be able to name just any module to import."""
    return module.startswith(("gldbench.estimators.", "gldbench.metrics."))


def _of_format_1(record: Record) -> dict[str, Any]:
    return {
        kind: {n: {"files": {}, "versions": dict.fromkeys(c.versions, 1)} for n, c in codes.items()}
        for kind, codes in zip(("method", "metric"), BuiltIns.of(record), strict=True)
    }


def _sentence(kind: str, names: list[str], causes: str) -> str:
    if len(names) == 1:
        return f"The {kind} {names[0]} has changed since its rows were computed ({causes})."
    listed = ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")
    return f"The {kind}s {listed} have changed since their rows were computed ({causes})."

"""``study.json``: what a folder of results is, and what it was computed with."""

import json
import os
import platform
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from gldbench.errors import InputError
from gldbench.study.spec.design import Spec
from gldbench.study.store.shards import FORMAT, check_format, write_atomically

RECORD_FILE = "study.json"
_PACKAGES = ("gldbench", "numpy", "scipy", "numba", "pandas", "pyarrow")


class UnreadableRecord(InputError):
    """A folder has no record, or a damaged one."""


@dataclass(frozen=True)
class Record:
    """The spec, versions and machine of the last run, which stored ``rows`` of ``planned`` rows."""

    format: int
    spec: dict[str, Any]
    lineage: list[str]
    higher_is_better: dict[str, bool]
    complete: bool
    rows: int
    planned: int
    updated: str
    versions: dict[str, str]
    machine: dict[str, Any]
    code: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return str(self.spec["name"])

    @property
    def distributions(self) -> list[str]:
        return list(self.spec["distributions"])

    @property
    def methods(self) -> list[str]:
        return [entry["label"] for entry in self.spec["methods"]]

    @property
    def metrics(self) -> list[str]:
        return list(self.spec["metrics"])

    @property
    def scores(self) -> list[str]:
        return self.metrics


def write_record(
    out: Path, spec: Spec, *, rows: int, missing: int, code: dict[str, Any] | None = None
) -> None:
    record = Record(
        format=FORMAT,
        spec=spec.describe(out.resolve()),
        lineage=list(spec.lineage),
        higher_is_better={name: metric.higher_is_better for name, metric in spec.metrics.items()},
        complete=not missing,
        rows=rows,
        planned=rows + missing,
        updated=datetime.now(UTC).isoformat(timespec="seconds"),
        versions={"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        machine={"system": platform.platform(), "cpu": platform.machine(), "cores": os.cpu_count()},
        code=code or {},
    )
    text = json.dumps(asdict(record), indent=1) + "\n"
    write_atomically(out / RECORD_FILE, text.encode(), scratch=out)


def read_record(out: str | PathLike[str]) -> Record:
    """The record of a folder of results. Reading it runs no plug-in."""
    path = Path(out) / RECORD_FILE
    if not path.is_file():
        raise UnreadableRecord(
            f"{out} holds no study: it has no {RECORD_FILE}. Name the folder that "
            "`gldbench run` wrote."
        )
    try:
        content = json.loads(path.read_bytes())
        check_format(content["format"], path)
        return Record(**{f.name: content[f.name] for f in fields(Record) if f.name in content})
    except InputError:
        raise
    except (ValueError, LookupError, TypeError):
        raise UnreadableRecord(f"{path} is damaged. Run the study again to rewrite it.") from None

"""``study.json``: what a folder of results is, and what it was computed with.

It holds all that a report says of the design, because a report runs no plug-in.
"""

import json
import os
import platform
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime
from functools import cached_property
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from gldbench.errors import InputError
from gldbench.estimators import Method, registry
from gldbench.estimators.reach import search_of, searched_shapes
from gldbench.measures.fits import Setting
from gldbench.metrics import resolve_metric
from gldbench.metrics.definitions import RESERVED
from gldbench.metrics.estimands import CONFIDENCE, added_columns
from gldbench.notes import WARNINGS
from gldbench.study.factors import Point
from gldbench.study.sources.kinds import is_unaltered_gld
from gldbench.study.spec.spec import Spec, as_json
from gldbench.study.store.shards import FORMAT, check_format, write_atomically
from gldbench.wording import free_name

RECORD_FILE = "study.json"
_PACKAGES = ("gldbench", "numpy", "scipy", "numba", "pandas", "pyarrow")

Details = dict[str, dict[str, Any]]


class UnreadableRecord(InputError):
    """A folder has no record, or a damaged one."""


@dataclass(frozen=True)
class Record:
    """The spec, versions and machine of the last run, which stored ``rows`` of ``planned`` rows."""

    format: int
    spec: dict[str, Any]
    lineage: list[str]
    complete: bool
    rows: int
    planned: int
    updated: str
    versions: dict[str, str]
    machine: dict[str, Any]
    #: By label: ``name``, ``family``, ``meaning``, all ``options``, ``search``,
    #: ``results_version`` and ``intervals``. A record may lack the ranges of ``shapes`` that were
    #: searched, and ``has_setup``.
    method_details: Details = field(default_factory=dict)
    #: By name: ``meaning``, ``higher_is_better`` and ``target``.
    metric_details: Details = field(default_factory=dict)
    #: Under ``distributions`` and ``methods``, each grid point's ``entry`` and ``factors``.
    grids: dict[str, Details] = field(default_factory=lambda: {"distributions": {}, "methods": {}})
    #: The entries of ``distributions`` that have a grid, as they were typed.
    entries: dict[str, Any] = field(default_factory=dict)
    #: The digests of users' files, by which a report can tell that they have changed since.
    code: dict[str, Any] = field(default_factory=dict)
    #: Whether the spec named no metrics, so that their order is no choice of the user's.
    has_default_metrics: bool = False
    #: By distribution, the Cramér–Rao variance at n = 1 of each of the user's estimands.
    variance_bounds: dict[str, dict[str, float]] = field(default_factory=dict)
    #: The `Origin.definitions` of the rows that belong to this spec.
    definitions: dict[str, str] = field(default_factory=dict)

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
    def estimands(self) -> list[str]:
        return list(self.spec.get("estimands", ()))

    @property
    def confidence(self) -> float:
        return float(self.spec.get("confidence", CONFIDENCE))

    @property
    def labels(self) -> dict[str, str]:
        return dict(self.spec.get("labels", {}))

    @property
    def scores(self) -> list[str]:
        """The rows' columns after the fit's own."""
        return self.metrics + [column for name in self.estimands for column in added_columns(name)]

    @cached_property
    def distribution_points(self) -> dict[str, Point]:
        return {label: Point(**point) for label, point in self.grids["distributions"].items()}

    @cached_property
    def method_points(self) -> dict[str, Point]:
        return {label: Point(**point) for label, point in self.grids["methods"].items()}

    @cached_property
    def users_methods(self) -> dict[str, str]:
        """By label, the name of each estimator that is not built in."""
        # Only a built-in method has a results version, which the first format does not record.
        return {
            label: details["name"]
            for label, details in self.method_details.items()
            if details["results_version"] is None and details["name"] not in registry.FIRST_BUILT_IN
        }

    @cached_property
    def setting(self) -> Setting:
        # What a record of the first format says of the ranges was looked up in today's release.
        known = ("search", "shapes") if self.format > 1 else ("search",)
        return Setting(
            {label: {k: d.get(k) for k in known} for label, d in self.method_details.items()},
            {
                label: self.variance_bounds.get(label, {}) if is_unaltered_gld(entry) else None
                for label, entry in self.spec["distributions"].items()
            },
            free_name(WARNINGS, self.scores),
        )


def write_record(out: Path, record: Record) -> None:
    content = {part.name: getattr(record, part.name) for part in fields(Record)}
    content["updated"] = datetime.now(UTC).isoformat(timespec="seconds")
    text = json.dumps(content, indent=1) + "\n"
    write_atomically(out / RECORD_FILE, text.encode(), scratch=out)


def record_of(spec: Spec, out: Path) -> Record:
    """The record of a study that has no rows yet."""
    points = {"distributions": spec.distribution_points, "methods": spec.method_points}
    return Record(
        format=FORMAT,
        spec=spec.describe(out.resolve()),
        lineage=list(spec.lineage),
        complete=False,
        rows=0,
        planned=0,
        updated="",
        versions={"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        machine={"system": platform.platform(), "cpu": platform.machine(), "cores": os.cpu_count()},
        method_details={
            label: _method_details(method) | {"intervals": method.intervals}
            for label, method in spec.methods.items()
        },
        metric_details={name: metric.details for name, metric in spec.metrics.items()},
        grids={
            kind: {label: point._asdict() for label, point in some.items()}
            for kind, some in points.items()
        },
        entries=spec.entries,
        has_default_metrics=spec.has_default_metrics,
        variance_bounds=spec.variance_bounds,
    )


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
        record = Record(**{f.name: content[f.name] for f in fields(Record) if f.name in content})
        return record if record.method_details else _migrated(record, content["higher_is_better"])
    except InputError:
        raise
    except (ValueError, LookupError, TypeError):
        raise UnreadableRecord(f"{path} is damaged. Run the study again to rewrite it.") from None


def _method_details(method: Method) -> dict[str, Any]:
    return {
        "name": method.estimator.name,
        "family": method.family,
        "meaning": method.estimator.meaning,
        "options": {key: as_json(value) for key, value in method.options.items()},
        "search": search_of(method),
        "shapes": [list(shapes) for shapes in searched_shapes(method)],
        "has_setup": method.estimator.setup is not None,
        "results_version": method.estimator.results_version,
    }


def _migrated(record: Record, higher_is_better: dict[str, bool]) -> Record:
    """A record of format 1 has no details. Those of what was built in then can be looked up."""
    methods = {}
    for entry in record.spec["methods"]:
        name, family, options = entry["method"], entry["family"], entry["options"]
        details = {"name": name, "family": family, "meaning": "", "options": options}
        if name in registry.FIRST_BUILT_IN:
            found = registry.ESTIMATORS.built_in(name)
            details = _method_details(Method(found, family, found.options | options))
        unknown = {"search": None, "intervals": None}
        methods[entry["label"]] = unknown | details | {"results_version": None}
    metrics = {
        name: resolve_metric(name).details
        if name in RESERVED
        else {"meaning": "", "higher_is_better": higher_is_better[name], "target": None}
        for name in record.metrics
    }
    return replace(record, method_details=methods, metric_details=metrics)

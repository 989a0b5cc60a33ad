"""A study's spec, checked and with every name resolved."""

import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from gldbench.errors import InputError
from gldbench.estimators import Method
from gldbench.study.plugins import Plugins
from gldbench.study.rows import Design, Group
from gldbench.study.spec.document import Document
from gldbench.study.spec.sources import RealData
from gldbench.study.spec.syntax import MAX_FITS, FixedCount, Precision, parse


@dataclass(frozen=True, kw_only=True)
class Spec(Design):
    """A design, and how much of it to run. ``lineage`` names the specs that it extends."""

    name: str
    family: str
    sample_sizes: tuple[int, ...]
    replications: int | Precision
    time_limit: float
    description: str | None = None
    lineage: tuple[str, ...] = ()
    plugins: Plugins = field(default_factory=Plugins)

    def __post_init__(self) -> None:
        fits = sum(self.bounds(label)[1] for label, _ in self.cells()) * len(self.methods)
        if fits > MAX_FITS:
            raise InputError(f"{fits:,} fits are over the limit of {MAX_FITS:,} for one study")

    def cells(self) -> list[tuple[str, int]]:
        """Each distribution's label with each of its sample sizes."""
        return [
            (label, n)
            for label, source in self.distributions.items()
            for n in ([len(source.values)] if isinstance(source, RealData) else self.sample_sizes)
        ]

    def groups(self) -> list[Group]:
        """Each method in each cell."""
        return [Group(*cell, method) for cell in self.cells() for method in self.methods]

    def bounds(self, distribution: str) -> tuple[int, int]:
        """The fewest and the most replications of a cell."""
        if isinstance(self.distributions[distribution], RealData):
            return 1, 1
        if isinstance(self.replications, Precision):
            return self.replications.minimum, self.replications.maximum
        return self.replications, self.replications

    def cautions(self) -> list[str]:
        """What to know before the study runs."""
        return []

    def with_replications(self, count: int | None) -> Self:
        """This spec with a fixed count, if one is given."""
        if count is None:
            return self
        checked = parse(FixedCount, {"replications": count}, Document(None, "options"), ())
        return replace(self, replications=checked.replications)

    def describe(self, folder: Path) -> dict[str, Any]:
        """The spec as plain values that ``load_spec`` reads, with paths relative to ``folder``."""

        def plain(value: Any) -> Any:
            return (
                Path(os.path.relpath(value, folder)).as_posix()
                if isinstance(value, Path)
                else value
            )

        count = self.replications
        return {
            "name": self.name,
            "description": self.description,
            "seed": self.seed,
            "family": self.family,
            "distributions": {
                label: {key: plain(value) for key, value in source.settings.items()}
                for label, source in self.distributions.items()
            },
            "sample_sizes": list(self.sample_sizes),
            "replications": count.model_dump() if isinstance(count, Precision) else count,
            "methods": [_describe(label, method) for label, method in self.methods.items()],
            "metrics": list(self.metrics),
            "plugins": [plain(path) for path in self.plugins.files],
            "time_limit": self.time_limit,
        }


def _describe(label: str, method: Method) -> dict[str, Any]:
    def as_json(value: object) -> str:
        return json.dumps(value, default=repr, skipkeys=True)

    defaults = method.estimator.options
    options = {
        key: json.loads(as_json(value))
        for key, value in method.options.items()
        if key not in defaults or as_json(value) != as_json(defaults[key])
    }
    name = method.estimator.name
    return {"method": name, "label": label, "family": method.family, "options": options}

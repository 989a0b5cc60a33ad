"""A study's spec, checked and with every name resolved."""

import json
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any, Self

from gldbench.distributions import GLD
from gldbench.distributions.estimands import LAMBDAS
from gldbench.errors import InputError
from gldbench.estimators.reach import out_of_reach
from gldbench.measures.cramer_rao import variance_bound
from gldbench.measures.measure import Measure, measures_of
from gldbench.study.design import Design, Group, StudyMethod
from gldbench.study.digests.files import relative
from gldbench.study.factors import Point, factor_columns
from gldbench.study.plugins import Plugins
from gldbench.study.sources.kinds import FixedTruth, RandomTruth, RealData, Sample, is_unaltered_gld
from gldbench.study.spec.document import Document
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
    #: What people read in place of a name, in tables and figures.
    labels: dict[str, str] = field(default_factory=dict)
    plugins: Plugins = field(default_factory=Plugins)
    #: The entries of ``distributions`` that have a grid, as they were typed.
    entries: dict[str, Any] = field(default_factory=dict)
    #: Whether it names no metrics, so that their order is no choice of the user's.
    has_default_metrics: bool = False

    def __post_init__(self) -> None:
        fits = sum(self.bounds(label)[1] for label, _ in self.cells()) * len(self.methods)
        if fits > MAX_FITS:
            raise InputError(f"{fits:,} fits are over the limit of {MAX_FITS:,} for one study")

    @property
    def distribution_points(self) -> dict[str, Point]:
        return {label: s.point for label, s in self.distributions.items() if s.point}

    @property
    def method_points(self) -> dict[str, Point]:
        return {label: m.point for label, m in self.methods.items() if m.point}

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """All that its methods can be judged by."""
        factors = [*factor_columns(self.distribution_points), *factor_columns(self.method_points)]
        metrics = {name: metric.details for name, metric in self.metrics.items()}
        return measures_of(metrics, self.estimands, self.confidence, factors)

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

    def sample(self, distribution: str, n: int, replication: int) -> tuple[Sample, Any]:
        if not self.distributions[distribution].sampler:
            return super().sample(distribution, n, replication)
        with self.plugins.active():
            return super().sample(distribution, n, replication)

    @cached_property
    def variance_bounds(self) -> dict[str, dict[str, float]]:
        """For each fixed GLD, the Cramér–Rao variances at n = 1 that the user's estimands have."""
        estimands = [estimand for estimand in self.estimands.values() if not estimand.built_in]
        bounds: dict[str, dict[str, float]] = defaultdict(dict)
        with self.plugins.active():
            for (label, source), estimand in product(self.distributions.items(), estimands):
                if isinstance(source, FixedTruth) and is_unaltered_gld(source.settings):
                    with suppress(Exception):  # It may raise for lambdas beside the truth's.
                        if math.isfinite(bound := variance_bound(source.truth, estimand)):
                            bounds[label][estimand.name] = bound
        return dict(bounds)

    def notes(self) -> list[str]:
        """What to know before the study runs."""
        truths = self._known_truths()
        texts = []
        for label, method in self.methods.items():
            reasons = {name: out_of_reach(method, truth) for name, truth in truths.items()}
            if beyond := [name for name, reason in reasons.items() if reason]:
                texts.append(f"{label} cannot reach {_some(beyond)}: {reasons[beyond[0]]}.")
        unknown = [name for name, truth in truths.items() if truth is None]
        if unknown and self.estimands:
            texts.append(f"No truth is known for {_some(unknown)}, so no bias, RMSE or coverage.")
        lambdas = [name for name in self.estimands if name in LAMBDAS]
        if lambdas and (without := [k for k in self.distributions if not self._is_gld(k, truths)]):
            texts.append(f"The truth of {_some(without)} is no GLD, so {lambdas[0]} has no error.")
        return texts

    def _is_gld(self, label: str, truths: dict[str, Any]) -> bool:
        is_population = isinstance(self.distributions[label], RandomTruth)
        return is_population or isinstance(truths.get(label), GLD)

    def _known_truths(self) -> dict[str, Any]:
        """Each fixed GLD, each sampler's first truth, and None for real data."""
        truths = {}
        for label, source in self.distributions.items():
            if source.sampler:
                truths[label] = self.sample(label, min(self.sample_sizes), 0)[1]
            elif isinstance(source, RealData):
                truths[label] = None
            elif isinstance(source, FixedTruth) and "lambdas" in source.settings:
                truths[label] = source.truth
        return truths

    def with_replications(self, count: int | None) -> Self:
        """This spec with a fixed count, if one is given."""
        if count is None:
            return self
        checked = parse(FixedCount, {"replications": count}, Document(None, "options"), ())
        return replace(self, replications=checked.replications)

    def describe(self, folder: Path) -> dict[str, Any]:
        """Plain values that ``load_spec`` reads: grids expanded, paths relative to ``folder``."""

        def portable(keys: dict[str, Any]) -> dict[str, Any]:
            return {
                key: relative(v, folder) if isinstance(v, Path) else v for key, v in keys.items()
            }

        count = self.replications
        return {
            "name": self.name,
            "description": self.description,
            "seed": self.seed,
            "family": self.family,
            "distributions": {
                label: portable(source.settings) for label, source in self.distributions.items()
            },
            "sample_sizes": list(self.sample_sizes),
            "replications": count.model_dump(exclude_none=True)
            if isinstance(count, Precision)
            else count,
            "methods": [portable(_entry(label, method)) for label, method in self.methods.items()],
            "metrics": list(self.metrics),
            "estimands": list(self.estimands),
            "confidence": self.confidence,
            "labels": self.labels,
            "plugins": [relative(path, folder) for path in self.plugins.files],
            "time_limit": self.time_limit,
        }


def _some(labels: list[str]) -> str:
    return labels[0] + (f" (and {len(labels) - 1:,} more)" if labels[1:] else "")


def as_json(value: object) -> Any:
    """An option's value as a record holds it."""
    return json.loads(json.dumps(value, default=repr, skipkeys=True))


def _entry(label: str, method: StudyMethod) -> dict[str, Any]:
    defaults = method.estimator.options
    options = {
        key: as_json(value)
        for key, value in method.options.items()
        if key not in defaults or repr(as_json(value)) != repr(as_json(defaults[key]))
    }
    entry = method.named_by | {"label": label, "family": method.family, "options": options}
    return entry | ({"intervals": {"replications": method.intervals}} if method.intervals else {})

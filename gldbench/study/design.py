"""All that a row depends on: the part of a spec that workers are given."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from gldbench.estimators import Method
from gldbench.metrics import Metric
from gldbench.metrics.estimands import Estimand
from gldbench.study.factors import Point
from gldbench.study.spec.sources import Sample, Source
from gldbench.study.streams import Streams


class Group(NamedTuple):
    """The rows of one method in one cell: what one entry of a table averages over."""

    distribution: str
    n: int
    method: str


@dataclass(frozen=True, kw_only=True)
class StudyMethod(Method):
    """A method as a spec enters it. ``named_by`` holds the keys that name its estimator."""

    named_by: dict[str, Any]
    #: The number of refits behind its bootstrap intervals, if it is to have them.
    intervals: int | None = None
    point: Point | None = None


@dataclass(frozen=True, kw_only=True)
class Design:
    """All that a row depends on. ``stream`` varies the estimators' random numbers alone."""

    seed: int
    distributions: dict[str, Source]
    methods: dict[str, StudyMethod]
    metrics: dict[str, Metric]
    estimands: dict[str, Estimand] = field(default_factory=dict)
    stream: int = 0

    @cached_property
    def scores(self) -> dict[str, Metric]:
        """What fills each column after the fit's own: the metrics, then the estimands' columns."""
        columns = (estimand.scores() for estimand in self.estimands.values())
        return self.metrics | {name: score for part in columns for name, score in part.items()}

    def bare(self) -> "Design":
        """Only what a worker needs."""
        return Design(**{part.name: getattr(self, part.name) for part in fields(Design)})

    def functions(self) -> list[Callable[..., Any]]:
        """Every function that may be a user's."""
        estimators = [method.estimator for method in self.methods.values()]
        samplers = [source.sampler for source in self.distributions.values() if source.sampler]
        return [
            *(f for estimator in estimators for f in (estimator.function, estimator.decorated)),
            *(metric.function for metric in self.metrics.values()),
            *(sampler.function for sampler in samplers),
        ]

    def streams(self, distribution: str, n: int, *purpose: str | int) -> Streams:
        """The random numbers of a cell's samples or, with a ``purpose``, others of that cell."""
        return Streams(
            self.seed, self.distributions[distribution].stream or distribution, n, *purpose
        )

    def sample(self, distribution: str, n: int, replication: int) -> tuple[Sample, Any]:
        """The sorted sample of a row, and its true distribution (None if it is unknown)."""
        return self.distributions[distribution].draw(n, self.streams(distribution, n)[replication])

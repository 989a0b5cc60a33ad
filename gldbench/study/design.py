"""All that a row depends on: the part of a spec that workers are given."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from gldbench.distributions.estimands import Estimand
from gldbench.estimators import Method
from gldbench.metrics import Metric
from gldbench.metrics.estimands import CONFIDENCE, estimand_scores
from gldbench.streams import Streams
from gldbench.study.factors import Point
from gldbench.study.sources.kinds import Sample, Source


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
    #: The coverage that intervals aim at.
    confidence: float = CONFIDENCE
    stream: int = 0

    @cached_property
    def scores(self) -> dict[str, Metric]:
        """What fills each column after the fit's own: the metrics, then the estimands' columns."""
        columns = (estimand_scores(estimand) for estimand in self.estimands.values())
        return self.metrics | {name: score for part in columns for name, score in part.items()}

    @cached_property
    def plain_methods(self) -> dict[str, bool]:
        """For each user's method that this process has run, whether lambdas describe its fits.

        They do not if it returns a subclass of its family, whose additions a metric could read.
        """
        return {}

    def bare(self) -> "Design":
        """Only what a worker needs."""
        return Design(**{part.name: getattr(self, part.name) for part in fields(Design)})

    def functions(self) -> list[Callable[..., Any]]:
        """Every function that may be a user's."""
        estimators = [method.estimator for method in self.methods.values()]
        samplers = [source.sampler for source in self.distributions.values() if source.sampler]
        return [
            *(f for estimator in estimators for f in (estimator.function, estimator.decorated)),
            *(estimator.setup.function for estimator in estimators if estimator.setup),
            *(score.decorated for score in self.scores.values()),
            *(sampler.function for sampler in samplers),
        ]

    def streams(self, distribution: str, n: int, *purpose: str | int) -> Streams:
        """The random numbers of a cell's samples or, with a ``purpose``, others of that cell."""
        stream = self.distributions[distribution].stream or distribution
        return Streams(self.seed, stream, int(n), *purpose)  # JSON cannot write NumPy's integers.

    def sample(self, distribution: str, n: int, replication: int) -> tuple[Sample, Any]:
        """The sorted sample of a row, and its true distribution (None if it is unknown)."""
        return self.distributions[distribution].draw(n, self.streams(distribution, n)[replication])

"""One fit, from its key to its row."""

import errno
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from gldbench.distributions import FAMILIES, GLD
from gldbench.estimators import Fit, InvalidEstimate, Method
from gldbench.metrics import Metric, Trial
from gldbench.study.spec.sources import Sample, Source
from gldbench.study.streams import Streams

LAMBDAS = tuple(f"lambda{i}" for i in range(1, 6))
TRUE_LAMBDAS = tuple(f"true_{name}" for name in LAMBDAS)
KEY_COLUMNS = ("distribution", "n", "replication", "method")
FIT_COLUMNS = (
    *("status", "error", "family", "true_family", "converged", "searches"),
    *LAMBDAS,
    *TRUE_LAMBDAS,
)
_MAX_ERROR_LENGTH = 500
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# The values of FIT_COLUMNS, of each metric, and of ``seconds``.
Row = tuple[Any, ...]


class Group(NamedTuple):
    """The rows of one method in one cell: what one entry of a table averages over."""

    distribution: str
    n: int
    method: str


class Result(NamedTuple):
    """What a row keeps of a fit."""

    lambdas: Sequence[float] = ()
    converged: bool = False
    searches: float | None = None
    seconds: float = math.nan


class Loss(NamedTuple):
    """Why a fit never came back."""

    status: str
    error: str
    seconds: float = math.nan


@dataclass(frozen=True)
class Task:
    """Some replications of a group. Those in ``fitted`` only need their metrics."""

    group: Group
    replications: Sequence[int]
    fitted: Mapping[int, Result] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Design:
    """All that a row depends on. ``stream`` varies the estimators' random numbers alone."""

    seed: int
    distributions: dict[str, Source]
    methods: dict[str, Method]
    metrics: dict[str, Metric]
    stream: int = 0

    @property
    def scores(self) -> dict[str, Metric]:
        """What each column after the fit's own holds."""
        return self.metrics

    def bare(self) -> "Design":
        """Only what a worker needs."""
        return Design(**{part.name: getattr(self, part.name) for part in fields(Design)})

    def functions(self) -> list[Callable[..., Any]]:
        """Every function that may be a user's."""
        estimators = [method.estimator for method in self.methods.values()]
        functions = [f for estimator in estimators for f in (estimator.function, estimator.origin)]
        return functions + [metric.function for metric in self.metrics.values()]

    def sample(self, distribution: str, n: int, replication: int) -> tuple[Sample, Any]:
        """The sorted sample of a row, and its true distribution (None for real data)."""
        rng = Streams(self.seed, distribution, n)[replication]
        return self.distributions[distribution].draw(n, rng)


class RowMaker:
    """Makes the rows of one group, timing each fit by ``clock``."""

    def __init__(
        self, design: Design, group: Group, clock: Callable[[], float] = time.perf_counter
    ) -> None:
        self._source = design.distributions[group.distribution]
        self._n = group.n
        self._method = design.methods[group.method]
        self._metrics = list(design.metrics.values())
        self._clock = clock
        key = (design.seed, group.distribution, group.n)
        self._samples = Streams(*key)
        self._searches = Streams(*key, self._method.estimator.name, design.stream)

    def row(self, replication: int, result: Result | None = None) -> Row:
        """Fit unless the result is known, and score. Any exception becomes a failed row."""
        sample, truth = self._source.draw(self._n, self._samples[replication])
        if result is None:
            start = self._clock()
            try:
                fit = self.fit(replication, sample)
            except BaseException as error:  # An estimator may even call sys.exit.
                status = "invalid" if isinstance(error, InvalidEstimate) else "error"
                return self._row(
                    status, _reason(error), truth, Result(seconds=self._clock() - start)
                )
            result = Result(fit.lambdas, fit.converged, fit.searches, self._clock() - start)
            fitted = fit.distribution
        else:
            fitted = FAMILIES[self._method.family](*result.lambdas)
        sample.flags.writeable = False  # The metrics share it.
        trial, scores = Trial(fitted, sample, truth), []
        for metric in self._metrics:
            try:
                unknown = truth is None and metric.needs_truth
                scores.append(math.nan if unknown else float(metric.function(trial)))
            except BaseException as error:
                return self._row("metric_error", f"{metric.name}: {_reason(error)}", truth, result)
        return self._row("ok", None, truth, result, scores)

    def fit(self, replication: int, sample: Sample) -> Fit:
        """Run the estimator on its own copy of the sample, with its own random stream."""
        # Keeps rows repeatable when an estimator draws from NumPy's global generator.
        np.random.seed(replication)  # noqa: NPY002
        return self._method.fit(sample.copy(), self._searches[replication])

    def lost_row(self, replication: int, loss: Loss) -> Row:
        """The row of a fit that never came back."""
        _, truth = self._source.draw(self._n, self._samples[replication])
        return self._row(loss.status, loss.error, truth, Result(seconds=loss.seconds))

    def _row(
        self,
        status: str,
        error: str | None,
        truth: Any,
        result: Result,
        scores: Sequence[float] = (),
    ) -> Row:
        true_family, true_lambdas = (
            (truth.family, truth.lambdas) if isinstance(truth, GLD) else (None, ())
        )
        return (
            *(status, error, self._method.family, true_family, bool(result.converged)),
            math.nan if result.searches is None else float(result.searches),
            *_padded(result.lambdas, len(LAMBDAS)),
            *_padded(true_lambdas, len(LAMBDAS)),
            *_padded(scores, len(self._metrics)),
            result.seconds,
        )


def _padded(values: Sequence[float], length: int) -> tuple[float, ...]:
    return (*values, *(math.nan,) * (length - len(values)))


def _reason(error: BaseException) -> str:
    """An error as a row holds it. A full disk is no fault of the fit, and ends the run instead."""
    if isinstance(error, OSError) and error.errno in _DISK_FULL:
        raise error
    text = f"{type(error).__name__}: {error}"[:_MAX_ERROR_LENGTH]
    return text.encode(errors="replace").decode()

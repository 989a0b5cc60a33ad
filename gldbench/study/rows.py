"""One fit, from its key to its row."""

import errno
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gldbench.distributions import FAMILIES, GLD
from gldbench.estimators import Fit, InvalidEstimate
from gldbench.estimators.bootstrap.intervals import bootstrap_intervals
from gldbench.metrics import Trial
from gldbench.metrics.estimands import CONFIDENCE
from gldbench.study.design import Design, Group
from gldbench.study.recent_samples import RecentSamples
from gldbench.study.spec.sources import Sample
from gldbench.study.tasks import LostFit, StoredFit

LAMBDAS = tuple(f"lambda{i}" for i in range(1, 6))
TRUE_LAMBDAS = tuple(f"true_{name}" for name in LAMBDAS)
KEY_COLUMNS = ("distribution", "n", "replication", "method")
FIT_COLUMNS = (
    *("status", "error", "family", "true_family", "converged", "searches"),
    *LAMBDAS,
    *TRUE_LAMBDAS,
)
_CHECKED_LEVELS = np.array([0.01, 0.25, 0.5, 0.75, 0.99])
_MAX_ERROR_LENGTH = 500
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# The values of FIT_COLUMNS, of each score, and of ``seconds``.
Row = tuple[Any, ...]


class RowMaker:
    """Makes the rows of one group, timing each fit by ``clock``."""

    def __init__(
        self,
        design: Design,
        group: Group,
        clock: Callable[[], float] = time.perf_counter,
        recent: RecentSamples | None = None,
    ) -> None:
        self._source = design.distributions[group.distribution]
        # A user's sampler is called every time, as a check of stored rows must see if it wavers.
        self._recent = None if self._source.sampler or len(design.methods) == 1 else recent
        self._limits = self._source.limits
        self._n = group.n
        self._method = method = design.methods[group.method]
        self._is_users_method = not method.estimator.built_in
        self._scores = list(design.scores.values())
        self._has_users_scores = not all(score.built_in for score in self._scores)
        self._estimands = {estimand.key: estimand for estimand in design.estimands.values()}
        self._clock = clock
        self._truth: Any = None
        self._true_family: str | None = None
        self._true_lambdas = _padded(())
        self._samples = design.streams(group.distribution, group.n)
        self._searches = design.streams(*group[:2], method.estimator.name, design.stream)
        # A row keeps the lambdas alone: neither a rival's distribution, nor intervals for
        # estimands that nobody had asked for.
        may_give_intervals = method.intervals or self._is_users_method
        self._lambdas_suffice = method.family in FAMILIES and not (
            self._estimands and may_give_intervals
        )

    def row(self, replication: int, result: StoredFit | None = None) -> Row:
        """Fit unless a known result will do, and score. Any exception becomes a failed row."""
        sample, truth = self._draw(replication)
        if result is not None and self._lambdas_suffice:
            trial = Trial(FAMILIES[self._method.family](*result.lambdas), sample, truth)
        else:
            start = self._clock()
            try:
                fit = self.fit(replication, sample)
            except BaseException as error:  # An estimator may even call sys.exit.
                status = "invalid" if isinstance(error, InvalidEstimate) else "error"
                return self._row(
                    status, _reason(error), truth, StoredFit(seconds=self._clock() - start)
                )
            result = StoredFit(fit.lambdas, fit.converged, fit.searches, self._clock() - start)
            trial = Trial(fit.distribution, sample, truth, fit.intervals)
        sample.flags.writeable = False  # The metrics share it.
        if self._has_users_scores:  # The same after a fit as from stored lambdas.
            np.random.seed(replication)  # noqa: NPY002
        scores = []
        for score in self._scores:
            try:
                unknown = truth is None and score.needs_truth
                scores.append(math.nan if unknown else float(score.function(trial)))
            except BaseException as error:
                return self._row("metric_error", f"{score.name}: {_reason(error)}", truth, result)
        return self._row("ok", None, truth, result, scores)

    def fit(self, replication: int, sample: Sample) -> Fit:
        """Run the estimator on its own copy of the sample, with its own random stream."""
        if self._is_users_method:  # It may draw from NumPy's global generator.
            np.random.seed(replication)  # noqa: NPY002
        method, rng = self._method, self._searches[replication]
        fit = method.fit(
            sample.copy(), rng, self._limits.censoring(sample) if self._limits else None
        )
        if method.family not in FAMILIES:
            _check_rival(fit)
        if not method.intervals:
            return fit
        found = bootstrap_intervals(
            method, sample, fit, rng, self._estimands, method.intervals, CONFIDENCE
        )
        return replace(fit, intervals=found)

    def lost_row(self, replication: int, loss: LostFit) -> Row:
        """The row of a fit that never came back."""
        truth = None
        if not self._source.sampler:  # It may be what hung or crashed.
            _, truth = self._draw(replication)
        return self._row(loss.status, loss.error, truth, StoredFit(seconds=loss.seconds))

    def _draw(self, replication: int) -> tuple[Sample, Any]:
        if self._recent:
            return self._recent.draw(self._source, self._n, self._samples, replication)
        return self._source.draw(self._n, self._samples[replication])

    def _row(
        self,
        status: str,
        error: str | None,
        truth: Any,
        result: StoredFit,
        scores: Sequence[float] = (),
    ) -> Row:
        if truth is not self._truth:  # Most sources have one truth for all their rows.
            is_gld = isinstance(truth, GLD)
            self._truth, self._true_family = truth, truth.family if is_gld else None
            self._true_lambdas = _padded(truth.lambdas if is_gld else ())
        lambdas, converged, searches, seconds = result
        return (
            *(status, error, self._method.family, self._true_family, bool(converged)),
            math.nan if searches is None else float(searches),
            *_padded(lambdas),
            *self._true_lambdas,
            *(scores or [math.nan] * len(self._scores)),
            seconds,
        )


def _check_rival(fit: Fit) -> None:
    """scipy freezes invalid parameters without a word, and some scores of NaN would look good."""
    quantiles = np.asarray(fit.distribution.ppf(_CHECKED_LEVELS))
    slack = 1e-12 * np.abs(quantiles).max()
    if not (np.isfinite(quantiles).all() and (np.diff(quantiles) >= -slack).all()):
        raise InvalidEstimate(
            f"{fit.method} returned no distribution: its ppf gives {quantiles} at {_CHECKED_LEVELS}"
        )


def _padded(lambdas: Sequence[float]) -> tuple[float, ...]:
    return (*lambdas, *(math.nan,) * (len(LAMBDAS) - len(lambdas)))


def _reason(error: BaseException) -> str:
    """An error as a row holds it. A full disk is no fault of the fit, and ends the run instead."""
    if isinstance(error, OSError) and error.errno in _DISK_FULL:
        raise error
    text = f"{type(error).__name__}: {error}"[:_MAX_ERROR_LENGTH]
    return text.encode(errors="replace").decode()

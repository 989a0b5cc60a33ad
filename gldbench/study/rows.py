"""One fit, from its key to its row."""

import errno
import math
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gldbench.distributions import FAMILIES, GLD
from gldbench.distributions.estimands import LAMBDAS
from gldbench.estimators import Fit, InvalidEstimate
from gldbench.estimators.bootstrap.intervals import bootstrap_intervals
from gldbench.estimators.estimate import Extras
from gldbench.estimators.preparation import SetupError
from gldbench.metrics import Trial
from gldbench.metrics.estimands import standard_error_columns
from gldbench.study import fit_warnings
from gldbench.study.design import Design, Group
from gldbench.study.recent_samples import RecentSamples
from gldbench.study.scoring import Scorer, Scores, StoredTrial
from gldbench.study.sources.kinds import Sample
from gldbench.study.tasks import LostFit, StoredFit

TRUE_LAMBDAS = tuple(f"true_{name}" for name in LAMBDAS)
KEY_COLUMNS = ("distribution", "n", "replication", "method")
FIT_COLUMNS = (
    *("status", "error", "family", "true_family", "converged", "searches"),
    *LAMBDAS,
    *TRUE_LAMBDAS,
)
# A rival's quantiles at these levels must be finite and in order.
_CHECKED_LEVELS = np.array([0.01, 0.25, 0.5, 0.75, 0.99])
# In characters. Every failed row stores its message.
_MAX_ERROR_LENGTH = 500
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_NONE_GIVEN: Extras = {}

# The values of FIT_COLUMNS, of each score, of ``seconds``, the warnings and the standard errors.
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
        # A user's sampler is called every time, because a check of stored rows must see whether
        # it gives the same sample twice.
        self._recent = None if self._source.sampler or len(design.methods) == 1 else recent
        self._limits = self._source.limits
        self._n = group.n
        self._label, self._confidence = group.method, design.confidence
        self._method = method = replace(design.methods[group.method], seed=design.seed)
        self._is_users_method = not method.estimator.built_in
        self._scorer = Scorer(design, group.distribution, group.n)
        self._no_scores = [math.nan] * len(design.scores)
        self._estimands = {estimand.key: estimand for estimand in design.estimands.values()}
        with_errors = standard_error_columns(design.estimands, design.scores)
        self._with_errors = [design.estimands[name] for name in with_errors]
        self._clock = clock
        self._truth: Any = None
        self._true_family: str | None = None
        self._true_lambdas = _padded(())
        self._samples = design.streams(group.distribution, group.n)
        self._searches = design.streams(*group[:2], method.estimator.name, design.stream)
        self._plain_methods = design.plain_methods
        self._names_seen: set[tuple[str, str]] = set()
        #: Notes for the user that have arisen, and that nobody has collected yet.
        self.notes: list[str] = []

    def row(self, replication: int, stored: StoredFit | None = None) -> Row:
        """Fit unless a stored fit will do, and score. Any exception becomes a failed row."""
        sample, truth = self._draw(replication)
        if stored and (row := self._rescored(replication, stored, sample, truth)):
            return row
        fit_warnings.start()
        start = self._clock()
        try:
            fit = self.fit(replication, sample)
        except BaseException as error:  # An estimator may even call sys.exit.
            status = "invalid" if isinstance(error, InvalidEstimate) else "error"
            lost = StoredFit(seconds=self._clock() - start, warnings=fit_warnings.finish())
            return self._row(status, _reason(error), truth, lost)
        seconds, said = self._clock() - start, fit_warnings.finish(fit.notes)
        fresh = StoredFit(fit.lambdas, fit.converged, fit.searches, seconds, said)
        if self._is_users_method:
            is_untried = self._label not in self._plain_methods
            self._inspect(fit)
            # A process's first fit may show that the stored ones will do, this row's included.
            if (
                stored
                and is_untried
                and (row := self._rescored(replication, stored, sample, truth))
            ):
                return row
        trial = Trial(fit.distribution, sample, truth, fit.intervals, fit.extras)
        scores = self._scorer.score(trial, replication)
        return self._scored_row(truth, fresh, scores, fit.standard_errors)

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
            method, sample, fit, rng, self._estimands, method.intervals, self._confidence
        )
        return replace(fit, intervals=found)

    def lost_row(self, replication: int, loss: LostFit) -> Row:
        """The row of a fit that never came back."""
        truth = None
        if not self._source.sampler:  # It may be what hung or crashed.
            _, truth = self._draw(replication)
        return self._row(loss.status, loss.error, truth, StoredFit(seconds=loss.seconds))

    def _rescored(
        self, replication: int, stored: StoredFit, sample: Sample, truth: Any
    ) -> Row | None:
        """The row from a stored fit's lambdas, or None if a new fit might be scored otherwise."""
        method = self._method
        if method.family not in FAMILIES:
            return None
        if self._is_users_method and not self._plain_methods.get(self._label):
            return None
        # A built-in method gives nothing beside its lambdas, unless it is bootstrapped.
        kind = StoredTrial if self._is_users_method or method.intervals else Trial
        trial = kind(FAMILIES[method.family](*stored.lambdas), sample, truth)
        scores = self._scorer.score(trial, replication)
        if isinstance(trial, StoredTrial) and trial.needs_the_fit:
            return None
        return self._scored_row(truth, stored, scores)

    def _inspect(self, fit: Fit) -> None:
        """Learn from a user's method what it returns beside the lambdas."""
        is_plain = type(fit.distribution) is FAMILIES.get(self._method.family)
        self._plain_methods[self._label] = is_plain and self._plain_methods.get(self._label, True)
        if fit.intervals:
            self._check_names("an interval", fit.intervals)
        if fit.standard_errors:
            self._check_names("a standard error", fit.standard_errors)

    def _check_names(self, what: str, given: Collection[str]) -> None:
        for name in given:
            if (what, name) not in self._names_seen:
                self._names_seen.add((what, name))
                if note := self._scorer.note_on_interval(name, given):
                    self.notes.append(f"{self._label} gives {what} for {name!r}, which {note}")

    def _scored_row(
        self, truth: Any, stored: StoredFit, scores: Scores, given: Extras = _NONE_GIVEN
    ) -> Row:
        values, errors = scores
        if not errors:
            return self._row("ok", None, truth, stored, values, given)
        reasons = "; ".join(f"{name}: {_reason(error)}" for name, error in errors.items())
        return self._row("metric_error", reasons, truth, stored, values, given)

    def _draw(self, replication: int) -> tuple[Sample, Any]:
        if self._recent:
            return self._recent.draw(self._source, self._n, self._samples, replication)
        return self._source.draw(self._n, self._samples[replication])

    def _row(
        self,
        status: str,
        error: str | None,
        truth: Any,
        stored: StoredFit,
        scores: Sequence[float] = (),
        standard_errors: Extras = _NONE_GIVEN,
    ) -> Row:
        if truth is not self._truth:  # Most sources have one truth for all their rows.
            is_gld = isinstance(truth, GLD)
            self._truth, self._true_family = truth, truth.family if is_gld else None
            self._true_lambdas = _padded(truth.lambdas if is_gld else ())
        lambdas, converged, searches, seconds, warnings = stored
        return (
            *(status, error, self._method.family, self._true_family, bool(converged)),
            math.nan if searches is None else float(searches),
            *_padded(lambdas),
            *self._true_lambdas,
            *(scores or self._no_scores),
            seconds,
            warnings,
            *[
                standard_errors.get(e.name, standard_errors.get(e.key, math.nan))
                for e in self._with_errors
            ],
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
    """An error as a row holds it. One that is no fault of this fit ends the run instead."""
    if isinstance(error, SetupError) or (isinstance(error, OSError) and error.errno in _DISK_FULL):
        raise error
    text = f"{type(error).__name__}: {error}"[:_MAX_ERROR_LENGTH]
    return text.encode(errors="replace").decode()

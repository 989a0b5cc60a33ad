"""Applies a study's metrics and estimands to one fit."""

import math
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.metrics import Trial
from gldbench.study.design import Design

# difflib's similarity, from 0 to 1. It is 0.86 for lambda3 and lamda3, and 0.6 for mean and median.
_CLOSE = 0.8


#: A value for each of a design's scores, and the error of each that raised, whose value is NaN.
Scores = tuple[list[float], dict[str, BaseException]]


class Scorer:
    """Scores the fits of one cell, by all of a design's scores or by those ``named``."""

    def __init__(
        self, design: Design, distribution: str, n: int, named: Collection[str] | None = None
    ) -> None:
        self._design = design
        self._scores = [
            (score, design.streams(distribution, n, "metric", name))
            for name, score in design.scores.items()
            if named is None or name in named
        ]
        self._has_users_scores = not all(score.built_in for score in design.scores.values())

    def score(self, trial: Trial, replication: int) -> Scores:
        """A score that raises costs only its own value."""
        trial.sample.flags.writeable = False  # The scores share it.
        if self._has_users_scores:  # They may draw from NumPy's global generator.
            np.random.seed(replication)  # noqa: NPY002
        values, errors = [], {}
        # A user's metric may change these mappings, so each score gets copies.
        needs_copies = self._has_users_scores and not isinstance(trial, StoredTrial)
        intervals, extras = (trial.intervals, trial.extras) if needs_copies else ({}, {})
        for score, streams in self._scores:
            if intervals or extras:
                trial.intervals, trial.extras = dict(intervals), dict(extras)
            if self._has_users_scores:  # No built-in score reads `rng`.
                trial._use_stream(streams, replication)
            try:
                is_unknown = trial.truth is None and score.needs_truth
                values.append(math.nan if is_unknown else float(score.function(trial)))
            except BaseException as error:  # A metric may even call sys.exit.
                values.append(math.nan)
                errors[score.name] = error
        return values, errors

    def note_on_interval(self, name: str, given: Collection[str]) -> str | None:
        """Why an estimator's interval of this name is probably lost. It gave all of ``given``."""
        estimands = self._design.estimands.values()
        if any(name in (estimand.name, estimand.key) for estimand in estimands):
            return None
        lacking = {e.name.lower(): e.name for e in estimands if {e.name, e.key}.isdisjoint(given)}
        if close := get_close_matches(str(name).lower(), lacking, 1, _CLOSE):
            return f"is not an estimand of the study. Did you mean {lacking[close[0]]!r}?"
        if all(metric.built_in for metric in self._design.metrics.values()):
            return "is read by nothing. List its name under `estimands`."
        return None


class StoredTrial(Trial):
    """The trial of a fit of which only the lambdas were stored.

    If a score asks for more, ``needs_the_fit`` turns true, and the scores must not be used.
    """

    def __init__(self, fitted: Any, sample: Floats, truth: Any) -> None:
        super().__init__(fitted, sample, truth)
        del self.intervals, self.extras  # So that reading one of them calls __getattr__.
        self.needs_the_fit = False

    def __getattr__(self, name: str) -> Any:
        if name not in ("intervals", "extras"):
            raise AttributeError(f"a trial has no {name!r}")
        self.needs_the_fit = True
        return {}

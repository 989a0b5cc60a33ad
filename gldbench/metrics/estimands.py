"""The columns that an estimand gives the rows: its estimate, its truth and its interval.

Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
statistical methods. Statistics in Medicine 38.
"""

import math
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from gldbench.distributions.estimands import LAMBDAS, Estimand
from gldbench.distributions.non_gld import completed
from gldbench.metrics.definitions import Metric
from gldbench.metrics.trial import Trial
from gldbench.streams import Streams, global_generator_seeded

RESULTS_VERSION = 1
#: The coverage that intervals aim at, unless a spec says otherwise.
CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class _EstimandScore(Metric):
    """The score that fills one column of an estimand.

    A run decides whether stored values are stale by the results version of a built-in score's
    module, and else by the code of the ``decorated`` function. Here both follow the estimand.
    """

    estimand: Estimand

    @property
    def built_in(self) -> bool:
        return self.estimand.built_in

    @property
    def decorated(self) -> Callable[..., Any]:
        return estimand_scores if self.built_in else self.estimand.function


def estimand_columns(name: str) -> tuple[str, str, str, str]:
    """The rows' columns of the estimate, the truth and the two ends of the interval."""
    return name, f"true_{name}", f"{name}_low", f"{name}_high"


def standard_error_column(name: str) -> str:
    """The rows' column of the standard error that a method gives for an estimand."""
    return f"{name}_se"


def standard_error_columns(estimands: Iterable[str], scores: Container[str]) -> dict[str, str]:
    """By estimand. A score of the user's that already has such a name keeps it."""
    columns = {name: standard_error_column(name) for name in estimands}
    return {name: column for name, column in columns.items() if column not in scores}


def added_columns(name: str) -> tuple[str, ...]:
    """Those that an estimand adds to the rows, which have the lambdas and their truths anyway."""
    return estimand_columns(name)[2 if name in LAMBDAS else 0 :]


def estimand_scores(estimand: Estimand) -> dict[str, Metric]:
    """What fills each of the columns that an estimand adds."""
    scores = zip(estimand_columns(estimand.name), (_estimate, _truth, _low, _high), strict=True)
    return {
        name: _EstimandScore(
            name,
            partial(score, estimand),
            needs_truth=score is _truth,
            depends_on=estimand.depends_on,
            estimand=estimand,
        )
        for name, score in scores
        if name in added_columns(estimand.name)
    }


@lru_cache(maxsize=256)
def true_value(estimand: Estimand, truth: Any) -> float:
    """The truth first gets any method that it lacks, such as ``expected_shortfall``."""
    if estimand.built_in:
        return estimand(completed(truth))
    # A user's estimand may simulate, and every worker must get the same true value.
    with global_generator_seeded(Streams("true value", estimand.name)[0]):
        return estimand(completed(truth))


def _estimate(estimand: Estimand, trial: Trial) -> float:
    return estimand(trial.fitted)


def _truth(estimand: Estimand, trial: Trial) -> float:
    return true_value(estimand, trial.truth)


def _low(estimand: Estimand, trial: Trial) -> float:
    return _interval(estimand, trial)[0]


def _high(estimand: Estimand, trial: Trial) -> float:
    return _interval(estimand, trial)[1]


def _interval(estimand: Estimand, trial: Trial) -> tuple[float, float]:
    # The name is as the spec has it, say quantile_.990, and the key is then quantile_0.99.
    ends = trial.intervals.get(estimand.name, trial.intervals.get(estimand.key))
    low, high = (math.nan, math.nan) if ends is None else map(float, ends)
    if low > high:
        raise ValueError(f"the interval ({low:g}, {high:g}) must have its lower end first")
    return low, high

"""Estimands: the numbers that people read off a fit, each with its truth and its interval.

Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
statistical methods. Statistics in Medicine 38.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, Self

from gldbench.distributions.rival import completed
from gldbench.errors import InputError, suggest
from gldbench.metrics.definitions import Metric
from gldbench.metrics.trial import Trial

RESULTS_VERSION = 1
#: The coverage that every interval in a study aims at.
CONFIDENCE = 0.95

_AT_A_LEVEL: dict[str, Callable[[Any, float], Any]] = {
    "quantile": lambda d, level: d.ppf(level),
    "expected_shortfall": lambda d, level: d.expected_shortfall(level),
}
_OF_THE_WHOLE: dict[str, Callable[[Any], Any]] = {
    "median": lambda d: d.ppf(0.5),
    "mean": lambda d: d.mean(),
    "variance": lambda d: d.var(),
    "sd": lambda d: d.std(),
    "skewness": lambda d: d.stats(moments="s"),
    "kurtosis": lambda d: d.stats(moments="k") + 3,
}


@dataclass(frozen=True)
class Estimand:
    """A function of a distribution.

    >>> from gldbench import FMKL
    >>> Estimand.named("quantile_0.75")(FMKL(0, 1, 1, 1))
    0.5
    """

    name: str
    kind: str
    level: float | None = None

    @classmethod
    def named(cls, name: str) -> Self:
        name = name.lower()
        if name in _OF_THE_WHOLE:
            return cls(name, name)
        kind, _, digits = name.rpartition("_")
        if kind not in _AT_A_LEVEL:
            examples = [*_OF_THE_WHOLE, *(f"{kind}_0.99" for kind in _AT_A_LEVEL)]
            raise InputError(f"unknown estimand {name!r}. {suggest(name, examples)}")
        try:
            level = float(digits)
        except ValueError:
            level = math.nan
        if not 0 < level < 1:
            raise InputError(f"the level of {name!r} must lie between 0 and 1, as in {kind}_0.99")
        return cls(name, kind, level)

    @property
    def key(self) -> str:
        """One name for all the ways of writing its level."""
        return self.name if self.level is None else f"{self.kind}_{self.level:.10g}"

    def __call__(self, distribution: Any) -> float:
        if self.level is None:
            return float(_OF_THE_WHOLE[self.kind](distribution))
        return float(_AT_A_LEVEL[self.kind](distribution, self.level))

    def true_value(self, truth: Any) -> float:
        return _true_value(self, truth)

    def scores(self) -> dict[str, Metric]:
        """What fills each of its columns."""
        columns = zip(estimand_columns(self.name), _PARTS, strict=True)
        return {name: Metric(name, _Column(self, part), part == "truth") for name, part in columns}


def estimand_columns(name: str) -> tuple[str, str, str, str]:
    """The rows' columns of the estimate, the truth and the two ends of the interval."""
    return name, f"true_{name}", f"{name}_low", f"{name}_high"


_Part = Literal["estimate", "truth", "low", "high"]
_PARTS: tuple[_Part, ...] = ("estimate", "truth", "low", "high")


@dataclass(frozen=True)
class _Column:
    estimand: Estimand
    part: _Part

    def __call__(self, trial: Trial) -> float:
        if self.part == "estimate":
            return self.estimand(trial.fitted)
        if self.part == "truth":
            return self.estimand.true_value(trial.truth)
        ends = trial.intervals.get(self.estimand.name, trial.intervals.get(self.estimand.key))
        if ends is None:
            return math.nan
        low, high = map(float, ends)
        if low > high:
            raise ValueError(f"the interval ({low:g}, {high:g}) must have its lower end first")
        return low if self.part == "low" else high


@lru_cache(maxsize=256)
def _true_value(estimand: Estimand, truth: Any) -> float:
    return estimand(completed(truth))

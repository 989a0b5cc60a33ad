"""The ``@metric`` decorator, which built-in metrics and users' metrics share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from gldbench.errors import InputError
from gldbench.metrics.trial import Trial
from gldbench.plugins import FileNames, Registered, Registry, check_name, declared_files

Score = Callable[[Trial], float]

# These were never free. A plug-in may have taken any later built-in name first, and hides ours.
RESERVED = {
    *("ks", "adjusted_ks", "ad", "ad_per_root_n", "cvm", "neg_log_likelihood", "outside"),
    *("ks_true", "quantile_error", "tail_error", "var01_error", "var99_error", "monte_carlo_ks"),
}


@dataclass(frozen=True)
class Metric(Registered):
    """A registered function of one trial."""

    needs_truth: bool = False
    higher_is_better: bool = False
    #: The best value of its mean, where that is neither the lowest nor the highest.
    target: float | None = None

    @property
    def built_in(self) -> bool:
        return str(getattr(self.function, "__module__", "")).startswith(f"{__package__}.")

    @property
    def details(self) -> dict[str, Any]:
        """What a reader of its scores must know."""
        is_higher = bool(self.higher_is_better)
        return {"meaning": self.meaning, "higher_is_better": is_higher, "target": self.target}


METRICS: Registry[Metric] = Registry("metric", RESERVED)


def metric(
    name: str,
    *,
    needs_truth: bool = False,
    higher_is_better: bool = False,
    target: float | None = None,
    depends_on: FileNames = (),
) -> Callable[[Score], Score]:
    """Register ``function(trial)``, which returns one number for a `Trial`.

    Say ``needs_truth`` if it reads ``trial.truth``, which real data do not have. Lower is better,
    unless it says ``higher_is_better`` or has a ``target`` for its mean, such as 0 for a signed
    error. ``depends_on`` names files, beside the caller's, whose edits make its scores stale.
    """
    check_name(name, "metric")
    if target is not None:
        if isinstance(target, bool) or not (isinstance(target, Real) and math.isfinite(target)):
            raise InputError(f"the target of {name!r} must be a finite number, not {target!r}")
        if higher_is_better:
            raise InputError(f"give {name!r} a target or higher_is_better, not both")
        target = float(target)
    files = declared_files(depends_on)

    def register(function: Score) -> Score:
        METRICS.add(Metric(name, function, needs_truth, higher_is_better, target, depends_on=files))
        return function

    return register


def resolve_metric(wanted: str | Score) -> Metric:
    """The metric of a name, in any case, or of a function."""
    if isinstance(wanted, str):
        return METRICS.named(wanted)
    return METRICS.of_function(wanted) or Metric(getattr(wanted, "__name__", "metric"), wanted)

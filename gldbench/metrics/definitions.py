"""The ``@metric`` decorator, which built-in metrics and users' metrics share."""

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path

from gldbench._plugins import declared_files, load_installed_plugins
from gldbench.errors import InputError, suggest
from gldbench.metrics.trial import Trial

Score = Callable[[Trial], float]

# These were never free. A plug-in may have taken any later built-in name first, so it shadows it.
RESERVED = {
    *("ks", "adjusted_ks", "ad", "ad_per_root_n", "cvm", "neg_log_likelihood", "outside"),
    *("ks_true", "quantile_error", "tail_error", "var01_error", "var99_error", "monte_carlo_ks"),
}


@dataclass(frozen=True)
class Metric:
    """A registered function of one trial."""

    name: str
    function: Score
    needs_truth: bool = False
    higher_is_better: bool = False
    #: The best value of its mean, where that is neither the lowest nor the highest.
    target: float | None = None
    #: Files that count as part of its code.
    depends_on: tuple[Path, ...] = ()

    @property
    def built_in(self) -> bool:
        return str(getattr(self.function, "__module__", "")).startswith(f"{__package__}.")

    @property
    def results_version(self) -> int | None:
        """A built-in metric's, which rises whenever its scores change."""
        return sys.modules[self.function.__module__].RESULTS_VERSION if self.built_in else None


_OURS: dict[str, Metric] = {}
_USERS: dict[str, Metric] = {}


def metric(
    name: str,
    *,
    needs_truth: bool = False,
    higher_is_better: bool = False,
    target: float | None = None,
    depends_on: Iterable[str | PathLike[str]] = (),
) -> Callable[[Score], Score]:
    """Register ``function(trial)``, which returns one number for a `Trial`.

    Say ``needs_truth`` if it reads ``trial.truth``, which real data do not have. Lower is better,
    unless it says ``higher_is_better`` or has a ``target`` for its mean, such as 0 for a signed
    error. ``depends_on`` names files, beside the caller's, whose edits make its scores stale.
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError('a metric needs a name: write @metric("my_metric")')
    if target is not None:
        if isinstance(target, bool) or not (isinstance(target, Real) and math.isfinite(target)):
            raise InputError(f"the target of {name!r} must be a finite number, not {target!r}")
        if higher_is_better:
            raise InputError(f"give {name!r} a target or higher_is_better, not both")
        target = float(target)
    files = declared_files(depends_on)

    def register(function: Score) -> Score:
        new = Metric(name, function, needs_truth, higher_is_better, target, files)
        if name.lower() in RESERVED and not new.built_in:
            raise InputError(f"{name!r} is the name of a built-in metric; choose another")
        (_OURS if new.built_in else _USERS)[name.lower()] = new
        return function

    return register


def resolve_metric(wanted: str | Score) -> Metric:
    """The metric of a name, in any case, or of a function."""
    if callable(wanted):
        known = (m for m in (*_USERS.values(), *_OURS.values()) if m.function is wanted)
        return next(known, Metric(getattr(wanted, "__name__", "metric"), wanted))
    key = wanted.lower()
    if key not in _USERS and key not in RESERVED:
        load_installed_plugins()
    if found := (_OURS | _USERS).get(key):
        return found
    raise InputError(f"unknown metric {wanted!r}. {suggest(wanted, _OURS | _USERS)}")


def registered_metrics(*, installed: bool = True) -> dict[str, Metric]:
    """Every metric by name. Without ``installed``, no plug-in is loaded to find more."""
    if installed:
        load_installed_plugins()
    return {known.name: known for known in (_OURS | _USERS).values()}

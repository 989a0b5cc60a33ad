"""``gldbench methods``."""

import inspect
from collections.abc import Callable
from typing import Any


def methods() -> None:
    """List the estimators with their families and options, and the metrics."""
    from rich.console import Console
    from rich.table import Table

    from gldbench.estimators import ESTIMATORS
    from gldbench.estimators.registry import ABBREVIATIONS
    from gldbench.metrics import METRICS

    estimators = Table("method", "families", "what it does", "options and defaults", box=None)
    for name, known in ESTIMATORS.everything().items():
        # The papers' short names. Some also set an option or the family.
        short_names = [short.upper() for short, (full, *_) in ABBREVIATIONS.items() if full == name]
        estimators.add_row(
            name,
            " ".join(known.families),
            _summary(known.decorated)
            + (f" In the papers: {', '.join(short_names)}." if short_names else ""),
            ", ".join(_option(key, default) for key, default in known.options.items()),
        )
    metrics = Table("metric", "needs the truth", "what it measures", box=None)
    for name, metric in METRICS.everything().items():
        metrics.add_row(name, "yes" if metric.needs_truth else "no", _summary(metric.function))
    for table in (estimators, metrics):
        table.columns[0].no_wrap = table.columns[1].no_wrap = True
        table.columns[-1].overflow = "fold"
    Console(markup=False, highlight=False).print(estimators, "", metrics)


def _summary(function: Callable[..., Any]) -> str:
    return (inspect.getdoc(function) or "").partition("\n")[0]


def _option(key: str, default: object) -> str:
    return f"{key} (required)" if default is inspect.Parameter.empty else f"{key}={default}"

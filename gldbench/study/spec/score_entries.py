"""Builds a spec's ``metrics`` and ``estimands``, and keeps the names of their columns apart."""

import re
from collections.abc import Iterable
from typing import Any

from gldbench.errors import InputError
from gldbench.metrics import Metric, resolve_metric
from gldbench.metrics.estimands import Estimand, estimand_columns
from gldbench.study.rows import FIT_COLUMNS, KEY_COLUMNS, LAMBDAS
from gldbench.study.spec.document import Document

_FIXED = (*KEY_COLUMNS, *FIT_COLUMNS, "seconds")
_OF_SUMMARIES_AND_RANKS = (
    *("fits", "failed", "unconverged", "metric", "value", "rank", "tied", "best", "standing"),
    *("gap", "p_value", "ratio", "pairs"),
)
_STATISTIC = re.compile(
    r"(_(mean|median|abs|rel|robust|bias|sd|rmse|error|coverage|width|nonfinite|no_interval"
    r"|unbounded|se))+"
)


def build_metrics(values: Iterable[Any], document: Document) -> dict[str, Metric]:
    metrics: dict[str, Metric] = {}
    for index, value in enumerate(values):
        with document.at(("metrics", index)):
            if not isinstance(value, str) and not callable(value):
                raise InputError(f"a metric is a name or a function, not {value!r}")
            metric = resolve_metric(value)
            if metric.name in _FIXED:
                raise InputError(f"rows have a column {metric.name!r} already. Rename the metric.")
            if metrics.setdefault(metric.name, metric) != metric:
                raise InputError(f"two metrics are called {metric.name!r}. Rename one of them.")
    return metrics


def build_estimands(
    names: Iterable[str], document: Document, inherited: Iterable[Estimand], metrics: Iterable[str]
) -> dict[str, Estimand]:
    by_key = {estimand.key: estimand for estimand in inherited}
    for index, name in enumerate(names):
        with document.at(("estimands", index)):
            estimand = Estimand.named(name)
        by_key.setdefault(estimand.key, estimand)
    estimands = {estimand.name: estimand for estimand in by_key.values()}
    for metric in metrics:
        for name in estimands:
            if metric in estimand_columns(name) or _is_statistic_of(name, metric):
                message = (
                    f"{name} and the metric {metric!r} would share a column. Rename the metric."
                )
                raise document.error(("estimands",), message)
    return estimands


def is_column(name: str, metrics: Iterable[str], estimands: Iterable[str]) -> bool:
    """Whether the rows, the summary or the ranks of such a study have a column of this name."""
    columns = [*metrics, *(column for e in estimands for column in estimand_columns(e))]
    summarised = (*columns, *LAMBDAS, "seconds", "searches", *_OF_SUMMARIES_AND_RANKS)
    return name in (*_FIXED, *summarised) or any(_is_statistic_of(c, name) for c in summarised)


def _is_statistic_of(column: str, name: str) -> bool:
    return name.startswith(column) and bool(_STATISTIC.fullmatch(name, len(column)))

"""Builds a spec's ``metrics`` and ``estimands``, and keeps the names of their columns apart."""

from collections.abc import Collection, Iterable
from typing import Any

from gldbench.distributions.estimands import ESTIMANDS, LAMBDAS, Estimand, find_estimand
from gldbench.errors import InputError
from gldbench.measures.statistics import RESERVED_ENDINGS
from gldbench.metrics import METRICS, Metric, resolve_metric
from gldbench.metrics.estimands import added_columns, estimand_columns
from gldbench.study.rows import FIT_COLUMNS, KEY_COLUMNS
from gldbench.study.spec.document import Document

_FIXED = (*KEY_COLUMNS, *FIT_COLUMNS, "seconds")
_OF_SUMMARIES_AND_RANKS = (
    *("fits", "failed", "unconverged", "metric", "value", "rank", "tied", "best", "standing"),
    *("gap", "p_value", "ratio", "pairs"),
)


def build_metrics(values: Iterable[Any], document: Document) -> dict[str, Metric]:
    metrics: dict[str, Metric] = {}
    for index, value in enumerate(values):
        with document.at(("metrics", index)):
            if not isinstance(value, str) and not callable(value):
                raise InputError(f"a metric is a name or a function, not {value!r}")
            METRICS.check_not_refused(value)
            metric = resolve_metric(value)
            if metric.name in _FIXED:
                raise InputError(f"rows have a column {metric.name!r} already. Rename the metric.")
            if metrics.setdefault(metric.name, metric) != metric:
                raise InputError(f"two metrics are called {metric.name!r}. Rename one of them.")
    return metrics


def build_estimands(
    values: Iterable[Any],
    document: Document,
    inherited: Iterable[Estimand],
    metrics: Collection[str],
) -> dict[str, Estimand]:
    by_key: dict[str, Estimand] = {}
    with document.at(("estimands",)):
        for estimand in inherited:
            _add(estimand, by_key, metrics)
    for index, value in enumerate(values):
        with document.at(("estimands", index)):
            ESTIMANDS.check_not_refused(value)
            _add(find_estimand(value.strip() if isinstance(value, str) else value), by_key, metrics)
    return {estimand.name: estimand for estimand in by_key.values()}


def _add(estimand: Estimand, by_key: dict[str, Estimand], metrics: Collection[str]) -> None:
    """Add an estimand, unless one of its columns in the rows or the summary is another's."""
    name = estimand.name
    if same := by_key.get(estimand.key):
        if not (same.built_in and estimand.built_in) and same.function is not estimand.function:
            raise InputError(f"two estimands are called {name!r}. Rename one of them.")
        return
    columns = estimand_columns(name)
    for metric in metrics:
        if metric in columns or _is_statistic_of(name, metric):
            raise InputError(
                f"{name} and the metric {metric!r} would share a column. Rename the metric."
            )
    taken = {
        *_FIXED,
        *(column for other in by_key.values() for column in added_columns(other.name)),
    }
    # The summary would have no way to tell the estimand x_median from the median of a metric x.
    summarised = () if estimand.built_in else (*metrics, *by_key, *LAMBDAS, "seconds", "searches")
    for column in columns if not estimand.built_in else added_columns(name):
        if column in taken or any(_is_statistic_of(other, column) for other in summarised):
            raise InputError(f"the results have a column {column!r} already. Rename the estimand.")
    by_key[estimand.key] = estimand


def is_column(name: str, metrics: Iterable[str], estimands: Iterable[str]) -> bool:
    """Whether the rows, the summary or the ranks of such a study have a column of this name."""
    columns = [*metrics, *(column for e in estimands for column in estimand_columns(e))]
    summarised = (*columns, *LAMBDAS, "seconds", "searches", *_OF_SUMMARIES_AND_RANKS)
    return name in (*_FIXED, *summarised) or any(_is_statistic_of(c, name) for c in summarised)


def _is_statistic_of(column: str, name: str) -> bool:
    return name.startswith(column) and bool(RESERVED_ENDINGS.fullmatch(name, len(column)))

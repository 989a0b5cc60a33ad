"""What the columns of a study's rows are: metrics, estimands or factors.

A folder's record says so, and ``gb.load`` passes that on in ``rows.attrs``. Pandas drops those in a
merge, so they can also be told from the columns' names and the grid points' labels.
"""

import re
from collections.abc import Collection, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from gldbench.analysis.groups import FIT, LAMBDAS, split, stored
from gldbench.distributions.estimands import find_estimand
from gldbench.errors import InputError
from gldbench.measures.fits import Fits, Setting
from gldbench.measures.measure import Measure, default_measures, find_measure, measures_of
from gldbench.measures.statistics import FAILED, Statistic
from gldbench.metrics import METRICS
from gldbench.metrics.estimands import (
    CONFIDENCE,
    added_columns,
    estimand_columns,
    standard_error_columns,
)
from gldbench.notes import WARNINGS
from gldbench.study.factors import Point, factor_columns
from gldbench.study.spec.spec import Spec
from gldbench.study.store.reading import with_factors
from gldbench.study.store.record import Record, read_record, record_of
from gldbench.wording import free_name

_NOT_A_METRIC = re.compile(r"n|replication|converged|searches|seconds|(true_)?lambda[1-5]")


@dataclass(frozen=True)
class Contents:
    """The measures that rows can be judged by, and their grids."""

    #: Those that are ranked: the default ones, or those that were named.
    measures: dict[str, Measure]
    #: Those that are summarised: all, or those that were named.
    offered: dict[str, Measure] = field(default_factory=dict)
    metrics: tuple[str, ...] = ()
    estimands: tuple[str, ...] = ()
    distribution_points: dict[str, Point] = field(default_factory=dict)
    method_points: dict[str, Point] = field(default_factory=dict)
    #: The random stream of each distribution that does not have one to itself.
    streams: dict[str, str] = field(default_factory=dict)
    #: What people are to read in place of a name.
    labels: dict[str, str] = field(default_factory=dict)
    setting: Setting = field(default_factory=Setting)
    #: The columns that are taken for metrics although nothing says which way is better.
    undeclared: tuple[str, ...] = ()
    #: False for rows that no longer say what their study's record said.
    is_stated: bool = True

    @classmethod
    def of(
        cls,
        metrics: Mapping[str, Mapping[str, Any]],
        estimands: Collection[str],
        confidence: float,
        distribution_points: dict[str, Point],
        method_points: dict[str, Point],
        **others: Any,
    ) -> Self:
        factors = [*factor_columns(distribution_points), *factor_columns(method_points)]
        offered = measures_of(metrics, estimands, confidence, factors)
        ranked = default_measures(offered, metrics, estimands)
        subjects = tuple(metrics), tuple(estimands)
        return cls(ranked, offered, *subjects, distribution_points, method_points, **others)

    @classmethod
    def of_record(cls, record: Record) -> Self:
        entries = record.spec["distributions"]
        return cls.of(
            record.metric_details,
            record.estimands,
            record.confidence,
            record.distribution_points,
            record.method_points,
            streams={label: each["stream"] for label, each in entries.items() if "stream" in each},
            labels=record.labels,
            setting=record.setting,
        )

    @classmethod
    def of_spec(cls, spec: Spec) -> Self:
        return cls.of_record(record_of(spec, Path()))

    @classmethod
    def of_rows(cls, rows: pd.DataFrame) -> Self:
        """Every numeric column counts as a metric, unless it is known to be something else."""
        if missing := [name for name in [*FIT, "status"] if name not in rows]:
            raise InputError(f"The rows lack the columns {', '.join(missing)}.")
        stated = rows.attrs.get("gldbench", {})
        known = stated.get("metrics", {})
        # The columns that may be factors or estimands.
        free = [c for c in rows if isinstance(c, str) and c not in known and c not in FIT]
        factors = stated.get("factors", {})
        distributions, methods = (
            _points(rows, key, free, factors.get(key, ())) for key in ("distribution", "method")
        )
        taken = {name for p in (*distributions.values(), *methods.values()) for name in p.factors}
        # A subset of the rows may have no value of a factor, whose column is still no metric.
        taken = taken.union(*factors.values())
        registered = METRICS.everything(installed=False)
        scores = [name for name in free if name not in taken]
        listed = stated.get("estimands", ())
        estimands = [name for name in scores if _is_estimand(name, scores, listed, registered)]
        taken |= {column for name in estimands for column in estimand_columns(name)}
        taken |= set(standard_error_columns(estimands, known).values())
        warnings = free_name(WARNINGS, {*taken, *known})
        # A CSV file of rows without any warning is read as numbers, all missing.
        if warnings in rows and rows[warnings].dtype.kind in "fiu" and rows[warnings].notna().any():
            warnings = free_name(f"{warnings}_", {*taken, *known})
        taken.add(warnings)
        numeric = (str(name) for name, dtype in rows.dtypes.items() if dtype.kind in "fiu")
        names = [n for n in numeric if not (n in taken or n in FIT or _NOT_A_METRIC.fullmatch(n))]
        known = {name: registered[name].details for name in names if name in registered} | known
        return cls.of(
            {name: known.get(name, {}) for name in names},
            estimands,
            stated.get("confidence", CONFIDENCE),
            distributions,
            methods,
            streams={label: point.entry for label, point in distributions.items()},
            labels=stated.get("labels", {}),
            setting=Setting(stated.get("methods", {}), stated.get("distributions", {}), warnings),
            undeclared=tuple(name for name in names if name not in known),
            is_stated=bool(stated),
        )

    @property
    def factors(self) -> list[str]:
        return [*factor_columns(self.distribution_points), *factor_columns(self.method_points)]

    def only(self, names: str | Iterable[str] | None) -> Self:
        """With only these measures, if any are named, and the counts of failed fits."""
        if names is None:
            return self
        is_one = isinstance(names, str) or not isinstance(names, Iterable)
        chosen = {m.name: m for m in map(self.measure, [names] if is_one else names)}
        failed = self.measure_of("", FAILED)
        return replace(self, measures=chosen, offered={failed.name: failed} | chosen)

    def measure(self, name: object) -> Measure:
        """By its name, in any case."""
        meant = (key for key, label in self.labels.items() if label == name and key in self.offered)
        if isinstance(name, str) and name not in self.offered and (key := next(meant, None)):
            raise InputError(
                f"the rows have no metric {name!r}. That is a label. Did you mean {key!r}?"
            )
        return find_measure(name, self.offered, "the rows have")

    def measure_of(self, subject: str, statistic: Statistic) -> Measure:
        return next(
            m for m in self.offered.values() if (m.subject, m.statistic) == (subject, statistic)
        )

    def with_factors(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of groups, with a column for each factor after ``method``."""
        columns = map(factor_columns, (self.distribution_points, self.method_points))
        return with_factors(table, *columns)


def open_rows(
    rows: pd.DataFrame | str | PathLike[str], *, sort: bool = True
) -> tuple[Contents, Iterator[Fits]]:
    """The contents and the groups of a table, or of a folder in the order of its spec."""
    if isinstance(rows, pd.DataFrame):
        contents = Contents.of_rows(rows)
        return contents, split(rows, contents.setting, sort=sort)
    if not isinstance(rows, str | PathLike):
        raise InputError(f"expected a study's rows or its folder, not {rows!r:.80}")
    return Contents.of_record(read_record(rows)), stored(rows)


def _points(
    rows: pd.DataFrame, key: str, candidates: list[str], stated: Iterable[str]
) -> dict[str, Point]:
    """The grid points among the labels in the column ``key``.

    A point's label reads like "shapes[left=0.1, right=2]". A column is a factor if its name stands
    in such a label, or is ``stated`` to be one.
    """
    labels = [str(label) for label in rows[key].unique()]
    named = {name for label in labels for name in re.findall(r"(?:\[|, )(\w+)=", label)}
    names = [name for name in candidates if name in named or name in stated]
    if not names:
        return {}
    distinct = rows[[key, *names]].drop_duplicates()
    counts = distinct.groupby(key, observed=True)[names].nunique().max()
    # A factor has one value for each label. A column that has several is no factor, even if its
    # name happens to stand in a label.
    names = [name for name in names if counts[name] <= 1 or name in stated]
    for name in names:
        if counts[name] > 1:
            raise InputError(f"{name} has several values for one {key}. Keep the points' labels.")
    points = {}
    for row in distinct.drop_duplicates(key).to_dict("records"):
        label = str(row[key])
        if own := [name for name in names if not pd.isna(row[name])]:
            start = re.search(r"\[\w+=.*\]$", label)
            entry = label[: start.start()] if start else label
            points[label] = Point(entry, {name: row[name] for name in own})
    return points


def _is_estimand(
    name: str, columns: list[str], listed: Container[str], metrics: Container[str]
) -> bool:
    """Whether a column comes with its truth, and is ``listed`` or has an estimand's other columns.

    Those columns may instead be ``metrics``, but only if all are: one metric that shares a name
    with an estimand, such as ``tail_error``, need not have been part of the study.
    """
    _, truth, low, high = estimand_columns(name)
    if truth not in columns:
        return False
    has_intervals = low in columns and high in columns
    if name in listed or (has_intervals and not all(c in metrics for c in added_columns(name))):
        return True
    # A subset may lack the intervals. Every study has the lambdas and their truths.
    try:
        return name not in LAMBDAS and find_estimand(name).name == name
    except InputError:
        return False

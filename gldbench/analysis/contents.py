"""What the columns of a study's rows are: metrics, estimands or factors.

A folder's record says so, and ``gb.load`` passes that on in ``rows.attrs``. Pandas drops those in a
merge, so they can also be told from the columns' names and the grid points' labels.
"""

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Self

import pandas as pd

from gldbench.analysis.groups import FIT, LAMBDAS, Fits, split, stored
from gldbench.analysis.measures import SECONDS, Measure, measures_of
from gldbench.distributions.estimands import find_estimand
from gldbench.errors import InputError, suggest
from gldbench.metrics import METRICS
from gldbench.metrics.estimands import CONFIDENCE, added_columns, estimand_columns
from gldbench.study.factors import Point, factor_columns
from gldbench.study.spec.spec import Spec
from gldbench.study.store.reading import with_factors
from gldbench.study.store.record import Record, metric_details, read_record

_NOT_A_METRIC = re.compile(r"n|replication|converged|searches|seconds|(true_)?lambda[1-5]")


@dataclass(frozen=True)
class Contents:
    """The measures that rows can be judged by, and their grids."""

    measures: dict[str, Measure]
    distribution_points: dict[str, Point] = field(default_factory=dict)
    method_points: dict[str, Point] = field(default_factory=dict)
    #: The random stream of each distribution that does not have one to itself.
    streams: dict[str, str] = field(default_factory=dict)
    #: The columns that are taken for metrics although nothing says which way is better.
    undeclared: tuple[str, ...] = ()
    #: What people are to read in place of a name.
    labels: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_record(cls, record: Record) -> Self:
        entries = record.spec["distributions"]
        return cls(
            measures_of(record.metric_details, record.estimands, record.confidence),
            record.distribution_points,
            record.method_points,
            {label: entry["stream"] for label, entry in entries.items() if "stream" in entry},
            labels=record.labels,
        )

    @classmethod
    def of_spec(cls, spec: Spec) -> Self:
        metrics = {name: metric_details(metric) for name, metric in spec.metrics.items()}
        return cls(
            measures_of(metrics, spec.estimands, spec.confidence),
            spec.distribution_points,
            spec.method_points,
            {label: source.stream for label, source in spec.distributions.items() if source.stream},
            labels=spec.labels,
        )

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
        numeric = (str(name) for name, dtype in rows.dtypes.items() if dtype.kind in "fiu")
        names = [n for n in numeric if not (n in taken or n in FIT or _NOT_A_METRIC.fullmatch(n))]
        known = {n: metric_details(registered[n]) for n in names if n in registered} | known
        return cls(
            measures_of(
                {name: known.get(name, {}) for name in names},
                estimands,
                stated.get("confidence", CONFIDENCE),
            ),
            distributions,
            methods,
            {label: point.entry for label, point in distributions.items()},
            tuple(name for name in names if name not in known),
            stated.get("labels", {}),
        )

    @property
    def metrics(self) -> list[str]:
        return [name for name, measure in self.measures.items() if not measure.estimand]

    @property
    def estimands(self) -> list[str]:
        return list(dict.fromkeys(m.estimand for m in self.measures.values() if m.estimand))

    @property
    def factors(self) -> list[str]:
        return [*factor_columns(self.distribution_points), *factor_columns(self.method_points)]

    def only(self, names: str | Iterable[str] | None) -> Self:
        """With only these measures, if any are named."""
        if names is None:
            return self
        chosen = [self.measure(name) for name in ([names] if isinstance(names, str) else names)]
        return replace(self, measures={measure.name: measure for measure in chosen})

    def measure(self, name: str) -> Measure:
        """By its name, in any case. The time is a measure only for those who name it."""
        by_lower_case = {m.name.lower(): m for m in (SECONDS, *self.measures.values())}
        if found := self.measures.get(name) or by_lower_case.get(str(name).lower()):
            return found
        own = [key for key, measure in self.measures.items() if measure.estimand == name]
        hint = f"Choose from: {', '.join(own)}." if own else suggest(str(name), by_lower_case)
        if (start := str(name).partition("_")[0]) in LAMBDAS and start not in self.estimands:
            hint = f"To rank by it, list {start} under the spec's `estimands`."
        raise InputError(f"the rows have no metric {name!r}. {hint}")

    def with_factors(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of groups, with a column for each factor after ``method``."""
        columns = map(factor_columns, (self.distribution_points, self.method_points))
        return with_factors(table, *columns)


def open_rows(
    rows: pd.DataFrame | str | PathLike[str], *, sort: bool = True
) -> tuple[Contents, Iterator[Fits]]:
    """The contents and the groups of a table, or of a folder in the order of its spec."""
    if isinstance(rows, pd.DataFrame):
        return Contents.of_rows(rows), split(rows, sort=sort)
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

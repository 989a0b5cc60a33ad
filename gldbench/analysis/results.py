"""All that a report needs from a study, gathered in one pass over its rows."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike

import numpy as np
import pandas as pd

from gldbench.analysis import incidents
from gldbench.analysis.contents import Contents, open_rows
from gldbench.analysis.groups import CELL, GROUP, LAMBDAS, by_cell, stored
from gldbench.analysis.head_to_head import HeadToHead, Ratio
from gldbench.analysis.marks import Marks
from gldbench.analysis.pairing import CellScores
from gldbench.analysis.standings import rank_table, standings
from gldbench.analysis.summary import summary_row, summary_table, tallies, values_of
from gldbench.errors import InputError, suggest
from gldbench.measures import monte_carlo as mc
from gldbench.measures.fits import Fits, GroupKey
from gldbench.measures.measure import SECONDS, Measure
from gldbench.study.factors import Point, factor_columns
from gldbench.study.store.record import Record, read_record
from gldbench.tables.cells import FAR, UNSETTLED

# The fits of each group that a scatter plot shows. The number is a matter of taste.
_SHAPES_KEPT = 80


@dataclass(frozen=True)
class Results:
    """A study reduced to small tables, in the order of its spec."""

    summary: pd.DataFrame
    ranks: pd.DataFrame
    shapes: pd.DataFrame
    """The errors of the ``left`` and ``right`` shape in the first fits of each group."""
    failures: pd.DataFrame
    warnings: pd.DataFrame
    """These two have the columns of an `Incident`."""
    contents: Contents
    marks: Marks
    comparisons: dict[str, dict[tuple[str, int], HeadToHead]]
    """For each ranked measure and each cell, the comparison of all pairs of methods."""
    name: str = "study"
    description: str = ""
    complete: bool = True
    record: Record | None = None

    @classmethod
    def from_rows(
        cls, rows: pd.DataFrame, measures: str | Iterable[str] | None = None
    ) -> "Results":
        """Reduce rows in the order in which they come, by all their measures or those named."""
        contents, groups = open_rows(rows, sort=False)
        return cls.of(groups, contents.only(measures))

    @classmethod
    def of(cls, groups: Iterable[Fits], contents: Contents, rank_errors: bool = True) -> "Results":
        """Reduce groups that come a cell at a time."""
        summaries, ranks = [], []
        shapes: list[tuple[object, ...]] = []
        failures: list[incidents.Incident] = []
        warnings: list[incidents.Incident] = []
        marks, has_lambdas = Marks(), any(m.subject in LAMBDAS for m in contents.offered.values())
        comparisons: dict[str, dict[tuple[str, int], HeadToHead]] = defaultdict(dict)
        for cell in by_cell(groups):
            for fits in cell:
                with np.errstate(over="ignore", invalid="ignore"):
                    values = marks.add(fits, values_of(fits, contents))
                    summaries.append(summary_row(fits, contents, values))
                shapes += _shape_errors(fits) if has_lambdas else ()
                failures += incidents.failures(fits)
                warnings += incidents.warnings(fits)
            for name, measure in contents.measures.items():
                scores = CellScores.of(cell, measure)
                comparison = comparisons[name][scores.cell] = HeadToHead(
                    scores, rank_errors=rank_errors
                )
                ranks += sorted(standings(scores, comparison), key=lambda each: each.rank)
        if not summaries:
            raise InputError("The study has no rows yet. Run it first with `gldbench run`.")
        return cls(
            summary_table(summaries, contents),
            rank_table(ranks, contents),
            pd.DataFrame(shapes, columns=[*GROUP, "left", "right"]),
            incidents.by_method(failures),
            incidents.by_method(warnings),
            contents,
            marks,
            comparisons,
        )

    @property
    def measures(self) -> dict[str, Measure]:
        """Those that are ranked."""
        return self.contents.measures

    @property
    def metrics(self) -> list[str]:
        return list(self.contents.metrics)

    @property
    def estimands(self) -> list[str]:
        return list(self.contents.estimands)

    @property
    def distribution_points(self) -> dict[str, Point]:
        return self.contents.distribution_points

    @property
    def method_points(self) -> dict[str, Point]:
        return self.contents.method_points

    @cached_property
    def distribution_factors(self) -> list[str]:
        return list(factor_columns(self.distribution_points))

    @cached_property
    def method_factors(self) -> list[str]:
        return list(factor_columns(self.method_points))

    @property
    def factors(self) -> list[str]:
        return self.distribution_factors + self.method_factors

    @cached_property
    def groups(self) -> list[GroupKey]:
        """The distribution, n and method of each row of the summary."""
        return list(self.summary[GROUP].itertuples(index=False, name=None))

    @cached_property
    def distributions(self) -> list[str]:
        return list(self.summary["distribution"].unique())

    @cached_property
    def methods(self) -> list[str]:
        return list(self.summary["method"].unique())

    @cached_property
    def ranked_metrics(self) -> list[str]:
        """The measures that have a finite value somewhere."""
        return [name for name in self.measures if (self.ranks["metric"] == name).any()]

    @cached_property
    def varies_n(self) -> bool:
        """Whether any distribution was sampled at several sizes."""
        return len(self.summary[CELL].drop_duplicates()) > len(self.distributions)

    @cached_property
    def trouble(self) -> dict[str, tuple[str, str]]:
        """The summary's counts of troubled fits that are not all 0.

        Each comes with the metric or estimand that it is about, if any, and with what went wrong.
        """
        counts = (m for m in self.contents.offered.values() if m.statistic.of == "fits")
        kinds = {m.column: ("", m.statistic.words) for m in counts} | tallies(self.contents)
        found = self.summary.reindex(columns=list(kinds)).any()
        return {column: kind for column, kind in kinds.items() if found[column]}

    def overall(self, metric: str) -> pd.DataFrame:
        """One row a method, by its mean rank over the cells, with its wins and failures."""
        if metric in self._overall:
            return self._overall[metric]
        ranks = self.ranks[self.ranks["metric"] == metric]
        ranks = ranks.assign(best=ranks["standing"] == "best", tied=ranks["standing"] == "tied")
        clusters = pd.Series(self.streams(ranks), ranks.index, object)
        table = ranks.groupby("method", as_index=False).agg(
            mean_rank=("rank", "mean"),
            mean_rank_se=("rank_se", lambda se: mc.se_of_average(se, clusters[se.index])),
            cells=("rank", "size"),
            best=("best", "sum"),
            tied=("tied", "sum"),
        )
        # A cell in which every fit failed has no ranks, but its fits are counted.
        table = table.join(self.summary.groupby("method")[["fits", "failed"]].sum(), on="method")
        table = table.sort_values(["mean_rank", "best"], ascending=[True, False], ignore_index=True)
        return self._overall.setdefault(metric, table)

    @cached_property
    def _overall(self) -> dict[str, pd.DataFrame]:
        """The overall rankings made so far. A report asks for each of them many times."""
        return {}

    def estimates(self, measure: Measure) -> dict[GroupKey, mc.Measured]:
        """A measure in each group. One that the summary lacks is NaN throughout."""
        table = self.summary.reindex(columns=[measure.column, f"{measure.column}_se"])
        values, errors = (column.tolist() for _, column in table.items())
        return dict(zip(self.groups, map(mc.Measured, values, errors), strict=True))

    def signs(self, name: str, keys: Collection[GroupKey]) -> str:
        """The signs that a measure has in any of these groups."""
        marked = {UNSETTLED: self.marks.unsettled[name], FAR: self.marks.far[name]}
        return "".join(sign for sign, groups in marked.items() if not groups.isdisjoint(keys))

    def groups_of(self, method: str) -> list[GroupKey]:
        return [key for key in self.groups if key[2] == method]

    @cached_property
    def _times(self) -> dict[GroupKey, mc.Measured]:
        return self.estimates(self.contents.measure(SECONDS))

    def median_times(self, groups: Iterable[GroupKey]) -> dict[str, mc.Measured]:
        """Each method's median over these groups' median times, with the median of their errors."""
        by_method = defaultdict(list)
        for key in groups:
            if not np.isnan(self._times[key].value):
                by_method[key[2]].append(self._times[key])
        return {
            method: mc.Measured(*np.median(times, axis=0).tolist())
            for method, times in by_method.items()
        }

    def streams(self, table: pd.DataFrame) -> list[tuple[str, int]]:
        """The clusters of a table's cells, for `monte_carlo.se_of_average`."""
        streams = self.contents.streams
        return [(streams.get(label, label), n) for label, n in table[CELL].itertuples(index=False)]

    def ratios(self, measure: str, reference: str) -> pd.DataFrame:
        """Each group's `Ratio` to the reference method, from the comparison behind the ranks."""
        found = self.contents.measure(measure)
        if found.target is not None:
            raise InputError(
                f"{found.name} has the target {found.target:g}, so a ratio of it means nothing"
            )
        if reference not in self.methods:
            raise InputError(
                f"there is no method {reference!r}. {suggest(reference, self.methods)}"
            )
        records = []
        for cell, comparison in self.comparisons[found.name].items():
            if reference in comparison.methods:
                column = comparison.methods.index(reference)
                for row, method in enumerate(comparison.methods):
                    records.append((*cell, method, *comparison.ratio(row, column)))
        return pd.DataFrame(records, columns=[*GROUP, *Ratio._fields])

    def winners(self, metric: str) -> pd.DataFrame:
        """The best ``method`` of each cell, and how many others are ``tied`` with it."""
        leaders = self.ranks[(self.ranks["metric"] == metric) & self.ranks["tied"]]
        leaders = leaders.assign(tied=leaders.groupby(CELL)["method"].transform("size") - 1)
        winners = leaders[leaders["standing"] == "best"].drop_duplicates(CELL)
        return winners[[*GROUP, "tied"]]


def analyse(
    out: str | PathLike[str], replications: int | None = None, contents: Contents | None = None
) -> Results:
    """Reduce the study in a folder, or its first ``replications``, or some of its ``contents``."""
    record = read_record(out)
    results = Results.of(stored(out, replications), contents or Contents.of_record(record))
    complete = record.complete and (replications or results.summary["fits"].sum() >= record.planned)
    return replace(
        results,
        name=record.name,
        description=record.spec["description"] or "",
        complete=bool(complete),
        record=record,
    )


def _shape_errors(fits: Fits) -> list[tuple[object, ...]]:
    errors = (fits.shapes() - fits.shapes("true_")).T
    kept = errors[fits.same_family & ~np.isnan(errors).any(axis=1)][:_SHAPES_KEPT]
    return [(*fits.key, *pair) for pair in kept.tolist()]

"""All that a report needs from a study, gathered in one pass over its rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike

import numpy as np
import pandas as pd

from gldbench._arrays import Floats
from gldbench.analysis import monte_carlo as mc
from gldbench.analysis import ranking
from gldbench.analysis.contents import Contents, open_rows
from gldbench.analysis.groups import CELL, GROUP, LAMBDAS, Fits, GroupKey, by_cell, stored
from gldbench.analysis.head_to_head import HeadToHead, Ratio
from gldbench.analysis.measures import LAMBDA_ERRORS, SECONDS, Measure
from gldbench.analysis.pairing import CellScores
from gldbench.analysis.standings import rank_table, standings
from gldbench.analysis.summary import summary_row, summary_table
from gldbench.analysis.unsettled import wild_replications
from gldbench.errors import InputError, suggest
from gldbench.study.factors import Point, factor_columns
from gldbench.study.store.record import Record, read_record

# The fits of each group that a scatter plot shows. The number is a matter of taste.
_SHAPES_KEPT = 80
_FAILURE_COLUMNS = [*GROUP, "status", "fits", "replication", "error"]


@dataclass(frozen=True)
class Results:
    """A study reduced to small tables, in the order of its spec."""

    summary: pd.DataFrame
    ranks: pd.DataFrame
    shapes: pd.DataFrame
    """The errors of the ``left`` and ``right`` shape in the first fits of each group."""
    failures: pd.DataFrame
    """For each method and status: how many ``fits``, and the first of them with its ``error``."""
    contents: Contents
    times: dict[GroupKey, mc.Measured]
    """Each group's median seconds a fit, as `gldbench.rank` gives them."""
    unsettled: dict[str, dict[GroupKey, float]]
    """For each measure, the groups whose value a few replications carry, with their medians.

    This and ``incomplete`` also cover the time and the lambdas' errors, which may not be ranked.
    """
    incomplete: dict[str, set[GroupKey]]
    """For each measure, the groups in which some fit has no finite value."""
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
    def of(cls, groups: Iterable[Fits], contents: Contents) -> "Results":
        """Reduce groups that come a cell at a time."""
        summaries, ranks, shapes, failures = [], [], [], []
        times = {}
        every = {SECONDS.name: SECONDS} | LAMBDA_ERRORS | contents.measures
        unranked = [measure for name, measure in every.items() if name not in contents.measures]
        unsettled: dict[str, dict[GroupKey, float]] = {name: {} for name in every}
        incomplete: dict[str, set[GroupKey]] = {name: set() for name in every}
        comparisons: dict[str, dict[tuple[str, int], HeadToHead]] = defaultdict(dict)
        for cell in by_cell(groups):
            summaries += [summary_row(fits, contents.metrics, contents.estimands) for fits in cell]
            for name, measure in contents.measures.items():
                scores = CellScores.of(cell, measure)
                comparison = HeadToHead(scores)
                for row, standing in enumerate(standings(scores, comparison)):
                    ranks.append(standing)
                    if standing.unsettled:
                        unsettled[name][standing[:3]] = measure.median(scores.values[row])
                incomplete[name].update(scores.incomplete())
                comparisons[name][scores.cell] = comparison
            for fits in cell:
                seconds = SECONDS.values(partial(fits.numbers_in, fits.fitted))
                times[fits.key] = SECONDS.estimate(seconds)
                for measure, values in _values(fits, unranked):
                    if wild_replications(values).any():
                        unsettled[measure.name][fits.key] = measure.median(values)
                    if not fits.fitted.all():
                        incomplete[measure.name].add(fits.key)
            shapes += [row for fits in cell for row in _shape_errors(fits)]
            failures += [row for fits in cell for row in _failures(fits)]
        if not summaries:
            raise InputError("The study has no rows yet. Run it first with `gldbench run`.")
        by_kind = pd.DataFrame(failures, columns=_FAILURE_COLUMNS).groupby(["method", "status"])
        return cls(
            summary_table(summaries, contents),
            rank_table(ranks, contents),
            pd.DataFrame(shapes, columns=[*GROUP, "left", "right"]),
            by_kind.head(1).assign(fits=by_kind["fits"].transform("sum")),
            contents,
            times,
            unsettled,
            incomplete,
            comparisons,
        )

    @property
    def measures(self) -> dict[str, Measure]:
        """The metrics, then the bias, RMSE, coverage and width of each estimand."""
        return self.contents.measures

    @property
    def metrics(self) -> list[str]:
        return self.contents.metrics

    @property
    def estimands(self) -> list[str]:
        return self.contents.estimands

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
        """The summary's counts of failed, unconverged and unscored fits that are not all 0.

        Each comes with the metric or estimand that it is about, if any, and with what went wrong.
        """
        kinds = {"failed": ("", "failed"), "unconverged": ("", "not converged")}
        kinds |= {f"{metric}_nonfinite": (metric, "not finite") for metric in self.metrics}
        for estimand in self.estimands:
            kinds[f"{estimand}_nonfinite"] = estimand, "not finite"
            kinds[f"{estimand}_unbounded"] = estimand, "interval unbounded"
            kinds[f"{estimand}_no_interval"] = estimand, "interval missing"
        return {column: kind for column, kind in kinds.items() if self.summary[column].any()}

    def overall(self, metric: str) -> pd.DataFrame:
        """The methods by their mean rank over the cells."""
        if metric not in self._overall:
            streams = self.contents.streams
            self._overall[metric] = ranking.overall_ranking(
                self.ranks, self.summary, metric, streams
            )
        return self._overall[metric]

    @cached_property
    def _overall(self) -> dict[str, pd.DataFrame]:
        """The overall rankings made so far. A report asks for each of them many times."""
        return {}

    def median_times(self, groups: Iterable[GroupKey]) -> dict[str, mc.Measured]:
        """Each method's median over these groups' `times`, with the median of their errors."""
        by_method = defaultdict(list)
        for key in groups:
            if not np.isnan(self.times[key].value):
                by_method[key[2]].append(self.times[key])
        return {
            method: mc.Measured(*np.median(times, axis=0).tolist())
            for method, times in by_method.items()
        }

    def streams(self, table: pd.DataFrame) -> list[tuple[str, int]]:
        """The clusters of a table's cells, for `monte_carlo.se_of_average`."""
        return ranking.stream_keys(table, self.contents.streams)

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
        leaders = self.ranks[(self.ranks["metric"] == metric) & (self.ranks["standing"] != "worse")]
        leaders = leaders.assign(tied=leaders.groupby(CELL)["method"].transform("size") - 1)
        winners = leaders[leaders["standing"] == "best"].drop_duplicates(CELL)
        return winners[[*GROUP, "tied"]]


def analyse(out: str | PathLike[str], replications: int | None = None) -> Results:
    """Reduce the study in a folder, or only its first ``replications``."""
    record = read_record(out)
    results = Results.of(stored(out, replications), Contents.of_record(record))
    complete = record.complete and (replications or results.summary["fits"].sum() >= record.planned)
    return replace(
        results,
        name=record.name,
        description=record.spec["description"] or "",
        complete=bool(complete),
        record=record,
    )


def _values(fits: Fits, measures: Iterable[Measure]) -> Iterator[tuple[Measure, Floats]]:
    """Each fit's value by those of the measures that the group has."""
    is_comparable = fits.comparable
    for measure in measures:
        rows = is_comparable if measure.estimand else fits.fitted
        if rows.any() and (measure.estimand or measure.name) in fits:
            values = measure.values(partial(fits.numbers_in, rows))
            if not np.isnan(values).all():
                yield measure, values


def _shape_errors(fits: Fits) -> Iterator[tuple[object, ...]]:
    kept = np.flatnonzero(fits.comparable)[:_SHAPES_KEPT]
    if not kept.size:
        return
    errors = [fits.numbers(name)[kept] - fits.numbers(f"true_{name}")[kept] for name in LAMBDAS]
    # The last two lambdas are the shapes in every family.
    if len(known := [error for error in errors if not np.isnan(error).all()]) >= 2:
        yield from ((*fits.key, *pair) for pair in zip(*known[-2:], strict=True))


def _failures(fits: Fits) -> Iterator[tuple[object, ...]]:
    """For each status of a failed fit: its count, and its first replication with the message."""
    failed = np.flatnonzero(~fits.ok)
    if not failed.size:
        return
    statuses = fits.text("status").take(failed).to_numpy().astype(str)
    for status, first, count in zip(*np.unique(statuses, True, return_counts=True), strict=True):
        index = failed[first]
        error = fits.text("error")[index].as_py() if "error" in fits else ""
        yield *fits.key, str(status), count, fits.replications[index], str(error)

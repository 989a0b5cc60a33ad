"""All that a report needs from a study, gathered in one pass over its rows."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from os import PathLike

import numpy as np
import pandas as pd

from gldbench.analysis.groups import CELL, GROUP, LAMBDAS, Fits, Key, stored
from gldbench.analysis.ranking import overall_ranking, rank_groups
from gldbench.analysis.summary import summarize_groups
from gldbench.errors import InputError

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
    metrics: list[str]
    name: str = "study"
    description: str = ""
    complete: bool = True

    @classmethod
    def of(
        cls, groups: Iterable[Fits], metrics: list[str], higher_is_better: Collection[str] = ()
    ) -> "Results":
        """Reduce groups that come a cell at a time."""
        summaries, ranks, shapes, failures = [], [], [], []
        for _, members in groupby(groups, key=lambda fits: fits.key[:2]):
            cell = list(members)
            summaries.append(summarize_groups(cell, metrics))
            ranks.append(rank_groups(cell, metrics, higher_is_better))
            shapes += [row for fits in cell for row in _shape_errors(fits)]
            failures += [row for fits in cell for row in _failures(fits)]
        if not summaries:
            raise InputError("The study has no rows yet. Run it first with `gldbench run`.")
        by_kind = pd.DataFrame(failures, columns=_FAILURE_COLUMNS).groupby(["method", "status"])
        return cls(
            pd.concat(summaries, ignore_index=True),
            pd.concat([part for part in ranks if len(part)] or ranks, ignore_index=True),
            pd.DataFrame(shapes, columns=[*GROUP, "left", "right"]),
            by_kind.head(1).assign(fits=by_kind["fits"].transform("sum")),
            metrics,
        )

    @cached_property
    def groups(self) -> list[Key]:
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
        """The metrics that have a finite value somewhere."""
        return [metric for metric in self.metrics if (self.ranks["metric"] == metric).any()]

    @cached_property
    def varies_n(self) -> bool:
        """Whether any distribution was sampled at several sizes."""
        return len(self.summary[CELL].drop_duplicates()) > len(self.distributions)

    @cached_property
    def trouble(self) -> dict[str, str]:
        """The summary's counts of troubled fits that are not all zero, with their names."""
        names = {"failed": "failed", "unconverged": "not converged"}
        names |= {f"{metric}_nonfinite": f"{metric} not finite" for metric in self.metrics}
        return {column: name for column, name in names.items() if self.summary[column].any()}

    def overall(self, metric: str) -> pd.DataFrame:
        """The methods by their mean rank over the cells."""
        return overall_ranking(self.ranks, self.summary, metric)

    def winners(self, metric: str) -> pd.DataFrame:
        """The best ``method`` of each cell, and how many others are ``tied`` with it."""
        leaders = self.ranks[(self.ranks["metric"] == metric) & (self.ranks["standing"] != "worse")]
        leaders = leaders.assign(tied=leaders.groupby(CELL)["method"].transform("size") - 1)
        winners = leaders[leaders["standing"] == "best"].drop_duplicates(CELL)
        return winners[[*GROUP, "tied"]]


def analyse(out: str | PathLike[str], replications: int | None = None) -> Results:
    """Reduce the study in a folder, or only its first ``replications``."""
    from gldbench.study import read_record

    record = read_record(out)
    higher = [metric for metric in record.metrics if record.higher_is_better[metric]]
    results = Results.of(stored(out, replications), record.metrics, higher)
    description = f"{record.spec['description'] or ''} {_design(results)}".strip()
    complete = record.complete and (replications or results.summary["fits"].sum() >= record.planned)
    return replace(results, name=record.name, description=description, complete=bool(complete))


def _design(results: Results) -> str:
    fewest, most = results.summary["fits"].agg(["min", "max"])
    counts = {
        "Methods": len(results.methods),
        "Distributions": len(results.distributions),
        "Sample sizes": ", ".join(map(str, sorted(set(results.summary["n"])))),
        "Replications": f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}",
    }
    return " ".join(f"{name}: {count}." for name, count in counts.items())


def _shape_errors(fits: Fits) -> Iterator[tuple[object, ...]]:
    kept = np.flatnonzero(fits.comparable())[:_SHAPES_KEPT]
    if not kept.size:
        return
    errors = [fits.numbers(name)[kept] - fits.numbers(f"true_{name}")[kept] for name in LAMBDAS]
    # The last two lambdas are the shapes in every family.
    left, right = [error for error in errors if not np.isnan(error).all()][-2:]
    yield from ((*fits.key, *pair) for pair in zip(left, right, strict=True))


def _failures(fits: Fits) -> Iterator[tuple[object, ...]]:
    failed = np.flatnonzero(~fits.ok)
    if not failed.size:
        return
    statuses = fits.column("status").take(failed).to_numpy(str)
    for status, first, count in zip(*np.unique(statuses, True, return_counts=True), strict=True):
        index = failed[first]
        error = fits.column("error").iloc[index]
        yield *fits.key, str(status), count, fits.replications[index], str(error)

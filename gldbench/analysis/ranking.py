"""Which method is best, judged in pairs on the same samples."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike

import pandas as pd

from gldbench.analysis import monte_carlo as mc
from gldbench.analysis.contents import Contents, open_rows
from gldbench.analysis.groups import CELL, GROUP, by_cell
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.analysis.measures import SECONDS, Measure
from gldbench.analysis.pairing import CellScores
from gldbench.analysis.standings import rank_table, standings
from gldbench.errors import InputError
from gldbench.notes import warn


def rank(
    rows: pd.DataFrame | str | PathLike[str],
    metric: str | None = None,
    *,
    higher_is_better: bool | None = None,
    target: float | None = None,
) -> pd.DataFrame:
    """Order the methods of each distribution and sample size, the best first.

    ``rows`` are a study's, any subset of them, or its folder. ``metric`` is a metric's name, or a
    measure of an estimand such as ``"quantile_0.99_rmse"``; without one, each has its own rows.
    It may also be ``"seconds"``, the median time of a fit, which is ranked only when it is named.
    Say ``higher_is_better`` or give a ``target`` for a column of your own making.

    The result has each method's ``value`` and ``rank``, with their Monte Carlo errors. ``tied`` is
    true for the best method and those that cannot be told from it, and ``standing`` is "best",
    "tied" or "worse". ``gap`` is the loss against the best, and ``p_value`` its paired test. The
    best was picked from the data, so Holm's correction runs over all pairs of methods.
    ``unsettled`` is true where a few replications carry the method's value, so that neither its
    error nor a verdict in its favour can be trusted.

    Two methods are compared on the replications that they share, and no third has a part in that.
    A fit that failed, or whose score is not finite, counts as no better than the method's own
    worst, and as losing that sample by the widest margin by which it lost any. ``value`` leaves
    such fits out and uses all of the method's replications, as a summary does.
    """
    contents, groups = open_rows(rows, sort=False)
    contents = contents.only(metric)
    measures = list(contents.measures.values())
    if SECONDS in measures and isinstance(rows, pd.DataFrame) and SECONDS.name not in rows:
        raise InputError(f"The rows lack the column {SECONDS.name}.")
    if higher_is_better is not None or target is not None:
        if metric is None or (higher_is_better and target is not None):
            raise InputError("name one metric, and give it either higher_is_better or a target")
        if measures[0].statistic == "rmse":
            raise InputError(f"a lower {metric} is always better")
        measures = [replace(measures[0], higher_is_better=bool(higher_is_better), target=target)]
    elif metric and isinstance(rows, pd.DataFrame):
        warn_if_signed(rows, measures[0], contents)
    ranks = []
    for cell in by_cell(groups):
        for measure in measures:
            scores = CellScores.of(cell, measure)
            ranks += sorted(standings(scores, HeadToHead(scores)), key=lambda each: each.rank)
    return rank_table(ranks, contents)


def warn_if_signed(rows: pd.DataFrame, measure: Measure, contents: Contents) -> None:
    """Warn of a user's own column that may be a signed error, for which lower is not better."""
    name = measure.name
    if name in contents.undeclared and rows[name].min() < 0 < rows[name].max():
        warn(
            f"{name} has both signs, and the lowest mean ranks first. Pass target=0 if it is a "
            "signed error, or else higher_is_better=False."
        )


def overall_ranking(
    ranks: pd.DataFrame,
    summary: pd.DataFrame,
    metric: str,
    streams: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """One row a method, by its mean rank over the cells, with its wins and failures."""
    ranks = ranks[ranks["metric"] == metric].merge(summary, on=GROUP, suffixes=("", "_again"))
    ranks = ranks.assign(best=ranks["standing"] == "best", tied=ranks["standing"] == "tied")
    clusters = pd.Series(stream_keys(ranks, streams or {}), ranks.index, object)
    overall = ranks.groupby("method", as_index=False).agg(
        mean_rank=("rank", "mean"),
        mean_rank_se=("rank_se", lambda se: mc.se_of_average(se, clusters[se.index])),
        cells=("rank", "size"),
        best=("best", "sum"),
        tied=("tied", "sum"),
        fits=("fits", "sum"),
        failed=("failed", "sum"),
    )
    return overall.sort_values(["mean_rank", "best"], ascending=[True, False], ignore_index=True)


def stream_keys(table: pd.DataFrame, streams: Mapping[str, str]) -> list[tuple[str, int]]:
    """For each row's cell, a key that is equal for cells that share their random numbers."""
    return [(streams.get(label, label), n) for label, n in table[CELL].itertuples(index=False)]

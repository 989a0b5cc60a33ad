"""Which method is best, judged in pairs on the same samples."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike

import pandas as pd

from gldbench.analysis.contents import open_rows
from gldbench.analysis.results import Results
from gldbench.analysis.standings import rank_table
from gldbench.errors import InputError
from gldbench.measures.measure import SECONDS, judged_by
from gldbench.notes import warn
from gldbench.study.factors import factor_columns
from gldbench.study.store.reading import with_factors
from gldbench.tables.cells import FAR_ADVICE
from gldbench.wording import listed


def rank(
    rows: pd.DataFrame | str | PathLike[str],
    metric: str | None = None,
    *,
    higher_is_better: bool | None = None,
    target: float | None = None,
    overall: bool = False,
) -> pd.DataFrame:
    """Order the methods of each distribution and sample size, the best first.

    ``rows`` are a study's, any subset of them, or its folder. ``metric`` is any measure, such as
    ``"ks_true"``, ``"quantile_0.99_rmse"``, ``"failed"`` or ``"seconds"``. Without one, each metric
    and each estimand's bias, RMSE, coverage and width has its own rows. Say ``higher_is_better`` or
    give a ``target`` for a column of your own making.

    The result has each method's ``value`` and ``rank``, with their Monte Carlo errors. ``tied`` is
    true for the best method and those that cannot be told from it, and ``standing`` is "best",
    "tied" or "worse", or "untested" for a measure that has no paired test. ``gap`` is the loss
    against the best, and ``p_value`` its paired test. The best was picked from the data, so Holm's
    correction runs over all pairs of methods. ``unsettled`` is true where a few replications carry
    the method's value, so that neither its error nor a verdict in its favour can be trusted.

    Two methods are compared on the replications that they share, and no third has a part in that.
    A fit that failed, or whose score is not finite, counts as no better than the method's own
    worst, and as losing that sample by the widest margin by which it lost any. ``value`` leaves
    such fits out and uses all of the method's replications, as a summary does.

    With ``overall``, each method has one row: its ``mean_rank`` over the ``cells`` of these rows,
    in how many it is ``best`` or ``tied``, and its numbers of ``fits`` and of ``failed`` ones.
    """
    contents, groups = open_rows(rows, sort=False)
    contents = contents.only(contents.measures if metric is None else metric)
    needs_times = any(measure.subject == SECONDS for measure in contents.measures.values())
    if needs_times and isinstance(rows, pd.DataFrame) and SECONDS not in rows:
        raise InputError(f"The rows lack the column {SECONDS}.")
    is_told = higher_is_better is not None or target is not None
    if is_told:
        if metric is None:
            raise InputError("name one metric, and give it either higher_is_better or a target")
        told = {k: judged_by(m, higher_is_better, target) for k, m in contents.measures.items()}
        contents = replace(contents, measures=told)
    if isinstance(rows, pd.DataFrame) and rows.empty:
        return rank_table([], contents)
    results = Results.of(groups, contents)
    warn(*doubts(results))
    if not is_told and isinstance(rows, pd.DataFrame):
        warn(*unknown_directions(rows, results, is_named=metric is not None))
    if overall:
        tables = [results.overall(name).assign(metric=name) for name in contents.measures]
        table = pd.concat(tables, ignore_index=True)
        return with_factors(table, {}, factor_columns(contents.method_points))
    return results.ranks


def doubts(results: Results) -> Iterator[str]:
    """What a ranking must say beside its table."""
    for name in results.ranked_metrics:
        if results.measures[name].average.scores is None:
            yield f"{name} has no paired test, so the methods have an order and no verdict."
        if far := results.marks.far[name]:
            methods = listed(dict.fromkeys(method for _, _, method in sorted(far)))
            yield f"Fits with far shapes carry the {name} of {methods}. {FAR_ADVICE}"


def unknown_directions(
    rows: pd.DataFrame, results: Results, is_named: bool = True
) -> Iterator[str]:
    """Warnings where the rows do not say what is best by a measure, and the guess may be wrong."""
    contents = results.contents
    advice = "Use the rows of gb.load, or copy their attrs"
    for name in results.ranked_metrics:
        measure = results.measures[name]
        is_undeclared = measure.subject in contents.undeclared
        if (
            is_undeclared
            and is_named
            and rows[measure.subject].min() < 0 < rows[measure.subject].max()
        ):
            yield (
                f"{measure.subject} has both signs, and the lowest ranks first. Pass target=0 if "
                "it is a signed error, or else higher_is_better=False."
            )
        elif is_undeclared and not contents.is_stated:
            yield (
                f"The direction of {measure.subject} is unknown, so lower is taken as better. "
                f"{advice}, or give gb.rank higher_is_better or a target."
            )
        elif measure.statistic.best == "confidence" and not contents.is_stated:
            yield (
                f"The confidence behind {name} is unknown, so it is taken as {measure.target:g}. "
                f"{advice}, or give gb.rank a target."
            )

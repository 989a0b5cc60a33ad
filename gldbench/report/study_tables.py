"""The standard tables of a study."""

from collections.abc import Sequence
from typing import Any

from gldbench.analysis import Results
from gldbench.analysis.groups import GROUP, LAMBDAS, Key
from gldbench.analysis.ranking import LEVEL
from gldbench.report.tables import Cell, Table

STATISTICS = {
    "bias": "bias",
    "sd": "empirical SE",
    "rmse": "RMSE",
    "rel_bias": "relative bias",
    "abs_rel_bias": "absolute relative bias",
    "median_bias": "median bias",
    "robust_sd": "robust SE",
    "median_abs_error": "median absolute error",
}
_LAMBDA_TABLES = {
    "lambda-errors": ("Errors of the lambdas", ["bias", "sd", "rmse"]),
    "lambda-relative": ("Relative errors of the lambdas", ["rel_bias", "abs_rel_bias"]),
    "lambda-robust": (
        "Robust errors of the lambdas",
        ["median_bias", "robust_sd", "median_abs_error"],
    ),
}
_LONGEST_ERROR = 300
_SE_NOTE = "Monte Carlo standard errors are in brackets."
_LEFT_OUT_NOTE = "† Some fits failed or had no finite score. The mean leaves them out."


def overview(results: Results) -> str:
    """What a terminal shows of a study: the leading scores, the ranking and any failures."""
    tables = score_tables(results, results.metrics, terminal=True)[:1]
    if results.ranked_metrics and len(results.methods) > 1:
        tables.append(ranking_table(results, results.ranked_metrics[0]))
    if len(results.failures):
        tables.append(failure_table(results))
    return "\n\n".join(table.to_text() for table in tables)


def score_tables(results: Results, metrics: Sequence[str], terminal: bool = False) -> list[Table]:
    """A table a metric with sample sizes across or, with only one size, one table of them all."""
    cells = {metric: _score_cells(results, metric) for metric in metrics}
    if not results.varies_n:
        rows: list[list[Cell | str | int]] = [
            [*key, *(cells[metric][key] for metric in metrics)] for key in results.groups
        ]
        notes = _score_notes(list(cells.values()), terminal)
        return [Table("scores", "Mean scores", [*GROUP, *metrics], rows, notes)]
    sizes = sorted({n for _, n, _ in results.groups})
    lines = dict.fromkeys((distribution, method) for distribution, _, method in results.groups)
    return [
        Table(
            f"mean-{metric}",
            f"Mean {metric}",
            ["distribution", "method", *(f"n = {n}" for n in sizes)],
            [
                [d, method, *(cells[metric].get((d, n, method)) for n in sizes)]
                for d, method in lines
            ],
            _score_notes([cells[metric]], terminal),
        )
        for metric in metrics
    ]


def ranking_table(results: Results, metric: str) -> Table:
    """The methods from first to last over all cells, with their cost."""
    rows = [
        [
            row.method,
            Cell(row.mean_rank, row.mean_rank_se, decimals=2),
            *(row.best, row.tied, row.cells, row.failed),
            Cell(1000 * row.seconds, 1000 * row.seconds_se),
        ]
        for row in results.overall(metric).itertuples()
    ]
    columns = ["method", "mean rank", "best", "tied", "cells", "failed fits", "ms a fit"]
    notes = [
        "Best and tied count the cells in which a method wins, or cannot be told from the winner.",
        "A failed fit or a score that is not finite is ranked as the worst score of its cell.",
    ]
    return Table(f"ranking-{metric}", f"Overall ranking by {metric}", columns, rows, notes)


def lambda_tables(results: Results) -> list[Table]:
    """Bias, spread and RMSE where the fitted family is the true one, then their variants."""
    tables = []
    for name, (title, statistics) in _LAMBDA_TABLES.items():
        known = results.summary.dropna(axis="columns", how="all")
        columns = {
            f"{parameter}_{statistic}": (STATISTICS[statistic], greek(parameter))
            for statistic in statistics
            for parameter in LAMBDAS
            if f"{parameter}_{statistic}" in known
        }
        rows = [
            [*(row[key] for key in GROUP), *(_estimate(row, column) for column in columns)]
            for row in results.summary.dropna(subset=list(columns), how="all").to_dict("records")
        ]
        if columns:
            notes = [f"{_SE_NOTE} † Some fits failed, and are left out."]
            tables.append(Table(name, title, [*GROUP, *columns.values()], rows, notes))
    return tables


def failure_table(results: Results) -> Table:
    """What went wrong for each method, with one fit to replay."""
    columns = ["method", "status", "fits", "distribution", "n", "replication", "error"]
    failures = results.failures[columns]
    rows = failures.assign(error=failures["error"].str[:_LONGEST_ERROR]).itertuples(index=False)
    return Table("failures", "Failed fits, and the first of each kind", columns, rows)


def count_table(results: Results) -> Table:
    """The cells in which a fit failed, did not converge or had no finite score."""
    counts = results.trouble
    troubled = results.summary[results.summary[list(counts)].any(axis="columns")]
    rows = troubled[[*GROUP, "fits", *counts]].itertuples(index=False)
    return Table("counts", "Troubled fits by cell", [*GROUP, "fits", *counts.values()], rows)


def greek(parameter: str) -> str:
    """
    >>> greek("lambda3")
    'λ3'
    """
    return parameter.replace("lambda", "λ")


def _estimate(row: dict[str, Any], column: str) -> Cell:
    return Cell(row[column], row[f"{column}_se"], flag="†" if row["failed"] else "")


def _score_cells(results: Results, metric: str) -> dict[Key, Cell]:
    ranks = results.ranks[results.ranks["metric"] == metric]
    leaders = ranks[ranks["standing"] != "worse"] if len(results.methods) > 1 else ranks[:0]
    marks = leaders.set_index(GROUP)["standing"].to_dict()
    return {
        key: Cell(
            row[f"{metric}_mean"],
            row[f"{metric}_mean_se"],
            mark=marks.get(key),
            flag="†" if row["failed"] or row[f"{metric}_nonfinite"] else "",
        )
        for key, row in zip(results.groups, results.summary.to_dict("records"), strict=True)
    }


def _score_notes(columns: list[dict[Key, Cell]], terminal: bool) -> list[str]:
    cells = [cell for column in columns for cell in column.values()]
    notes = [_SE_NOTE] if any(cell.has_se for cell in cells) else []
    if any(cell.mark for cell in cells):
        best, tied = ("*", "~") if terminal else ("Bold:", "Italic:")
        notes.append(
            f"{best} the best. {tied} cannot be told from it (paired t-tests, Holm, {LEVEL:.0%})."
        )
    if any(cell.flag for cell in cells):
        notes.append(_LEFT_OUT_NOTE)
    return notes

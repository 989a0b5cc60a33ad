"""The standard tables of a study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from gldbench.analysis import Results
from gldbench.analysis.groups import CELL, GROUP, LAMBDAS, GroupKey
from gldbench.analysis.paired_tests import LEVEL
from gldbench.report.design_section import replication_count, search_note
from gldbench.report.facets import Part, Space
from gldbench.report.readings import Quantity, Reading, average_ratios, left_out, measure_label
from gldbench.tables.cells import UNSETTLED, UNSETTLED_NOTE
from gldbench.tables.table import Cell, Table
from gldbench.wording import number_label

Cells = Mapping[GroupKey, Cell]
Rows = list[list[Any]]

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
_MOST_ACROSS = 12
_ROWS_IN_A_TERMINAL = 120
_TESTS = f"paired tests, Holm, {LEVEL:.0%}"
_SE_NOTE = "Monte Carlo standard errors are in brackets."
_LEFT_OUT_NOTE = "† Some fits failed or had no finite score, and are left out."
_RANKED_ANYWAY = "The ranking counts them as losses."
_UNSHARED_NOTE = "Two methods are compared on the replications that they share."
_PAIRED_NOTE = "Each ratio is over the samples that the two methods share, as in the ranking."
_CHARGED_NOTE = "† Some fits failed or had no finite score, and count as losses."


def overview(results: Results) -> str:
    """What a terminal shows of a study: the leading scores, the ranking and any failures."""
    space = Space(results)
    tables: list[Table] = []
    if results.metrics:
        spread = any(_across(space, part) for part in space.parts)
        tables += score_tables(
            space,
            leaders(results, results.metrics)[:1] if spread else results.metrics,
            terminal=True,
        )
    tables += [estimand_table(space, name, terminal=True) for name in results.estimands[:1]]
    if results.ranked_metrics and len(results.methods) > 1:
        tables.append(ranking_table(results, leaders(results, results.ranked_metrics)[0]))
    if len(results.failures):
        tables.append(failure_table(results))
    return "\n\n".join(table.head(_ROWS_IN_A_TERMINAL).to_text() for table in tables)


def leaders(results: Results, names: Sequence[str]) -> list[str]:
    """The measures that get every table and figure. The first of them leads the ranking.

    That is the first metric, or else the first estimand's RMSE. If the spec names no metrics, the
    distance to the truth goes before it, because a score on the fit's own sample rewards
    overfitting.
    """
    first = next((n for n in names if results.measures[n].statistic in ("mean", "rmse")), names[0])
    by_default = results.record is not None and results.record.has_default_metrics
    if by_default and "ks_true" in results.ranked_metrics and first != "ks_true":
        return ["ks_true", first]
    return [first]


def score_tables(space: Space, metrics: Sequence[str], terminal: bool = False) -> Iterator[Table]:
    """A table a metric, with sample sizes or a factor across. With neither, one of them all."""
    results = space.results
    cells = {metric: _score_cells(results, metric) for metric in metrics}
    for part in space.parts:
        if across := _across(space, part):
            for metric in metrics:
                grid = _spread(space, part, across, cells[metric])
                notes = _notes(results, grid[1], [metric], terminal)
                yield Table(part.name(f"mean-{metric}"), part.title(f"Mean {metric}"), *grid, notes)
        else:
            grid = _side_by_side(space, part, cells)
            notes = _notes(results, grid[1], metrics, terminal)
            yield Table(part.name("scores"), part.title("Mean scores"), *grid, notes)


def ratio_tables(space: Space, name: str, ratios: Quantity) -> Iterator[Table]:
    """Each method's ratio to the reference."""
    cells = {
        reading.key: _ratio_cell(ratios, reading)
        for reading in ratios.readings
        if reading.key[2] != ratios.reference
    }
    label = measure_label(space.results, name)
    for part in space.parts:
        if keys := [key for key in part.keys if key in cells]:
            part, across = part._replace(keys=keys), _across(space, part)
            if across:
                grid = _spread(space, part, across, cells)
            else:
                grid = _side_by_side(space, part, {"ratio": cells})
            title = part.title(f"The {label} as a ratio to that of {ratios.reference}")
            tied = f"Italic: cannot be told from {ratios.reference} ({_TESTS})."
            notes = [
                _PAIRED_NOTE,
                *_notes(space.results, grid[1], [], marks=tied, dagger=_CHARGED_NOTE),
            ]
            yield Table(part.name(f"ratio-{name}"), title, *grid, notes)


def estimand_table(space: Space, estimand: str, terminal: bool = False) -> Table:
    """The truth, and each measure of performance with its Monte Carlo error."""
    results = space.results
    names = [name for name, measure in results.measures.items() if measure.estimand == estimand]
    truths = zip(results.groups, results.summary[f"true_{estimand}"], strict=True)
    columns: dict[str, Cells] = {"truth": {key: Cell(truth) for key, truth in truths}}
    for name in names:
        statistic = results.measures[name].statistic
        columns[STATISTICS.get(statistic, statistic)] = _score_cells(results, name)
        if statistic == "bias":
            # The same squared errors are behind the empirical SE and the RMSE.
            columns[STATISTICS["sd"]] = _column_cells(results, f"{estimand}_sd", f"{estimand}_rmse")
    known = {name: c for name, c in columns.items() if any(cell.is_number for cell in c.values())}
    grid = _side_by_side(space, Part("", results.groups, []), known)
    notes = _notes(
        results, grid[1], [name for name in names if name in results.ranked_metrics], terminal
    )
    return Table(f"estimand-{estimand}", f"Estimates of {estimand}", *grid, notes)


def ranking_table(results: Results, metric: str) -> Table:
    """The methods from first to last over all cells, with their cost."""
    overall = results.overall(metric)
    first = overall["method"][0]
    ratios = average_ratios(results, metric, first)
    signs = {method: UNSETTLED for _, _, method in results.unsettled[metric]}
    rows = []
    for row in overall.itertuples():
        sign = signs.get(row.method, "")
        ratio = Cell(None)
        if row.method in ratios:
            either = "" if row.method == first else sign or signs.get(first, "")
            ratio = Cell(*ratios[row.method], flag=either)
        rows.append(
            [
                row.method,
                Cell(row.mean_rank, row.mean_rank_se, decimals=2, flag=sign),
                *[ratio] * bool(ratios),
                *(row.best, row.tied, row.cells, row.failed),
                Cell(1000 * row.seconds, 1000 * row.seconds_se, shows_se=False),
            ]
        )
    columns = ["method", "mean rank", *["ratio"] * bool(ratios), "best", "tied", "cells"]
    notes = [
        "Best and tied count the cells in which a method wins, or cannot be told from the winner.",
        "A failed fit or a score that is not finite counts as a loss to every other method.",
        *[f"Ratio: to {first} on the same samples, as a geometric mean over the cells."]
        * bool(ratios),
        *_notes(results, rows, []),
    ]
    title = f"Overall ranking by {metric}"
    return Table(f"ranking-{metric}", title, [*columns, "failed fits", "ms a fit"], rows, notes)


def lambda_tables(results: Results, variants: bool = True) -> list[Table]:
    """Bias, spread and RMSE where the fitted family is the true one, then their variants."""
    tables = []
    for name, (title, statistics) in list(_LAMBDA_TABLES.items())[: None if variants else 1]:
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
            notes = _notes(results, rows, [])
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


def _across(space: Space, part: Part) -> str | None:
    """What a table spreads over its columns: the sample size, or a factor with few values."""
    factors = [axis for axis in part.axes if axis in space.results.distribution_factors]
    few = (axis for axis in factors if len(space.levels(axis, part.keys)) <= _MOST_ACROSS)
    return "n" if "n" in part.axes else next(few, None)


def _labels(space: Space, part: Part, key: GroupKey, across: str = "") -> dict[str, Any]:
    """A row's labels. A grid's own table has a column for each factor."""
    cell = space.cell(key, ["distribution"]) if part.grid else {"distribution": key[0], "n": key[1]}
    return {name: value for name, value in cell.items() if name != across} | {"method": key[2]}


def _spread(space: Space, part: Part, across: str, cells: Cells) -> tuple[list[str], Rows]:
    levels = space.levels(across, part.keys)
    lines: dict[tuple[Any, ...], dict[Any, Cell]] = {}
    for key in part.keys:
        labels = _labels(space, part, key, across)
        lines.setdefault(tuple(labels.values()), {})[space.place(key)[across]] = cells[key]
    headings = [*labels, *(f"{across} = {number_label(level)}" for level in levels)]
    return headings, [[*line, *map(found.get, levels)] for line, found in lines.items()]


def _side_by_side(space: Space, part: Part, columns: Mapping[str, Cells]) -> tuple[list[str], Rows]:
    rows = [
        [*_labels(space, part, key).values(), *(cells[key] for cells in columns.values())]
        for key in part.keys
    ]
    return [*_labels(space, part, part.keys[0]), *columns], rows


def _ratio_cell(ratios: Quantity, reading: Reading) -> Cell:
    low, high = ratios.interval(reading)
    flag = "†" * reading.charged + UNSETTLED * reading.unsettled
    return Cell(reading.value, reading.se, mark="tied" if low <= 1 <= high else None, flag=flag)


def _column_cells(results: Results, column: str, name: str) -> dict[GroupKey, Cell]:
    """A column of the summary, with the footnote signs of the measure ``name``."""
    table = results.summary.reindex(columns=[column, f"{column}_se"]).to_numpy(float)
    lacking, unsettled = left_out(results, name), results.unsettled[name]
    return {
        key: Cell(value, se, flag="†" * (key in lacking) + UNSETTLED * (key in unsettled))
        for key, (value, se) in zip(results.groups, table.tolist(), strict=True)
    }


def _score_cells(results: Results, name: str) -> dict[GroupKey, Cell]:
    cells = _column_cells(results, results.measures[name].column, name)
    ranks = results.ranks[results.ranks["metric"] == name]
    has_others = ranks.groupby(CELL)["method"].transform("size") > 1
    ahead = ranks[has_others & (ranks["standing"] != "worse")]
    for key, standing in ahead.set_index(GROUP)["standing"].items():
        cells[key] = replace(cells[key], mark=standing)
    return cells


def _notes(
    results: Results,
    rows: Rows,
    names: Sequence[str],
    terminal: bool = False,
    *,
    marks: str = "",
    dagger: str = "",
) -> list[str]:
    """What a reader needs to know of a table that stands alone.

    ``marks`` and ``dagger`` replace the usual notes on bold and italic type and on the sign †.
    """
    cells = [cell for row in rows for cell in row if isinstance(cell, Cell)]
    notes = []
    if any(cell.se_text for cell in cells):
        notes.append(f"{replication_count(results)}. {_SE_NOTE}")
    if has_marks := any(cell.mark for cell in cells):
        best, tied = ("*", "~") if terminal else ("Bold:", "Italic:")
        notes.append(marks or f"{best} the best. {tied} cannot be told from it ({_TESTS}).")
        if not marks and results.summary.groupby(CELL)["fits"].nunique().max() > 1:
            notes.append(_UNSHARED_NOTE)
    measures = [results.measures[name] for name in names]
    if targets := [f"{m.name} is {m.target:g}" for m in measures if m.target is not None]:
        notes.append(f"The target of {', and of '.join(targets)}.")
    if any("†" in cell.flag for cell in cells):
        notes.append(dagger or _LEFT_OUT_NOTE + f" {_RANKED_ANYWAY}" * has_marks)
    if any(UNSETTLED in cell.flag for cell in cells):
        notes.append(UNSETTLED_NOTE)
    return [*notes, *search_note(results)]

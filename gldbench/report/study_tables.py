"""The standard tables of a study."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gldbench.analysis import Results
from gldbench.analysis.groups import GROUP, LAMBDAS
from gldbench.analysis.measures import SECONDS
from gldbench.report.design_section import search_note, time_note
from gldbench.report.labels import STATISTICS
from gldbench.report.measure_table import Heading, error_note, label_cell, measure_table
from gldbench.report.quantities import GroupValue, Quantity, average_ratios, measured, summarised
from gldbench.report.view import StudyView, Subset
from gldbench.study.spec.score_entries import ESTIMAND_STATISTICS
from gldbench.tables.cells import UNSETTLED, UNSETTLED_NOTE
from gldbench.tables.table import Cell, Table

TRUE_FAMILY_NOTE = "Only a fit in the true family has an error in a lambda."

_LAMBDA_TABLES = {
    "lambda-errors": ("Errors of the lambdas", ["bias", "sd", "rmse"]),
    "lambda-relative": ("Relative errors of the lambdas", ["rel_bias", "abs_rel_bias"]),
    "lambda-robust": (
        "Robust errors of the lambdas",
        ["median_bias", "robust_sd", "median_abs_error"],
    ),
}
# These limits were chosen by eye: the characters of an error message, the values of a factor that
# may go across a table, and the rows that a terminal shows of one.
_LONGEST_ERROR = 300
_MOST_ACROSS = 12
_ROWS_IN_A_TERMINAL = 120


def overview(results: Results) -> str:
    """What a terminal shows of a study: the leading scores, the ranking and any failures."""
    view = StudyView(results, shows_names=True)
    tables: list[Table] = []
    if metrics := results.metrics:
        has_a_table_each = any(_across(view, subset) for subset in view.subsets)
        tables += score_tables(view, leaders(results, metrics)[:1] if has_a_table_each else metrics)
    tables += [estimand_table(view, name) for name in results.estimands[:1]]
    if results.ranked_metrics and len(results.methods) > 1:
        tables.append(ranking_table(view, leaders(results, results.ranked_metrics)[0]))
    if len(results.failures):
        tables.append(failure_table(view))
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


def score_tables(view: StudyView, metrics: Sequence[str]) -> Iterator[Table]:
    """A table a metric, with sample sizes or a factor across. With neither, one of them all."""
    means = [measured(view, metric) for metric in metrics]
    headings = [Heading(view.labels.quantity(metric), metric) for metric in metrics]
    for subset in view.subsets:
        if _across(view, subset):
            for mean, heading in zip(means, headings, strict=True):
                yield _subset_table(
                    view, subset, f"mean-{mean.name}", mean.label, [mean], [heading]
                )
        else:
            yield _subset_table(view, subset, "scores", "mean scores", means, headings)


def ratio_tables(view: StudyView, name: str, ratios: Quantity) -> Iterator[Table]:
    """Each other method's ratio to the reference."""
    others = ratios.of(key for key in ratios.keys if key[2] != ratios.reference)
    for subset in view.subsets:
        if others.of(subset.keys).values:
            headings = [Heading("ratio", "ratio")]
            yield _subset_table(view, subset, f"ratio-{name}", ratios.label, [others], headings)


def time_tables(view: StudyView) -> Iterator[Table]:
    """The median time of a fit, with the sample sizes across."""
    seconds = measured(view, SECONDS.name)
    values = [each._replace(value=1000 * each.value, se=1000 * each.se) for each in seconds.values]
    title = f"{view.labels.measure(SECONDS.name)} in milliseconds"
    headings, notes = [Heading("ms a fit", "ms a fit")], time_note(view)
    for subset in view.subsets:
        if (times := replace(seconds, values=values).of(subset.keys)).finite().values:
            yield _subset_table(view, subset, "time", title, [times], headings, notes)


def estimand_table(view: StudyView, estimand: str) -> Table:
    """The truth, and each measure of performance with its Monte Carlo error."""
    results = view.results
    truths = results.summary[f"true_{estimand}"]
    # Real data have no truth, and so no errors. The estimate itself is then all there is to show.
    first, numbers = "truth", truths
    if truths.isna().all():
        first, numbers = "estimate", results.summary[f"{estimand}_mean"]
    values = list(map(GroupValue, results.groups, numbers))
    columns = {Heading(first, first): Quantity(first, first, first, values)}
    for statistic in ESTIMAND_STATISTICS:
        name = f"{estimand}_{statistic}"
        csv = "width" if statistic == "width" else STATISTICS[statistic]
        heading = Heading(results.contents.labels.get(name, STATISTICS[statistic]), csv)
        is_ranked = statistic != "sd"
        quantity = measured(view, name) if is_ranked else summarised(view, estimand, statistic)
        if _has_values(quantity):
            columns[heading] = quantity
    title = f"Estimates of {view.labels.quantity(estimand, article=True)}"
    return measure_table(
        view,
        f"estimand-{estimand}",
        title,
        list(columns.values()),
        GROUP,
        headings=list(columns),
        notes=[TRUE_FAMILY_NOTE] if estimand in LAMBDAS and truths.isna().any() else [],
    )


def lambda_tables(results: Results, variants: bool = True) -> list[Table]:
    """Bias, spread and RMSE where the fitted family is the true one, then their variants.

    They hold up to 15 numbers for each group, so only the CSV has their Monte Carlo errors.
    """
    view = StudyView(results)
    tables: list[Table] = []
    for name, (title, statistics) in list(_LAMBDA_TABLES.items())[: None if variants else 1]:
        columns = {}
        for parameter in LAMBDAS:
            if name == "lambda-errors" and parameter in results.estimands:
                continue  # An estimand has these in a table of its own.
            for statistic in statistics:
                if _has_values(quantity := summarised(view, parameter, statistic)):
                    text = results.contents.labels.get(quantity.name, STATISTICS[statistic])
                    csv = f"{STATISTICS[statistic]} {greek(parameter)}"
                    columns[Heading(text, csv, view.labels.quantity(parameter))] = quantity
        if columns:
            known = {v.key for q in columns.values() for v in q.values if not math.isnan(v.value)}
            shown = [quantity.of(known) for quantity in columns.values()]
            tables.append(
                measure_table(view, name, title, shown, GROUP, headings=list(columns), errors=False)
            )
    return tables


def ranking_table(view: StudyView, metric: str, reference: str | None = None) -> Table:
    """The methods from first to last over all cells, with their ratio to the first and their time.

    A ``reference`` takes the first method's place in the ratios.
    """
    results, overall = view.results, view.results.overall(metric)
    reference = reference or overall["method"][0]
    ratios = average_ratios(results, metric, reference)
    times = results.median_times(results.groups)
    signs = {method: UNSETTLED for _, _, method in results.unsettled[metric]}
    rows = []
    for row in overall.itertuples():
        sign = signs.get(row.method, "")
        cells = {
            "method": label_cell(view, "method", row.method),
            "mean rank": Cell(row.mean_rank, row.mean_rank_se, decimals=2, flag=sign),
        }
        if row.method in ratios:
            either = "" if row.method == reference else sign or signs.get(reference, "")
            cells["ratio"] = Cell(*ratios[row.method], flag=either)
        elif ratios:
            cells["ratio"] = Cell(None)
        counts = {"best": row.best, "tied": row.tied, "cells": row.cells, "failed fits": row.failed}
        cells |= {heading: Cell(count) for heading, count in counts.items()}
        seconds, error = times.get(row.method, (math.nan, math.nan))
        rows.append(cells | {"ms a fit": Cell(1000 * seconds, 1000 * error, shows_se=False)})

    notes = [
        "Best and tied count the cells in which a method wins, or cannot be told from the winner.",
        "A failed fit or a score that is not finite counts as a loss to every other method.",
    ]
    if ratios:
        label = view.labels.of(reference)
        notes.append(f"Ratio: to {label} on the same samples, as a geometric mean over the cells.")
    time = "the median of the cells' medians" if overall["cells"].max() > 1 else "the median"
    notes += [f"The time is {time}.", *time_note(view)]
    if any(cell.se_text for row in rows for cell in row.values()):
        notes.append(error_note(results))
    if signs:
        notes.append(UNSETTLED_NOTE)
    names = list(rows[0])
    return Table(
        f"ranking-{metric}",
        f"Overall ranking by {view.labels.criterion(metric)}",
        [view.labels.of("method"), *names[1:]],
        [row.values() for row in rows],
        [*notes, *search_note(results)],
        names,
    )


def failure_table(view: StudyView) -> Table:
    """What went wrong for each method, with one fit to replay."""
    columns = ["method", "status", "fits", "distribution", "n", "replication", "error"]
    failures = view.results.failures[columns]
    failures = failures.assign(error=failures["error"].str[:_LONGEST_ERROR])
    rows = [
        [label_cell(view, column, value) for column, value in row.items()]
        for row in failures.to_dict("records")
    ]
    headings = [view.labels.of(column) if column in GROUP else column for column in columns]
    return Table("failures", "Failed fits, and the first of each kind", headings, rows, (), columns)


def count_table(view: StudyView) -> Table:
    """The cells in which a fit failed, did not converge or had no finite score."""
    summary, trouble = view.results.summary, view.results.trouble
    troubled = summary.loc[summary[list(trouble)].any(axis="columns"), [*GROUP, "fits", *trouble]]
    rows = [
        [label_cell(view, column, value) for column, value in row.items()]
        for row in troubled.to_dict("records")
    ]
    headings = [*map(view.labels.of, GROUP), "fits", *map(view.labels.trouble, trouble.values())]
    names = [*GROUP, "fits", *(" ".join(kind).strip() for kind in trouble.values())]
    return Table("counts", "Troubled fits by cell", headings, rows, (), names)


def greek(parameter: str) -> str:
    """A lambda's name with its Greek letter, as a CSV has it.

    >>> greek("lambda3")
    'λ3'
    """
    return parameter.replace("lambda", "λ")


def _has_values(quantity: Quantity) -> bool:
    return not all(math.isnan(each.value) for each in quantity.values)


def _across(view: StudyView, subset: Subset) -> str | None:
    """What a table spreads over its columns: the sample size, or a factor with few values."""
    factors = [name for name in subset.varying if name in view.results.distribution_factors]
    few = (name for name in factors if len(view.levels(name, subset.keys)) <= _MOST_ACROSS)
    return "n" if "n" in subset.varying else next(few, None)


def _subset_table(
    view: StudyView,
    subset: Subset,
    stem: str,
    subject: str,
    quantities: Sequence[Quantity],
    headings: Sequence[Heading],
    notes: Sequence[str] = (),
) -> Table:
    """A table of one grid, which has a column for each factor, or of the other distributions."""
    title, across = view.labels.heading(subject), _across(view, subset)
    dimensions = GROUP
    if subset.grid:
        title += f" for {view.labels.of(subset.grid)}"
        dimensions = [*view.cell_place(subset.keys[0], without=["distribution"]), "method"]
    return measure_table(
        view,
        subset.file_name(stem),
        title,
        [quantity.of(subset.keys) for quantity in quantities],
        [name for name in dimensions if name != across],
        across,
        headings=headings,
        notes=notes,
    )

"""The standard tables of a study."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import GROUP, LAMBDAS
from gldbench.measures.measure import SECONDS, Measure
from gldbench.measures.statistics import PARTS
from gldbench.report.design_section import search_note, time_note
from gldbench.report.measure_table import Heading, error_note, label_cell, measure_table
from gldbench.report.quantities import GroupValue, Quantity, average_ratios, measured
from gldbench.report.view import StudyView, Subset
from gldbench.tables.cells import sign_notes
from gldbench.tables.table import Cell, Table

TRUE_FAMILY_NOTE = "Only a fit in the true family has an error in a lambda."

_TO_REPLAY = (
    "`gldbench replay` shows a fit again, given its distribution, n, method and replication."
)

# These limits were chosen by eye: the characters of an error message, and the values of a factor
# that may go across a table.
_LONGEST_ERROR = 300
_MOST_ACROSS = 12
MAIN_PART = next(iter(PARTS))


def leaders(results: Results, names: Sequence[str]) -> list[str]:
    """The measures that get every table and figure. The first of them leads the ranking.

    That is the first metric, or else the first estimand's RMSE. If the spec names no metrics, the
    distance to the truth goes before it, because a score on the fit's own sample rewards
    overfitting.
    """
    first = next((n for n in names if results.measures[n].statistic.is_accuracy), names[0])
    by_default = results.record is not None and results.record.has_default_metrics
    if by_default and "ks_true" in results.ranked_metrics and first != "ks_true":
        return ["ks_true", first]
    return [first]


def score_tables(view: StudyView, metrics: Sequence[str]) -> Iterator[Table]:
    """A table a metric, with sample sizes or a factor across. With neither, one of them all."""
    for subset in view.subsets:
        yield from _score_tables(view, subset, metrics, one_each=bool(factor_across(view, subset)))


def other_score_tables(view: StudyView, metrics: Sequence[str]) -> Iterator[Table]:
    """The tables of the means under the names that a smaller or a larger design gives them."""
    for subset, one_each in product(view.every_subset if metrics else (), (False, True)):
        yield from _score_tables(view, subset, metrics, one_each)


def _score_tables(
    view: StudyView, subset: Subset, metrics: Sequence[str], one_each: bool
) -> Iterator[Table]:
    means = [measured(view, metric) for metric in metrics]
    headings = [Heading(view.labels.quantity(metric), metric) for metric in metrics]
    if not one_each:
        yield _subset_table(view, subset, "scores", "mean scores", means, headings)
    for mean, heading in zip(means, headings, strict=True) if one_each else ():
        yield _subset_table(view, subset, f"mean-{mean.name}", mean.label, [mean], [heading])


def ratio_tables(
    view: StudyView, name: str, ratios: Quantity, subsets: Sequence[Subset]
) -> Iterator[Table]:
    """Each other method's ratio to the reference."""
    others = ratios.of(key for key in ratios.keys if key[2] != ratios.reference)
    for subset in subsets:
        if others.of(subset.keys).values:
            headings = [Heading("ratio", "ratio")]
            yield _subset_table(view, subset, f"ratio-{name}", ratios.label, [others], headings)


def time_tables(view: StudyView, subsets: Sequence[Subset]) -> Iterator[Table]:
    """The median time of a fit, with the sample sizes across."""
    seconds = measured(view, SECONDS)
    values = [each._replace(value=1000 * each.value, se=1000 * each.se) for each in seconds.values]
    title = f"{view.labels.measure(SECONDS)} in milliseconds"
    headings, notes = [Heading("ms a fit", "ms a fit")], time_note(view)
    for subset in subsets:
        if (times := replace(seconds, values=values).of(subset.keys)).finite().values:
            yield _subset_table(view, subset, "time", title, [times], headings, notes)


def estimand_table(view: StudyView, estimand: str, part: str = MAIN_PART) -> Table:
    """The truth, and the measures of one of the `PARTS`, each with its Monte Carlo error."""
    results = view.results
    truths = results.summary[f"true_{estimand}"]
    # Real data have no truth, and so no errors. The estimate itself is then all there is to show.
    first, numbers = "truth", truths
    if truths.isna().all():
        first, numbers = "estimate", results.summary[f"{estimand}_mean"]
    values = list(map(GroupValue, results.groups, numbers))
    columns = {Heading(first, first): Quantity(first, first, first, values)}
    for measure, quantity in _with_values(view, [estimand], part):
        words = measure.statistic.words
        text = results.contents.labels.get(measure.name, words)
        columns[Heading(text, measure.statistic.csv or words)] = quantity
    title = "Estimates of {}" if part == MAIN_PART else PARTS[part]
    return measure_table(
        view,
        f"estimand-{estimand}" + f"-{part}" * (part != MAIN_PART),
        title.format(view.labels.quantity(estimand, article=True)),
        list(columns.values()),
        GROUP,
        headings=list(columns),
        notes=[TRUE_FAMILY_NOTE] if estimand in LAMBDAS and truths.isna().any() else [],
    )


def estimand_variants(view: StudyView, estimand: str) -> Iterator[Table]:
    """The tables of the other parts. Those of a lambda stand with the other lambdas'."""
    for part in [] if estimand in LAMBDAS else list(PARTS)[1:]:
        if any(_with_values(view, [estimand], part)):
            yield estimand_table(view, estimand, part)


def lambda_tables(results: Results, variants: bool = True) -> list[Table]:
    """Bias, spread and RMSE where the fitted family is the true one, then their variants.

    They hold up to 15 numbers for each group, so only the CSV has their Monte Carlo errors.
    """
    view = StudyView(results)
    tables: list[Table] = []
    for part in PARTS if variants else [MAIN_PART]:
        # An estimand has the main part in a table of its own.
        names = [name for name in LAMBDAS if part != MAIN_PART or name not in results.estimands]
        columns = {}
        for measure, quantity in _with_values(view, names, part):
            words, subject = measure.statistic.words, measure.subject
            text = results.contents.labels.get(measure.name, words)
            heading = Heading(text, f"{words} {greek(subject)}", view.labels.quantity(subject))
            columns[heading] = quantity
        if columns:
            known = {v.key for q in columns.values() for v in q.values if not math.isnan(v.value)}
            shown = [quantity.of(known) for quantity in columns.values()]
            name, title = f"lambda-{part}", PARTS[part].format("the lambdas")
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
    signs = {method: results.signs(metric, results.groups_of(method)) for method in results.methods}
    rows = []
    for row in overall.itertuples():
        sign = signs[row.method]
        cells = {
            "method": label_cell(view, "method", row.method),
            "mean rank": Cell(row.mean_rank, row.mean_rank_se, decimals=2, flag=sign),
        }
        if row.method in ratios:
            either = "".join(dict.fromkeys(sign + signs[reference])) * (row.method != reference)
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
    notes += sign_notes(signs.values())
    names = list(rows[0])
    return Table(
        f"ranking-{metric}",
        f"Overall ranking by {view.labels.criterion(metric)}",
        [view.labels.of("method"), *names[1:]],
        [row.values() for row in rows],
        [*notes, *search_note(results)],
        names,
    )


def incident_tables(view: StudyView) -> Iterator[Table]:
    """Each method's kinds of failure and of warning, with one fit of each to replay."""
    results, place = view.results, ["distribution", "n", "replication"]
    failures = results.failures.rename(columns={"kind": "status", "message": "error"})
    failures = failures.assign(error=failures["error"].map(lambda text: text[:_LONGEST_ERROR]))
    for name, title, rows in (
        ("failures", "Failed fits", failures[["method", "status", "fits", *place, "error"]]),
        ("warnings", "Warnings and notes", results.warnings[["method", "fits", *place, "message"]]),
    ):
        if len(rows):
            headings = [view.labels.of(column) if column in GROUP else column for column in rows]
            title += ", and the first of each kind"
            yield Table(name, title, headings, _cells(view, rows), [_TO_REPLAY], list(rows))


def count_table(view: StudyView) -> Table:
    """The groups in which some fit is among those that `Results.trouble` counts."""
    summary, trouble = view.results.summary, view.results.trouble
    troubled = summary.loc[summary[list(trouble)].any(axis="columns"), [*GROUP, "fits", *trouble]]
    rows = _cells(view, troubled.astype(dict.fromkeys(trouble, "Int64")))
    headings = [*map(view.labels.of, GROUP), "fits", *map(view.labels.trouble, trouble.values())]
    names = [*GROUP, "fits", *(" ".join(kind).strip() for kind in trouble.values())]
    return Table("counts", "Troubled fits by cell", headings, rows, (), names)


def greek(parameter: str) -> str:
    """A lambda's name with its Greek letter, as a CSV has it.

    >>> greek("lambda3")
    'λ3'
    """
    return parameter.replace("lambda", "λ")


def in_part(contents: Contents, estimands: Collection[str], part: str) -> Iterator[Measure]:
    for estimand in estimands:
        for measure in contents.offered.values():
            if measure.estimand == estimand and measure.statistic.part == part:
                yield measure


def _with_values(
    view: StudyView, estimands: Collection[str], part: str
) -> Iterator[tuple[Measure, Quantity]]:
    summary = view.results.summary
    for measure in in_part(view.results.contents, estimands, part):
        if measure.column in summary and summary[measure.column].notna().any():
            yield measure, measured(view, measure.name)


def _cells(view: StudyView, table: pd.DataFrame) -> list[list[Cell]]:
    return [
        [label_cell(view, column, value) for column, value in row.items()]
        for row in table.to_dict("records")
    ]


def factor_across(view: StudyView, subset: Subset) -> str | None:
    """What a table spreads over its columns: the sample size, or a factor with few values."""
    factors = [name for name in subset.varying if name in view.results.distribution_factors]
    factors = factors if subset.grid else []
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
    title, across = view.labels.heading(subject), factor_across(view, subset)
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

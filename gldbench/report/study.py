"""The standard report of one study: which tables and figures, in what order."""

from collections.abc import Iterator, Sequence

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import LAMBDAS
from gldbench.report import comparison_plots as plots
from gldbench.report import study_tables as tables
from gldbench.report.estimate_plots import Panel, estimate_chart
from gldbench.report.findings import findings
from gldbench.report.page import Block, Report, Section

_MAX_PLOTTED = 11


def study_report(
    results: Results,
    published: pd.DataFrame | None = None,
    metrics: Sequence[str] | None = None,
    brief: bool = False,
) -> Report:
    """Findings, ranking, scores, errors of the lambdas and failures.

    ``metrics`` chooses the metrics to show, and the first leads the ranking. ``published`` has the
    columns distribution, n, method, metric and value, where metric is a metric's name or a column
    of the summary, such as "lambda4_rmse". A ``brief`` report plots the leading metric alone, and
    leaves out the variants of the lambdas' table.
    """
    shown = [metric for metric in metrics or results.metrics if metric in results.ranked_metrics]
    sections = {
        "Ranking": _ranking(results, shown),
        "Scores": _scores(results, shown, published, brief),
        "Lambdas": _lambdas(results, published, brief),
        "Failures": _failures(results),
    }
    return Report(
        results.name,
        results.description,
        findings(results, shown),
        [Section(title, blocks) for title, parts in sections.items() if (blocks := list(parts))],
    )


def _ranking(results: Results, metrics: list[str]) -> Iterator[Block]:
    if not metrics or len(results.methods) < 2:
        return
    lead, *others = metrics
    yield "Every method was given the same samples, so methods are compared sample by sample."
    yield tables.ranking_table(results, lead)
    if len(results.winners(lead)) > 1:
        yield plots.winners_chart(results, lead, results.distributions[: 4 * _MAX_PLOTTED])
    yield plots.cost_chart(results, lead)
    if others:
        rankings = [tables.ranking_table(results, metric) for metric in others]
        yield Section("Rankings by the other metrics", rankings, collapsed=True)


def _scores(
    results: Results, metrics: list[str], published: pd.DataFrame | None, brief: bool
) -> Iterator[Block]:
    if not metrics:
        return
    distributions = results.distributions[:_MAX_PLOTTED]
    if distributions != results.distributions:
        yield f"The figures show the first {_MAX_PLOTTED} distributions. The tables have them all."
    lead, *others = tables.score_tables(results, metrics)
    yield lead
    for table in others:
        yield Section(table.title, [table], collapsed=True)
    for metric in metrics[:1] if brief else metrics:
        panels = [Panel(name, name, f"{metric}_mean") for name in distributions]
        caption = f"Mean {metric}{' against sample size' if results.varies_n else ''}."
        if {"failed", f"{metric}_nonfinite"} & {*results.trouble}:
            caption += " Fits that failed or have no finite score are left out: see Failures."
        yield estimate_chart(f"mean-{metric}", caption, results, panels, metric, published)


def _lambdas(results: Results, published: pd.DataFrame | None, brief: bool) -> Iterator[Block]:
    errors = tables.lambda_tables(results)
    if not errors:
        return
    yield (
        "Very different lambdas can give nearly the same distribution, so a large error here need"
        " not mean a poor fit. Only fits in the true family are compared."
    )
    for table in errors[:1] if brief else errors:
        yield Section(table.title, [table], collapsed=True)
    known = results.summary.filter(items=[f"{name}_rmse" for name in LAMBDAS]).notna()
    known = known.groupby(results.summary["distribution"], sort=False).any()
    known = known[known.any(axis="columns")][:_MAX_PLOTTED]
    for statistic in ("bias", "rmse"):
        panels = []
        for distribution, has in known.iterrows():
            names = [column.removesuffix("_rmse") for column in has.index[has]]
            # The last two lambdas are the shapes in every family.
            for name in names if len(known) == 1 else names[-2:]:
                title = f"{distribution}: {tables.greek(name)}"
                panels.append(Panel(title, distribution, f"{name}_{statistic}"))
        quantity = tables.STATISTICS[statistic]
        caption = f"The {quantity} of the {'lambdas' if len(known) == 1 else 'two shapes'}."
        yield estimate_chart(f"lambda-{statistic}", caption, results, panels, quantity, published)
    if shapes := plots.shapes_chart(results, list(known.index)):
        yield shapes


def _failures(results: Results) -> Iterator[Block]:
    chart = plots.failures_chart(results)
    if chart is None:
        yield "Every fit converged, and every score is finite."
        return
    yield (
        "A failed fit is never redrawn. A fit that did not converge is scored like any other."
        " A score is infinite when, say, the fitted support excludes an observation."
    )
    yield chart
    if len(results.failures):
        yield tables.failure_table(results)
    counts = tables.count_table(results)
    yield Section(counts.title, [counts], collapsed=True)

"""The standard report of one study: which tables and figures, in what order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import LAMBDAS
from gldbench.figures.style import Chart
from gldbench.report import study_tables as tables
from gldbench.report.design_section import design
from gldbench.report.findings import findings
from gldbench.report.labels import STATISTICS
from gldbench.report.page import Block, Report, Section
from gldbench.report.plots import comparisons
from gldbench.report.plots.charts import paged_charts
from gldbench.report.plots.panels import PANELS_ON_A_PAGE
from gldbench.report.quantities import Quantity, has_ratios, measured, relative, summarised
from gldbench.report.view import StudyView
from gldbench.tables.table import Table
from gldbench.wording import listed

_LEFT_OUT = " Fits that failed or have no finite score are left out."
_COUNTED_AS_LOSSES = " Fits that failed or have no finite score count as losses, as in the ranking."
# Both were chosen by eye. A table with more rows opens on a click, and a study with more groups
# gets the first table of the lambdas' errors without its two variants.
_MOST_ROWS_SHOWN_OPEN = 60
_MOST_GROUPS_WITH_VARIANTS = 1500


def study_report(
    results: Results,
    published: pd.DataFrame | None = None,
    metrics: Sequence[str] | None = None,
    brief: bool = False,
    relative_to: str | None = None,
) -> Report:
    """Findings, design, ranking, scores, estimands, errors of the lambdas, time and failures.

    ``metrics`` chooses the metrics to show, and the first leads the ranking. ``published`` has the
    columns distribution, n, method, metric and value, where metric is a metric's name or a column
    of the summary, such as "lambda4_rmse". A ``brief`` report plots the leading metric alone, and
    leaves out the time and the variants of the lambdas' table. Ratios are to the method that ranks
    first, or else to the one that ``relative_to`` names.
    """
    view = StudyView(results)
    if relative_to is not None:
        view.check_method(relative_to)
    of_estimands = [name for name, measure in results.measures.items() if measure.estimand]
    names = [
        n for n in [*(metrics or results.metrics), *of_estimands] if n in results.ranked_metrics
    ]
    leaders = tables.leaders(results, names) if names else []
    if metrics:  # The caller's order rules.
        leaders = leaders[-1:]
    names = list(dict.fromkeys([*leaders, *names]))
    parts = _Sections(view, names, leaders, published, brief, relative_to)
    sections = {
        "Design": design(view),
        "Ranking": parts.ranking(),
        "Scores": parts.scores(),
        "Estimands": parts.estimands(),
        "Lambdas": parts.lambdas(),
        "Time": () if brief else tables.time_tables(view),
        "Failures": _failures(view),
    }
    incomplete = "This study is incomplete: run it again to compute the missing fits."
    return Report(
        results.name,
        results.description,
        findings(view, names, relative_to),
        [
            Section(title, blocks)
            for title, some in sections.items()
            if (blocks := _collapsed(some))
        ],
        [] if results.complete else [incomplete],
    )


@dataclass(frozen=True)
class _Sections:
    """The sections that depend on which measures are shown. The first of ``names`` leads.

    The ``leaders`` get every table and figure. Manuscripts input these files by name, so ``ks``
    stays among them where ``ks_true`` goes before it.
    """

    view: StudyView
    names: list[str]
    leaders: list[str]
    published: pd.DataFrame | None
    brief: bool
    relative_to: str | None

    def ranking(self) -> Iterator[Block]:
        if not self.names or len(self.view.results.methods) < 2:
            return
        lead, *others = self.names
        yield from self._ranking_by(lead)
        if others:
            rankings = [block for name in others for block in self._ranking_by(name)]
            yield Section("Rankings by the other measures", rankings, collapsed=True)

    def scores(self) -> Iterator[Block]:
        metrics = [name for name in self.names if name in self.view.results.metrics]
        if not metrics:
            return
        lead, *others = metrics
        first, *more = tables.score_tables(self.view, metrics)
        yield first
        yield from (Section(table.title, [table], collapsed=True) for table in more)
        yield from self._measure_and_ratio(lead, f"mean-{lead}")
        for metric in [] if self.brief else others:
            figures = list(self._measure_and_ratio(metric, f"mean-{metric}"))
            title = f"Figures of {self.view.labels.criterion(metric)}"
            yield Section(title, figures, collapsed=True)

    def estimands(self) -> Iterator[Block]:
        results = self.view.results
        for estimand in results.estimands:
            blocks: list[Block] = [tables.estimand_table(self.view, estimand)]
            for name, measure in results.measures.items():
                if measure.estimand == estimand and name in self.names:
                    blocks += self._measure_and_ratio(name, f"{measure.statistic}-{estimand}")
            yield Section(self.view.labels.quantity(estimand), _collapsed(blocks))

    def lambdas(self) -> Iterator[Block]:
        results = self.view.results
        variants = not self.brief and len(results.groups) <= _MOST_GROUPS_WITH_VARIANTS
        errors = tables.lambda_tables(results, variants)
        if not errors:
            return
        yield (
            "Very different lambdas can give nearly the same distribution, so a large error here"
            " need not mean a poor fit. Only fits in the true family are compared. The CSV files"
            " have the Monte Carlo errors."
        )
        if estimands := [name for name in LAMBDAS if name in results.estimands]:
            shown = listed(map(self.view.labels.quantity, estimands))
            yield f"The bias and RMSE of {shown} are under Estimands."
        yield from (Section(table.title, [table], collapsed=True) for table in errors)
        for statistic in ("bias", "rmse"):
            yield from self._figures(f"lambda-{statistic}", self._of_the_lambdas(statistic))
        yield from comparisons.shapes_chart(self.view)

    def _ranking_by(self, name: str) -> Iterator[Block]:
        yield tables.ranking_table(self.view, name, self.relative_to)
        if name in self.leaders:
            yield from comparisons.winners_charts(self.view, name)
            if self.view.results.measures[name].target is None:
                yield comparisons.cost_chart(self.view, name)

    def _of_the_lambdas(self, statistic: str) -> Quantity:
        """A panel for every lambda of a lone distribution. Of several, for the two shapes alone."""
        view, by_group = self.view, defaultdict(list)
        for name in LAMBDAS:
            for each in summarised(view, name, statistic, self.published).finite().values:
                by_group[each.key].append((name, each))
        # The last two lambdas are the shapes in every family.
        first = 0 if len({distribution for distribution, _, _ in by_group}) == 1 else -2
        values = [
            each._replace(panel=view.labels.quantity(name))
            for key in view.results.groups
            for name, each in by_group[key][first:]
            if name not in view.results.estimands  # An estimand has figures of its own.
        ]
        words, target = STATISTICS[statistic], 0 if statistic == "bias" else None
        return Quantity(statistic, f"{words} of the lambdas", words, values, target)

    def _measure_and_ratio(self, name: str, stem: str) -> Iterator[Block]:
        """A measure's figures, then those of its ratio to the reference method."""
        view, results, leads = self.view, self.view.results, name in self.leaders
        yield from self._figures(stem, measured(view, name, self.published), leads)
        if has_ratios(results, name) and results.measures[name].statistic != "width":
            first = results.overall(name if leads else self.names[0])["method"][0]
            ratios = relative(view, name, self.relative_to or first)
            yield from self._figures(f"ratio-{name}", ratios, leads)
            for table in tables.ratio_tables(view, name, ratios) if leads else []:
                yield Section(table.title, [table], collapsed=True)

    def _figures(self, stem: str, quantity: Quantity, in_full: bool = False) -> Iterator[Chart]:
        """A map of two factors, and lines along the first dimension or, ``in_full``, each."""
        view = self.view
        for subset in view.subsets:
            shown = quantity.of(subset.keys)
            varying = view.varying(shown.finite().keys)
            lines = [[name] for name in varying] or [["method"]]
            factors = [name for name in varying if name != "n"]
            maps = [factors[:2]] if len(factors) > 1 else []
            for axes in [*maps, *(lines if in_full else lines[:1])]:
                name = subset.file_name(stem)
                if axes != lines[0]:
                    name += f"-by-{'-and-'.join(axes)}"
                by = " and ".join(map(view.labels.axis, axes))
                caption = f"{view.labels.heading(quantity.label)}, by {by}."
                if shown.has_failures:
                    caption += _LEFT_OUT if quantity.reference is None else _COUNTED_AS_LOSSES
                most_panels = PANELS_ON_A_PAGE * (1 if subset.grid else 2)
                yield from paged_charts(name, caption, view, shown, axes, most_panels)


def _failures(view: StudyView) -> Iterator[Block]:
    if not view.results.trouble:
        yield "Every fit converged, and every score is finite."
        return
    yield (
        "A failed fit is never redrawn. A fit that did not converge is scored like any other."
        " A score is infinite when, say, the fitted support excludes an observation."
    )
    yield comparisons.failures_chart(view)
    if len(view.results.failures):
        yield tables.failure_table(view)
    counts = tables.count_table(view)
    yield Section(counts.title, [counts], collapsed=True)


def _collapsed(blocks: Iterable[Block]) -> list[Block]:
    """Long tables open on a click, so that they do not bury what follows them."""
    return [
        Section(block.title, [block], collapsed=True)
        if isinstance(block, Table) and len(block.rows) > _MOST_ROWS_SHOWN_OPEN
        else block
        for block in blocks
    ]

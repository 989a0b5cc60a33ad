"""The standard report of one study: which tables and figures, in what order."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import LAMBDAS
from gldbench.figures.style import Chart
from gldbench.measures.statistics import STATISTICS, Statistic
from gldbench.report import study_tables as tables
from gldbench.report.design_section import design
from gldbench.report.findings import findings
from gldbench.report.page import Block, Report, Section, saved_blocks
from gldbench.report.plots import comparisons
from gldbench.report.plots.charts import paged_charts
from gldbench.report.plots.panels import PANELS_ON_A_PAGE
from gldbench.report.quantities import Quantity, has_ratios, measured, relative
from gldbench.report.view import StudyView, Subset
from gldbench.tables.escape import file_stem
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
    earlier: Collection[str] = (),
) -> Report:
    """Findings, design, ranking, scores, estimands, errors of the lambdas, time and failures.

    ``metrics`` chooses the metrics to show, and the first leads the ranking. ``published`` has the
    columns distribution, n, method, metric and value, where metric is a metric's name or a column
    of the summary, such as "lambda4_rmse". A ``brief`` report plots the leading metric alone, and
    leaves out the time and the variants of the lambdas' table. Ratios are to the method that ranks
    first, or else to the one that ``relative_to`` names. ``earlier`` names the files of earlier
    reports, as `saved_blocks` does. Those that the page no longer has are made all the same.
    """
    view = StudyView(results)
    if relative_to is not None:
        view.check_method(relative_to)
    others = [name for name in results.measures if name not in results.metrics]
    names = [n for n in [*(metrics or results.metrics), *others] if n in results.ranked_metrics]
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
        "Time": () if brief else tables.time_tables(view, view.subsets),
        "Failures": _failures(view),
    }
    incomplete = "This study is incomplete: run it again to compute the missing fits."
    shown = [
        Section(title, blocks) for title, some in sections.items() if (blocks := _collapsed(some))
    ]
    dropped = {*earlier} - dict(saved_blocks(shown)).keys()
    return Report(
        results.name,
        results.description,
        findings(view, names, relative_to),
        shown,
        [] if results.complete else [incomplete],
        replace(parts, wanted=dropped).renewed() if dropped and names else (),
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
    #: If given, figures are made under every name that another design could have given them, and
    #: only where they are among these files.
    wanted: Collection[str] | None = None

    def renewed(self) -> list[Table | Chart]:
        """The ``wanted`` files, as far as the study still has their content."""
        view, everything = self.view, replace(self, leaders=self.names)
        metrics = [name for name in self.names if name in view.results.metrics]
        blocks: list[Block] = [*tables.other_score_tables(view, metrics), tables.count_table(view)]
        blocks += [
            *tables.time_tables(view, view.every_subset),
            *tables.lambda_tables(view.results),
        ]
        for estimand in view.results.estimands:
            blocks += tables.estimand_variants(view, estimand)
        blocks += everything._lambda_figures()
        for name in self.names:
            blocks += [*everything._ranking_by(name), *everything._measure_and_ratio(name)]
        found = dict(saved_blocks(blocks))
        return [block for path, block in found.items() if path in (self.wanted or ())]

    def _is_wanted(self, figure: str) -> bool:
        """A figure of several pages has a number after its name."""
        start = f"figures/{file_stem(figure)}"
        return self.wanted is None or any(path.startswith(start) for path in self.wanted)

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
        yield from self._measure_and_ratio(lead)
        for metric in [] if self.brief else others:
            figures = list(self._measure_and_ratio(metric))
            title = f"Figures of {self.view.labels.criterion(metric)}"
            yield Section(title, figures, collapsed=True)

    def estimands(self) -> Iterator[Block]:
        results = self.view.results
        for estimand in results.estimands:
            blocks: list[Block] = [tables.estimand_table(self.view, estimand)]
            for name, measure in results.measures.items():
                if measure.estimand == estimand and name in self.names:
                    blocks += self._measure_and_ratio(name)
            variants = tables.estimand_variants(self.view, estimand) if self._has_variants else ()
            blocks += [Section(table.title, [table], collapsed=True) for table in variants]
            yield Section(self.view.labels.quantity(estimand), _collapsed(blocks))

    def lambdas(self) -> Iterator[Block]:
        results = self.view.results
        errors = tables.lambda_tables(results, self._has_variants)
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
        yield from self._lambda_figures()
        yield from comparisons.shapes_chart(self.view)

    def _lambda_figures(self) -> Iterator[Chart]:
        for each in STATISTICS:
            if each.of == "error" and each.is_default:
                yield from self._figures(f"lambda-{each.name}", self._of_the_lambdas(each))

    @property
    def _subsets(self) -> list[Subset]:
        return self.view.subsets if self.wanted is None else self.view.every_subset

    @property
    def _has_variants(self) -> bool:
        return not self.brief and len(self.view.results.groups) <= _MOST_GROUPS_WITH_VARIANTS

    def _ranking_by(self, name: str) -> Iterator[Block]:
        yield tables.ranking_table(self.view, name, self.relative_to)
        if name in self.leaders:
            if self._is_wanted(f"winners-{name}"):
                yield from comparisons.winners_charts(self.view, name)
            if self.view.results.measures[name].target is None and self._is_wanted(f"cost-{name}"):
                yield comparisons.cost_chart(self.view, name)

    def _of_the_lambdas(self, statistic: Statistic) -> Quantity:
        """A panel for every lambda of a lone distribution. Of several, for the two shapes alone."""
        view, by_group = self.view, defaultdict(list)
        for name in LAMBDAS:
            measure = view.results.contents.measure_of(name, statistic)
            for each in measured(view, measure.name, self.published).finite().values:
                by_group[each.key].append((name, each))
        # The last two lambdas are the shapes in every family.
        first = 0 if len({distribution for distribution, _, _ in by_group}) == 1 else -2
        values = [
            each._replace(panel=view.labels.quantity(name))
            for key in view.results.groups
            for name, each in by_group[key][first:]
            if name not in view.results.estimands  # An estimand has figures of its own.
        ]
        words = statistic.words
        return Quantity(statistic.name, f"{words} of the lambdas", words, values, measure.target)

    def _measure_and_ratio(self, name: str) -> Iterator[Block]:
        """A measure's figures, then those of its ratio to the reference method."""
        view, results, leads = self.view, self.view.results, name in self.leaders
        statistic, subject = results.measures[name].statistic, results.measures[name].subject
        quantity = measured(view, name, self.published)
        yield from self._figures(f"{statistic.name}-{subject}", quantity, leads)
        if has_ratios(results, name) and statistic.is_accuracy:
            first = results.overall(name if leads else self.names[0])["method"][0]
            ratios = relative(view, name, self.relative_to or first)
            yield from self._figures(f"ratio-{name}", ratios, leads)
            for table in tables.ratio_tables(view, name, ratios, self._subsets) if leads else []:
                yield Section(table.title, [table], collapsed=True)

    def _figures(self, stem: str, quantity: Quantity, in_full: bool = False) -> Iterator[Chart]:
        """A map of two factors, and lines along the first dimension or, ``in_full``, each."""
        view = self.view
        for subset in self._subsets:
            shown, plain = quantity.of(subset.keys), subset.file_name(stem)
            varying = view.varying(shown.finite().keys)
            lines = [[name] for name in varying] or [["method"]]
            factors = [name for name in varying if name != "n"]
            maps, others = [factors[:2]] if len(factors) > 1 else [], lines[1:] if in_full else []
            if self.wanted is not None:
                maps, others = list(map(list, permutations(factors, 2))), lines
            names = {f"{plain}-by-{'-and-'.join(axes)}": axes for axes in maps} | {plain: lines[0]}
            names |= {f"{plain}-by-{axes[0]}": axes for axes in others}
            for name, axes in names.items():
                if not self._is_wanted(name):
                    continue
                by = " and ".join(map(view.labels.axis, axes))
                caption = f"{view.labels.heading(quantity.label)}, by {by}."
                if shown.has_failures:
                    caption += _LEFT_OUT if quantity.reference is None else _COUNTED_AS_LOSSES
                most_panels = PANELS_ON_A_PAGE * (1 if subset.grid else 2)
                yield from paged_charts(name, caption, view, shown, axes, most_panels)


def _failures(view: StudyView) -> Iterator[Block]:
    if not view.results.trouble:
        yield "Every fit converged, and every score is finite."
        yield from tables.incident_tables(view)
        return
    yield (
        "A failed fit is never redrawn. A fit that did not converge is scored like any other."
        " A score is infinite when, say, the fitted support excludes an observation. Far shapes lie"
        " on another branch than the truth's, where they may give nearly the same distribution."
    )
    yield comparisons.failures_chart(view)
    yield from tables.incident_tables(view)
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

"""The standard report of one study: which tables and figures, in what order."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import LAMBDAS
from gldbench.figures.style import Chart
from gldbench.report import comparison_plots as plots
from gldbench.report import study_tables as tables
from gldbench.report.design_section import design
from gldbench.report.facets import Space
from gldbench.report.findings import findings
from gldbench.report.page import Block, Report, Section
from gldbench.report.plotting import PANELS_ON_A_PAGE, charts
from gldbench.report.readings import (
    Quantity,
    Reading,
    column_readings,
    has_ratios,
    measured,
    relative,
)
from gldbench.tables.table import Table

_LEFT_OUT = " Fits that failed or have no finite score are left out."
_CHARGED = " Fits that failed or have no finite score count as losses, as in the ranking."
_ROWS_UNFOLDED = 60
_GROUPS_WITH_VARIANTS = 1500


def study_report(
    results: Results,
    published: pd.DataFrame | None = None,
    metrics: Sequence[str] | None = None,
    brief: bool = False,
) -> Report:
    """Findings, design, ranking, scores, estimands, errors of the lambdas and failures.

    ``metrics`` chooses the metrics to show, and the first leads the ranking. ``published`` has the
    columns distribution, n, method, metric and value, where metric is a metric's name or a column
    of the summary, such as "lambda4_rmse". A ``brief`` report plots the leading metric alone, and
    leaves out the variants of the lambdas' table.
    """
    of_estimands = [name for name, measure in results.measures.items() if measure.estimand]
    names = [
        n for n in [*(metrics or results.metrics), *of_estimands] if n in results.ranked_metrics
    ]
    leaders = tables.leaders(results, names) if names else []
    if metrics:  # The caller's order rules.
        leaders = leaders[-1:]
    names = list(dict.fromkeys([*leaders, *names]))
    study = _Study(results, names, leaders, published, brief)
    sections = {
        "Design": design(results),
        "Ranking": study.ranking(),
        "Scores": study.scores(),
        "Estimands": study.estimands(),
        "Lambdas": study.lambdas(),
        "Failures": _failures(results),
    }
    incomplete = "This study is incomplete: run it again to compute the missing fits."
    return Report(
        results.name,
        results.description,
        findings(study.space, names),
        [Section(title, blocks) for title, parts in sections.items() if (blocks := _folded(parts))],
        [] if results.complete else [incomplete],
    )


class _Study:
    """The sections that depend on which measures are shown. The first of ``names`` leads.

    The ``leaders`` get every table and figure. Manuscripts input these files by name, so ``ks``
    stays among them where ``ks_true`` goes before it.
    """

    def __init__(
        self,
        results: Results,
        names: list[str],
        leaders: list[str],
        published: pd.DataFrame | None,
        brief: bool,
    ) -> None:
        self.results, self.space = results, Space(results)
        self.names, self.leaders = names, leaders
        self.published, self.brief = published, brief

    def ranking(self) -> Iterator[Block]:
        results = self.results
        if not self.names or len(results.methods) < 2:
            return
        lead, *others = self.names
        yield from self._ranking(lead)
        if others:
            rankings = [block for name in others for block in self._ranking(name)]
            yield Section("Rankings by the other measures", rankings, collapsed=True)

    def _ranking(self, name: str) -> Iterator[Block]:
        yield tables.ranking_table(self.results, name)
        if name in self.leaders:
            yield from plots.winners_charts(self.space, name)
            if self.results.measures[name].target is None:
                yield plots.cost_chart(self.results, name)

    def scores(self) -> Iterator[Block]:
        metrics = [name for name in self.names if name in self.results.metrics]
        if not metrics:
            return
        lead, *others = metrics
        first, *more = tables.score_tables(self.space, metrics)
        yield first
        yield from (Section(table.title, [table], collapsed=True) for table in more)
        yield from self._measure(lead, f"mean-{lead}")
        for metric in [] if self.brief else others:
            figures = list(self._measure(metric, f"mean-{metric}"))
            yield Section(f"Figures of {metric}", figures, collapsed=True)

    def estimands(self) -> Iterator[Block]:
        for estimand in self.results.estimands:
            blocks: list[Block] = [tables.estimand_table(self.space, estimand)]
            for name, measure in self.results.measures.items():
                if measure.estimand == estimand and name in self.names:
                    blocks += self._measure(name, f"{measure.statistic}-{estimand}")
            yield Section(estimand, _folded(blocks))

    def lambdas(self) -> Iterator[Block]:
        results = self.results
        variants = not self.brief and len(results.groups) <= _GROUPS_WITH_VARIANTS
        errors = tables.lambda_tables(results, variants)
        if not errors:
            return
        yield (
            "Very different lambdas can give nearly the same distribution, so a large error here"
            " need not mean a poor fit. Only fits in the true family are compared."
        )
        yield from (Section(table.title, [table], collapsed=True) for table in errors)
        for statistic, target in [("bias", 0), ("rmse", None)]:
            label, readings = tables.STATISTICS[statistic], self._lambda_readings(statistic)
            quantity = Quantity(label, readings, target, leaves_out="failed" in results.trouble)
            yield from self._figures(f"lambda-{statistic}", f"The {label} of the lambdas", quantity)
        yield from plots.shapes_chart(self.space)

    def _lambda_readings(self, statistic: str) -> list[Reading]:
        """Every lambda of a lone distribution. Of several, the last two, which are the shapes."""
        by_group = defaultdict(list)
        for name in LAMBDAS:
            column, part = f"{name}_{statistic}", tables.greek(name)
            for reading in column_readings(self.results, column, self.published, part):
                by_group[reading.key].append(reading)
        first = 0 if len({distribution for distribution, _, _ in by_group}) == 1 else -2
        return [reading for key in self.results.groups for reading in by_group[key][first:]]

    def _measure(self, name: str, stem: str) -> Iterator[Block]:
        """A measure's figures, then those of its ratio to the leading method."""
        results, leads = self.results, name in self.leaders
        quantity = measured(results, name, self.published)
        yield from self._figures(stem, f"The {quantity.label}", quantity, leads)
        if has_ratios(results, name) and results.measures[name].statistic != "width":
            reference = results.overall(name if leads else self.names[0])["method"][0]
            ratios = relative(results, name, reference)
            subject = f"The {quantity.label} as a ratio to that of {reference} on the same samples"
            yield from self._figures(f"ratio-{name}", subject, ratios, leads)
            for table in tables.ratio_tables(self.space, name, ratios) if leads else []:
                yield Section(table.title, [table], collapsed=True)

    def _figures(
        self, stem: str, subject: str, quantity: Quantity, in_full: bool = False
    ) -> Iterator[Chart]:
        """As a map of two factors, and against the first axis or, ``in_full``, against each."""
        for part in self.space.parts:
            shown = quantity.of(part.keys)
            varying = self.space.varying(shown.keys)
            lines = [[axis] for axis in varying] or [["method"]]
            factors = [axis for axis in varying if axis != "n"]
            maps = [factors[:2]] if len(factors) > 1 else []
            for axes in [*maps, *(lines if in_full else lines[:1])]:
                name = part.name(stem) + f"-by-{'-and-'.join(axes)}" * (axes != lines[0])
                by = " and ".join("sample size" if axis == "n" else axis for axis in axes)
                failures = _LEFT_OUT if quantity.reference is None else _CHARGED
                caption = f"{subject}, by {by}.{failures * quantity.leaves_out}"
                limit = PANELS_ON_A_PAGE * (1 if part.grid else 2)
                yield from charts(name, caption, self.space, shown, axes, limit)


def _failures(results: Results) -> Iterator[Block]:
    if not results.trouble:
        yield "Every fit converged, and every score is finite."
        return
    yield (
        "A failed fit is never redrawn. A fit that did not converge is scored like any other."
        " A score is infinite when, say, the fitted support excludes an observation."
    )
    yield plots.failures_chart(results)
    if len(results.failures):
        yield tables.failure_table(results)
    counts = tables.count_table(results)
    yield Section(counts.title, [counts], collapsed=True)


def _folded(blocks: Iterable[Block]) -> list[Block]:
    """Long tables open on a click, so that they do not bury what follows them."""
    return [
        Section(block.title, [block], collapsed=True)
        if isinstance(block, Table) and len(block.rows) > _ROWS_UNFOLDED
        else block
        for block in blocks
    ]

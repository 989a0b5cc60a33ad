"""Figures that set the methods side by side: winners, cost, fitted shapes and failures."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gldbench.analysis.groups import GROUP
from gldbench.figures.axes import fit_scale, footnote_sign, label_side, side_labels
from gldbench.figures.style import INK, Chart, Style, method_styles, panel_chart, trim_side
from gldbench.figures.text import TICK_SIZE
from gldbench.measures.fits import GroupKey
from gldbench.measures.monte_carlo import Z95, se_of_average
from gldbench.report.design_section import time_note
from gldbench.report.plots.maps import winners_map
from gldbench.report.plots.panels import MOST_METHODS, PANELS_ON_A_PAGE, into_panels
from gldbench.report.quantities import GroupValue
from gldbench.report.view import StudyView
from gldbench.tables.cells import sign_notes

# As many names as fit down the side of a map on one page.
_MOST_DISTRIBUTIONS = 30


def winners_charts(view: StudyView, metric: str) -> Iterator[Chart]:
    """Maps of the best method of each cell."""
    results = view.results
    winners = results.winners(metric)
    ties = dict(zip(_keys(winners), winners["tied"], strict=True))
    for subset in view.subsets:
        values = [
            GroupValue(key, ties[key], signs=results.signs(metric, [key]))
            for key in subset.keys
            if key in ties
        ]
        axes = [name for name in subset.varying if name not in results.method_factors]
        if not axes and len(view.levels("n", subset.keys)) == 1:
            axes.append("n")
        if len(view.levels("distribution", subset.keys)) <= _MOST_DISTRIBUTIONS:
            axes.append("distribution")
        if len(values) > 1 and len(axes) > 1:
            panels, note = into_panels(view, values, axes[:2], PANELS_ON_A_PAGE)
            caption = f"The best method by {view.labels.criterion(metric)}.{note}"
            yield winners_map(
                subset.file_name(f"winners-{metric}"), caption, view, panels, *axes[:2]
            )


def cost_chart(view: StudyView, metric: str) -> Chart:
    """Accuracy against time, at the smallest and the largest sample size."""
    results, labels = view.results, view.labels
    column, summary = results.measures[metric].column, results.summary
    shown = list(results.overall(metric)["method"][:MOST_METHODS])
    # A method that failed in a whole cell must not be averaged over fewer, easier cells.
    summary = summary[summary.groupby("method")[column].transform("count") > 0]
    is_scored = summary[column].notna().groupby([summary["distribution"], summary["n"]])
    summary = summary[is_scored.transform("all") & summary["method"].isin(shown)]
    panels = {"all cells": summary}
    if results.varies_n and len(summary):
        sizes = summary["n"].min(), summary["n"].max()
        panels = {labels.level("n", n): summary[summary["n"] == n] for n in sizes}
    signs = results.signs(metric, [key for groups in panels.values() for key in _keys(groups)])

    bars = "Bars are 95% Monte Carlo intervals."
    caption = [
        f"{labels.heading(labels.measure(metric))} against the median time of a fit, over the"
        f" distributions in which every method has a score. {bars}",
        *time_note(view),
    ]
    if len(shown) < len(results.methods):
        caption.append(f"These are the best {len(shown)} of {len(results.methods):,} methods.")
    caption += sign_notes(signs)
    styles = _markers(view, shown)
    chart, axes = panel_chart(
        f"cost-{metric}",
        " ".join(caption),
        list(panels),
        {labels.of(method): style for method, style in styles.items()},
        xlabel="median ms a fit",
        ylabel=labels.measure(metric, article=False),
        key=[bars, *sign_notes(signs, short=True)],
    )
    for ax, groups in zip(axes, panels.values(), strict=True):
        seconds, times, extent = results.median_times(_keys(groups)), [], []
        for method, cells in groups.groupby("method"):
            time = 1000 * seconds[method].value if method in seconds else math.nan
            score = cells[column].mean()
            half = Z95 * se_of_average(cells[f"{column}_se"], clusters=results.streams(cells))
            ax.errorbar(time, score, half, markersize=5, elinewidth=1, **styles[method])
            if own := results.signs(metric, _keys(cells)):
                footnote_sign(ax, own, time, score, styles[method]["color"])
            times.append(time)
            extent += [score, score + half, np.fmax(score - half, score / 2)]
        fit_scale(ax, "x", times, prefer_log=True)
        fit_scale(ax, "y", extent, prefer_log=True)
    trim_side(axes)
    return chart


def shapes_chart(view: StudyView) -> Iterator[Chart]:
    """Where the fitted shapes fall around the true ones, if any fit is in its true family."""
    results = view.results
    rows_of = results.shapes.groupby(GROUP, sort=False).indices
    methods = list(dict.fromkeys(method for _, _, method in rows_of))[:MOST_METHODS]
    if not methods:
        return
    groups = [GroupValue(key, 0) for key in results.groups if key in rows_of and key[2] in methods]
    panels, note = into_panels(view, groups, [], PANELS_ON_A_PAGE)
    styles = _markers(view, methods)
    chart, axes = panel_chart(
        "shapes",
        "Errors of the two fitted shapes in the first replications. The lines cross at the truth;"
        f" a cloud away from it shows a bias, or another optimum.{note}",
        [panel.title for panel in panels],
        {view.labels.of(method): style for method, style in styles.items()},
        xlabel="left shape's error",
        ylabel="right shape's error",
        key=["Each marker is one fit. The lines cross at the truth."],
    )
    errors = results.shapes[["left", "right"]].to_numpy()
    for ax, panel in zip(axes, panels, strict=True):
        points = {key[2]: errors[rows_of[key]] for key in panel.keys}
        for method, own in points.items():
            ax.plot(*own.T, markersize=2.2, markeredgewidth=0.3, alpha=0.6, **styles[method])
        ax.axhline(0, color=INK, linewidth=0.6)
        ax.axvline(0, color=INK, linewidth=0.6)
        left, right = np.vstack([*points.values(), [0, 0]]).T
        fit_scale(ax, "x", left)
        fit_scale(ax, "y", right)
    trim_side(axes)
    yield chart


def failures_chart(view: StudyView) -> Chart:
    """The share of each method's fits that were troubled, for the methods that had any."""
    results = view.results
    columns = list(results.trouble)[:PANELS_ON_A_PAGE]
    styles = method_styles(results.methods)
    totals = results.summary.groupby("method", sort=False)[["fits", *columns]].sum()
    troubled = totals[columns].sum(axis="columns")
    totals = totals[totals.index.isin(troubled[troubled > 0].nlargest(MOST_METHODS).index)]
    ticks, room = side_labels([view.labels.of(method) for method in totals.index])
    chart, axes = panel_chart(
        "failures",
        "The share of troubled fits over all cells, with their number.",
        [view.labels.trouble(results.trouble[column]) for column in columns],
        xlabel="% of fits",
        ylabel="",
        key=["The number beside a bar counts its fits."],
        **room,
    )
    for ax, column in zip(axes, columns, strict=True):
        share = 100 * totals[column] / totals["fits"]
        colours = [styles[method]["color"] for method in totals.index]
        bars = ax.barh(range(len(totals)), share, height=0.6, color=colours)
        ax.bar_label(bars, [f"{count:,.0f}" for count in totals[column]], padding=2, size=TICK_SIZE)
        label_side(ax, ticks)
        fit_scale(ax, "x", [0, share.max()])
        ax.set_xlim(0, 1.5 * share.max() or 1)  # With room for the numbers.
        ax.grid(False, axis="y")
    return chart


def _keys(table: pd.DataFrame) -> list[GroupKey]:
    return list(table[GROUP].itertuples(index=False, name=None))


def _markers(view: StudyView, methods: list[str]) -> dict[str, Style]:
    """The styles of these methods without their lines, in the order of the spec."""
    styles = method_styles(view.results.methods)
    return {m: style | {"linestyle": "none"} for m, style in styles.items() if m in methods}

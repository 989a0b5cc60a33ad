"""Figures that set the methods side by side: winners, cost, fitted shapes and failures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gldbench.analysis import Results
from gldbench.analysis.groups import GROUP
from gldbench.analysis.monte_carlo import Z95, se_of_average
from gldbench.figures.axes import fit_scale, footnote_sign, label_side, side_labels
from gldbench.figures.style import INK, TICK_SIZE, Chart, method_styles, panel_chart, trim_side
from gldbench.report.facets import Space
from gldbench.report.maps import winners_map
from gldbench.report.plotting import MOST_METHODS, PANELS_ON_A_PAGE
from gldbench.report.readings import Reading, measure_label
from gldbench.tables.cells import UNSETTLED, UNSETTLED_NOTE

_NO_LINE = {"linestyle": "none"}
_MOST_DISTRIBUTIONS = 30


def winners_charts(space: Space, metric: str) -> Iterator[Chart]:
    """Maps of the best method of each cell."""
    winners = space.results.winners(metric)[[*GROUP, "tied"]]
    ties = {(d, n, method): tied for d, n, method, tied in winners.itertuples(index=False)}
    unsettled = space.results.unsettled[metric]
    for part in space.parts:
        won = [key for key in part.keys if key in ties]
        readings = [Reading(key, ties[key], unsettled=key in unsettled) for key in won]
        axes = [axis for axis in part.axes if axis not in space.results.method_factors]
        if not axes and len(space.levels("n", part.keys)) == 1:
            axes.append("n")
        if len(space.levels("distribution", part.keys)) <= _MOST_DISTRIBUTIONS:
            axes.append("distribution")
        if len(readings) > 1 and len(axes) > 1:
            facets, note = space.facets(readings, axes[:2], PANELS_ON_A_PAGE)
            caption = f"The best method by {metric}.{note}"
            yield winners_map(part.name(f"winners-{metric}"), caption, space, facets, *axes[:2])


def cost_chart(results: Results, metric: str) -> Chart:
    """Accuracy against time, at the smallest and the largest sample size."""
    styles, summary = method_styles(results.methods), results.summary
    column, label = results.measures[metric].column, measure_label(results, metric)
    # A method that failed in a whole cell must not be averaged over fewer, easier cells.
    summary = summary[summary.groupby("method")[column].transform("count") > 0]
    is_scored = summary[column].notna().groupby([summary["distribution"], summary["n"]])
    summary = summary[is_scored.transform("all")]
    parts = {"all cells": summary}
    if results.varies_n and len(summary):
        parts = {f"n = {n}": summary[summary["n"] == n] for n in summary["n"].agg(["min", "max"])}
    caption = (
        f"The {label} against the time of a fit, both averaged over the distributions in which"
        " every method has a score. Bars are 95% Monte Carlo intervals."
    )
    leaders = set(results.overall(metric)["method"][:MOST_METHODS])
    if len(leaders) < len(styles):
        caption += f" These are the best {len(leaders)} of {len(styles):,} methods."
    legend = {method: style | _NO_LINE for method, style in styles.items() if method in leaders}
    options: dict[str, Any] = {"xlabel": "milliseconds a fit", "ylabel": label}
    chart, axes = panel_chart(f"cost-{metric}", caption, list(parts), legend, **options)
    is_marked = False
    for ax, part in zip(axes, parts.values(), strict=True):
        times, extent = [], []
        for method, cells in part[part["method"].isin(leaders)].groupby("method"):
            time, score = 1000 * cells["seconds_mean"].mean(), cells[column].mean()
            half = Z95 * se_of_average(cells[f"{column}_se"], clusters=results.streams(cells))
            ax.errorbar(time, score, half, markersize=5, elinewidth=1, **legend[method])
            if any(
                key in results.unsettled[metric] for key in cells[GROUP].itertuples(index=False)
            ):
                footnote_sign(ax, UNSETTLED, time, score, legend[method]["color"])
                is_marked = True
            times.append(time)
            extent += [score, score + half, np.fmax(score - half, score / 2)]
        fit_scale(ax, "x", times, prefer_log=True)
        fit_scale(ax, "y", extent, prefer_log=True)
    if is_marked:
        chart.caption += f" {UNSETTLED_NOTE}"
    trim_side(axes)
    return chart


def shapes_chart(space: Space) -> Iterator[Chart]:
    """Where the fitted shapes fall around the true ones, if any fit is in its true family."""
    results = space.results
    clouds = results.shapes.groupby(GROUP, sort=False).indices
    methods = list(dict.fromkeys(method for _, _, method in clouds))[:MOST_METHODS]
    if not methods:
        return
    groups = [Reading(key, 0) for key in results.groups if key in clouds and key[2] in methods]
    facets, note = space.facets(groups, [], PANELS_ON_A_PAGE)
    styles = method_styles(results.methods)
    legend = {method: styles[method] | _NO_LINE for method in methods}
    caption = (
        "Errors of the two fitted shapes in the first replications. The lines cross at the truth;"
        f" a cloud away from it shows a bias, or another optimum.{note}"
    )
    titles = [facet.title for facet in facets]
    options: dict[str, Any] = {"xlabel": "left shape's error", "ylabel": "right shape's error"}
    chart, axes = panel_chart("shapes", caption, titles, legend, **options)
    errors = results.shapes[["left", "right"]].to_numpy()
    for ax, facet in zip(axes, facets, strict=True):
        parts = {reading.key[2]: errors[clouds[reading.key]] for reading in facet.readings}
        for method, part in parts.items():
            ax.plot(*part.T, markersize=2.2, markeredgewidth=0.3, alpha=0.6, **legend[method])
        ax.axhline(0, color=INK, linewidth=0.6)
        ax.axvline(0, color=INK, linewidth=0.6)
        left, right = np.vstack([*parts.values(), [0, 0]]).T
        fit_scale(ax, "x", left)
        fit_scale(ax, "y", right)
    trim_side(axes)
    yield chart


def failures_chart(results: Results) -> Chart:
    """The share of each method's fits that were troubled, for the methods that had any."""
    titles = dict(list(results.trouble.items())[:PANELS_ON_A_PAGE])
    styles = method_styles(results.methods)
    totals = results.summary.groupby("method", sort=False)[["fits", *titles]].sum()
    troubled = totals[list(titles)].sum(axis="columns")
    totals = totals[totals.index.isin(troubled[troubled > 0].nlargest(MOST_METHODS).index)]
    caption = "The share of troubled fits over all cells, with their number."
    labels, room = side_labels(list(totals.index))
    options = {"xlabel": "% of fits", "ylabel": ""} | room
    chart, axes = panel_chart("failures", caption, list(titles.values()), **options)
    for ax, column in zip(axes, titles, strict=True):
        share = 100 * totals[column] / totals["fits"]
        colours = [styles[method]["color"] for method in totals.index]
        bars = ax.barh(range(len(totals)), share, height=0.6, color=colours)
        ax.bar_label(bars, [f"{count:,}" for count in totals[column]], padding=2, size=TICK_SIZE)
        label_side(ax, labels)
        fit_scale(ax, "x", [0, share.max()])
        ax.set_xlim(0, 1.5 * share.max() or 1)
        ax.grid(False, axis="y")
    return chart

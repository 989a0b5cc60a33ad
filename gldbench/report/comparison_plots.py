"""Figures that set the methods side by side: winners, cost, fitted shapes and failures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from gldbench.analysis import Results
from gldbench.analysis.groups import cell_label
from gldbench.analysis.monte_carlo import Z95, se_of_average
from gldbench.report.axes import fit_scale, method_axis
from gldbench.report.style import INK, MUTED, Chart, method_styles, panel_chart, short_label

_NO_LINE = {"linestyle": "none"}


def winners_chart(results: Results, metric: str, distributions: Sequence[str]) -> Chart:
    """A map of the best method of each cell."""
    styles = method_styles(results.methods)
    winners = results.winners(metric)
    winners = winners[winners["distribution"].isin(distributions)]
    sizes = sorted(set(winners["n"])) if results.varies_n else []
    names = {method: short_label(method, 18) for method in winners["method"]}
    sides = [short_label(distribution, 24) for distribution in distributions]
    # In inches, so that the labels fit whatever their length.
    side, top = 0.2 + 0.085 * max(map(len, sides)), 0.35 if sizes else 0.05
    across, down = max(0.95, 0.45 + 0.08 * max(map(len, names.values()), default=0)), 0.5
    width, height = side + across * max(len(sizes), 1), top + down * len(distributions)
    figure = Figure(figsize=(width, height))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    ax.set_axis_off()
    for column, n in enumerate(sizes):
        ax.text(side + across * (column + 0.5), top - 0.1, f"n = {n}", ha="center", size=9)
    for row, label in enumerate(sides):
        ax.text(side - 0.1, top + down * (row + 0.5), label, ha="right", va="center", size=9)
    for cell in winners.itertuples():
        style = styles[cell.method]
        x = side + across * (sizes.index(cell.n) if sizes else 0)
        y = top + down * distributions.index(cell.distribution)
        tint = 0.14 if cell.tied else 0.36
        ax.add_patch(Rectangle((x, y), across - 0.04, down - 0.04, fc=(style["color"], tint)))
        line = y + (0.16 if cell.tied else 0.23)
        ax.plot(x + 0.15, line, markersize=6, **style)
        ax.text(x + 0.28, line, names[cell.method], va="center", size=9, color=INK)
        if cell.tied:
            ax.text(x + 0.28, y + 0.39, f"{cell.tied} tied", size=7.5, color=MUTED)
    caption = (
        f"The best method by {metric}. A cell is pale where others cannot be told from the best."
    )
    return Chart(f"winners-{metric}", caption, figure)


def cost_chart(results: Results, metric: str) -> Chart:
    """Accuracy against time, at the smallest and the largest sample size."""
    styles, summary = method_styles(results.methods), results.summary
    parts = {"all cells": summary}
    if results.varies_n:
        parts = {f"n = {n}": summary[summary["n"] == n] for n in summary["n"].agg(["min", "max"])}
    caption = (
        f"Mean {metric} against the time of a fit, both averaged over the distributions."
        " Bars are 95% Monte Carlo intervals."
    )
    legend = {method: style | _NO_LINE for method, style in styles.items()}
    chart, axes = panel_chart(f"cost-{metric}", caption, list(parts), legend)
    for ax, part in zip(axes, parts.values(), strict=True):
        by_method = part.groupby("method")
        time = 1000 * by_method["seconds_mean"].mean()
        score = by_method[f"{metric}_mean"].mean()
        half = Z95 * by_method[f"{metric}_mean_se"].agg(se_of_average)
        for method in score.index:
            ax.errorbar(time[method], score[method], half[method], markersize=6, **legend[method])
        fit_scale(ax, "x", time, prefer_log=True)
        fit_scale(ax, "y", [*score, *(score + half), *np.fmax(score - half, score / 2)], True)
        ax.set(xlabel="milliseconds a fit", ylabel=short_label(f"mean {metric}", 36))
    return chart


def shapes_chart(results: Results, distributions: Sequence[str]) -> Chart | None:
    """Where the fitted shapes fall around the true ones, if any fit is in its true family."""
    shapes = results.shapes[results.shapes["distribution"].isin(distributions)]
    cells = [cell for _, cell in shapes.groupby(["distribution", "n"], sort=False)]
    if not cells:
        return None
    # Of several distributions, each is shown at the middle one of the sample sizes.
    if shapes["distribution"].nunique() > 1:
        sizes = sorted(set(shapes["n"]))
        cells = [cell for cell in cells if cell["n"].iloc[0] == sizes[len(sizes) // 2]]
    elif len(cells) > 2:
        cells = [cells[0], cells[-1]]
    styles = method_styles(results.methods)
    legend = {m: styles[m] | _NO_LINE for m in results.methods if m in set(shapes["method"])}
    caption = (
        "Errors of the two fitted shapes in the first replications. The lines cross at the truth;"
        " a cloud away from it shows a bias, or another optimum."
    )
    titles = [cell_label(*cell[["distribution", "n"]].iloc[0]) for cell in cells]
    chart, axes = panel_chart("shapes", caption, titles, legend)
    for ax, cell in zip(axes, cells, strict=True):
        for method, fits in cell.groupby("method", sort=False):
            ax.plot(fits["left"], fits["right"], ms=2.8, mew=0.4, alpha=0.6, **legend[method])
        ax.axhline(0, color=INK, linewidth=0.6)
        ax.axvline(0, color=INK, linewidth=0.6)
        fit_scale(ax, "x", [0, *cell["left"]])
        fit_scale(ax, "y", [0, *cell["right"]])
        ax.set(xlabel="left shape: fitted − true", ylabel="right shape: fitted − true")
    return chart


def failures_chart(results: Results) -> Chart | None:
    """The share of each method's fits that were troubled, if any were."""
    titles = results.trouble
    if not titles:
        return None
    styles = method_styles(results.methods)
    totals = results.summary.groupby("method", sort=False)[["fits", *titles]].sum()
    caption = "Each method's share of troubled fits over all cells, with their number."
    chart, axes = panel_chart("failures", caption, list(titles.values()))
    for ax, column in zip(axes, titles, strict=True):
        share = 100 * totals[column] / totals["fits"]
        colours = [styles[method]["color"] for method in totals.index]
        bars = ax.barh(range(len(totals)), share, height=0.65, color=colours)
        ax.bar_label(bars, [f"{count:,}" for count in totals[column]], padding=3, fontsize=8)
        method_axis(ax, list(totals.index))
        fit_scale(ax, "x", [0, share.max()])
        ax.set(xlabel="% of fits", xlim=(0, 1.35 * share.max()))
        ax.grid(False, axis="y")
    return chart

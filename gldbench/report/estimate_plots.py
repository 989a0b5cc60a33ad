"""Figures of an estimate with its interval: against n, or by method when there is one n."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gldbench.analysis import Results
from gldbench.analysis.groups import GROUP
from gldbench.analysis.monte_carlo import Z95
from gldbench.report.axes import fit_scale, method_axis, size_axis
from gldbench.report.style import INK, Chart, Style, method_styles, panel_chart, short_label

_PUBLISHED: Style = {"markerfacecolor": "none", "markersize": 7, "linestyle": "none"}


class Panel(NamedTuple):
    """One distribution's values of one column of the summary."""

    title: str
    distribution: str
    column: str


def estimate_chart(
    name: str,
    caption: str,
    results: Results,
    panels: Sequence[Panel],
    quantity: str,
    published: pd.DataFrame | None = None,
) -> Chart:
    """A panel each, with 95% Monte Carlo intervals and any published values as open markers."""
    styles = method_styles(results.methods)
    points = [_points(results, panel, published) for panel in panels]
    legend = dict(styles) if results.varies_n else {}
    if any(part["half"].notna().any() for part in points):
        caption += f" {'Bands' if results.varies_n else 'Bars'} are 95% Monte Carlo intervals."
    if any(part["published"].notna().any() for part in points):
        caption += " Open markers are the published values."
    chart, axes = panel_chart(name, caption, [panel.title for panel in panels], legend)
    for ax, part in zip(axes, points, strict=True):
        (_against_n if results.varies_n else _by_method)(ax, part, styles, quantity)
    return chart


def _points(results: Results, panel: Panel, published: pd.DataFrame | None) -> pd.DataFrame:
    rows = results.summary[results.summary["distribution"] == panel.distribution]
    points = rows[GROUP].assign(value=rows[panel.column], half=Z95 * rows[f"{panel.column}_se"])
    if published is None:
        points = points.assign(published=np.nan)
    else:
        named = published["metric"].isin([panel.column, panel.column.removesuffix("_mean")])
        printed = published.loc[named, [*GROUP, "value"]].rename(columns={"value": "published"})
        points = points.merge(printed, on=GROUP, how="left")
    return points.replace([np.inf, -np.inf], np.nan)


def _against_n(ax: Axes, points: pd.DataFrame, styles: dict[str, Style], quantity: str) -> None:
    for method, line in points.groupby("method", sort=False):
        n, value, half, printed = line[["n", "value", "half", "published"]].to_numpy(float).T
        style = styles[method]
        ax.fill_between(n, value - half, value + half, color=style["color"], alpha=0.18, lw=0)
        ax.plot(n, value, linewidth=1.2, markersize=3.5, **style)
        if np.isfinite(printed).any():
            ax.plot(n, printed, markeredgewidth=0.7, **style | _PUBLISHED)
    size_axis(ax, sorted(set(points["n"])))
    ax.set_ylabel(short_label(quantity, 36))
    if fit_scale(ax, "y", _extent(points), prefer_log=True):
        ax.axhline(0, color=INK, linewidth=0.6)


def _by_method(ax: Axes, points: pd.DataFrame, styles: dict[str, Style], quantity: str) -> None:
    for place, point in enumerate(points.itertuples()):
        style = styles[point.method]
        ends = [point.value - point.half, point.value + point.half]
        ax.plot(ends, [place, place], color=style["color"], linewidth=1.4)
        ax.plot(point.value, place, markersize=5, **style)
        ax.plot(point.published, place, **style | _PUBLISHED)
    method_axis(ax, list(points["method"]))
    ax.set_xlabel(short_label(quantity, 30))
    if fit_scale(ax, "x", _extent(points)):
        ax.axvline(0, color=INK, linewidth=0.6)


def _extent(points: pd.DataFrame) -> pd.Series:
    """What must be in view. An interval that reaches across zero need not be."""
    value, half = points["value"], points["half"].clip(upper=points["value"].abs() / 2)
    if (value < 0).any():
        half = points["half"]
    return pd.concat([value, value - half, value + half, points["published"]])

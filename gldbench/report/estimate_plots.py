"""Figures of a quantity with its intervals: against the sample size or a factor, or by method."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from gldbench.figures.axes import (
    axis_name,
    fit_scale,
    footnote_sign,
    label_rows,
    label_side,
    level_axis,
    ratio_scale,
    side_labels,
)
from gldbench.figures.style import INK, Chart, Style, method_styles, panel_chart, trim_side, wrapped
from gldbench.report.facets import Facet, Space
from gldbench.report.readings import Quantity, Reading
from gldbench.tables.cells import UNSETTLED

_PUBLISHED: Style = {"markerfacecolor": "none", "markersize": 6.5, "linestyle": "none"}
_TARGET: Style = {"color": INK, "linewidth": 0.8}
_MARKERS_ON_A_LINE = 10
_WIDE_RATIOS = 1.5


def estimate_chart(
    name: str, caption: str, space: Space, quantity: Quantity, facets: Sequence[Facet], x: str
) -> Chart:
    """A panel for each facet. The caption gains what the bands, lines and markers mean."""
    readings = [reading for facet in facets for reading in facet.readings]
    draw = _by_method if x == "method" else _against
    chart, axes = draw(name, space, quantity, facets, x)
    which: Literal["x", "y"] = "x" if x == "method" else "y"
    values = [1, *(reading.value for reading in readings)]
    stretch = quantity.reference is not None and max(values) > _WIDE_RATIOS * min(values)
    for ax, facet in zip(axes, facets, strict=True):
        _scale(ax, which, quantity, facet.readings, stretch)
    if which == "y":
        trim_side(axes)
    chart.caption = caption
    if any(reading.se > 0 for reading in readings):
        chart.caption += f" {'Bars' if x == 'method' else 'Bands'} are 95% Monte Carlo intervals."
        if quantity.reference is not None:
            chart.caption += (
                f" They reach 1 unless paired tests tell a method from {quantity.reference}."
            )
    if quantity.target is not None and quantity.reference is None:
        chart.caption += f" The black line is the target, {quantity.target:g}."
    if stretch:
        chart.caption += " The axis is stretched near 1."
    if any(np.isfinite(reading.published) for reading in readings):
        chart.caption += " Open markers are the published values."
    return chart


def _against(
    name: str, space: Space, quantity: Quantity, facets: Sequence[Facet], x: str
) -> tuple[Chart, list[Axes]]:
    names = {method: space.method_name(method, [x]) for method in space.results.methods}
    shown = {names[reading.key[2]] for facet in facets for reading in facet.readings}
    styles = {line: s for line, s in method_styles(names.values()).items() if line in shown}
    titles = [facet.title for facet in facets]
    everywhere = space.levels(x, space.results.groups)
    xlabel = "\n" * (label_rows(everywhere) - 1) + axis_name(x)
    chart, axes = panel_chart(name, "", titles, styles, xlabel=xlabel, ylabel=quantity.label)
    for ax, facet in zip(axes, facets, strict=True):
        places = level_axis(ax, x, space.levels(x, facet.keys) or everywhere)
        lines = defaultdict(list)
        for reading in facet.readings:
            place = space.place(reading.key)
            # A method that lacks the factor is the same at each of its values.
            for level in [place[x]] if x in place else places:
                point = places[level], reading.value, *quantity.interval(reading), reading.published
                lines[names[reading.key[2]]].append(point)
                if reading.unsettled:
                    footnote_sign(ax, UNSETTLED, *point[:2], styles[names[reading.key[2]]]["color"])
        tint = min(0.16, 0.8 / len(lines))
        for line, points in lines.items():
            at, value, low, high, printed = np.array(sorted(points)).T
            style, every = styles[line], -(-len(at) // _MARKERS_ON_A_LINE)
            if len(at) == 1:
                ax.vlines(at, low, high, color=style["color"], linewidth=1.1)
            ax.fill_between(at, low, high, color=style["color"], alpha=tint, linewidth=0)
            ax.plot(at, value, linewidth=1, markersize=3.2, markevery=every, label=line, **style)
            if np.isfinite(printed).any():
                ax.plot(at, printed, markeredgewidth=0.6, **style | _PUBLISHED)
    return chart, axes


def _by_method(
    name: str, space: Space, quantity: Quantity, facets: Sequence[Facet], _: str
) -> tuple[Chart, list[Axes]]:
    shown = {reading.key[2] for facet in facets for reading in facet.readings}
    methods = [method for method in space.results.methods if method in shown]
    styles, (labels, room) = method_styles(space.results.methods), side_labels(methods)
    xlabel = wrapped(quantity.label, 2.1)
    titles = [facet.title for facet in facets]
    # Labels that had to be cut are given in full beside their markers.
    is_cut = any("…" in label for label in labels)
    legend = {method: styles[method] | {"linestyle": "none"} for method in methods if is_cut}
    chart, axes = panel_chart(name, "", titles, legend, ylabel="", xlabel=xlabel, **room)
    for ax, facet in zip(axes, facets, strict=True):
        for reading in facet.readings:
            method = reading.key[2]
            style, row = styles[method], methods.index(method)
            ax.plot(quantity.interval(reading), [row, row], color=style["color"], linewidth=1.3)
            ax.plot([reading.value], [row], markersize=4.5, label=method, **style)
            if reading.unsettled:
                footnote_sign(ax, UNSETTLED, reading.value, row, style["color"])
            if np.isfinite(reading.published):
                ax.plot([reading.published], [row], **style | _PUBLISHED)
        label_side(ax, labels)
    return chart, axes


def _scale(
    ax: Axes,
    which: Literal["x", "y"],
    quantity: Quantity,
    readings: Sequence[Reading],
    stretch: bool,
) -> None:
    """Fit the axis to the readings and draw the target."""
    value, low, high, printed = np.array(
        [(reading.value, *quantity.interval(reading), reading.published) for reading in readings]
    ).T
    if (value > 0).all() and quantity.target != 0:
        # A wide interval around a positive number need not be wholly in view.
        low, high = np.maximum(low, value / 2), np.minimum(high, 1.5 * value)
    extent = np.concatenate([value, low, high, printed])
    line = ax.axvline if which == "x" else ax.axhline
    if quantity.target is not None:
        line(quantity.target, zorder=1.5, **_TARGET)
        extent = np.append(extent, quantity.target)
    if quantity.reference is not None:
        ratio_scale(ax, which, extent, stretch)
    else:
        fit_scale(ax, which, extent, prefer_log=which == "y" and quantity.target is None)

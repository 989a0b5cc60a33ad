"""Figures of a quantity with its intervals: against the sample size or a factor, or by method."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from gldbench.figures.axes import (
    fit_scale,
    footnote_sign,
    label_rows,
    label_side,
    level_axis,
    ratio_scale,
    side_labels,
)
from gldbench.figures.style import (
    INK,
    Chart,
    Style,
    method_styles,
    panel_chart,
    panels_on_a_page,
    trim_side,
)
from gldbench.figures.text import wrapped
from gldbench.report.plots.panels import PanelValues, values_of
from gldbench.report.quantities import GroupValue, Quantity
from gldbench.report.view import StudyView
from gldbench.tables.cells import sign_notes

_PUBLISHED: Style = {"markerfacecolor": "none", "markersize": 6.5, "linestyle": "none"}
_TARGET: Style = {"color": INK, "linewidth": 0.8}
# These were chosen by eye: the most markers on one line, the inches that the label of a horizontal
# axis may take, and the factor between the extreme ratios from which their axis is stretched.
_MOST_MARKERS = 10
_LABEL_WIDTH = 2.1
_WIDE_RATIOS = 1.5


def interval_chart(
    name: str,
    caption: str,
    view: StudyView,
    quantity: Quantity,
    panels: Sequence[PanelValues],
    x: str,
) -> Chart:
    """The figure and its caption both say what the bands, lines and markers mean."""
    values, is_by_method = values_of(panels), x == "method"
    key = list(_key(quantity, values, "Bars" if is_by_method else "Bands"))
    sentences = [caption, *key]
    key += sign_notes((each.signs for each in values), short=True)
    if is_by_method:
        chart, axes = _by_method(name, view, quantity, panels, key)
    else:
        chart, axes = _against(name, view, quantity, panels, key, x)
    extent = [1, *(each.value for each in values)]
    stretch = quantity.reference is not None and max(extent) > _WIDE_RATIOS * min(extent)
    for ax, panel in zip(axes, panels, strict=True):
        _scale(ax, "x" if is_by_method else "y", quantity, panel.values, stretch)
    if not is_by_method:
        trim_side(axes)

    if quantity.reference is not None and any(each.se > 0 for each in values):
        reference = view.labels.of(quantity.reference)
        sentences.append(f"They reach 1 unless paired tests tell a method from {reference}.")
    if stretch:
        sentences.append("The axis is stretched near 1.")
    chart.caption = " ".join(sentences)
    return chart


def _key(quantity: Quantity, values: Sequence[GroupValue], intervals: str) -> Iterator[str]:
    """A sentence for each kind of mark that the figure has."""
    if any(each.se > 0 for each in values):
        yield f"{intervals} are 95% Monte Carlo intervals."
    if quantity.target is not None and quantity.reference is None:
        yield f"The black line is the target, {quantity.target:g}."
    if any(math.isfinite(each.published) for each in values):
        yield "Open markers are the published values."


def _against(
    name: str,
    view: StudyView,
    quantity: Quantity,
    panels: Sequence[PanelValues],
    key: Sequence[str],
    x: str,
) -> tuple[Chart, list[Axes]]:
    """A line with a band for each method, along the dimension ``x``."""
    methods = view.results.methods
    series = {method: view.series(method, [x]) for method in methods}
    labels = {series[method]: view.series_label(method, [x]) for method in methods}
    styles = method_styles(series.values())
    shown = {series[each.key[2]] for each in values_of(panels)}
    legend = {labels[line]: style for line, style in styles.items() if line in shown}
    every_level = view.levels(x, view.results.groups)
    ticks = {
        level: view.labels.of(level) if x == "distribution" else level for level in every_level
    }
    xlabel = "\n" * (label_rows(list(ticks.values())) - 1) + wrapped(
        view.labels.axis(x), _LABEL_WIDTH, 1
    )
    titles = [panel.title for panel in panels]
    chart, axes = panel_chart(
        name, "", titles, legend, xlabel=xlabel, ylabel=quantity.short_label, key=key
    )
    for ax, panel in zip(axes, panels, strict=True):
        levels = view.levels(x, panel.keys) or every_level
        along = level_axis(ax, [ticks[level] for level in levels], prefer_log=x == "n")
        positions = dict(zip(levels, along, strict=True))
        lines = defaultdict(list)
        for each in panel.values:
            place, line = view.place(each.key), series[each.key[2]]
            # A method that lacks the factor is the same at each of its values.
            for level in [place[x]] if x in place else levels:
                point = positions[level], each.value, *quantity.interval(each), each.published
                lines[line].append(point)
                if each.signs:
                    footnote_sign(ax, each.signs, *point[:2], styles[line]["color"])
        # The more bands overlap, the paler each is.
        opacity = min(0.16, 0.8 / len(lines))
        for line, points in lines.items():
            at, value, low, high, printed = np.array(sorted(points)).T
            style, every = styles[line], math.ceil(len(at) / _MOST_MARKERS)
            if len(at) == 1:
                ax.vlines(at, low, high, color=style["color"], linewidth=1.1)
            ax.fill_between(at, low, high, color=style["color"], alpha=opacity, linewidth=0)
            ax.plot(
                at, value, linewidth=1, markersize=3.2, markevery=every, label=labels[line], **style
            )
            if np.isfinite(printed).any():
                ax.plot(at, printed, markeredgewidth=0.6, **style | _PUBLISHED)
    return chart, axes


def _by_method(
    name: str,
    view: StudyView,
    quantity: Quantity,
    panels: Sequence[PanelValues],
    key: Sequence[str],
) -> tuple[Chart, list[Axes]]:
    """A marker with a bar for each method, one below the other."""
    shown = {each.key[2] for each in values_of(panels)}
    methods = [method for method in view.results.methods if method in shown]
    labels = {method: view.labels.of(method) for method in methods}
    styles = method_styles(view.results.methods)
    # Long labels would put all panels below each other, where the names leave room for two across.
    _, room_for_names = side_labels(methods)
    ticks, room = side_labels(list(labels.values()))
    if panels_on_a_page(**room) < len(panels) <= panels_on_a_page(**room_for_names):
        ticks, room = side_labels(list(labels.values()), narrow=True)
    # Labels that had to be cut are given in full beside their markers.
    is_cut = any("…" in tick for tick in ticks)
    legend = {labels[m]: styles[m] | {"linestyle": "none"} for m in methods if is_cut}
    titles, xlabel = [panel.title for panel in panels], wrapped(quantity.short_label, _LABEL_WIDTH)
    chart, axes = panel_chart(name, "", titles, legend, ylabel="", xlabel=xlabel, key=key, **room)
    for ax, panel in zip(axes, panels, strict=True):
        for each in panel.values:
            method = each.key[2]
            style, row = styles[method], methods.index(method)
            ax.plot(quantity.interval(each), [row, row], color=style["color"], linewidth=1.3)
            ax.plot([each.value], [row], markersize=4.5, label=labels[method], **style)
            if each.signs:
                footnote_sign(ax, each.signs, each.value, row, style["color"])
            if math.isfinite(each.published):
                ax.plot([each.published], [row], **style | _PUBLISHED)
        label_side(ax, ticks)
    return chart, axes


def _scale(
    ax: Axes,
    which: Literal["x", "y"],
    quantity: Quantity,
    values: Sequence[GroupValue],
    stretch: bool,
) -> None:
    """Fit the axis to the values and draw the target."""
    value, low, high, printed = np.array(
        [(each.value, *quantity.interval(each), each.published) for each in values]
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

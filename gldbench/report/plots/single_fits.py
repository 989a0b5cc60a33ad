"""Figures of the single fits: boxes of their values, and zip plots of their intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.cbook import boxplot_stats

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.figures.axes import fit_scale, label_side, side_labels
from gldbench.figures.style import INK, Chart, Style, method_styles, panel_chart, trim_side
from gldbench.measures import monte_carlo as mc
from gldbench.measures.fits import Fits, GroupKey
from gldbench.metrics.estimands import estimand_columns
from gldbench.notes import warn
from gldbench.report.plots.charts import requested_panels
from gldbench.report.quantities import GroupValue
from gldbench.report.view import StudyView

_TRUTH: Style = {"color": INK, "linewidth": 0.8, "zorder": 3}
_COVERS: Style = {"color": "#9aa3b0", "linestyle": "-"}
_MISSES: Style = {"color": "#D55E00", "linestyle": "-"}
# More intervals than this are finer than a printer's dots, so evenly spaced ranks are drawn.
_MOST_INTERVALS = 1000


def box_chart(view: StudyView, groups: Sequence[Fits], subject: str) -> Chart:
    """A panel for each cell, with a box for each method. A truth that varies is subtracted."""
    values, truths = {}, {}
    for fits in groups:
        own, truth = fits.scores(subject), fits.scores(f"true_{subject}")
        # A lambda of another family than the truth's means something else.
        if fits.can_estimate(subject).any() or np.isnan(truth).all():
            values[fits.key], truths[fits.key] = own, truth
    is_error = any(np.unique(truth[np.isfinite(truth)]).size > 1 for truth in truths.values())
    if is_error:
        values = {key: own - truths[key] for key, own in values.items()}
    values = _finite(values, f"finite {subject}")
    panels = requested_panels(view, [GroupValue(key, 0) for key in values], ["method"])
    methods = [m for m in view.results.methods if any(key[2] == m for key in values)]
    styles, (ticks, room) = (
        method_styles(view.results.methods),
        side_labels([*map(view.labels.of, methods)]),
    )
    key = ["A box holds the middle half of the fits. Dots lie over 1.5 boxes beyond it."]
    key += ["The black line is the truth."] * any(np.isfinite(t).any() for t in truths.values())
    xlabel = "error of " * is_error + view.labels.quantity(subject)
    titles = [panel.title for panel in panels]
    chart, axes = panel_chart(subject, "", titles, xlabel=xlabel, ylabel="", key=key, **room)
    for ax, panel in zip(axes, panels, strict=True):
        known = np.concatenate([truths[key][np.isfinite(truths[key])][:1] for key in panel.keys])
        truth = np.zeros(1) if is_error else known[:1]
        for group in panel.keys:
            row, colour = methods.index(group[2]), styles[group[2]]["color"]
            (box,) = boxplot_stats(values[group])
            ax.hlines(row, box["whislo"], box["whishi"], colour, linewidth=0.8)
            ax.barh(row, box["iqr"], 0.55, box["q1"], color=colour, alpha=0.35, linewidth=0)
            ax.vlines(box["med"], row - 0.275, row + 0.275, colour, linewidth=1.5)
            ax.plot(
                box["fliers"], np.full(box["fliers"].size, row), ".", color=colour, markersize=2
            )
        for each in truth:
            ax.axvline(each, **_TRUTH)
        label_side(ax, ticks)
        ax.grid(False, axis="y")
        fit_scale(ax, "x", np.concatenate([truth, *(values[key] for key in panel.keys)]))
    return chart


def zip_chart(view: StudyView, groups: Sequence[Fits], estimand: str, confidence: float) -> Chart:
    """Morris, White and Crowther's plot: a method's intervals, the nearest to the truth lowest."""
    ends = {}
    for fits in groups:
        estimate, truth, low, high = map(fits.scores, estimand_columns(estimand))
        if not np.isnan(low - truth).all() and fits.can_estimate(estimand).any():
            ends[fits.key] = np.array([low, high, estimate]) - truth
    if not ends:
        raise InputError(f"a zip plot needs intervals of {estimand}, and its true value")
    if any(np.isnan(each[:2]).any() for each in ends.values()):
        warn(f"some fits failed or gave no interval of {estimand}, and are left out of the figure")
    panels = requested_panels(view, [GroupValue(key, 0) for key in ends], [], by_method=True)
    chart, axes = panel_chart(
        estimand,
        "",
        [panel.title for panel in panels],
        {"covers the truth": _COVERS, "misses it": _MISSES},
        xlabel=f"interval less the true\n{view.labels.quantity(estimand)}",
        ylabel="% of intervals",
        height=1.8,
        key=[
            f"The black line is the target, {confidence:g}. Dots bound the coverage's 95% interval."
        ],
    )
    for ax, panel in zip(axes, panels, strict=True):
        low, high = _by_distance(ends[panel.keys[0]])
        covers, heights = (low <= 0) & (high >= 0), 100 * (np.arange(low.size) + 0.5) / low.size
        coverage = mc.share(covers.astype(float))
        fit_scale(ax, "x", [0, *low, *high])
        low, high = np.clip([low, high], *ax.get_xlim())  # An interval may be unbounded.
        drawn = np.unique(np.linspace(0, low.size - 1, _MOST_INTERVALS).round().astype(int))
        colours = np.where(covers, _COVERS["color"], _MISSES["color"])[drawn].tolist()
        ax.hlines(
            heights[drawn], low[drawn], high[drawn], colours, linewidth=min(1, 130 / drawn.size)
        )
        ax.axvline(0, **_TRUTH)
        ax.axhline(100 * confidence, **_TRUTH)
        for side in (-mc.Z95, mc.Z95):
            ax.axhline(100 * (coverage.value + side * coverage.se), linestyle=":", **_TRUTH)
        ax.set_ylim(0, 101)
    trim_side(axes)
    return chart


def _by_distance(ends: Floats) -> Floats:
    """The intervals in order of how much they would have to be stretched to reach the truth."""
    low, high, error = ends[:, ~np.isnan(ends[:2]).any(axis=0)]
    with np.errstate(all="ignore"):
        stretch = np.abs(error / np.where(error > 0, error - low, high - error))
    return np.array([low, high])[:, np.lexsort([stretch, (low > 0) | (high < 0)])]


def _finite(values: Mapping[GroupKey, Floats], what: str) -> dict[GroupKey, Floats]:
    kept = {key: own[np.isfinite(own)] for key, own in values.items() if np.isfinite(own).any()}
    if not kept:
        raise InputError(f"the rows hold no {what}")
    if any(own.size < values[key].size for key, own in kept.items()) or len(kept) < len(values):
        warn(f"some fits failed or have no {what}, and are left out of the figure")
    return kept

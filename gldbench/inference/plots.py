"""Fits against their data: the density, a Q–Q plot and both tails."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.censored.turnbull import CdfPoints
from gldbench.figures.figure import PaperFigure
from gldbench.figures.style import DPI, INK, MUTED, Style, method_styles, style_axes
from gldbench.figures.text import TICK_SIZE, TYPE_SIZE, short_label
from gldbench.inference.answers import Answer

_FORMATS = (".png", ".pdf", ".svg")
_DATA: Style = {"color": MUTED, "marker": "o", "markersize": 2.5, "linestyle": "none"}
# With more points of F than this, a bar between each two would show only noise.
_MOST_CLASSES = 40

#: Each fitted distribution, with the style of its line.
Curves = list[tuple[Any, Style]]


def save_fit_plots(path: Path, answer: Answer) -> Path:
    """Write the figure in the format that the path ends with, or else as PNG, and return where."""
    if path.suffix.lower() not in _FORMATS:
        path = path / "fit.png" if path.is_dir() else path.with_name(f"{path.name}.png")
    fitted = {label: fit.distribution for label, fit in answer.fits.items()}
    for fit in answer.fits.values():
        fitted |= {f"match {k}": other for k, other in enumerate(fit.alternatives, 2)}
    title = short_label(answer.name, 50) + (f", n = {answer.n:,}" if answer.n else "")
    figure = fit_figure(title, answer.cdf if answer.sample is None else answer.sample, fitted)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=DPI)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return path


def fit_figure(title: str, data: Floats | CdfPoints | None, fitted: Mapping[str, Any]) -> Figure:
    """Four panels for a sorted sample or for points of F, and without data all but the Q–Q plot."""
    figure = PaperFigure(figsize=(6.5, 5.2), layout="constrained")
    layout = [["Density", "Density" if data is None else "Q–Q"], ["Lower tail", "Upper tail"]]
    axes = figure.subplot_mosaic(layout)  # type: ignore[arg-type]
    styles = method_styles(fitted)
    # Markers at different places tell apart curves that overlap. They are left off unless the data
    # are a sample, because beside a few points of F they would be mistaken for those.
    size = 4 if len(fitted) > 1 and isinstance(data, np.ndarray) else 0
    curves = [
        (each, styles[label] | {"ms": size, "markevery": (0.2 * k / len(styles), 0.2), "lw": 1})
        for k, (label, each) in enumerate(fitted.items())
    ]
    cdf = _shown_points(data)
    _density(axes["Density"], data, curves)
    _tail(axes["Lower tail"], cdf, curves, is_upper=False)
    _tail(axes["Upper tail"], cdf, curves, is_upper=True)
    if data is not None:
        _quantiles(axes["Q–Q"], cdf, curves)
    for name, ax in axes.items():
        style_axes(ax)
        ax.set_title(name, loc="left", fontsize=TYPE_SIZE, color=INK)
        ax.locator_params(axis="x", nbins=5)
    if isinstance(data, np.ndarray):
        _compress_far_values(data, axes["Q–Q"], axes["Lower tail"], axes["Upper tail"])
    figure.suptitle(title, color=INK, fontsize=TYPE_SIZE + 1)
    labels = ["data", *(short_label(label, 20) for label in fitted)]
    first = 1 if data is None else 0
    lines, labels = axes["Upper tail"].lines[first:], labels[first:]
    figure.legend(
        lines, labels, loc="outside lower center", ncols=4, frameon=False, fontsize=TICK_SIZE
    )
    return figure


def _density(ax: Axes, data: Floats | CdfPoints | None, curves: Curves) -> None:
    """The bulk of the data. Far outliers would squeeze it into one bar, so the tails show them."""
    label, heights = "value", np.zeros(0)
    if isinstance(data, np.ndarray):
        lower, upper = np.quantile(data, [0.1, 0.9])
        reach = 1.5 * (upper - lower) or np.inf
        counts, edges = _histogram(data[(lower - reach <= data) & (data <= upper + reach)])
        heights = counts / len(data) / np.diff(edges)
        if hidden := len(data) - counts.sum():
            label = f"value ({hidden:,} beyond this range)"
        span = edges[[0, -1]]
    else:
        span = curves[0][0].ppf([0.005, 0.995])
        if data is not None and len(edges := data.values) > 1:
            if len(edges) > _MOST_CLASSES:
                low, high = span.clip(edges[0], edges[-1])
                edges = np.linspace(low, high, _MOST_CLASSES // 2)
            heights = np.diff(np.interp(edges, *data)) / np.diff(edges)
    if len(heights):
        ax.stairs(heights, edges, fill=True, color=MUTED, alpha=0.25)
    x = span[0] + np.ptp(span) * np.linspace(-0.05, 1.05, 600)
    for fitted, style in curves:
        if hasattr(fitted, "pdf"):
            ax.plot(x, fitted.pdf(x), **style)
    peak = max((np.max(line.get_ydata()) for line in ax.lines), default=0.0)
    top = np.clip(peak, heights.max(), 2 * heights.max()) if heights.any() else peak
    ax.set(ylim=(0, 1.05 * top), xlabel=label, ylabel="density")


def _histogram(values: Floats) -> tuple[Floats, Floats]:
    """Counts and edges. Each bin is a whole number of rounding steps, or some would stay empty."""
    step, span = np.diff(np.unique(values)).min(), np.ptp(values)
    width = step * np.ceil(span / np.clip(3 * len(values) ** (1 / 3), 5, 80) / step)
    edges = values[0] - step / 2 + width * np.arange((span + step / 2) // width + 2)
    return np.histogram(values, edges)[0], edges


def _quantiles(ax: Axes, cdf: CdfPoints, curves: Curves) -> None:
    """The Q–Q plot."""
    for fitted, style in curves:
        points = _DATA | {"color": style["color"], "marker": style["marker"]}
        ax.plot(fitted.ppf(cdf.probabilities), cdf.values, **points)
    ax.plot(cdf.values, cdf.values, color=MUTED, linewidth=0.8, zorder=1)
    ax.set(xlabel="fitted quantile", ylabel="observed quantile")


def _tail(ax: Axes, cdf: CdfPoints, curves: Curves, is_upper: bool) -> None:
    """The probability beyond each value of the outer quarter, or half if the data are few."""
    beyond = 1 - cdf.probabilities if is_upper else cdf.probabilities
    widest = 0.25 if np.count_nonzero(beyond < 0.25) >= 3 else 0.5
    ax.plot(cdf.values[beyond <= widest], beyond[beyond <= widest], **_DATA)
    probabilities = np.geomspace(np.min(beyond / 2, initial=0.005), widest, 200)
    for fitted, style in curves:
        points = fitted.isf(probabilities) if is_upper else fitted.ppf(probabilities)
        ax.plot(points, probabilities, **style)
    ax.set(yscale="log", xlabel="value", ylabel=f"probability {'above' if is_upper else 'below'}")


def _compress_far_values(sample: Floats, quantiles: Axes, lower: Axes, upper: Axes) -> None:
    """Turn the axes logarithmic away from 0 if outliers would squeeze all else into one spot."""
    bulk, reach = np.abs(np.quantile(sample, [0.1, 0.9])).max(), np.abs(sample[[0, -1]]).max()
    if not 0 < 30 * bulk < reach:
        return
    first, last = np.ceil(np.log10([2 * bulk, reach]))
    powers = 10 ** np.arange(first, last + 1, 1 + (last - first) // 4)
    ticks = [*-powers, 0, *powers]
    quantiles.set_yscale("asinh", linear_width=bulk, subs=())
    quantiles.yaxis.set_major_locator(FixedLocator(ticks))
    for ax, extreme in [(quantiles, reach), (lower, -sample[0]), (upper, sample[-1])]:
        if extreme > 30 * bulk:
            ax.set_xscale("asinh", linear_width=bulk, subs=())
            ax.xaxis.set_major_locator(FixedLocator(ticks))


def _shown_points(data: Floats | CdfPoints | None) -> CdfPoints:
    """Every extreme point and ever fewer towards the middle, to keep the file small."""
    if isinstance(data, np.ndarray):
        data = CdfPoints(data, np.arange(0.5, len(data)) / len(data))
    values, probabilities = data or np.zeros((2, 0))
    inside = np.flatnonzero(np.minimum(probabilities, 1 - probabilities) > 1e-9)
    if len(inside):
        half = np.geomspace(1, (len(inside) + 1) / 2, 1000).astype(int) - 1
        inside = inside[np.union1d(half, len(inside) - 1 - half)]
    return CdfPoints(values[inside], probabilities[inside])

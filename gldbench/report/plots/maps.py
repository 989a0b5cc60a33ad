"""Two dimensions of a study as a map of squares: of a quantity, or of the best method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from gldbench._arrays import Floats
from gldbench.figures.axes import label_evenly, label_side, side_labels
from gldbench.figures.style import INK, Chart, Style, method_styles, panel_chart
from gldbench.figures.text import LINE, TICK_SIZE, TYPE_SIZE, short_label, wrapped
from gldbench.report.plots.panels import PanelValues, values_of
from gldbench.report.quantities import GroupValue, Quantity
from gldbench.report.view import StudyView
from gldbench.tables.cells import sign_notes
from gldbench.wording import number_label

# The sizes in this file were chosen by eye. Heights and widths are in inches, markers in points.
_MAP_HEIGHT = 1.55
_COLOUR_BAR_HEIGHT, _COLOUR_BAR_WIDTH = 0.55, 3.1
_CHARACTERS_IN_A_TICK, _CHARACTERS_IN_AN_AXIS = 10, 26
_DOT: Style = {"marker": "o", "color": "white", "markeredgecolor": INK, "markeredgewidth": 0.4}
_HOLLOW: Style = {"markerfacecolor": "none", "markeredgewidth": 0.7}


class _Squares:
    """A chart whose panels have one square for each pair of values of ``x`` and ``y``."""

    def __init__(
        self,
        name: str,
        view: StudyView,
        panels: Sequence[PanelValues],
        x: str,
        y: str,
        **options: Any,
    ) -> None:
        keys = [each.key for each in values_of(panels)]
        self._view, self._x, self._y = view, x, y
        self._across, self._down = view.levels(x, keys), view.levels(y, keys)
        # Numbers rise upwards, and a list of names is read from the top.
        has_names_down = y == "distribution"
        if not has_names_down:
            self._down.reverse()
        side, room = side_labels(self._ticks(y, self._down))
        xlabel, ylabel = view.labels.axis(x), view.labels.axis(y)
        self.chart, self.axes = panel_chart(
            name,
            "",
            [panel.title for panel in panels],
            ylabel="" if has_names_down else ylabel,
            side=room["side"] + 0.04,
            height=room["height"] + 0.3 if has_names_down else _MAP_HEIGHT,
            **options,
        )
        bottom = [short_label(t, _CHARACTERS_IN_A_TICK) for t in self._ticks(x, self._across)]
        for ax in self.axes:
            ax.grid(False)
            ax.spines[:].set_visible(False)
            ax.set(
                xlim=(-0.5, len(bottom) - 0.5), xlabel=short_label(xlabel, _CHARACTERS_IN_AN_AXIS)
            )
            label_evenly(ax, "x", bottom)
            label_side(ax, side)
        self.shape = len(self._down), len(self._across)
        inches = np.array(self.axes[0].bbox.size) / self.chart.figure.dpi
        #: The shorter side of a square, in points.
        self.size = 72 * min(inches / self.shape[::-1])

    def position(self, each: GroupValue) -> tuple[int, int]:
        """The row and the column of a value's square."""
        place = self._view.place(each.key)
        return self._down.index(place[self._y]), self._across.index(place[self._x])

    def fill(self, ax: Axes, values: Floats, **options: Any) -> None:
        down, across = (np.arange(count + 1) - 0.5 for count in self.shape)
        ax.pcolormesh(across, down, values, **options)

    def mark(self, ax: Axes, values: Sequence[GroupValue], size: float, style: Style) -> None:
        if values:
            down, across = np.transpose([self.position(each) for each in values])
            size = min(size, 0.6 * self.size)
            ax.plot(across, down, **style | {"markersize": size, "linestyle": "none"})

    def mark_signs(self, ax: Axes, values: Sequence[GroupValue]) -> None:
        """A sign on the right of each such square, outlined so that it shows on any colour."""
        size = min(TICK_SIZE, 0.7 * self.size)
        outline = [patheffects.withStroke(linewidth=size / 6, foreground="white")]
        style: Style = {"size": size, "color": INK, "path_effects": outline}
        for each in (each for each in values if each.signs):
            down, across = self.position(each)
            ax.text(across + 0.46, down, each.signs, ha="right", va="center", **style)

    def _ticks(self, dimension: str, levels: Sequence[Any]) -> list[str]:
        return list(
            map(self._view.labels.of if dimension == "distribution" else number_label, levels)
        )


def quantity_map(
    name: str,
    caption: str,
    view: StudyView,
    quantity: Quantity,
    panels: Sequence[PanelValues],
    x: str,
    y: str,
) -> Chart:
    """One scale of colour for all panels. Around a target, dots keep the sign in grey print."""
    values, target, key = values_of(panels), quantity.target, []
    keys = [each.key for each in values]
    if len(values) < len(panels) * len(view.levels(x, keys)) * len(view.levels(y, keys)):
        key.append("A grey square has no value.")
    if target is not None:
        key.append(f"A dot marks a 95% Monte Carlo interval wholly below {target:g}.")
    caption = " ".join([caption, *key])
    key += sign_notes((each.signs for each in values), short=True)

    label = wrapped(quantity.short_label.replace("\n", " "), _COLOUR_BAR_WIDTH)
    footer = _COLOUR_BAR_HEIGHT + LINE * label.count("\n")
    squares = _Squares(name, view, panels, x, y, footer=footer, key=key)
    numbers = np.array([each.value for each in values])
    scale, ticks = _colour_scale(quantity, numbers)
    for ax, panel in zip(squares.axes, panels, strict=True):
        filled = np.full(squares.shape, np.nan)
        for each in panel.values:
            filled[squares.position(each)] = each.value
        squares.fill(ax, filled, norm=scale.norm, cmap=scale.cmap.with_extremes(bad="silver"))
        squares.mark_signs(ax, panel.values)
        if target is not None:
            below = [each for each in panel.values if quantity.interval(each)[1] < target]
            squares.mark(ax, below, 3.2, _DOT)
    _add_colour_bar(squares.chart, scale, ticks, numbers, label)
    squares.chart.caption, squares.chart.exact_colours = caption, True
    return squares.chart


def winners_map(
    name: str, caption: str, view: StudyView, panels: Sequence[PanelValues], x: str, y: str
) -> Chart:
    """The values are those of each cell's best method, and count the methods tied with it."""
    styles = method_styles(view.results.methods)
    winners = {each.key[2] for each in values_of(panels)}
    styles = {m: style | {"linestyle": "none"} for m, style in styles.items() if m in winners}
    legend = {view.labels.of(method): style for method, style in styles.items()}
    hollow = "A marker is hollow where others cannot be told from the best."
    signs = [each.signs for each in values_of(panels)]
    key = ["Each marker is the best method of its square.", hollow, *sign_notes(signs, short=True)]
    squares = _Squares(name, view, panels, x, y, legend=legend, key=key)
    for ax, panel in zip(squares.axes, panels, strict=True):
        tints = np.zeros((*squares.shape, 4))
        for each in panel.values:
            opacity = 0.12 if each.value else 0.35
            tints[squares.position(each)] = colors.to_rgba(styles[each.key[2]]["color"], opacity)
        squares.fill(ax, tints, edgecolors="white", linewidth=0.04 * squares.size)
        squares.mark_signs(ax, panel.values)
        for method, style in styles.items():
            won = [each for each in panel.values if each.key[2] == method]
            squares.mark(ax, [each for each in won if not each.value], 6, style)
            squares.mark(ax, [each for each in won if each.value], 6, style | _HOLLOW)
    squares.chart.caption = " ".join([caption, hollow, *sign_notes(signs)])
    return squares.chart


def _add_colour_bar(
    chart: Chart, scale: ScalarMappable, ticks: list[float], values: Floats, label: str
) -> None:
    """At the top of the chart's footer, with an arrow at each end that values run beyond."""
    figure = chart.figure
    top, height = 1 - chart.boxes[-1].top, figure.get_figheight()
    ax = figure.add_axes((0.15, top - 0.16 / height, 0.7, 0.1 / height))
    low, high = scale.get_clim()
    arrows = [["neither", "max"], ["min", "both"]][int(values.min() < low)][
        int(values.max() > high)
    ]
    bar = figure.colorbar(scale, ax, orientation="horizontal", extend=arrows)
    bar.set_ticks(ticks, labels=list(map(number_label, ticks)), size=TICK_SIZE)
    bar.minorticks_off()
    bar.set_label(label, size=TYPE_SIZE, labelpad=2)
    ax.tick_params(length=2.5, pad=2)


def _colour_scale(quantity: Quantity, values: Floats) -> tuple[ScalarMappable, list[float]]:
    """The colours and their ticks. The most extreme few percent of the values run off the scale."""
    target = quantity.target
    if quantity.reference is not None:  # As far below 1 as above it, on a logarithmic scale.
        reach = np.exp(np.quantile(np.abs(np.log(values)), 0.95, method="nearest"))
        high = next((top for top in (1.02, 1.05, 1.1, 1.25, 1.5, 2, 4) if top >= reach), 10)
        # The lowest tick is rounded up, so that it stays on the bar.
        ticks = [round(tick, 2) for tick in (1 / high + 0.0049, high**-0.5, 1, high**0.5, high)]
        return ScalarMappable(colors.LogNorm(1 / high, high), colormaps["RdBu_r"]), ticks
    if target is not None:  # As far below the target as above it.
        reach = np.quantile(np.abs(values - target), 0.98, method="nearest") or 1
        low, high, palette = target - reach, target + reach, colormaps["RdBu_r"]
    else:
        low, high = np.quantile(values, [0.02, 0.98], method="nearest")
        palette = colormaps["viridis_r"]
        if low > 0 and high > 10 * low:
            # The outer ticks are moved in by more than their rounding to two digits can undo.
            ticks = [float(f"{tick:.2g}") for tick in np.geomspace(1.06 * low, high / 1.06, 4)]
            return ScalarMappable(colors.LogNorm(low, high), palette), ticks
        low, high = ticker.AutoLocator().nonsingular(low, high)
    found = ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5]).tick_values(low, high)
    ticks = [tick for tick in found if low <= tick <= high]
    return ScalarMappable(colors.Normalize(low, high), palette), ticks

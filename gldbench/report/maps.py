"""Two dimensions of a study as a map: of a quantity, or of the best method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, patheffects, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from gldbench._arrays import Floats
from gldbench.figures.axes import axis_name, label_evenly, label_side, side_labels
from gldbench.figures.style import (
    INK,
    LINE,
    TICK_SIZE,
    TYPE_SIZE,
    Chart,
    Style,
    method_styles,
    panel_chart,
    short_label,
    wrapped,
)
from gldbench.report.facets import Facet, Space
from gldbench.report.readings import Quantity, Reading
from gldbench.tables.cells import UNSETTLED, UNSETTLED_NOTE
from gldbench.wording import number_label

_SIDE = 1.55
"""The height of a map, in inches."""


class _Board:
    """Empty panels with a square for each pair of values, whatever their spacing."""

    def __init__(
        self, name: str, space: Space, facets: Sequence[Facet], x: str, y: str, **options: Any
    ) -> None:
        keys = [key for facet in facets for key in facet.keys]
        self._space, self._x, self._y = space, x, y
        self._across, self._down = space.levels(x, keys), space.levels(y, keys)
        is_named = y == "distribution"
        if not is_named:
            self._down.reverse()
        labels, room = side_labels([number_label(level) for level in self._down])
        self.chart, self.axes = panel_chart(
            name,
            "",
            [facet.title for facet in facets],
            ylabel="" if is_named else axis_name(y),
            side=room["side"] + 0.04,
            height=room["height"] + 0.3 if is_named else _SIDE,
            **options,
        )
        bottom = [short_label(number_label(level), 10) for level in self._across]
        for ax in self.axes:
            ax.grid(False)
            ax.spines[:].set_visible(False)
            ax.set(xlim=(-0.5, len(bottom) - 0.5), xlabel=axis_name(x))
            label_evenly(ax, "x", bottom)
            label_side(ax, labels)
        self.shape = len(self._down), len(self._across)
        inches = np.array(self.axes[0].bbox.size) / self.chart.figure.dpi
        self.square_points = 72 * min(inches / self.shape[::-1])

    def square(self, reading: Reading) -> tuple[int, int]:
        place = self._space.place(reading.key)
        return self._down.index(place[self._y]), self._across.index(place[self._x])

    def paint(self, ax: Axes, values: Floats, **options: Any) -> None:
        down, across = (np.arange(count + 1) - 0.5 for count in self.shape)
        ax.pcolormesh(across, down, values, **options)

    def mark(self, ax: Axes, readings: Sequence[Reading], size: float, style: Style) -> None:
        if readings:
            down, across = np.transpose([self.square(reading) for reading in readings])
            size = min(size, 0.6 * self.square_points)
            ax.plot(across, down, **style | {"markersize": size, "linestyle": "none"})

    def mark_unsettled(self, ax: Axes, readings: Sequence[Reading]) -> None:
        """A sign on the right of each such square, outlined so that it shows on any colour."""
        size = min(TICK_SIZE, 0.7 * self.square_points)
        outline = [patheffects.withStroke(linewidth=size / 6, foreground="white")]
        for down, across in (self.square(each) for each in readings if each.unsettled):
            ax.text(
                across + 0.46,
                down,
                UNSETTLED,
                size=size,
                color=INK,
                ha="right",
                va="center",
                path_effects=outline,
            )


def quantity_map(
    name: str,
    caption: str,
    space: Space,
    quantity: Quantity,
    facets: Sequence[Facet],
    x: str,
    y: str,
) -> Chart:
    """One scale of colour for all panels. Around a target, dots keep the sign in grey print."""
    label = wrapped(quantity.label.replace("\n", " "), 3.1)
    board = _Board(name, space, facets, x, y, footer=0.55 + LINE * label.count("\n"))
    shown = np.array([reading.value for facet in facets for reading in facet.readings])
    key, ticks = _colour_key(quantity, shown)
    target = quantity.target
    for ax, facet in zip(board.axes, facets, strict=True):
        values = np.full(board.shape, np.nan)
        for reading in facet.readings:
            values[board.square(reading)] = reading.value
        board.paint(ax, values, norm=key.norm, cmap=key.cmap.with_extremes(bad="silver"))
        board.mark_unsettled(ax, facet.readings)
        if target is not None:
            below = [each for each in facet.readings if quantity.interval(each)[1] < target]
            dot = {"marker": "o", "color": "white", "markeredgecolor": INK, "markeredgewidth": 0.4}
            board.mark(ax, below, 3.2, dot)

    figure = board.chart.figure
    footer, height = 1 - board.chart.tiles[-1][1], figure.get_figheight()
    bar = figure.add_axes((0.15, footer - 0.16 / height, 0.7, 0.1 / height))
    low, high = key.get_clim()
    beyond = ["neither", "min", "max", "both"][int(shown.min() < low) + 2 * int(shown.max() > high)]
    scale = figure.colorbar(key, bar, orientation="horizontal", extend=beyond)
    scale.set_ticks(ticks, labels=list(map(number_label, ticks)), size=TICK_SIZE)
    scale.minorticks_off()
    scale.set_label(label, size=TYPE_SIZE, labelpad=2)
    bar.tick_params(length=2.5, pad=2)
    board.chart.caption, board.chart.exact_colours = caption, True
    if len(shown) < len(facets) * np.prod(board.shape):
        board.chart.caption += " A grey square has no value."
    if target is not None:
        board.chart.caption += f" A dot marks a 95% Monte Carlo interval wholly below {target:g}."
    return board.chart


def winners_map(
    name: str, caption: str, space: Space, facets: Sequence[Facet], x: str, y: str
) -> Chart:
    """The readings are those of each cell's best method, and count the methods tied with it."""
    winners = {reading.key[2] for facet in facets for reading in facet.readings}
    styles = method_styles(space.results.methods)
    legend = {m: style | {"linestyle": "none"} for m, style in styles.items() if m in winners}
    board = _Board(name, space, facets, x, y, legend=legend)
    for ax, facet in zip(board.axes, facets, strict=True):
        tints = np.zeros((*board.shape, 4))
        for reading in facet.readings:
            colour = styles[reading.key[2]]["color"]
            tints[board.square(reading)] = colors.to_rgba(colour, 0.12 if reading.value else 0.35)
        board.paint(ax, tints, edgecolors="white", linewidth=0.04 * board.square_points)
        board.mark_unsettled(ax, facet.readings)
        for method, style in legend.items():
            won = [reading for reading in facet.readings if reading.key[2] == method]
            hollow = style | {"markerfacecolor": "none", "markeredgewidth": 0.7}
            board.mark(ax, [reading for reading in won if not reading.value], 6, style)
            board.mark(ax, [reading for reading in won if reading.value], 6, hollow)
    board.chart.caption = f"{caption} A marker is hollow where others cannot be told from the best."
    if any(reading.unsettled for facet in facets for reading in facet.readings):
        board.chart.caption += f" {UNSETTLED_NOTE}"
    return board.chart


def _colour_key(quantity: Quantity, values: Floats) -> tuple[ScalarMappable, list[float]]:
    """The colours and their ticks. A few wild values run off the scale, to spare the rest."""
    target = quantity.target
    if target is None:
        low, high = np.quantile(values, [0.02, 0.98], method="nearest")
        if low > 0 and high > 10 * low:
            ticks = [float(f"{tick:.2g}") for tick in np.geomspace(1.06 * low, high / 1.06, 4)]
            return ScalarMappable(colors.LogNorm(low, high), colormaps["viridis_r"]), ticks
        low, high = ticker.AutoLocator().nonsingular(low, high)
        key = ScalarMappable(colors.Normalize(low, high), colormaps["viridis_r"])
    elif quantity.reference is None:
        reach = np.quantile(np.abs(values - target), 0.98, method="nearest") or 1
        low, high = target - reach, target + reach
        key = ScalarMappable(colors.Normalize(low, high), colormaps["RdBu_r"])
    else:
        reach = np.exp(np.quantile(np.abs(np.log(values)), 0.95, method="nearest"))
        high = next((top for top in (1.02, 1.05, 1.1, 1.25, 1.5, 2, 4) if top >= reach), 10)
        ticks = [round(tick, 2) for tick in (1 / high + 0.0049, high**-0.5, 1, high**0.5, high)]
        return ScalarMappable(colors.LogNorm(1 / high, high), colormaps["RdBu_r"]), ticks
    found = ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5]).tick_values(low, high)
    return key, [tick for tick in found if low <= tick <= high]

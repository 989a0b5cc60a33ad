"""The look of every figure: a colour, a marker and dashes for each method, and panels of one size.

A figure is drawn at the size at which it is printed. One panel is as wide as a journal's column,
and two across are as wide as the text of a default article. Lengths are in inches, and the margins
and sizes were chosen by eye.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from gldbench.figures.figure import PaperFigure
from gldbench.figures.text import (
    LINE,
    TICK_SIZE,
    TYPE_SIZE,
    evenly_wrapped,
    inches,
    wrapped,
    wrapped_sentences,
)
from gldbench.tables import escape

INK, MUTED, GRID = "#1c2330", "#4a5260", "#e4e7ec"
#: Of a saved PNG, and of a figure on a screen.
DPI, _SCREEN_DPI = 220, 150

Style = dict[str, Any]
"""Keywords for ``Axes.plot``: color, marker and linestyle."""

# The colours are Okabe and Ito's, then Paul Tol's. No sixteen colours can be told apart by every
# eye, so each has a marker of its own. The labels keep a well-known method's look across studies.
_LOOKS: list[tuple[str, object, str]] = [
    ("#0072B2", "o", "mle"),
    ("#D55E00", "s", "starship star ad"),
    ("#009E73", "^", "lmoments lm"),
    ("#E69F00", "D", "quantile_matching qm"),
    ("#CC79A7", "v", "percentiles mop"),
    ("#56B4E9", "P", "least_squares ls nls"),
    ("#332288", "X", "genetic gen"),
    ("#882255", "<", "mps"),
    ("#999933", ">", "robust_moments rob"),
    ("#000000", "*", "auto"),
    ("#44AA99", "p", "histogram fd"),
    ("#AA4499", "d", "least_absolute dla"),
    ("#117733", "h", "moments rprs"),
    ("#777777", (4, 1, 0), "discretized rmfmkl"),
    ("#CC6677", (4, 1, 45), "sobol_restart ks"),
    ("#663300", (6, 1, 0), "od cvm"),
]
_LEGEND: Style = {
    "loc": "lower center",
    "fontsize": TICK_SIZE,
    "frameon": False,
    "columnspacing": 1,
    "handlelength": 2.6,
    "borderaxespad": 0.1,
}
_IN_LEGEND: Style = {"markersize": 4.5, "linewidth": 1.1}
_DASHES = ["-", "--", "-.", ":"]
_ONE_PANEL, _EACH_OF_SEVERAL = (3.3, 1.8), (2.375, 1.3)
"""A panel's whole width and the height of its plot, in inches."""
#: With tick labels wider than this beside them, panels stand one below the other.
WIDE_SIDE = 1.0
# A default article's text is 7.6 inches high. The rest is for the legend.
_PAGE_HEIGHT = 7.2
_BELOW_PLOT, _RIGHT_OF_PLOT, _TICK_LABELS = 0.45, 0.16, 0.55


def method_styles(labels: Iterable[str]) -> dict[str, Style]:
    """A different look for each label. Call it once with all of a study's methods."""
    labels = list(dict.fromkeys(labels))
    usual = {name: slot for slot, (_, _, names) in enumerate(_LOOKS) for name in names.split()}
    slots: dict[str, int] = {}
    # "MLE global" is drawn as MLE is elsewhere, unless a shorter label claims that look.
    for label in sorted(labels, key=lambda label: label.count(" ")):
        slot = usual.get(label.lower().partition(" ")[0])
        if slot is not None and slot not in slots.values():
            slots[label] = slot
    free = (slot for slot in count() if slot not in slots.values())
    return {label: _style(slots[label] if label in slots else next(free)) for label in labels}


def _style(slot: int) -> Style:
    """Beyond the last look the colours start again, each with another marker and other dashes."""
    lap, index = divmod(slot, len(_LOOKS))
    return {
        "color": _LOOKS[index][0],
        "marker": _LOOKS[(index + lap) % len(_LOOKS)][1],
        "linestyle": _DASHES[(index + lap) % len(_DASHES)],
    }


class Box(NamedTuple):
    """A part of a figure, in fractions of its size from the top left."""

    left: float
    top: float
    right: float
    bottom: float


@dataclass
class Chart:
    """A figure with its file name and caption."""

    name: str
    caption: str
    figure: Figure
    boxes: list[Box] = field(default_factory=lambda: [Box(0, 0, 1, 1)])
    """Where each panel is. A web page shows them as separate pictures, to fit any window."""
    legend_last: bool = False
    """Whether the last of the ``boxes`` is the legend."""
    exact_colours: bool = False
    """Whether a colour stands for a number, so that the PNG must not round it."""

    def save(self, folder: Path) -> Image.Image:
        """Write NAME.pdf and NAME.png, and return the picture. This empties the figure."""
        folder.mkdir(parents=True, exist_ok=True)
        stem = escape.file_stem(self.name)
        self.figure.set(dpi=DPI, facecolor="white")
        pixels, size = FigureCanvasAgg(self.figure).print_to_buffer()  # type: ignore[no-untyped-call]
        picture = Image.frombuffer("RGBA", size, pixels).convert("RGB")
        if not self.exact_colours:
            # A palette makes the file a third of the size. Its averages would tint the white.
            picture = picture.quantize(255, Image.Quantize.FASTOCTREE)
            picture.putpalette([255 if tone > 252 else tone for tone in picture.getpalette() or []])
        picture.save(folder / f"{stem}.png", dpi=(DPI, DPI))
        self.figure.savefig(folder / f"{stem}.pdf")
        self.figure.clear()  # A report has hundreds, and each holds megabytes once it is drawn.
        FigureCanvasAgg(self.figure)
        return picture


def panel_chart(
    name: str,
    caption: str,
    titles: Sequence[str],
    legend: Mapping[str, Style] | None = None,
    *,
    xlabel: str = "",
    ylabel: str = " ",
    side: float = _TICK_LABELS,
    height: float = 0,
    footer: float = 0,
    key: Sequence[str] = (),
) -> tuple[Chart, list[Axes]]:
    """A chart with an empty panel for each title, and below them the legend or a ``footer``.

    ``side`` is the room for the labels of the vertical ticks, and ``height`` that of the
    plot, in inches. The sentences of the ``key`` stand last, and say what the marks mean, so that
    the figure can be read without its caption. Margins are fixed, since a layout engine would
    double the time of drawing.
    """
    across = 1 if side > WIDE_SIDE else min(len(titles), 2)
    down = math.ceil(len(titles) / across)
    width, usual = _ONE_PANEL if across == 1 else _EACH_OF_SEVERAL
    if side > width / 2:
        width = 2 * _EACH_OF_SEVERAL[0]
    height = height or usual
    # Fitting letters to the grid of pixels widens a long line by a few percent.
    titles = [wrapped(title, min(width - 0.25, 0.92 * width), lines=3) for title in titles]
    ylabel = evenly_wrapped(ylabel, height + 0.4, lines=3) or ylabel
    left = side + LINE * len(ylabel.splitlines()) + 0.03
    above = 0.12 + LINE * max(title.count("\n") + 1 for title in titles)
    tall = above + height + _BELOW_PLOT + LINE * xlabel.count("\n")
    entries, columns = _legend_entries(legend or {}, across * width)
    if legend:
        footer = 0.16 + 0.175 * max(_lines(entries, columns))
    # The key's type is smaller than the wrapping reckons with, which leaves it a margin.
    key_text = wrapped_sentences(key, across * width)
    below = LINE * (key_text.count("\n") + 1.3) if key else 0
    figure = PaperFigure(figsize=(across * width, down * tall + footer + below), dpi=_SCREEN_DPI)
    wide, high = figure.get_size_inches()

    boxes, axes = [], []
    inner = width - left - _RIGHT_OF_PLOT
    for index, title in enumerate(titles):
        x, y = index % across * width, index // across * tall
        boxes.append(Box(x / wide, y / high, (x + width) / wide, (y + tall) / high))
        box = ((x + left) / wide, 1 - (y + above + height) / high, inner / wide, height / high)
        axes.append(ax := figure.add_axes(box))
        style_axes(ax)
        # A text that is wider than the plot ends where the plot does, and so stays in its panel.
        anchor, align = (1.0, "right") if inches(title) > inner + 0.1 else (0, "left")
        ax.set_title(title, size=TYPE_SIZE, color=INK, x=anchor, y=1, ha=align, ma="left", pad=4)
        anchor, align = (1, "right") if inches(xlabel) > inner else (0.5, "center")
        ax.set_xlabel(xlabel, ha=align)
        ax.xaxis.set_label_coords(anchor, -0.24 / height)
        ax.set_ylabel(ylabel)
        middle = box[1] + box[3] / 2
        ax.yaxis.set_label_coords((x + left - side) / wide, middle, figure.transFigure)
    if footer:
        boxes.append(Box(0, 1 - (footer + below) / high, 1, 1 - below / high))
    if legend:
        figure.legend(
            [Line2D([], [], **_IN_LEGEND | style) for style in legend.values()],
            entries,
            bbox_to_anchor=(0.5, below / high),
            ncols=columns,
            **_LEGEND,
        )
    if key:
        style: Style = {"size": TICK_SIZE, "color": MUTED, "ha": "center", "va": "top"}
        figure.text(0.5, below / high, key_text, **style)
    return Chart(name, caption, figure, boxes, bool(footer)), axes


def panels_on_a_page(side: float = _TICK_LABELS, height: float = _EACH_OF_SEVERAL[1]) -> int:
    """How many panels of a `panel_chart` fit the text of a default article."""
    down = max(1, int(_PAGE_HEIGHT / (height + _BELOW_PLOT + 2 * LINE)))
    return min(6, down * (1 if side > WIDE_SIDE else 2))


def trim_side(axes: Sequence[Axes]) -> None:
    """Give the plots of a `panel_chart` the room that their finished tick labels do not need."""
    labels = [
        ax.yaxis.get_major_formatter().format_ticks(list(ax.yaxis.get_majorticklocs()))
        for ax in axes
    ]
    spare = (
        _TICK_LABELS - 0.12 - inches("\n".join(label for own in labels for label in own), TICK_SIZE)
    )
    for ax in axes:
        left, bottom, width, height = ax.get_position().bounds
        shift = spare * ax.figure.dpi / ax.figure.bbox.width
        ax.set_position((left - shift, bottom, width + shift, height))


def style_axes(ax: Axes) -> None:
    """Light axes that leave the ink to the data."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(color=MUTED, linewidth=0.6)
    ax.tick_params(colors=MUTED, labelsize=TICK_SIZE, length=2.5, width=0.6, pad=2)
    ax.grid(color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(color=INK, fontsize=TYPE_SIZE)


def _legend_entries(labels: Iterable[str], width: float) -> tuple[list[str], int]:
    """The labels, and the number of columns that holds them in the fewest even rows."""
    entries = [wrapped(escape.one_line(label), width - 0.5) for label in labels]
    longest = inches("\n".join(entries), TICK_SIZE)
    # An entry's line and the gap after it take about half an inch.
    rows = math.ceil(len(entries) / max(1, int(width / (0.52 + longest))))
    return entries, math.ceil(len(entries) / max(rows, 1))


def _lines(entries: Sequence[str], columns: int) -> Iterable[int]:
    """The lines in each column of a legend, which matplotlib fills from the left."""
    for column in np.array_split([entry.count("\n") + 1 for entry in entries], columns):
        yield int(column.sum())

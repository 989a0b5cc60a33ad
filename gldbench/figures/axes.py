"""Scales and ticks that stay readable in a small panel, whatever the range of the values.

Lengths are in inches. The sizes and thresholds in this file were chosen by eye.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.figures.style import INK, WIDE_SIDE
from gldbench.figures.text import LINE, TICK_SIZE, inches, short_label, wrapped
from gldbench.wording import number_label

# The share of an axis that is added beyond the values at each end.
_MARGIN = 0.07
# The widest label beside a plot, and the width that every plot has at least.
_LONGEST_SIDE, _NARROWEST_PLOT = 2.7, 1.6
# The characters of a name below a plot, and the number of a factor's values that each get a tick.
_LONGEST_LEVEL, _MOST_LEVELS = 14, 12
_PIXEL_ALLOWANCE = 1.04
"""How much wider a label can come out on a coarse grid of pixels."""
_EVEN_RATIOS = 0.04
"""A stretched axis is even for log ratios below this."""
# The ticks of a stretched axis, in order of preference where they would touch.
_RATIO_TICKS = [
    *(1, 1.1, 0.9, 2, 0.5, 1.03, 0.97, 1.25, 0.8, 1.5, 0.7, 10, 0.1, 5, 0.2, 3, 0.3),
    *(1.05, 0.95, 1.01, 0.99, 100, 0.01, 1e4, 1e-4),
]


def footnote_sign(ax: Axes, sign: str, x: float, y: float, colour: str) -> None:
    """Set a sign just above and to the right of a point, whatever the scales."""
    ax.annotate(sign, (x, y), (2, 1), textcoords="offset points", size=TICK_SIZE, color=colour)


def fit_scale(
    ax: Axes, which: Literal["x", "y"], values: ArrayLike, prefer_log: bool = False
) -> bool:
    """Choose a scale and limits that show all finite values. Return whether zero is in view."""
    shown = np.asarray(values, float)
    shown = shown[np.isfinite(shown)]
    if not shown.size:
        return False
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = shown.min(), shown.max()
    typical = np.median(np.abs(shown))
    if low > 0 and high / low > (3 if prefer_log else 30):
        ax.set(**{f"{which}scale": "log"})
        # The more decades there are to label, the fewer ticks each gets.
        crowding = np.log10(high / low) * (1.2 if which == "y" else 2)
        steps = [1, 2, 3, 5, 7] if crowding < 1 else [1, 2, 5] if crowding < 2.3 else [1]
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=6 if which == "y" else 4))
    elif typical > 0 and max(-low, high) > 30 * typical:
        # A few huge values would flatten the rest against zero.
        set_scale = ax.set_xscale if which == "x" else ax.set_yscale
        set_scale("symlog", linthresh=(even := 10 ** np.ceil(np.log10(typical))))
        _set_limits(ax, which, low, high)
        ticks = _ticks_over(axis.get_view_interval(), even)
        label_ticks(ax, which, ticks, list(map(number_label, ticks)))
        return bool(low < 0 < high)
    else:
        across = 3 if high - low < 1 else 4  # Decimals make the labels wider.
        axis.set_major_locator(ticker.MaxNLocator(5 if which == "y" else across, steps=[1, 2, 5]))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(_tick_label)
    _set_limits(ax, which, low, high)
    return bool(low < 0 < high)


def ratio_scale(ax: Axes, which: Literal["x", "y"], ratios: ArrayLike, stretch: bool) -> None:
    """A scale around 1. If stretched, it shows a few percent beside a tenfold loss."""
    shown = np.append(ratios, [0.99, 1.01])
    shown = shown[np.isfinite(shown) & (shown > 0)]
    low, high = shown.min(), shown.max()
    if not stretch:
        fit_scale(ax, which, shown)
        return
    (ax.set_xscale if which == "x" else ax.set_yscale)("function", functions=(_stretch, _unstretch))
    _set_limits(ax, which, low, high)
    ticks = [tick for tick in _RATIO_TICKS if low / 1.01 < tick < high * 1.01]
    label_ticks(ax, which, ticks, list(map(number_label, ticks)))


def label_rows(levels: Sequence[Any]) -> int:
    """On how many lines the levels must alternate. A name cannot be guessed from its neighbours."""
    names = [short_label(level, _LONGEST_LEVEL) for level in levels if isinstance(level, str)]
    needed = (inches("\n".join(names), TICK_SIZE) + 0.04) * len(names) / _NARROWEST_PLOT
    return min(max(math.ceil(needed), 1), 4)


def level_axis(ax: Axes, levels: Sequence[Any], prefer_log: bool = False) -> list[float]:
    """Lay numbers or names along the bottom, and return where each is.

    Numbers that would crowd together on an even scale get a logarithmic one.
    """
    is_named = any(isinstance(level, str) or not np.isfinite(level) for level in levels)
    if is_named:
        places = np.arange(len(levels), dtype=float)
    else:
        places = np.array(levels, float)
        crowded = len(levels) > 2 and np.diff(places).min() < 0.25 * np.ptp(places) / len(levels)
        if places[0] > 0 and (prefer_log or crowded):
            ax.set_xscale("log")
        elif places[0] == 0 and crowded and len(levels) <= _MOST_LEVELS:
            ax.set_xscale("symlog", linthresh=places[1], linscale=0.5)
    margin = 0.5 * is_named
    _set_limits(ax, "x", places[0] - margin, places[-1] + margin)
    if len(levels) > _MOST_LEVELS and not is_named:
        fit_scale(ax, "x", places, prefer_log=ax.get_xscale() == "log")
    else:
        rows = label_rows(levels)
        labels = (short_label(number_label(level), _LONGEST_LEVEL) for level in levels)
        label_ticks(ax, "x", list(places), ["\n" * (k % rows) + s for k, s in enumerate(labels)])
    return list(places)


def label_ticks(
    ax: Axes, which: Literal["x", "y"], places: Sequence[float], labels: Sequence[str]
) -> bool:
    """Label the places in turn, but none that would touch an earlier one. Return if all fit."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    start, end, *scaled = axis.get_transform().transform(
        np.array([*axis.get_view_interval(), *places], float)
    )
    unit = (ax.bbox.width if which == "x" else ax.bbox.height) / ax.figure.dpi / abs(end - start)
    sizes = [inches(label, TICK_SIZE) + 0.04 if which == "x" else 0.85 * LINE for label in labels]
    kept: list[int] = []
    for new, place in enumerate(scaled):
        beside = [k for k in kept if labels[k].count("\n") == labels[new].count("\n")]
        if all(unit * abs(place - scaled[k]) >= (sizes[new] + sizes[k]) / 2 for k in beside):
            kept.append(new)
    axis.set_major_locator(ticker.FixedLocator([places[k] for k in kept]))
    axis.set_major_formatter(ticker.FixedFormatter([labels[k] for k in kept]))
    axis.set_minor_locator(ticker.NullLocator())
    return len(kept) == len(places)


def label_evenly(ax: Axes, which: Literal["x", "y"], labels: Sequence[str]) -> None:
    """Labels at 0, 1, 2 and so on, or at every second or third if they would touch."""
    step = math.ceil(len(labels) / 40)  # No axis has room for more.
    while not label_ticks(ax, which, range(len(labels))[::step], labels[::step]):
        step += 1


def side_labels(names: Sequence[str], narrow: bool = False) -> tuple[list[str], dict[str, Any]]:
    """Labels to stand down the side, and the keywords of `panel_chart` that make room for them.

    ``narrow`` labels are cut so that two panels still fit across.
    """
    room = 0.9 * WIDE_SIDE if narrow else _LONGEST_SIDE
    labels = [wrapped(name, room, lines=1) for name in names]
    side = 0.08 + _PIXEL_ALLOWANCE * inches("\n".join(labels), TICK_SIZE)
    return labels, {"side": side, "height": LINE * (2 + min(len(names), 30))}


def label_side(ax: Axes, labels: Sequence[str]) -> None:
    """Labels from the top down, at 0, 1, 2 and so on."""
    ax.set_ylim(len(labels) - 0.5, -0.5)
    label_evenly(ax, "y", labels)
    ax.tick_params(axis="y", labelcolor=INK)


def _ticks_over(limits: Iterable[float], least: float) -> list[float]:
    """Round values for an axis that is logarithmic beyond ±least, in order of preference.

    The outermost come first, so that no value lies far beyond the last label.
    """
    low, high = limits
    powers = 10.0 ** np.arange(round(np.log10(least)), np.log10(min(max(-low, high), 1e300)))
    sizes = np.outer(powers, [1, 2, 5]).ravel()
    inside = [tick for tick in (*-sizes, *sizes) if low <= tick <= high]
    ends = [max(inside, default=0), min(inside, default=0)]
    ticks = [0, *sorted(ends, key=abs, reverse=True), *powers, *-powers]
    return [tick for tick in dict.fromkeys(ticks) if low <= tick <= high]


def _tick_label(value: float, _: float) -> str:
    return number_label(value)


def _set_limits(ax: Axes, which: Literal["x", "y"], low: float, high: float) -> None:
    """Set the limits of an axis to these, with a margin that looks equal on its scale."""
    if low < high:
        scale = (ax.xaxis if which == "x" else ax.yaxis).get_transform()
        start, end = scale.transform(np.array([low, high]))
        margin = _MARGIN * (end - start)
        limits = scale.inverted().transform(np.array([start - margin, end + margin]))
        (ax.set_xlim if which == "x" else ax.set_ylim)(*limits)


def _stretch(ratio: Floats) -> Floats:
    """The position of a ratio: proportional to its logarithm near 1, and compressed further out."""
    return np.asarray(np.arcsinh(np.log(np.maximum(ratio, 1e-300)) / _EVEN_RATIOS))


def _unstretch(stretched: Floats) -> Floats:
    return np.asarray(np.exp(np.clip(np.sinh(stretched) * _EVEN_RATIOS, -700, 700)))

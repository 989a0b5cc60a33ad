"""Fitted densities over a histogram."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.report.style import MUTED, Style, method_styles


def line_styles(labels: list[str]) -> dict[str, Style]:
    """Each method's colour, with dashes that keep nearly equal curves apart."""
    dashes = ["-", "--", ":"]
    return {
        label: {"color": style["color"], "linestyle": dashes[index % len(dashes)]}
        for index, (label, style) in enumerate(method_styles(labels).items())
    }


def draw_densities(
    ax: Axes, sample: Floats, edges: Floats, fits: Mapping[str, GLD], styles: Mapping[str, Style]
) -> None:
    """Draw between the first and the last edge. Observations beyond them still count in n."""
    heights = np.histogram(sample, edges)[0] / len(sample) / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color=MUTED, alpha=0.25)
    x = np.linspace(edges[0], edges[-1], 400)
    for label, fitted in fits.items():
        ax.plot(x, fitted.pdf(x), linewidth=1.2, **styles[label])
    ax.set(ylim=(0, 1.3 * heights.max()), ylabel="density")

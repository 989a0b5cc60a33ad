"""Fitted densities over histograms."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.figures.style import MUTED, Chart, method_styles, panel_chart, trim_side

Histogram = tuple[Floats, Floats, Mapping[str, GLD]]
"""A sample, the edges of its classes, and the fits. Observations beyond the edges count in n."""


def density_chart(name: str, caption: str, xlabel: str, panels: Mapping[str, Histogram]) -> Chart:
    """A panel for each histogram, under its key, with a curve for each of its fits."""
    looks = method_styles(label for *_, fits in panels.values() for label in fits).items()
    styles = {
        label: {"color": look["color"], "linestyle": dashes}
        for (label, look), dashes in zip(looks, cycle(["-", "--", ":"]))
    }
    chart, axes = panel_chart(
        name, caption, list(panels), styles, xlabel=xlabel, ylabel="density", height=1.05
    )
    for ax, (sample, edges, fits) in zip(axes, panels.values(), strict=True):
        heights = np.histogram(sample, edges)[0] / len(sample) / np.diff(edges)
        ax.stairs(heights, edges, fill=True, color=MUTED, alpha=0.25)
        x = np.linspace(edges[0], edges[-1], 400)
        for label, fitted in fits.items():
            ax.plot(x, fitted.pdf(x), linewidth=1.2, **styles[label])
        ax.set_ylim(0, 1.3 * heights.max())
    trim_side(axes)
    return chart

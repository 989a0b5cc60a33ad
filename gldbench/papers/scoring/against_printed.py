"""One figure a paper: each of our cells against the printed one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from gldbench.figures.axes import fit_scale
from gldbench.figures.style import MUTED, Chart, Style, method_styles, panel_chart, trim_side
from gldbench.papers.scoring.verdicts import AGREES, CONSISTENT, HIGHER, LOWER, TOO_NOISY

FIGURE_NAME = "figure-ours-against-printed"
_GREY: Style = {"color": "#9aa3b0", "marker": "o", "linestyle": "none", "markersize": 3}
_NOT_DIFFERING: dict[str, Style] = {
    AGREES: _GREY | {"markeredgewidth": 0},
    CONSISTENT: _GREY | {"markerfacecolor": "none", "markeredgewidth": 0.6},
    TOO_NOISY: _GREY | {"marker": "x", "markeredgewidth": 0.6},
}


@dataclass(frozen=True)
class Scatter:
    """One panel's points, each with its ``verdict`` and the ``row`` of the table that holds it."""

    title: str
    points: pd.DataFrame

    @classmethod
    def of(cls, title: str, cells: pd.DataFrame, rows: pd.Series) -> Self:
        """The cells that have a verdict. ``rows`` names each one's row."""
        points = cells.assign(row=rows)
        points = points[points["verdict"].isin([*_NOT_DIFFERING, LOWER, HIGHER])]
        # Rounded as in print, so that the last bits of a fit do not change the picture's file.
        rounded = map(round, points["ours"], points["decimals"].astype(int))
        return cls(title, points[["paper", "verdict", "row"]].assign(ours=list(rounded)))


def against_printed(paper: str, panels: Sequence[Scatter]) -> Chart:
    """Cells that differ have the marker of their row, and the others are grey."""
    every = pd.concat([panel.points for panel in panels])
    differing = every.loc[every["verdict"].isin([LOWER, HIGHER]), "row"]
    styles = {v: style for v, style in _NOT_DIFFERING.items() if every["verdict"].eq(v).any()}
    for row, look in method_styles(differing).items():
        styles[row] = look | {"linestyle": "none", "markersize": 4, "markeredgewidth": 0}
    caption = (
        f"{paper}: our cells against the printed ones. On the line the two are equal. Cells that"
        " differ are in colour, and are named by their row."
    )
    titles = [panel.title for panel in panels]
    chart, axes = panel_chart(
        FIGURE_NAME, caption, titles, styles, xlabel="printed", ylabel="ours", height=1.6
    )
    for ax, panel in zip(axes, panels, strict=True):
        points = panel.points
        kinds = points["row"].where(points["verdict"].isin([LOWER, HIGHER]), points["verdict"])
        for kind, style in styles.items():
            if (chosen := kinds == kind).any():
                ax.plot(points.loc[chosen, "paper"], points.loc[chosen, "ours"], **style)
        # Both axes get one scale, so that equal values lie on the diagonal.
        values = np.append(points["paper"], points["ours"])
        fit_scale(ax, "x", values, prefer_log=True)
        fit_scale(ax, "y", values, prefer_log=True)
        ax.plot([0, 1], [0, 1], transform=ax.transAxes, color=MUTED, linewidth=0.6, zorder=1)
    trim_side(axes)
    return chart

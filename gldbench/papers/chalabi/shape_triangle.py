"""Figure 10: the shape triangle of RS region 4."""

from collections.abc import Iterator

import numpy as np

from gldbench.figures.style import INK, MUTED, Style, panel_chart
from gldbench.papers.scoring.card import Output
from gldbench.papers.scoring.stored import Stored
from gldbench.study.sources.population import Population
from gldbench.study.spec.shipped import EXPERIMENTS

_STOCKS = EXPERIMENTS / "data" / "nasdaq100_robust_moments.csv"
# How far down the triangle is drawn, which is far enough to show every stock.
_DEPTH = 2.0
_STYLES: dict[str, Style] = {
    "true lambdas of the study": {"color": "#56B4E9", "marker": ".", "linestyle": "none"},
    "NASDAQ-100 stocks": {"color": INK, "marker": "o", "linestyle": "none"},
    "finite kurtosis above": {"color": "#009E73", "linestyle": ":"},
    "finite variance above": {"color": "#D55E00", "linestyle": "--"},
}


def figure_10(study: Stored) -> Iterator[Output]:
    """The stocks' shapes and the study's true shapes, by asymmetry and tail weight."""
    caption = (
        "The shape triangle (the paper's Figure 10), with each stock's robust moment fit and the"
        f" shapes drawn from their population in {study.replications:,} replications."
    )
    titles, x, y = ["Region 4", "Close up"], "asymmetry δ = λ3 − λ4", "tail weight β = λ3 + λ4"
    chart, axes = panel_chart("figure-10", caption, titles, _STYLES, xlabel=x, ylabel=y)
    drawn_style, stock_style, kurtosis_style, variance_style = _STYLES.values()
    drawn = study.rows.drop_duplicates(["n", "replication"])
    left, right = drawn["true_lambda3"], drawn["true_lambda4"]
    stocks = np.array([(rs.delta, rs.beta) for rs in Population.from_csv(_STOCKS).members])
    for ax, width in zip(axes, (_DEPTH, 0.25), strict=True):
        ax.plot([-_DEPTH, 0, _DEPTH], [-_DEPTH, 0, -_DEPTH], color=MUTED, linewidth=1)
        ax.plot(left - right, left + right, markersize=1.5, **drawn_style)
        ax.plot(*stocks.T, markersize=1.8, **stock_style)
        # The k-th moment is finite where both shapes exceed -1/k, which is a square.
        for limit, style in [(1 / 4, kurtosis_style), (1 / 2, variance_style)]:
            ax.plot([-limit, 0, limit], [-limit, -2 * limit, -limit], linewidth=1.2, **style)
        ax.set(xlim=(-width, width), ylim=(-_DEPTH, 0.05))
    yield chart

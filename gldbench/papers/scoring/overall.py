"""A printed table's cells judged together, for when each alone is too noisy.

The cells of one study are correlated, since its methods and statistics share their samples. So the
errors here come from a jackknife that leaves the same replications out of every cell at once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from gldbench._arrays import Floats
from gldbench.analysis.groups import GROUP
from gldbench.measures import monte_carlo as mc
from gldbench.tables.table import Cell

JACKKNIFE_GROUPS = 20
"""The replications are left out in this many groups, which gives an error to within about 16%."""

OVERALL_RULE = (
    "On the whole, ours over the printed is a geometric mean over the cells. Its error comes from a"
    " jackknife over the replications, so it allows for cells that share samples, and it includes"
    " the paper's own Monte Carlo error. The paper can tell two methods apart if their printed"
    " values differ by more than 1.96 of its standard errors."
)


@dataclass(frozen=True)
class Overall:
    """How near ours is to some printed ``cells`` on the whole, and how alike the methods' order."""

    cells: str
    ratio: str
    """Ours over the printed, with its standard error, as it is shown."""
    by_method: str
    pairs: int
    """The pairs of methods whose printed values differ, and those of them that we order alike."""
    same_order: int
    clear_pairs: int
    """The same for the pairs that the paper can tell apart."""
    clear_same_order: int

    @property
    def sentence(self) -> str:
        text = f"{self.cells}: ours is {self.ratio} times the printed ({self.by_method})."
        if self.pairs:
            text += f" Two methods come in the printed order in {self.same_order / self.pairs:.0%}"
            text += f" of {self.pairs} pairs"
            if self.clear_pairs:
                text += f", and in {self.clear_same_order} of the {self.clear_pairs}"
                text += " that the paper can tell apart"
            text += "."
        return text


def overall(
    title: str, cells: pd.DataFrame, place: Sequence[str], effort: float
) -> Iterator[Overall]:
    """Judge positive cells together. Methods are compared where the labels ``place`` are equal.

    Besides ``method``, ``ours`` and ``paper``, each cell has ``left_out``: an array of its values
    without each group of replications. ``effort`` is our number of replications over the paper's.
    """
    cells = cells[(cells["paper"] > 0) & (cells["ours"] > 0)]
    cells = cells.loc[[_is_usable(values) for values in cells["left_out"]]]
    if cells.empty:
        return
    ratio, log_se = geometric_mean_ratio(cells, effort)
    by_method = ", ".join(
        f"{method} {geometric_mean_ratio(own, effort)[0]:.2f}"
        for method, own in cells.groupby("method", sort=False)
    )
    pairs = same_order = clear_pairs = clear_same_order = 0
    for _, together in cells.groupby(list(place)):
        for a, b in combinations(together[["ours", "paper", "left_out"]].itertuples(), 2):
            printed_gap = a.paper - b.paper
            is_same = bool(printed_gap * (a.ours - b.ours) > 0)
            paper_se = jackknife_error(a.left_out - b.left_out) * np.sqrt(effort)
            is_clear = bool(abs(printed_gap) > mc.Z95 * paper_se)
            pairs += bool(printed_gap)
            same_order += is_same
            clear_pairs += is_clear
            clear_same_order += is_clear and is_same
    shown = Cell(ratio, ratio * log_se, decimals=3).text
    yield Overall(title, shown, by_method, pairs, same_order, clear_pairs, clear_same_order)


def geometric_mean_ratio(cells: pd.DataFrame, effort: float) -> tuple[float, float]:
    """Of ours over the printed, with the standard error of its logarithm."""
    our_error = jackknife_error(np.log(np.stack(cells["left_out"].tolist())).mean(axis=0))
    log_ratio = np.log(cells["ours"] / cells["paper"]).mean()
    # The paper's error is taken to be ours, rescaled to its number of replications.
    return float(np.exp(log_ratio)), float(our_error * np.sqrt(1 + effort))


def jackknife_error(left_out: Floats) -> Floats:
    """The standard error of an estimate, from its values without each group along the last axis."""
    return np.asarray(np.sqrt((left_out.shape[-1] - 1) * np.var(left_out, axis=-1)))


def left_out_means(rows: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """The column ``left_out`` for each method's mean of the finite values in each cell."""
    keys = [*(rows[key] for key in GROUP), rows["replication"] % JACKKNIFE_GROUPS]
    groups = values.where(np.isfinite(values)).groupby(keys)
    sums, counts = (total.unstack(fill_value=0) for total in (groups.sum(), groups.count()))
    means = sums.rsub(sums.sum(axis=1), axis=0) / counts.rsub(counts.sum(axis=1), axis=0)
    return means.index.to_frame(index=False).assign(left_out=list(means.to_numpy()))


def _is_usable(left_out: Floats) -> bool:
    return np.size(left_out) == JACKKNIFE_GROUPS and bool(np.all(left_out > 0))

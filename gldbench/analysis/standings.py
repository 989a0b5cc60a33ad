"""Each method's standing in one cell: its rank, and whether it can be told from the best."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gldbench.analysis.contents import Contents
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.analysis.pairing import CellScores
from gldbench.wording import free_name

Verdict = Literal["best", "tied", "worse", "untested"]


class Standing(NamedTuple):
    """One row of a table of ranks. `gldbench.rank` describes the columns."""

    distribution: str
    n: int
    method: str
    metric: str
    value: float
    value_se: float
    rank: float
    rank_se: float
    tied: bool
    standing: Verdict
    gap: float
    gap_se: float
    p_value: float
    unsettled: bool


def standings(scores: CellScores, comparison: HeadToHead) -> list[Standing]:
    """Each method's standing, or nothing if no method has a value."""
    if all(np.isnan(estimate.value) for estimate in scores.estimates):
        return []
    with np.errstate(over="ignore", invalid="ignore"):  # Huge scores give infinite errors.
        return [_standing(scores, comparison, method) for method in range(len(scores.methods))]


def rank_table(rows: Iterable[Standing], contents: Contents) -> pd.DataFrame:
    """The standings with the factors of any grids.

    A factor that is itself called ``unsettled`` keeps that column, and the mark is in
    ``unsettled_``.
    """
    *columns, mark = Standing._fields
    return contents.with_factors(
        pd.DataFrame(rows, columns=[*columns, free_name(mark, contents.factors)])
    )


def _standing(scores: CellScores, comparison: HeadToHead, method: int) -> Standing:
    best = int(comparison.rank.argmin())
    gap, gap_se = comparison.gap[method, best], comparison.gap_se[method, best]
    p_value = comparison.p_value[method, best]
    standing: Verdict = "tied"
    if not comparison.is_tested:
        standing = "untested"
    elif comparison.rank[method] == comparison.rank[best] and gap == 0:
        standing, gap_se, p_value = "best", 0, 1
    elif comparison.is_worse(method, best):
        standing = "worse"
    return Standing(
        *scores.cell,
        scores.methods[method],
        scores.measure.name,
        *scores.estimates[method],
        float(comparison.rank[method]),
        float(comparison.rank_se[method]),
        standing != "worse",
        standing,
        float(gap),
        float(gap_se),
        float(p_value),
        comparison.unsettled[method],
    )

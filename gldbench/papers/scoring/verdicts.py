"""The one rule that says whether a cell of ours agrees with the printed one.

Cells are the rows of a DataFrame with their labels, ``ours``, its ``se``, and ``paper``.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from gldbench.papers.scoring.run_length import FEWEST_REPLICATIONS, RunLength

VERDICTS = ("agrees", "consistent", "lower", "higher", "too noisy", "not redone")
AGREES, CONSISTENT, LOWER, HIGHER, TOO_NOISY, NOT_REDONE = VERDICTS
# Both are conventions. With three standard errors, about one of a paper's several hundred cells
# differs by chance. A cell whose margin is over a tenth of its value is too vague to agree.
STANDARD_ERRORS = 3
PRECISION = 0.1

CELL_RULE = (
    f"Ours is lower or higher when it is more than {STANDARD_ERRORS} standard errors from the"
    " printed value (more by Student's t if there are few replications), plus the paper's rounding."
    " The standard error combines our Monte Carlo error with the paper's, which we take to be ours"
    " rescaled to its number of replications. A cell agrees when that margin is at most"
    f" {PRECISION:.0%} of the printed value, and the cell would be within it even if our error were"
    " no larger than the paper's. Where the paper's error alone rules out such precision, a cell"
    " can at best be consistent with it. Any other cell is too noisy to tell, and so is every cell"
    f" of a run with fewer than {FEWEST_REPLICATIONS} replications."
)


def judge(
    cells: pd.DataFrame,
    decimals: ArrayLike,
    effort: ArrayLike = 1.0,
    draws: ArrayLike = np.inf,
    scale: ArrayLike | None = None,
    input_rounding: ArrayLike = 0.0,
    run: RunLength | None = None,
) -> pd.DataFrame:
    """Add each cell's ``decimals`` in print, and its ``verdict``.

    ``effort`` is our number of replications over the paper's, and the standard errors rest on
    ``draws`` values. ``scale`` stands in for a printed value that may well be 0. ``input_rounding``
    is how far the rounding of printed inputs can move a cell. A cell with no value of ours, or too
    few fits for a standard error, is not redone; one that the paper lacks has the verdict "".
    ``run`` is the length of the simulation, if the cells come from one.

    >>> cells = pd.DataFrame({"ours": [0.104, 0.106, 0.1, 0.1], "se": [0.001, 0.001, 0.003, 0.01]})
    >>> judge(cells.assign(paper=0.1), decimals=4).verdict.tolist()
    ['agrees', 'higher', 'too noisy', 'consistent']
    """
    effort, gap = np.asarray(effort), cells["ours"] - cells["paper"]
    rounding = 0.5 * 0.1 ** np.asarray(decimals) + np.asarray(input_rounding)
    # The quantile of Student's t that is as rarely exceeded as STANDARD_ERRORS is by a normal.
    multiple = stats.t.isf(stats.norm.sf(STANDARD_ERRORS), np.asarray(draws) - 1)
    noise = multiple * cells["se"] * np.sqrt(1 + effort)
    # A short run must not earn a wider tolerance than the paper's own error allows.
    error = cells["se"] * np.sqrt(np.minimum(1, effort) + effort)
    widest = PRECISION * np.abs(cells["paper"] if scale is None else scale)
    can_agree = STANDARD_ERRORS * cells["se"] * np.sqrt(effort) <= widest
    margin = noise + rounding
    conditions = {
        "": cells["paper"].isna(),
        LOWER: gap < -margin,
        HIGHER: gap > margin,
        AGREES: (noise <= widest) & (gap.abs() <= STANDARD_ERRORS * error + rounding),
        CONSISTENT: ~can_agree & (gap.abs() <= multiple * error + rounding),
        TOO_NOISY: gap.abs() <= margin,
    }
    verdict = np.select(list(conditions.values()), list(conditions), NOT_REDONE)
    if run and run.is_too_short:
        verdict[np.isin(verdict, [AGREES, CONSISTENT, LOWER, HIGHER])] = TOO_NOISY
    return cells.assign(decimals=decimals, verdict=verdict)


def withhold(cells: pd.DataFrame, decimals: ArrayLike) -> pd.DataFrame:
    """Give no verdict, because our cells come from other data than the paper's."""
    return cells.assign(decimals=decimals, verdict=np.where(cells["paper"].isna(), "", NOT_REDONE))


def within(cells: pd.DataFrame, share: float) -> pd.Series:
    """Which cells lie within a share of the printed value."""
    return (cells["ours"] - cells["paper"]).abs() <= share * cells["paper"].abs()

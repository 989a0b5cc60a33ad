"""The accuracy gate: has any method become worse than its baseline, on the same samples?

If nothing but an estimator's random stream has changed, its old and new scores are exchangeable,
so each difference is as likely to be positive as negative. Every test here rests on that alone.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr

from gldbench.analysis import monte_carlo as mc
from gldbench.analysis.groups import Fits, cell_label, metric_columns, split

TOLERANCE = 0.02
"""The relative loss that passes however certain it is."""
FALSE_ALARMS = 0.01
"""The bound on the chance that noise alone fails a whole check."""
FAILED_FITS = "failed fits"

_ROUNDING = 1e-3

Verdict = Literal["regression", "improvement", "inconclusive", "harmless"]


@dataclass(frozen=True)
class Change:
    """How one quantity of one method has moved, in one cell or over all of them.

    ``size`` is the relative change of a metric's mean, or the difference of a count. A ``pooled``
    change averages the cells' relative changes or adds their counts, and ``cell`` then names the
    one that moved most. ``loss`` is the size, signed so that positive is worse.
    """

    method: str
    cell: str
    quantity: str
    is_count: bool
    before: float
    after: float
    size: mc.Measured
    loss: float
    votes: mc.Values
    """Each replication's loss, limited to [-1, 1] so that one wild fit cannot drown the rest."""
    pooled: bool = False
    verdict: Verdict = "harmless"

    @property
    def p_value(self) -> float:
        """Of the votes, in the direction in which the mean moved."""
        return sign_flip_bound(self.votes * np.sign(self.loss))


def compare(
    before: pd.DataFrame,
    after: pd.DataFrame,
    higher_is_better: Collection[str] = (),
    tolerance: float = TOLERANCE,
) -> list[Change]:
    """Judge everything that differs by more than rounding between two tables of the same fits."""
    new_fits, metrics = {fits.key: fits for fits in split(after)}, metric_columns(after)
    by_quantity: dict[tuple[str, str], list[Change]] = {}
    for old in split(before):
        for change in _cell_changes(old, new_fits[old.key], metrics, higher_is_better):
            by_quantity.setdefault((change.method, change.quantity), []).append(change)
    # With one cell, the pooled change says it all.
    changes = [
        change
        for _, cells in sorted(by_quantity.items())
        for change in [_pool(cells), *(cells if len(cells) > 1 else [])]
        if change.votes.any()
    ]
    # What has not moved cannot raise an alarm, so it takes no share of the allowance for them.
    tests = Counter(change.pooled for change in changes)
    return [
        replace(change, verdict=_judge(change, FALSE_ALARMS / 2 / tests[change.pooled], tolerance))
        for change in changes
    ]


def sign_flip_bound(votes: mc.Values) -> float:
    """At most the chance that the votes would add up to as much, were their signs random.

    The constant is Bentkus and Dzindzalieva's. It holds for any number and size of votes.
    """
    total = votes.sum()
    if not total > 0:
        return 1.0
    return min(1.0, 3.18 * float(ndtr(-total / np.sqrt(np.sum(votes**2)))))


def _judge(change: Change, level: float, tolerance: float) -> Verdict:
    real = change.p_value < level
    if change.quantity == FAILED_FITS and change.pooled:
        # Failures that strike at random move between samples. These only came, or only went.
        real |= not (change.votes.min() < 0 < change.votes.max())
    if abs(change.loss) <= (0 if change.is_count else tolerance):
        return "harmless"
    if real:
        return "regression" if change.loss > 0 else "improvement"
    return "inconclusive" if change.pooled and change.loss > 0 else "harmless"


def _cell_changes(
    old: Fits, new: Fits, metrics: list[str], higher_is_better: Collection[str]
) -> Iterator[Change]:
    distribution, n, method = old.key
    where = method, cell_label(distribution, n)
    yield _count_change(*where, FAILED_FITS, ~old.ok, ~new.ok)
    both = old.ok & new.ok
    for metric in metrics:
        before, after = old.numbers(metric)[both], new.numbers(metric)[both]
        was_finite, is_finite = np.isfinite(before), np.isfinite(after)
        yield _count_change(*where, f"non-finite {metric}", ~was_finite, ~is_finite)
        if (finite := was_finite & is_finite).any():
            sign = -1 if metric in higher_is_better else 1
            yield _mean_change(*where, metric, before[finite], after[finite], sign)


def _count_change(
    method: str, cell: str, quantity: str, before: np.ndarray, after: np.ndarray
) -> Change:
    counts = int(before.sum()), int(after.sum())
    gain = counts[1] - counts[0]
    votes = after.astype(float) - before
    return Change(method, cell, quantity, True, *counts, mc.Measured(gain), gain, votes)


def _mean_change(
    method: str, cell: str, metric: str, before: mc.Values, after: mc.Values, sign: int
) -> Change:
    differences = after - before
    # Swapping old and new leaves this scale alone, which keeps the signs exchangeable.
    typical = np.median(np.abs(before) + np.abs(after)) / 2
    moved = np.abs(differences) > _ROUNDING * typical
    votes = np.zeros_like(differences)
    votes[moved] = sign * differences[moved] / np.maximum(np.abs(differences[moved]), typical)
    size = mc.Measured(0.0, 0.0)
    if differences.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            size = mc.Measured(*np.divide(mc.mean(differences), np.abs(before).mean()).tolist())
    means = float(before.mean()), float(after.mean())
    return Change(method, cell, metric, False, *means, size, sign * size.value, votes)


def _pool(cells: list[Change]) -> Change:
    """All of a method's cells as one test, which finds a small loss that is spread over them."""

    def total(values: Iterator[float]) -> float:
        return sum(values) if cells[0].is_count else sum(values) / len(cells)

    loss = total(cell.loss for cell in cells)
    most = (max if loss > 0 else min)(cells, key=lambda cell: cell.loss)
    size_se = mc.se_of_average([cell.size.se for cell in cells])
    return replace(
        most,
        cell=f"all {len(cells)} cells, most in {most.cell}" if len(cells) > 1 else most.cell,
        before=total(cell.before for cell in cells),
        after=total(cell.after for cell in cells),
        size=mc.Measured(total(cell.size.value for cell in cells), size_se),
        loss=loss,
        votes=np.concatenate([cell.votes for cell in cells]),
        pooled=True,
    )

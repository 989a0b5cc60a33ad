"""The accuracy gate: has any method become worse than its baseline, on the same samples?

If nothing but an estimator's random stream has changed, its old and new scores are exchangeable,
so each difference is as likely to be positive as negative. Every alarm rests on that alone.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr

from gldbench.analysis import monte_carlo as mc
from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import Fits, cell_label, split
from gldbench.analysis.measures import Measure

TOLERANCE = 0.02
"""The relative loss that passes however certain it is."""
FALSE_ALARMS = 0.01
"""The bound on the chance that noise alone fails a whole check."""
FAILED_FITS = "failed fits"

_ROUNDING = 1e-3

_Where = tuple[str, str, tuple[str, int]]
Verdict = Literal["regression", "improvement", "inconclusive", "harmless"]


@dataclass(frozen=True)
class Change:
    """How one quantity of one method has moved, in one cell or over all of them.

    ``size`` is the relative change of a measure, or the difference of a count. A ``pooled`` change
    averages the cells' relative changes or adds their counts, and ``cell`` then names the one that
    moved most. ``loss`` is the size, signed so that positive is worse. With a ``target``,
    ``before`` and ``after`` are the distances of the mean from it.
    """

    method: str
    cell: str
    #: Equal for cells that share their random numbers, as the points of a grid do.
    stream: tuple[str, int]
    quantity: str
    is_count: bool
    before: float
    after: float
    size: mc.Measured
    loss: float
    votes: mc.Values
    """Each replication's loss, limited to [-1, 1] so that one wild fit cannot drown the rest."""
    target: float | None = None
    pooled: bool = False
    #: Whether all the fits that moved, in any cell, moved the same way.
    one_way: bool = False
    verdict: Verdict = "harmless"

    @property
    def p_value(self) -> float:
        """Of the votes, in the direction in which the mean moved."""
        p_value = sign_flip_bound(self.votes * np.sign(self.loss))
        if self.target is not None and self.size.se > 0:
            # A mean that has surely moved may still be no further away, on the target's other side.
            return max(p_value, float(ndtr(-abs(self.loss) / self.size.se)))
        return p_value


def compare(
    before: pd.DataFrame,
    after: pd.DataFrame,
    contents: Contents | None = None,
    tolerance: float = TOLERANCE,
) -> list[Change]:
    """Judge everything that differs by more than rounding between two tables of the same fits.

    Each has a column for each measure, with the values of the single fits.
    """
    contents = contents or Contents.of_rows(after)
    new_fits = {fits.key: fits for fits in split(after)}
    by_quantity: dict[tuple[str, str], list[Change]] = {}
    for old in split(before):
        for change in _cell_changes(old, new_fits[old.key], contents):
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
        real |= change.one_way
    if abs(change.loss) <= (0 if change.is_count else tolerance):
        return "harmless"
    if real:
        return "regression" if change.loss > 0 else "improvement"
    return "inconclusive" if change.pooled and change.loss > 0 else "harmless"


def _cell_changes(old: Fits, new: Fits, contents: Contents) -> Iterator[Change]:
    distribution, n, method = old.key
    where = (
        method,
        cell_label(distribution, n),
        (contents.streams.get(distribution, distribution), n),
    )
    yield _count_change(where, FAILED_FITS, ~old.ok, ~new.ok)
    both = old.ok & new.ok
    for name, measure in contents.measures.items():
        before, after = old.numbers(name), new.numbers(name)
        was_finite, is_finite = np.isfinite(before), np.isfinite(after)
        yield _count_change(where, f"non-finite {name}", both & ~was_finite, both & ~is_finite)
        if (scored := both & was_finite & is_finite).any():
            change = _mean_change(where, measure, before[scored], after[scored])
            votes = np.zeros(len(scored))
            votes[scored] = change.votes
            yield replace(change, votes=votes)


def _count_change(where: _Where, quantity: str, before: np.ndarray, after: np.ndarray) -> Change:
    counts = int(before.sum()), int(after.sum())
    gain = counts[1] - counts[0]
    votes = after.astype(float) - before
    return Change(*where, quantity, True, *counts, mc.Measured(gain), gain, votes)


def _mean_change(where: _Where, measure: Measure, before: mc.Values, after: mc.Values) -> Change:
    differences, centre = after - before, measure.target or 0.0
    levels = float(before.mean()), float(after.mean())
    # Swapping old and new leaves this scale and this direction alone, which keeps the signs
    # exchangeable.
    typical = np.median(np.abs(before - centre) + np.abs(after - centre)) / 2
    sign = -1 if measure.higher_is_better else 1
    direction = sign if measure.target is None else np.sign(sum(levels) - 2 * centre)
    moved = np.abs(differences) > _ROUNDING * typical
    votes = np.zeros_like(differences)
    votes[moved] = direction * differences[moved] / np.maximum(np.abs(differences[moved]), typical)

    # A distance from a target may be 0, so it is set against the fits' own mean distance.
    step, scale = mc.mean(differences), np.abs(before - centre).mean()
    if not measure.is_linear:
        levels = float(measure.loss(levels[0])), float(measure.loss(levels[1]))
        old, new = measure.loss(mc.resampled_means(np.array([before, after])))
        error = float(np.std(new - old, ddof=1)) if len(before) > 1 else np.nan
        step = mc.Measured(levels[1] - levels[0], error)
        scale = levels[0] if measure.target is None else scale
    size = mc.Measured(0.0, 0.0)
    if differences.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            size = mc.Measured(*np.divide(step, scale or _smallest_scale(measure, after)).tolist())
    loss = sign * size.value
    return Change(*where, measure.name, False, *levels, size, loss, votes, measure.target)


def _smallest_scale(measure: Measure, after: mc.Values) -> float:
    """Where every old value was on the target, the new ones give the scale."""
    return 0.0 if measure.target is None else float(np.abs(after - measure.target).mean())


def _pool(cells: list[Change]) -> Change:
    """All of a method's cells as one test, which finds a small loss that is spread over them."""

    def total(values: Iterator[float]) -> float:
        return sum(values) if cells[0].is_count else sum(values) / len(cells)

    loss = total(cell.loss for cell in cells)
    most = (max if loss > 0 else min)(cells, key=lambda cell: cell.loss)
    size_se = mc.se_of_average([cell.size.se for cell in cells], [cell.stream for cell in cells])
    # Fits on the same random numbers move together, so between them they have one vote.
    votes: dict[tuple[str, int, int], mc.Values] = {}
    for cell in cells:
        key = (*cell.stream, len(cell.votes))
        votes[key] = votes.get(key, 0) + cell.votes
    every = np.concatenate([cell.votes for cell in cells])
    return replace(
        most,
        cell=f"all {len(cells)} cells, most in {most.cell}" if len(cells) > 1 else most.cell,
        before=total(cell.before for cell in cells),
        after=total(cell.after for cell in cells),
        size=mc.Measured(total(cell.size.value for cell in cells), size_se),
        loss=loss,
        votes=np.concatenate(list(votes.values())),
        one_way=not every.min() < 0 < every.max(),
        pooled=True,
    )

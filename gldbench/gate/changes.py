"""How one method's scores and counts have moved between two runs, in a cell and over all cells."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr

from gldbench._arrays import Flags, Floats
from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import cell_label
from gldbench.gate.sign_flips import sign_flip_bound
from gldbench.gate.wild_fits import WildFits
from gldbench.measures import monte_carlo as mc
from gldbench.measures.fits import Fits
from gldbench.measures.measure import Measure

# A score that moves by less than this share of the cell's median score has not moved. It is a
# convention, meant to lie above the differences between two machines' searches for one optimum.
_ROUNDING = 1e-3

Verdict = Literal["regression", "improvement", "inconclusive", "harmless"]
ChangeKind = Literal["mean", "failed", "non-finite", "wild"]


class FitKey(NamedTuple):
    """What `gldbench.replay` needs to find a fit."""

    distribution: str
    n: int
    method: str
    replication: int


@dataclass(frozen=True)
class Change:
    """How one quantity of one method has moved, in one cell or over all of them.

    ``size`` is the relative change of a measure, or the difference of a count. A ``pooled`` change
    averages the cells' relative changes or adds their counts, and ``cell`` then names the one that
    moved most. ``loss`` is the size, signed so that positive is worse. With a ``target``,
    ``before`` and ``after`` are the distances of the mean from it. For wild fits they count those
    that were wild only before, and those that are wild only now.
    """

    method: str
    cell: str
    #: Equal for cells that share their random numbers, as the points of a grid do.
    stream: tuple[str, int]
    kind: ChangeKind
    quantity: str
    before: float
    after: float
    size: mc.Measured
    loss: float
    #: How much worse each replication got. The sizes are limited, so that no fit outweighs all.
    differences: Floats
    target: float | None = None
    #: For a count: a fit that is newly among those counted, and was not wild before.
    new_fit: FitKey | None = None
    pooled: bool = False
    verdict: Verdict = "harmless"

    @property
    def is_count(self) -> bool:
        return self.kind != "mean"

    @property
    def p_value(self) -> float:
        """Of the differences, in the direction in which the mean moved."""
        p_value = sign_flip_bound(self.differences * np.sign(self.loss))
        if self.target is not None and self.size.se > 0:
            # A mean that has surely moved may still be no further away, on the target's other side.
            return max(p_value, float(ndtr(-abs(self.loss) / self.size.se)))
        return p_value


class TwoRuns:
    """One method's fits in one cell, in the baseline and today."""

    def __init__(self, old: Fits, new: Fits, contents: Contents) -> None:
        self._old, self._new = old, new
        distribution, n, method = old.key
        stream = contents.streams.get(distribution, distribution), n
        self._where = method, cell_label(distribution, n), stream
        both = old.fitted & new.fitted
        self._scores = {
            measure: (np.where(both, old.numbers(name), np.nan), new.numbers(name))
            for name, measure in contents.measures.items()
        }
        self.wild = WildFits.of(self._scores, both.size)

    def changes(self) -> Iterator[Change]:
        old, new = self._old, self._new
        yield self._count("failed", "failed fits", ~old.ok, ~new.ok)
        # A score that is missing because its metric raised is among the failed fits already.
        ok = old.ok & new.ok
        for measure, (before, after) in self._scores.items():
            was_finite, is_finite = np.isfinite(before), np.isfinite(after)
            label = f"non-finite {measure.name}"
            yield self._count("non-finite", label, ok & ~was_finite, ok & ~is_finite)
            if (scored := was_finite & is_finite).any():
                yield self._mean(measure, before[scored], after[scored], scored)
            if (weights := self.wild.weights.get(measure.name)) is not None:
                subject = measure.name if measure.target is None else measure.subject
                count = self._count("wild", f"wild fits by {subject}", weights < 0, weights > 0)
                yield replace(count, differences=weights)

    def _count(self, kind: ChangeKind, quantity: str, before: Flags, after: Flags) -> Change:
        counts = int(before.sum()), int(after.sum())
        rise, differences = counts[1] - counts[0], after.astype(float) - before
        is_new = after & ~before if kind == "failed" else after & ~before & ~self.wild.was_wild
        new_fit = None
        if is_new.any():
            new_fit = FitKey(*self._new.key, int(self._new.replications[is_new][0]))
        size = mc.Measured(rise)
        return Change(*self._where, kind, quantity, *counts, size, rise, differences, None, new_fit)

    def _mean(self, measure: Measure, before: Floats, after: Floats, scored: Flags) -> Change:
        levels, size = _relative_change(measure, before, after)
        loss = -size.value if measure.higher_is_better else size.value
        differences = np.zeros(scored.size)
        differences[scored] = _limited_differences(measure, before, after)
        name, target = measure.name, measure.target
        return Change(*self._where, "mean", name, *levels, size, loss, differences, target)


def pooled(cells: list[Change]) -> Change:
    """All of a method's cells as one change, which shows a small loss that is spread over them."""

    def total(values: Iterator[float]) -> float:
        return sum(values) if cells[0].is_count else sum(values) / len(cells)

    loss = total(cell.loss for cell in cells)
    most = (max if loss > 0 else min)(cells, key=lambda cell: cell.loss)
    size_se = mc.se_of_average([cell.size.se for cell in cells], [cell.stream for cell in cells])
    # Fits on the same random numbers move together, so their differences are added up into one.
    differences: dict[tuple[str, int, int], Floats] = {}
    for cell in cells:
        key = (*cell.stream, len(cell.differences))
        differences[key] = differences.get(key, 0) + cell.differences
    return replace(
        most,
        cell=f"all {len(cells)} cells, most in {most.cell}" if len(cells) > 1 else most.cell,
        before=total(cell.before for cell in cells),
        after=total(cell.after for cell in cells),
        size=mc.Measured(total(cell.size.value for cell in cells), size_se),
        loss=loss,
        differences=np.concatenate(list(differences.values())),
        new_fit=next((cell.new_fit for cell in [most, *cells] if cell.new_fit), None),
        pooled=True,
    )


def _limited_differences(measure: Measure, before: Floats, after: Floats) -> Floats:
    """How much worse each fit got, in units of the cell's median score, and limited to ±1.

    Swapping the two runs changes neither that unit nor the direction that counts as worse, so
    under noise alone each sign stays random.
    """
    centre = measure.target or 0.0
    unit = np.median(np.abs(before - centre) + np.abs(after - centre)) / 2
    if measure.target is None:
        worse_way = -1 if measure.high_scores_are_good else 1
    else:
        worse_way = np.sign(before.mean() + after.mean() - 2 * centre)
    rise = after - before
    moved = np.abs(rise) > _ROUNDING * unit
    limited = np.zeros_like(rise)
    limited[moved] = worse_way * rise[moved] / np.maximum(np.abs(rise[moved]), unit)
    return limited


def _relative_change(
    measure: Measure, before: Floats, after: Floats
) -> tuple[tuple[float, float], mc.Measured]:
    """The measure in each run, or its distance from the target, and the relative change of that."""
    levels = float(before.mean()), float(after.mean())
    if not measure.is_linear:
        levels = _level(measure, levels[0]), _level(measure, levels[1])
    if np.array_equal(before, after):
        return levels, mc.Measured(0.0, 0.0)
    step, scale = mc.mean(after - before), np.abs(before).mean()
    if not measure.is_linear:
        old, new = np.abs(measure.loss(mc.resampled_means(np.array([before, after]))))
        error = float(np.std(new - old, ddof=1)) if len(before) > 1 else np.nan
        step, scale = mc.Measured(levels[1] - levels[0], error), levels[0]
    if measure.target is not None:
        # The mean's distance from the target may be 0, so the change is relative to the single
        # fits' mean distance: that of the old fits, or of the new ones if the old were all exact.
        old_distance, new_distance = (np.abs(v - measure.target).mean() for v in (before, after))
        scale = old_distance or new_distance
    with np.errstate(divide="ignore", invalid="ignore"):
        return levels, mc.Measured(*np.divide(step, scale).tolist())


def _level(measure: Measure, mean: float) -> float:
    return abs(float(measure.loss(np.float64(mean))))

"""A cell's methods side by side, replication by replication, and what a failed fit counts as."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gldbench._arrays import Floats, Positions
from gldbench.measures.fits import Fits
from gldbench.measures.measure import Measure, is_yes_or_no
from gldbench.measures.monte_carlo import Measured


class Pairs(NamedTuple):
    """One method against several others: a row for each pair, a column for each replication."""

    #: The two methods' scores, with failed fits charged. Both are 0 where ``used`` is false.
    first: Floats
    second: Floats
    #: The replications that both methods ran, and in which at least one has a score.
    used: NDArray[np.bool_]
    #: Those of them in which the first method has no score of its own, or the second has none.
    first_failed: NDArray[np.bool_]
    second_failed: NDArray[np.bool_]


class CellScores(NamedTuple):
    """One measure in one cell, with a row for each method and a column for each replication."""

    measure: Measure
    cell: tuple[str, int]
    methods: list[str]
    #: NaN where a fit failed, has no finite value, or was not run.
    values: Floats
    was_run: NDArray[np.bool_]
    #: Each method's measure, over all of its own replications.
    estimates: Sequence[Measured] = ()

    @classmethod
    def of(cls, cell: list[Fits], measure: Measure) -> Self:
        """A method has no part in a measure that does not apply to it, such as a coverage."""
        taking_part = [(fits, v) for fits in cell if (v := measure.values(fits)) is not None]
        own = [fits.replications for fits, _ in taking_part] or [cell[0].replications]
        every = reduce(lambda a, b: a if np.array_equal(a, b) else np.union1d(a, b), own)
        scores = np.full((len(taking_part), len(every)), np.nan)
        was_run = np.zeros(scores.shape, bool)
        for row, (fits, values) in enumerate(taking_part):
            columns = np.searchsorted(every, own[row])
            scores[row, columns] = measure.scores(values)
            was_run[row, columns] = measure.applies_to(fits)
        scores[np.isinf(scores)] = np.nan
        methods = [fits.key[2] for fits, _ in taking_part]
        estimates = [measure.estimate(values) for _, values in taking_part]
        return cls(measure, cell[0].key[:2], methods, scores, was_run, estimates)

    def pairs(self, first: int, others: Positions) -> Pairs:
        """The method in row ``first`` against each of the others. No third method has a part."""
        shared = self.was_run[first] & self.was_run[others]
        a = np.where(shared, self.values[first], np.nan)
        b = np.where(shared, self.values[others], np.nan)
        used = ~(np.isnan(a) & np.isnan(b))
        a_failed, b_failed = used & np.isnan(a), used & np.isnan(b)
        charged_a = _charged(a, b, a_failed, self.measure) if a_failed.any() else a
        charged_b = _charged(b, a, b_failed, self.measure) if b_failed.any() else b
        charged_a[~used] = charged_b[~used] = 0
        return Pairs(charged_a, charged_b, used, a_failed, b_failed)


def _charged(own: Floats, other: Floats, failed: NDArray[np.bool_], measure: Measure) -> Floats:
    """A method's scores, with a pessimistic one in place of each that it failed to give.

    With a target, a score can be bad in either direction. The charge then goes in the direction
    that leaves the method's mean further from the target.
    """
    high = np.where(failed, _high_charge(own, other), own)
    low = np.where(failed, -_high_charge(-own, -other), own)
    if measure.target is None:
        scores = low if measure.high_scores_are_good else high
    else:
        high_loss, low_loss = (np.abs(np.nansum(s - measure.target, axis=1)) for s in (high, low))
        scores = np.where((high_loss >= low_loss)[:, None], high, low)
    is_share = is_yes_or_no(own) & is_yes_or_no(other)
    return np.where(is_share[:, None], scores.clip(0, 1), scores)


def _high_charge(own: Floats, other: Floats) -> Floats:
    """What a failed fit would count as in each replication, if high scores are bad.

    It is no better than the method's own worst score. It also loses to the other method's score on
    that sample, by the widest margin by which the method lost any sample. Without that second
    part, a method could lower its own worst score by refusing the hard samples.
    """
    worst = np.fmax.reduce(own, axis=1, keepdims=True)
    widest_margin = np.fmax.reduce(own - other, axis=1, keepdims=True, initial=0)
    return np.asarray(np.fmax(worst, other + widest_margin))

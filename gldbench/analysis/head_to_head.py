"""Every pair of methods in one cell (a distribution and a sample size), compared by one measure.

Two methods are compared on the replications that both ran. A failed fit is first given a
pessimistic score, its *charge* (pairing.py). The method with the greater loss is the pair's
*loser*, and a paired test asks whether chance explains that (paired_tests.py). A *dominant* fit is
one of a few whose scores carry a method's mean (unsettled.py).

The ranks, the verdicts and the ratios of a report are all read from this one comparison, so they
cannot disagree.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Flags, Floats, Positions
from gldbench.analysis.ordering import ranks
from gldbench.analysis.paired_tests import LEVEL, Evidence, excess_test, holm, mean_and_error
from gldbench.analysis.pairing import CellScores, Pairs
from gldbench.analysis.unsettled import dominant_scores
from gldbench.measures import monte_carlo as mc
from gldbench.measures.measure import Measure

# Two scores that agree to this relative precision are equal. It is a convention: far above the
# rounding of a double, and far below any Monte Carlo error.
_ROUNDING = 1e-9
# Pairs are compared in batches of about this many scores, which keeps each array near 1 MB.
_SCORES_IN_A_BATCH = 2**17
# Less than any p-value.
_CERTAIN = -1


class Ratio(NamedTuple):
    """One method's measure over another's, with its standard error and an interval.

    That is the 95% interval, stretched or cut where it would disagree with the paired test.
    """

    ratio: float
    ratio_se: float
    low: float
    high: float
    #: The number of replications behind it, and whether any of them is a failed fit's charge.
    pairs: int
    charged: bool
    #: Whether the paired test tells the two methods apart.
    differs: bool


class HeadToHead:
    """Square tables, in which entry [i, j] is about method i in its comparison with method j.

    The ranks' errors take half of the time, and are NaN without ``rank_errors``.
    """

    def __init__(self, scores: CellScores, *, rank_errors: bool = True) -> None:
        self.measure, self.methods = scores.measure, scores.methods
        self.is_tested = self.measure.average.scores is not None
        self._is_one_sample = scores.values.shape[1] == 1
        shape = (len(self.methods),) * 2
        #: How much worse i is than j, and the error of that.
        self.gap, self.gap_se = np.zeros(shape), np.zeros(shape)
        #: Of the paired test, with Holm's correction over all pairs.
        self.p_value = np.ones(shape)
        # The replications that the pair shares, those in which i failed, and i's mean over all.
        self._counts, self._failures = np.zeros(shape, int), np.zeros(shape, int)
        self._means, self._log_ratio_se = np.full(shape, np.nan), np.zeros(shape)
        # The test's lower 95% limit for the loser's mean less the winner's.
        self._least_difference = np.zeros(shape)
        # How unsure the pair's order is: its p-value before Holm's correction, or _CERTAIN.
        self._uncertainty = np.zeros(shape)
        self._typical_size = [mc.median(np.abs(row[~np.isnan(row)])).value for row in scores.values]
        dominant = np.array([dominant_scores(self.measure, row) for row in scores.values], bool)
        #: Whether a few replications carry each method's value.
        self.unsettled = [bool(row.any()) for row in dominant]
        # Huge scores overflow, and a single score has no error. Both give NaN or infinity.
        with np.errstate(all="ignore"):
            has_errors = self.is_tested and not (self._is_one_sample and len(self.methods) > 1)
            resampled = _ResampledRanks(scores) if rank_errors and has_errors else None
            np.fill_diagonal(self._counts, np.isfinite(scores.values).sum(axis=1))
            np.fill_diagonal(self._means, np.nansum(scores.values, 1) / self._counts.diagonal())
            for first, others in _batches(*scores.values.shape):
                pairs = scores.pairs(first, others)
                self._compare(first, others, pairs, dominant)
                if resampled:
                    resampled.add(first, others, pairs, self.gap[first, others])
        upper = np.triu_indices(len(self.methods), 1)
        self.p_value[upper] = self.p_value.T[upper] = holm(self.p_value[upper])
        # Of two methods that are level, the one with fewer failed fits is ahead.
        ahead = np.where(self.gap == 0, self._failures < self._failures.T, self.gap < 0)
        self.rank = ranks(ahead, self._uncertainty)
        self.rank_se = resampled.ranks.std(axis=1, ddof=1) if resampled else self.rank * np.nan
        if self.measure.average.is_count:  # Counts are compared as shares.
            self.gap, self.gap_se = self.gap * self._counts, self.gap_se * self._counts
        if not self.is_tested:
            for table in (self.p_value, self.gap_se, self._log_ratio_se):
                table[:] = np.nan

    def is_worse(self, method: int, other: int) -> bool:
        """Whether a method loses to another by more than Monte Carlo error explains.

        A single sample, such as real data, has no such error, so there any loss counts.
        """
        is_sure = self._is_one_sample or self.p_value[method, other] < LEVEL
        return bool(self.is_tested and is_sure and self.gap[method, other] > 0)

    def ratio(self, method: int, reference: int) -> Ratio:
        """A method's measure over the reference's, on the replications that they share."""
        pair, mirror = (method, reference), (reference, method)
        top, bottom = self._means[pair], self._means[mirror]
        if (power := self.measure.average.power) < 0:
            top, bottom, power = bottom, top, -power
        ratio = (top / bottom) ** power if top >= 0 and bottom > 0 else np.nan
        log_se = power * self._log_ratio_se[pair]
        low, high = mc.ratio_interval(ratio, log_se)
        differs = self.is_worse(*pair) or self.is_worse(*mirror)
        if not differs:
            # The test has Holm's correction and the interval has not, so it may need stretching.
            low, high = min(low, 1), max(high, 1)
        elif low <= 1 <= high:
            # A dominant fit has widened the interval, so cut it at the test's own limit.
            least = (1 + self._least_difference[pair] / min(top, bottom)) ** power
            low, high = (least, high) if ratio > 1 else (low, 1 / least)
        charged = bool(self._failures[pair] or self._failures[mirror])
        return Ratio(ratio, ratio * log_se, low, high, self._counts[pair], charged, differs)

    def _compare(self, first: int, others: Positions, pairs: Pairs, dominant: Flags) -> None:
        """Fill in the tables for one method against some others. Arrays have a row for each."""
        measure, a, b = self.measure, pairs.first, pairs.second
        counts = pairs.used.sum(axis=1)
        failures_a, failures_b = pairs.first_failed.sum(axis=1), pairs.second_failed.sum(axis=1)
        # A method that failed in every shared replication has no mean, and an infinite loss.
        mean_a = np.where(failures_a < counts, a.sum(axis=1) / counts, np.nan)
        mean_b = np.where(failures_b < counts, b.sum(axis=1) / counts, np.nan)
        rounding = _ROUNDING * np.fmax(np.abs(a), self._typical_size[first])
        differences = np.where(np.abs(a - b) > rounding, a - b, 0)
        is_comparable = ~np.isnan(mean_a + mean_b)

        gap = _gap(measure, mean_a, mean_b)
        gap[is_comparable & ~differences.any(axis=1)] = 0
        # Methods that share no replication go by their own means, and are not tested.
        own_means = self._means.diagonal()
        gap = np.where(counts > 0, gap, _gap(measure, own_means[first], own_means[others]))
        # Standard errors by the delta method: a slope is the derivative of the loss in the mean.
        slope_a, slope_b = measure.slope(mean_a)[:, None], measure.slope(mean_b)[:, None]
        _, gap_se = mean_and_error(slope_a * a - slope_b * b, counts)
        _, log_ratio_se = mean_and_error(a / mean_a[:, None] - b / mean_b[:, None], counts)

        first_loses = gap[:, None] > 0
        loser = _Loser(
            np.sign(gap)[:, None] * differences,
            np.sign(np.where(first_loses, slope_a, slope_b)),
            np.where(first_loses, dominant[first], dominant[others]),
            np.where(first_loses, pairs.first_failed, pairs.second_failed),
        )
        p_value, least_difference = _test(loser, pairs, measure.target)
        p_value = np.where(is_comparable, p_value, np.where(np.isinf(gap), 0, 1))
        # If two methods differ only in their failed fits, nothing about their order is unsure.
        scored_alike = ~(differences * ~(pairs.first_failed | pairs.second_failed)).any(axis=1)
        uncertainty = np.where(is_comparable & scored_alike, _CERTAIN, p_value)

        for table, of_first, of_others in [
            (self.gap, gap, 0 - gap),  # Unlike -gap, this never gives -0.0.
            (self.gap_se, gap_se, gap_se),
            (self.p_value, p_value, p_value),
            (self._means, mean_a, mean_b),
            (self._log_ratio_se, log_ratio_se, log_ratio_se),
            (self._least_difference, least_difference, least_difference),
            (self._uncertainty, uncertainty, uncertainty),
            (self._counts, counts, counts),
            (self._failures, failures_a, failures_b),
        ]:
            table[first, others], table[others, first] = of_first, of_others


class _ResampledRanks:
    """Each method's rank in each bootstrap resample of the replications, built up pair by pair."""

    def __init__(self, scores: CellScores) -> None:
        self._measure = scores.measure
        self._is_complete = np.asarray(~np.isnan(scores.values).any(axis=1))
        self._losses = self._measure.loss(mc.resampled_means(scores.values))
        self.ranks = np.full(self._losses.shape, (len(scores.methods) + 1) / 2)

    def add(self, first: int, others: Positions, pairs: Pairs, gap: Floats) -> None:
        """Move the loser of each pair half a place down, and the winner half a place up."""
        first_loses = np.nan_to_num(np.sign(self._losses[first] - self._losses[others]))
        # Where scores are missing, a method's mean depends on the pair, so the pair is resampled.
        if (partial := ~(self._is_complete[first] & self._is_complete[others])).any():
            a, b, target = pairs.first[partial], pairs.second[partial], self._measure.target
            signs = np.nan_to_num(np.sign(mc.resampled_means(a - b)))
            if target is not None:  # |a - t| > |b - t| exactly if (a - b)(a + b - 2t) > 0.
                signs *= np.sign(mc.resampled_means((a + b - 2 * target) * pairs.used[partial]))
            first_loses[partial] = -signs if self._measure.high_scores_are_good else signs
        first_loses[np.isinf(gap)] = np.sign(gap[np.isinf(gap), None])
        self.ranks[first] += first_loses.sum(axis=0) / 2
        self.ranks[others] -= first_loses / 2


class _Loser(NamedTuple):
    """The method with the greater loss in each pair. Arrays have a column for each replication."""

    #: Its scores less the winner's.
    differences: Floats
    #: The direction, 1 or -1, in which its score would have to move to get worse still.
    worse_way: Floats
    dominant: Flags
    failed: Flags


def _test(loser: _Loser, pairs: Pairs, target: float | None) -> Evidence:
    """Whether each loser is really worse. The test allows for the data having chosen the loser."""
    if target is None:
        return excess_test(loser.worse_way * loser.differences, pairs.used.sum(axis=1))
    contrasts = loser.worse_way * [loser.differences, pairs.first + pairs.second - 2 * target]
    p_value = _target_test(contrasts, pairs.used)
    if (rows := loser.dominant.any(axis=1)).any():
        # Say that the winner's bias is 0.1, and that the loser's ordinary fits have a bias of -1,
        # while one dominant fit lifts its mean to +5. The test above then rests on that one fit. So
        # also test whether the ordinary fits alone lie further from the target than the winner's,
        # on the other side. This second chance has no correction; benchmarks/ranking_error_rates.py
        # measures the false verdicts of both together.
        ordinary = pairs.used & ~loser.dominant & ~loser.failed
        other_side = _target_test(-contrasts[:, rows], ordinary[rows])
        p_value[rows] = np.minimum(p_value[rows], other_side)
    return Evidence(p_value, np.zeros(p_value.size))  # A measure with a target has no ratios.


def _target_test(contrasts: Floats, used: Flags) -> Floats:
    """The p-value for a loser's being further from the target t than the winner.

    It must lie beyond both the winner and the winner's mirror image in t. So the ``contrasts`` are
    loser - winner and loser + winner - 2t, signed so that the loser's side is positive. Taking the
    larger of their two p-values holds the level also where a mean lies on the target.
    """
    tests = (excess_test(np.where(used, each, 0), used.sum(axis=1)) for each in contrasts)
    return np.asarray(np.max([test.p_value for test in tests], axis=0))


def _gap(measure: Measure, mean_a: Floats, mean_b: Floats) -> Floats:
    """The first loss less the second. A method without a mean is infinitely bad."""
    loss_a, loss_b = (np.where(np.isnan(m), np.inf, measure.loss(m)) for m in (mean_a, mean_b))
    return np.where(loss_a == loss_b, 0, loss_a - loss_b)


def _batches(methods: int, replications: int) -> Iterator[tuple[int, Positions]]:
    """All pairs, as one method and some of those that follow it."""
    size = max(1, _SCORES_IN_A_BATCH // replications)
    for first in range(methods):
        for start in range(first + 1, methods, size):
            yield first, np.arange(start, min(start + size, methods))

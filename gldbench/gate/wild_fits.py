"""Which fits have turned wild between two runs on the same samples.

A fit is wild by a measure if its score lies beyond Tukey's outer fence: three interquartile ranges
past the quartile on the bad side, among the method's scores in that cell. Every rule here treats
the two runs alike, so that noise alone makes a fit as likely to recover as to turn wild.

Tukey, J. W. (1977). Exploratory Data Analysis. Addison-Wesley.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from gldbench._arrays import Flags, Floats
from gldbench.measures.measure import Measure

# Tukey's convention, in interquartile ranges. A score must also move this far to count as turning
# wild, so that one that lay just inside the fence and crosses it is not new.
_FENCE = 3
# A fit weighs one for each interquartile range beyond the fence, up to this many. Scores that
# cross the fence by chance mostly end near it, and those of a broken fit far beyond. The limit was
# chosen by trial with benchmarks/gate_error_rates.py.
_LARGEST_WEIGHT = 3
# A score that improves by this share of the interquartile range shows that the method's fits vary
# between runs. It is a convention: well above rounding, and well below the distance to the fence.
_CLEAR_GAIN = 0.25


class WildFits(NamedTuple):
    """One method's fits in one cell, by all measures. Each array has an entry for each fit."""

    #: By measure: positive for a fit that turned wild, negative for one that recovered, else 0.
    weights: dict[str, Floats]
    #: The fits that were wild in the baseline, by any measure.
    was_wild: Flags
    #: Whether some fit got clearly better. If none did, a newly wild fit cannot be mere noise.
    is_noisy: bool

    @classmethod
    def of(cls, scores: Mapping[Measure, tuple[Floats, Floats]], size: int) -> Self:
        """From each measure's scores before and after. NaN stands for a fit that has none."""
        weights = {}
        was_wild, is_wild, gained, jumped = np.zeros((4, size), bool)
        for measure, runs in scores.items():
            if not measure.statistic.finds_wild_fits:
                continue
            before, after = (_badness(measure, values) for values in runs)
            (old_fence, new_fence), spread = _fences(before, after)
            if not spread > 0:  # Where most scores are equal, nothing says how far is wild.
                continue
            old_wild, new_wild = before > old_fence, after > new_fence
            rise = (after - before) / spread
            turned, recovered = ~old_wild & (rise > _FENCE), ~new_wild & (rise < -_FENCE)
            beyond = (np.maximum(before, after) - max(old_fence, new_fence)) / spread
            weight = np.ceil(beyond).clip(0, _LARGEST_WEIGHT)
            weights[measure.name] = np.select([turned, recovered], [weight, -weight])
            was_wild |= old_wild
            is_wild |= new_wild
            gained |= rise < -_CLEAR_GAIN
            jumped |= rise > _FENCE
        # A broken fit may gain by one measure, as a collapsed interval does by its width. And a
        # fit that is wild in both runs may move a long way for the least of reasons.
        return cls(weights, was_wild, bool((gained & ~jumped & ~(was_wild & is_wild)).any()))


def _badness(measure: Measure, values: Floats) -> Floats:
    """The scores, turned so that higher is worse, with NaN for those that are not finite."""
    return np.where(np.isfinite(values), measure.loss(values), np.nan)


def _fences(before: Floats, after: Floats) -> tuple[Floats, float]:
    """Each run's fence, and the larger of their interquartile ranges.

    Each run has its own, so a change that worsens all fits alike makes none of them newly wild.
    The test of the mean finds such a change.
    """
    both = ~np.isnan(before + after)
    if not both.any():
        return np.full(2, np.nan), np.nan
    lower, upper = np.quantile([before[both], after[both]], [0.25, 0.75], axis=1)
    return upper + _FENCE * (upper - lower), float(np.max(upper - lower))

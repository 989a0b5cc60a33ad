"""When a cell has had enough replications for a target precision.

The rule looks only at the first k replications, at checkpoints k that follow from those rows. So
a cell stops at the same point however the work was divided or interrupted.
"""

import math
from collections.abc import Callable, Sequence

from gldbench.measures.fits import Fits
from gldbench.measures.measure import Measure
from gldbench.study.spec.syntax import Precision


def replications_needed(
    target: Precision, measures: Sequence[Measure], first: Callable[[int], Fits], stored: int
) -> tuple[int, bool]:
    """The first checkpoint that ends the cell or lies beyond the rows, and if it met the target.

    ``first(k)`` gives replications 0 to k - 1, for any k up to ``stored``.
    """
    count = target.minimum
    while count <= stored:
        fits = first(count)
        excess = max(_error_over_target(target, measure, fits) for measure in measures)
        if excess <= 1 or count == target.maximum:
            return count, excess <= 1
        # Go to where the error should meet the target, which takes excess² times as many. An early
        # error is itself uncertain, so the count grows by at least 5% and at most doubles.
        growth = max(1.05, min(excess, math.sqrt(2)) ** 2)
        count = min(target.maximum, math.ceil(round(count * growth, 6)))
    return count, False


def _error_over_target(target: Precision, measure: Measure, fits: Fits) -> float:
    if (values := measure.values(fits)) is None:  # Such as the coverage, with no intervals.
        return 0.0
    value, se = measure.estimate(values)
    if measure.average.is_count:  # The error of a count grows with the replications.
        value, se = value / len(fits), se / len(fits)
    if measure.average.is_share and se == 0:
        # A share of 0 or 1 is not thereby exact. One other answer would give it about this error.
        se = 1 / len(fits)
    allowed = target.absolute_error or (target.relative_error or 0) * abs(value)
    if se == 0:
        return 0.0
    return se / allowed if allowed > 0 and math.isfinite(se) else math.inf

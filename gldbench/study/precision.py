"""When a cell has had enough replications for a target precision.

The rule looks only at the first k replications, at checkpoints k that follow from those rows. So
a cell stops at the same point however the work was divided or interrupted.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gldbench.study.spec.syntax import Precision

Values = NDArray[np.float64]


def relative_error(metrics: Sequence[Values]) -> float:
    """The largest standard error of a mean, relative to that mean, over the finite values."""
    worst = 0.0
    for values in metrics:
        finite = values[np.isfinite(values)]
        if len(finite) < 2:
            return math.inf
        with np.errstate(all="ignore"):
            error = finite.std(ddof=1) / math.sqrt(len(finite))
            worst = max(
                worst, np.nan_to_num(error / abs(finite.mean()), nan=math.inf) if error else 0
            )
    return float(worst)


def replications_needed(target: Precision, metrics: Sequence[Values]) -> tuple[int, bool]:
    """The first checkpoint that ends the cell or lies beyond the rows, and if it met the target.

    ``metrics`` holds each metric's values in replications 0, 1, 2 and so on.
    """
    count = target.minimum
    while count <= len(metrics[0]):
        error = relative_error([values[:count] for values in metrics])
        if error <= target.relative_error or count == target.maximum:
            return count, error <= target.relative_error
        # Go to where the error should meet the target, which takes (error / target)² times as many.
        # An early error is itself uncertain, so the count grows by at least 5% and at most doubles.
        growth = max(1.05, min(error / target.relative_error, math.sqrt(2)) ** 2)
        count = min(target.maximum, math.ceil(round(count * growth, 6)))
    return count, False

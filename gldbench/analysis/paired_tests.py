"""A paired test that a dominant fit cannot weaken, and Holm's correction for many such tests."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from gldbench._arrays import Floats, Integers

LEVEL = 0.05
"""The chance, in one cell, of calling any method worse than another that is as good. It is the
usual convention."""


class Evidence(NamedTuple):
    """For each row of differences, how sure it is that their mean is above 0."""

    #: Doubled, as for a two-sided test, because the data chose which method to subtract.
    p_value: Floats
    #: The lower end of the mean's 95% interval. It is positive where the p-value is below 5%.
    lower_limit: Floats


def excess_test(excess: Floats, counts: Integers) -> Evidence:
    """Test whether the loser's scores exceed the winner's on average, for each row of differences.

    A row holds ``counts`` differences, and zeros for the replications that do not count.

    The paired t-test alone has a fault: one huge excess raises the standard error as much as the
    mean, so t falls towards 1 as the loser gets worse. So the excesses are also tested with the
    largest ones lowered to a cap. That can only understate the mean, which keeps the test valid.
    The winner's own dominant fits are negative differences, and always count in full.

    >>> excess = np.array([[1.0, 2.0] * 10 + [1e6]])
    >>> bool(excess_test(excess, np.array([21])).p_value < 0.001)
    True
    """
    freedom = counts - 1
    critical = stdtrit(freedom, 1 - LEVEL / 2)
    mean, error = mean_and_error(excess, counts)
    capped_mean, capped_error = _best_capped_sums(excess) / counts
    t = np.fmax(mean / error, capped_mean / capped_error)
    p_value = np.nan_to_num(2 * stdtr(freedom, -t), nan=1).clip(max=1)
    return Evidence(
        p_value, np.fmax(mean - critical * error, capped_mean - critical * capped_error)
    )


def mean_and_error(values: Floats, counts: Integers) -> tuple[Floats, Floats]:
    """The mean of each row and its standard error. Beyond its ``counts`` values a row has zeros."""
    mean = values.sum(axis=1) / counts
    # The zeros that fill a row are left out. Those that are real values are added back.
    deviations = np.where(values == 0, 0, values - mean[:, None])
    real_zeros = counts - np.count_nonzero(values, axis=1)
    squares = np.einsum("ar,ar->a", deviations, deviations) + real_zeros * mean**2
    return mean, np.sqrt(squares / (counts * (counts - 1)))


def _best_capped_sums(excess: Floats) -> Floats:
    """Σy and √Σy² of y = min(excess, cap), for the cap that makes their ratio largest.

    The ratio is the t statistic with its variance taken about 0 and not about the mean, so that a
    low cap, which makes the values alike, cannot make it infinite. The best cap lies above Σy²/Σy.
    Near the 5% level it therefore binds only when one difference holds a quarter of the squares,
    and so choosing it from the data adds almost no false verdicts.
    """
    ordered = np.sort(excess, axis=1)
    # Column j keeps the j + 1 smallest values, and lowers the others to one cap.
    kept_sum, kept_squares = ordered.cumsum(axis=1), (ordered**2).cumsum(axis=1)
    lowered = np.arange(ordered.shape[1])[::-1]
    following = np.concatenate([ordered[:, 1:], ordered[:, -1:]], axis=1)
    # The ratio's derivative in the cap is 0 at Σy²/Σy of the kept values.
    cap = np.where(kept_sum > 0, kept_squares / kept_sum, np.inf).clip(ordered, following)
    sums = np.array([kept_sum + lowered * cap, np.sqrt(kept_squares + lowered * cap**2)])
    ratio = sums[0] / sums[1]
    best = np.where(np.isnan(ratio), -np.inf, ratio).argmax(axis=1)
    return np.asarray(sums[:, np.arange(len(best)), best])


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment.

    >>> holm(np.array([0.04, 0.01, 0.03]))
    array([0.06, 0.03, 0.06])
    """
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(p_values.size, 0, -1))
    return adjusted.clip(max=1)

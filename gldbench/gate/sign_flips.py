"""A sign-flip test of paired differences, by which the accuracy gate compares two runs.

A difference is a fit's new loss less its old one, on the same sample, so positive means worse.
If only an estimator's random stream has changed, its old and new scores are exchangeable, so each
difference is as likely to be positive as negative. The test assumes nothing else.

Bentkus, V. K. and Dzindzalieva, D. (2015). A tight Gaussian bound for weighted sums of Rademacher
random variables. Bernoulli 21.
"""

import numpy as np
from scipy.special import ndtr

from gldbench._arrays import Floats

# Bentkus and Dzindzalieva's constant, rounded up. It holds for any number and size of differences.
_GAUSSIAN_BOUND = 3.18
# Whole numbers whose sizes add up to no more than this get the exact chance, in a few milliseconds.
_LARGEST_EXACT_SUM = 1000


def sign_flip_bound(differences: Floats) -> float:
    """An upper bound on P(the sum with random signs ≥ the observed sum), for finite differences.

    >>> sign_flip_bound(np.array([1.0, 1.0, 0.0, 2.0]))
    0.125
    """
    total = differences.sum()
    if not total > 0:
        return 1.0
    sizes = np.abs(differences[differences != 0])
    if sizes.sum() <= _LARGEST_EXACT_SUM and (sizes % 1 == 0).all():
        # chances[k] is the chance that the sizes of the negative differences add up to k.
        chances = np.zeros(int(sizes.sum()) + 1)
        chances[0] = 1
        for size in sizes.astype(int):
            chances = (chances + np.roll(chances, size)) / 2
        return float(chances[: int(-differences[differences < 0].sum()) + 1].sum())
    return min(1.0, _GAUSSIAN_BOUND * float(ndtr(-total / np.sqrt(np.sum(sizes**2)))))

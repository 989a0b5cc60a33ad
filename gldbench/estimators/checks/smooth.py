"""Neyman's smooth test of fit, for values that lie in intervals.

If a distribution is right, u = F(x) is uniform, and the functions √2 cos(kπu) have mean 0. For a
value in an interval, each function is averaged over that interval. The statistic is the squared
length of the sample means, in the metric of their covariance.

W² gives a stretch of the distribution less weight the more of its values are censored. This test
instead scales each stretch by its own noise, so it sees a misfit where only a few are observed.

Neyman, J. (1937). "Smooth test" for goodness of fit. Skandinavisk Aktuarietidskrift 20, 149–199.
"""

import numpy as np

from gldbench._arrays import Floats

_TERMS = 10
#: The 0.5% point of χ² with ten degrees of freedom. The level is this low because the covariance
#: is estimated, which makes the statistic too large in small samples.
CRITICAL = 25.2
# This is added to each variance, which is 1 for exact values. It mutes the directions about which
# the data say next to nothing, as a few classes do of most. It was chosen by trial.
_RIDGE = 0.02


def smooth_statistic(below: Floats, above: Floats, shares: Floats, n: int) -> float:
    """For n values, of which ``shares[i]`` have an F between ``below[i]`` and ``above[i]``."""
    k = np.arange(1, _TERMS + 1)[:, None]
    terms = np.sqrt(2) * np.cos(k * np.pi * (below + above) / 2) * np.sinc(k * (above - below) / 2)
    means, covariance = terms @ shares, (terms * shares) @ terms.T
    return float(n * means @ np.linalg.solve(covariance + _RIDGE * np.eye(_TERMS), means))

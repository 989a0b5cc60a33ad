"""A method that fits no GLD: the sample's own quantiles.

The i-th of n values stands at the probability (i - 1/3) / (n + 1/3), which makes the quantiles
nearly median-unbiased for any distribution. Beyond the extremes they are constant.

Hyndman, R. J. and Fan, Y. (1996). Sample quantiles in statistical packages. The American
Statistician 50, 361–365, definition 8.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.interpolated import Interpolated
from gldbench.estimators.registry import OTHER, built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


@built_in_method("sample_quantiles", [OTHER], Traits())
def sample_quantiles(x: Floats, rng: np.random.Generator) -> Interpolated:
    """The sample's own quantiles, as numpy's median_unbiased."""
    n = len(x)
    positions = (np.arange(1, n + 1) - 1 / 3) / (n + 1 / 3)
    return Interpolated(
        np.r_[0, positions, 1], np.r_[x[0], x, x[-1]], f"the quantiles of {n:,} values"
    )

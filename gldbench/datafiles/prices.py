"""Prices to log returns."""

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.errors import InputError


def log_returns(prices: ArrayLike) -> Floats:
    """The logarithm of each price over the one before it.

    >>> log_returns([100, 110, 99]).round(4)
    array([ 0.0953, -0.1054])
    """
    values = np.asarray(prices, dtype=np.float64)
    if (unusable := np.flatnonzero(~(values > 0))).size:
        raise InputError(
            f"log returns need positive prices, but value {unusable[0] + 1} is "
            f"{values[unusable[0]]:g}. Are these returns already?"
        )
    return np.diff(np.log(values))

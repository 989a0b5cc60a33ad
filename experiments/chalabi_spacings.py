"""The product of spacings as Chalabi, Scott and Würtz print it."""

import numpy as np

import gldbench as gb


@gb.criterion("inner_spacings")
def inner_spacings(d, x):
    """Their equation 25, which leaves out the spacings at both ends."""
    return -np.log(np.diff(d.cdf(x))).sum()

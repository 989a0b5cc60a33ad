"""Samples on a standard scale. Fitting there makes every method equivariant."""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions import FAMILIES
from gldbench.distributions.quantile import Form, support
from gldbench.errors import InputError
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.shapes import placed

# Fourth powers of the standardised values must not overflow.
_WIDEST_RANGE = 1e60


class Candidate(NamedTuple):
    """The end of one search, on the standard scale. Candidates sort by their criterion."""

    value: float
    form: Form
    converged: bool = True


class Standardized(NamedTuple):
    """A sorted sample with median 0 and interquartile range 1, and the way back."""

    z: Floats
    median: float
    iqr: float
    smallest: float
    largest: float

    def estimate(
        self, family: str, best: Candidate, *, cover: bool = False, searches: int | None = None
    ) -> Estimate:
        """A candidate in the data's units; with ``cover``, its support survives the rounding."""
        if not best.value < math.inf:
            raise InputError(
                f"no {family} distribution within the bounds can be fitted to these data"
            )
        form = placed(best.form, self.median, self.iqr)
        if cover:
            form = _stretched_over(form, self.smallest, self.largest)
        return Estimate(FAMILIES[family].from_form(form).lambdas, best.converged, searches)


def standardize(x: Floats) -> Standardized:
    z, median, iqr = _standardize(x)
    if iqr == 0:
        raise InputError(
            f"half of the data or more are tied at {median:g}, so the interquartile range is 0 "
            "and no continuous distribution fits"
        )
    if not z[-1] - z[0] < _WIDEST_RANGE or not 1e-290 < iqr < 1e290:
        raise InputError(
            f"the data span too wide a range for floating point: {x[0]:g} to {x[-1]:g}, "
            f"with an interquartile range of {iqr:g}"
        )
    return Standardized(z, median, iqr, float(x[0]), float(x[-1]))


@kernel
def _standardize(x: Floats) -> tuple[Floats, float, float]:
    median = order_statistic(x, 0.5 * (x.size - 1))
    iqr = order_statistic(x, 0.75 * (x.size - 1)) - order_statistic(x, 0.25 * (x.size - 1))
    z = np.empty(x.size)
    for i in range(x.size):
        z[i] = (x[i] - median) / iqr
    return z, median, iqr


@kernel
def order_statistic(x: Floats, index: float) -> float:
    """Sorted x, interpolated at a fractional index and constant beyond its ends."""
    index = min(max(index, 0.0), x.size - 1.0)
    below = min(int(index), x.size - 2)
    return float(x[below] + (index - below) * (x[below + 1] - x[below]))


@kernel
def sample_quantiles(x: Floats, probabilities: Floats) -> Floats:
    """The usual sample quantiles of sorted x: Hyndman and Fan's type 7."""
    values = np.empty(probabilities.size)
    for i in range(values.size):
        values[i] = order_statistic(x, probabilities[i] * (x.size - 1))
    return values


@kernel
def _stretched_over(form: Form, smallest: float, largest: float) -> Form:
    """The form, moved just enough for its support to hold both values with a little to spare."""
    low, high = support(form)
    below = max(low - smallest + _rounding(low, form[0]), 0.0) if low > -math.inf else 0.0
    above = max(largest - high + _rounding(high, form[0]), 0.0) if high < math.inf else 0.0
    if math.isinf(high - low):
        return placed(form, above - below, 1.0)
    a, b, c, s, t = form
    growth = (below + above) / (high - low)
    return a + ((a - low) * growth - below), b + b * growth, c + c * growth, s, t


@kernel
def _rounding(end: float, location: float) -> float:
    """How far an end of the support can move on the way to the lambdas and back."""
    return 2e-15 * abs(end - location) + 4e-16 * abs(end)

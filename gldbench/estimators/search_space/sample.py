"""Samples on the *standard scale*, where the median is 0 and the interquartile range is 1.

Every method fits there and then converts its result to the data's units. So its fit follows a
change of units, and its tolerances mean the same for all data.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape. The *limits* are those
that the option ``support`` puts on the variable.
"""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, kernel
from gldbench.distributions import FAMILIES, GLD
from gldbench.distributions.quantile import Form, support
from gldbench.errors import InputError
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.search_space.shapes import (
    NEAR_NORMAL,
    NO_LIMITS,
    Limits,
    moved_within,
    obeys,
)

# Fourth powers of the standardised values must not overflow.
_WIDEST_RANGE = 1e60
# An observation within this many interquartile ranges of a limit counts as lying on it. That is far
# above rounding, and far below the precision of any data.
_TOUCHING = 1e-9


class Candidate(NamedTuple):
    """The end of one search, on the standard scale. Candidates sort by their criterion."""

    #: The criterion that was minimised. It is infinite if the search found no distribution.
    value: float
    form: Form
    converged: bool = True
    #: How many fits were tested, for a method that stops at the first acceptable one.
    searches: int | None = None
    #: What the user should be told of this fit.
    notes: tuple[str, ...] = ()

    def shapes(self) -> tuple[float, float]:
        _, _, _, s, t = self.form
        return s, t


#: What a search gives when it finds no member of the family.
NO_FIT = Candidate(math.inf, NEAR_NORMAL, converged=False)


class Standardized(NamedTuple):
    """A sorted sample with median 0 and interquartile range 1, and the way back."""

    z: Floats
    median: float
    iqr: float
    smallest: float
    largest: float
    #: The limits on the support, in the data's units.
    support: Limits = NO_LIMITS

    @property
    def limits(self) -> Limits:
        """The limits on the standard scale."""
        low, high = self.support
        return (low - self.median) / self.iqr, (high - self.median) / self.iqr

    @property
    def limited(self) -> tuple[bool, bool]:
        """Whether there is a lower limit, and whether there is an upper one."""
        return self.support[0] > -math.inf, self.support[1] < math.inf

    @property
    def touching(self) -> tuple[bool, bool]:
        """On which sides observations lie on the limit."""
        near = _TOUCHING * self.iqr
        return self.smallest - self.support[0] < near, self.support[1] - self.largest < near

    @property
    def interior(self) -> Floats:
        """z, with values on a limit moved half way to their neighbour, as if they were rounded.

        On the limit itself, F is 0 or 1 whatever the fit, and a likelihood has no maximum.
        """
        z, touching = self.z, self.touching
        if touching[0]:
            limit = self.limits[0]
            z = np.maximum(z, (limit + z[z >= limit + _TOUCHING][0]) / 2)
        if touching[1]:
            limit = self.limits[1]
            z = np.minimum(z, (limit + z[z <= limit - _TOUCHING][-1]) / 2)
        return z

    def estimate(self, family: str, best: Candidate, *, cover: bool = False) -> Estimate:
        """A method's result: the candidate as a `member` of the family, with what it reports."""
        fitted = self.member(family, best, cover=cover)
        return Estimate(fitted, best.converged, best.searches, notes=best.notes)

    def member(self, family: str, best: Candidate, *, cover: bool = False) -> GLD:
        """A candidate as a distribution of the family, in the data's units.

        Its support obeys the limits in spite of rounding. With ``cover`` it also holds the data.
        """
        if not best.value < math.inf:
            raise InputError(
                f"no {family} distribution within the bounds can be fitted to these data"
            )
        a, b, c, s, t = best.form
        form = self.median + self.iqr * a, self.iqr * b, self.iqr * c, s, t
        if cover:
            form = _stretched_over(form, self.smallest, self.largest)
        fitted = FAMILIES[family].from_form(form)
        return fitted if self.support == NO_LIMITS else self._within_support(fitted)

    def _within_support(self, fitted: GLD) -> GLD:
        """The fit, with any end that rounding has carried across its limit moved back.

        An end that is further across than rounding explains is a failure of the search.
        """
        (lowest, highest), (low, high) = self.support, fitted.support()
        # Generous allowances for a search's tolerance, and for rounding in the change of units.
        rounding = 1e-6 * self.iqr + 1e-12 * abs(self.median)
        for end, limit, sign in ((low, lowest, 1), (high, highest, -1)):
            if sign * (limit - end) > rounding + 1e-9 * abs(limit - self.median):
                raise InputError(f"no fit was found whose support stays within {self.support}")
        # Converting to the lambdas rounds again, so aim further and further inside the limits.
        spare, moved = 0.0, fitted
        while not obeys(moved.form, self.support):
            moved = fitted.from_form(moved_within(fitted.form, (lowest + spare, highest - spare)))
            spare = 2 * spare or 1e-16 * self.iqr
        return moved


def standardize(
    x: Floats, support: tuple[float | None, float | None] | None = None
) -> Standardized:
    """Put a sorted sample on the standard scale, and refuse it if it lies outside ``support``."""
    limits = limits_of(support) if support else NO_LIMITS
    smallest, largest = float(x.item(0)), float(x.item(-1))
    if smallest < limits[0] or largest > limits[1]:
        raise InputError(
            f"the support [{limits[0]:g}, {limits[1]:g}] must hold the data, which span "
            f"{smallest:g} to {largest:g}"
        )
    (below, above), median = quartiles(x), order_statistic(x, 0.5 * (len(x) - 1))
    iqr = above - below
    if iqr == 0:
        raise InputError(
            f"half of the data or more are tied at {median:g}, so the interquartile range is 0 "
            "and no continuous distribution fits"
        )
    if not (largest - smallest) / iqr < _WIDEST_RANGE or not 1e-290 < iqr < 1e290:
        raise InputError(
            f"the data span too wide a range for floating point: {smallest:g} to {largest:g}, "
            f"with an interquartile range of {iqr:g}"
        )
    return Standardized((x - median) / iqr, median, iqr, smallest, largest, limits)


def limits_of(support: tuple[float | None, float | None] | None) -> Limits:
    """The option ``support``, with infinities on its free sides."""
    low, high = support or NO_LIMITS
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def quartiles(x: Floats) -> tuple[float, float]:
    """The lower and the upper quartile of sorted x."""
    return order_statistic(x, 0.25 * (len(x) - 1)), order_statistic(x, 0.75 * (len(x) - 1))


def order_statistic(x: Floats, index: float) -> float:
    """Sorted x at an index that counts from 0 and may be fractional.

    It is linear between neighbours and constant beyond the ends. The index p (n - 1) gives the
    usual sample quantile, Hyndman and Fan's type 7, at a fraction of the cost of ``np.quantile``.
    """
    last = len(x) - 1
    index = 0.0 if index < 0 else float(last) if index > last else index
    below = int(index) if index < last else last - 1
    lower, upper = float(x[below]), float(x[below + 1])
    return lower + (index - below) * (upper - lower)


# Python calls the plain function, so that standardising a sample has nothing to compile.
_compiled_order_statistic = element_kernel(order_statistic)


@kernel
def order_statistics(x: Floats, indices: Floats) -> Floats:
    """`order_statistic` at each of many indices."""
    values = np.empty(indices.size)
    for i in range(indices.size):
        values[i] = _compiled_order_statistic(x, indices[i])
    return values


def _stretched_over(form: Form, smallest: float, largest: float) -> Form:
    """The form, moved just enough for its support to hold both values with a little to spare."""
    a, b, c, s, t = form
    low, high = support(form)
    below = max(low - smallest + _rounding(low, a), 0.0) if low > -math.inf else 0.0
    above = max(largest - high + _rounding(high, a), 0.0) if high < math.inf else 0.0
    if math.isinf(high - low):
        return a + (above - below), b, c, s, t
    growth = (below + above) / (high - low)
    return a + ((a - low) * growth - below), b + b * growth, c + c * growth, s, t


def _rounding(end: float, location: float) -> float:
    """How far rounding can move an end of the support on the way to the lambdas and back.

    That is about 9 units in the last place of its distance from the location, and 2 of the end.
    """
    return 2e-15 * abs(end - location) + 4e-16 * abs(end)

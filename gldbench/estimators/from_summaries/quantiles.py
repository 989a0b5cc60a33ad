"""Matching given quantiles, which may be tied by rounding, or lie on a known limit."""

import itertools
from collections.abc import Iterator

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.estimators.from_summaries.choice import is_spike
from gldbench.estimators.from_summaries.search import Match, Search
from gldbench.estimators.regression.fits import Regression
from gldbench.estimators.regression.regressors import points_at
from gldbench.estimators.regression.squares import SQUARES
from gldbench.estimators.search_space.shapes import Limits, obeys

# A fit must put at least this share of the stated probability beyond each outermost quantile. It is
# a convention: a support that barely holds a 99% quantile still says that nothing lies above it.
_LEAST_SHARE_OF_TAIL = 0.25
# In further searches an error at an outermost quantile, as a share of its tail's probability,
# counts so many times an error in probability elsewhere. The last all but matches it exactly.
# They were chosen by trial.
_TAIL_WEIGHTS = (0.05, 0.2, 1.0, 30.0)


def quantile_matches(search: Search, family: str, p: Floats, x: Floats) -> list[Match]:
    """The members near the strictly increasing quantiles x, with their errors in probability.

    A match that cuts a tail short has an error above ``len(p)``, which no other can reach.
    """
    z = (x - search.scale.median) / search.scale.iqr
    # Weighted by the density, an error in a quantile is nearly one in probability.
    densities = np.gradient(p) / np.gradient(z)
    regression = Regression(SQUARES, family, points_at(p, z, densities))
    matches = search.thorough(regression) if len(p) >= 4 else search.nearest_to_normal(regression)
    if not any(match.is_exact and not is_spike(match.distribution) for match in matches):
        for weights in _other_weights(densities, p):
            weighted = Regression(SQUARES, family, points_at(p, z, weights))
            matches += [match._replace(is_exact=False) for match in search.coarse(weighted)]
    return [match._replace(error=_error(match.distribution, p, x)) for match in matches]


def keeps_tails(d: GLD, p: Floats, x: Floats) -> bool:
    """Whether enough probability lies beyond the first and the last quantile."""
    shares = d.cdf(x[0]) / p[0], d.sf(x[-1]) / (1 - p[-1])
    return bool(min(shares) >= _LEAST_SHARE_OF_TAIL)


def unrounded(x: Floats, limits: Limits) -> Floats:
    """Sorted values, with those that are tied or on a limit spread as if they had been rounded.

    Such a value stands for an interval that reaches half way to the nearest other value, and does
    not pass a limit. Its copies go to the middles of equal parts of that interval.

    >>> unrounded(np.array([0.0, 4.0, 6.0, 6.0, 9.0]), (0.0, np.inf)).tolist()
    [1.0, 4.0, 5.5, 6.5, 9.0]
    """
    values, firsts, counts = np.unique(x, return_index=True, return_counts=True)
    gaps, spread = np.r_[np.inf, np.diff(values), np.inf], x.copy()
    for k in np.flatnonzero((counts > 1) | np.isin(values, limits)):
        value, half, count = values[k], min(gaps[k], gaps[k + 1]) / 2, counts[k]
        low, high = max(value - half, limits[0]), min(value + half, limits[1])
        spread[firsts[k] : firsts[k] + count] = low + (high - low) * np.arange(0.5, count) / count
    return spread


def ending_on(d: GLD, x: Floats, limits: Limits) -> GLD:
    """The distribution, without the rounding that stops its support short of a value on a limit."""
    for end, value in zip(d.support(), (x[0], x[-1]), strict=True):
        if value in limits and end != value:
            moved = type(d)(d.lambdas[0] + (value - end), *d.lambdas[1:])
            d = moved if obeys(moved.form, limits) else d
    return d


def _other_weights(densities: Floats, p: Floats) -> Iterator[Floats]:
    """Weights for further searches, where the densities may have misled the first.

    The density in a tail is low, so least squares gives up an outer quantile very cheaply. Between
    values that are nearly tied it is huge, so those would count for everything. The logistic
    distribution's density, p (1 - p), does not depend on the values, and is tried as well.
    """
    for inner, tail_weight in itertools.product((densities, p * (1 - p)), _TAIL_WEIGHTS):
        weights = inner.copy()
        weights[[0, -1]] *= np.maximum(tail_weight / np.array([p[0], 1 - p[-1]]), 1.0)
        yield weights


def _error(d: GLD, p: Floats, x: Floats) -> float:
    # Rounding lets the matches that are equally good be told apart by their shapes.
    squares = round(float(np.sum((d.cdf(x) - p) ** 2)), 14)
    return squares if keeps_tails(d, p, x) else squares + len(p)

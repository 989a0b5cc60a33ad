"""The methods of one cell in order, and which of them can be told from the best."""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from gldbench.analysis import monte_carlo as mc
from gldbench.analysis.pairing import Paired

LEVEL = 0.05
"""The chance, in one cell, of calling any method worse than another that is as good."""

_ROUNDING = 1e-9

Methods = NDArray[np.intp]


class Place(NamedTuple):
    """One row of a table of ranks."""

    distribution: str
    n: int
    method: str
    metric: str
    value: float
    value_se: float
    rank: float
    rank_se: float
    tied: bool
    standing: Literal["best", "tied", "worse"]
    gap: float
    gap_se: float
    p_value: float


def places(paired: Paired) -> list[Place]:
    """Each method's place, or nothing if no fit has a finite score."""
    if np.isnan(paired.values).all():
        return []
    with np.errstate(all="ignore"):  # Wild fits overflow, and single ones have no error.
        contest = _Contest(paired)
        return [contest.place(method) for method in range(len(paired.methods))]


class _Contest:
    def __init__(self, paired: Paired) -> None:
        self._paired, self._measure, self._was_run = paired, paired.measure, paired.was_run
        self._scored = np.isfinite(paired.values).sum(axis=1) > 0
        self._values = _charged(paired)
        self._means = self._values.sum(axis=1) / self._was_run.sum(axis=1)
        # The same replications are drawn for every method.
        self._resampled = mc.resampled_means(self._values)
        if not self._was_run.all():
            self._resampled /= mc.resampled_means(self._was_run.astype(float))
        # A method with no score at all comes last, even where the others' scores are all equal.
        self._losses = np.where(self._scored, self._measure.loss(self._means), np.inf)
        drawn = self._measure.loss(self._resampled)
        self._drawn_losses = np.where(self._scored[:, None] & ~np.isnan(drawn), drawn, np.inf)
        self._order = np.argsort(self._losses, kind="stable")

    def place(self, method: int) -> Place:
        paired, best = self._paired, self._order[0]
        standing: Literal["best", "tied", "worse"] = "best"
        gap, p_value = mc.Measured(0.0, 0.0), 1.0
        if self._losses[method] != self._losses[best]:
            gap, p_value = self._gap(best, method), self._p_values[method]
            # A single sample, such as real data, has no Monte Carlo error to allow for.
            worse = gap.value > 0 and (p_value < LEVEL or np.isnan(gap.se))
            standing = "worse" if worse else "tied"
        rank_se = _rank(self._drawn_losses, method).std(ddof=1)
        if len(paired.methods) > 1 and self._values.shape[1] < 2:
            rank_se = np.nan
        return Place(
            *paired.cell,
            paired.methods[method],
            self._measure.name,
            *self._measure.estimate(paired.values[method]),
            float(_rank(self._losses, method)),
            float(rank_se),
            standing != "worse",
            standing,
            *gap,
            p_value,
        )

    def _gap(self, best: int, method: int) -> mc.Measured:
        if not self._scored[method]:
            return mc.Measured(np.inf)
        (mean,), (error,), (count,) = self._differences(best, np.array([method]))
        if self._measure.is_linear:
            return mc.Measured(float(self._measure.loss(mean)), float(error))
        drawn = self._drawn_losses[method] - self._drawn_losses[best]
        error = drawn[np.isfinite(drawn)].std() if count > 1 else np.nan
        return mc.Measured(float(self._losses[method] - self._losses[best]), float(error))

    @cached_property
    def _p_values(self) -> dict[int, float]:
        """Of each method against the best, adjusted for the tests of all pairs."""
        order = self._order
        tests = [self._test(first, order[k + 1 :]) for k, first in enumerate(order[:-1])]
        return dict(zip(order[1:].tolist(), holm(np.concatenate(tests)).tolist(), strict=False))

    def _test(self, first: int, others: Methods) -> mc.Values:
        gaps, errors, counts = self._differences(first, others)
        if (target := self._measure.target) is None:
            p_values = _two_sided(gaps, errors, counts)
        else:
            # |a - t| and |b - t| differ only if both a - b and a + b - 2t differ from 0. Testing
            # each holds the level also where a mean lies on the target, at the corner of |.|.
            a, b = self._means[others], self._means[first]
            drawn_a, drawn_b = self._resampled[others], self._resampled[first]
            p_values = np.maximum(
                _two_sided(a - b, np.nanstd(drawn_a - drawn_b, axis=1), counts),
                _two_sided(a + b - 2 * target, np.nanstd(drawn_a + drawn_b, axis=1), counts),
            )
            gaps = self._losses[others] - self._losses[first]
        rounding = _ROUNDING * np.abs(self._values[first]).sum() / self._was_run[first].sum()
        p_values[(counts < 2) | ~(np.abs(gaps) > rounding)] = 1
        return np.where(self._scored[others], p_values, 0)

    def _differences(self, first: int, others: Methods) -> tuple[mc.Values, mc.Values, mc.Values]:
        """The mean of each other less the first, its error, and the replications that both have."""
        shared = self._was_run[others] & self._was_run[first]
        counts = shared.sum(axis=1)
        differences = (self._values[others] - self._values[first]) * shared
        means = differences.sum(axis=1) / counts
        differences -= means[:, None] * shared
        squares = np.einsum("ar,ar->a", differences, differences)
        return means, np.sqrt(squares / (counts * (counts - 1))), counts


def _charged(paired: Paired) -> mc.Values:
    """The values, with the cell's worst for a fit that has none, and 0 for one that was not run.

    Beside a target, the worst is the extreme that takes the method's mean further from it.
    """
    values, lacking = np.nan_to_num(paired.values), np.isnan(paired.values) & paired.was_run
    if lacking.any():
        extremes = np.array([np.nanmin(paired.values), np.nanmax(paired.values)])
        totals = values.sum(axis=1) + extremes[:, None] * lacking.sum(axis=1)
        worst = paired.measure.loss(totals / paired.was_run.sum(axis=1)).argmax(axis=0)
        values = np.where(lacking, extremes[worst][:, None], values)
    return values


def _two_sided(estimates: mc.Values, errors: mc.Values, counts: mc.Values) -> mc.Values:
    return np.asarray(np.nan_to_num(2 * stdtr(counts - 1, -np.abs(estimates) / errors), nan=1))


def _rank(losses: mc.Values, method: int) -> mc.Values:
    """A method's place along the first axis. Equal losses share the mean of their places."""
    own = losses[method]
    return np.asarray(((losses < own).sum(axis=0) + (losses <= own).sum(axis=0) + 1) / 2)


def holm(p_values: mc.Values) -> mc.Values:
    """Holm's step-down adjustment.

    >>> holm(np.array([0.04, 0.01, 0.03]))
    array([0.06, 0.03, 0.06])
    """
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(p_values.size, 0, -1))
    return adjusted.clip(max=1)

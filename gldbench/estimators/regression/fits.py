"""The search over the shapes that all regressions on a GLD's quantile function share.

For given shapes, the loss is minimised exactly over location and scale. The search tabulates that
least loss on a grid of shapes, with a thinned sample, and descends from the grid's lowest local
minima. An end of the support can be *pinned* on a limit, as one more point of great weight.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. A *box* has two rows: the lowest and the highest values of the left shape
s, the right shape t and the FPLD's skew. The constants were chosen by trial.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.points import distinct_points
from gldbench.estimators.regression.loss import RegressionLoss, grid_basins, random_search
from gldbench.estimators.regression.regressors import WEIGHT, RegressionData, Y, regression_data
from gldbench.estimators.search_space.profiles import Profile
from gldbench.estimators.search_space.sample import Candidate
from gldbench.estimators.search_space.shapes import CODES, NO_LIMITS, Boxes, Limits, grid_axes
from gldbench.search.controlled_random import POINTS_PER_VARIABLE
from gldbench.search.optima import distinct
from gldbench.search.starts import halton

# About how many points the thinned sample has.
_SCREENING_POINTS = 64
# Minima on the thinned sample are the same if neither shape differs by more than this.
_SAME_SHAPES = 1e-3
# A minimum on the thinned sample is dropped if its loss is over this many times the best. Thinning
# changes a loss by far less.
_LOSS_RATIO_KEPT = 4.0
# How many times a pinned end outweighs all the data.
_PIN_WEIGHT = 1e5


@dataclass
class Regression(Profile):
    """Values regressed on Q at given probabilities, or on the ``expected`` order statistics."""

    loss: RegressionLoss
    family: str
    #: From `points_at`: rows of weighted values, weights, log u and log(1 - u).
    points: Floats
    expected: bool = False
    #: With a generator, the search is Tarsitano's controlled random search.
    rng: np.random.Generator | None = None
    #: Where the ends of the support are pinned. An infinite one is free.
    ends: Limits = NO_LIMITS
    #: The grid's number of lines, and from how many of its local minima a search starts.
    grid: tuple[int, int] = (13, 4)

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.points[WEIGHT])

    def pinned(self, ends: Limits) -> Self:
        return replace(self, ends=ends)

    def optima(self, within: Boxes, start: Form | None = None) -> list[Candidate]:
        loss = self.loss.on(self.data)
        found: list[Candidate] = []
        for box in within:
            if self.rng:
                # Quasi-random shapes, shifted at random and wrapped round.
                unit = (halton(2 * POINTS_PER_VARIABLE, 2) + self.rng.random(2)) % 1
                store = box[0, :2] + unit * (box[1, :2] - box[0, :2])
                shapes, _, converged = random_search(loss, store, box, self.rng)
                found.append(self.at(shapes, converged))
                continue
            for shapes in [np.array(start[3:])] if start else self._starts(box):
                to_beat = min(found).value if found else math.inf
                _, converged = self.loss.descend(loss, shapes, box, to_beat)  # It moves the shapes.
                found.append(self.at(shapes, converged))
        return found

    def at(self, shapes: Floats, converged: bool = True) -> Candidate:
        """The best fit with these two shapes."""
        value = self.loss.least(self.data, shapes)
        return Candidate(value, tuple(self.data.form.tolist()), converged)

    @cached_property
    def data(self) -> RegressionData:
        count = self.size if self.expected else 0
        return regression_data(CODES[self.family], self._with_pins(self.points), count)

    def _with_pins(self, points: Floats) -> Floats:
        """The points, and one at probability 0 or 1 for each pinned end. log 0 is -1e300 here."""
        if self.ends == NO_LIMITS:
            return points
        power = self.loss.power
        weight = (_PIN_WEIGHT * np.sum(points[WEIGHT] ** power)) ** (1 / power)
        pins = np.array([weight * np.array(self.ends), [weight] * 2, [-1e300, 0], [0, -1e300]])
        return np.hstack([points, pins[:, np.isfinite(self.ends)]])

    def _starts(self, box: Floats) -> list[Floats]:
        """The shapes of the grid's lowest local minima."""
        (lines, most), n = self.grid, self.size
        thinned, (s_axis, t_axis) = self.loss.on(self._thinned), grid_axes(box, lines)
        nodes = grid_basins(thinned, s_axis, t_axis, most).tolist()
        starts = [np.array([s_axis[node // lines], t_axis[node % lines]]) for node in nodes]
        if n <= 20 * self._thinned.size:
            return starts
        # In a large sample, only the distinct minima of the thinned one that may still win go on.
        losses = [self.loss.descend(thinned, shapes, box, math.inf)[0] for shapes in starts]
        worst = _LOSS_RATIO_KEPT * min(losses, default=math.inf)
        close = [shapes for shapes, loss in zip(starts, losses, strict=True) if loss <= worst]
        return distinct(close, lambda one, other: np.abs(one - other).max() <= _SAME_SHAPES)

    @cached_property
    def _thinned(self) -> RegressionData:
        if self.size <= 2 * _SCREENING_POINTS:
            return self.data
        kept, shares = _thinning(self.size)
        points = self.points[:, kept]
        points[Y : WEIGHT + 1] *= shares ** (1 / self.loss.power)
        return regression_data(CODES[self.family], self._with_pins(points))


@lru_cache(maxsize=16)
def _thinning(n: int) -> tuple[Integers, Floats]:
    """Which of n points to keep, and how many each stands for."""
    kept = distinct_points(np.arange(float(n)), _SCREENING_POINTS)
    return kept.x.astype(np.int64), kept.weight.copy()

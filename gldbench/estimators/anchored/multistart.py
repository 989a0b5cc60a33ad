"""The global search of the methods that invert Q: many starts on few points, few on all."""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.quantile import Form
from gldbench.distributions.simd import log
from gldbench.estimators.anchored.descent import (
    CONVERGED,
    LIGHT_TAIL,
    candidates_from_shapes,
    shortlist,
)
from gldbench.estimators.anchored.model import Problem, new_problem
from gldbench.estimators.anchored.points import Points, distinct_points
from gldbench.estimators.sample import Candidate, order_statistic
from gldbench.estimators.shapes import CODES, box_of

Descend = Callable[[Problem, Floats, Floats, float], None]

_SCREENING_POINTS = 32
_SCREENING_TOLERANCE = 1e-3
# More points would move a fit by under 1e-6, at 240 bytes each.
_MOST_POINTS = 200_000
# One start in each kind of tail: tapering, cut off while flat, and cut off after a peak.
_LIGHT_STARTS = (0.2, 1.3, 4.0)
_HEAVY_STARTS = (-0.5, 0.2, 4.0)


class Criterion(NamedTuple):
    """What the search needs to know of a criterion."""

    #: Gives the weights and the targets for a set of points.
    data: Callable[[Points], tuple[Floats, Floats]]
    #: The criterion's instance of ``descent.descend``.
    descend: Descend
    #: How far behind the best a candidate may be on few points, yet win on all.
    margin: float
    #: Whether the support must hold every observation.
    covering: bool = True
    #: Whether a start with a shape above 1 has that end of its support on the data.
    on_edge: bool = False
    #: Adds starts near the optima of the first look, if the criterion has more than those find.
    variants: Callable[[Problem, Floats], Floats] | None = None


class Search(NamedTuple):
    """One criterion on one standardised sample."""

    criterion: Criterion
    z: Floats
    family: str
    boxes: tuple[Floats, ...]
    standardized: bool = False

    def globally(self) -> Candidate:
        return min(self.optima())

    def optima(self) -> list[Candidate]:
        """The local optima that come close to the best."""
        first_look, found = self.problem(_SCREENING_POINTS), []
        for box in self.boxes:
            shapes = start_shapes(box, self.z, heavy=self.standardized)
            candidates = candidates_from_shapes(first_look, shapes, self.criterion.on_edge)
            found += self._refine(first_look, candidates, box, self.criterion.variants)
        return found

    def locally(self, start: Form) -> Candidate:
        if self.standardized:
            # With location and scale taken away, only unbounded tails are sure to cover the data.
            start = (*start[:3], min(start[3], -0.01), min(start[4], -0.01))
        candidates, box = np.array([[*start, 0.0, 0.0]]), box_of(start, self.boxes)
        return self._refine(self.problem(_SCREENING_POINTS), candidates, box, None)[0]

    def problem(self, about: int) -> Problem:
        n = len(self.z)
        return self.problem_at(distinct_points(self.z, about if 3 * about < 2 * n else n))

    def problem_at(self, points: Points) -> Problem:
        anchors = anchor_choices(self.z, self.criterion.covering and not self.standardized)
        weight, target = self.criterion.data(points)
        guess = rank_logits(points.rank, len(self.z))
        return new_problem(
            CODES[self.family], points.x, guess, weight, target, anchors, self.standardized
        )

    def _refine(
        self,
        problem: Problem,
        candidates: Floats,
        box: Floats,
        variants: Callable[[Problem, Floats], Floats] | None,
    ) -> list[Candidate]:
        descend, n, size = self.criterion.descend, len(self.z), _SCREENING_POINTS
        last = min(n, _MOST_POINTS)
        while True:
            thinned = 3 * size < 2 * last
            margin = self.criterion.margin * (1 + n / size**2 if thinned else 0.2)
            descend(problem, candidates, box, _SCREENING_TOLERANCE)
            if variants and size == _SCREENING_POINTS:
                candidates = variants(
                    problem, shortlist(candidates, margin + self.criterion.margin, 0.05)
                )
                descend(problem, candidates, box, _SCREENING_TOLERANCE)
            candidates = shortlist(candidates, margin, 0.02 * self.criterion.margin)
            if not thinned:
                break
            size = size * 10 if size * 30 < last else last
            problem = self.problem(size)
            if size == last and len(candidates) == 1:
                break
        # Rounding in a sum of n terms sets a floor under the tolerance.
        descend(problem, candidates, box, 1e-8 + 1e-12 * n)
        return as_candidates(candidates)


def optima_on(
    descend: Descend, problem: Problem, placing: Problem, box: Floats, z: Floats
) -> list[Candidate]:
    """The best few optima on one set of points, from starts placed by the ranks of ``placing``."""
    candidates = candidates_from_shapes(placing, start_shapes(box, z), False)
    descend(problem, candidates, box, _SCREENING_TOLERANCE)
    candidates = shortlist(candidates, math.inf, math.inf)[:4]
    descend(problem, candidates, box, 1e-9)
    return as_candidates(candidates)


def as_candidates(table: Floats) -> list[Candidate]:
    return [
        Candidate(value, (a, b, c, s, t), bool(converged))
        for a, b, c, s, t, value, converged in table[:, : CONVERGED + 1].tolist()
    ]


def start_shapes(box: Floats, z: Floats, *, heavy: bool = False) -> Floats:
    """Rows (s, t, skew) to start from; ``heavy`` asks for unbounded tails whatever the sample."""
    return _start_shapes(box.tobytes(), heavy or z[0] < -LIGHT_TAIL, heavy or z[-1] > LIGHT_TAIL)


@lru_cache(maxsize=64)
def _start_shapes(box: bytes, heavy_left: bool, heavy_right: bool) -> Floats:
    (low, _, _), (high, _, skew) = np.frombuffer(box).reshape(2, 3).tolist()
    margin = 0.1 * min(high - low, 1)
    sides = [
        np.unique(
            np.clip(_HEAVY_STARTS if heavy else _LIGHT_STARTS, low + margin, high - 3 * margin)
        ).tolist()
        for heavy in (heavy_left, heavy_right)
    ]
    if high > 8:
        sides = [[*side, 0.8 * high] for side in sides]
    return np.array(list(itertools.product(*sides, (-0.6, 0.6) if skew else (0.0,))))


@kernel
def anchor_choices(z: Floats, extremes: bool) -> Floats:
    anchors = np.empty(4)
    anchors[1] = order_statistic(z, 0.25 * (z.size - 1))
    anchors[2] = order_statistic(z, 0.75 * (z.size - 1))
    anchors[0], anchors[3] = (z[0], z[-1]) if extremes else (anchors[1], anchors[2])
    return anchors


@kernel
def rank_logits(rank: Floats, n: int) -> Floats:
    logits = np.empty(rank.size)
    for i in range(rank.size):
        logits[i] = log((rank[i] + 0.2) / (n - rank[i] + 0.2))
    return logits

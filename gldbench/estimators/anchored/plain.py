"""The search of a criterion written in plain Python.

Such a criterion can afford a few hundred calls. So its starts are the local optima of compiled
criteria, the *guides*, and it descends once in each of their basins. If it turns out to have
corners, a simplex search follows.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import attrgetter

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.pointwise import LOG_CDF, logarithms
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.model import SKEW, S, T
from gldbench.estimators.anchored.multistart import Objective
from gldbench.estimators.anchored.positions import EDGE, LEFT, VALUE, Anchoring, Position, Space
from gldbench.estimators.core.sample import Candidate
from gldbench.search.black_box import (
    Task,
    curvature_along,
    is_smooth,
    quasi_newton,
    restarted_simplex,
)
from gldbench.search.optima import distinct
from gldbench.search.restarts import Minimum

# How many times further behind than usual a guide's optimum may be, and still be a start.
_BREADTH = 20.0
# Shapes that differ by this share in all lie in different basins.
_APART = 0.25
_MOST_BASINS, _FINALISTS = 6, 2
# A simplex search's tolerance in units, and its patience: in every basin, and for the finalists.
_COARSE, _FINE = (1e-2, 1), (3e-4, 2)


class PlainObjective:
    """``criterion(form)`` on one sorted standardised sample. The first guide is the judge."""

    def __init__(
        self, criterion: Callable[[Form], float], covers: bool, guides: Sequence[Objective]
    ) -> None:
        self._criterion, self.covers, self._guides = criterion, covers, guides
        self.judge, self.z = guides[0], guides[0].z
        # About what the criterion gains over one standard error. The first descent measures it.
        self._unit = 0.0

    def optima(self, space: Space) -> list[Candidate]:
        found = (optimum for guide in self._guides for optimum in guide.optima(space, _BREADTH))
        return self.optima_from(space, [optimum.form for optimum in found])

    def optima_from(self, space: Space, forms: Iterable[Form]) -> list[Candidate]:
        anchoring = Anchoring(self.z, space, self.covers)
        # A criterion may have no value at any of them, yet exist for other shapes.
        starts = self._valued(anchoring, map(anchoring.position, forms)) or self._valued(
            anchoring, anchoring.scattered()
        )
        ends: list[Position] = []
        for start in _one_a_basin(starts)[:_MOST_BASINS]:
            rival = min((end.value for end in ends), default=math.inf)
            ends += self._descended(anchoring, partial(self._smoothly, rival), [start])
        ends = _one_a_basin(ends)
        if ends and not is_smooth(*self._chart(anchoring, ends[0]).problem):
            ends = self._descended(anchoring, partial(self._roughly, *_COARSE), ends)
            ends = _one_a_basin(ends)[:_FINALISTS]
            ends = self._descended(anchoring, partial(self._roughly, *_FINE), ends)
        return anchoring.candidates(ends)

    def _valued(self, anchoring: Anchoring, positions: Iterable[Position]) -> list[Position]:
        """Those at which the criterion has a value."""
        forms = ((p, anchoring.allowed_form(p)) for p in positions)
        valued = (p._replace(value=self._criterion(form)) for p, form in forms if form)
        return [p for p in valued if p.value < math.inf]

    def _descended(
        self, anchoring: Anchoring, search: Callable[["_Chart"], Minimum], starts: list[Position]
    ) -> list[Position]:
        def descend(positions: Floats | list[Position]) -> list[Position]:
            charts = (self._chart(anchoring, Position(*p)) for p in positions)
            return [c.position(*search(c)) for c in charts if c.start.value < math.inf]

        return anchoring.settled(descend, starts)

    def _chart(self, anchoring: Anchoring, start: Position) -> "_Chart":
        return _Chart(self._criterion, anchoring, start, len(self.z))

    def _smoothly(self, rival: float, chart: "_Chart") -> Minimum:
        task, start = chart.problem
        if not self._unit:
            bend = abs(curvature_along(task, start, task.sizes / math.sqrt(len(self.z))))
            self._unit = bend if 0 < bend < math.inf else 1e-3 * abs(start.value) or 1.0
        return quasi_newton(task, start, self._unit, rival)

    def _roughly(self, tolerance: float, patience: int, chart: "_Chart") -> Minimum:
        axes = 0.3 * chart.standard_errors(self.z)
        return restarted_simplex(*chart.problem, axes, tolerance * self._unit, patience)


class _Chart:
    """A criterion around one position, as a function of the parameters that are free there.

    A logit becomes ``log(1 + n * odds)`` of the probability beyond its anchor. That is linear near
    the edge, which a descent then reaches, or leaves, in one step.
    """

    def __init__(
        self, criterion: Callable[[Form], float], anchoring: Anchoring, origin: Position, n: int
    ) -> None:
        self._criterion, self._anchoring, self._origin, self._n = criterion, anchoring, origin, n
        family, box, standardized = anchoring.space[:3]
        sides = [] if standardized else [j for j in (0, 1) if abs(origin[j]) <= EDGE]
        self._free = [*sides, S, T, *([SKEW] if family == "fpld" else [])]
        # Rows of the lowest, the highest and the present values.
        log_odds = np.clip([[-EDGE, -EDGE], [EDGE, EDGE], [origin[0], -origin[1]]], -EDGE, EDGE)
        table = np.hstack([np.log1p(n * np.exp(log_odds)), np.vstack([box, origin[S:LEFT]])])
        low, high, x = np.ascontiguousarray(table[:, self._free])
        # Near 0, RS shapes act through their ratio, which a far smaller step changes.
        size = min(abs(origin.s) + abs(origin.t), 1.0) if family == "rs" else 1.0
        task = Task(self._value, low, high, np.array([1.0, 1.0, size, size, 1.0])[self._free])
        x = np.clip(x, low, high)
        self.start = Minimum(self._value(x), x, False)
        self.problem = task, self.start

    def position(self, value: float, x: Floats, converged: bool) -> Position:
        fields = [*self._origin[:VALUE], value, converged]
        for j, free in zip(self._free, x.tolist(), strict=True):
            if j < S:
                log_odds = min(max(math.log(math.expm1(free) / self._n), -EDGE), EDGE)
                free = -log_odds if j else log_odds
            fields[j] = free
        return Position(*fields)

    def standard_errors(self, z: Floats) -> Floats:
        """Steps, as columns, that each move F by about 1/√n, and no parameter by over its size."""
        task, points = self.problem[0], z[np.linspace(0, len(z) - 1, 16).astype(int)]
        steps = np.where(self.start.x + 0.01 * task.sizes > task.high, -0.01, 0.01)
        here, *moved = (
            np.exp(logarithms(self._anchoring.form(self.position(0.0, x, False)), points)[LOG_CDF])
            for x in (self.start.x, *(self.start.x + np.diag(steps * task.sizes)))
        )
        slopes = np.nan_to_num((np.array(moved) - here) / steps[:, None])
        values, vectors = np.linalg.eigh(slopes @ slopes.T * len(z) / len(points))
        axes: Floats = task.sizes[:, None] * vectors / np.sqrt(np.maximum(values, 1.0))
        return axes

    def _value(self, x: Floats) -> float:
        form = self._anchoring.allowed_form(self.position(0.0, x, False))
        return self._criterion(form) if form else math.inf


def _one_a_basin(positions: list[Position]) -> list[Position]:
    """The best of each group of positions with similar shapes, best first."""
    return distinct(sorted(positions, key=attrgetter("value")), _in_same_basin)


def _in_same_basin(first: Position, second: Position) -> bool:
    pairs = zip(first[S:LEFT], second[S:LEFT], strict=True)
    return sum(abs(a - b) / (1 + min(abs(a), abs(b))) for a, b in pairs) <= _APART

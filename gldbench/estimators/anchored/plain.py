"""The search of a criterion written in plain Python, as with ``@gb.criterion``.

Such a criterion is slow, and can afford only a few hundred calls. But sensible criteria have their
local optima at similar shapes, so the search borrows its starts from compiled ones:

1. It finds the local optima of a few compiled criteria, and keeps one for each *basin*, that is,
   for each group with similar shapes.
2. It descends from each, with derivatives by finite differences.
3. If the best end lies on a corner of the criterion, simplex searches follow.

A `Position` holds the logits of F at two anchor observations and the shapes; see ``positions.py``.
A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. The constants were chosen by trial; ``benchmarks/plain_criteria.py``
measures the result.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import attrgetter

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.pointwise import LOG_CDF, logarithms
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.multistart import Objective
from gldbench.estimators.anchored.parameters import LEFT_LOGIT, RIGHT_LOGIT, SKEW, S, T
from gldbench.estimators.anchored.positions import (
    EDGE,
    LEFT_ANCHOR,
    VALUE,
    Anchoring,
    Position,
    SearchSpace,
)
from gldbench.estimators.search_space.sample import Candidate
from gldbench.search.black_box import (
    BoundedFunction,
    curvature_along,
    is_smooth,
    quasi_newton,
    rotating_simplex,
)
from gldbench.search.optima import distinct
from gldbench.search.restarts import Minimum

# A compiled criterion's optimum serves as a start if it is within this many times that criterion's
# usual margin of its best. The user's criterion may rank the optima quite differently.
_MARGIN_FACTOR = 20.0
# Two positions lie in different basins if their shapes' relative differences sum to more than this.
_APART = 0.25
# How many basins are searched, and how many of them get the fine simplex search.
_MOST_BASINS, _FINALISTS = 6, 2
# The tolerance and the patience of the coarse and the fine simplex search. The tolerance is in
# units of what the criterion changes over one standard error.
_COARSE, _FINE = (1e-2, 1), (3e-4, 2)


class PlainObjective:
    """``criterion(form)`` on one sample, for `estimation.minimize`.

    ``covers`` says that the support must hold the sample. The ``compiled`` objectives, on the same
    sample, supply the starts. The first must be a log-likelihood, as it also decides whether to
    widen the bounds on the shapes.
    """

    def __init__(
        self, criterion: Callable[[Form], float], covers: bool, compiled: Sequence[Objective]
    ) -> None:
        self._criterion, self.covers, self._compiled = criterion, covers, compiled
        self.widening_objective, self.z = compiled[0], compiled[0].z
        # About what the criterion changes over one standard error of the parameters. Tolerances are
        # multiples of it, so the criterion's own scale does not matter. It is 0 until the first
        # descent has measured it.
        self._unit = 0.0

    def optima(self, space: SearchSpace) -> list[Candidate]:
        found = (
            optimum for other in self._compiled for optimum in other.optima(space, _MARGIN_FACTOR)
        )
        return self.optima_from(space, [optimum.form for optimum in found])

    def optima_from(self, space: SearchSpace, forms: Iterable[Form]) -> list[Candidate]:
        anchoring = Anchoring(self.z, space, self.covers)
        starts = self._with_finite_values(anchoring, map(anchoring.position, forms))
        # A criterion may have no value at any of them, yet exist for other shapes.
        starts = starts or self._with_finite_values(anchoring, anchoring.scattered())
        ends: list[Position] = []
        for start in _best_of_each_basin(starts)[:_MOST_BASINS]:
            to_beat = min((end.value for end in ends), default=math.inf)
            ends += self._descended(anchoring, partial(self._by_quasi_newton, to_beat), [start])
        ends = _best_of_each_basin(ends)
        if ends and not is_smooth(*self._local_problem(anchoring, ends[0]).problem):
            ends = self._descended(anchoring, partial(self._by_simplex, *_COARSE), ends)
            ends = _best_of_each_basin(ends)[:_FINALISTS]
            ends = self._descended(anchoring, partial(self._by_simplex, *_FINE), ends)
        return anchoring.candidates(ends)

    def _with_finite_values(
        self, anchoring: Anchoring, positions: Iterable[Position]
    ) -> list[Position]:
        """Those at which the criterion has a value."""
        forms = ((p, anchoring.allowed_form(p)) for p in positions)
        valued = (p._replace(value=self._criterion(form)) for p, form in forms if form)
        return [p for p in valued if p.value < math.inf]

    def _descended(
        self,
        anchoring: Anchoring,
        search: Callable[["_LocalProblem"], Minimum],
        starts: list[Position],
    ) -> list[Position]:
        def descend(positions: list[Position]) -> list[Position]:
            problems = (self._local_problem(anchoring, p) for p in positions)
            return [c.position(*search(c)) for c in problems if c.start.value < math.inf]

        return anchoring.descend_and_reanchor(descend, starts)

    def _local_problem(self, anchoring: Anchoring, start: Position) -> "_LocalProblem":
        return _LocalProblem(self._criterion, anchoring, start, len(self.z))

    def _by_quasi_newton(self, to_beat: float, local: "_LocalProblem") -> Minimum:
        function, start = local.problem
        if not self._unit:
            bend = abs(curvature_along(function, start, function.sizes / math.sqrt(len(self.z))))
            # Where the curvature is no guide, as on a plateau, a thousandth of the value serves.
            self._unit = bend if 0 < bend < math.inf else 1e-3 * abs(start.value) or 1.0
        return quasi_newton(function, start, self._unit, to_beat)

    def _by_simplex(self, tolerance: float, patience: int, local: "_LocalProblem") -> Minimum:
        axes = 0.3 * local.standard_errors(self.z)
        return rotating_simplex(*local.problem, axes, tolerance * self._unit, patience)


class _LocalProblem:
    """A criterion around one position, as a function of a vector of the parameters that are free.

    In that vector an anchor's logit becomes ``log(1 + n * odds)``, with the odds of the probability
    beyond the anchor. That is linear in the probability as the support's end nears the anchor, so a
    descent can reach that bound, or leave it, in one step.
    """

    def __init__(
        self, criterion: Callable[[Form], float], anchoring: Anchoring, origin: Position, n: int
    ) -> None:
        self._criterion, self._anchoring, self._origin, self._n = criterion, anchoring, origin, n
        family, box = anchoring.space.family, anchoring.space.box
        # A logit stays fixed if only the shapes are fitted. So does one beyond ±EDGE, which holds
        # that end of the support on a known limit.
        logits = () if anchoring.space.shapes_only else (LEFT_LOGIT, RIGHT_LOGIT)
        sides = [j for j in logits if abs(origin[j]) <= EDGE]
        self._free = [*sides, S, T, *([SKEW] if family == "fpld" else [])]
        # Rows of the lowest, the highest and the present values.
        present = origin.left_logit, -origin.right_logit
        log_odds = np.clip([(-EDGE, -EDGE), (EDGE, EDGE), present], -EDGE, EDGE)
        table = np.hstack([np.log1p(n * np.exp(log_odds)), np.vstack([box, origin[S:LEFT_ANCHOR]])])
        low, high, x = np.ascontiguousarray(table[:, self._free])
        # Near 0, RS shapes act through their ratio, which a far smaller step changes.
        size = min(abs(origin.s) + abs(origin.t), 1.0) if family == "rs" else 1.0
        function = BoundedFunction(
            self._value, low, high, np.array([1.0, 1.0, size, size, 1.0])[self._free]
        )
        x = np.clip(x, low, high)
        self.start = Minimum(self._value(x), x, False)
        self.problem = function, self.start

    def position(self, value: float, x: Floats, converged: bool) -> Position:
        """The position that a vector stands for."""
        fields = [*self._origin[:VALUE], value, converged]
        for j, free in zip(self._free, x.tolist(), strict=True):
            if j < S:
                log_odds = min(max(math.log(math.expm1(free) / self._n), -EDGE), EDGE)
                free = -log_odds if j == RIGHT_LOGIT else log_odds
            fields[j] = free
        return Position(*fields)

    def standard_errors(self, z: Floats) -> Floats:
        """Steps, as columns, that each move F by about 1/√n, and no parameter by over its size.

        They are the principal axes of the derivatives of F at 16 order statistics.
        """
        (function, _), points = self.problem, z[np.linspace(0, len(z) - 1, 16).astype(int)]
        steps = np.where(self.start.x + 0.01 * function.sizes > function.high, -0.01, 0.01)
        here, *moved = (
            np.exp(logarithms(self._anchoring.form(self.position(0.0, x, False)), points)[LOG_CDF])
            for x in (self.start.x, *(self.start.x + np.diag(steps * function.sizes)))
        )
        slopes = np.nan_to_num((np.array(moved) - here) / steps[:, None])
        values, vectors = np.linalg.eigh(slopes @ slopes.T * len(z) / len(points))
        axes: Floats = function.sizes[:, None] * vectors / np.sqrt(np.maximum(values, 1.0))
        return axes

    def _value(self, x: Floats) -> float:
        form = self._anchoring.allowed_form(self.position(0.0, x, False))
        return self._criterion(form) if form else math.inf


def _best_of_each_basin(positions: list[Position]) -> list[Position]:
    """The best of each group of positions with similar shapes, best first."""
    return distinct(sorted(positions, key=attrgetter("value")), _in_same_basin)


def _in_same_basin(first: Position, second: Position) -> bool:
    pairs = zip(first[S:LEFT_ANCHOR], second[S:LEFT_ANCHOR], strict=True)
    return sum(abs(a - b) / (1 + min(abs(a), abs(b))) for a, b in pairs) <= _APART

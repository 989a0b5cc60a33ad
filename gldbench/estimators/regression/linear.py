"""Regression of ordered data on the two terms of Q, which is linear once the shapes are fixed."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gldbench._arrays import Floats
from gldbench._jit import kernel, vector_kernel
from gldbench.distributions.batch import box_cox_all
from gldbench.distributions.moments import expected_box_cox
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.points import distinct_points
from gldbench.estimators.sample import Candidate
from gldbench.estimators.shapes import CODES, grid_axes
from gldbench.search.controlled_random import POINTS_PER_VARIABLE
from gldbench.search.starts import basins, halton

_SCREENING_POINTS = 64
_GRID_LINES = 13
_MOST_STARTS = 4
_SAME_SHAPES = 1e-3
# Thinning changes a loss by far less than this factor.
_HOPELESS = 4.0
# Beyond this rank from either end, (i - 1/3) / (n + 1/3) is the median to within 2e-6 / n.
_EXACT_RANKS = 10_000


class Regression(NamedTuple):
    family: int
    y: Floats
    weight: Floats
    log_u: Floats
    log_v: Floats
    #: Whether to use expected order statistics, in place of Q at the given probabilities.
    expected: bool
    #: Rows B(u, s) and -B(1 - u, t), then three for a solver's own use.
    columns: Floats
    #: The last solution's a, b and c.
    coefficients: Floats
    #: The points that recent least-absolute solutions passed through.
    bases: NDArray[np.int64]


class Loss(NamedTuple):
    """A loss, as the kernels that each method compiles for it."""

    #: The least loss at shapes (s, t); it leaves the coefficients in the regression.
    profile: Callable[[Regression, Floats], float]
    #: Tabulates the profile over two axes.
    tabulate: Callable[[Regression, Floats, Floats], Floats]
    #: Moves the shapes to a local minimum within a box.
    descend: Callable[[Regression, Floats, Floats], tuple[float, bool]]
    #: Controlled random search from a store of points.
    random_search: Callable[
        [Regression, Floats, Floats, np.random.Generator], tuple[Floats, float, bool]
    ]

    def optima(self, full: Regression, boxes: tuple[Floats, ...]) -> list[Candidate]:
        """A local minimum from each of the lowest basins of a grid on a thinned sample."""
        thinned, found = _thinned(full), []
        for box in boxes:
            s_axis, t_axis = grid_axes(box, _GRID_LINES)
            starts = [
                np.array([s_axis[node // _GRID_LINES], t_axis[node % _GRID_LINES]])
                for node in basins(self.tabulate(thinned, s_axis, t_axis), _MOST_STARTS).tolist()
            ]
            if len(full.y) > 20 * len(thinned.y):
                starts = self._shortlist(thinned, starts, box)
            found += [self.locally(full, shapes, box) for shapes in starts]
        return found or [Candidate(np.inf, (0.0, 1.0, 1.0, 1.0, 1.0))]

    def _shortlist(self, thinned: Regression, starts: list[Floats], box: Floats) -> list[Floats]:
        """The distinct minima of the thinned sample that may still win on the whole."""
        losses = [self.descend(thinned, shapes, box)[0] for shapes in starts]
        kept: list[Floats] = []
        for shapes, loss in zip(starts, losses, strict=True):
            is_new = all(np.abs(shapes - other).max() > _SAME_SHAPES for other in kept)
            if is_new and loss <= _HOPELESS * min(losses):
                kept.append(shapes)
        return kept

    def locally(self, full: Regression, shapes: Floats, box: Floats) -> Candidate:
        converged = self.descend(full, shapes, box)[1]
        return self.at(full, shapes, converged)

    def randomly(
        self, full: Regression, boxes: tuple[Floats, ...], rng: np.random.Generator
    ) -> Candidate:
        found = []
        for box in boxes:
            unit = (halton(2 * POINTS_PER_VARIABLE, 2) + rng.random(2)) % 1
            store = box[0, :2] + unit * (box[1, :2] - box[0, :2])
            shapes, _, converged = self.random_search(full, store, box, rng)
            found.append(self.at(full, shapes, converged))
        return min(found)

    def at(self, full: Regression, shapes: Floats, converged: bool) -> Candidate:
        value = self.profile(full, shapes)
        form: Form = (*full.coefficients.tolist(), *shapes[:2].tolist())
        return Candidate(value, form, converged)


def regression(
    family: str, y: Floats, probabilities: Floats, *, expected: bool = False
) -> Regression:
    return _new(
        CODES[family], y, np.ones(len(y)), np.log(probabilities), np.log1p(-probabilities), expected
    )


def plotting_positions(n: int) -> Floats:
    return np.arange(1, n + 1) / (n + 1)


@lru_cache(maxsize=8)
def median_positions(n: int) -> Floats:
    """The medians of the order statistics of n uniform variates."""
    from scipy.special import betaincinv

    ranks = np.arange(1.0, n + 1)
    medians = (ranks - 1 / 3) / (n + 1 / 3)
    ends = np.minimum(ranks, n + 1 - ranks) <= _EXACT_RANKS
    medians[ends] = betaincinv(ranks[ends], n + 1 - ranks[ends], 0.5)
    return medians


@kernel
def _new(
    family: int, y: Floats, weight: Floats, log_u: Floats, log_v: Floats, expected: bool
) -> Regression:
    bases = np.empty((3, 3), dtype=np.int64)
    for row in range(3):
        bases[row, 0], bases[row, 1], bases[row, 2] = (
            y.size // 6,
            y.size - 1 - y.size // 6,
            y.size // 2,
        )
    return Regression(
        family, y, weight, log_u, log_v, expected, np.empty((6, y.size)), np.zeros(3), bases
    )


def _thinned(full: Regression) -> Regression:
    n = len(full.y)
    if n <= 2 * _SCREENING_POINTS:
        return full
    index, _, weight = distinct_points(np.arange(float(n)), _SCREENING_POINTS)
    kept = index.astype(int)
    return _new(full.family, full.y[kept], weight, full.log_u[kept], full.log_v[kept], False)


@vector_kernel
def fill_columns(data: Regression, s: float, t: float) -> None:
    left, right, spare = data.columns[0], data.columns[1], data.columns[2]
    if data.expected:
        expected_box_cox(s, left)
        expected_box_cox(t, spare)
        for i in range(right.size):
            right[i] = -spare[right.size - 1 - i]
    else:
        box_cox_all(data.log_u, s, left)
        box_cox_all(data.log_v, t, right)
        for i in range(right.size):
            right[i] = -right[i]

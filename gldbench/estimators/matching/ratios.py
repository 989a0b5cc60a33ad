"""Matching a location, a scale and some shape ratios: moments, L-moments and percentiles.

The ratios depend on the shapes alone, so the search is over those. Location and scale follow.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.quantile import Form
from gldbench.estimators.kolmogorov import kolmogorov_distance, lattice_for
from gldbench.estimators.sample import Candidate
from gldbench.estimators.shapes import CODES, box_of, grid_axes, placed, skew_of, unit_form
from gldbench.search.starts import basins

#: The family's code, the method's constants, and the target location, scale and ratios.
Task = tuple[int, Floats, Floats]

_GRID_LINES = 28
_MOST_STARTS = 8
_SKEWS = np.array([-0.95, -0.6, -0.2, 0.2, 0.6, 0.95])
# A sum of squares below this is a solution of the equations.
_EXACT = 1e-14


class Statistics(NamedTuple):
    """One way to describe a distribution. Each method compiles its own two kernels."""

    #: ``describe(task, form, out)`` puts the ratios' errors in out, and returns location and scale.
    describe: Callable[[Task, Form, Floats], tuple[float, float]]
    #: ``solve(task, shapes, box)`` moves the shapes to the nearest best match.
    solve: Callable[[Task, Floats, Floats], tuple[float, bool]]
    #: Builds the array of constants from the settings.
    constants: Callable[..., Floats]
    settings: tuple[float, ...] = ()

    def matches(self, target: Floats, family: str, boxes: tuple[Floats, ...]) -> list[Candidate]:
        """Every distinct exact solution or, if there is none, the closest match."""
        task, found = (CODES[family], self.constants(*self.settings), target), []
        for box in boxes:
            shapes, ratios = _tabulate(self, family, len(target), box.tobytes())
            found += [self._polish(task, start, box) for start in _starts(shapes, ratios, target)]
        exact: dict[tuple[float, float], Candidate] = {}
        for match in found:
            if match.value < _EXACT:
                exact.setdefault((round(match.form[3], 3), round(match.form[4], 3)), match)
        return sorted(exact.values(), key=_shape_size) or [min(found)]

    def best_match(
        self, target: Floats, z: Floats, family: str, boxes: tuple[Floats, ...]
    ) -> Candidate:
        """Of several exact solutions, the one that is closest to the sample in KS distance."""
        matches = self.matches(target, family, boxes)
        if len(matches) == 1:
            return matches[0]
        lattice = lattice_for(z)
        return min(matches, key=lambda match: kolmogorov_distance(lattice, match.form)[0])

    def match_from(
        self, start: Form, target: Floats, family: str, boxes: tuple[Floats, ...]
    ) -> Candidate:
        shapes = np.array([start[3], start[4], skew_of(CODES[family], start)])
        task = (CODES[family], self.constants(*self.settings), target)
        return self._polish(task, shapes, box_of(start, boxes))

    def tabulate(self, family: str, shapes: Floats, size: int) -> Floats:
        """The location, the scale and the ratios of the unit form at each row of shapes."""
        task, table = (
            (CODES[family], self.constants(*self.settings), np.zeros(size)),
            np.empty((len(shapes), size)),
        )
        for row, (s, t, skew) in zip(table, shapes.tolist(), strict=True):
            row[:2] = self.describe(task, unit_form(task[0], s, t, skew), row[2:])
        return table

    def complete(self, task: Task, shapes: Floats) -> Form:
        """The member with these shapes, and the target's location and scale."""
        unit, target = unit_form(task[0], *shapes.tolist()), task[2]
        return aligned(unit, *self.describe(task, unit, np.empty(len(target) - 2)), target)

    def _polish(self, task: Task, shapes: Floats, box: Floats) -> Candidate:
        value, converged = self.solve(task, shapes, box)
        return Candidate(value, self.complete(task, shapes), converged)


@kernel
def aligned(unit: Form, location: float, scale: float, target: Floats) -> Form:
    """A unit form with the given location and scale, moved on to the target's."""
    return placed(unit, target[0] - location * target[1] / scale, target[1] / scale)


def _shape_size(match: Candidate) -> float:
    return abs(match.form[3]) + abs(match.form[4])


@lru_cache(maxsize=64)
def _tabulate(statistics: Statistics, family: str, size: int, box: bytes) -> tuple[Floats, Floats]:
    axes = grid_axes(np.frombuffer(box).reshape(2, 3), _GRID_LINES)
    skews = _SKEWS if family == "fpld" else np.zeros(1)
    shapes = np.stack(np.meshgrid(*axes, skews, indexing="ij"), axis=-1)
    table = statistics.tabulate(family, shapes.reshape(-1, 3), size)
    return shapes, table.reshape(*shapes.shape[:3], size)


@kernel
def _starts(shapes: Floats, table: Floats, target: Floats) -> Floats:
    """The grid nodes whose ratios are closer to the target's than their neighbours' are."""
    rows, columns, skews, size = table.shape
    distance, nearest = np.full((rows, columns), np.inf), np.zeros((rows, columns), dtype=np.int64)
    for i in range(rows):
        for j in range(columns):
            for k in range(skews):
                total = 0.0
                for r in range(2, size):
                    total += (table[i, j, k, r] - target[r]) ** 2
                if total < distance[i, j]:
                    distance[i, j], nearest[i, j] = total, k
    nodes = basins(distance, _MOST_STARTS)
    starts = np.empty((nodes.size, 3))
    for row, node in enumerate(nodes):
        i, j = divmod(node, columns)
        for r in range(3):
            starts[row, r] = shapes[i, j, nearest[i, j], r]
    return starts

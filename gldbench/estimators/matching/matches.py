"""The members of a family whose statistics match a target, as in the method of moments.

The statistics are a location, a scale and some ratios, such as the skewness and the kurtosis. The
ratios depend on the shapes alone, so the search is over those, and location and scale follow. The
ratios are tabulated once on a grid of shapes. A Gauss–Newton search starts from each node that
matches better than its neighbours, since the equations often have several solutions.

An end of the support can be *pinned*: its distance from a given limit then counts as one more
error.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. A *box* has two rows: the lowest and the highest values of the left shape
s, the right shape t and the FPLD's skew. The constants were chosen by trial.
"""

from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numba
import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, kernel, vector_kernel
from gldbench.compiler.linking import address_of, caller
from gldbench.distributions.quantile import Form, support
from gldbench.estimators.matching.statistics import Statistics, describe
from gldbench.estimators.search_space.kolmogorov import closest_to_sample
from gldbench.estimators.search_space.profiles import Profile
from gldbench.estimators.search_space.sample import Candidate
from gldbench.estimators.search_space.shapes import (
    CODES,
    NEAR_NORMAL,
    NO_LIMITS,
    Boxes,
    Limits,
    box_of,
    grid_axes,
    placed,
    skew_of,
    unit_form,
)
from gldbench.search.gauss_newton import minimize_squares
from gldbench.search.optima import distinct_when_rounded
from gldbench.search.starts import basins


class MatchData(NamedTuple):
    """A `Matching` as kernels take it."""

    #: Those of its `Statistics`.
    kind: int
    table: Floats
    family: int
    target: Floats
    ends: Limits
    #: Room for `describe` to work in, and for the statistics that it computes.
    work: Floats
    fitted: Floats
    #: Calling `match_errors` through its address in memory saves compiling it into each search.
    errors_address: int


_ROW, _TABLE = np.empty(1), np.empty((1, 1))
_DATA_TYPE = numba.typeof(MatchData(0, _TABLE, 0, _ROW, NO_LIMITS, _TABLE, _ROW, 0))
_SIGNATURE = numba.typeof(NEAR_NORMAL)(_DATA_TYPE, numba.float64[::1], numba.float64[::1])
_call = caller(_SIGNATURE)

#: A sum of squares below this is a solution of the equations.
EXACT = 1e-14
# A search stops when a step gains less than this share: the first until an exact solution is known,
# and then the second. From then on only other exact solutions matter, and on the way to one the
# gains stay large.
_CLOSE, _ROUGH = 1e-10, 1e-4
# The FPLD's grid is repeated for each of these skews.
_SKEWS = np.array([-0.95, -0.6, -0.2, 0.2, 0.6, 0.95])
# Missing a pinned end by one scale counts as an error of this size in a ratio.
_PIN_WEIGHT = 30.0


@dataclass
class Matching(Profile):
    """The criterion is the sum of the ratios' squared errors."""

    statistics: Statistics
    family: str
    #: The location, the scale and the ratios.
    target: Floats
    #: Where the ends of the support are pinned. An infinite one is free.
    ends: Limits = NO_LIMITS
    #: The grid's number of lines, and from how many of its local minima a search starts.
    grid: tuple[int, int] = (28, 8)

    def pinned(self, ends: Limits) -> Self:
        return replace(self, ends=ends)

    def optima(self, within: Boxes, start: Form | None = None) -> list[Candidate]:
        lines, most_starts = self.grid
        if start:
            _, _, _, s, t = start
            shapes = s, t, skew_of(CODES[self.family], start)
            # A grid of one node.
            node = np.array([*shapes, *[0.0] * len(self.target)]).reshape(1, -1, 1)
            searches = [(node, box_of(start, within))]
        else:
            searches = [
                (_grid(self.statistics, self.family, b.tobytes(), lines), b) for b in within
            ]
        data = self.kernel_data()
        return [
            Candidate(value, (a, b, c, s, t), converged > 0)
            for nodes, box in searches
            for value, converged, a, b, c, s, t in _search(data, nodes, most_starts, box).tolist()
        ]

    def choose(self, optima: list[Candidate], z: Floats) -> Candidate:
        """Of several exact solutions, the one that is closest to the sample in KS distance."""
        return closest_to_sample(solutions(optima), z)

    def choose_limited(self, optima: list[Candidate], z: Floats) -> Candidate:
        """The closest to the sample, whether it is an exact solution or not.

        An exact one that obeys the limits may be one that `choose` rejected as far from the sample.
        """
        return closest_to_sample(optima, z)

    def kernel_data(self) -> MatchData:
        kind, table, family = self.statistics.kind, self.statistics.table, CODES[self.family]
        work, fitted = np.empty((2, self.statistics.node_count)), np.empty(len(self.target))
        return MatchData(kind, table, family, self.target, self.ends, work, fitted, _address())


def solutions(optima: list[Candidate]) -> list[Candidate]:
    """The distinct exact matches, smallest shapes first, or else the closest."""
    exact = [match for match in optima if match.value < EXACT]
    exact = distinct_when_rounded(exact, Candidate.shapes, decimals=3)
    return sorted(exact, key=lambda m: sum(map(abs, m.shapes()))) or [min(optima)]


def catalogue(statistics: Statistics, family: str, shapes: Floats) -> tuple[Floats, list[Form]]:
    """The members with these rows of shapes, at location 0 and scale 1.

    Returns a row for each, of its ratios and then the two ends of its support; and their forms.
    """
    # Against a target of location 0, scale 1 and ratios of 0, the errors are the ratios themselves.
    data = Matching(statistics, family, np.eye(statistics.size)[1]).kernel_data()
    features = np.empty((len(shapes), statistics.size))
    forms = [match_errors(data, member, row) for member, row in zip(shapes, features, strict=True)]
    features[:, -2:] = [support(form) for form in forms]
    return features, forms


@lru_cache(maxsize=64)
def _grid(statistics: Statistics, family: str, box: bytes, lines: int) -> Floats:
    """An array by skew, row and node. The rows are s, t, the skew, and those of `catalogue`.

    The box comes as bytes so that it can key the cache.
    """
    axes = grid_axes(np.frombuffer(box).reshape(2, 3), lines)
    skews = _SKEWS if family == "fpld" else np.zeros(1)
    shapes = np.stack(np.meshgrid(*axes, skews, indexing="ij"), axis=-1).reshape(-1, 3)
    nodes = np.hstack([shapes, catalogue(statistics, family, shapes)[0]])
    return nodes.reshape(lines * lines, len(skews), -1).transpose(1, 2, 0).copy()


@vector_kernel
def match_errors(data: MatchData, shapes: Floats, errors: Floats) -> Form:
    """The member with these shapes, and the target's location and scale.

    ``errors`` gets those of its ratios, and then of its two ends.
    """
    kind, table, family, target, ends, work, fitted, _ = data
    unit = unit_form(family, shapes[0], shapes[1], shapes[2])
    describe(kind, table, unit, work, fitted)
    location, scale, unit_location, unit_scale = target[0], target[1], fitted[0], fitted[1]
    form = placed(unit, location - unit_location * scale / unit_scale, scale / unit_scale)
    for k in range(2, fitted.size):
        errors[k - 2] = fitted[k] - target[k]
    for side, end in enumerate(support(form)):
        is_pinned = abs(ends[side]) < np.inf
        errors[fitted.size - 2 + side] = (
            _PIN_WEIGHT * (end - ends[side]) / scale if is_pinned else 0.0
        )
    return form


@cache
def _address() -> int:
    return address_of(match_errors, _SIGNATURE)


@element_kernel
def call_match_errors(data: MatchData, shapes: Floats, errors: Floats) -> Form:
    """`match_errors`, for other kernels."""
    form: Form = _call(data.errors_address, (data, shapes, errors))
    return form


@kernel
def _search(data: MatchData, nodes: Floats, most: int, box: Floats) -> Floats:
    """Descend from the nodes that match better than their neighbours do.

    Each gives a row, unless it leads to a solution that is already found: the sum of squares,
    whether the search converged, and the form.
    """
    target, ends = data.target, data.ends
    _, _, node_count = nodes.shape
    lines, room = int(node_count**0.5), np.empty((3, node_count))
    least, best_skew = room[0], room[1]
    _mismatches(nodes, target, ends, least, best_skew, room[2])
    starts = basins(least.reshape(lines, lines), most)
    found, solved = np.empty((starts.size, 7)), np.empty((starts.size, 3))
    errors, count, exact = np.empty(target.size), 0, 0
    for start in starts:
        # The search works in the next free row, which is kept only if it ends as a solution.
        shapes = solved[exact]
        for r in range(3):
            shapes[r] = nodes[int(best_skew[start]), r, start]
        tolerance = _ROUGH if exact else _CLOSE
        value, converged = minimize_squares(
            call_match_errors, data, errors.size, shapes, box, tolerance, solved[:exact]
        )
        if value == np.inf:
            continue
        found[count, 0], found[count, 1] = value, converged
        form = call_match_errors(data, shapes, errors)
        for r in range(5):
            found[count, 2 + r] = form[r]
        count, exact = count + 1, exact + (value < EXACT)
    return found[:count]


@vector_kernel
def _mismatches(
    nodes: Floats, target: Floats, ends: Limits, least: Floats, skew: Floats, total: Floats
) -> None:
    """Fill in the ``least`` sum of squares at each pair of shapes, and the index of its ``skew``.

    ``nodes`` is a `_grid`, so its ratios start at row 3 and the two ends come last. ``total`` is
    scratch space.
    """
    for k in range(len(nodes)):
        for i in range(total.size):
            total[i] = 0.0
        for r in range(2, target.size):
            _add_squares(nodes[k, r + 1], target[r], 1.0, total)
        for side in range(2):
            if abs(ends[side]) < np.inf:
                _add_squares(
                    nodes[k, side - 2], (ends[side] - target[0]) / target[1], _PIN_WEIGHT, total
                )
        for i in range(total.size):  # Reading both first lets the loop be vectorised.
            so_far, its_skew = least[i], skew[i]
            so_far, its_skew = (so_far, its_skew) if k else (np.inf, 0.0)
            least[i], skew[i] = (total[i], float(k)) if total[i] < so_far else (so_far, its_skew)


@vector_kernel
def _add_squares(values: Floats, wanted: float, weight: float, total: Floats) -> None:
    for i in range(total.size):
        total[i] += (weight * (values[i] - wanted)) ** 2

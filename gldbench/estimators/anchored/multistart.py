"""The global search of a compiled criterion: many starts on few points, and few on all."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.descent import Total, address, descend, new_sum
from gldbench.estimators.anchored.model import Model, new_model
from gldbench.estimators.anchored.points import Points, Terms, rank_logits, thinned_points
from gldbench.estimators.anchored.positions import (
    VALUE,
    Anchoring,
    Position,
    Shapes,
    Space,
    shortlist,
)
from gldbench.estimators.anchored.quantities import Sum
from gldbench.estimators.core.sample import Candidate
from gldbench.estimators.core.shapes import CODES, NO_LIMITS
from gldbench.search.trust_region import new_walk

_FIRST_POINTS = 32
# More points would move a fit by under 1e-6, at 240 bytes each.
_ALL_POINTS = 200_000
_SMALL_SAMPLE = 200
# How many optima are refined, for a criterion that has no margin.
_FINALISTS = 4
_COLUMNS = len(Position._fields)
# The tolerance of all descents but the last.
_ROUGH = 1e-3
# One start in each kind of tail: tapering, cut off while flat, and cut off after a peak.
_LIGHT_STARTS = (0.2, 1.3, 4.0)
_HEAVY_STARTS = (-0.5, 0.2, 4.0)
_USUAL_STARTS = tuple(itertools.product(_LIGHT_STARTS, _LIGHT_STARTS, [0.0]))
#: Without the two that pair a tapering tail with a peaked one, which the others also lead to.
SEVEN_STARTS = tuple((s, t, k) for s, t, k in _USUAL_STARTS if abs(s - t) < 3)
#: Without any that pair a tapering tail with one that is cut off.
FIVE_STARTS = tuple((s, t, k) for s, t, k in _USUAL_STARTS if s == t or min(s, t) > 1)


@dataclass(frozen=True)
class Criterion:
    """A compiled criterion, and what the search needs to know of it."""

    #: A loss under ``descent.sum_over``.
    total: Total
    #: Gives the terms' weights and targets for a sample's points.
    data: Callable[[Points], tuple[Floats, Floats]] | None = None
    #: How far behind the best a candidate may be on few points, yet win on all.
    margin: float = math.inf
    #: Whether the support must hold every observation.
    covers: bool = True
    #: The log-likelihood that decides whether to leave the box; None if this is one.
    judge: "Criterion | None" = None
    #: Where a hasty search starts on a light-tailed sample, in the default box.
    starts: tuple[Shapes, ...] = _USUAL_STARTS
    #: Whether a start with a shape above 1 has that end of its support on the data.
    on_edge: bool = False
    #: Further starts near the optima, if the criterion has more than the usual starts find.
    variants: Callable[[Anchoring, list[Position]], list[Position]] | None = None

    def terms(self, z: Floats, about: int) -> Terms:
        """Its terms on about so many of a sample's points."""
        assert self.data, "a criterion without data must be given its terms"
        points = thinned_points(z, about)
        return Terms(points.x, rank_logits(points.rank, len(z)), *self.data(points))


class Objective:
    """A compiled criterion on one sorted standardised sample.

    ``terms`` replaces those that the criterion takes from the sample. If it is a function, it
    gives the terms on about so many points, and their guesses place the starts.
    """

    def __init__(
        self, criterion: Criterion, z: Floats, terms: Terms | Callable[[int], Terms] | None = None
    ) -> None:
        self.criterion, self.z, self.covers, self._terms = criterion, z, criterion.covers, terms
        if callable(terms):
            self._terms = cache(terms)
        self._problems: dict[tuple[int, str, bool], tuple[int, Model, Sum, Floats]] = {}
        # How many points each stage looks at: ten times as many as the last, and then all.
        self._stages, last = [], min(len(z), _ALL_POINTS)
        if not isinstance(terms, Terms) and 2 * last > 3 * _FIRST_POINTS:
            self._stages.append(_FIRST_POINTS)
            while self._stages[-1] * 30 < last:
                self._stages.append(self._stages[-1] * 10)
        self._stages.append(_ALL_POINTS)

    @property
    def judge(self) -> "Objective":
        return Objective(self.criterion.judge, self.z) if self.criterion.judge else self

    def optima(self, space: Space, breadth: float = 1.0) -> list[Candidate]:
        """The local optima that come close to the best. ``breadth`` widens what is close."""
        anchoring = self._anchoring(space)
        heavy = (True, True) if space.standardized else anchoring.heavy
        shapes = _start_shapes(space.box.tobytes(), heavy)
        if shapes == _USUAL_STARTS and breadth == 1 and self._is_hasty(space):
            shapes = self.criterion.starts
        starts = anchoring.starts(shapes, self.criterion.on_edge)
        return self._refined(anchoring, starts, breadth * self.criterion.margin)

    def optima_from(self, space: Space, forms: Iterable[Form]) -> list[Candidate]:
        """The optima that descents from these distributions lead to."""
        anchoring = self._anchoring(space)
        starts = [anchoring.position(form) for form in forms]
        return self._refined(anchoring, starts, self.criterion.margin)

    def first_look(
        self, space: Space, shapes: Iterable[Shapes], forms: Iterable[Form] = ()
    ) -> list[Candidate]:
        """Rough optima on few points, from distributions and from shapes."""
        anchoring, size = self._anchoring(space), self._stages[0]
        starts = [*map(anchoring.position, forms), *itertools.starmap(anchoring.start, shapes)]
        ends = anchoring.settled(partial(self._ends, anchoring, size, _ROUGH, True, ()), starts)
        margin = self.criterion.margin
        return anchoring.candidates(shortlist(ends, self._margin_on(size, margin), 0.02 * margin))

    def _refined(
        self, anchoring: Anchoring, starts: Floats | list[Position], margin: float
    ) -> list[Candidate]:
        variants, resolution = self.criterion.variants, 0.02 * self.criterion.margin
        hasty = self._is_hasty(anchoring.space)
        for size in self._stages:
            if size == _ALL_POINTS != self._stages[0] and len(starts) == 1:
                break  # There is nothing left to choose between.
            descents = partial(self._ends, anchoring, size, _ROUGH, hasty)
            near = self._margin_on(size, margin)
            found = anchoring.settled(partial(descents, ()), starts)
            if variants:
                found = shortlist(found, near + margin, resolution)
                others, variants = variants(anchoring, found), None
                found = found + anchoring.settled(partial(descents, found), others)
            starts = shortlist(found, near, resolution)[: None if near < math.inf else _FINALISTS]
        # Rounding in a sum of many terms sets a floor under the tolerance.
        count = len(self.z) if self._terms is None else self._terms_on(_ALL_POINTS).weight.sum()
        descents = partial(self._ends, anchoring, _ALL_POINTS, 1e-8 + 1e-12 * count, False, ())
        return anchoring.candidates(anchoring.settled(descents, starts))

    def _is_hasty(self, space: Space) -> bool:
        """Whether to save on the first descents, which are most of a small sample's time.

        The other families have plateaus and close minima, among which haste would lose the best.
        """
        return len(self.z) <= _SMALL_SAMPLE and space.family == "fmkl" and space.limits == NO_LIMITS

    def _margin_on(self, size: int, margin: float) -> float:
        return margin * (1 + len(self.z) / size**2 if size < _ALL_POINTS else 0.2)

    def _ends(
        self,
        anchoring: Anchoring,
        size: int,
        tolerance: float,
        hasty: bool,
        known: Sequence[Position],
        starts: Floats | list[Position],
    ) -> list[Position]:
        """The minima that the starts lead to, in sight of those that are known."""
        if isinstance(starts, list):
            if not starts:
                return []
            starts = np.fromiter(itertools.chain(*known, *starts), float).reshape(-1, _COLUMNS)
        problem, box = self._problem(anchoring.space, size), anchoring.space.box
        descend(*problem, box, anchoring.held, tolerance, hasty, starts, len(known))
        ends = starts[len(known) :].tolist()
        return [Position._make(row) for row in ends if row[VALUE] < math.inf]

    def _problem(self, space: Space, size: int) -> tuple[int, Model, Sum, Floats]:
        key = size, space.family, space.standardized
        if key not in self._problems:
            terms = self._terms_on(size)
            model = new_model(CODES[space.family], terms.x, terms.guess, space.standardized)
            self._problems[key] = address(self.criterion.total), model, new_sum(terms), new_walk()
        return self._problems[key]

    def _terms_on(self, size: int) -> Terms:
        if self._terms is None:
            return self.criterion.terms(self.z, size)
        return self._terms if isinstance(self._terms, Terms) else self._terms(size)

    def _anchoring(self, space: Space) -> Anchoring:
        if not callable(self._terms):
            return Anchoring(self.z, space, self.covers)
        x, guess = self._terms(self._stages[0])[:2]
        return Anchoring(self.z, space, self.covers, lambda at: float(np.interp(at, x, guess)))


@lru_cache(maxsize=64)
def _start_shapes(box: bytes, heavy: tuple[bool, bool]) -> tuple[Shapes, ...]:
    """The usual starts in a box, for a sample whose tails are heavy or not."""
    lows, highs = np.frombuffer(box).reshape(2, 3).tolist()
    sides = []
    for low, high, is_heavy in zip(lows, highs, heavy, strict=False):
        margin = 0.1 * min(high - low, 1)
        usual = _HEAVY_STARTS if is_heavy else _LIGHT_STARTS
        inside = sorted({min(max(shape, low + margin), high - 3 * margin) for shape in usual})
        sides.append([*inside, 0.8 * high] if high > 8 else inside)
    skews = (-0.6, 0.6) if highs[2] else (0.0,)
    return tuple(itertools.product(sides[0], sides[1], skews))

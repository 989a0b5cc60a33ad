"""The global search of a compiled criterion: many starts on few points, and few on all.

A GLD's criterion has several local optima, about one for each pair of kinds of tail. So the search
runs in *stages*:

1. It descends from each start on about 32 weighted order statistics, which stand for the sample.
2. It keeps the distinct optima that come close to the best, and in a large sample descends from
   them again on ten times as many points, and so on.
3. It takes the remaining optima to full precision on the whole sample.

A `Position` is a distribution in the search's own parameters, and an `Anchoring` makes positions
for one sample; see ``positions.py``. A *form* is a distribution as the five numbers (a, b, c, s, t)
of ``distributions/quantile.py``, with the two shapes last. A *margin* is how far above the best an
optimum's criterion may be for that optimum to be kept.

The constants here, and each criterion's margin and starts, were chosen by trial, to save time
without losing optima. ``tests/estimators/test_optima.py`` and ``benchmarks/speed.py`` compare the
optima with those of other searches.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form
from gldbench.estimators.anchored.descent import CompiledSum, address, descend, new_sum
from gldbench.estimators.anchored.model import Model, new_model
from gldbench.estimators.anchored.points import Points, Terms, rank_logits, thinned_points
from gldbench.estimators.anchored.positions import (
    VALUE,
    Anchoring,
    Position,
    SearchSpace,
    Shapes,
    shortlist,
)
from gldbench.estimators.anchored.quantities import Sum
from gldbench.estimators.search_space.sample import Candidate
from gldbench.estimators.search_space.shapes import CODES, NO_LIMITS
from gldbench.search.trust_region import new_state

# The number of points in the first stage.
_FIRST_POINTS = 32
# The number in the last, so only a huge sample is thinned there. More points would move a fit by
# under 1e-6, at about 250 bytes each.
_ALL_POINTS = 200_000
# Up to this size, the first stage takes most of a fit's time, and so is made quicker.
_SMALL_SAMPLE = 200
# How many optima go on to the next stage, for a criterion that has no margin.
_FINALISTS = 4
# Optima whose values differ by less than this share of the margin may be the same one.
_SAME_VALUE = 0.02
# The gain in the criterion at which all descents but the last stop.
_ROUGH_TOLERANCE = 1e-3

# A starting shape for each kind of light tail. Below 1 the density falls to 0 at the end of the
# support. From 1 on it is cut off at a positive value, and above 2 it may peak before the cut.
_LIGHT_STARTS = (0.2, 1.3, 4.0)
# On a side where the sample has a heavy tail, a power law replaces the middle one.
_HEAVY_STARTS = (-0.5, 0.2, 4.0)
_NINE_STARTS = tuple(itertools.product(_LIGHT_STARTS, _LIGHT_STARTS, [0.0]))
#: The nine without (0.2, 4) and (4, 0.2), whose optima the other starts also lead to.
SEVEN_STARTS = tuple((s, t, skew) for s, t, skew in _NINE_STARTS if abs(s - t) < 3)
#: The nine without any that pair 0.2 with a larger shape.
FIVE_STARTS = tuple((s, t, skew) for s, t, skew in _NINE_STARTS if s == t or min(s, t) > 1)


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """A sum of terms to minimise, and the settings of its search."""

    #: The compiled sum, from ``descent.sum_over``.
    total: CompiledSum
    #: Gives each term's weight and target, from a sample's distinct values. It is None if the
    #: method builds the terms itself, as from a histogram.
    weights_and_targets: Callable[[Points], tuple[Floats, Floats]] | None = None
    #: Whether the support must hold every observation.
    covers: bool = True
    #: A criterion on the log-likelihood scale that decides whether to widen the default bounds.
    #: None to let this criterion decide, which must then be on the scale of a log-likelihood.
    widening_criterion: "Criterion | None" = None
    #: A local optimum is dropped once its value is this far above the best, since it will hardly
    #: win on the whole sample. Without a margin, the best few are kept.
    shortlist_margin: float = math.inf
    #: The starts that suffice for a small, light-tailed sample in the FMKL's default bounds.
    small_sample_starts: tuple[Shapes, ...] = _NINE_STARTS
    #: Whether a start with a shape above 1 has that end of its support on the extreme observation.
    starts_on_edge: bool = False
    #: Gives more starts from the first optima, for a criterion that has others close to them.
    further_starts: Callable[[Anchoring, list[Position]], list[Position]] | None = None

    def terms(self, z: Floats, about: int) -> Terms:
        """Its terms on about so many of a sample's points."""
        assert self.weights_and_targets, "this criterion must be given its terms"
        points = thinned_points(z, about)
        return Terms(points.x, rank_logits(points.rank, len(z)), *self.weights_and_targets(points))


class Objective:
    """A compiled criterion on z, a sorted sample with median 0 and interquartile range 1.

    ``terms`` replaces the terms that the criterion would take from z. Fixed ones, as of a
    histogram, are searched in one stage. A function, as for censored data, must give the terms on
    about so many points; its guesses at F then place the starts, where the ranks otherwise would.
    """

    def __init__(
        self, criterion: Criterion, z: Floats, terms: Terms | Callable[[int], Terms] | None = None
    ) -> None:
        self.criterion, self.z, self.covers = criterion, z, criterion.covers
        self._terms = cache(terms) if callable(terms) else terms
        self._stages = [_ALL_POINTS] if isinstance(terms, Terms) else _stage_sizes(len(z))
        self._workspaces: dict[tuple[int, str, bool], tuple[int, Model, Sum, Floats]] = {}

    @property
    def widening_objective(self) -> "Objective":
        """A criterion on the log-likelihood scale, by which to judge shapes beyond the bounds.

        Another criterion takes its terms from z, as ``terms`` mean nothing to it. So a criterion
        whose data are not z, such as censored ones, must decide for itself.
        """
        other = self.criterion.widening_criterion
        return Objective(other, self.z) if other else self

    def optima(self, space: SearchSpace, margin_factor: float = 1.0) -> list[Candidate]:
        """The local optima that come close to the best. A ``margin_factor`` above 1 gives more."""
        anchoring = self._anchoring(space)
        # A shapes-only fit cannot stretch to cover the data, and so needs negative shapes too.
        heavy = (True, True) if space.shapes_only else anchoring.heavy
        shapes = _start_shapes(space.box.tobytes(), heavy)
        if shapes == _NINE_STARTS and margin_factor == 1 and self._is_quick(space):
            shapes = self.criterion.small_sample_starts
        make = anchoring.start_on_edge if self.criterion.starts_on_edge else anchoring.start
        starts = [make(s, t, skew) for s, t, skew in shapes]
        return self._in_stages(anchoring, starts, margin_factor * self.criterion.shortlist_margin)

    def optima_from(self, space: SearchSpace, forms: Iterable[Form]) -> list[Candidate]:
        """The optima that descents from these distributions lead to."""
        anchoring = self._anchoring(space)
        starts = [anchoring.position(form) for form in forms]
        return self._in_stages(anchoring, starts, self.criterion.shortlist_margin)

    def rough_optima(
        self, space: SearchSpace, shapes: Iterable[Shapes], forms: Iterable[Form] = ()
    ) -> list[Candidate]:
        """The optima of a quick first stage alone, from some distributions and some shapes."""
        anchoring, size = self._anchoring(space), self._stages[0]
        starts = [*map(anchoring.position, forms), *itertools.starmap(anchoring.start, shapes)]
        ends = self._descend(anchoring, starts, size, _ROUGH_TOLERANCE, quick=True)
        margin = self._margin_on(size, self.criterion.shortlist_margin)
        return anchoring.candidates(self._shortlist(ends, margin))

    def _in_stages(
        self, anchoring: Anchoring, starts: list[Position], margin: float
    ) -> list[Candidate]:
        """Narrow the starts down by rough descents, and take the rest to full precision."""
        further_starts, quick = self.criterion.further_starts, self._is_quick(anchoring.space)
        for stage, size in enumerate(self._stages):
            if stage > 0 and size == _ALL_POINTS and len(starts) == 1:
                break  # There is nothing left to choose between.
            stage_margin = self._margin_on(size, margin)
            found = self._descend(anchoring, starts, size, _ROUGH_TOLERANCE, quick)
            if further_starts and stage == 0:
                # An optimum that is a little further behind may still have a good one beside it.
                found = self._shortlist(found, stage_margin + margin)
                others = further_starts(anchoring, found)
                found += self._descend(anchoring, others, size, _ROUGH_TOLERANCE, quick, found)
            starts = self._shortlist(found, stage_margin)
            if margin == math.inf:
                starts = starts[:_FINALISTS]
        # Rounding in a sum of many terms sets a floor under the tolerance.
        count = len(self.z) if self._terms is None else self._terms_on(_ALL_POINTS).weight.sum()
        ends = self._descend(anchoring, starts, _ALL_POINTS, 1e-8 + 1e-12 * count, quick=False)
        return anchoring.candidates(ends)

    def _is_quick(self, space: SearchSpace) -> bool:
        """Whether the rough descents may use fewer starts and stop near an optimum that is known.

        RS, the FPLD and limits on the support give plateaus and optima close together, among which
        these savings would lose the best.
        """
        return len(self.z) <= _SMALL_SAMPLE and space.family == "fmkl" and space.limits == NO_LIMITS

    def _margin_on(self, size: int, margin: float) -> float:
        """The margin at a stage of so many points.

        Thinning disturbs the values, so the margin grows with n and falls with the points. The
        factor 1 + n / size² is a rule of thumb, which doubles it for 32 points at n = 1,000. On all
        points the values are off only because the descents are rough, and a fifth is enough.
        """
        return margin * (1 + len(self.z) / size**2 if size < _ALL_POINTS else 0.2)

    def _shortlist(self, ends: list[Position], margin: float) -> list[Position]:
        # If the criterion has no margin, the resolution is infinite and only the shapes count.
        return shortlist(ends, margin, _SAME_VALUE * self.criterion.shortlist_margin)

    def _descend(
        self,
        anchoring: Anchoring,
        starts: list[Position],
        size: int,
        tolerance: float,
        quick: bool,
        known: Sequence[Position] = (),
    ) -> list[Position]:
        """The minima on about ``size`` points that the starts lead to.

        A ``quick`` descent is dropped if it heads for an earlier one's minimum, or a ``known`` one.
        """
        workspace, box = self._workspace(anchoring.space, size), anchoring.space.box

        def descend_from(positions: list[Position]) -> list[Position]:
            fields = np.fromiter(itertools.chain(*known, *positions), float)
            table = fields.reshape(-1, len(Position._fields))
            descend(*workspace, box, anchoring.to_cover, tolerance, quick, table, len(known))
            ends = table[len(known) :].tolist()
            return [Position._make(row) for row in ends if row[VALUE] < math.inf]

        return anchoring.descend_and_reanchor(descend_from, starts)

    def _workspace(self, space: SearchSpace, size: int) -> tuple[int, Model, Sum, Floats]:
        """The first arguments of `descend`, which all descents on so many points share."""
        key = size, space.family, space.shapes_only
        if key not in self._workspaces:
            terms = self._terms_on(size)
            model = new_model(CODES[space.family], terms.x, terms.guess, space.shapes_only)
            total = address(self.criterion.total)
            self._workspaces[key] = total, model, new_sum(terms), new_state()
        return self._workspaces[key]

    def _terms_on(self, size: int) -> Terms:
        if self._terms is None:
            return self.criterion.terms(self.z, size)
        return self._terms if isinstance(self._terms, Terms) else self._terms(size)

    def _anchoring(self, space: SearchSpace) -> Anchoring:
        if not callable(self._terms):
            return Anchoring(self.z, space, self.covers)
        terms = self._terms(self._stages[0])
        x, guess = terms.x, terms.guess
        return Anchoring(self.z, space, self.covers, lambda at: float(np.interp(at, x, guess)))


def _stage_sizes(n: int) -> list[int]:
    """About how many points each stage uses: 32, 320 and so on, and last all of them."""
    if 2 * n <= 3 * _FIRST_POINTS:  # Thinning would save less than a third.
        return [_ALL_POINTS]
    sizes = [_FIRST_POINTS]
    while 30 * sizes[-1] < min(n, _ALL_POINTS):  # The next stage has under a third of the points.
        sizes.append(10 * sizes[-1])
    return [*sizes, _ALL_POINTS]


@lru_cache(maxsize=64)
def _start_shapes(box: bytes, heavy: tuple[bool, bool]) -> tuple[Shapes, ...]:
    """The starting (s, t, skew), given whether each tail of the sample is heavy.

    ``box`` is an array of their lowest and highest values, as bytes so that it can key the cache.
    """
    *shape_ranges, (_, highest_skew) = np.frombuffer(box).reshape(2, 3).T.tolist()
    sides = []
    for (low, high), is_heavy in zip(shape_ranges, heavy, strict=True):
        # Every start is kept 0.1 above the lower bound and 0.3 below the upper one, or those
        # shares of a range that is narrower than 1.
        gap = 0.1 * min(high - low, 1)
        usual = _HEAVY_STARTS if is_heavy else _LIGHT_STARTS
        shapes = sorted({min(max(shape, low + gap), high - 3 * gap) for shape in usual})
        if high > 2 * max(usual):  # Bounds this wide get one more start, near their top.
            shapes.append(0.8 * high)
        sides.append(shapes)
    skews = (-0.6, 0.6) if highest_skew > 0 else (0.0,)
    left_shapes, right_shapes = sides
    return tuple(itertools.product(left_shapes, right_shapes, skews))

"""The parameters that the search moves, and how they are chosen for a sample.

The search does not move location and scale. It fixes two points of the data, the *anchors*, and
moves the logits of the fitted F at them. With the shapes s and t, and the FPLD's skew, those two
logits determine the distribution. Together they are its `Position`.

- Normally the anchors are the extreme observations, so every trial covers the data. The *edge*,
  where the support ends on such an observation and other searches stall, is a plain bound on the
  logit.
- On a side where the sample's tail is heavy and the shape is 0 or less, the anchor is the quartile,
  which keeps the problem well conditioned.
- If the criterion does not need the support to hold the data, both anchors are the quartiles.
- A fit of the shapes only keeps median 0 and interquartile range 1, so its logits never move.
- An end that would cross a known limit on the variable is *pinned*: its anchor becomes the limit,
  with a probability of 0 beyond it.

z is the sorted sample, standardised to median 0 and interquartile range 1. A *form* is the tuple
(a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t), where
B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape.
"""

import math
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form, invert, support
from gldbench.estimators.anchored.parameters import MOST_PARAMETERS, checked_form, form_through
from gldbench.estimators.search_space.sample import Candidate, Standardized, quartiles
from gldbench.estimators.search_space.shapes import CODES, NO_LIMITS, Limits
from gldbench.search.optima import distinct
from gldbench.search.starts import halton

#: The logit that stands for the edge of the support: a probability of 1.4e-11.
EDGE = 25.0
#: An extreme beyond this many interquartile ranges from the median marks a heavy tail. The choice
#: is a convention: for normal data it is 6.7 standard deviations.
HEAVY_TAIL_DISTANCE = 5.0
# A pinned end's logit. It is as good as infinite even at 1e-9, the least shape on a limited side.
_PINNED = 1e12
# The logit of 3/4.
_QUARTILE = math.log(3.0)
# Optima of nearly equal value are the same if their shapes differ by less than this in all. It was
# chosen by trial, and allows for the error of a rough descent.
_SAME_SHAPES = 0.2


class SearchSpace(NamedTuple):
    """Where one search may go."""

    family: str
    #: Two rows: the lowest and the highest values of the shapes s and t and of the FPLD's skew.
    box: Floats
    #: Whether location and scale match the sample's median and interquartile range, unsearched.
    shapes_only: bool = False
    #: The known limits on the variable, on the scale of z.
    limits: Limits = NO_LIMITS
    #: On which sides observations lie on the limit.
    touching: tuple[bool, bool] = (False, False)


def spaces(
    sample: Standardized, family: str, boxes: Iterable[Floats], shapes_only: bool = False
) -> list[SearchSpace]:
    """A space for each box, with the sample's limits."""
    limits = () if sample.support == NO_LIMITS else (sample.limits, sample.touching)
    return [SearchSpace(family, box, shapes_only, *limits) for box in boxes]


class Position(NamedTuple):
    """A distribution in the anchored parameters, and the criterion's value once it is known."""

    left_logit: float
    right_logit: float
    s: float
    t: float
    skew: float
    #: The anchors, at which the two logits are taken.
    left_anchor: float
    right_anchor: float
    value: float = math.inf
    #: 1 or 0. Positions are passed to compiled code as rows of floats.
    converged: float = 0.0

    @property
    def anchors(self) -> tuple[float, float]:
        return self.left_anchor, self.right_anchor


#: In a table of positions, the columns that follow the model's parameters.
LEFT_ANCHOR, RIGHT_ANCHOR, VALUE, CONVERGED = range(5, 9)
#: s, t and the skew.
Shapes = tuple[float, float, float]
#: Takes starts to the local minima that have a finite value.
Descend = Callable[[list[Position]], list[Position]]


class Anchoring:
    """The anchors for one sample, and the conversions between its positions and distributions.

    ``covers`` says that the support must hold the sample. ``guess`` gives the logit at which an
    anchor starts, if the sample's ranks do not.
    """

    def __init__(
        self,
        z: Floats,
        space: SearchSpace,
        covers: bool,
        guess: Callable[[float], float] | None = None,
    ) -> None:
        self.space, self._covers, self._family = space, covers, CODES[space.family]
        smallest, largest = z.item(0), z.item(-1)
        #: The support must reach below the first value and above the second, as any does for ±inf.
        self.to_cover = (smallest, largest) if covers else (math.inf, -math.inf)
        #: Whether the sample's left and its right tail are heavy.
        self.heavy = smallest < -HEAVY_TAIL_DISTANCE, largest > HEAVY_TAIL_DISTANCE

        # An anchor is a pair: the point, and the logit of F there with which a search starts. A fit
        # of the shapes only has the "points" 0 and 1, which are its median and interquartile range.
        lower, upper = (0.0, 1.0) if space.shapes_only else quartiles(z)
        # Each side has two anchors: for a shape of 0 or less, and for a positive shape.
        left, right = [(lower, -_QUARTILE)] * 2, [(upper, _QUARTILE)] * 2
        if covers and not space.shapes_only:
            first, last = (smallest, -_extreme_logit(z, 0, 1)), (largest, _extreme_logit(z, -1, -2))
            left_is_heavy, right_is_heavy = self.heavy
            left = [(lower, -_QUARTILE) if left_is_heavy else first, first]
            right = [(upper, _QUARTILE) if right_is_heavy else last, last]
        if guess and not space.shapes_only:
            left, right = ([(x, guess(x)) for x, _ in side] for side in (left, right))
        self._left_anchors, self._right_anchors = left, right

    def start(self, s: float, t: float, skew: float) -> Position:
        """These shapes, with the probabilities at the anchors that the sample suggests."""
        left_anchor, left_logit = self._left_anchors[1 if s > 0 else 0]
        right_anchor, right_logit = self._right_anchors[1 if t > 0 else 0]
        return Position(left_logit, right_logit, s, t, skew, left_anchor, right_anchor)

    def start_on_edge(self, s: float, t: float, skew: float) -> Position:
        """`start`, but a side with a shape above 1 ends on its extreme observation."""
        start = self.start(s, t, skew)
        if self.space.shapes_only:
            return start
        left_logit = -EDGE if s > 1 else start.left_logit
        right_logit = EDGE if t > 1 else start.right_logit
        return Position(left_logit, right_logit, s, t, skew, start.left_anchor, start.right_anchor)

    def position(self, form: Form) -> Position:
        """A distribution as a start, with its shapes moved into the box.

        An end of its support that falls short of an anchor is moved out to that anchor.
        """
        _, b, c, s, t = form
        (lowest_s, lowest_t, _), (highest_s, highest_t, _) = self.space.box.tolist()
        s, t = min(max(s, lowest_s), highest_s), min(max(t, lowest_t), highest_t)
        start = self.start(s, t, (c - b) / (c + b) if self.space.family == "fpld" else 0.0)
        if self.space.shapes_only:
            return start
        left_logit = min(max(invert(form, start.left_anchor, start.left_logit), -EDGE), EDGE)
        right_logit = min(max(invert(form, start.right_anchor, start.right_logit), -EDGE), EDGE)
        if not left_logit < right_logit:
            return start
        return start._replace(left_logit=left_logit, right_logit=right_logit)

    def form(self, position: Position) -> Form:
        parameters, anchors = position[:MOST_PARAMETERS], position.anchors
        return form_through(self._family, self.space.shapes_only, parameters, anchors)

    def allowed_form(self, position: Position) -> Form | None:
        """Its form, if that is a distribution whose support holds what it must."""
        parameters, anchors = position[:MOST_PARAMETERS], position.anchors
        allowed, form = checked_form(
            self._family, self.space.shapes_only, parameters, anchors, self.to_cover
        )
        return form if allowed else None

    def scattered(self) -> list[Position]:
        """Starts at 64 quasi-random shapes all over the box, densest near 0."""
        low, high = np.arcsinh(2 * self.space.box)
        shapes = np.sinh(low + (high - low) * halton(64, 3)) / 2
        return [self.start(*each) for each in shapes.tolist()]

    def candidates(self, positions: Iterable[Position]) -> list[Candidate]:
        return [Candidate(p.value, self.form(p), bool(p.converged)) for p in positions]

    def descend_and_reanchor(self, descend: Descend, starts: list[Position]) -> list[Position]:
        """The minima that the starts lead to.

        A descent keeps its anchors, so it runs in rounds. A result goes into the next round if its
        support must be pinned on a limit, if its shapes call for other anchors, or if it has not
        converged. After the last round, one that still crosses a limit is dropped, and the others
        stand as they are.
        """
        limited, minima = self.space.limits != NO_LIMITS, []
        if limited:  # A pin from an earlier stage may no longer be needed, so try without it too.
            starts = starts + [self.position(self.form(p)) for p in starts if any(_pins(p))]
        rounds_left = 5 if limited else 3  # Pinning the two ends can take two more.
        while starts and rounds_left > 0:
            results, starts = descend(starts), []
            rounds_left -= 1
            for result in results:
                if limited and (pinned := self._pinned(result)):
                    starts.append(pinned)
                elif rounds_left > 0 and (resumed := self._resumed(result)):
                    starts.append(resumed)
                else:
                    minima.append(result)
        return minima

    def _resumed(self, result: Position) -> Position | None:
        """Where to go on, if the descent ran out of steps or its shapes call for other anchors."""
        if any(self.heavy):  # Only then do the anchors depend on the shapes.
            pins = left_pinned, right_pinned = _pins(result)
            usual = self.start(result.s, result.t, result.skew)
            left_fits = left_pinned or result.left_anchor == usual.left_anchor
            right_fits = right_pinned or result.right_anchor == usual.right_anchor
            if not (left_fits and right_fits):
                return self._with_pins(self.position(self.form(result)), *pins)
        return None if result.converged else result

    def _pinned(self, result: Position) -> Position | None:
        """Where to go on, if an end of the support that is not yet pinned belongs on its limit."""
        form, (left_pinned, right_pinned) = self.form(result), _pins(result)
        (lowest, highest), (low, high) = self.space.limits, support(form)
        left_touches, right_touches = self.space.touching if self._covers else (False, False)
        pin_left = left_pinned or left_touches or low < lowest
        pin_right = right_pinned or right_touches or high > highest
        if (pin_left, pin_right) == (left_pinned, right_pinned):
            return None
        # The support ends at a - b / s and a + c / t. Solving for the shapes puts those ends on the
        # limits, and leaves the body of the distribution much as it is.
        a, b, c, s, t = form
        if pin_left and b * (a - lowest) > 0:
            s = b / (a - lowest)
        if pin_right and c * (highest - a) > 0:
            t = c / (highest - a)
        # In RS the ratio of the shapes sets the asymmetry, so the other shape must follow.
        if self.space.family == "rs" and not (pin_left and pin_right):
            s, t = (s, t * s / result.s) if pin_left else (s * t / result.t, t)
        return self._with_pins(result._replace(s=s, t=t), pin_left, pin_right)

    def _with_pins(self, position: Position, pin_left: bool, pin_right: bool) -> Position:
        lowest, highest = self.space.limits
        if pin_left:
            position = position._replace(left_anchor=lowest, left_logit=-_PINNED)
        if pin_right:
            position = position._replace(right_anchor=highest, right_logit=_PINNED)
        return position


def _extreme_logit(z: Floats, extreme: int, neighbour: int) -> float:
    """The size of the logit of F at an extreme, as `points.rank_logits` guesses it.

    If k observations share the extreme value, their mid-rank from that end is k / 2.
    """
    tied = np.count_nonzero(z == z[extreme]) if z.item(extreme) == z.item(neighbour) else 1
    return math.log((len(z) - 0.5 * tied + 0.2) / (0.5 * tied + 0.2))


def _pins(position: Position) -> tuple[bool, bool]:
    """Whether the left and the right end are pinned."""
    return position.left_logit < -EDGE, position.right_logit > EDGE


def shortlist(positions: list[Position], margin: float, resolution: float) -> list[Position]:
    """The distinct positions within a margin of the best, best first.

    Two are the same if their values are within ``resolution`` and their shapes are close.
    """

    def are_same(better: Position, worse: Position) -> bool:
        apart = abs(better.s - worse.s) + abs(better.t - worse.t)
        return worse.value - better.value <= resolution and apart < _SAME_SHAPES

    ordered = sorted(positions, key=attrgetter("value"))
    return distinct([p for p in ordered if p.value < ordered[0].value + margin], are_same)

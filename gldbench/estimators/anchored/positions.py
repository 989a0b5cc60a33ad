"""The parameters that the search moves, and how they are chosen for a sample.

The search does not move location and scale. It fixes two points of the data, the *anchors*, and
moves the logits of the fitted F at them. With the shapes s and t, and the FPLD's skew, those two
logits determine the distribution. Together they are its `Position`.

- On a side where the support may end, the anchor is the extreme observation. Every trial then
  covers the data. The *edge*, where the support ends on that observation and other searches stall,
  is a plain bound on the logit.
- On a side with a heavy tail and a shape of 0 or less, the anchor is the quartile, which keeps the
  problem well conditioned.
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
from gldbench.estimators.anchored.parameters import checked_form, form_through
from gldbench.estimators.core.sample import Candidate, Standardized, quartiles
from gldbench.estimators.core.shapes import CODES, NO_LIMITS, Limits
from gldbench.search.optima import distinct
from gldbench.search.starts import halton

#: The logit that stands for the edge of the support: a probability of 1.4e-11.
EDGE = 25.0
#: An extreme beyond this many interquartile ranges from the median marks a heavy tail. The choice
#: is a convention: for normal data it is 6.7 standard deviations.
LIGHT_TAIL = 5.0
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
    #: Whether the median and the quartiles' distance are matched rather than fitted.
    standardized: bool = False
    #: The known limits on the variable, on the scale of z.
    limits: Limits = NO_LIMITS
    #: On which sides observations lie on the limit.
    touching: tuple[bool, bool] = (False, False)


def spaces(
    sample: Standardized, family: str, boxes: Iterable[Floats], standardized: bool = False
) -> list[SearchSpace]:
    """A space for each box, with the sample's limits."""
    limits = () if sample.support == NO_LIMITS else (sample.limits, sample.touching)
    return [SearchSpace(family, box, standardized, *limits) for box in boxes]


class Position(NamedTuple):
    """A distribution in the anchored parameters, and the criterion's value once it is known."""

    left_logit: float
    right_logit: float
    s: float
    t: float
    skew: float
    #: The anchors, at which the two logits are taken.
    left: float
    right: float
    value: float = math.inf
    #: 1 or 0. Positions are passed to compiled code as rows of floats.
    converged: float = 0.0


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
        #: The support must reach below the first value and above the second.
        self.to_cover = (smallest, largest) if covers else (math.inf, -math.inf)
        #: Whether the sample's left and its right tail are heavy.
        self.heavy = smallest < -LIGHT_TAIL, largest > LIGHT_TAIL

        # Each side has an anchor for a shape of 0 or less, and then one for a positive shape. An
        # anchor is a pair: the point, and the logit of F there with which a search starts.
        lower, upper = (0.0, 1.0) if space.standardized else quartiles(z)
        left, right = [(lower, -_QUARTILE)] * 2, [(upper, _QUARTILE)] * 2
        if covers and not space.standardized:
            first, last = (smallest, -_extreme_logit(z, 0, 1)), (largest, _extreme_logit(z, -1, -2))
            left = [left[0] if self.heavy[0] else first, first]
            right = [right[0] if self.heavy[1] else last, last]
        if guess and not space.standardized:
            left, right = ([(x, guess(x)) for x, _ in side] for side in (left, right))
        self._left, self._right = left, right

    def start(self, s: float, t: float, skew: float) -> Position:
        """These shapes, with the probabilities at the anchors that the sample suggests."""
        left, left_logit = self._left[1 if s > 0 else 0]
        right, right_logit = self._right[1 if t > 0 else 0]
        return Position(left_logit, right_logit, s, t, skew, left, right)

    def start_on_edge(self, s: float, t: float, skew: float) -> Position:
        """`start`, but a side with a shape above 1 ends on its extreme observation."""
        start = self.start(s, t, skew)
        if self.space.standardized:
            return start
        return Position(-EDGE if s > 1 else start[0], EDGE if t > 1 else start[1], *start[2:])

    def position(self, form: Form) -> Position:
        """A distribution as a start, with its shapes moved into the box.

        An end of its support that falls short of an anchor is moved out to that anchor.
        """
        _, b, c, s, t = form
        (lowest_s, lowest_t, _), (highest_s, highest_t, _) = self.space.box.tolist()
        s, t = min(max(s, lowest_s), highest_s), min(max(t, lowest_t), highest_t)
        start = self.start(s, t, (c - b) / (c + b) if self.space.family == "fpld" else 0.0)
        if self.space.standardized:
            return start
        left, right = (
            min(max(invert(form, anchor, guess), -EDGE), EDGE)
            for anchor, guess in ((start.left, start.left_logit), (start.right, start.right_logit))
        )
        return Position(left, right, *start[2:]) if left < right else start

    def form(self, position: Position) -> Form:
        return form_through(self._family, self.space.standardized, position[:5], *position[5:7])

    def allowed_form(self, position: Position) -> Form | None:
        """Its form, if that is a distribution whose support holds what it must."""
        allowed, form = checked_form(
            self._family, self.space.standardized, position[:5], *position[5:7], self.to_cover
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

        A descent keeps its anchors. So it is run again from its end if that end must be pinned,
        needs other anchors, or has not converged.
        """
        limited, ended = self.space.limits != NO_LIMITS, []
        if limited:  # A pin from an earlier stage may no longer be needed, so try without it too.
            starts = starts + [self.position(self.form(p)) for p in starts if any(_pins(p))]
        repeats_left = 4 if limited else 2  # Pinning the two ends can take two more.
        while starts and repeats_left >= 0:
            ends, starts = descend(starts), []
            for end in ends:
                if limited and (pinned := self._pinned(end)):
                    starts.append(pinned)
                elif repeats_left and (resumed := self._resumed(end)):
                    starts.append(resumed)
                else:
                    ended.append(end)
            repeats_left -= 1
        return ended

    def _resumed(self, end: Position) -> Position | None:
        """Where to go on, if the descent ran out of steps or its shapes call for other anchors."""
        if not any(self.heavy):
            return None if end.converged else end
        pins = _pins(end)
        usual = self.start(end.s, end.t, end.skew)
        left, right = end.left if pins[0] else usual.left, end.right if pins[1] else usual.right
        if (left, right) == (end.left, end.right):
            return None if end.converged else end
        return self._with_pins(self.position(self.form(end)), pins)

    def _pinned(self, end: Position) -> Position | None:
        """Where to go on, if an end that is not yet pinned belongs on its limit."""
        form, pins = self.form(end), _pins(end)
        (lowest, highest), (low, high) = self.space.limits, support(form)
        forced = self.space.touching if self._covers else (False, False)
        wanted = pins[0] or forced[0] or low < lowest, pins[1] or forced[1] or high > highest
        if wanted == pins:
            return None
        # The support ends at a - b / s and a + c / t. Solving for the shapes puts those ends on the
        # limits, and leaves the body of the distribution much as it is.
        a, b, c, s, t = form
        if wanted[0] and b * (a - lowest) > 0:
            s = b / (a - lowest)
        if wanted[1] and c * (highest - a) > 0:
            t = c / (highest - a)
        # In RS the ratio of the shapes sets the asymmetry, so the other shape must follow.
        if self.space.family == "rs" and not all(wanted):
            s, t = (s, t * s / end.s) if wanted[0] else (s * t / end.t, t)
        return self._with_pins(end._replace(s=s, t=t), wanted)

    def _with_pins(self, position: Position, pins: tuple[bool, bool]) -> Position:
        if pins[0]:
            position = position._replace(left=self.space.limits[0], left_logit=-_PINNED)
        if pins[1]:
            position = position._replace(right=self.space.limits[1], right_logit=_PINNED)
        return position


def _extreme_logit(z: Floats, end: int, neighbour: int) -> float:
    """The logit of the share of the sample inside an extreme, as `points.rank_logits` has it."""
    tied = np.count_nonzero(z == z[end]) if z.item(end) == z.item(neighbour) else 1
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

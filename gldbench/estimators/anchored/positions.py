"""Where a search stands, and where it may go.

A distribution is placed by the logits of its probabilities at two *anchors*. On a side where the
support may end, the anchor is the extreme observation. Every trial then covers the data, and the
edge of the support, on which other searches stall, is a plain bound on a logit. On a heavy-tailed
side the anchor is the quartile, which keeps the problem well conditioned. An end that would cross
a known limit is *pinned*: its anchor is the limit, with a probability of 0 beyond it.
"""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.distributions.quantile import Form, invert, support
from gldbench.estimators.anchored.model import SKEW, S, checked_form, form_through
from gldbench.estimators.core.sample import Candidate, Standardized, quartiles
from gldbench.estimators.core.shapes import CODES, NO_LIMITS, Limits
from gldbench.search.optima import distinct
from gldbench.search.starts import halton

#: The logit that stands for the edge of the support: a probability of 1.4e-11.
EDGE = 25.0
#: An extreme beyond this many interquartile ranges from the median marks a heavy tail.
LIGHT_TAIL = 5.0
# A pinned end's logit. It is as good as infinite, even at the least shape of a limited side.
_PINNED = 1e12
_QUARTILE = math.log(3.0)


class Space(NamedTuple):
    """Where one search may go."""

    family: str
    box: Floats
    #: Whether the median and the quartiles' distance are matched rather than fitted.
    standardized: bool = False
    limits: Limits = NO_LIMITS
    #: On which sides observations lie on the limit.
    touching: tuple[bool, bool] = (False, False)


def spaces(
    sample: Standardized, family: str, boxes: Iterable[Floats], standardized: bool = False
) -> list[Space]:
    limits = () if sample.support == NO_LIMITS else (sample.limits, sample.touching)
    return [Space(family, box, standardized, *limits) for box in boxes]


class Position(NamedTuple):
    """A distribution in the anchored parameters, and the criterion's value once it is known."""

    left_logit: float
    right_logit: float
    s: float
    t: float
    skew: float
    left: float
    right: float
    value: float = math.inf
    converged: float = 0.0


#: In a table of positions, the columns that follow the model's parameters.
LEFT, RIGHT, VALUE, CONVERGED = range(5, 9)
Shapes = tuple[float, float, float]
#: Takes starts, as a list or a table, to the local minima that have a finite value.
Descend = Callable[[Floats | list[Position]], list[Position]]


class Anchoring:
    """The positions of a space, for one sorted standardised sample.

    ``guess`` gives the logit at which an anchor starts, if the sample's ranks do not.
    """

    def __init__(
        self, z: Floats, space: Space, covers: bool, guess: Callable[[float], float] | None = None
    ) -> None:
        self.space, self._covers, self._family = space, covers, CODES[space.family]
        smallest, largest = z.item(0), z.item(-1)
        #: What the support must hold.
        self.held = (smallest, largest) if covers else (math.inf, -math.inf)
        self.heavy = smallest < -LIGHT_TAIL, largest > LIGHT_TAIL
        # The anchors of an endless left tail and of one that ends, then the same for the right.
        anchors, logits = [0.0, 0.0, 1.0, 1.0], [-_QUARTILE, -_QUARTILE, _QUARTILE, _QUARTILE]
        if not space.standardized:
            if True in self.heavy or not covers:
                lower, upper = quartiles(z)
                anchors = [lower, lower, upper, upper]
            if covers:
                left, right = self.heavy[0], 2 + self.heavy[1]
                anchors[left] = anchors[1] = smallest
                anchors[right] = anchors[3] = largest
                logits[left] = logits[1] = -_extreme_logit(z, 0, 1)
                logits[right] = logits[3] = _extreme_logit(z, -1, -2)
            logits = list(map(guess, anchors)) if guess else logits
        self._anchors, self._logits = anchors, tuple(logits)

    def start(self, s: float, t: float, skew: float) -> Position:
        """These shapes, placed by the anchors' ranks."""
        left, right = int(s > 0), 2 + (t > 0)
        anchors, logits = self._anchors, self._logits
        return Position(logits[left], logits[right], s, t, skew, anchors[left], anchors[right])

    def starts(self, shapes: tuple[Shapes, ...], on_edge: bool = False) -> Floats:
        """A table of starts. With ``on_edge``, a shape above 1 ends on its extreme observation."""
        table, choices = _table(shapes, self._logits, on_edge and not self.space.standardized)
        table = table.copy()
        table[:, LEFT:VALUE] = np.array(self._anchors)[choices]
        return table

    def position(self, form: Form) -> Position:
        """A distribution, with its shapes moved into the box and its support over the anchors."""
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
            self._family, self.space.standardized, position[:5], *position[5:7], self.held
        )
        return form if allowed else None

    def scattered(self) -> list[Position]:
        """Starts all over the box."""
        low, high = np.arcsinh(2 * self.space.box)
        shapes = np.sinh(low + (high - low) * halton(64, 3)) / 2
        return [self.start(*each) for each in shapes.tolist()]

    def candidates(self, positions: Iterable[Position]) -> list[Candidate]:
        return [Candidate(p.value, self.form(p), bool(p.converged)) for p in positions]

    def settled(self, descend: Descend, starts: Floats | list[Position]) -> list[Position]:
        """The ends of the descents, each taken up again until it has the anchors that it needs."""
        limited, ended = self.space.limits != NO_LIMITS, []
        if limited and isinstance(starts, list):  # On other points, an end may leave its limit.
            starts = starts + [self.position(self.form(p)) for p in starts if any(_pins(p))]
        for more in range(4 if limited else 2, -1, -1):
            again = []
            for end in descend(starts):
                if limited and (pinned := self._pinned(end)):
                    again.append(pinned)
                elif more and (start := self._resumed(end)):
                    again.append(start)
                else:
                    ended.append(end)
            if not (starts := again):
                break
        return ended

    def _resumed(self, end: Position) -> Position | None:
        """Where to go on, if the descent ran out of steps or its shapes call for other anchors."""
        if True not in self.heavy:
            return None if end.converged else end
        pins = _pins(end)
        left = end.left if pins[0] else self._anchors[end.s > 0]
        right = end.right if pins[1] else self._anchors[2 + (end.t > 0)]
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
        # The shapes that end the support on the limits, and leave the body much as it is.
        a, b, c, s, t = form
        if wanted[0] and b * (a - lowest) > 0:
            s = b / (a - lowest)
        if wanted[1] and c * (highest - a) > 0:
            t = c / (highest - a)
        if self.space.family == "rs" and not all(wanted):  # The ratio of its shapes is its skew.
            s, t = (s, t * s / end.s) if wanted[0] else (s * t / end.t, t)
        return self._with_pins(end._replace(s=s, t=t), wanted)

    def _with_pins(self, position: Position, pins: tuple[bool, bool]) -> Position:
        if pins[0]:
            position = position._replace(left=self.space.limits[0], left_logit=-_PINNED)
        if pins[1]:
            position = position._replace(right=self.space.limits[1], right_logit=_PINNED)
        return position


def _extreme_logit(z: Floats, end: int, neighbour: int) -> float:
    tied = np.count_nonzero(z == z[end]) if z.item(end) == z.item(neighbour) else 1
    return math.log((len(z) - 0.5 * tied + 0.2) / (0.5 * tied + 0.2))


@lru_cache(maxsize=128)
def _table(
    shapes: tuple[Shapes, ...], logits: tuple[float, ...], on_edge: bool
) -> tuple[Floats, Integers]:
    """Starts without their anchors, and which of the four anchors each takes."""
    table = np.zeros((len(shapes), len(Position._fields)))
    table[:, S:LEFT] = np.reshape(shapes, (-1, 3))
    choices = (table[:, S:SKEW] > 0) + np.array([0, 2])
    table[:, :S] = np.where(
        on_edge & (table[:, S:SKEW] > 1), [-EDGE, EDGE], np.take(logits, choices)
    )
    return table, choices


def _pins(position: Position) -> tuple[bool, bool]:
    return position.left_logit < -EDGE, position.right_logit > EDGE


def shortlist(positions: list[Position], margin: float, resolution: float) -> list[Position]:
    """The distinct positions within a margin of the best, best first.

    Two are the same if their values are within ``resolution`` and their shapes are close.
    """

    def are_same(better: Position, worse: Position) -> bool:
        apart = abs(better.s - worse.s) + abs(better.t - worse.t)
        return worse.value - better.value <= resolution and apart < 0.2

    ordered = sorted(positions, key=attrgetter("value"))
    return distinct([p for p in ordered if p.value < ordered[0].value + margin], are_same)

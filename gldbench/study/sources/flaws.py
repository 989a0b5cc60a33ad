"""What happens to a sample before anyone sees it: outliers, rounding, limits and classes.

Each takes a sorted sample and gives a sorted one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gldbench._arrays import Floats


@dataclass(frozen=True)
class Contamination:
    """Each point is replaced, with probability ``share``, by one from ``outliers``."""

    share: float
    #: Draws so many of them.
    outliers: Callable[[int, np.random.Generator], Floats]

    def __call__(self, x: Floats, rng: np.random.Generator) -> Floats:
        # A stream of its own, with a value for every point: whatever the clean draw used up, a
        # larger share keeps the outliers of a smaller one.
        (rng,) = rng.spawn(1)
        replaced = rng.random(len(x)) < self.share
        return np.sort(np.where(replaced, self.outliers(len(x), rng), x))


@dataclass(frozen=True)
class Rounding:
    """To multiples of ``step``."""

    step: float

    def __call__(self, x: Floats, rng: np.random.Generator) -> Floats:
        multiples, parts = np.round(x / self.step), 1 / self.step
        # 3 / 10 is the 0.3 that a file would hold, and 3 * 0.1 is not. Adding 0 turns -0 into 0.
        return (multiples / parts if parts.is_integer() else multiples * self.step) + 0.0


@dataclass(frozen=True)
class Limits:
    """Values beyond a limit are recorded as the limit, and those in a class as its midpoint.

    ``edges`` bound the classes, from ``below`` to ``above``. Without them, values between the
    limits stay exact.
    """

    below: float
    above: float
    edges: tuple[float, ...] = ()

    def __call__(self, x: Floats, rng: np.random.Generator) -> Floats:
        if not self.edges:
            return x.clip(self.below, self.above)
        edges = np.array(self.edges)
        recorded = np.r_[self.below, (edges[:-1] + edges[1:]) / 2, self.above]
        return np.asarray(recorded[np.searchsorted(edges, x, side="right")])

    def censoring(self, x: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest true value that each recorded one may stand for."""
        low, high = x.copy(), x.copy()
        if self.edges:
            inside, edges = (x > self.below) & (x < self.above), np.array(self.edges)
            classes = np.searchsorted(edges, x[inside])
            low[inside], high[inside] = edges[classes - 1], edges[classes]
        low[x <= self.below], high[x >= self.above] = -np.inf, np.inf
        return low, high


Flaw = Callable[[Floats, np.random.Generator], Floats]

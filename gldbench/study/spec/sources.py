"""Where a study's samples come from: a distribution, a population of them, or real data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gldbench.distributions import GLD

Sample = NDArray[np.float64]


@dataclass(frozen=True)
class Source:
    """One entry of a spec's ``distributions``.

    ``settings`` is the entry as a spec would give it. ``identity`` is equal for two sources only
    if they give the same samples, wherever their files lie.
    """

    settings: dict[str, Any]
    identity: str

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        """A sorted sample, and the distribution behind it if that is known."""
        raise NotImplementedError


@dataclass(frozen=True)
class FixedTruth(Source):
    """A GLD or a frozen scipy distribution."""

    truth: Any

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        return _sorted_sample(self.truth, n, rng), self.truth


@dataclass(frozen=True)
class RandomTruth(Source):
    """A new true distribution in each replication."""

    draw_truth: Callable[[np.random.Generator], GLD]

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        truth = self.draw_truth(rng)
        return _sorted_sample(truth, n, rng), truth


@dataclass(frozen=True)
class RealData(Source):
    """One observed sample, of its own size and with no known truth."""

    values: Sample

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        return self.values.copy(), None


def _sorted_sample(truth: Any, n: int, rng: np.random.Generator) -> Sample:
    sample: Sample = truth.rvs(size=n, random_state=rng)
    sample.sort()
    return sample

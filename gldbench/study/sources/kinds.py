"""The kinds of source of samples: a distribution, a population, a sampler or real data."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gldbench.distributions import GLD
from gldbench.errors import InputError
from gldbench.study.factors import Point
from gldbench.study.sources.flaws import Flaw, Limits
from gldbench.study.sources.samplers import Sampler

Sample = NDArray[np.float64]


@dataclass(frozen=True)
class Source:
    """One entry of a spec's ``distributions``, or one point of its grid.

    ``settings`` is the entry as a spec would give it. ``identity`` is equal for two sources only
    if they give the same samples, wherever their files lie. It leaves out the code of a
    ``sampler``. ``stream`` is the label whose random numbers it uses, if not its own.
    """

    settings: dict[str, Any]
    identity: str
    _: KW_ONLY
    sampler: Sampler | None = None
    flaws: tuple[Flaw, ...] = ()
    stream: str | None = None
    point: Point | None = None

    @property
    def limits(self) -> Limits | None:
        """How its samples are censored or binned, if they are."""
        return next((flaw for flaw in self.flaws if isinstance(flaw, Limits)), None)

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        """A sorted sample, and the clean distribution behind it if that is known."""
        sample, truth = self._draw_clean(n, rng)
        for flaw in self.flaws:
            sample = flaw(sample, rng)
        return sample, truth

    def _draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        raise NotImplementedError


@dataclass(frozen=True)
class FixedTruth(Source):
    """A GLD or a frozen scipy distribution, which ``make`` gives.

    Freezing takes a millisecond, which each process would spend on every point of a large grid.
    """

    make: Callable[[], Any]

    @cached_property
    def truth(self) -> Any:
        return self.make()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "truth"}

    def _draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        return _sorted_sample(self.truth, n, rng), self.truth


@dataclass(frozen=True)
class RandomTruth(Source):
    """A new true distribution in each replication."""

    draw_truth: Callable[[np.random.Generator], GLD]

    def _draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        truth = self.draw_truth(rng)
        return _sorted_sample(truth, n, rng), truth


@dataclass(frozen=True)
class Sampled(Source):
    """What a user's sampler draws. ``where`` is its place in the spec, for a fault found late."""

    where: str

    def _draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        assert self.sampler
        try:
            return self.sampler.draw(n, rng, self.settings["options"])
        except InputError as error:
            point = f". This is at the grid point {self.point.label}." if self.point else ""
            raise InputError(f"{self.where}{error}{point}") from error.__cause__


@dataclass(frozen=True)
class RealData(Source):
    """One observed sample, of its own size and with no known truth."""

    values: Sample

    def _draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        return self.values.copy(), None


@lru_cache(maxsize=256)
def frozen(name: str, args: tuple[float, ...], **keywords: float) -> Any:
    """A distribution of scipy.stats. Equal ones are one object, so metrics keep its quantiles."""
    from scipy import stats

    return getattr(stats, name)(*args, **keywords)


def _sorted_sample(truth: Any, n: int, rng: np.random.Generator) -> Sample:
    sample: Sample = truth.rvs(size=n, random_state=rng)
    sample.sort()
    return sample

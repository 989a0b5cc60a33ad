"""The kinds of source of samples: a distribution, a population, a sampler or real data."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gldbench.distributions import GLD
from gldbench.distributions.arguments import uniforms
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
        sample, truth = self.draw_clean(n, rng)
        for flaw in self.flaws:
            sample = flaw(sample, rng)
        return sample, truth

    def draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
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

    def draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        return np.sort(self.variates(n, rng)), self.truth

    def variates(self, n: int, rng: np.random.Generator) -> Sample:
        if self.settings.get("inversion"):  # scipy may change its own generator in any release.
            return np.asarray(self.truth.ppf(uniforms(n, rng)))
        return np.asarray(self.truth.rvs(size=n, random_state=rng))


@dataclass(frozen=True)
class RandomTruth(Source):
    """A new true distribution in each replication."""

    draw_truth: Callable[[np.random.Generator], GLD]

    def draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        truth = self.draw_truth(rng)
        return np.sort(truth.rvs(size=n, random_state=rng)), truth


@dataclass(frozen=True)
class Sampled(Source):
    """What a user's sampler draws. ``where`` is its place in the spec, for a fault found late."""

    where: str

    def draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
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

    def draw_clean(self, n: int, rng: np.random.Generator) -> tuple[Sample, Any]:
        return self.values.copy(), None


def is_unaltered_gld(settings: Mapping[str, Any]) -> bool:
    """Whether an entry's samples are independent draws from a GLD, to which nothing is done."""
    is_altered = any(settings.get(key) for key in ("round", "censor", "bins"))
    is_altered |= bool(settings.get("contaminate", {}).get("share"))
    return ("lambdas" in settings or "population" in settings) and not is_altered


@lru_cache(maxsize=256)
def frozen(name: str, args: tuple[float, ...], **keywords: float) -> Any:
    """A distribution of scipy.stats. Equal ones are one object, so metrics keep its quantiles."""
    from scipy import stats

    return getattr(stats, name)(*args, **keywords)

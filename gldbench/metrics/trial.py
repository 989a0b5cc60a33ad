"""What a metric is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.distributions.non_gld import completed
from gldbench.distributions.pointwise import LOG_CDF, LOG_SF, logarithms
from gldbench.streams import Streams


@dataclass
class Trial:
    """One fit, the sorted sample that it came from, and the true distribution.

    The fit is a GLD or a rival's distribution. It has scipy.stats' methods, as has the truth,
    which is None for real data. ``intervals``, by estimand, and ``extras`` are what the method
    gave beside its fit.
    """

    fitted: Any
    sample: Floats
    truth: Any = None
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    extras: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._is_gld = isinstance(self.fitted, GLD)
        if not self._is_gld:
            self.fitted = completed(self.fitted)
        self._logs: tuple[Floats, Floats] | None = None
        self._stream: tuple[Streams, int] | None = None
        self._rng: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """Random numbers for a metric, which are the same for every method's fit of a sample.

        In a study they depend on the seed, the sample and the metric's name alone.
        """
        if self._rng is None:  # Making one takes a fifth as long as a quick fit, so only on demand.
            streams, replication = self._stream or (Streams(*np.asarray(self.sample).tolist()), 0)
            self._rng = streams[replication]
        return self._rng

    @rng.setter
    def rng(self, generator: np.random.Generator) -> None:
        self._rng = generator

    def _use_stream(self, streams: Streams, replication: int) -> None:
        self._stream, self._rng = (streams, replication), None

    @property
    def _log_probabilities(self) -> tuple[Floats, Floats]:
        """log F and log(1 - F) at the sample, inverted once for all metrics."""
        if self._logs is None:  # cached_property takes a lock, which shows in a quick row.
            x, fitted = np.array(self.sample, dtype=float), self.fitted
            if self._is_gld:
                logs = logarithms(fitted.form, x)
                self._logs = logs[LOG_CDF], logs[LOG_SF]
            else:
                self._logs = _rival_log_probabilities(fitted, x)
        return self._logs


def just_below(x: Floats) -> Floats:
    """Where to read the left limit of a distribution function that may jump at x."""
    return np.nextafter(x, -np.inf)


def _rival_log_probabilities(fitted: Any, x: Floats) -> tuple[Floats, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, upper = np.log(fitted.cdf(x), dtype=float), np.log(fitted.sf(x), dtype=float)
    if np.isnan(lower).any() or np.isnan(upper).any():  # A maximum would pass over them.
        raise ValueError("the fit's cdf or sf is negative or NaN at an observation")
    return lower, upper

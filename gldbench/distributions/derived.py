"""The methods that a GLD and any other fitted distribution derive from their others alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gldbench.distributions.arguments import (
    Seed,
    Values,
    checked_levels,
    moment_letters,
    tail_of_interval,
    uniforms,
)


class Distribution(ABC):
    """Methods are named as in scipy.stats, and take scalars or arrays of any shape."""

    __slots__ = ()

    @abstractmethod
    def ppf(self, q: ArrayLike) -> Values:
        """The quantile function."""

    @abstractmethod
    def isf(self, q: ArrayLike) -> Values:
        """The value exceeded with probability q."""

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def var(self) -> float: ...

    @abstractmethod
    def _standardized_moment(self, order: int) -> float:
        """The central moment divided by that power of the standard deviation."""

    @abstractmethod
    def _tail_mean(self, level: float) -> float:
        """`expected_shortfall` at one level that has been checked."""

    def interval(self, confidence: ArrayLike) -> tuple[Values, Values]:
        """The central interval that holds the given probability."""
        tail = tail_of_interval(confidence)
        return self.ppf(tail), self.isf(tail)

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Values:
        """Random variates, by inversion. Without ``random_state``, from numpy's global state."""
        return self.ppf(uniforms(size, random_state))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def stats(self, moments: str = "mv") -> Values:
        """The mean (m), variance (v), skewness (s) or excess kurtosis (k), in that order."""
        known: dict[str, Callable[[], float]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._standardized_moment(3),
            "k": lambda: self._standardized_moment(4) - 3,
        }
        values = tuple(known[letter]() for letter in moment_letters(moments))
        return values[0] if len(values) == 1 else values

    def value_at_risk(self, level: ArrayLike) -> Values:
        """The quantile at ``level``, in the variable's own sign: 0.01 is the lower 1% point."""
        return self.ppf(checked_levels(level))

    def expected_shortfall(self, level: ArrayLike) -> Values:
        """The mean beyond the value at risk: below it for a level up to 1/2, else above it."""
        if type(level) is float and 0 < level < 1:  # No arrays for one number.
            return np.float64(self._tail_mean(level))
        levels = checked_levels(level)
        return np.reshape([self._tail_mean(p) for p in levels.ravel().tolist()], levels.shape)[()]

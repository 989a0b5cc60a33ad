"""Distributions that are not GLDs, given the methods that a GLD has.

They serve as a study's truth, as a mixture, and as the fit of a method that fits no GLD.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions.arguments import (
    Values,
    moment_letters,
    real_array,
    whole_number,
)
from gldbench.distributions.derived import Distribution
from gldbench.distributions.inversion import last_not_above
from gldbench.distributions.tail_integral import Tail

# Logits of probabilities, out to where 1 - u rounds to 0.
_LOGITS = 4 * np.sinh(np.linspace(-2.9, 2.9, 257))
# The names that scipy.stats' newer classes, such as Normal, give to methods.
_NEW_NAMES = {"ppf": "icdf", "isf": "iccdf", "sf": "ccdf", "logsf": "logccdf"}


def has_quantiles(value: object) -> bool:
    """Whether `completed` can make a distribution of it."""
    return any(callable(getattr(value, name, None)) for name in ("ppf", _NEW_NAMES["ppf"]))


def completed(distribution: Any) -> Any:
    """An object with scipy's ``ppf`` or ``icdf``, with every method of a `NonGLD` that it lacks.

    It keeps its own methods and attributes. It has ``pdf`` and ``logpdf`` only if it had either.

    >>> from types import SimpleNamespace
    >>> exponential = completed(SimpleNamespace(ppf=lambda u: -np.log1p(-u)))
    >>> round(exponential.var(), 6), hasattr(exponential, "logpdf")
    (1.0, False)
    """
    return distribution if isinstance(distribution, Distribution) else _Completed(distribution)


class NonGLD(Distribution):
    """A distribution whose methods follow from its quantile function, with a GLD's conventions."""

    def isf(self, q: ArrayLike) -> Values:
        return self.ppf(1 - real_array(q))

    def cdf(self, x: ArrayLike) -> Values:
        points = real_array(x)
        logits = last_not_above(lambda logit: self.ppf(_expit(logit)), _LOGITS, points.ravel())
        return _expit(logits).reshape(points.shape)[()]

    def sf(self, x: ArrayLike) -> Values:
        return 1 - self.cdf(x)

    def logcdf(self, x: ArrayLike) -> Values:
        return _logarithm(self.cdf, x)

    def logsf(self, x: ArrayLike) -> Values:
        return _logarithm(self.sf, x)

    def support(self) -> tuple[float, float]:
        try:
            low, high = self.ppf(np.array([0.0, 1.0])).tolist()
        except (ValueError, ArithmeticError):  # Some quantile functions refuse the ends.
            low = high = math.nan
        return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high

    def mean(self) -> float:
        """The mean: infinite if one tail is too heavy for it, NaN if both are."""
        median = float(self.median())
        return median + self._moment_about(median, 1)

    def var(self) -> float:
        return self._central_moment(2)

    def std(self) -> float:
        return math.sqrt(self.var())

    def moment(self, order: int) -> float:
        """The moment about zero, of order 0 to 4."""
        order = whole_number(order, "the order of a moment", 0, 4)
        return self._moment_about(0.0, order) if order else 1.0

    @cached_property
    def _lower(self) -> Tail:
        return Tail(lambda p: -self.ppf(p), -self.support()[0])

    @cached_property
    def _upper(self) -> Tail:
        return Tail(self.isf, self.support()[1])

    def _tail_mean(self, level: float) -> float:
        edge = float(self.ppf(level))
        if level <= 0.5:
            return edge - self._lower.integral(level, 1, -edge) / level
        return edge + self._upper.integral(1 - level, 1, edge) / (1 - level)

    def _moment_about(self, centre: float, order: int) -> float:
        """E (X - centre)^order, from the integrals of (Q - centre)^order over each half."""
        lower = self._lower.integral(0.5, order, -centre)
        return self._upper.integral(0.5, order, centre) + (-lower if order % 2 else lower)

    def _central_moment(self, order: int) -> float:
        mean = float(self.mean())
        return self._moment_about(mean, order) if math.isfinite(mean) else math.inf

    def _standardized_moment(self, order: int) -> float:
        variance = float(self.var())
        if not 0 < variance < math.inf:
            return math.nan
        return self._central_moment(order) / math.pow(variance, order / 2)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached tails, which hold functions that cannot be pickled."""
        return {name: value for name, value in vars(self).items() if not isinstance(value, Tail)}


class _Completed(NonGLD):
    """Another object's methods and attributes, and those of a `NonGLD` where it has none."""

    def __init__(self, own: Any) -> None:
        self._own = own
        renamed = {} if hasattr(own, "ppf") else _NEW_NAMES
        self._ppf = getattr(own, renamed.get("ppf", "ppf"))
        for name in set(dir(NonGLD)) - {"ppf"}:
            method = None if name.startswith("_") else getattr(own, renamed.get(name, name), None)
            if callable(method):
                setattr(self, name, method)
        for name, order in (("mean", 1), ("var", 2), ("std", 2)):
            if name in vars(self):
                setattr(self, name, partial(self._unless_divergent, name, order))
        if "stats" in vars(self):
            vars(self)["stats"] = self._checked_stats
        if hasattr(own, "pdf") and not hasattr(own, "logpdf"):
            self.logpdf = partial(_logarithm, own.pdf)
        if hasattr(own, "logpdf") and not hasattr(own, "pdf"):
            self.pdf = lambda x: np.exp(own.logpdf(x))

    def ppf(self, q: ArrayLike) -> Values:
        u = real_array(q)
        with np.errstate(divide="ignore", invalid="ignore"):
            try:
                x = np.asarray(self._ppf(u.ravel()), dtype=float).reshape(u.shape)
            except (TypeError, ValueError):  # It may take one number at a time.
                x = np.array([self._ppf(p) for p in u.ravel().tolist()], dtype=float)
        return x.reshape(u.shape)[()]

    def _unless_divergent(self, name: str, order: int) -> float:
        """Its own moment. Some of scipy's formulas stay finite where the moment does not exist."""
        if self._diverges(order):
            return float(getattr(NonGLD, name)(self))
        return float(getattr(self._own, name)())

    def _checked_stats(self, moments: str = "mv") -> Values:
        letters = moment_letters(moments)
        own = np.atleast_1d(self._own.stats(moments)).tolist()
        values = tuple(
            NonGLD.stats(self, letter) if self._diverges("mvsk".index(letter) + 1) else value
            for letter, value in zip(letters, own, strict=True)
        )
        return values[0] if len(values) == 1 else values

    def _diverges(self, order: int) -> bool:
        return self._lower.diverges(order) or self._upper.diverges(order)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_own":
            raise AttributeError(name)
        return getattr(self._own, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return completed, (self._own,)

    def __repr__(self) -> str:
        own = self._own
        if not all(hasattr(own, name) for name in ("dist", "args", "kwds")):
            return repr(own)
        keywords = [f"{key}={value:.6g}" for key, value in own.kwds.items()]
        return f"{own.dist.name}({', '.join([*(f'{v:.6g}' for v in own.args), *keywords])})"


def _expit(logit: Floats) -> Floats:
    return 1 / (1 + np.exp(-logit))


def _logarithm(function: Callable[[Any], Any], x: ArrayLike) -> Values:
    with np.errstate(divide="ignore"):
        return np.log(function(x))

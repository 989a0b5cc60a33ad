"""What the three families have in common: scipy.stats' methods, moments and risk measures."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions import moments, quantile
from gldbench.distributions.arguments import (
    Values,
    real_array,
    whole_number,
)
from gldbench.distributions.derived import Distribution
from gldbench.distributions.pointwise import LOG_CDF, LOG_PDF, LOG_SF, logarithms
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError

OCTILES = np.arange(1, 8) / 8


class RobustMoments(NamedTuple):
    """The median, the interquartile range, Bowley's skewness and Moors' kurtosis."""

    median: float
    iqr: float
    skewness: float
    kurtosis: float

    @classmethod
    def from_octiles(cls, octiles: Floats) -> Self:
        e1, e2, e3, e4, e5, e6, e7 = octiles.tolist()
        iqr = e6 - e2
        return cls(e4, iqr, (e6 + e2 - 2 * e4) / iqr, (e7 - e5 + e3 - e1) / iqr)


class GLD(Distribution):
    """A generalized lambda distribution with fixed parameters.

    Methods are named as in scipy.stats, and take scalars or arrays of any shape. They all work from
    the `form`: the five numbers of ``Q(u) = a + b B(u, s) - c B(1 - u, t)``, where
    ``B(u, s) = (u**s - 1) / s``. A family only converts its lambdas to these and back.
    """

    family: ClassVar[str]
    __slots__ = ("_form", "_lambdas")

    def __init__(self, *lambdas: float) -> None:
        try:
            self._lambdas = tuple(map(float, lambdas))
        except (TypeError, ValueError):
            raise InputError(f"lambdas must be numbers, not {lambdas!r}") from None
        if not all(map(math.isfinite, self._lambdas)):
            raise InputError(f"{self!r} is not a distribution: every lambda must be finite")
        if fault := self._fault():
            raise InputError(f"{self!r} is not a distribution: {fault}")
        a, b, c, s, t = self._to_form()
        if not 0 < abs(b) + abs(c) < math.inf:
            raise InputError(f"{self!r} has a scale beyond the range of floating point")
        # If b or c is 0 its shape has no effect. A shape of 1 then spares kernels a special case.
        self._form: Form = (a, b, c, s if b else 1.0, t if c else 1.0)

    @abstractmethod
    def _fault(self) -> str | None:
        """Why the lambdas are invalid, if they are."""

    @abstractmethod
    def _to_form(self) -> Form: ...

    @abstractmethod
    def _form_gradients(self) -> list[Form]:
        """The form's derivative in each lambda."""

    @classmethod
    @abstractmethod
    def from_form(cls, form: Form) -> Self:
        """The member with quantile function ``a + b B(u, s) - c B(1 - u, t)``."""

    @property
    def lambdas(self) -> tuple[float, ...]:
        return self._lambdas

    @property
    def shapes(self) -> tuple[float, float]:
        """The exponents of the left and the right tail."""
        return self._lambdas[-2], self._lambdas[-1]

    @property
    def form(self) -> Form:
        """``(a, b, c, s, t)`` of the quantile function that all families share."""
        return self._form

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._lambdas))})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other._lambdas == self._lambdas

    def __hash__(self) -> int:
        return hash((self.family, self._lambdas))

    def __reduce__(self) -> tuple[type[Self], tuple[float, ...]]:
        return type(self), self._lambdas

    def ppf(self, q: ArrayLike) -> Values:
        """The quantile function; NaN outside [0, 1]."""
        return _quantiles(self._form, q)

    def isf(self, q: ArrayLike) -> Values:
        """The value exceeded with probability q."""
        return -_quantiles(self._mirrored(), q)

    def cdf(self, x: ArrayLike) -> Values:
        return np.exp(self._logarithm(LOG_CDF, x))

    def sf(self, x: ArrayLike) -> Values:
        return np.exp(self._logarithm(LOG_SF, x))

    def logcdf(self, x: ArrayLike) -> Values:
        return self._logarithm(LOG_CDF, x)

    def logsf(self, x: ArrayLike) -> Values:
        return self._logarithm(LOG_SF, x)

    def pdf(self, x: ArrayLike) -> Values:
        return np.exp(self._logarithm(LOG_PDF, x))

    def logpdf(self, x: ArrayLike) -> Values:
        return self._logarithm(LOG_PDF, x)

    def support(self) -> tuple[float, float]:
        return quantile.support(self._form)

    def mean(self) -> float:
        """The mean: infinite if one tail is too heavy for it, NaN if both are."""
        return self._divergence(1) or moments.mean(self._form)

    def var(self) -> float:
        """The variance: infinite when a shape is -1/2 or less."""
        return self._divergence(2) or self._unit_moment(2) * self._scale() * self._scale()

    def std(self) -> float:
        return self._divergence(2) or math.sqrt(self._unit_moment(2)) * self._scale()

    def moment(self, order: int) -> float:
        """The moment about zero, of order 0 to 4."""
        order = whole_number(order, "the order of a moment", 0, 4)
        if order < 2:
            return self.mean() if order else 1.0
        if divergence := self._divergence(order):
            return divergence
        mean, scale = self.mean(), self._scale()
        return mean**order + sum(
            math.comb(order, k) * self._unit_moment(k) * scale**k * mean ** (order - k)
            for k in range(2, order + 1)
        )

    def lmoments(self, count: int = 4, trim: int | tuple[int, int] = 0) -> Floats:
        """The first L-moments (not their ratios), or TL-moments with ``trim``; NaN if infinite."""
        count = whole_number(count, "count", 1, 20)
        ends = list(trim) if isinstance(trim, Iterable) and np.ndim(trim) else [trim, trim]
        if len(ends) != 2:
            raise InputError(f"trim is one number, or one for each tail, not {trim!r}")
        low, high = (whole_number(end, "trim", 0, 10**6) for end in ends)
        if self._form[3] <= -1 - low or self._form[4] <= -1 - high:
            return np.full(count, np.nan)
        return np.array([moments.l_moment(self._form, r + 1, low, high) for r in range(count)])

    def robust_moments(self) -> RobustMoments:
        return RobustMoments.from_octiles(self.ppf(OCTILES))

    def tail_indices(self) -> tuple[float, float]:
        """The exponents of the left and right power-law tails; infinite for a lighter tail."""
        s, t = self._form[3:]
        return -1 / s if s < 0 else math.inf, -1 / t if t < 0 else math.inf

    def fisher_information(self) -> Floats:
        """Fisher's information about the lambdas in one observation, as a square matrix.

        It raises ValueError where the family is not regular: with a shape of 1/2 or more, for an RS
        with a shape of 0, and for an FPLD with |λ3| = 1.
        """
        from gldbench.distributions.information import form_information

        try:
            information = form_information(self._form)
        except InputError as error:
            raise InputError(f"{self!r} is not regular: {error}") from None
        gradients = np.array(self._form_gradients(), float)
        return np.asarray(gradients @ information @ gradients.T)

    def to_scipy(self) -> Any:
        """This distribution as a frozen ``scipy.stats.rv_continuous``."""
        from gldbench.distributions.scipy_view import freeze

        return freeze(type(self), self._lambdas)

    def _logarithm(self, row: int, x: ArrayLike) -> Values:
        points = real_array(x)
        if points.ndim == 1:
            return logarithms(self._form, points)[row]
        return logarithms(self._form, points.ravel())[row].reshape(points.shape)[()]

    def _mirrored(self) -> Form:
        """The form of -X."""
        a, b, c, s, t = self._form
        return -a, c, b, t, s

    def _tail_mean(self, level: float) -> float:
        if level <= 0.5:
            return moments.lower_tail_mean(self._form, level)
        return -moments.lower_tail_mean(self._mirrored(), 1 - level)

    def _scale(self) -> float:
        return max(self._form[1:3])

    def _divergence(self, order: int) -> float:
        """±inf or NaN for a moment that does not exist, and otherwise 0, which counts as false."""
        left, right = (shape * order <= -1 for shape in self._form[3:])
        return ((-1) ** order * math.inf if left else 0.0) + (math.inf if right else 0.0)

    def _unit_moment(self, order: int) -> float:
        """A central moment at unit scale, where it cannot overflow."""
        _, b, c, s, t = self._form
        unit = (0.0, b / self._scale(), c / self._scale(), s, t)
        nodes = moments.tanh_sinh_nodes(step=1 / 32, reach=24)
        return moments.central_moments(unit, order, nodes)[order - 2]  # They start at order 2.

    def _standardized_moment(self, order: int) -> float:
        if self._divergence(2):
            return math.nan
        spread: float = self._unit_moment(2) ** (order / 2)
        return self._divergence(order) or self._unit_moment(order) / spread


def _quantiles(form: Form, probabilities: ArrayLike) -> Values:
    if type(probabilities) is float and 0 <= probabilities <= 1:  # No arrays for one number.
        return np.float64(quantile.quantile(form, probabilities))
    u = real_array(probabilities)
    return quantile.quantiles(form, u.ravel()).reshape(u.shape)[()]

"""The FMKL, RS and five-parameter families.

Each checks its lambdas, and converts them to and from the *form* that all computations use: the
(a, b, c, s, t) of ``Q(u) = a + b B(u, s) - c B(1 - u, t)``, where ``B(u, s) = (u**s - 1) / s``.
"""

import math
from typing import NamedTuple, Self

from gldbench.compiler.kernels import kernel
from gldbench.distributions.base import GLD
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError


class CSW(NamedTuple):
    """Chalabi's parameters of an FMKL."""

    median: float
    iqr: float
    #: The asymmetry, in (-1, 1).
    chi: float
    #: The steepness, in (0, 1).
    xi: float


class _FourParameter(GLD):
    """A family whose λ1 shifts the distribution and whose λ2 divides its scale."""

    __slots__ = ()

    def __init__(self, lambda1: float, lambda2: float, lambda3: float, lambda4: float) -> None:
        super().__init__(lambda1, lambda2, lambda3, lambda4)

    @staticmethod
    def _scale_sign(lambda3: float, lambda4: float) -> float:
        return 1.0

    @classmethod
    def from_median_iqr(cls, median: float, iqr: float, lambda3: float, lambda4: float) -> Self:
        """The member with these shapes, median and interquartile range (Chalabi et al., §7.2)."""
        if not math.isfinite(median):
            raise InputError(f"the median must be finite, not {median}")
        if not 0 < iqr < math.inf:
            raise InputError(f"the interquartile range must be positive and finite, not {iqr}")
        sign = cls._scale_sign(lambda3, lambda4)
        lower, middle, upper = cls(0, sign, lambda3, lambda4).ppf([0.25, 0.5, 0.75])
        shrink = (upper - lower) / iqr
        return cls(median - middle / shrink, sign * shrink, lambda3, lambda4)


class FMKL(_FourParameter):
    """The family of Freimer, Mudholkar, Kollia and Lin (1988), valid for all shapes and λ2 > 0.

    ``Q(u) = λ1 + ((u**λ3 - 1) / λ3 - ((1 - u)**λ4 - 1) / λ4) / λ2``

    >>> FMKL(0, 1, 1, 1).support()
    (-1.0, 1.0)
    >>> round(float(FMKL(0, 1, 0, 0).cdf(1.0)), 6)  # the logistic distribution
    0.731059
    """

    family = "fmkl"
    __slots__ = ()

    def _fault(self) -> str | None:
        _, rate, s, t = self._lambdas
        if rate < 0 and rs_region(s, t) not in (0, 3):
            return (
                "lambda2 must be positive. These are valid RS lambdas: use `family: rs`, or gb.RS"
            )
        return None if rate > 0 else "lambda2 must be positive"

    def _to_form(self) -> Form:
        location, rate, s, t = self._lambdas
        return location, 1 / rate, 1 / rate, s, t

    def _form_gradients(self) -> list[Form]:
        slope = -1 / self._lambdas[1] ** 2
        return [(1, 0, 0, 0, 0), (0, slope, slope, 0, 0), (0, 0, 0, 1, 0), (0, 0, 0, 0, 1)]

    @classmethod
    def from_form(cls, form: Form) -> Self:
        a, b, _, s, t = form
        return cls(a, 1 / b, s, t)

    @classmethod
    def from_csw(cls, median: float, iqr: float, chi: float, xi: float) -> Self:
        """The member with Chalabi's median, interquartile range, asymmetry χ and steepness ξ.

        >>> FMKL.from_csw(0, 1, 0, 0.5).shapes  # the logistic distribution
        (0.0, 0.0)
        """
        if not (-1 < chi < 1 and 0 < xi < 1):
            raise InputError(
                f"chi must lie strictly between -1 and 1, and xi between 0 and 1, not {chi} and "
                f"{xi}; on those limits a shape is infinite"
            )
        difference = chi / math.sqrt((1 - chi) * (1 + chi))
        total = (0.5 - xi) / math.sqrt(xi * (1 - xi))
        return cls.from_median_iqr(median, iqr, (total + difference) / 2, (total - difference) / 2)

    def to_csw(self) -> CSW:
        """The arguments of `from_csw` that give this distribution."""
        _, rate, s, t = self._lambdas
        lower, upper = FMKL(0, rate, s, t).ppf([0.25, 0.75]).tolist()
        chi, xi = (s - t) / math.hypot(1, s - t), 0.5 - (s + t) / (2 * math.hypot(1, s + t))
        return CSW(self.median(), upper - lower, chi, xi)


@kernel
def rs_region(s: float, t: float) -> int:
    """The region of the RS shape plane, boundaries included, or 0 where no λ2 is valid.

    The numbering and the curved boundary are those of Karian and Dudewicz (2000).
    """
    if s == 0.0 and t == 0.0:
        return 0
    if min(s, t) >= 0.0:
        return 3
    if max(s, t) <= 0.0:
        return 4
    low, high = min(s, t), max(s, t)
    if high < 1.0:
        return 0
    if low <= -1.0:
        return 1 if s < t else 2
    # Q increases if the peak of u**(1 - low) * (1 - u)**(high - 1) is at most -low / high.
    peak = (1.0 - low) * math.log((1.0 - low) / (high - low))
    if high > 1.0:
        peak += (high - 1.0) * math.log((high - 1.0) / (high - low))
    if peak > math.log(-low / high):
        return 0
    return 5 if s < t else 6


class RS(_FourParameter):
    """The family of Ramberg and Schmeiser (1974), valid in six regions of the shape plane.

    ``Q(u) = λ1 + (u**λ3 - (1 - u)**λ4) / λ2``, with λ2 positive in region 3 and negative elsewhere.

    >>> RS(0, -1, -0.25, -0.5).region, RS(0, -1, -0.25, -0.5).tail_indices()
    (4, (4.0, 2.0))
    """

    family = "rs"
    __slots__ = ()

    @staticmethod
    def _scale_sign(lambda3: float, lambda4: float) -> float:
        return 1.0 if min(lambda3, lambda4) >= 0 else -1.0

    def _fault(self) -> str | None:
        rate, sign = self._lambdas[1], self._scale_sign(*self.shapes)
        if not self.region:
            fault = "lambda3 and lambda4 lie in none of the six valid regions"
        elif rate * sign <= 0:
            fault = (
                f"lambda2 must be {'positive' if sign > 0 else 'negative'} in region {self.region}"
            )
        else:
            return None
        return fault + ". These are valid FMKL lambdas: use `family: fmkl`, or gb.FMKL" * (rate > 0)

    def _to_form(self) -> Form:
        location, rate, s, t = self._lambdas
        return location, s / rate, t / rate, s, t

    def _form_gradients(self) -> list[Form]:
        _, rate, s, t = self._lambdas
        of_rate = 0, -s / rate**2, -t / rate**2, 0, 0
        return [(1, 0, 0, 0, 0), of_rate, (0, 1 / rate, 0, 1, 0), (0, 0, 1 / rate, 0, 1)]

    @classmethod
    def from_form(cls, form: Form) -> Self:
        a, b, c, s, t = form
        s, t = s if b else 0.0, t if c else 0.0
        return cls(a, s / b if abs(b) > abs(c) else t / c, s, t)

    @classmethod
    def from_beta_delta(cls, lambda1: float, lambda2: float, beta: float, delta: float) -> Self:
        """The member with ``beta = λ3 + λ4`` and ``delta = λ3 - λ4`` (Chalabi et al., §7.1)."""
        return cls(lambda1, lambda2, (beta + delta) / 2, (beta - delta) / 2)

    @property
    def region(self) -> int:
        return rs_region(*self.shapes)

    @property
    def beta(self) -> float:
        """λ3 + λ4: the lower, the heavier the tails."""
        return self._lambdas[2] + self._lambdas[3]

    @property
    def delta(self) -> float:
        """λ3 - λ4: the asymmetry."""
        return self._lambdas[2] - self._lambdas[3]


class FPLD(GLD):
    """Gilchrist's five-parameter family as in Tarsitano (2010), with λ2 > 0 and |λ3| ≤ 1.

    ``Q(u) = λ1 + λ2/2 ((1 - λ3)(u**λ4 - 1) / λ4 - (1 + λ3)((1 - u)**λ5 - 1) / λ5)``

    >>> FPLD(0, 1, 1, 0, 0).mean()  # the exponential distribution
    1.0
    """

    family = "fpld"
    __slots__ = ()

    def __init__(
        self, lambda1: float, lambda2: float, lambda3: float, lambda4: float, lambda5: float
    ) -> None:
        super().__init__(lambda1, lambda2, lambda3, lambda4, lambda5)

    def _fault(self) -> str | None:
        if self._lambdas[1] <= 0:
            return "lambda2 must be positive"
        return None if abs(self._lambdas[2]) <= 1 else "lambda3 must lie in [-1, 1]"

    def _to_form(self) -> Form:
        location, scale, skew, s, t = self._lambdas
        return location, scale * (1 - skew) / 2, scale * (1 + skew) / 2, s, t

    @classmethod
    def from_form(cls, form: Form) -> Self:
        a, b, c, s, t = form
        return cls(a, b + c, (c - b) / (b + c), s, t)

    def _form_gradients(self) -> list[Form]:
        _, scale, skew, _, _ = self._lambdas
        of_scale, of_skew = (
            (0, (1 - skew) / 2, (1 + skew) / 2, 0, 0),
            (0, -scale / 2, scale / 2, 0, 0),
        )
        return [(1, 0, 0, 0, 0), of_scale, of_skew, (0, 0, 0, 1, 0), (0, 0, 0, 0, 1)]

    @classmethod
    def from_fm5(cls, a: float, b: float, c: float, d: float, e: float) -> Self:
        """The member with the FM5 lambdas of R's gld: an inverse scale, two shapes, then the skew.

        >>> FPLD.from_fm5(0, 4, 0.1, 0.2, -0.5)
        FPLD(0.0, 0.5, -0.5, 0.1, 0.2)
        """
        if not b > 0:
            raise InputError(f"FM5's second lambda is an inverse scale, and must be positive: {b}")
        return cls(a, 2 / b, e, c, d)


FAMILIES: dict[str, type[GLD]] = {"fmkl": FMKL, "rs": RS, "fpld": FPLD}

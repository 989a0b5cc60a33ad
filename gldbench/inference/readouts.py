"""What people read off a fitted distribution: lambdas, quantiles and expected shortfalls."""

import math
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.distributions.arguments import checked_levels
from gldbench.distributions.estimands import ESTIMANDS, LAMBDAS, at_level
from gldbench.errors import InputError
from gldbench.estimators.bootstrap.intervals import Estimands
from gldbench.estimators.checks.empirical import sample_quantile, sample_shortfall
from gldbench.tables.table import Cell

LEVELS = (0.01, 0.05, 0.95, 0.99)


def distinct_levels(levels: ArrayLike) -> list[float]:
    """The levels to the ten digits that their names hold, each once, or an InputError."""
    rounded = [float(f"{level:.10g}") for level in checked_levels(levels).ravel()]
    if 1 in rounded:
        raise InputError("a level must differ from 1 within its first ten digits")
    return list(dict.fromkeys(rounded))


def risk_name(kind: str, level: float) -> str:
    return f"{kind}_{level:.10g}"


def risks(levels: Sequence[float]) -> Estimands:
    """The quantile (the value at risk) at each level, then the expected shortfall beyond each."""
    found = [at_level(kind, p) for kind in ("quantile", "expected_shortfall") for p in levels]
    return {estimand.name: estimand for estimand in found}


def quantities(fitted: Any, levels: Sequence[float]) -> Estimands:
    """The lambdas, if the distribution has any, and then the `risks`."""
    count = len(fitted.lambdas) if isinstance(fitted, GLD) else 0
    return {name: ESTIMANDS.built_in(name) for name in LAMBDAS[:count]} | dict(risks(levels))


def values_of(estimands: Estimands, fitted: Any) -> dict[str, float]:
    return {name: estimand(fitted) for name, estimand in estimands.items()}


def sample_risks(sample: Floats, levels: Sequence[float]) -> dict[str, float]:
    """The `risks` of the sorted sample itself. They are NaN beyond its reach."""
    kinds = {"quantile": sample_quantile, "expected_shortfall": sample_shortfall}
    return {risk_name(k, p): read(sample, p) for k, read in kinds.items() for p in levels}


def position_cell(value: float, fitted: Any) -> Cell:
    """A value in the data's units, with as many decimals as the fit's spread calls for.

    So data near 10,000,000 with a spread of 1 are not all shown as 1e+07.
    """
    iqr = float(fitted.ppf(0.75) - fitted.ppf(0.25))
    if not 1e-6 < iqr < math.inf:
        return Cell(value)
    decimals = max(0, 3 - math.floor(math.log10(iqr)))
    is_offset = 1e7 <= abs(value) < 1e15  # where a Cell would turn to an exponent
    return Cell(f"{value:.{decimals}f}") if is_offset else Cell(value, decimals=decimals)

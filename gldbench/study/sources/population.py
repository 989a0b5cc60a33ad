"""A population of true distributions that resembles a set of financial return series.

Each series is described by its robust moments, which fix an RS distribution in region 4. With
beta = lambda3 + lambda4 and delta = lambda3 - lambda4, the population has a smooth marginal for
each of lambda1, delta, lambda2 and beta, and two independent Gaussian copulas: one joins lambda1
to delta, the other lambda2 to beta.

Reference: Chalabi, Scott and Würtz (2010), section 6.1. Their marginals are smoothing splines;
ours are kernel estimates.
"""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from gldbench.distributions import RS
from gldbench.errors import InputError
from gldbench.estimators.from_summaries.search import members_matching
from gldbench.estimators.matching.quantile_ratios import robust_statistics

COLUMNS = ("median", "iqr", "bowley_skewness", "moors_kurtosis")
#: A convention: fewer series would say next to nothing about a population.
MIN_SERIES = 5
# Bounds on both shapes: region 4 has negative ones, and -2 is the default lower bound of a search.
_REGION_4 = (-2.0, 0.0)
# Skewness and kurtosis are matched far more closely than this where a match exists.
_MATCH_TOLERANCE = 1e-3
# The points at which a marginal is tabulated. Changing this would change every stored sample.
_GRID_POINTS = 1024


@dataclass(frozen=True)
class _Marginal:
    """A Gaussian kernel estimate of one distribution, tabulated so that it can be inverted."""

    values: NDArray[np.float64]
    probabilities: NDArray[np.float64]

    @classmethod
    def fit(cls, x: NDArray[np.float64]) -> Self:
        spread = x.std()
        if spread == 0:
            return cls(x[:2], np.array([0.0, 1.0]))
        # Silverman's rule.
        width = 0.9 * min(spread, stats.iqr(x) / 1.34 or spread) * len(x) ** -0.2
        grid = np.linspace(x.min() - 4 * width, x.max() + 4 * width, _GRID_POINTS)
        probabilities = special.ndtr((grid[:, None] - x) / width).mean(axis=1)
        # The kernel adds its own variance, which shrinking towards the mean takes out again.
        shrunk = x.mean() + (grid - x.mean()) * spread / np.hypot(spread, width)
        return cls(shrunk, probabilities)

    def at_score(self, normal_score: float) -> float:
        return float(np.interp(special.ndtr(normal_score), self.probabilities, self.values))


class _Pair:
    """Two smooth marginals joined by a Gaussian copula."""

    def __init__(self, first: list[float], second: list[float]) -> None:
        self._first = _Marginal.fit(np.array(first))
        self._second = _Marginal.fit(np.array(second))
        tau = np.nan_to_num(stats.kendalltau(first, second).statistic)
        # The correlation at which a Gaussian copula has this Kendall's tau.
        self._correlation = float(np.sin(np.pi / 2 * tau))

    def draw(self, rng: np.random.Generator) -> tuple[float, float]:
        score, noise = rng.standard_normal(2)
        partner = self._correlation * score + np.sqrt(1 - self._correlation**2) * noise
        return self._first.at_score(score), self._second.at_score(partner)


class Population:
    """Draws RS distributions in region 4 like those of the given series.

    ``members`` holds the distribution of each series, and ``fingerprint`` identifies the
    figures, wherever their file lies.
    """

    def __init__(self, robust_moments: NDArray[np.float64]) -> None:
        if len(robust_moments) < MIN_SERIES:
            raise InputError(
                f"a population needs at least {MIN_SERIES} series, got {len(robust_moments)}"
            )
        figures = np.ascontiguousarray(robust_moments, dtype="<f8")
        self.fingerprint = hashlib.sha256(figures.tobytes()).hexdigest()[:16]
        self.members = [_match(number, *row) for number, row in enumerate(figures, start=1)]
        self._location_asymmetry = _Pair(
            [member.lambdas[0] for member in self.members],
            [member.delta for member in self.members],
        )
        self._scale_tails = _Pair(
            [member.lambdas[1] for member in self.members],
            [member.beta for member in self.members],
        )

    @classmethod
    def from_csv(cls, path: str | Path) -> Self:
        """Read a table with a row for each series and the columns named in ``COLUMNS``."""
        # Imported here because workers are sent a finished population, and read no files.
        from gldbench.datafiles import read_column

        columns = [read_column(path, name).values for name in COLUMNS]
        try:
            if len(set(map(len, columns))) > 1:
                raise InputError(f"every series needs all of {', '.join(COLUMNS)}")
            return cls(np.column_stack(columns))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def draw(self, rng: np.random.Generator) -> RS:
        """One true distribution. The smooth marginals are cut off at the edge of region 4."""
        while True:
            lambda1, delta = self._location_asymmetry.draw(rng)
            lambda2, beta = self._scale_tails.draw(rng)
            if lambda2 < 0 and beta < -abs(delta):
                return RS.from_beta_delta(lambda1, lambda2, beta, delta)


def _match(number: int, median: float, iqr: float, skewness: float, kurtosis: float) -> RS:
    if not (np.isfinite([median, iqr, skewness, kurtosis]).all() and iqr > 0):
        raise InputError(f"series {number} needs four finite figures and a positive iqr")
    target = median, iqr, skewness, kurtosis
    member = RS(*members_matching(robust_statistics(), target, "rs", _REGION_4)[0].lambdas)
    matched = np.allclose(member.robust_moments()[2:], (skewness, kurtosis), atol=_MATCH_TOLERANCE)
    if not (matched and max(member.shapes) < 0):
        raise InputError(
            f"series {number}: no RS distribution with both shapes between -2 and 0 has Bowley "
            f"skewness {skewness:g} and Moors kurtosis {kurtosis:g}. The kurtosis must be above "
            "the logistic's, 1.306."
        )
    return member

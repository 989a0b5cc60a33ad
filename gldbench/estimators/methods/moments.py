"""Matching the mean, variance, skewness and kurtosis. Both shapes must be above -1/4.

Ramberg, J. S., Dudewicz, E. J., Tadikamalla, P. R. and Mykytka, E. F. (1979). A probability
distribution and its uses in fitting data. Technometrics 21, 201–214. For FMKL: Lakhany, A. and
Mausser, H. (2000). Algo Research Quarterly 3, 47–58.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import FAMILIES, GLD
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS, sample_moments
from gldbench.estimators.options import Bounds, Scope
from gldbench.estimators.protocols.su_start import covering_start
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import boxes

RESULTS_VERSION = 1


@estimator("moments", families=["fmkl", "rs"])
def moments(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
) -> Estimate:
    """Matches the first four moments."""
    sample = standardize(x)
    target, within = sample_moments(sample.z), boxes(family, bounds, MOMENT_FLOORS)
    if search == "global":
        best = MOMENTS.best_match(target, sample.z, family, within)
    else:
        best = MOMENTS.match_from(covering_start(sample.z, family), target, family, within)
    return sample.estimate(family, best)


def match_moments(
    mean: float,
    sd: float,
    skewness: float,
    kurtosis: float,
    family: str = "fmkl",
    bounds: Bounds = None,
) -> list[GLD]:
    """Every distribution with these moments, smallest shapes first, or else the closest.

    The kurtosis is 3 for the normal distribution.
    """
    target = np.array([mean, sd, skewness, kurtosis], dtype=float)
    within = boxes(family, bounds and (bounds[0], bounds[1]), MOMENT_FLOORS)
    return [
        FAMILIES[family].from_form(match.form) for match in MOMENTS.matches(target, family, within)
    ]

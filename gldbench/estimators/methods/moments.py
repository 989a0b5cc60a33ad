"""Matching the mean, variance, skewness and kurtosis. Both shapes must be above -1/4.

Ramberg, J. S., Dudewicz, E. J., Tadikamalla, P. R. and Mykytka, E. F. (1979). A probability
distribution and its uses in fitting data. Technometrics 21, 201–214. For FMKL: Lakhany, A. and
Mausser, H. (2000). Algo Research Quarterly 3, 47–58.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.core.profiles import minimize_profile
from gldbench.estimators.core.sample import standardize
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.matches import Matching
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS, sample_moments
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.protocols.su_start import covering_start
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1


_TRAITS = Traits(search="global", floors=lambda options: MOMENT_FLOORS)


@built_in_method("moments", ["fmkl", "rs"], _TRAITS)
def moments(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Matches the first four moments."""
    sample = standardize(x, support)
    matching = Matching(MOMENTS, family, sample_moments(sample.z))
    start = covering_start(sample.z, family) if search == "local" else None
    return minimize_profile(matching, sample, bounds, MOMENT_FLOORS, start)

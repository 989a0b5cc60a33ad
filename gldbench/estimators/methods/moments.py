"""The method of moments: matching the mean, variance, skewness and kurtosis.

The shapes minimise (skewness - sample's)² + (kurtosis - sample's)², and location and scale then
match the mean and variance. Of several exact matches, the fit is the one with the least
Kolmogorov–Smirnov distance from the sample. If there is none, it is the closest. Both shapes must
be above -1/4, where the kurtosis becomes infinite.

``search: local`` descends only from the start of Su (2005), which is in
``paper_searches/su_start.py``.

Ramberg, J. S., Dudewicz, E. J., Tadikamalla, P. R. and Mykytka, E. F. (1979). A probability
distribution and its uses in fitting data. Technometrics 21, 201–214. For FMKL: Lakhany, A. and
Mausser, H. (2000). Algo Research Quarterly 3, 47–58.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.matches import Matching
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS, sample_moments
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.paper_searches.su_start import covering_start
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.profiles import minimize_profile
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


_TRAITS = Traits(
    search="global", uses_rng=lambda options: False, floors=lambda options: MOMENT_FLOORS
)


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

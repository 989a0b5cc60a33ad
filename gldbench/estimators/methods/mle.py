"""Maximum likelihood: maximise Σ log f(xᵢ).

For a shape above 1 the density does not vanish where the support ends, and the likelihood is
highest with that end on the extreme observation. The search treats this edge as a bound, and
starts on it as well as inside.

RS and FPLD densities can be infinite at an end, which would let one observation outweigh all the
others. So the density of an extreme observation counts as at most 4 times its neighbour's.

Su, S. (2007). Numerical maximum log likelihood estimation for generalized lambda distributions.
Computational Statistics and Data Analysis 51, 3983–3998.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.anchored import SEVEN_STARTS, Criterion, Objective, minimize, sum_over
from gldbench.estimators.anchored.likelihood import LOG_LIKELIHOODS, LOG_SPIKE, with_ends_switched
from gldbench.estimators.anchored.points import largest_tie
from gldbench.estimators.core.sample import standardize
from gldbench.estimators.core.shapes import ALL_FAMILIES
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mps import PRODUCT_OF_SPACINGS
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.protocols.local_likelihood import likelihood_simplex
from gldbench.estimators.protocols.su_start import covering_start
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2


@sum_over(LOG_LIKELIHOODS)
def _negative(log_f: float, _: float) -> tuple[float, float, float]:
    """A curvature of 1 makes the search's matrix the sum of the squared scores."""
    return -log_f, -1.0, 1.0


# The spacings judge the shapes beyond the box, whose sharp peaks would flatter a likelihood.
LIKELIHOOD = Criterion(
    _negative,
    lambda points: (points.weight, points.weight),
    margin=3.0,
    judge=PRODUCT_OF_SPACINGS,
    starts=SEVEN_STARTS,
    on_edge=True,
    variants=with_ends_switched,
)


@built_in_method("mle", ALL_FAMILIES, Traits(search="global", widens_bounds=True))
def mle(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    search: Scope = "global",
    bounds: Bounds = None,
    standardized: bool = False,
    support: Support = None,
) -> Estimate:
    """Maximum likelihood."""
    sample = standardize(x, support)
    if (tied := largest_tie(sample.z)) > max(len(x) / 3, 1):
        raise InputError(
            f"{tied} of the {len(x)} values are tied, so the likelihood has no maximum; "
            "use mps or starship"
        )
    if search == "local" and not standardized:
        return likelihood_simplex(sample, family, bounds, LOG_SPIKE)
    objective = Objective(LIKELIHOOD, sample.interior)
    start = covering_start(sample.z, family) if search == "local" else None
    return minimize(objective, sample, family, bounds, start=start, standardized=standardized)

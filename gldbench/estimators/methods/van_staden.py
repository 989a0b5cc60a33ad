"""L-moments matched in closed form by ``Q(u) = α + β [(1 - δ) B(u, λ) - δ B(1 - u, λ)]``.

That is the FPLD(α, β, 2δ - 1, λ, λ). Its L-kurtosis depends on λ alone, through a quadratic. Of two
valid roots, the one with the smaller Kolmogorov–Smirnov distance wins.

van Staden, P. J. and Loots, M. T. (2009). Method of L-moment estimation for the generalized lambda
distribution. Proceedings of the Third Annual ASEARC Conference.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.matching.l_moments import l_moments, sample_l_moments
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.kolmogorov import closest_to_sample
from gldbench.estimators.search_space.sample import Candidate, standardize
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


@built_in_method("van_staden", ["fpld"], Traits(uses_rng=lambda options: False))
def van_staden(x: Floats, rng: np.random.Generator) -> Estimate:
    """Matches four L-moments in closed form, with one shape for both tails."""
    sample = standardize(x)
    roots = _roots(*sample_l_moments(l_moments(4), sample.z).tolist())
    return sample.estimate("fpld", closest_to_sample([Candidate(0, r) for r in roots], sample.z))


def _roots(l1: float, l2: float, tau3: float, tau4: float) -> list[Form]:
    """The paper's solutions in its regions A and B, where they are distributions."""
    discriminant = tau4**2 + 98 * tau4 + 1
    if discriminant < 0 or not -1 < tau4 < 1:
        raise InputError(
            f"van_staden has no solution: the sample's L-kurtosis is {tau4:.4g}, and its family's "
            f"lies between {20 * math.sqrt(6) - 49:.4g} and 1"
        )
    roots = []
    for sign in (-1, 1):
        shape = (3 + 7 * tau4 + sign * math.sqrt(discriminant)) / (2 * (1 - tau4))
        # At a shape of 1 the distribution is uniform, whatever δ is.
        if abs(tau3 * (shape + 3)) <= abs(shape - 1):
            delta = (1 - tau3 * (shape + 3) / (shape - 1)) / 2 if tau3 else 0.5
            beta = l2 * (shape + 1) * (shape + 2)
            alpha = l1 + beta * (1 - 2 * delta) / (shape + 1)
            roots.append((alpha, beta * (1 - delta), beta * delta, shape, shape))
    if not roots:
        raise InputError(
            f"van_staden has no solution: the sample's L-skewness of {tau3:.4g} is more than its "
            f"family reaches at an L-kurtosis of {tau4:.4g}"
        )
    return roots

"""Our method for data of unknown shape, aimed at the smallest distance to the true distribution.

Many shapes explain a sample almost equally well, and the single best of them overfits. So this
averages the distribution function over an FMKL posterior, and returns the distribution closest to
that average. The sample's own distribution function keeps a share, in case the family is wrong.
Where no FMKL distribution explains the sample that share grows, and the fit nears the starship's.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored.distances import ANDERSON_DARLING, cross_entropy
from gldbench.estimators.anchored.multistart import Search, optima_on
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mps import SPACINGS
from gldbench.estimators.posterior import BOUNDS, log_shape_prior, posterior_mean_cdf
from gldbench.estimators.registry import estimator
from gldbench.estimators.sample import Candidate, standardize
from gldbench.estimators.shapes import ALL_FAMILIES, boxes

RESULTS_VERSION = 1

# This many order statistics hold nearly all that a larger sample says about four parameters.
_POINTS = 56
# The average's A² on a sample from an FMKL distribution is seldom above this.
_PLAUSIBLE_MISFIT = 0.7
# The rest costs under 1% within the family, and guards against a misfit too small to detect.
_MOST_TRUST = 0.8
# The weight of the prior, in units of A², between twin shapes that fit the average alike.
_PREFERENCE = 0.005


@estimator("auto", families=ALL_FAMILIES)
def auto(x: Floats, rng: np.random.Generator, family: str = "fmkl") -> Estimate:
    """Averages over the shapes that explain the sample."""
    sample, within = standardize(x), boxes(family, BOUNDS)
    spacings = Search(SPACINGS, sample.z, "fmkl", within).problem(_POINTS)
    problem = Search(ANDERSON_DARLING, sample.z, family, within).problem(_POINTS)
    empirical = problem.target
    average = posterior_mean_cdf(spacings, empirical * len(x), len(x))

    misfit = cross_entropy(problem, np.log(average), np.log1p(-average), -math.inf)
    trust = _MOST_TRUST * (_PLAUSIBLE_MISFIT / max(misfit, _PLAUSIBLE_MISFIT)) ** 2
    problem = problem._replace(target=trust * average + (1 - trust) * empirical)

    optima = [
        c
        for box in within
        for c in optima_on(ANDERSON_DARLING.descend, problem, problem, box, sample.z)
    ]
    return sample.estimate(family, min(optima, key=_penalized), cover=True)


def _penalized(candidate: Candidate) -> float:
    s, t = candidate.form[3:]
    return candidate.value - _PREFERENCE * log_shape_prior(math.asinh(2 * s), math.asinh(2 * t))

"""Our method for data of unknown shape, aimed at the smallest distance to the true distribution.

Many shapes explain a sample almost equally well, and the single best of them overfits. So this
averages the quantile function over an FMKL posterior, and corrects the average as far as the
sample contradicts it. It returns the member of the family that is nearest to the result.

Four lambdas cannot serve both the centre and the tails of every distribution, so the ``goal`` says
what "nearest" means.
"""

import math
from typing import Literal

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.bayes.choice import BOUNDS, STRAINED, nearest_member
from gldbench.estimators.bayes.curve import QuantileCurve
from gldbench.estimators.bayes.nearest import Aim
from gldbench.estimators.core.sample import standardize
from gldbench.estimators.core.shapes import ALL_FAMILIES
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2

Goal = Literal["overall", "tail"]

# Each tail's levels, with their weights. The further ones steady the shortfall.
_TAIL = {0.001: 0.1, 0.0025: 0.3, 0.005: 1.0, 0.01: 1.0, 0.025: 0.3, 0.05: 1.0}
_TAIL_LOGITS = np.array([side * math.log(1 / p - 1) for side in (-1, 1) for p in _TAIL])
_TAIL_WEIGHTS = np.array(2 * [*_TAIL.values()])
# The prior chance of each size of misfit, from none up. In its tails a fit mostly extrapolates.
_CENTRE_PRIOR = np.array([0.72, 0.08, 0.06, 0.08, 0.04, 0.02])
_TAIL_PRIOR = np.array([0.55, 0.005, 0.015, 0.05, 0.12, 0.26])
# The weight of what the goal does not name. Beyond a small sample it falls as 1/n, so that it
# costs the goal only a little of a standard error.
_ASIDE, _SMALL_SAMPLE = 0.5, 100


_TRAITS = Traits(
    search="posterior mean",
    default_bounds=lambda options: BOUNDS,
    has_every_rs_region=True,
    has_goal=True,
    has_prior=True,
    is_robust=True,
)


@built_in_method("auto", ALL_FAMILIES, _TRAITS)
def auto(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    goal: Goal = "overall",
    support: Support = None,
) -> Estimate:
    """Averages over the shapes that explain the sample."""
    sample = standardize(x, support)
    curve = QuantileCurve(sample.z, _TAIL_LOGITS)
    aim = _aim(curve, goal)

    # A support that holds the data ends a little beyond them.
    z = curve.points.x
    reach = z[0] - 0.1 * (z[1] - z[0]), z[-1] + 0.1 * (z[-1] - z[-2])
    best = nearest_member(aim, family, reach, sample.limits)
    if goal == "tail" and best.value > STRAINED:
        # The tails' quantiles may be within reach only of a support that leaves out the extremes.
        free = nearest_member(aim, family, (math.inf, -math.inf), sample.limits)
        if free.value < best.value - STRAINED:
            return sample.estimate(family, free)
    return sample.estimate(family, best, cover=True)


def _aim(curve: QuantileCurve, goal: Goal) -> Aim:
    """Squared errors of F in the centre, and absolute errors of the quantiles in the tails."""
    centre, centre_errors = curve.at(curve.logits, _CENTRE_PRIOR)
    tails, tail_errors = curve.at(_TAIL_LOGITS, _TAIL_PRIOR, inward=1.0)
    # Halfway between the weights of Anderson–Darling and those of Cramér–von Mises.
    in_centre = np.concatenate([curve.points.weight / np.cosh(curve.logits / 2), 0 * tails])
    in_tails = np.concatenate([0 * centre, _TAIL_WEIGHTS * tail_errors])
    in_centre, in_tails = in_centre / in_centre.sum(), in_tails / in_tails.sum()
    aside = _ASIDE * min(_SMALL_SAMPLE / curve.n, 1)
    if goal == "tail":
        squared, absolute = 0 * in_centre, in_tails + aside * in_centre
    else:
        squared, absolute = in_centre, aside * in_tails
    return Aim(
        np.concatenate([curve.logits, _TAIL_LOGITS]),
        np.concatenate([centre, tails]),
        np.concatenate([centre_errors, tail_errors]),
        squared,
        absolute,
        curve.n,
    )

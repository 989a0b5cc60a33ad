"""Our method for data of unknown shape, aimed at the smallest distance to the true distribution.

Many shapes explain a sample almost equally well, and the single best of them overfits. So this
averages the quantile function over an FMKL posterior, and corrects the average as far as the
sample contradicts it. It returns the member of the family that is nearest to the result.

Four lambdas cannot serve both the centre and the tails of every distribution, so the ``goal`` says
what "nearest" means.

The weights and priors here and in ``posterior_mean/`` follow from no theory. They were chosen by
trial on simulated samples. docs/auto.md says on which, and how to choose them again."""

import math
from typing import Literal

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Support
from gldbench.estimators.posterior_mean.choice import BOUNDS, LARGE_MISFIT, nearest_member
from gldbench.estimators.posterior_mean.curve import QuantileCurve
from gldbench.estimators.posterior_mean.nearest import Targets
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2  # Raise it when the fits change, so that studies redo their stored rows.

Goal = Literal["overall", "tail"]

# The tail probabilities whose quantiles are fitted on each side, with their weights. The outermost
# ones are there for the expected shortfall, which depends on them.
_TAIL = {0.001: 0.1, 0.0025: 0.3, 0.005: 1.0, 0.01: 1.0, 0.025: 0.3, 0.05: 1.0}
_TAIL_LOGITS = np.array([side * math.log(1 / p - 1) for side in (-1, 1) for p in _TAIL])
_TAIL_WEIGHTS = np.array(2 * [*_TAIL.values()])
# The prior chance of each of `misfit.SIZES`, the sizes of the FMKL's error, from none up. A large
# error is likelier in the tails, where a fit mostly extrapolates.
_CENTRE_PRIOR = np.array([0.72, 0.08, 0.06, 0.08, 0.04, 0.02])
_TAIL_PRIOR = np.array([0.55, 0.005, 0.015, 0.05, 0.12, 0.26])
# Each goal also gives the other's criterion this weight. Beyond the sample size it falls as 1/n, so
# that it costs the chosen goal only a small part of a standard error.
_OTHER_GOAL_WEIGHT, _SMALL_SAMPLE = 0.5, 100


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
    targets = _targets(curve, goal)

    # The support must reach beyond each extreme by a tenth of its gap to the next value.
    z = curve.points.x
    to_cover = z[0] - 0.1 * (z[1] - z[0]), z[-1] + 0.1 * (z[-1] - z[-2])
    best = nearest_member(targets, family, to_cover, sample.limits)
    if goal == "tail" and best.value > LARGE_MISFIT:
        # Perhaps only a support that leaves out the extremes can match the tails' quantiles.
        free = nearest_member(targets, family, (math.inf, -math.inf), sample.limits)
        if free.value < best.value - LARGE_MISFIT:
            return sample.estimate(family, free)
    return sample.estimate(family, best, cover=True)


def _targets(curve: QuantileCurve, goal: Goal) -> Targets:
    """The corrected quantiles, weighted for a goal.

    The centre's criterion is the squared error of F at the sample's ranks. The tails' is the
    absolute error of the quantiles in `_TAIL`.
    """
    centre, centre_errors = curve.at(curve.logits, _CENTRE_PRIOR)
    tails, tail_errors = curve.at(_TAIL_LOGITS, _TAIL_PRIOR, inward=1.0)
    # 1 / cosh(logit / 2) is 2 √(p (1 - p)). On errors in standard units, that weight lies halfway
    # between Anderson–Darling's 1 and Cramér–von Mises' p (1 - p).
    in_centre = np.concatenate([curve.points.weight / np.cosh(curve.logits / 2), 0 * tails])
    in_tails = np.concatenate([0 * centre, _TAIL_WEIGHTS * tail_errors])
    in_centre, in_tails = in_centre / in_centre.sum(), in_tails / in_tails.sum()
    other = _OTHER_GOAL_WEIGHT * min(_SMALL_SAMPLE / curve.n, 1)
    if goal == "tail":
        squared, absolute = 0 * in_centre, in_tails + other * in_centre
    else:
        squared, absolute = in_centre, other * in_tails
    return Targets(
        np.concatenate([curve.logits, _TAIL_LOGITS]),
        np.concatenate([centre, tails]),
        np.concatenate([centre_errors, tail_errors]),
        squared,
        absolute,
        curve.n,
    )

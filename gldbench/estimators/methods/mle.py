"""Maximum likelihood: maximise Σ log f(xᵢ).

>>> import gldbench as gb
>>> def log_likelihood(d, x):
...     return np.sum(d.logpdf(x))
>>> truth = gb.FMKL(0, 1, 0.1, 0.3)
>>> x = truth.rvs(100, random_state=1)
>>> fit = gb.fit(x, "mle").distribution
>>> print(log_likelihood(fit, x) > log_likelihood(truth, x))
True

The search minimises a compiled version of the negative of that sum, which is defined below. Two
things set a GLD's likelihood apart:

- For a shape above 1 the density is positive where the support ends. The likelihood is then often
  highest with that end on the extreme observation, which we call the *edge*. The search treats the
  edge as a bound, and starts on it as well as away from it.
- RS and FPLD densities can be infinite at an end, which would let one observation outweigh all the
  others. So in every family, the density of an extreme observation counts as at most 4 times its
  neighbour's.

Su, S. (2007). Numerical maximum log likelihood estimation for generalized lambda distributions.
Computational Statistics and Data Analysis 51, 3983–3998.
"""

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.anchored import (
    SEVEN_STARTS,
    Contribution,
    Criterion,
    Objective,
    Points,
    minimize,
    sum_over,
)
from gldbench.estimators.anchored.likelihood import LOG_LIKELIHOODS, LOG_SPIKE, with_ends_switched
from gldbench.estimators.anchored.points import largest_tie
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mps import PRODUCT_OF_SPACINGS
from gldbench.estimators.options import Bounds, Scope, Support
from gldbench.estimators.paper_searches.local_likelihood import likelihood_simplex
from gldbench.estimators.paper_searches.su_start import covering_start
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import ALL_FAMILIES
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2  # Raise it when the fits change, so that studies redo their stored rows.


@sum_over(LOG_LIKELIHOODS)
def _negative_log_likelihood(log_density: float, _target: float) -> Contribution:
    """One observation's term of -Σ log f(xᵢ).

    The search approximates the Hessian by Σ curvature * score * scoreᵀ. A curvature of 1 makes that
    the sum of the scores' outer products, the usual estimate of the Fisher information.
    """
    return Contribution(value=-log_density, slope=-1.0, curvature=1.0)


def _counts(points: Points) -> tuple[Floats, Floats]:
    """A distinct value's term counts once for each observation. A likelihood has no targets."""
    return points.weight, np.zeros(len(points.weight))


LIKELIHOOD = Criterion(
    total=_negative_log_likelihood,
    weights_and_targets=_counts,
    # Beyond the default bounds on the shapes, a sharp peak can give a poor fit a high likelihood.
    # So the product of spacings decides whether and where to look there. The likelihood then picks
    # the winner.
    widening_criterion=PRODUCT_OF_SPACINGS,
    # Stop refining a local maximum whose log-likelihood is this far below the best. The margin and
    # the starts were chosen by trial.
    shortlist_margin=3.0,
    small_sample_starts=SEVEN_STARTS,
    # The likelihood can have one maximum on the edge and another off it, so try both at each end.
    starts_on_edge=True,
    further_starts=with_ends_switched,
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
    """Maximum likelihood.

    With the option ``standardized``, only the shapes are fitted, and the fit keeps the sample's
    median and interquartile range.
    """
    # The fit is made with the median at 0 and the interquartile range at 1, and converted back.
    sample = standardize(x, support)
    # As the scale σ shrinks on a tied value, each tied observation gains log(1/σ). With shapes of
    # -k, each other one loses only log(1/σ) / k. So the likelihood is unbounded if the tie's share
    # exceeds 1 / (1 + k). The test takes k = 2, from the FMKL's default bounds, in every case.
    if (tied := largest_tie(sample.z)) > max(len(x) / 3, 1):
        raise InputError(
            f"{tied} of the {len(x)} values are tied, so the likelihood has no maximum; "
            "use mps or starship"
        )
    # The local search is Su's, as Corlu and Meterelliyoz (2015) used it: a simplex over all the
    # lambdas, from the best match of moments or percentiles whose support covers the data.
    if search == "local" and not standardized:
        return likelihood_simplex(sample, family, bounds, LOG_SPIKE)
    # ``interior`` is the sample with any value that lies on a limit of ``support`` moved inside it.
    objective = Objective(LIKELIHOOD, sample.interior)
    start = covering_start(sample.z, family) if search == "local" else None
    return minimize(objective, sample, family, bounds, start=start, shapes_only=standardized)

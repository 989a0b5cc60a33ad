"""Two FMKL components by maximum likelihood: the sum of log(w f₁ + (1 - w) f₂).

That likelihood has many local maxima, and `mixtures/two_components.py` searches for the highest.
It also grows without bound as a component collapses on a point. A component has collapsed if it
holds under 5 observations, or is as narrow as the tightest cluster or the rounding of the data, and
a search that ends so is dropped. The fit of one GLD, used as both components, is always a
candidate.

Su, S. (2007). Fitting single and mixture of generalized lambda distributions to data via
discretized and maximum likelihood methods: GLDEX in R. Journal of Statistical Software 21(9).
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.distributions.mixed import Mixture
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mle import mle
from gldbench.estimators.mixtures.starts import FEWEST
from gldbench.estimators.mixtures.two_components import TwoComponents
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import OTHER, built_in_method
from gldbench.estimators.search_space.limits import free_or_limited
from gldbench.estimators.search_space.sample import Standardized, standardize
from gldbench.estimators.search_space.shapes import DEFAULT_BOUNDS, Limits
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 2  # Raise it when the fits change, so that studies redo their stored rows.

# A mixture has nine parameters, and one GLD has four. The BIC charges log(n) / 2 for each.
_EXTRA_PARAMETERS = 5


@built_in_method("mixture", [OTHER], Traits(search="global"))
def mixture(
    x: Floats, rng: np.random.Generator, bounds: Bounds = None, support: Support = None
) -> Estimate:
    """Maximum likelihood for a mixture of two FMKL components."""
    if len(x) < 3 * FEWEST:
        raise InputError(f"a mixture needs at least {3 * FEWEST} observations, not {len(x)}")
    sample = standardize(x, support)

    def within_limits() -> Estimate:
        return _most_likely(x, sample, rng, bounds)

    # Values on a limit count as rounded, which a fit without the limits would not know.
    if any(sample.touching):
        return within_limits()
    free = _most_likely(x, standardize(x), rng, bounds)
    return free_or_limited(
        free, sample.support, within_limits, lambda fit: [d.form for d in fit.lambdas.components]
    )


def _most_likely(
    x: Floats, sample: Standardized, rng: np.random.Generator, bounds: Bounds
) -> Estimate:
    """The best of the local maxima and of one GLD, with a note if one GLD is as good."""

    def fit_alone(z: Floats, limits: Limits) -> Form:
        fitted: GLD = mle(z, rng, bounds=bounds or DEFAULT_BOUNDS["fmkl"], support=limits).lambdas
        return fitted.form

    search = TwoComponents(sample, bounds, fit_alone)
    fits = [Estimate(search.mixture(each.parts, x), each.converged) for each in search.maxima()]
    try:
        single = mle(x, rng, bounds=bounds, support=sample.support)
        fits.append(Estimate(Mixture((0.5, 0.5), [single.lambdas] * 2), single.converged))
    except InputError as error:
        if not fits:
            raise InputError(f"every search for two components collapsed, and {error}") from None
        single = None
    # A value on a limit counts as rounded, as it does in the search.
    values = sample.median + sample.iqr * sample.interior if any(sample.touching) else x
    likelihoods = [fit.lambdas.logpdf(values).sum() for fit in fits]
    best = fits[np.argmax(likelihoods)]
    if single and len(fits) == 1:
        note = "every search for two components collapsed on a few values, so both are one GLD"
    elif single and max(likelihoods) - likelihoods[-1] < _EXTRA_PARAMETERS * math.log(len(x)) / 2:
        note = "by the BIC, one GLD fits as well: the weights and the components mean little"
    else:
        return best
    return best._replace(notes=[note])

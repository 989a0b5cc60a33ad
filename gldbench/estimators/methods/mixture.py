"""Two FMKL components by maximum likelihood: the sum of log(w f₁ + (1 - w) f₂).

That likelihood jumps wherever an end of a support passes an observation, and grows without bound
as a component collapses on a point. The likelihood of counts in classes does neither. So it is
searched first, from several splits of the data, and a simplex takes its best optima on.

A component has collapsed if it holds under 5 observations, or is as narrow as the tightest cluster
or the rounding of the data. A search that ends so is dropped. One GLD, counted twice, always stays
in the contest.

Su, S. (2007). Fitting single and mixture of generalized lambda distributions to data via
discretized and maximum likelihood methods: GLDEX in R. Journal of Statistical Software 21(9).
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.mixed import Mixture
from gldbench.errors import InputError
from gldbench.estimators.core.sample import standardize
from gldbench.estimators.core.shapes import obeys
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.methods.mle import mle
from gldbench.estimators.mixtures.two_components import FEWEST, TwoComponents
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import OTHER, built_in_method
from gldbench.estimators.traits import Traits

RESULTS_VERSION = 1


@built_in_method("mixture", [OTHER], Traits(search="global"))
def mixture(
    x: Floats, rng: np.random.Generator, bounds: Bounds = None, support: Support = None
) -> Estimate:
    """Maximum likelihood for a mixture of two FMKL components."""
    if len(x) < 3 * FEWEST:
        raise InputError(f"a mixture needs at least {3 * FEWEST} observations, not {len(x)}")
    sample = standardize(x, support)
    if any(sample.limited) and not any(sample.touching):
        free = mixture(x, rng, bounds)
        if all(obeys(part.form, sample.support) for part in free.lambdas.components):
            return free
    model = TwoComponents(sample, bounds)
    fits = [Estimate(model.mixture(end), converged) for end, converged in model.optima()]
    try:
        single = mle(x, rng, bounds=bounds, support=support)
        fits.append(Estimate(Mixture((0.5, 0.5), [single.lambdas] * 2), single.converged))
    except InputError as error:
        if not fits:
            raise InputError(f"every search for two components collapsed, and {error}") from None
        single = None
    values = sample.median + sample.iqr * sample.interior if any(sample.touching) else x
    likelihoods = [fit.lambdas.logpdf(values).sum() for fit in fits]
    best = fits[np.argmax(likelihoods)]
    if single and len(fits) == 1:
        note = "every search for two components collapsed on a few values, so both are one GLD"
    elif single and max(likelihoods) - likelihoods[-1] < 2.5 * math.log(len(x)):
        note = "by the BIC, one GLD fits as well: the weights and the components mean little"
    else:
        return best
    return best._replace(notes=[note])

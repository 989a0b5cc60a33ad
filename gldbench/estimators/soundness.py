"""A last look at a fit of a user's data, for the kinds of data that wreck some criteria.

Studies do not use it: there, a poor fit is a result like any other.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.batch import sorted_log_probabilities
from gldbench.distributions.quantile import Form, quantile
from gldbench.errors import InputError
from gldbench.estimators.anchored.multistart import rank_logits
from gldbench.estimators.anchored.points import Points, distinct_points
from gldbench.estimators.estimate import Fit
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import placed

# An observation this many interquartile ranges from the median can dominate a sum of squares.
_FAR = 20.0
_TIED_SHARE = 0.1
# Distances from the sample's distribution function: too far given such a cause, and too far at all.
_POOR, _USELESS = 0.1, 0.3


def refuse_if_wrecked(x: Floats, fit: Fit) -> None:
    """Raise InputError, with the likely cause, if a fit misses the bulk of the sorted data."""
    sample, n = standardize(x), len(x)
    form = placed(fit.distribution.form, -sample.median / sample.iqr, 1 / sample.iqr)
    distance, spread = _distance_and_spread(form, distinct_points(sample.z, 700), n)
    noise = 2 / math.sqrt(n)
    if distance <= max(_POOR, noise) and (n < 200 or 2 / 3 < spread < 1.5):
        return
    farthest = 0 if -sample.z[0] > sample.z[-1] else -1
    tied = np.unique(x, return_counts=True)[1].max()
    if abs(sample.z[farthest]) > _FAR:
        cause = f"an outlier or a heavy tail (it reaches {x[farthest]:g}) dominates its criterion"
    elif tied >= max(_TIED_SHARE * n, 2):
        cause = f"{tied} of the {n} values are tied, and they distort its criterion"
    elif distance > max(_USELESS, noise):
        cause = "they may have several modes, or a skewness and kurtosis out of its reach"
    else:
        return
    raise InputError(
        f"{fit.method} cannot fit these data: {cause}. Its best fit is {distance:.2f} from the "
        f"sample's distribution function, with {spread:.3g} times its interquartile range."
        + ("" if fit.method in ("auto", "starship") else " Try auto or starship.")
    )


@kernel
def _distance_and_spread(form: Form, points: Points, n: int) -> tuple[float, float]:
    log_u = sorted_log_probabilities(form, points.x, rank_logits(points.rank, n))[0]
    distance = 0.0
    for i, rank in enumerate(points.rank):
        distance = max(distance, abs(math.exp(log_u[i]) - rank / n))
    return distance, quantile(form, 0.75) - quantile(form, 0.25)

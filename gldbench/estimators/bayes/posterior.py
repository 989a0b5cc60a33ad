"""The posterior of an FMKL distribution, with the product of spacings as its likelihood.

In place of location and scale, a draw holds the logits of F at two fixed points of the sample, the
*anchors*. Its other two values are ``asinh(2 λ)`` for each shape λ.

Location and log scale have flat priors. The prior of ``asinh(2 λ)`` is a broad normal, with its
median at a shape of 0.33. Negative shapes carry a further penalty, as in Coles and Dixon (1999),
without which the extreme quantiles of a small sample overshoot. The constants were chosen by trial,
as docs/auto.md describes.

Coles, S. G. and Dixon, M. J. (1999). Likelihood-based inference for extreme value models. Extremes
2, 5–23.
"""

import math
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored.points import Points
from gldbench.estimators.bayes.marching import COUNT, SIZE, TOTAL, log_spacings
from gldbench.search.tempering import sample_posterior

# The prior is cut off at shapes of -2 and 10.
_LOWEST, _HIGHEST = math.asinh(2 * -2.0), math.asinh(2 * 10.0)
# The normal prior's mean and standard deviation, and its correlation between the two tails.
_CENTRE, _SPREAD, _CORRELATION = 0.62, 1.35, 0.3
# A negative shape λ lowers the log prior by this many times λ².
_HEAVY_TAIL_PENALTY = 3.0
# The anchors are the extremes. One that lies this many interquartile ranges from the median would
# mix slowly, and the quartile takes its place.
_HEAVY_TAIL = 5.0
# How many sets of `COUNT` draws are averaged.
_SWEEPS = 3
# The share of the draws that the average leaves out at each end.
_TRIMMED = 0.2
# Q is averaged at so many logits at a time. A larger array would be fetched afresh from the
# operating system for each fit, which doubles its cost.
_ROWS = 16


def log_shape_prior(left: Any, right: Any) -> Any:
    """The normal part of the prior, of ``asinh(2 λ)``."""
    g, h = (left - _CENTRE) / _SPREAD, (right - _CENTRE) / _SPREAD
    return (g * (g - 2 * _CORRELATION * h) + h * h) * (-0.5 / (1 - _CORRELATION**2))


def posterior_quantiles(points: Points, n: int, logits: Floats) -> Floats:
    """A trimmed posterior mean of Q at each logit, given points of a standardised sample of n."""
    posterior = _Posterior(points, n)
    # The draws serve only to compute an integral. A fixed seed makes the fit depend on the data
    # alone.
    stream = np.random.default_rng(0)
    draws = sample_posterior(posterior.densities, posterior.first_draws(stream), _SWEEPS, stream)
    shapes = 0.5 * np.sinh(draws[2:])
    (left, right), (lowest, highest) = _unit_quantiles(draws[:2], *shapes), posterior.anchors
    scales, cut = (highest - lowest) / (right - left), int(_TRIMMED * len(left))
    means: list[Floats] = []
    for start in range(0, len(logits), _ROWS):
        values = (_unit_quantiles(logits[start : start + _ROWS, None], *shapes) - left) * scales
        values.partition((cut, -cut))
        means.append(values[:, cut:-cut].mean(axis=1))
    return float(lowest) + np.concatenate(means)


class _Posterior:
    """The posterior of one sample, split in two for `sample_posterior`.

    The sampler starts from a distribution that is easy to draw from: the shapes' normal prior, and
    for each anchor the beta distribution of F at its rank. The rest of the posterior acts as its
    likelihood.
    """

    def __init__(self, points: Points, n: int) -> None:
        x, rank, _ = points
        left = 0 if x[0] > -_HEAVY_TAIL else int(rank.searchsorted(n / 4, side="right")) - 1
        right = len(x) - 1 if x[-1] < _HEAVY_TAIL else int(rank.searchsorted(3 * n / 4))
        left, right = max(left, 0), min(right, len(x) - 1)
        self.n, self.anchors = n, x[[left, right]]
        self.fractions = (x - x[left]) / (x[right] - x[left])
        #: The anchors' ranks give their probabilities beta distributions, with these first shapes.
        self.below = rank[[left, right]] + 0.5
        # Each spacing's exponent is the difference of the ranks at its ends. That counts half an
        # observation too many at each end of the sample, which is taken off again. Where the end is
        # an anchor, the change of variables to its logit moves the surplus one spacing inwards.
        self.weights = np.diff(np.concatenate([[-0.5], rank, [n + 0.5]]))
        self.weights[1 if left == 0 else 0] -= 0.5
        self.weights[-2 if right == len(x) - 1 else -1] -= 0.5
        self.state = np.empty(SIZE)

    def first_draws(self, stream: np.random.Generator) -> Floats:
        below = np.repeat(self.below[:, None], COUNT, axis=1)
        anchors = np.log(stream.standard_gamma(below) / stream.standard_gamma(self.n + 1 - below))
        # Twice as many as are needed, since those beyond the prior's range are dropped.
        normal = stream.standard_normal((2, 2 * COUNT))
        normal[1] = _CORRELATION * normal[0] + math.sqrt(1 - _CORRELATION**2) * normal[1]
        shapes = _CENTRE + _SPREAD * normal
        is_allowed = ((shapes > _LOWEST) & (shapes < _HIGHEST)).all(axis=0)
        return np.vstack([anchors, shapes[:, is_allowed][:, :COUNT]])

    def densities(self, draws: Floats) -> tuple[Floats, Floats]:
        """The log density of the `first_draws`, and the rest of the log posterior."""
        logits, scaled = draws[:2], draws[2:]
        allowed = np.minimum(np.maximum(scaled, _LOWEST), _HIGHEST)
        shapes = 0.5 * np.sinh(allowed)
        log_spacings(self.state, logits, shapes, self.fractions, self.weights)
        of_ranks = self.below @ logits - (self.n + 1) * np.add(*np.logaddexp(0, logits))
        first = np.where(np.logical_and(*(allowed == scaled)), log_shape_prior(*scaled), -np.inf)
        penalty = _HEAVY_TAIL_PENALTY * np.add(*np.minimum(shapes, 0) ** 2)
        return first + of_ranks, self.state[TOTAL : TOTAL + COUNT] - of_ranks - penalty


def _unit_quantiles(logits: Floats, s: Floats, t: Floats) -> Floats:
    log_v = -np.logaddexp(0, logits)
    return (np.exp(s * (logits + log_v)) - 1) / s - (np.exp(t * log_v) - 1) / t

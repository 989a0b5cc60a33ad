"""The posterior of an FMKL distribution, with the product of spacings as its likelihood.

Location and log scale have flat priors. Each shape λ is held as g = asinh(2 λ), whose prior is a
broad normal with its median at a shape of 0.33. Negative shapes carry a further penalty, as in
Coles and Dixon (1999), without which the extreme quantiles of a small sample overshoot.

In place of location and scale, a draw holds the logits of F at two fixed points of the sample, the
*anchors*. Up to a constant, the log density that is sampled is

    log normal(g₃, g₄) - 3 Σ min(λ, 0)² + Σ wⱼ log(F(xⱼ) - F(xⱼ₋₁)),

with F = 0 before the first point and 1 after the last. `_spacing_weights` gives the w. The
constants were chosen by trial, as docs/auto.md describes.

Coles, S. G. and Dixon, M. J. (1999). Likelihood-based inference for extreme value models. Extremes
2, 5–23.
"""

import math
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored.points import Points
from gldbench.estimators.posterior_mean.marching import COUNT, SIZE, TOTAL, log_spacings
from gldbench.search.tempering import sample_posterior

# The prior is cut off at shapes of -2 and 10.
_LOWEST, _HIGHEST = math.asinh(2 * -2.0), math.asinh(2 * 10.0)
# The normal prior's mean and standard deviation, and its correlation between the two tails.
_CENTRE, _SPREAD, _CORRELATION = 0.62, 1.35, 0.3
# A negative shape λ lowers the log prior by this many times λ².
_HEAVY_TAIL_PENALTY = 3.0
# The anchors are the extremes. But this many interquartile ranges from the median, F depends so
# closely on the shape that the sampler would move slowly, so the quartile is taken instead.
_HEAVY_TAIL_DISTANCE = 5.0
# How many sets of `COUNT` draws are averaged.
_SWEEPS = 3
# The share of the draws that the average leaves out at each end.
_TRIMMED = 0.2
# Q is averaged at so many logits at a time. A larger array would be fetched afresh from the
# operating system for each fit, which doubles its cost.
_ROWS = 16


def log_shape_prior(g3: Any, g4: Any) -> Any:
    """The log of the normal part of the prior, at the two shapes' ``asinh(2 λ)``."""
    x, y = (g3 - _CENTRE) / _SPREAD, (g4 - _CENTRE) / _SPREAD
    return (x * (x - 2 * _CORRELATION * y) + y * y) * (-0.5 / (1 - _CORRELATION**2))


def posterior_quantiles(points: Points, n: int, logits: Floats) -> Floats:
    """A trimmed posterior mean of Q at each logit, given points of a standardised sample of n."""
    posterior = _Posterior(points, n)
    # The draws serve only to compute an integral. A fixed seed makes the fit depend on the data
    # alone.
    stream = np.random.default_rng(0)
    draws = sample_posterior(posterior.densities, posterior.first_draws(stream), _SWEEPS, stream)
    anchor_logits, shapes = draws[:2], 0.5 * np.sinh(draws[2:])
    # Each draw's Q is its unit quantile function, shifted and scaled to pass through the anchors.
    unit_at_lower, unit_at_upper = _unit_quantiles(anchor_logits, *shapes)
    lower_anchor, upper_anchor = posterior.anchors
    scales = (upper_anchor - lower_anchor) / (unit_at_upper - unit_at_lower)
    cut = int(_TRIMMED * len(scales))
    means: list[Floats] = []
    for start in range(0, len(logits), _ROWS):
        unit = _unit_quantiles(logits[start : start + _ROWS, None], *shapes)
        values = (unit - unit_at_lower) * scales
        values.partition((cut, -cut))
        means.append(values[:, cut:-cut].mean(axis=1))
    return float(lower_anchor) + np.concatenate(means)


class _Posterior:
    """The posterior of one sample, split in two for `sample_posterior`.

    The sampler starts from a distribution that is easy to draw from: the shapes' normal prior, and
    for F at the i-th of n observations, Beta(i, n + 1 - i). The posterior divided by that
    distribution acts as the sampler's likelihood. A draw is a column: two logits, then g₃ and g₄.
    """

    def __init__(self, points: Points, n: int) -> None:
        # These are mid-ranks: the i-th observation, counted from 1, has i - 1/2.
        x, rank, last = points.x, points.rank, len(points.x) - 1
        lower, upper = 0, last
        if x[0] <= -_HEAVY_TAIL_DISTANCE:
            lower = max(int(rank.searchsorted(n / 4, side="right")) - 1, 0)
        if x[-1] >= _HEAVY_TAIL_DISTANCE:
            upper = min(int(rank.searchsorted(3 * n / 4)), last)
        self.n, self.anchors = n, x[[lower, upper]]
        #: The i of each anchor.
        self.orders = rank[[lower, upper]] + 0.5
        self.fractions = (x - x[lower]) / (x[upper] - x[lower])
        self.weights = _spacing_weights(rank, n, lower == 0, upper == last)
        self.state = np.empty(SIZE)

    def first_draws(self, stream: np.random.Generator) -> Floats:
        # The logit of a beta variate is the log of the ratio of two gamma variates.
        i = np.repeat(self.orders[:, None], COUNT, axis=1)
        logits = np.log(stream.standard_gamma(i) / stream.standard_gamma(self.n + 1 - i))
        # Twice as many as are needed, since those beyond the prior's range are dropped.
        normal = stream.standard_normal((2, 2 * COUNT))
        normal[1] = _CORRELATION * normal[0] + math.sqrt(1 - _CORRELATION**2) * normal[1]
        g = _CENTRE + _SPREAD * normal
        is_allowed = ((g > _LOWEST) & (g < _HIGHEST)).all(axis=0)
        return np.vstack([logits, g[:, is_allowed][:, :COUNT]])

    def densities(self, draws: Floats) -> tuple[Floats, Floats]:
        """The log density of the `first_draws`, and the rest of the log posterior."""
        logits, g = draws[:2], draws[2:]
        clipped = np.minimum(np.maximum(g, _LOWEST), _HIGHEST)
        shapes = 0.5 * np.sinh(clipped)
        log_spacings(self.state, logits, shapes, self.fractions, self.weights)
        log_likelihood = self.state[TOTAL : TOTAL + COUNT]
        # The logit y of a Beta(i, n + 1 - i) has the log density i y - (n + 1) log(1 + exp y).
        log_betas = self.orders @ logits - (self.n + 1) * np.add(*np.logaddexp(0, logits))
        log_normal = np.where(np.logical_and(*(clipped == g)), log_shape_prior(*g), -np.inf)
        penalty = _HEAVY_TAIL_PENALTY * np.add(*np.minimum(shapes, 0) ** 2)
        return log_normal + log_betas, log_likelihood - log_betas - penalty


def _spacing_weights(rank: Floats, n: int, first_is_anchor: bool, last_is_anchor: bool) -> Floats:
    """The exponent of each spacing D, from D₀ below the first point to the one above the last.

    An observation's density is taken as proportional to the geometric mean of the spacings on
    either side. So a spacing's exponent is the difference of the mid-ranks at its ends, and D₀'s is
    1/2 without ties. Changing from location and log scale to the anchors' logits multiplies the
    posterior by F (1 - F) / f at each anchor. At the first point that is about D₀ / √(D₀ D₁), which
    moves 1/2 from D₁'s exponent to D₀'s; likewise at the last. At a quartile it is left out.
    """
    weights = np.diff(np.concatenate([[-0.5], rank, [n + 0.5]]))  # The outer two are 1/2 too high.
    weights[1 if first_is_anchor else 0] -= 0.5
    weights[-2 if last_is_anchor else -1] -= 0.5
    return weights


def _unit_quantiles(logits: Floats, s: Floats, t: Floats) -> Floats:
    """Q at location 0 and scale 1. It is 0/0 at a shape of exactly 0, which has probability 0."""
    log_v = -np.logaddexp(0, logits)
    return (np.exp(s * (logits + log_v)) - 1) / s - (np.exp(t * log_v) - 1) / t

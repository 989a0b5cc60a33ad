"""The posterior of an FMKL distribution given a sample's spacings.

A draw holds the logits of F at two anchor points, and ``asinh(2 λ)`` for each shape. Location and
log scale have flat priors. The shapes' prior is a broad normal on that scale, with its median at a
shape of 0.33. Very heavy tails carry a further penalty, without which the extreme quantiles of a
small sample overshoot.

Coles, S. G. and Dixon, M. J. (1999). Likelihood-based inference for extreme value models.
Extremes 2, 5–23.
"""

import math
from typing import Any

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.anchored.points import Points
from gldbench.estimators.bayes.marching import COUNT, SIZE, TOTAL, log_spacings
from gldbench.search.tempering import sample_posterior

_LOWEST, _HIGHEST = math.asinh(2 * -2.0), math.asinh(2 * 10.0)
_CENTRE, _SPREAD, _CORRELATION = 0.62, 1.35, 0.3
_HEAVY_TAIL_PENALTY = 3.0
# An extreme this many interquartile ranges from the median is a poor anchor.
_FAR = 5.0
_SWEEPS = 3
# The share of the draws that the average leaves out at each end.
_TRIMMED = 0.2
# Larger tables of draws would each be mapped afresh from the system, which doubles their cost.
_ROWS = 16


def log_shape_prior(left: Any, right: Any) -> Any:
    """The normal part of the prior, of ``asinh(2 λ)``."""
    g, h = (left - _CENTRE) / _SPREAD, (right - _CENTRE) / _SPREAD
    return (g * (g - 2 * _CORRELATION * h) + h * h) * (-0.5 / (1 - _CORRELATION**2))


def posterior_quantiles(points: Points, n: int, logits: Floats) -> Floats:
    """A trimmed posterior mean of Q at each logit, given points of a standardised sample of n."""
    model = _Model(points, n)
    # The draws only integrate, so a stream of their own makes the fit a function of the data.
    stream = np.random.default_rng(0)
    draws = sample_posterior(model.densities, model.first_draws(stream), _SWEEPS, stream)
    shapes = 0.5 * np.sinh(draws[2:])
    (left, right), (lowest, highest) = _unit_quantiles(draws[:2], *shapes), model.anchors
    scales, cut = (highest - lowest) / (right - left), int(_TRIMMED * len(left))
    means: list[Floats] = []
    for start in range(0, len(logits), _ROWS):
        values = (_unit_quantiles(logits[start : start + _ROWS, None], *shapes) - left) * scales
        values.partition((cut, -cut))
        means.append(values[:, cut:-cut].mean(axis=1))
    return float(lowest) + np.concatenate(means)


class _Model:
    def __init__(self, points: Points, n: int) -> None:
        x, rank, _ = points
        left = 0 if x[0] > -_FAR else int(rank.searchsorted(n / 4, side="right")) - 1
        right = len(x) - 1 if x[-1] < _FAR else int(rank.searchsorted(3 * n / 4))
        left, right = max(left, 0), min(right, len(x) - 1)
        self.n, self.anchors = n, x[[left, right]]
        self.fractions = (x - x[left]) / (x[right] - x[left])
        #: The anchors' ranks give their probabilities beta distributions, with these first shapes.
        self.below = rank[[left, right]] + 0.5
        # The product of spacings is the likelihood with half an observation too many at each end.
        # Where that end is an anchor, the change of variables moves the surplus one spacing in.
        self.weights = np.diff(np.concatenate([[-0.5], rank, [n + 0.5]]))
        self.weights[1 if left == 0 else 0] -= 0.5
        self.weights[-2 if right == len(x) - 1 else -1] -= 0.5
        self.state = np.empty(SIZE)

    def first_draws(self, stream: np.random.Generator) -> Floats:
        below = np.repeat(self.below[:, None], COUNT, axis=1)
        anchors = np.log(stream.standard_gamma(below) / stream.standard_gamma(self.n + 1 - below))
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

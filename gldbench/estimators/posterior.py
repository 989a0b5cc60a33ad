"""The posterior of an FMKL distribution given a sample's spacings.

A draw holds the logits of the two anchors, and ``asinh(2 λ)`` for each shape. Location and log
scale have flat priors. The shapes' prior is a broad normal on that scale: its median is a shape of
0.33, and 95% of it lies between -1.5 and 6.
"""

import math
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import element_kernel, kernel, vector_kernel
from gldbench.distributions.batch import U
from gldbench.distributions.quantile import log_probabilities
from gldbench.estimators.anchored.descent import LIGHT_TAIL
from gldbench.estimators.anchored.model import Problem, S, move, set_anchors
from gldbench.estimators.anchored.terms import SLOPE, log_densities
from gldbench.estimators.methods.mps import negative_log_spacings
from gldbench.search.tempering import sample_posterior

BOUNDS = (-2.0, 10.0)
_LOWEST, _HIGHEST = math.asinh(2 * BOUNDS[0]), math.asinh(2 * BOUNDS[1])
_CENTRE, _SPREAD, _CORRELATION = 0.62, 1.35, 0.3
_DRAWS, _SWEEPS = 384, 3


class _Model(NamedTuple):
    problem: Problem
    anchors: Floats
    #: For each anchor, the two parameters of the beta distribution that its rank implies.
    ranks: Floats
    parameters: Floats


def posterior_mean_cdf(problem: Problem, ranks: Floats, n: int) -> Floats:
    """The posterior mean of F at the points of a spacings problem, whose mid-ranks are given."""
    x = problem.x
    left = 0 if x[0] > -LIGHT_TAIL else np.searchsorted(x, problem.anchors[1], side="right") - 1
    right = -1 if x[-1] < LIGHT_TAIL else np.searchsorted(x, problem.anchors[2])
    at_anchors = ranks[[left, right]]
    model = _Model(
        problem, x[[left, right]], np.array([at_anchors, n - at_anchors]) + 0.5, np.zeros(5)
    )
    # The draws only integrate, so a stream of their own makes the fit a function of the data.
    stream = np.random.default_rng(0)
    below, above = (stream.gamma(shape, size=(_DRAWS, 2)) for shape in model.ranks)
    normal = stream.standard_normal((2 * _DRAWS, 2))
    normal[:, 1] = _CORRELATION * normal[:, 0] + math.sqrt(1 - _CORRELATION**2) * normal[:, 1]
    shapes = _CENTRE + _SPREAD * normal
    shapes = shapes[np.all((shapes > _LOWEST) & (shapes < _HIGHEST), axis=1)][:_DRAWS]
    draws = _sample(model, np.hstack([np.log(below / above), shapes]), _SWEEPS, stream)
    # Most moves are refused, so half of the draws are repeats.
    _, rows, repeats = np.unique(draws[:, S], return_index=True, return_counts=True)
    mean = _mean_cdf(model, draws[rows], 2 * draws.mean(axis=0) - draws[rows], repeats / len(draws))
    return mean.clip(1e-12, 1 - 1e-12)


@element_kernel
def log_shape_prior(left: float, right: float) -> float:
    g, h = (left - _CENTRE) / _SPREAD, (right - _CENTRE) / _SPREAD
    return -0.5 * (g * g - 2.0 * _CORRELATION * g * h + h * h) / (1.0 - _CORRELATION**2)


@element_kernel
def _log_rank_density(model: _Model, draw: Floats) -> float:
    """What the anchors' ranks alone say of their logits. The sampler starts from this part."""
    total = 0.0
    for side in range(2):
        log_u, log_v = log_probabilities(draw[side])
        total += model.ranks[0, side] * log_u + model.ranks[1, side] * log_v
    return total


@vector_kernel
def _log_start_density(model: _Model, draw: Floats) -> float:
    if min(draw[S], draw[S + 1]) < _LOWEST or max(draw[S], draw[S + 1]) > _HIGHEST:
        return -math.inf
    return log_shape_prior(draw[S], draw[S + 1]) + _log_rank_density(model, draw)


@vector_kernel
def _log_likelihood(model: _Model, draw: Floats) -> float:
    """The rest of the posterior. It leaves the draw's probabilities in the problem's table."""
    problem, parameters = model.problem, model.parameters
    for side in range(2):
        parameters[side], parameters[S + side] = draw[side], 0.5 * math.sinh(draw[S + side])
    set_anchors(problem, model.anchors[0], model.anchors[1])
    if not move(problem, parameters):
        return -math.inf
    value = -negative_log_spacings(problem) - _log_rank_density(model, draw)
    # The spacings between m points multiply m - 1 densities, but the posterior in these
    # parameters has m - 2. The surplus is half a density next to each extreme anchor.
    x, log_density = problem.x, problem.scores[SLOPE]
    log_densities(problem, log_density)
    value -= 0.5 * log_density[1] if model.anchors[0] == x[0] else 0.0
    value -= 0.5 * log_density[x.size - 2] if model.anchors[1] == x[-1] else 0.0
    return value


@kernel
def _sample(model: _Model, draws: Floats, sweeps: int, stream: np.random.Generator) -> Floats:
    return sample_posterior(_log_start_density, _log_likelihood, model, draws, sweeps, stream)


@kernel
def _mean_cdf(model: _Model, draws: Floats, mirrored: Floats, weights: Floats) -> Floats:
    """The mean of F, with each draw's weight shared with its mirror image by their densities.

    That leaves the expectation as it is, and cancels most of the noise of a symmetric posterior.
    """
    cdf = model.problem.table[U]
    mean, own = np.zeros(cdf.size), np.empty(cdf.size)
    for row in range(draws.shape[0]):
        here = _log_start_density(model, draws[row]) + _log_likelihood(model, draws[row])
        for i in range(cdf.size):
            own[i] = cdf[i]
        there = _log_start_density(model, mirrored[row])
        if there > -math.inf:
            there += _log_likelihood(model, mirrored[row])
        share = 1.0 / (1.0 + math.exp(here - there))
        for i in range(cdf.size):
            mean[i] += weights[row] * (own[i] + share * (cdf[i] - own[i]) if share > 0 else own[i])
    return mean

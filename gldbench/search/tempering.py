"""Sampling a posterior by sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006).

The draws follow prior × likelihood^power, as the power rises in stages from 0 to 1. At each stage
they are resampled by their gain in weight, and then moved by *sweeps*: one Metropolis step for
every draw. A step is along the difference between two other draws (ter Braak, 2006), which needs no
tuning and lets the draws cover several modes.
"""

from collections.abc import Callable

import numpy as np

from gldbench._arrays import Floats

#: Gives the log prior and the log likelihood of each column of draws.
Densities = Callable[[Floats], tuple[Floats, Floats]]

# Each stage keeps this share of the effective sample size, and then makes so many sweeps. Both were
# chosen by trial, and trade time against Monte Carlo error.
_KEPT = 0.6
_SWEEPS_PER_STAGE = 2
# A safety limit: the last stage takes all the power that remains.
_MOST_STAGES = 100
# It stands for a log density of -inf or NaN, whose differences would be NaN.
_IMPOSSIBLE = -1e100


def sample_posterior(
    densities: Densities, draws: Floats, sweeps: int, rng: np.random.Generator
) -> Floats:
    """``sweeps`` successive sets of posterior draws, side by side, from draws from the prior.

    Each draw is a column. In a ``state``, its log prior and log likelihood follow as two more rows.
    """

    def with_densities(draws: Floats) -> Floats:
        return np.concatenate([draws, np.fmax(densities(draws), _IMPOSSIBLE)])

    def moved(state: Floats, power: float) -> Floats:
        trial = with_densities(_proposals(state[:-2], rng))
        prior_gain, gain = trial[-2:] - state[-2:]
        # Metropolis' rule: minus an exponential variate is the logarithm of a uniform one.
        return np.where(prior_gain + power * gain > -rng.exponential(size=len(gain)), trial, state)

    state, remaining = with_densities(draws), 1.0
    for stages_left in reversed(range(_MOST_STAGES)):
        increment = _next_increment(state[-1], remaining) if stages_left else remaining
        state, remaining = state[:, _resampled(state[-1], increment, rng)], remaining - increment
        if not remaining:
            break
        for _ in range(_SWEEPS_PER_STAGE):
            state = moved(state, 1 - remaining)
    kept = []
    for _ in range(sweeps):
        state = moved(state, 1.0)
        kept.append(state[:-2])
    return np.hstack(kept)


def _next_increment(log_likelihoods: Floats, remaining: float) -> float:
    """The first of remaining, 0.7 remaining, … that keeps enough effective size, (Σ w)² / Σ w²."""
    possible = log_likelihoods[log_likelihoods > _IMPOSSIBLE] - log_likelihoods.max()
    increment = remaining
    while True:
        weights = np.exp(increment * possible)
        if weights.sum() ** 2 >= _KEPT * len(possible) * (weights @ weights):
            return increment
        increment *= 0.7


def _resampled(log_likelihoods: Floats, increment: float, rng: np.random.Generator) -> np.ndarray:
    """The indices of a systematic resample."""
    covered = np.exp(increment * (log_likelihoods - log_likelihoods.max())).cumsum()
    count = len(covered)
    return np.asarray(
        covered.searchsorted((np.arange(count) + rng.random()) * (covered[-1] / count))
    )


def _proposals(draws: Floats, rng: np.random.Generator) -> Floats:
    size, count = draws.shape
    uniforms = rng.random((size + 3, count))
    first, second = (count * uniforms[:2]).astype(np.intp)
    # A step is 0.1 to 1 times the difference. Each coordinate varies by a further 5%, so that the
    # draws can leave the lines that join them.
    lengths = (0.1 + 0.9 * uniforms[2]) * (0.95 + 0.1 * uniforms[3:])
    steps: Floats = lengths * (draws.take(first, axis=1) - draws.take(second, axis=1))
    return draws + steps

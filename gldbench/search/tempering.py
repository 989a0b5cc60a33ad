"""Sampling a posterior by sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006).

Draws from the prior meet the likelihood a little at a time. Between doses they are resampled and
moved along the differences between other draws (ter Braak, 2006), which needs no tuning and keeps
several modes alive.
"""

from collections.abc import Callable

import numpy as np

from gldbench._arrays import Floats

#: Gives the log prior and the log likelihood of each column of draws.
Densities = Callable[[Floats], tuple[Floats, Floats]]

# Each dose keeps this share of the effective sample size.
_KEPT = 0.6
_SWEEPS_PER_DOSE = 2
_MOST_DOSES = 100
_IMPOSSIBLE = -1e100


def sample_posterior(
    densities: Densities, draws: Floats, sweeps: int, rng: np.random.Generator
) -> Floats:
    """``sweeps`` successive sets of posterior draws, from columns of draws from the prior."""

    def with_densities(draws: Floats) -> Floats:
        return np.concatenate([draws, np.fmax(densities(draws), _IMPOSSIBLE)])

    def moved(state: Floats, heat: float) -> Floats:
        trial = with_densities(_proposals(state[:-2], rng))
        prior_gain, gain = trial[-2:] - state[-2:]
        return np.where(prior_gain + heat * gain > -rng.exponential(size=len(gain)), trial, state)

    state, remaining = with_densities(draws), 1.0
    for doses_left in reversed(range(_MOST_DOSES)):
        dose = _dose(state[-1], remaining) if doses_left else remaining
        state, remaining = state[:, _resampled(state[-1], dose, rng)], remaining - dose
        if not remaining:
            break
        for _ in range(_SWEEPS_PER_DOSE):
            state = moved(state, 1 - remaining)
    return np.hstack([(state := moved(state, 1.0))[:-2] for _ in range(sweeps)])


def _dose(log_likelihoods: Floats, remaining: float) -> float:
    """About the largest share of the likelihood that leaves enough of the possible draws."""
    possible = log_likelihoods[log_likelihoods > _IMPOSSIBLE] - log_likelihoods.max()
    dose = remaining
    while True:
        weights = np.exp(dose * possible)
        if weights.sum() ** 2 >= _KEPT * len(possible) * (weights @ weights):
            return dose
        dose *= 0.7


def _resampled(log_likelihoods: Floats, dose: float, rng: np.random.Generator) -> np.ndarray:
    """The indices of a systematic resample."""
    covered = np.exp(dose * (log_likelihoods - log_likelihoods.max())).cumsum()
    count = len(covered)
    return np.asarray(
        covered.searchsorted((np.arange(count) + rng.random()) * (covered[-1] / count))
    )


def _proposals(draws: Floats, rng: np.random.Generator) -> Floats:
    size, count = draws.shape
    uniforms = rng.random((size + 3, count))
    first, second = (count * uniforms[:2]).astype(np.intp)
    # Varying the length by coordinate lets the draws leave the lines that join them.
    lengths = (0.1 + 0.9 * uniforms[2]) * (0.95 + 0.1 * uniforms[3:])
    steps: Floats = lengths * (draws.take(first, axis=1) - draws.take(second, axis=1))
    return draws + steps

"""Su's Monte Carlo KS test: how often samples from a fit pass for samples from its source.

Each test takes 100 points from the fit and 100 from the true distribution or, for real data, 90%
of n from each. The data are drawn with replacement, as the test assumes.

Reference: Su (2005), "Results".
"""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.distributions.arguments import uniforms
from gldbench.distributions.batch import quantiles_at
from gldbench.metrics.definitions import metric
from gldbench.metrics.trial import Trial

RESULTS_VERSION = 2

# These three are Su's.
TESTS = 1000
_POINTS = 100
_SHARE_OF_DATA = 0.9
# The 5% point of Kolmogorov's distribution.
_CRITICAL_VALUE = 1.3580986393225507
# This keeps each array to 8 MB.
_VALUES_AT_ONCE = 1_000_000


@metric("monte_carlo_ks", higher_is_better=True)
def monte_carlo_ks(trial: Trial) -> float:
    """How many of 1,000 two-sample KS tests between the fit and its source pass at 5%."""
    # Seeded by the sample, so that all methods face the same tests and a row can be replayed.
    # A simulated sample's last bits depend on the processor, so only seven digits take part.
    rounded = [float(f"{value:.7g}") for value in trial.sample]
    digest = hashlib.sha256(np.asarray(rounded, "<f8").tobytes()).digest()
    rng = np.random.default_rng(int.from_bytes(digest))
    size = round(_SHARE_OF_DATA * len(trial.sample)) if trial.truth is None else _POINTS
    step = max(1, _VALUES_AT_ONCE // size)
    passed = 0
    for done in range(0, TESTS, step):
        shape = min(step, TESTS - done), size
        if trial.truth is None:
            source = rng.choice(trial.sample, shape)
        else:
            source = _variates(trial.truth, shape, rng)
        passed += int(passes_ks_test(source, _variates(trial.fitted, shape, rng)).sum())
    return float(passed)


def _variates(distribution: Any, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """Only their order counts, so a GLD's may differ from those of ``rvs`` by rounding."""
    if not isinstance(distribution, GLD):
        return np.asarray(distribution.rvs(size=shape, random_state=rng))
    u: Floats = uniforms(shape[0] * shape[1], rng)
    quantiles_at(distribution.form, np.log(u), np.log(1 - u), u)
    return u.reshape(shape)


def passes_ks_test(first: Floats, second: Floats) -> NDArray[np.bool_]:
    """For each pair of equally long rows, whether the asymptotic p-value is above 0.05."""
    size = first.shape[1]
    first, second = np.sort(first), np.sort(second)
    # One sample leads by k points exactly when a value lies below the other's k - 1 places back.
    lag = math.ceil(_CRITICAL_VALUE * math.sqrt(2 * size)) - 1
    behind = slice(max(size - lag, 0))
    leads = (first[:, lag:] < second[:, behind]) | (second[:, lag:] < first[:, behind])
    return np.asarray(~leads.any(axis=1))

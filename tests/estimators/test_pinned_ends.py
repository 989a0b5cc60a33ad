"""Limits on the support, for matching, regression and the papers' protocols."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators.method import resolve_method

LOCAL = {"search": "local"}
METHODS = [
    *[(name, "fmkl", {}) for name in ("moments", "percentiles", "robust_moments", "sobol_restart")],
    *[(name, "fmkl", LOCAL) for name in ("lm", "qm", "mle", "mop", "ls", "gen")],
    *[(name, family, {}) for name in ("lm", "ls", "dla", "qm") for family in ("rs", "fpld")],
]
N = 60
RANKS = np.arange(1, N + 1)
# Its free fits reach below 0.
POSITIVE = np.sort(stats.t.rvs(5, size=N, random_state=1))
POSITIVE += 0.05 - POSITIVE[0]


def fit(x, name, family="fmkl", **options):
    return resolve_method(name, family, options).fit(x, np.random.default_rng(0)).distribution


def samples():
    """Each with its limits: skewed, touching its limit, two-sided, and far from the limit."""
    for seed in range(3):
        yield stats.gamma.rvs(2, size=N, random_state=seed), (0, None)
        yield np.r_[0, stats.expon.rvs(size=N, random_state=seed)], (0, None)
        yield stats.beta.rvs(2, 3, size=N, random_state=seed), (0, 1)
        yield stats.t.rvs(3, size=N, random_state=seed), (None, 1e4)


@pytest.mark.parametrize(("name", "family", "options"), METHODS, ids=str)
def test_a_limit_is_kept_and_changes_only_fits_that_cross_it(name, family, options):
    crossed = 0
    for values, (low, high) in samples():
        x, limits = np.sort(values), (-np.inf if low is None else low, high or np.inf)
        free = fit(x, name, family, **options)
        limited = fit(x, name, family, support=(low, high), **options)
        assert limits[0] <= limited.support()[0] < limited.support()[1] <= limits[1]
        if limits[0] <= free.support()[0] and free.support()[1] <= limits[1]:
            assert limited == free
        else:
            crossed += 1
            assert stats.kstest(x, limited.cdf).statistic < 0.3
    assert crossed


@pytest.mark.parametrize(
    ("name", "positions", "power"),
    [("od", RANKS / (N + 1), 2), ("dla", special.betaincinv(RANKS, N + 1 - RANKS, 0.5), 1)],
    ids=["squares", "deviations"],
)
def test_a_pinned_regression_is_the_constrained_optimum(name, positions, power):
    x = POSITIVE
    assert fit(x, name).support()[0] < 0

    def loss(d):
        return np.sum(np.abs(d.ppf(positions) - x) ** power)

    def by_low_end(v):
        low, rate, s, t = v
        return loss(gb.FMKL(low + 1 / (rate * s), rate, s, t))

    bounds = [(0, 5), (0.01, 10), (0.01, 5), (-2, 5)]
    best = min(
        optimize.minimize(by_low_end, [0.1, 0.5, s, 0.1], method="Nelder-Mead", bounds=bounds).fun
        for s in (0.3, 1)
    )
    assert loss(fit(x, name, support=(0, None))) < best * (1 + 1e-4)


def test_a_pinned_match_keeps_location_and_scale():
    x = POSITIVE
    assert fit(x, "lmoments").support()[0] < 0
    limited = fit(x, "lmoments", support=(0, None))
    assert limited.support()[0] == pytest.approx(0, abs=1e-3)
    assert limited.lmoments(2) == pytest.approx(stats.lmoment(x, order=[1, 2]), rel=1e-3)


@pytest.mark.parametrize("name", ["lmoments", "least_squares", "genetic"])
def test_a_limited_fit_follows_a_change_of_units(name):
    x, u = POSITIVE, np.linspace(0.01, 0.99, 50)
    plain = fit(x, name, support=(0, None))
    moved = fit(1e6 + 1e3 * x, name, support=(1e6, None))
    assert moved.support()[0] >= 1e6
    assert moved.cdf(1e6 + 1e3 * plain.ppf(u)) == pytest.approx(u, abs=1e-6)


def test_refusals():
    x = POSITIVE
    with pytest.raises(InputError, match="van_staden has no option 'support'"):
        fit(x, "van_staden", "fpld", support=(0, None))
    with pytest.raises(InputError, match="must hold the data"):
        fit(x, "moments", support=(3, None))
    with pytest.raises(InputError, match="positive shape"):
        fit(x, "lmoments", support=(0, None), bounds=(-0.5, 0))

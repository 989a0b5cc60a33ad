import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import gldbench as gb
from gldbench.errors import InputError

INF = np.inf
TRUTH = gb.FMKL(10, 0.5, 0.3, -0.1)
PROBABILITIES = np.linspace(0.2, 0.8, 13)


def detected(x, rng):
    below, above = np.quantile(x, [0.3, 0.9])
    clipped = x.clip(below, above)
    return np.where(x < below, -INF, clipped), np.where(x > above, INF, clipped)


def followed(x, rng):
    ends = rng.permutation(x) + x.std()
    return np.minimum(x, ends), np.where(x > ends, INF, x)


def binned(x, rng):
    edges = np.r_[-INF, np.quantile(x, [0.05, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97]), INF]
    upper = np.searchsorted(edges, x)
    return edges[upper - 1], edges[upper]


def inspected(x, rng):
    return x - x.std() * rng.random(len(x)), x + x.std() * rng.random(len(x))


SCHEMES = [detected, followed, binned, inspected]


def draw(scheme, truth=TRUTH, n=300, seed=0):
    rng = np.random.default_rng(seed)
    return scheme(truth.rvs(n, rng), rng)


def loss(d, low, high):
    exact = low == high
    with np.errstate(divide="ignore"):
        masses = np.log(np.maximum(d.cdf(high[~exact]) - d.cdf(low[~exact]), 0))
    return -d.logpdf(low[exact]).sum() - masses.sum()


def simplex_minimum(start, low, high):
    def objective(lambdas):
        try:
            return min(loss(type(start)(*lambdas), low, high), 1e9)
        except InputError:
            return 1e9

    bounds = [(None, None)] * (len(start.lambdas) - 2) + [(-0.999, 3)] * 2
    return optimize.minimize(objective, start.lambdas, method="Nelder-Mead", bounds=bounds).fun


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "truth", [TRUTH, gb.RS(0, -1, -0.2, -0.3), gb.FPLD(0, 1, 0.4, 0.2, 0.1)], ids=repr
)
def test_a_simplex_from_the_truth_finds_nothing_better(scheme, truth):
    low, high = draw(scheme, truth)
    found = gb.fit_censored(low, high, family=truth.family).distribution
    assert loss(found, low, high) < simplex_minimum(truth, low, high) + 0.01


@pytest.mark.parametrize("seed", range(3))
def test_the_search_follows_the_ridge_where_the_support_ends_on_an_edge(seed):
    x = np.random.default_rng(seed).exponential(2, 1000)
    low, high = np.floor(x), np.floor(x) + 1
    found = gb.fit_censored(low, high, bounds=(-0.999, 3)).distribution
    assert loss(found, low, high) < simplex_minimum(found, low, high) + 0.01


@pytest.mark.parametrize("family", ["fmkl", "rs", "fpld"])
def test_without_censoring_it_is_mle(family):
    x = TRUTH.rvs(200, random_state=0).round(1)
    values, counts = np.unique(x, return_counts=True)
    expected = gb.fit(x, "mle", family).distribution
    assert gb.fit_censored(x, x, family=family).distribution == expected
    assert gb.fit_censored(values, values, counts, family=family).distribution == expected
    narrow = gb.fit_censored(x - 1e-5, x + 1e-5, family=family).distribution
    assert narrow.cdf(x) == pytest.approx(expected.cdf(x), abs=1e-3)


def test_expected_counts_of_any_size_give_the_truth():
    edges = np.r_[-INF, 7:16, INF]
    counts = (1e15 * np.diff(TRUTH.cdf(edges))).round()
    fit = gb.fit_censored(edges[:-1], edges[1:], counts)
    assert fit.lambdas == pytest.approx(TRUTH.lambdas, abs=1e-4)
    assert (fit.n, fit.method, fit.converged) == (counts.sum(), "censored_mle", True)


@pytest.mark.parametrize("scheme", [detected, followed, binned])
def test_errors_fall_as_the_root_of_n(scheme):
    def error(n, seed):
        d = gb.fit_censored(*draw(scheme, n=n, seed=seed)).distribution
        return np.abs(d.cdf(TRUTH.ppf(PROBABILITIES[3:])) - PROBABILITIES[3:]).max()

    small, large = (np.mean([error(n, seed) for seed in range(20)]) for n in (200, 3200))
    assert 2.5 < small / large < 6.4


@settings(max_examples=15)
@given(st.sampled_from(SCHEMES), st.floats(-1e3, 1e3), st.floats(-6, 6))
def test_the_fit_follows_units_and_ignores_order(scheme, shift, power):
    low, high = draw(scheme)
    quantiles = gb.fit_censored(low, high).distribution.ppf(PROBABILITIES)
    moved = gb.fit_censored(10**power * (low[::-1] + shift), 10**power * (high[::-1] + shift))
    assert moved.distribution.cdf(10**power * (quantiles + shift)) == pytest.approx(
        PROBABILITIES, abs=1e-4
    )


def test_a_known_limit_is_kept():
    low, high = draw(detected, gb.FMKL(4, 1, -0.2, 0), n=3000)
    assert gb.fit_censored(low, high).distribution.support()[0] < 0
    assert gb.fit_censored(low, high, support=(0, None)).distribution.support()[0] >= 0
    on_limit = gb.fit_censored(np.r_[low, 0], np.r_[high, 0], support=(0, None)).distribution
    assert 0 <= on_limit.support()[0] < high.min() / 2
    with pytest.raises(InputError, match="must hold the data"):
        gb.fit_censored(low, high, support=(high.min(), None))


def test_what_the_data_barely_determine_is_noted():
    with pytest.warns(UserWarning, match="only 4 classes"):
        gb.fit_censored([0, 1, 2, 5], [1, 2, 5, INF], [50, 25, 20, 5])
    x = TRUTH.ppf(np.arange(0.5, 100) / 100)
    with pytest.warns(UserWarning, match="70% of the data lie beyond"):
        gb.fit_censored(x.clip(max=x[30]), np.where(x >= x[30], INF, x))


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (([1, 2], [1, 2, 3]), "2 low ends, 3 high ends"),
        (([1, np.nan], [1, 2]), "interval 2.*NaN"),
        (([1, 3], [1, 2]), "interval 2.*low end above"),
        (([INF], [INF]), "no finite value"),
        (([1], [2], [-1]), "negative count"),
        (([1], [2], [0.5]), "whole number"),
        ((["a"], [2]), "low must be real numbers"),
        ((np.ones((3, 2)), np.ones((3, 2))), "one column"),
        (([], []), "at least 5 observations"),
        (([1, 2], [2, 3], [0, 0]), "at least 5 observations"),
        ((np.arange(9), np.full(9, INF)), "every value is censored"),
        (([-INF], [INF], [9]), "every value is censored"),
        (([0, 1, 2], [1, 2, 3], [10, 20, 10]), "too few"),
        (([-INF, 1, 2, 3], [1, 2, 3, INF], [5, 9, 9, 5]), "too few"),
        (([0, 1, 2, 3, 4], [0, 2, 3, 4, 5], [30, 9, 9, 9, 9]), "30 of the 66 values are tied"),
    ],
)
def test_unusable_data_say_why(arguments, reason):
    with pytest.raises(InputError, match=reason):
        gb.fit_censored(*arguments)

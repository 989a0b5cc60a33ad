"""Each method's answer against its criterion, written out again plainly and given to scipy."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import optimize, special, stats

import gldbench as gb
from gldbench.distributions import FAMILIES
from gldbench.estimators.anchored.points import condensed, distinct_points
from gldbench.estimators.search_space.shapes import DEFAULT_BOUNDS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N = 120
RANKS = np.arange(1, N + 1)
MEDIANS = special.betaincinv(RANKS, N + 1 - RANKS, 0.5)
SAMPLES = {
    "fmkl": np.sort(gb.FMKL(3, 2, 0.3, -0.1).rvs(N, 1)),
    "rs": np.sort(gb.RS(0, -1, -0.2, -0.3).rvs(N, 2)),
    "fpld": np.sort(gb.FPLD(0, 1, 0.4, 0.2, 0.1).rvs(N, 3)),
}


def anderson_darling(d, x):
    return -N - np.mean((2 * RANKS - 1) * (d.logcdf(x) + d.logsf(x[::-1])))


def expected_order_statistics(d):
    a, b, c, s, t = d.form
    left = (special.poch(RANKS, s) / special.poch(N + 1, s) - 1) / s
    right = (special.poch(N + 1 - RANKS, t) / special.poch(N + 1, t) - 1) / t
    return a + b * left - c * right


def quantile_error(d, x):
    p = np.linspace(0, 1, 1000)[1:-1]
    return np.sum((d.ppf(p) - np.interp(p, np.linspace(0, 1, N), x)) ** 2)


def covers(d, x):
    """The documented limit: each extreme has a probability of 1.4e-11 or more beyond it."""
    return min(d.cdf(x[0]), d.sf(x[-1])) > 1.38e-11


def histogram_error(d, x):
    heights, edges = np.histogram(x, "fd", density=True)
    error = np.sum((d.pdf((edges[1:] + edges[:-1]) / 2) - heights) ** 2)
    return error if covers(d, x) else np.inf


def discretized_error(d, x):
    counts, edges = np.histogram(x, 12)
    error = np.sum(counts / N * (counts / N - np.diff(d.cdf(edges))) ** 2)
    return error if covers(d, x) else np.inf


CRITERIA = {
    "mle": ({}, lambda d, x: -d.logpdf(x).sum()),
    "mps": ({}, lambda d, x: -np.log(np.diff(d.cdf(x), prepend=0, append=1)).sum()),
    "titterington": ({}, lambda d, x: CRITERIA["mps"][1](d, (x[1:] + x[:-1]) / 2)),
    "starship": ({}, anderson_darling),
    "cvm": ({}, lambda d, x: np.sum((d.cdf(x) - (RANKS - 0.5) / N) ** 2)),
    "nls": ({}, lambda d, x: np.sum((x - expected_order_statistics(d)) ** 2)),
    "od": ({}, lambda d, x: np.sum((x - d.ppf(RANKS / (N + 1))) ** 2)),
    "ls": ({"positions": "median"}, lambda d, x: np.sum((x - d.ppf(MEDIANS)) ** 2)),
    "dla": ({}, lambda d, x: np.abs(x - d.ppf(MEDIANS)).sum()),
    "quantile_matching": ({}, quantile_error),
    "histogram": ({}, histogram_error),
    "discretized": ({"classes": 12}, discretized_error),
}


def as_function_of_lambdas(criterion, family, x):
    low, high = DEFAULT_BOUNDS[family]

    def function(lambdas):
        try:
            d = FAMILIES[family](*lambdas)
        except ValueError:
            return np.inf
        with np.errstate(all="ignore"):
            return criterion(d, x) if low <= min(d.shapes) and max(d.shapes) <= high else np.inf

    return function


def simplex(function, start):
    with warnings.catch_warnings(action="ignore"):
        return optimize.minimize(function, start, method="Nelder-Mead", options={"maxfev": 400}).fun


@pytest.mark.parametrize("family", SAMPLES)
@pytest.mark.parametrize("method", CRITERIA)
def test_scipy_cannot_improve_on_the_fit(method, family):
    (options, criterion), x = CRITERIA[method], SAMPLES[family]
    fit = gb.fit(x, method, family, **options)
    function = as_function_of_lambdas(criterion, family, x)
    assert fit.converged
    assert np.isfinite(function(fit.lambdas))
    assert function(fit.lambdas) == pytest.approx(simplex(function, fit.lambdas), rel=1e-5)


@pytest.mark.parametrize("method", ["mle", "mps", "starship"])
def test_no_start_of_scipys_finds_a_better_optimum(method):
    x = np.sort(gb.FMKL(0, 1, 3, 3).rvs(N, 5))
    function = as_function_of_lambdas(CRITERIA[method][1], "fmkl", x)
    starts = [(0, 0.5 / max(s, t), s, t) for s, t in itertools.product((0.3, 3), repeat=2)]
    assert function(gb.fit(x, method).lambdas) <= min(simplex(function, s) for s in starts) + 1e-6


def test_global_search_escapes_the_papers_local_optimum():
    x = gb.FMKL(0, 1, 3, 3).rvs(5000, 0)
    assert gb.fit(x, "starship").distribution.shapes == pytest.approx((3, 3), abs=0.3)
    assert max(gb.fit(x, "starship", search="local").distribution.shapes) < 1


def test_the_likelihood_puts_a_truncated_end_on_the_data():
    x = gb.FMKL(0, 1, 1.5, 1.5).rvs(200, 0)
    low, high = gb.fit(x, "mle").distribution.support()
    assert 0 < x.min() - low < 1e-8
    assert 0 < high - x.max() < 1e-8


@pytest.mark.parametrize("family", ["rs", "fpld"])
def test_an_infinite_density_at_one_end_does_not_capture_the_likelihood(family):
    truth = gb.FMKL(0, 1, 0.1, 0.5)
    for seed in range(10):
        x = truth.rvs(60, seed)
        assert stats.kstest(x, gb.fit(x, "mle", family).distribution.cdf).statistic < 0.2


@pytest.mark.parametrize("family", SAMPLES)
def test_minimum_ks_beats_the_smooth_distances_at_ks(family):
    x = SAMPLES[family]
    fits = (gb.fit(x, method, family).distribution for method in ("ks", "cvm", "ad"))
    ks, cvm, ad = (stats.kstest(x, fitted.cdf).statistic for fitted in fits)
    assert ks < min(cvm, ad)


def test_the_genetic_algorithm_comes_close_to_the_best_of_a_grid():
    x = np.sort(gb.FMKL(0, 1, 0.5, 0.6).rvs(N, 0))

    def distance(s, t):
        unit = gb.FMKL(0, 1, s, t)
        rate = unit.std() / x.std()
        return stats.kstest(x, gb.FMKL(x.mean() - unit.mean() / rate, rate, s, t).cdf).statistic

    fitted = gb.fit(x, "genetic", search="local").distribution
    assert (fitted.mean(), fitted.std()) == pytest.approx((x.mean(), x.std()), abs=1e-7)
    grid = itertools.product(np.linspace(-0.25, 1.5, 15), repeat=2)
    assert distance(*fitted.shapes) < 1.02 * min(itertools.starmap(distance, grid))


@pytest.mark.parametrize("method", ["nls", "od", "dla"])
@pytest.mark.parametrize("seed", range(4))
def test_controlled_random_search_reaches_the_same_optimum(method, seed):
    x = gb.FPLD(0, 1.35921, 0, 0.13312, 0.13312).rvs(250, seed)
    random = gb.fit(x, method, "fpld", optimizer="crs", seed=seed)
    assert random.lambdas == pytest.approx(gb.fit(x, method, "fpld").lambdas, abs=5e-3)


@pytest.mark.parametrize("method", ["mle", "mps", "starship", "ks"])
def test_the_standardized_fit_has_the_samples_median_and_iqr(method):
    x = SAMPLES["rs"]
    fitted = gb.fit(x, method, "rs", bounds=(-2, 0), standardized=True).distribution
    assert fitted.region == 4
    assert fitted.robust_moments()[:2] == pytest.approx((np.median(x), stats.iqr(x)))


@pytest.mark.parametrize("family", SAMPLES)
def test_limits_on_the_support_are_kept(family):
    x = np.sort(stats.expon.rvs(size=200, random_state=0))
    low, high = gb.fit(x, "discretized", family, support=(0, 7)).distribution.support()
    assert 0 <= low <= x[0]
    assert x[-1] <= high <= 7
    with pytest.raises(ValueError, match="must hold the data"):
        gb.fit(x, "discretized", family, support=(1, None))


def test_auto_is_closer_to_the_truth_than_the_starship():
    rng, u, errors = np.random.default_rng(0), np.linspace(0, 1, 201), []
    for shapes in rng.uniform(-0.7, 4, (60, 2)):
        truth = gb.FMKL(0, 1, *shapes)
        x = truth.rvs(40, rng)
        fits = (gb.fit(x, method).distribution for method in ("auto", "starship"))
        errors.append([np.abs(fitted.cdf(truth.ppf(u)) - u).max() for fitted in fits])
    auto, starship = np.mean(errors, axis=0)
    assert auto < starship


@pytest.mark.parametrize("n", [30, 200, 5000])
@pytest.mark.parametrize("shapes", [(0.5, 0.6), (2, 0.5), (5, 5), (-0.5, -0.3)])
def test_condensed_points_give_the_whole_samples_likelihood(shapes, n):
    truth = gb.FMKL(0, 1, *shapes)
    x = np.sort(truth.rvs(n, 1))
    points = condensed(distinct_points(x, n))
    assert len(points.x) < 200
    assert np.all(np.diff(points.x) > 0)
    assert points.weight @ truth.logpdf(points.x) == pytest.approx(
        truth.logpdf(x).sum(), abs=1e-6 * n
    )

"""Methods that match statistics, and those that stop at the first acceptable fit."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import gldbench as gb
from gldbench.estimators.matching.l_moments import l_moments, sample_l_moments
from gldbench.estimators.methods.discretized import best_class_count
from gldbench.estimators.methods.moments import match_moments
from gldbench.estimators.methods.robust_moments import match_robust_moments
from gldbench.estimators.regression.minimax import minimax_fit

pytestmark = pytest.mark.filterwarnings("ignore:the support")

X = np.sort(gb.FMKL(5, 2, 0.3, 0.1).rvs(400, 0))
BOTH = pytest.mark.parametrize("family", ["fmkl", "rs"])


@BOTH
def test_moments(family):
    expected = X.mean(), X.var(), stats.skew(X), stats.kurtosis(X)
    fitted = gb.fit(X, "moments", family).distribution
    assert fitted.stats("mvsk") == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("family", ["fmkl", "rs", "fpld"])
def test_lmoments(family):
    orders = range(1, 6 if family == "fpld" else 5)
    expected = stats.lmoment(X, order=orders, standardize=False)
    fitted = gb.fit(X, "lmoments", family).distribution
    assert fitted.lmoments(len(orders)) == pytest.approx(expected, abs=1e-8)


def test_sample_tl_moments_average_over_all_subsamples():
    x, low, high = X[::40].copy(), 1, 2
    expected = []
    for contrast in ([1], [-1, 1], [1, -2, 1], [-1, 3, -3, 1]):
        parts = np.array(list(itertools.combinations(x, len(contrast) + low + high)))
        expected.append(np.mean(parts[:, low:-high] @ contrast) / len(contrast))
    expected[2:] /= expected[1]
    assert sample_l_moments(l_moments(4, low, high), x) == pytest.approx(expected)


@BOTH
def test_percentiles(family):
    def ratios(q):
        return q[2], q[4] - q[0], (q[2] - q[0]) / (q[4] - q[2]), (q[3] - q[1]) / (q[4] - q[0])

    p = [0.05, 0.25, 0.5, 0.75, 0.95]
    fitted = gb.fit(X, "percentiles", family, tail=0.05).distribution
    assert ratios(fitted.ppf(p)) == pytest.approx(ratios(np.quantile(X, p, method="weibull")))


@BOTH
def test_robust_moments(family):
    e = np.quantile(X, np.arange(8) / 8)
    iqr = e[6] - e[2]
    expected = e[4], iqr, (e[6] + e[2] - 2 * e[4]) / iqr, (e[7] - e[5] + e[3] - e[1]) / iqr
    fitted = gb.fit(X, "robust_moments", family).distribution
    assert fitted.robust_moments() == pytest.approx(expected)


def test_robust_moments_give_the_checked_shapes_of_chalabis_mean_stock():
    fitted = match_robust_moments(0, 1, 0.0319, 1.56, "rs", (-2, 0))
    assert fitted.shapes == pytest.approx((-0.370, -0.413), abs=1e-3)


def test_every_moment_solution_of_the_normal_is_found():
    solutions = match_moments(0, 1, 0, 3, "rs", (0, 10))
    assert solutions[0].lambdas == pytest.approx((0, 0.1975, 0.1349, 0.1349), abs=1e-4)
    assert any(d.shapes == pytest.approx((5.2029, 5.2029), abs=1e-3) for d in solutions)


def test_of_several_solutions_the_sample_picks_the_right_one():
    for shape in (0.35, 3):
        x = gb.FMKL(0, 1, shape, shape).rvs(20_000, 0)
        assert gb.fit(x, "lmoments").distribution.shapes == pytest.approx((shape, shape), rel=0.15)


def test_minimax_equals_the_linear_programme_at_its_shapes():
    p = np.arange(1, 501) / 501
    q = stats.gumbel_r.ppf(p)
    fitted = minimax_fit(p, q, "fpld")
    s, t = fitted.shapes
    design = np.column_stack([np.ones(500), (p**s - 1) / s, (1 - (1 - p) ** t) / t])
    rows = np.column_stack([np.vstack([design, -design]), -np.ones(1000)])
    best = optimize.linprog([0, 0, 0, 1], rows, np.r_[q, -q], bounds=(None, None)).fun
    assert np.abs(fitted.ppf(p) - q).max() == pytest.approx(best, rel=1e-4)
    assert best < 0.00205  # Tarsitano's Table 2 prints 0.0020.


def test_sus_number_of_classes():
    def error(count):
        counts, edges = np.histogram(X, count)
        classed = np.repeat((edges[1:] + edges[:-1]) / 2, counts)
        iqr = stats.iqr(X)
        return ((classed.mean() - X.mean()) / iqr) ** 2 + ((classed.var() - X.var()) / iqr**2) ** 2

    assert best_class_count(X / stats.iqr(X)) == min(range(5, 101), key=error)


@BOTH
@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("sobol_restart", {}),
        ("sobol_restart", {"criterion": "least_squares"}),
        ("starship", {"search": "grid"}),
    ],
    ids=str,
)
def test_an_accepted_fit_passes_the_test(method, options, family):
    fit = gb.fit(X, method, family, max_outside=1, **options)
    low, high = fit.distribution.support()
    assert fit.converged
    assert fit.searches >= 1
    assert np.sum(np.less(X, low) | np.greater(X, high)) <= 1
    assert np.abs(fit.distribution.cdf(X) - np.arange(1, 401) / 400).max() * 20 < 1.36


def test_the_grid_counts_its_tests_and_stops_at_the_first_pass():
    grid = [(4, 5), (2, 20), (0.3, 9), (0.1, 9)]
    fit = gb.fit(X, "starship", search="grid", grid=grid, grid_points=2)
    assert (fit.lambdas, fit.searches) == ((5, 2, 0.3, 0.1), 9)
    missed = gb.fit(X + 0.5, "starship", search="grid", grid=grid, grid_points=2)
    closest = min(itertools.product(*grid), key=lambda p: stats.kstest(X + 0.5, gb.FMKL(*p).cdf)[0])
    assert (missed.lambdas, missed.searches, missed.converged) == (closest, 16, False)


def test_restarts_that_never_pass_say_so():
    two_clusters = np.r_[X, X + 9]
    fit = gb.fit(two_clusters, "sobol_restart", max_searches=7)
    assert (fit.converged, fit.searches) == (False, 7)


def test_region_weights_steer_the_restarts():
    x = gb.FMKL(0, 1, 0.4, 0.4).rvs(100, 0)
    for weights, is_large in (((1, 1e-9), False), ((1e-9, 1), True)):
        regions = [(0, 0.6, 0, 0.6, weights[0]), (2.5, 3.5, 2.5, 3.5, weights[1])]
        fit = gb.fit(x, "sobol_restart", regions=regions, max_outside=10)
        assert (min(fit.distribution.shapes) > 1.5) == is_large

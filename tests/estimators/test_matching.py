"""Methods that match statistics or regress on Q, and the papers' protocols."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators.from_summaries.search import members_matching
from gldbench.estimators.matching.l_moments import l_moments, sample_l_moments
from gldbench.estimators.matching.product_moments import MOMENT_FLOORS, MOMENTS
from gldbench.estimators.matching.quantile_ratios import robust_statistics
from gldbench.estimators.methods.discretized import best_class_count
from gldbench.estimators.paper_searches.triangles import sobol
from gldbench.estimators.regression.gauss_rule import GaussRule
from gldbench.estimators.regression.minimax import minimax_fit
from gldbench.estimators.search_space.kolmogorov import kolmogorov_distance, lattice_for
from gldbench.search.absolute import least_absolute_fit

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
    fitted = members_matching(robust_statistics(), (0, 1, 0.0319, 1.56), "rs", (-2, 0))[0]
    assert fitted.shapes == pytest.approx((-0.370, -0.413), abs=1e-3)


def test_every_moment_solution_of_the_normal_is_found():
    solutions = members_matching(MOMENTS, (0, 1, 0, 3), "rs", (0, 10), MOMENT_FLOORS)
    assert solutions[0].lambdas == pytest.approx((0, 0.1975, 0.1349, 0.1349), abs=1e-4)
    assert any(d.shapes == pytest.approx((5.2029, 5.2029), abs=1e-3) for d in solutions)


def test_of_several_solutions_the_sample_picks_the_right_one():
    for shape in (0.35, 3):
        x = gb.FMKL(0, 1, shape, shape).rvs(20_000, 0)
        assert gb.fit(x, "lmoments").distribution.shapes == pytest.approx((shape, shape), rel=0.15)


@pytest.mark.parametrize(("skew", "shape"), [(0.4, 0.2), (-0.7, -0.2), (0.3, 3.5)])
def test_van_staden_matches_four_l_moments_with_the_right_root(skew, shape):
    x = gb.FPLD(1, 2, skew, shape, shape).rvs(5000, 0)
    fitted = gb.fit(x, "van_staden").distribution
    assert fitted.lmoments(4) == pytest.approx(stats.lmoment(x, standardize=False), abs=1e-10)
    assert fitted.shapes[0] == fitted.shapes[1] == pytest.approx(shape, rel=0.1, abs=0.05)


def test_van_staden_without_a_root_says_why():
    with pytest.raises(InputError, match=r"L-kurtosis is -0.2"):
        gb.fit(np.r_[X, X + 30], "van_staden")
    with pytest.raises(InputError, match=r"L-skewness of 0.3.* is more than"):
        gb.fit(np.linspace(0, 1, 200) ** 3, "van_staden")


@pytest.mark.parametrize("method", ["lmoments", "percentiles", "least_squares", "least_absolute"])
def test_wider_bounds_reach_large_shapes(method):
    truth = gb.FMKL(0, 1, 8, 12)
    fit = gb.fit(truth.ppf(np.arange(1, 500) / 500), method, bounds=(0, 20))
    assert fit.distribution.shapes == pytest.approx(truth.shapes, rel=0.05)


@given(st.integers(0, 10_000), st.sampled_from([2, 3]), st.sampled_from([12, 40, 600]))
def test_least_absolute_fit_matches_the_linear_programme(seed, size, n):
    rng = np.random.default_rng(seed)
    columns, y = np.vstack([np.ones(n), rng.normal(size=(2, n))]), rng.standard_t(2, n)
    total, fit = least_absolute_fit(tuple(columns), y, np.arange(size), np.empty((3, n)))
    dual = optimize.linprog(-y, A_eq=columns[:size], b_eq=np.zeros(size), bounds=(-1, 1))
    assert total == pytest.approx(-dual.fun)
    assert total == pytest.approx(np.abs(y - fit @ columns).sum())


@given(st.integers(0, 10_000), st.integers(5, 3000))
def test_the_ks_distance_is_exact_whatever_was_measured_before(seed, n):
    rng = np.random.default_rng(seed)
    x = np.sort(rng.normal(size=n).round(seed % 5))
    lattice = lattice_for(x)
    for spread in (1, 0.01, 0.01, 0.1):
        d = gb.FMKL(*[0, 1.46, 0.135, 0.135] + spread * rng.uniform(-1, 1, 4))
        expected = stats.kstest(x, d.cdf, method="asymp").statistic
        assert kolmogorov_distance(lattice, d.form) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("shapes", [(0.1, 0.2), (-2, 5), (5, 5)])
def test_the_gauss_rule_gives_the_sum_of_squares_at_all_probabilities(shapes):
    p, d = np.arange(1, 999) / 999, gb.FMKL(5, 2, *shapes)
    y = np.quantile(X, p)
    values, weights, log_u, _ = GaussRule.at(p).points(y)
    total = np.sum((weights * d.ppf(np.exp(log_u)) - values) ** 2)
    assert total == pytest.approx(np.sum((d.ppf(p) - y) ** 2), rel=1e-9)


@pytest.mark.parametrize("n", [30, 400])
def test_the_local_likelihood_search_ends_at_a_maximum(n):
    x = X[:: 400 // n]
    fit = gb.fit(x, "mle", search="local")
    polished = optimize.minimize(
        lambda v: -gb.FMKL(*v).logpdf(x).sum(), fit.lambdas, method="Nelder-Mead"
    )
    assert -fit.distribution.logpdf(x).sum() == pytest.approx(polished.fun, abs=1e-4)


def test_sobol_points_are_scipys():
    assert np.array_equal(sobol(1000), stats.qmc.Sobol(4, scramble=False).random(1024)[1:1001])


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

"""Fits to quantiles, moments and L-moments, against known distributions and scipy."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators.regression.fits import Regression
from gldbench.notes import kinds_of

# Notes are checked in the fits. Any other warning is a fault.
pytestmark = pytest.mark.filterwarnings("error", "ignore::UserWarning")


P = [0.05, 0.3, 0.75, 0.9]
U = np.linspace(0.001, 0.999, 200)


def from_quantiles(d, **options):
    return gb.fit_quantiles(P, d.ppf(P), d.family, **options)


def from_moments(d, **options):
    mean, variance, skewness, excess = d.stats("mvsk")
    return gb.fit_moments(mean, variance, skewness, excess + 3, d.family, **options)


def from_lmoments(d, **options):
    l1, l2, l3, l4 = d.lmoments(4)
    return gb.fit_lmoments(l1, l2, l3 / l2, l4 / l2, d.family, **options)


LOWEST_SHAPES = {from_quantiles: -3, from_moments: -0.24, from_lmoments: -0.99}
EACH = pytest.mark.parametrize("fit_of", LOWEST_SHAPES)


def gap(fitted, truth):
    return np.abs(fitted.cdf(truth.ppf(U)) - U).max()


def least_gap(fit, truth):
    return min(gap(d, truth) for d in (fit.distribution, *fit.alternatives))


@EACH
@settings(max_examples=25)
@given(st.data())
def test_exact_summaries_give_an_fmkl_back(fit_of, data):
    shapes = st.floats(LOWEST_SHAPES[fit_of], 2) | st.floats(2, 20)
    truth = gb.FMKL(3, 2, data.draw(shapes), data.draw(shapes))
    assert least_gap(fit_of(truth), truth) < 1e-6


@pytest.mark.parametrize(
    ("fit_of", "shapes"),
    [
        (fit_of, shapes)
        for fit_of, lowest in LOWEST_SHAPES.items()
        for shapes in [
            (0.2, 3),
            (1.5, 0),
            (-0.1, -0.2),
            (-0.22, 25),
            (22, -0.23),
            (-1.5, 2),
            (4, -2),
        ]
        if min(shapes) > lowest
    ],
)
def test_exact_summaries_give_an_rs_back_in_every_region(fit_of, shapes):
    truth = gb.RS(3, 2 if min(shapes) >= 0 else -2, *shapes)
    assert least_gap(fit_of(truth), truth) < 1e-6


@pytest.mark.parametrize("shape", [1.44, 1.449, 1.46])
def test_two_solutions_that_nearly_coincide_are_both_found(shape):
    truth = gb.FMKL(0, 1, shape, shape)  # τ4 is least at √6 - 1 = 1.4495.
    fit = from_lmoments(truth)
    assert least_gap(fit, truth) < 1e-6
    assert fit.distribution.shapes[0] < math.sqrt(6) - 1 < fit.alternatives[0].shapes[0]


@settings(max_examples=10)
@given(st.integers(5, 30), st.floats(-0.9, 0.9), st.floats(-1, 8), st.floats(-1, 8))
def test_many_quantiles_give_an_fpld_back(count, skew, s, t):
    assume(min(abs(s - k) + abs(t - k) for k in (1, 2)) > 0.1)  # There the skew has no effect.
    p, truth = np.linspace(0.02, 0.97, count), gb.FPLD(1, 2, skew, s, t)
    assert least_gap(gb.fit_quantiles(p, truth.ppf(p), "fpld"), truth) < 1e-6


def test_the_normal_has_the_published_shapes_and_an_alternative():
    fit = gb.fit_moments(0, 1, 0, 3, "rs", bounds=(0, 10))
    assert (fit.n, fit.method, fit.notes) == (0, "moments", ())
    assert fit.lambdas == pytest.approx((0, 0.1975, 0.1349, 0.1349), abs=1e-4)
    assert [d.shapes for d in fit.alternatives] == [pytest.approx((5.2029, 5.2029), abs=1e-3)]


def test_every_alternative_matches_and_the_nearest_to_normal_is_first():
    fit = gb.fit_lmoments(1, 2, 0.3, 0.2, "rs")
    members = [fit.distribution, *fit.alternatives]
    assert len(members) > 2
    for d in members:
        assert d.lmoments(4) == pytest.approx([1, 2, 0.6, 0.4], abs=1e-8)
    distances = [math.dist(d.shapes, (0.135, 0.135)) for d in members]
    assert distances == sorted(distances)


def test_one_distribution_with_two_sets_of_lambdas_is_listed_once():
    fit = gb.fit_moments(0.5, 1 / 12, 0, 1.8)
    assert (fit.lambdas, fit.alternatives) == (pytest.approx((0.5, 2, 1, 1)), ())


@EACH
@pytest.mark.parametrize(("shift", "scale"), [(1e4, 1), (0, 1e-9), (-3e9, 1e9)])
def test_a_change_of_units(fit_of, shift, scale):
    plain, moved = fit_of(gb.FMKL(0, 1, 0.3, -0.1)), fit_of(gb.FMKL(shift, 1 / scale, 0.3, -0.1))
    assert moved.distribution.cdf(shift + scale * plain.distribution.ppf(U)) == pytest.approx(U)
    assert len(moved.alternatives) == len(plain.alternatives)
    assert moved.notes == plain.notes == ()


def test_without_a_match_the_closest_is_given_and_says_so():
    with pytest.warns(UserWarning, match="closest has l1 = 0, l2 = 1") as caught:
        fit = gb.fit_lmoments(0, 1, 0, -0.1)
    assert (fit.notes, caught[0].filename) == ((str(caught[0].message),), __file__)
    assert fit.distribution.shapes == pytest.approx([math.sqrt(6) - 1] * 2, abs=1e-3)
    with pytest.warns(UserWarning, match="closest has .* kurtosis 1.75"):
        assert gb.fit_moments(0, 1, 0, 1.2).alternatives == ()


def test_many_quantiles_are_fitted_nearly_by_least_squares_in_probability():
    p = np.arange(1, 20) / 20
    x = stats.gumbel_r.ppf(p)
    with pytest.warns(UserWarning, match="misses a probability by at most"):
        fit = gb.fit_quantiles(p[::-1], x[::-1])
    best = optimize.least_squares(lambda v: gb.FMKL(*v).cdf(x) - p, [0, 1, 0.1, 0.1])
    assert np.linalg.norm(fit.distribution.cdf(x) - p) < 1.05 * np.linalg.norm(best.fun)


def test_three_quantiles_give_the_match_nearest_the_normal():
    def bowley(shapes):
        low, median, high = gb.FMKL(0, 1, *shapes).ppf([0.1, 0.5, 0.9])
        return (high - median) / (median - low) - 2

    with pytest.warns(UserWarning, match="3 quantiles do not fix"):
        fit = gb.fit_quantiles([0.1, 0.5, 0.9], [3, 7, 15])
    assert fit.distribution.ppf([0.1, 0.5, 0.9]) == pytest.approx([3, 7, 15], abs=1e-7)
    nearest = optimize.minimize(
        lambda v: np.sum((v - 0.135) ** 2), [0, 0], constraints={"type": "eq", "fun": bowley}
    )
    assert fit.distribution.shapes == pytest.approx(nearest.x, abs=1e-3)


@EACH
def test_a_limit_is_kept(fit_of):
    truth = gb.FMKL(3, 1, 0.2, 0.1)  # It starts at -2.
    for harmless in (-2.5, -2):
        fit = fit_of(truth, support=(harmless, None))
        assert (fit.lambdas, fit.notes) == (pytest.approx(truth.lambdas), ())
    with pytest.warns(UserWarning, match="within the limits"):
        fit = fit_of(truth, support=(-0.5, None), bounds=(-0.2, 2))
    assert fit.distribution.support()[0] >= -0.5
    assert gap(fit.distribution, truth) < 0.03


@pytest.mark.parametrize(
    ("function", "arguments", "condition"),
    [
        ("fit_moments", (0, 0, 0, 3), "variance must be positive"),
        ("fit_moments", (0, 1, 2, 4.9), "squared skewness plus 1, which is 5"),
        ("fit_moments", (0, 1, 0, 0), "excess kurtosis"),
        ("fit_moments", (0, 1, np.nan, 3), "skewness must be finite"),
        ("fit_moments", (0, 1, "0", 3), "skewness must be real"),
        ("fit_moments", (0, 1, 0, 1e300), "comes near"),
        ("fit_moments", (0, 1, 0, 3, "fpld"), "five lambdas"),
        ("fit_lmoments", (0, -1, 0, 0.1), "l2"),
        ("fit_lmoments", (0, 1, 1, 0.1), "tau3"),
        ("fit_lmoments", (0, 1, 0.8, 0.5), "which is 0.55"),
        ("fit_lmoments", (0, 1, 0, 1), "below 1"),
        ("fit_lmoments", (0, [1, 2], 0, 0.1), "one number"),
        ("fit_quantiles", (P, [1, 3, 2, 4]), "0.3 has 3 and 0.75 has 2"),
        ("fit_quantiles", (P, [2, 2, 2, 2]), "no spread"),
        ("fit_quantiles", ([10, 50, 75, 90], [1, 2, 3, 4]), "Write 10% as 0.1"),
        ("fit_quantiles", ([0, 0.5, 0.7, 0.9], [1, 2, 3, 4]), "support"),
        ("fit_quantiles", ([0.1, 0.5, 0.5, 0.9], [1, 2, 3, 4]), "repeated"),
        ("fit_quantiles", (P, [1, 2, 3]), "one length"),
        ("fit_quantiles", ([0.5], [1]), "at least two"),
        ("fit_quantiles", (P, [1, 2, 3, 4], "fpld"), "five quantiles"),
    ],
)
def test_impossible_summaries_name_the_broken_condition(function, arguments, condition):
    with pytest.raises(InputError, match=condition):
        getattr(gb, function)(*arguments)


def test_summaries_outside_the_support_are_refused():
    with pytest.raises(InputError, match="inside the support"):
        gb.fit_quantiles(P, [-1, 2, 3, 4], support=(0, None))


T8 = stats.t(8, 100, 15 / math.sqrt(4 / 3))
FORECAST_P = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
FORECAST = np.array(
    [35, 43, 51, 61, 71, 79, 85, 88, 90, 93, 97, 102,
     107, 112, 118, 124, 129, 136, 143, 153, 177, 200, 240]
)  # fmt: skip
COUNTS = np.array(
    [11, 13, 16, 20, 23, 26, 28, 30, 32, 34, 36, 38, 40, 42, 44, 47, 47, 52, 56, 61, 70, 78, 88]
)


@pytest.mark.parametrize(
    ("function", "arguments", "source"),
    [
        (gb.fit_moments, (100, 225, 0, 4.5), T8),
        (gb.fit_moments, (3.2, 1, 0, 3), stats.norm(3.2)),
        (gb.fit_lmoments, (12, 1, 0, 1 / 6), stats.logistic(12)),
        (gb.fit_quantiles, (P, T8.ppf(P)), T8),
        (gb.fit_quantiles, (P, stats.weibull_min.ppf(P, 2)), stats.weibull_min(2)),
    ],
)
def test_a_harmless_limit_does_not_turn_the_fit_into_a_spike(function, arguments, source):
    fit = function(*arguments, support=(0, None))
    assert fit.distribution.support()[0] >= 0
    assert gap(fit.distribution, source) < 0.03
    assert "is a spike" in fit.notes[0]
    assert min(fit.alternatives[0].shapes) > 2


def test_an_ordinary_shape_that_comes_close_is_preferred_to_the_only_exact_match():
    with pytest.warns(UserWarning, match="is a spike, with the shapes 19.4 and 37.9"):
        fit = gb.fit_moments(1, 2, math.sqrt(8), 15)  # Chi-squared with 1 degree of freedom.
    assert gap(fit.distribution, stats.chi2(1)) < gap(fit.alternatives[0], stats.chi2(1)) / 2
    assert fit.alternatives[0].stats("sk") == pytest.approx((math.sqrt(8), 12))


@pytest.mark.parametrize("family", ["fmkl", "rs"])
def test_a_spike_has_a_note_and_an_ordinary_shape_beside_it(family):
    fit = gb.fit_moments(0, 1, 0, 9, family, support=(-6, 6))
    assert fit.distribution.stats("k") == pytest.approx(6)
    assert "spike" in kinds_of(fit.notes)
    assert min(fit.alternatives[0].shapes) <= 2
    assert "closest ordinary  " in str(fit)


def test_a_spike_that_matches_more_quantiles_than_it_has_lambdas_is_kept():
    truth = gb.FMKL(0, 1, 3.5, 3.5)
    fit = gb.fit_quantiles(FORECAST_P, truth.ppf(FORECAST_P))
    assert gap(fit.distribution, truth) < 1e-6
    assert "spike" in kinds_of(fit.notes)


@pytest.mark.parametrize("family", ["fmkl", "rs", "fpld"])
@pytest.mark.parametrize("support", [None, (0, None), (0, 250)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_forecast_keeps_its_tails(family, support, sign):
    x = FORECAST if sign > 0 else 250 - FORECAST[::-1]
    d = gb.fit_quantiles(FORECAST_P, x, family, support=support).distribution
    assert min(d.cdf(x[0]), d.sf(x[-1])) >= 0.0025
    if support is None:
        assert np.abs(d.cdf(x) - FORECAST_P).max() < 0.04


@settings(max_examples=30)
@given(
    st.lists(st.integers(0, 30), min_size=5, max_size=9).filter(lambda x: len(set(x)) > 1),
    st.sampled_from(["fmkl", "rs", "fpld"]),
    st.sampled_from([None, (0, None), (0, 30)]),
)
def test_the_support_holds_any_quantiles(values, family, support):
    p = np.linspace(0.02, 0.98, len(values))
    low, high = gb.fit_quantiles(p, sorted(values), family, support=support).distribution.support()
    assert low <= min(values) + 1e-12
    assert high >= max(values) - 1e-12
    if support:
        assert low >= 0
        assert high <= (support[1] or math.inf)


def test_ties_from_rounding_are_fitted():
    fit = gb.fit_quantiles(FORECAST_P, COUNTS)
    assert "taken to be rounded: 47." in fit.notes[0]
    assert np.abs(fit.distribution.ppf(FORECAST_P) - COUNTS).max() < 2.5

    source = stats.gamma(3)
    rounded = gb.fit_quantiles(FORECAST_P, source.ppf(FORECAST_P).round(), support=(0, None))
    assert gap(rounded.distribution, source) < 0.05


def test_ties_that_were_broken_by_a_trifle_do_not_take_over_the_fit():
    source = stats.norm(10, 3)
    x = source.ppf(FORECAST_P).round() + 1e-9 * np.arange(len(FORECAST_P))
    x[:3] = x[1] + np.array([-1e-9, 0, 1e-9])
    assert gap(gb.fit_quantiles(FORECAST_P, x).distribution, source) < 0.04


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quantile_on_a_limit_is_fitted(sign):
    p, x = np.array([0.05, 0.25, 0.5, 0.75, 0.95]), np.array([0, 3, 8, 15, 40])
    fit = gb.fit_quantiles(p[::sign], sign * x, support=(0, None)[::sign])
    assert fit.distribution.support()[::sign][0] == 0
    assert np.abs(fit.distribution.ppf(p[::sign]) - sign * x).max() < 1
    assert "taken to be rounded" in fit.notes[0]


def test_three_quartiles_within_two_limits_take_few_searches(monkeypatch):
    calls, optima = [], Regression.optima
    monkeypatch.setattr(Regression, "optima", lambda *given: calls.append(1) or optima(*given))
    d = gb.fit_quantiles([0.25, 0.5, 0.75], [0.25, 0.3, 0.4], support=(0, 1)).distribution
    assert d.ppf([0.25, 0.5, 0.75]) == pytest.approx([0.25, 0.3, 0.4], abs=1e-6)
    assert 0 <= d.support()[0] < d.support()[1] <= 1
    assert len(calls) < 500

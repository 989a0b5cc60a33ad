"""Fits to quantiles, moments and L-moments, against known distributions and scipy."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import gldbench as gb
from gldbench.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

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
    assert fit_of(truth, support=(-2.5, None)).lambdas == pytest.approx(truth.lambdas)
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
        ("fit_quantiles", (P, [1, 2, 2, 4]), "strictly increasing"),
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

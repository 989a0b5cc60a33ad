import math
import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from gldbench import FMKL, FPLD, RS
from gldbench.distributions.batch import STEP, TABLE_ROWS, Z, evaluate, halley_pass
from gldbench.distributions.families import rs_region
from gldbench.distributions.quantile import invert
from gldbench.errors import InputError

shapes = st.floats(-2, 8, allow_subnormal=False)
members = st.one_of(
    st.builds(FMKL, st.floats(-5, 5), st.floats(0.1, 10), shapes, shapes),
    st.builds(FPLD, st.floats(-5, 5), st.floats(0.1, 10), st.floats(-0.99, 0.99), shapes, shapes),
    st.builds(RS, st.just(0), st.just(2), st.floats(0.01, 8), st.floats(0.01, 8)),
    st.builds(RS, st.just(0), st.just(-2), st.floats(-2, -1), st.floats(1.1, 8)),
)


@given(members)
def test_cdf_inverts_ppf(d):
    u = np.linspace(0.01, 0.99, 33)
    assert d.cdf(d.ppf(u)) == pytest.approx(u, abs=1e-9)
    assert d.ppf([0, 1]) == pytest.approx(d.support())


@given(members, st.integers(0, 100))
def test_halleys_passes_settle_on_the_reference_and_count_what_has_not(d, seed):
    rng = np.random.default_rng(seed)
    x = np.sort(np.r_[d.rvs(60, rng), 3 * rng.standard_cauchy(20)])
    table = np.empty((TABLE_ROWS, 80))
    table[Z] = 5 * rng.normal(size=80)
    for _ in range(30):
        evaluate(table, *d.form[3:])
        unsettled = halley_pass(d.form, x, table)
    settled = np.abs(table[STEP]) <= 2e-4
    assert unsettled == 80 - settled.sum() < 40
    exact = special.expit([invert(d.form, value, 0.0) for value in x[settled]])
    assert special.expit(table[Z, settled]) == pytest.approx(exact, abs=1e-9)


@given(members, st.floats(1e-9, 1 - 1e-9))
def test_one_number_gives_what_it_gives_in_an_array(d, level):
    for method in (d.ppf, d.isf, d.expected_shortfall):
        assert type(method(level)) is np.float64
        assert method(level) == method([level])[0]


@given(members)
def test_a_member_survives_its_form_and_pickling(d):
    assert type(d).from_form(d.form).lambdas == pytest.approx(d.lambdas, abs=1e-12)
    assert pickle.loads(pickle.dumps(d)) == d


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (FMKL(0, 1, 0, 0), stats.logistic()),
        (FMKL(0, 1, 1, 1), stats.uniform(-1, 2)),
        (RS(0, 1, 0, 1), stats.uniform()),
        (FPLD(0, 1, 1, 7, 0), stats.expon()),
        (FPLD(0, 1, 1, 0, -0.3), stats.genpareto(0.3)),
    ],
    ids=["logistic", "fmkl-uniform", "rs-uniform", "exponential", "pareto"],
)
def test_special_cases_match_scipy_at_the_ends_and_beyond(ours, theirs):
    x = np.array([[-np.inf, -3, -1, 0], [0.5, 1, 7, np.nan]])
    for name in ("cdf", "sf", "pdf", "logpdf", "logcdf", "ppf", "isf"):
        np.testing.assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), atol=1e-14)
    assert ours.support() == theirs.support()
    assert ours.interval(0.9) == pytest.approx(theirs.interval(0.9))
    assert ours.std() == pytest.approx(theirs.std())


def test_scalars_give_scalars():
    d = FMKL(0, 1, 0.5, 0.6)
    assert all(isinstance(v, float) for v in (d.ppf(0.3), d.cdf(0), d.pdf(1), d.rvs()))
    assert d.rvs((2, 3), random_state=1).shape == (2, 3)
    assert d.cdf([]).shape == (0,)


def test_rs_regions_are_where_the_quantile_function_is_monotone():
    z = np.linspace(-60, 60, 20001)
    u, v = 1 / (1 + np.exp(-z)), 1 / (1 + np.exp(z))
    found = set()
    for s, t in np.random.default_rng(0).uniform(-2, 6, (400, 2)).round(1):
        slope = s * u ** (s - 1) + t * v ** (t - 1)
        monotone = slope.any() and ((slope >= 0).all() or (slope <= 0).all())
        assert bool(rs_region(s, t)) == monotone, (s, t)
        found.add(rs_region(s, t))
    assert found == set(range(7))


@pytest.mark.parametrize(
    ("family", "lambdas", "reason"),
    [
        (FMKL, (0, 0, 1, 1), "lambda2 must be positive"),
        (FMKL, (0, 1, math.nan, 1), "finite"),
        (FMKL, (0, 1, "a", 1), "numbers"),
        (FMKL, (0, 1e-320, 1, 1), "scale"),
        (RS, (0, 1, -0.1, -0.1), "negative in region 4"),
        (RS, (0, -1, 0, 2), "positive in region 3"),
        (RS, (0, 1, 0, 0), "six valid regions"),
        (RS, (0, -1, -0.1, 1.5), "six valid regions"),
        (FPLD, (0, 1, 1.01, 0, 0), "lambda3"),
    ],
)
def test_invalid_lambdas_say_why(family, lambdas, reason):
    with pytest.raises(ValueError, match=reason):
        family(*lambdas)


def test_chalabis_parameterisations():
    d = RS.from_median_iqr(2, 3, -0.370, -0.413)
    assert d.robust_moments() == pytest.approx((2, 3, 0.0319, 1.56), abs=2e-3)
    assert RS.from_beta_delta(*d.lambdas[:2], d.beta, d.delta).lambdas == pytest.approx(d.lambdas)


@pytest.mark.parametrize(
    "d", [FMKL(1, 2, 0.3, -0.1), RS(0, -1, -0.1, -0.2), FPLD(0, 1, 0.3, 1, 0)], ids=repr
)
def test_scipys_tools_take_the_view(d):
    view, x = d.to_scipy(), d.rvs(500, random_state=0)
    assert stats.kstest(x, view.cdf).pvalue > 0.01
    assert stats.probplot(x, dist=view)[1][2] > 0.95
    assert view.support() == d.support()
    assert view.expect(lambda v: v) == pytest.approx(view.mean())
    assert view.rvs(3, random_state=0).shape == (3,)
    shifted = view.dist.ppf(0.5, [0, 1], *d.lambdas[1:])
    assert shifted[1] - shifted[0] == pytest.approx(1)
    assert np.isnan(view.dist.pdf(0, 0, 0, *d.lambdas[2:]))


def test_scipy_can_fit_through_the_view():
    d = FMKL(0, 1, -0.1, -0.1)
    bounds = [(-1, 1), (1, 1), (-0.1, -0.1), (-0.1, -0.1)]
    result = stats.fit(d.to_scipy().dist, d.rvs(400, random_state=0), bounds)
    assert result.params.lambda1 == pytest.approx(0, abs=0.3)


@given(members, st.integers(0, 100))
def test_a_value_is_the_references_whatever_its_neighbours(d, seed):
    rng = np.random.default_rng(seed)
    x = np.r_[d.rvs(290, rng), 3 * rng.standard_cauchy(20), d.support(), np.nan, np.inf, -np.inf]
    rng.shuffle(x)
    with np.errstate(invalid="ignore"):
        expected = special.log_expit([invert(d.form, value, 0.0) for value in x])
    np.testing.assert_allclose(d.logcdf(x), expected, rtol=1e-11, atol=1e-11)
    for method in (d.logcdf, d.logsf, d.logpdf):
        alone = [method(value) for value in x[:40]]
        np.testing.assert_allclose(method(x)[:40], alone, rtol=1e-11, atol=1e-11)


def test_any_layout_of_points_serves():
    d, x = FMKL(0, 1, 0.1, -0.2), np.arange(-12, 12).reshape(2, 3, 4)
    expected = np.reshape([d.cdf(float(value)) for value in x.flat], x.shape)
    assert d.cdf(x.T) == pytest.approx(expected.T, rel=1e-13)
    assert d.cdf(np.broadcast_to(x[0, 0, ::2], (3, 2)))[2] == pytest.approx(expected[0, 0, ::2])


@pytest.mark.parametrize(("location", "scale"), [(0, 1e-280), (0, 1e280), (2.0**40, 1)])
def test_the_density_follows_extreme_units(location, scale):
    x, unit, d = np.arange(-20, 20) / 4, FMKL(0, 1, 0.1, -0.2), FMKL(location, 1 / scale, 0.1, -0.2)
    assert d.logpdf(location + scale * x) + np.log(scale) == pytest.approx(unit.logpdf(x), abs=1e-9)


@given(st.floats(-5, 5), st.floats(0.1, 10), st.floats(-0.95, 0.95), st.floats(0.02, 0.98))
def test_csw_parameters_are_what_they_say(median, iqr, chi, xi):
    d = FMKL.from_csw(median, iqr, chi, xi)
    assert d.robust_moments()[:2] == pytest.approx((median, iqr), abs=1e-9)
    assert d.to_csw() == pytest.approx((median, iqr, chi, xi), abs=1e-9)


def test_csw_parameters_of_known_members():
    assert FMKL(0, 1, 1, 1).to_csw() == pytest.approx((0, 1, 0, 0.5 - 1 / math.sqrt(5)))
    assert FMKL(0, 1, 0.75, 0).to_csw()[2:] == pytest.approx((0.6, 0.2))


@pytest.mark.parametrize(
    ("method", "arguments", "reason"),
    [
        ("lmoments", (4, (0.5, 0.5)), "trim must be a whole number"),
        ("lmoments", (4, 0.5), "trim must be a whole number"),
        ("lmoments", (4, -1), "trim must be a whole number"),
        ("lmoments", (4, math.inf), "trim must be a whole number"),
        ("lmoments", (4, (1, 1, 1)), "one for each tail"),
        ("lmoments", (2.5,), "count must be a whole number"),
        ("moment", (1.5,), "order of a moment"),
        ("moment", (5,), "order of a moment"),
        ("stats", ("mx",), "letters"),
        ("stats", (2,), "letters"),
        ("interval", (95,), "confidence"),
        ("value_at_risk", (math.nan,), "level"),
        ("expected_shortfall", (1,), "level"),
        ("cdf", (1j,), "real numbers"),
        ("ppf", ("half",), "real numbers"),
        ("rvs", (2.5,), "size"),
        ("rvs", (-1,), "size"),
        ("rvs", (2, -1), "random_state"),
        ("from_csw", (0, 1, 1, 0.5), "chi"),
        ("from_csw", (0, 1, 0, 0), "xi"),
        ("from_csw", (0, 0, 0, 0.5), "interquartile"),
        ("from_median_iqr", (math.nan, 1, 0, 0), "median"),
    ],
)
def test_arguments_out_of_range_say_why(method, arguments, reason):
    with pytest.raises(InputError, match=reason):
        getattr(FMKL(0, 1, 0.1, 0.2), method)(*arguments)


def test_whole_numbers_may_be_of_any_type():
    d = FMKL(0, 1, 0.1, 0.2)
    assert list(d.lmoments(np.int8(4), np.array([1.0, 2.0]))) == list(d.lmoments(4, (1, 2)))


def test_variates_follow_numpys_global_seed_as_scipys_do():
    d, state, draws = FMKL(0, 1, 0, 0), np.random.get_state(), []  # noqa: NPY002
    for draw in (d.rvs, partial(d.rvs, random_state=np.random), d.to_scipy().rvs):
        np.random.seed(3)  # noqa: NPY002
        draws.append(draw(size=4))
    np.random.set_state(state)  # noqa: NPY002
    expected = stats.logistic.ppf(np.random.RandomState(3).random(4))
    np.testing.assert_allclose(draws, [expected] * 3)


def test_a_long_array_gives_what_its_parts_do():
    d = FMKL(0, 1, 0.4, -0.2)
    x = 3 * np.random.default_rng(0).normal(size=5000)
    assert d.cdf(x) == pytest.approx(np.hstack([d.cdf(part) for part in np.split(x, 50)]), 1e-12)

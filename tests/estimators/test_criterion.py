"""``@gb.criterion``: what it finds, and what it does with a criterion that misbehaves."""

import math
import pickle
from typing import Literal

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import gldbench as gb
from gldbench.estimators import registry, resolve_method

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

X = np.sort(gb.FMKL(3, 2, 0.1, 0.4).rvs(80, 1))
POSITIONS = (np.arange(80) + 0.5) / 80


@pytest.fixture(autouse=True)
def forget_criteria(monkeypatch):
    monkeypatch.setattr(registry.ESTIMATORS, "users", dict(registry.ESTIMATORS.users))


def fitted(function, x=X, family="fmkl", covers=True, **options):
    gb.criterion("mine", covers)(function)
    return gb.fit(x, "mine", family, **options).distribution


def likelihood(d, x):
    return -d.logpdf(x).sum()


def spacings(d, x):
    return -np.log(np.diff(d.cdf(x), prepend=0, append=1)).sum()


def midpoints(d, x):
    return spacings(d, (x[1:] + x[:-1]) / 2)


def power(d, x, exponent: "float" = 2.0, side: Literal["both", "upper"] = "both"):
    gaps = d.cdf(x) - POSITIONS
    return np.sum(np.abs(gaps[len(x) // 2 * (side == "upper") :]) ** exponent)


@pytest.mark.parametrize("shapes", [(0.1, 0.4), (1.5, 1.5), (3, 3), (-0.6, 0.5)])
@pytest.mark.parametrize(("twin", "function"), [("mle", likelihood), ("mps", spacings)])
def test_it_reaches_the_compiled_optimum(twin, function, shapes):
    x = np.sort(gb.FMKL(0, 1, *shapes).rvs(60, 2))
    compiled = function(gb.fit(x, twin).distribution, x)
    assert function(fitted(function, x), x) == pytest.approx(compiled, abs=1e-3)


@pytest.mark.parametrize("family", ["fmkl", "rs", "fpld"])
@pytest.mark.parametrize("options", [{}, {"search": "local"}, {"support": (1, None)}], ids=str)
def test_it_has_the_families_and_options_of_the_compiled_search(family, options):
    compiled = gb.fit(X, "titterington", family, **options).distribution
    ours = fitted(midpoints, X, family, covers=False, **options)
    assert midpoints(ours, X) < midpoints(compiled, X) + 1e-3
    assert ours.support()[0] >= options.get("support", [-math.inf])[0]


@pytest.mark.parametrize("family", ["fmkl", "rs"])
def test_it_finds_an_optimum_that_no_guide_has(family):
    """Least squares on quantiles is solved by other code altogether."""

    def squares(d, x):
        return np.sum((d.ppf(np.arange(1, 81) / 81) - x) ** 2)

    regression = squares(gb.fit(X, "od", family).distribution, X)
    ours = squares(fitted(squares, X, family, covers=False), X)
    assert ours == pytest.approx(regression, rel=1e-3)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_criterions_scale_and_offset_do_not_matter(factor):
    scaled = fitted(lambda d, x: factor * (power(d, x) - 100))
    assert scaled.cdf(X) == pytest.approx(fitted(power).cdf(X), abs=2e-4)


def test_a_criterion_with_corners():
    ours = fitted(lambda d, x: np.abs(d.cdf(x) - POSITIONS).max(), covers=False)
    compiled = gb.fit(X, "ks").distribution
    assert stats.kstest(X, ours.cdf).statistic < 1.01 * stats.kstest(X, compiled.cdf).statistic


def test_a_criterion_with_steps():
    def counts(d, x):
        return np.sum((np.histogram(d.cdf(x), 8, (0, 1))[0] - 10) ** 2)

    assert counts(fitted(counts), X) < counts(gb.fit(X, "mps").distribution, X)


def test_trials_are_members_of_the_family_that_hold_the_standardised_sample():
    def watching(d, x):
        low, high = d.support()
        assert type(d) is gb.RS
        assert low < x[0] < x[-1] < high
        assert (np.median(x), stats.iqr(x)) == pytest.approx((0, 1), abs=1e-12)
        return power(d, x)

    fitted(watching, family="rs")


def test_options_are_passed_and_checked():
    assert gb.criterion("mine")(power) is power
    for options in ({"exponent": "high"}, {"side": "lower"}, {"bounds": (2, 1)}):
        with pytest.raises(ValueError, match="mine cannot take"):
            gb.fit(X, "mine", **options)
    with pytest.raises(ValueError, match="Did you mean 'exponent'"):
        gb.fit(X, "mine", exponant=3)
    assert gb.fit(X, power, exponent=4).lambdas == fitted(lambda d, x: power(d, x, 4)).lambdas


def test_it_travels_as_a_pickle():
    gb.criterion("mine")(lambda d, x, exponent=2: power(d, x, exponent))
    method, rng = resolve_method("mine", "rs", {"exponent": 3}), np.random.default_rng(0)
    assert pickle.loads(cloudpickle.dumps(method)).fit(X, rng) == method.fit(X, rng)


def test_changing_the_sample_harms_nothing():
    def spoiling(d, x):
        value = power(d, x)
        x *= 0
        return value

    assert fitted(spoiling) == fitted(power)


@pytest.mark.parametrize("refusal", [lambda: np.nan, lambda: -np.inf, lambda: math.log(0)])
def test_trials_without_a_value_are_ruled_out(refusal):
    def heavy_only(d, x):
        return power(d, x) if max(d.shapes) < -0.3 else refusal()

    assert max(fitted(heavy_only).shapes) == pytest.approx(-0.3, abs=0.02)


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda d, x: np.nan, ValueError, "no finite value .* returned nan"),
        (lambda d, x: 1 / 0, ValueError, "no finite value .* ZeroDivisionError"),
        (lambda d, x: d.cdf(x), TypeError, r"one number, not an array of shape \(80,\)"),
        (lambda d, x: None, TypeError, "one number, not None"),
        (lambda d, x: d.cfd(x), AttributeError, "cfd"),
        (lambda d: 0, ValueError, r"must take \(d, x\)"),
        (lambda d, x, bounds=1: 0, ValueError, "cannot have an option called bounds"),
    ],
)
def test_a_faulty_criterion_is_named(function, error, message):
    with pytest.raises(error, match=message):
        fitted(function)


def test_only_the_domain_errors_of_math_rule_a_trial_out(monkeypatch):
    def reworded_log(x):
        raise ValueError(f"expected a positive input, got {x!r}")

    def heavy_only(d, x, fault):
        return power(d, x) if max(d.shapes) < -0.3 else fault()

    with pytest.raises(ValueError, match="'a'"):
        fitted(heavy_only, fault=lambda: int("a"))
    log = math.log
    monkeypatch.setattr(math, "log", lambda x: log(x) if x > 0 else reworded_log(x))
    ours = fitted(heavy_only, fault=lambda: math.log(-1.5e-7))
    assert max(ours.shapes) == pytest.approx(-0.3, abs=0.02)


@pytest.mark.parametrize("family", ["fmkl", "rs"])
@pytest.mark.parametrize(
    "constant",
    [lambda d, x: 0.0, lambda d, x: np.sum(x**2), lambda d, x: np.sum(d.cdf(x) + d.sf(x))],
)
def test_the_fits_of_a_constant_criterion_fail(constant, family):
    with pytest.raises(ValueError, match="is constant"):
        fitted(constant, family=family)


def test_a_criterion_that_is_level_only_near_the_data_is_not_constant():
    assert fitted(lambda d, x: float(stats.kstest(x, d.cdf).statistic > 0.3))


QUARTILES, OCTILES = [0.25, 0.5, 0.75], [0.125, 0.375, 0.625, 0.875]


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda d, x: 0.0, "is constant"),
        (lambda d, x: float(d.median()) ** 2, "does not determine every lambda"),
        (lambda d, x: np.sum((d.ppf(QUARTILES) - np.quantile(x, QUARTILES)) ** 2), "determine"),
        (lambda d, x: np.abs(d.ppf(QUARTILES) - np.quantile(x, QUARTILES)).max(), "determine"),
        (lambda d, x: d.logpdf(x).sum(), "check its sign"),
        (lambda d, x: -spacings(d, x), "check its sign"),
    ],
)
def test_a_criterion_that_borrows_its_fits_or_flees_the_data_breaks_the_contract(function, reason):
    gb.criterion("mine")(function)
    with pytest.raises(AssertionError, match=reason):
        gb.check_estimator("mine", "fmkl")


@pytest.mark.parametrize(
    "function", [spacings, lambda d, x: np.sum((d.ppf(OCTILES) - np.quantile(x, OCTILES)) ** 2)]
)
def test_a_criterion_keeps_the_contract(function):
    gb.criterion("mine")(function)
    gb.check_estimator("mine", "fmkl")

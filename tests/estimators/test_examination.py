"""The notes on a fit of any kind of data, refusals, and that a study has neither."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators import Estimator, resolve_method
from gldbench.estimators.censored.data import IntervalData
from gldbench.estimators.checks.bulk_and_tails import agreement
from gldbench.estimators.checks.observations import CensoredValues, ExactValues, RoundedValues
from gldbench.estimators.checks.smooth import smooth_statistic
from gldbench.notes import kinds_of

pytestmark = pytest.mark.filterwarnings("error")


def typical(truth, n):
    return truth.ppf(np.arange(0.5, n) / n)


def notes_of(x, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = gb.fit(x, *arguments, **options)
    assert [str(each.message) for each in caught] == list(fit.notes)
    assert all(each.filename == __file__ for each in caught)
    return "\n".join(fit.notes)


def kinds(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        fit = function(*arguments, **options)
    assert [str(each.message) for each in caught] == list(fit.notes)
    return kinds_of(fit.notes)


def test_the_thinned_w2_is_scipys():
    x, d = np.sort(np.random.default_rng(0).laplace(size=5000)), gb.FMKL(0, 1.4, 0, 0)
    found = agreement(ExactValues(x), d, d.support())
    assert found.cvm == pytest.approx(stats.cramervonmises(x, d.cdf).statistic, rel=0.05)
    assert found.distance == pytest.approx(stats.kstest(x, d.cdf).statistic, rel=0.15)


@pytest.mark.parametrize("n", [30, 1000])
def test_the_truth_is_contradicted_as_often_as_the_thresholds_imply(n):
    """Eight correlated tests, each with a chance of 0.5%."""
    truth = gb.FMKL(0, 1, 0.5, 0.5)
    samples = np.sort(truth.rvs((3000, n), 1))
    found = [agreement(ExactValues(x), truth, truth.support()) for x in samples]
    share = np.mean([bool(each.contradicted) for each in found])
    assert 0.008 < share < 0.045


@pytest.mark.parametrize("shapes", [(0.5, 0.6), (0.135, 0.135), (-0.2, -0.1)])
@pytest.mark.parametrize("step", [None, 0.25])
def test_a_sound_fit_has_no_notes_even_if_rounded(shapes, step):
    x = typical(gb.FMKL(0, 1, *shapes), 2000)
    assert not notes_of(step * np.round(x / step) if step else x)


def test_a_laplace_shortfall_is_contradicted_and_the_goal_mends_it():
    x = typical(stats.laplace(), 3000)
    notes = notes_of(x)
    assert re.search(r"99% quantile is 4\.\d+ and its shortfall \d.* are 3\.9\d* and 4\.9", notes)
    assert "--goal tail" in notes
    assert "contradict" not in notes_of(x, goal="tail")


@pytest.mark.parametrize(("sign", "side"), [(1, "upper"), (-1, "lower")])
def test_a_tail_that_is_too_short_is_named(sign, side):
    def logistic(x, rng):
        return 0, 1, 0, 0

    x = typical(stats.logistic(), 2000)
    assert f"the {side} tail" in notes_of(sign * np.where(x > 4, 3 * x - 8, x), logistic)


def test_two_clusters_are_a_poor_fit_that_names_the_mixture():
    x = np.r_[20 + typical(stats.expon(), 60), 50 + 4 * typical(stats.norm(), 40)]
    notes = notes_of(x)
    assert "a poor fit" in notes
    assert "--method mixture" in notes
    assert "poor" not in notes_of(x, "mixture")


def test_one_mode_does_not_name_the_mixture():
    notes = notes_of(typical(stats.gamma(0.5), 2000))
    assert "a poor fit" in notes
    assert "mixture" not in notes


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (np.r_[np.zeros(30), typical(stats.expon(), 170)], "30 of the 200 values are 0,"),
        (np.r_[np.zeros(40), typical(stats.t(4), 460)], "40 of the 500 values are 0,"),
        (np.minimum(typical(stats.norm(90, 7), 300), 100), "23 of the 300 values are 100,"),
        (
            typical(stats.norm(), 400).clip(-1.5, 1.7),
            "27 of the 400 values are -1.5 and 18 are 1.7",
        ),
    ],
)
def test_an_atom_is_named_wherever_it_lies(x, words):
    assert words in notes_of(x)


@pytest.mark.parametrize("method", ["auto", "mle", "mps", "lmoments", "histogram"])
@pytest.mark.parametrize(("count", "sign"), [(70, 1), (70, -1), (300, 1)])
def test_many_ties_are_blamed_and_no_outlier(method, count, sign):
    x = 5 + sign * np.r_[np.zeros(count), typical(stats.gamma(0.8, scale=8), 35)]
    try:
        message = notes_of(x, method)
    except InputError as error:
        message = str(error)
    assert f"{count} of the {count + 35} values are 5" in message
    assert "outlier" not in message


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"goal": "tails"}, "'overall' or 'tail'"),
        ({"method": "mle", "goal": "tail"}, "mle has no option 'goal'"),
        ({"support": (1, 0)}, "support"),
        ({"support": (0, None)}, "must hold the data"),
        ({"seed": -1}, "seed must be"),
        ({"seed": 1.5}, "seed must be"),
        ({"method": "lmoments", "trim": 0.5}, "trim"),
    ],
)
def test_settings_out_of_range(settings, message):
    with pytest.raises(InputError, match=message):
        gb.fit(typical(stats.norm(), 50), **settings)


def test_the_default_seed_is_numpys_zero():
    x = typical(stats.norm(), 50)
    with warnings.catch_warnings(action="ignore"):
        assert gb.fit(x, "genetic") == gb.fit(x, "genetic", seed=np.random.default_rng(0))


@pytest.mark.parametrize("name", ["auto", "lmoments", "moments", "mle", "sample_quantiles"])
def test_inside_a_study_a_wrapper_is_the_method(name):
    method = resolve_method(name)

    def wrapper(x, rng):
        return gb.fit(x, name, seed=rng).distribution

    wrapped = resolve_method(Estimator.describe("wrapper", wrapper, method.family))

    def outcome(method, x):
        try:
            return method.fit(x.copy(), np.random.default_rng(1)).distribution.ppf(0.9)
        except InputError as error:
            return str(error)

    samples = [*np.sort(np.random.default_rng(6).standard_cauchy((8, 300)))]
    samples += [np.r_[np.zeros(60), 1:41], np.r_[np.zeros(90), 1:11], np.ones(9)]
    assert [outcome(wrapped, x) for x in samples] == [outcome(method, x) for x in samples]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(20, 2000), st.sampled_from([0, 0.05, 0.5]), st.floats(-0.3, 0))
def test_the_same_data_are_judged_alike_in_every_form(n, step, shape):
    x, d = np.sort(gb.FMKL(0, 1, 0.1, 0).rvs(n, n)), gb.FMKL(0.1, 1, -0.1, shape)
    x = step * np.round(x / step) if step else x
    quick = agreement(RoundedValues(x) if step else ExactValues(x), d, d.support())
    general = agreement(CensoredValues(IntervalData.checked(x, x)), d, d.support())
    assert general.distance == pytest.approx(quick.distance, abs=1e-6)
    if not step:
        assert general.cvm == pytest.approx(quick.cvm)
        assert general.contradicted == quick.contradicted


def test_the_smooth_statistic_is_chi_squared_under_staggered_censoring():
    """The ridge takes a little off its mean of 10."""
    found = [
        smooth_statistic(
            np.minimum(u, limits), np.where(u > limits, 1, u), np.full(400, 1 / 400), 400
        )
        for u, limits in np.random.default_rng(0).random((300, 2, 400))
    ]
    assert 8.5 < np.mean(found) < 10.5


def test_a_second_mode_that_is_mostly_censored_is_a_poor_fit():
    rng = np.random.default_rng(4)
    for _ in range(4):
        x, limits = rng.normal(5 * rng.integers(2, size=1000)), rng.uniform(0, 5.8, 1000)
        low, high = np.minimum(x, limits), np.where(x > limits, np.inf, x)
        assert "poor" in kinds(gb.fit_censored, low, high)


def significant_digits(x):
    return np.array([float(f"{value:.2g}") for value in x])


@pytest.mark.parametrize(
    ("truth", "n", "record"),
    [
        (stats.expon(), 500, lambda x: x.round(1)),
        (stats.expon(0.2), 1000, lambda x: np.round(2 * x)),
        (stats.norm(), 500, np.round),
        (stats.norm(170, 8), 100, np.round),
        (stats.logistic(12, 1.5), 1000, significant_digits),
        (stats.fisk(6, scale=20), 1000, lambda x: np.log(x.round())),
    ],
)
def test_rounding_alone_gives_no_note(truth, n, record):
    samples = truth.rvs((25, n), random_state=1)
    assert sum(bool(kinds(gb.fit, record(x))) for x in samples) <= 2


def test_rounding_hides_neither_a_wrong_tail_nor_an_atom():
    assert "tails" in kinds(gb.fit, typical(stats.laplace(), 3000).round(1))
    assert "atom" in kinds(gb.fit, np.r_[np.zeros(60), typical(stats.t(4), 440).round(1)])
    assert "atom" in kinds(gb.fit, np.repeat([0.0, 1, 2], [30, 40, 30]))


def rounded(x, rng):
    return kinds(gb.fit, np.round(2 * x / x.std()))


def binned(x, rng):
    counts, edges = np.histogram(x, 12)
    return kinds(gb.fit_censored, edges[:-1], edges[1:], counts)


def censored_at_a_limit(x, rng):
    limit = np.quantile(x, 0.8)
    return kinds(gb.fit_censored, np.minimum(x, limit), np.where(x > limit, np.inf, x))


def staggered(x, rng):
    limits = rng.uniform(x.min(), x.max() + 2 * x.std(), len(x))
    return kinds(gb.fit_censored, np.minimum(x, limits), np.where(x > limits, np.inf, x))


@pytest.mark.parametrize("treatment", [rounded, binned, censored_at_a_limit, staggered])
def test_two_modes_are_noted_and_a_gld_is_not(treatment):
    rng = np.random.default_rng(2)
    for _ in range(4):
        assert {"poor", "modes"} <= treatment(rng.normal(5 * rng.integers(2, size=1000)), rng)
    truths = [gb.FMKL(0, 1, *shapes) for shapes in [(0.135, 0.135), (0.5, 0.6), (0.4, 0)]]
    noted = [treatment(d.rvs(n, rng), rng) for d in truths for n in (100, 1000) for _ in range(4)]
    assert sum(map(bool, noted)) <= 2


def test_a_tail_of_censored_data_is_contradicted():
    x = typical(stats.laplace(), 20_000)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        gb.fit_censored(np.where(x < -3, -np.inf, x), np.maximum(x, -3))
    (note,) = (str(each.message) for each in caught if "contradict" in str(each.message))
    assert "the sample's are about 3.9" in note
    assert "--goal" not in note


def test_staggered_limits_are_warned_of():
    failures, running = [6, 9, 12, 15, 19, 22, 25, 29, 32, 36, 41, 45], [15, 25, 30, 35, 40, 50, 60]
    counts = [1] * 12 + [120, 150, 150, 150, 130, 60, 20]
    with pytest.warns(UserWarning, match=r"9\d% of the data lie beyond one limit \(60\)"):
        gb.fit_censored(failures + running, failures + [np.inf] * 7, counts)


def test_extrapolation_on_both_sides_is_added_up():
    x = typical(stats.logistic(), 1000)
    low, high = (
        np.where(x < -0.6, -np.inf, x.clip(max=0.6)),
        np.where(x > 0.6, np.inf, x.clip(-0.6)),
    )
    with pytest.warns(UserWarning, match=r"71% of the data lie beyond the limits \(-0.6 and 0.6\)"):
        gb.fit_censored(low, high)
    assert kinds(gb.fit, x.clip(-0.6, 0.6), "censored_mle", censoring=(low, high)) == {
        "extrapolation"
    }


@pytest.mark.parametrize("support", [None, (0, None)])
@pytest.mark.parametrize("truth", [stats.weibull_min(0.5), stats.gamma(0.3), stats.gamma(0.1)])
def test_the_default_fits_what_no_gld_follows_and_says_so(truth, support):
    samples = truth.rvs((12, 200), random_state=3)
    assert sum("poor" in kinds(gb.fit, x, support=support) for x in samples) >= 6

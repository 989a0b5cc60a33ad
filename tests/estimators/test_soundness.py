"""What ``gb.fit`` warns of, what it refuses, and that inside a study it does neither."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators import Estimator, resolve_method
from gldbench.estimators.checks.agreement import agreement

pytestmark = pytest.mark.filterwarnings("error")


def typical(truth, n):
    return truth.ppf(np.arange(0.5, n) / n)


def notes_of(x, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = gb.fit(x, *arguments, **options)
    assert [str(each.message) for each in caught] == list(fit.notes)
    assert all(each.filename == __file__ for each in caught)
    return "\n".join(fit.notes)


def test_the_thinned_w2_is_scipys():
    x, d = np.sort(np.random.default_rng(0).laplace(size=5000)), gb.FMKL(0, 1.4, 0, 0)
    found = agreement(x, d, d.support())
    assert found.cvm == pytest.approx(stats.cramervonmises(x, d.cdf).statistic, rel=0.05)
    assert found.distance == pytest.approx(stats.kstest(x, d.cdf).statistic, rel=0.15)


@pytest.mark.parametrize("n", [30, 1000])
def test_the_truth_is_contradicted_as_often_as_the_thresholds_imply(n):
    """Eight correlated tests, each with a chance of 0.5%."""
    truth = gb.FMKL(0, 1, 0.5, 0.5)
    samples = np.sort(truth.rvs((3000, n), 1))
    share = np.mean([bool(agreement(x, truth, truth.support()).contradicted) for x in samples])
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

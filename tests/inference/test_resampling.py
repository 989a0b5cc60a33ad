"""The bootstrap, on a two-parameter estimator for which the right answers are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gldbench as gb
from gldbench.estimators import resolve_method
from gldbench.estimators.bootstrap.intervals import bootstrap_intervals
from gldbench.inference.readouts import risks

pytestmark = pytest.mark.filterwarnings("ignore:a sample of", "ignore:the data")

X = np.random.default_rng(0).logistic(3, 2, 400)


def logistic(x, rng, fails=0.0):
    if rng.random() < fails:
        raise ZeroDivisionError("no luck")
    return x.mean(), np.pi / np.sqrt(3) / x.std(ddof=1), 0, 0


def test_the_interval_of_a_mean_is_students():
    result = gb.bootstrap(X, logistic, replications=1999, levels=0.5, confidence=0.9)
    expected = stats.ttest_1samp(X, 0).confidence_interval(0.9)
    for name in ["lambda1", "quantile_0.5"]:
        estimate, *limits = result.intervals.loc[name]
        assert estimate == pytest.approx(X.mean())
        assert limits == pytest.approx(expected, abs=0.15 * stats.sem(X))


def test_tail_intervals_cover_and_the_p_value_is_uniform():
    """With 6 points, percentile intervals stop short of the tail, and an unrefitted A² is large."""
    truth, misses, p_values = gb.FMKL(0, 1, 0, 0), [], []
    true_values = [truth.value_at_risk(0.01), truth.expected_shortfall(0.01)]
    for seed in range(400):
        x = truth.rvs(6, np.random.default_rng([1, seed]))
        result = gb.bootstrap(x, logistic, replications=19, levels=0.01, confidence=0.9, seed=seed)
        _, low, high = result.intervals.to_numpy()[-2:].T
        misses.append([true_values < low, high < true_values])
        p_values.append(result.p_value)
    assert np.mean(misses, axis=0).max() < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 400)
    assert np.mean(misses) > 0.015
    assert stats.chisquare(np.bincount(np.rint(20 * np.array(p_values)).astype(int))[1:])[1] > 0.01


def test_the_p_value_agrees_with_scipy():
    x = np.random.default_rng(1).logistic(size=40)

    def refitted_a2(sample):
        u = stats.logistic.cdf(np.sort(sample), sample.mean(), sample.std(ddof=1) * 3**0.5 / np.pi)
        return -len(u) - np.mean(np.arange(1, 2 * len(u), 2) * np.log(u * (1 - u[::-1])))

    draw = np.random.default_rng(2).logistic
    expected = stats.monte_carlo_test(
        x, lambda size: draw(size=size), refitted_a2, n_resamples=999, alternative="greater"
    )
    result = gb.bootstrap(x, logistic, replications=999)
    assert result.statistic == pytest.approx(expected.statistic)
    assert result.p_value == pytest.approx(expected.pvalue, abs=0.07)


@pytest.mark.filterwarnings("ignore:the support")
@pytest.mark.parametrize("method", ["starship", "lmoments"])
def test_two_clusters_are_rejected(method):
    x = np.random.default_rng(0).normal(np.repeat([0, 6], 100))
    assert gb.bootstrap(x, method, replications=39).p_value == 1 / 40


def test_failed_refits_are_counted_aloud():
    with pytest.warns(UserWarning, match="of 199 refits failed.*no luck"):
        result = gb.bootstrap(X, logistic, replications=199, fails=0.25)
    assert 30 < result.failed < 70
    assert (result.p_value * (200 - result.failed)) == pytest.approx(
        round(result.p_value * (200 - result.failed))
    )
    with pytest.raises(ValueError, match="too few refits"):
        gb.bootstrap(X, logistic, replications=39, fails=0.25)


def test_an_infinite_shortfall_gives_an_infinite_limit():
    x = np.random.default_rng(3).standard_cauchy(200)
    intervals = gb.bootstrap(x, "starship", replications=39).intervals
    assert intervals.loc["expected_shortfall_0.99", "high"] == np.inf
    assert (intervals["low"] <= intervals["high"]).all()


def test_the_seed_settles_the_answer():
    first, again, other = (
        gb.bootstrap(x, logistic, replications=39, seed=seed).intervals
        for x, seed in [(list(X), 1), (pd.Series(X[::-1]), 1), (X, 2)]
    )
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"confidence": 95}, "such as 0.95"),
        ({"replications": 20}, "at least 39"),
        ({"levels": [1, 5]}, "between 0 and 1"),
        ({"levels": np.nan}, "between 0 and 1"),
        ({"levels": "low"}, "real numbers"),
        ({"levels": 1 - 1e-12}, "ten digits"),
        ({"confidence": "high"}, "such as 0.95"),
        ({"replications": 99.5}, "whole number"),
        ({"replications": 10**9}, "whole number"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        gb.bootstrap(X, logistic, **settings)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tail_intervals_cover_when_the_family_is_wrong():
    truth, rng, covered = stats.lognorm(0.7), np.random.default_rng(4), []
    true_values = [*truth.ppf([0.01, 0.99]), truth.expect(lb=truth.ppf(0.99), conditional=True)]
    for x in truth.rvs((60, 1000), random_state=rng):
        result = gb.bootstrap(x, logistic, replications=39, levels=[0.01, 0.99])
        _, low, high = result.intervals.to_numpy()[[4, 5, 7]].T
        covered.append((low <= true_values) & (true_values <= high))
    assert np.mean(covered, axis=0).min() >= 0.9
    assert "at 0.01 and 0.99 the fit's quantile lies outside its interval" in result.notes[0]


def test_too_small_a_sample_is_said_to_be():
    with pytest.warns(UserWarning, match="100 is too small for intervals at 0.01 and 0.99 .* 368"):
        result = gb.bootstrap(X[:100], logistic, replications=39)
    assert "too small" in repr(result)
    assert not gb.bootstrap(X, logistic, replications=39).notes


def test_a_study_gets_the_same_intervals():
    method, x = resolve_method(logistic), np.sort(X)
    rng = np.random.default_rng(7)
    found = bootstrap_intervals(method, x, method.fit(x, rng), rng, risks([0.01, 0.5]), 39)
    expected = gb.bootstrap(X, logistic, replications=39, levels=[0.01, 0.5], seed=7).intervals
    assert found == {name: (low, high) for name, _, low, high in expected[4:].itertuples()}


def test_a_rival_has_intervals_and_no_lambdas():
    result = gb.bootstrap(X, "scipy", distribution="norm", replications=199, levels=0.5)
    assert list(result.intervals.index) == ["quantile_0.5", "expected_shortfall_0.5"]
    expected = stats.ttest_1samp(X, 0).confidence_interval()
    assert list(result.intervals.iloc[0, 1:]) == pytest.approx(expected, abs=0.5 * stats.sem(X))


def test_it_prints_as_a_short_table():
    result = gb.bootstrap(X, logistic, replications=39, levels=0.05)
    title, header, _, *rows, test = repr(result).splitlines()
    assert title.startswith("logistic: 95% intervals from 39")
    assert header.split() == ["quantity", "estimate", "low", "high", "the", "sample"]
    shown = rows[-1].split()[-1]
    assert shown == f"{np.sort(X)[:20].mean():.{len(shown.partition('.')[2])}f}"
    assert test.startswith("Goodness of fit")
    assert result._repr_html_().count("<tr>") == 7


def test_a_lambdas_interval_allows_for_a_known_bias():
    def biased(x, rng):
        return x.mean() + 0.5, 0.5, 0, 0

    estimate, low, high = gb.bootstrap(X, biased, replications=99).intervals.loc["lambda1"]
    assert low < X.mean() - stats.sem(X) < estimate < high


@pytest.mark.filterwarnings("ignore:at 0.0")
@pytest.mark.parametrize("step", [1, 8])
def test_rounding_alone_is_not_rejected(step):
    heights = gb.FMKL(170, 1.46 / 8, 0.135, 0.135).rvs((12, 1000), 5)
    results = [gb.bootstrap(step * np.round(x / step), "mps", replications=39) for x in heights]
    assert sum(result.p_value <= 0.05 for result in results) <= 2
    assert "allowing for rounding" in repr(results[0])
    assert not any(result.fit.notes for result in results)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_rounding_hides_neither_two_modes_nor_an_atom_from_the_test():
    rng = np.random.default_rng(6)
    for x in (rng.normal(np.repeat([0, 5], 200)), np.r_[np.zeros(80), rng.normal(0, 2, 320)]):
        assert gb.bootstrap(x.round(1), "mps", replications=39).p_value == 1 / 40


def test_a_rounded_tail_quantile_has_an_interval_that_covers():
    truth = stats.logistic(0.3)
    x = truth.ppf(np.arange(0.5, 5000) / 5000).round()
    _, low, high = gb.bootstrap(x, logistic, replications=39).intervals.loc["quantile_0.95"]
    assert low < truth.ppf(0.95) < high <= low + 2


def test_intervals_that_may_cover_too_seldom_say_so():
    with pytest.warns(UserWarning, match="cover too seldom"):
        gb.bootstrap(X[:30], "mle", replications=39, levels=0.99)
    assert "seldom" not in repr(gb.bootstrap(X[:30], replications=39, levels=0.99))

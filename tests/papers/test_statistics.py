"""The papers' own statistics, against scipy or the printed values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import spatial, stats

import gldbench as gb
from gldbench.metrics.monte_carlo_ks import monte_carlo_ks, passes_ks_test
from gldbench.papers.chalabi import accuracy
from gldbench.papers.corlu.exchange_rates import describe, kupiec_p_value
from gldbench.papers.lakhany import restarts
from gldbench.papers.scoring.card import Card
from gldbench.papers.scoring.printed import read_printed
from gldbench.papers.tarsitano import approximations
from gldbench.papers.tarsitano.fpld_fits import quantile_correlation


@pytest.mark.parametrize(("exceedances", "printed"), [(8, 0.950), (7, 0.763), (4, 0.130)])
def test_kupiec_gives_corlus_p_values_in_both_tails(exceedances, printed):
    returns = np.arange(1565.0)
    assert kupiec_p_value(returns, exceedances - 0.5, 0.005) == pytest.approx(printed, abs=5e-4)
    upper = kupiec_p_value(returns, 1564.5 - exceedances, 0.995)
    assert upper == pytest.approx(printed, abs=5e-4)


def test_kupiec_with_no_exceedance():
    expected = stats.chi2.sf(-200 * np.log(0.95), 1)
    assert kupiec_p_value(np.arange(100.0), -1, 0.05) == pytest.approx(expected)


def test_normal_returns_have_hoggs_tail_weight():
    found = describe(stats.norm.ppf(np.arange(0.5, 10_000) / 10_000, scale=2))
    assert found["hogg_tail_weight"] == pytest.approx(1.75, abs=0.005)
    assert (found["sd"], found["excess_kurtosis"]) == pytest.approx((2, 0), abs=0.01)


@given(st.integers(0, 1000), st.floats(0, 0.99))
def test_distances_against_scipy(seed, rho):
    true, fitted = (
        np.random.default_rng(seed).multivariate_normal([-9, -9], [[1, rho], [rho, 1]], 200).T
    )
    assert accuracy.bray_curtis(true, fitted) == pytest.approx(
        spatial.distance.braycurtis(true, fitted)
    )
    assert accuracy.correlation(true, fitted) == pytest.approx(
        spatial.distance.correlation(true, fitted)
    )
    assert accuracy.euclidean(true, fitted) == pytest.approx(
        spatial.distance.euclidean(true, fitted) / np.sqrt(200)
    )


def test_rank_and_information_distances_of_a_normal_pair():
    true, fitted = (
        np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 20_000).T
    )
    assert accuracy.kendall(true, fitted) == pytest.approx(1 - np.arcsin(0.6) / np.pi * 2, abs=0.01)
    # Without bins this would be 1 - rho exactly. Bins lose a little information.
    assert 0.4 < accuracy.mutual_information(true, fitted) < 0.45


@given(st.integers(1, 150), st.integers(0, 1000))
def test_the_two_sample_test_against_scipy(size, seed):
    rng = np.random.default_rng(seed)
    first = rng.normal(size=(20, size)).round(1)
    second = rng.normal(2.5 / np.sqrt(size), size=(20, size))
    distance = stats.ks_2samp(first, second, axis=1).statistic
    expected = stats.kstwobign.sf(distance * np.sqrt(size / 2)) > 0.05
    assert passes_ks_test(first, second).tolist() == expected.tolist()


def test_a_perfect_fit_passes_964_tests_and_a_shifted_one_few():
    truth = gb.FMKL(0, 1, 0.1, 0.4)
    trials = [gb.Trial(truth, np.sort(truth.rvs(20, seed)), truth) for seed in range(20)]
    scores = [monte_carlo_ks(trial) for trial in trials]
    assert np.mean(scores) == pytest.approx(964, abs=4)
    assert monte_carlo_ks(trials[0]) == scores[0]
    assert monte_carlo_ks(gb.Trial(gb.FMKL(2, 1, 0.1, 0.4), trials[0].sample, truth)) < 10


def test_the_last_bit_of_a_sample_does_not_change_its_monte_carlo_tests():
    truth, fitted = gb.FMKL(0, 1, 0.1, 0.4), gb.FMKL(0.3, 1, 0.1, 0.4)
    sample = np.sort(truth.rvs(50, 0))
    samples = [sample, np.nextafter(sample, np.inf), np.nextafter(sample, -np.inf)]
    assert len({monte_carlo_ks(gb.Trial(fitted, x, truth)) for x in samples}) == 1


def test_real_data_stand_for_the_truth_in_the_monte_carlo_test():
    truth = gb.FMKL(0, 1, 0.1, 0.4)
    sample = truth.ppf(np.arange(0.5, 1200) / 1200)
    assert monte_carlo_ks(gb.Trial(truth, sample)) == pytest.approx(950, abs=25)
    assert monte_carlo_ks(gb.Trial(truth, sample + 1)) == 0


def test_quantile_correlation_of_a_symmetric_fit_is_pearsons():
    sample, fitted = np.sort(stats.expon.rvs(size=30, random_state=0)), gb.FPLD(1, 2, 0, 0.1, 0.1)
    expected = stats.pearsonr(sample, fitted.ppf(np.arange(1, 31) / 31)).statistic
    assert quantile_correlation(sample, fitted) == pytest.approx(expected)


def test_tarsitanos_lambdas_give_his_maxd_as_we_read_them():
    for row in read_printed("tarsitano/tables_1-2").to_dict("records"):
        quantiles = approximations.MODELS[row["model"]].ppf(approximations.PROBABILITIES)
        found = approximations.maxd(approximations.printed_distribution(row), quantiles)
        assert found == pytest.approx(row["maxd"], rel=0.03, abs=0.001), row


@pytest.mark.parametrize(
    ("layout", "cases"), [(approximations.tables_1_and_2, 15), (restarts.moment_columns, 8)]
)
def test_tables_that_need_no_samples_meet_their_checks(layout, cases):
    card = Card()
    card.collect(layout())
    assert [(check.met, check.cases) for check in card.tallies] == [(cases, cases)]

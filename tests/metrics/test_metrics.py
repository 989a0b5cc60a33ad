import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import gldbench as gb
from gldbench.metrics import definitions, resolve_metric

FITTED = gb.FMKL(0.1, 1.4, 0.1, -0.1)
SAMPLE = np.sort(np.random.default_rng(0).normal(size=80))


def measure(name, fitted=FITTED, sample=SAMPLE, truth=None):
    return resolve_metric(name).function(gb.Trial(fitted, sample, truth))


def test_textbook_statistics_match_scipy():
    assert measure("ks") == pytest.approx(stats.kstest(SAMPLE, FITTED.cdf).statistic)
    assert measure("cvm") == pytest.approx(stats.cramervonmises(SAMPLE, FITTED.cdf).statistic)
    known = {"loc": 0.1, "scale": 0.5}
    theirs = stats.goodness_of_fit(stats.logistic, SAMPLE, known_params=known, n_mc_samples=1)
    logistic = gb.FMKL(0.1, 2, 0, 0)
    assert measure("ad", logistic) == pytest.approx(theirs.statistic)
    assert measure("ad_per_root_n", logistic) == pytest.approx(theirs.statistic / math.sqrt(80))
    expected = -stats.logistic(**known).logpdf(SAMPLE).mean()
    assert measure("neg_log_likelihood", logistic) == pytest.approx(expected)


def test_observations_outside_the_support():
    uniform, x = gb.RS(0, 1, 0, 1), np.array([-1, 0.3, 0.6, 2])
    assert measure("outside", uniform, x) == 2
    assert measure("ad", uniform, x) == math.inf
    assert measure("ks", uniform, x) == pytest.approx(0.25)
    assert measure("adjusted_ks", uniform, x) == pytest.approx(0.5)
    u = np.array([1e-8, 0.3, 0.6, 1 - 1e-8])
    clipped = -4 - np.mean([1, 3, 5, 7] * (np.log(u) + np.log(1 - u[::-1])))
    assert measure("ad_per_root_n", uniform, x) == pytest.approx(clipped / 2)


@pytest.mark.parametrize(
    "truth", [gb.FMKL(0, 1, 1.5, 1.5), stats.norm(), stats.expon(-1), stats.beta(0.5, 0.5)]
)
@pytest.mark.parametrize(
    "fitted", [FITTED, gb.FMKL(0, 1.03, 1.6, 1.4), gb.FMKL(0, 1, 3, 3)], ids=repr
)
def test_ks_true_matches_a_dense_search(fitted, truth):
    u = np.linspace(0, 1, 20001)
    x = np.r_[fitted.ppf(u), truth.ppf(u)]
    expected = np.max(np.abs(fitted.cdf(x) - truth.cdf(x)))
    assert measure("ks_true", fitted, truth=truth) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("name", ["quantile_error", "tail_error", "var01_error", "var99_error"])
def test_a_shift_is_the_error_of_every_quantile(name):
    error = measure(name, gb.FMKL(0.3, 1, 0, 0), truth=stats.logistic())
    assert error == pytest.approx(0.3 / (2 * math.log(3)))


def test_names():
    assert resolve_metric("KS_True").needs_truth
    with pytest.raises(ValueError, match="Did you mean 'ks_true'"):
        resolve_metric("kstrue")
    with pytest.raises(ValueError, match="built-in"):
        gb.metric("ks")(lambda trial: 0)


@pytest.mark.parametrize(
    ("fitted", "truth"),
    [
        (FITTED, stats.norm()),
        (gb.FMKL(0, 1.02, -0.2, 0.5), gb.FMKL(0, 1, -0.2, 0.5)),
        (stats.cauchy(1), stats.t(3)),
        (gb.FMKL(0, 1, 3, -1.2), stats.expon()),
        (stats.uniform(5, 1), stats.uniform(0, 1)),
    ],
    ids=range(5),
)
def test_crps_true_matches_quadrature(fitted, truth):
    def integrand(x):
        return (fitted.cdf(x) - truth.cdf(x)) ** 2

    edges = np.unique([-np.inf, -3, 0, 3, np.inf, *fitted.support(), *truth.support()])
    expected = sum(integrate.quad(integrand, *ends)[0] for ends in pairwise(edges))
    assert measure("crps_true", fitted, truth=truth) == pytest.approx(expected, rel=1e-3)


def test_crps_true_is_infinite_only_where_its_integral_is():
    scores = [measure("crps_true", gb.FMKL(0, 1, 0, s), truth=FITTED) for s in (-1.9, -2, -40)]
    assert np.isinf(scores).tolist() == [False, True, True]
    assert measure("crps_true", truth=FITTED) == 0


def test_a_rival_that_jumps_is_measured_on_both_sides_of_each_jump():
    class Empirical:
        def ppf(self, q):
            return np.quantile(SAMPLE, q, method="inverted_cdf")

    normal, steps = stats.norm(), Empirical()
    assert measure("ks", steps) == pytest.approx(0, abs=1e-9)
    distance = stats.kstest(SAMPLE, normal.cdf).statistic
    assert measure("ks_true", steps, truth=normal) == pytest.approx(distance)
    # Half the energy distance, which has a closed form.
    between = np.mean(SAMPLE * (2 * normal.cdf(SAMPLE) - 1) + 2 * normal.pdf(SAMPLE))
    energy = between - np.abs(SAMPLE - SAMPLE[:, None]).mean() / 2 - 1 / math.sqrt(math.pi)
    assert measure("crps_true", steps, truth=normal) == pytest.approx(energy, rel=0.01)


def test_a_users_metric_shadows_a_name_that_was_free(monkeypatch):
    monkeypatch.setattr(definitions.METRICS, "users", {})
    gb.metric("crps_true", target=0)(lambda trial: 7)
    assert (measure("crps_true"), resolve_metric("crps_true").target) == (7, 0)


@pytest.mark.parametrize("keys", [{"target": math.nan}, {"target": 0, "higher_is_better": True}])
def test_a_senseless_target_is_refused(keys):
    with pytest.raises(ValueError, match="target"):
        gb.metric("mine", **keys)

"""auto and its parts. ``python -m benchmarks.tails`` measures its accuracy at length."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import gldbench as gb
from gldbench.estimators import resolve_method
from gldbench.estimators.posterior_mean import marching
from gldbench.estimators.posterior_mean.misfit import SIZES, Misfit
from gldbench.estimators.posterior_mean.nearest import Targets, nearest_members
from gldbench.estimators.search_space.shapes import boxes
from gldbench.metrics.truth import distance_to_truth, tail_error
from gldbench.search.tempering import sample_posterior

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

FREE_ENDS = np.array([[-np.inf, np.inf]] * 2)


def typical(truth, n):
    return truth.ppf(np.arange(0.5, n) / n)


def mean_score(metric, truth, n, count, method="auto", **options):
    rng, resolved = np.random.default_rng(1), resolve_method(method, None, options)
    samples = np.sort(truth.rvs(size=(count, n), random_state=rng))
    return np.mean([metric(gb.Trial(resolved.fit(x, rng).distribution, x, truth)) for x in samples])


def test_tempering_recovers_a_normal_posterior():
    """A standard normal prior, and an observation of 1 with a precision of 99."""
    rng = np.random.default_rng(0)

    def densities(draws):
        return -0.5 * (draws**2).sum(axis=0), -0.5 * 99 * ((draws - 1) ** 2).sum(axis=0)

    draws = sample_posterior(densities, rng.standard_normal((2, 1000)), 10, rng)
    assert draws.mean(axis=1) == pytest.approx(0.99, abs=0.015)
    assert draws.std(axis=1) == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("anchors", [(0, 39), (10, 30)])
def test_marching_agrees_with_the_inverse_of_each_distribution(anchors):
    rng = np.random.default_rng(2)
    x, weights = np.sort(rng.logistic(size=40)), rng.uniform(0.5, 3, 41)
    left, right = x[list(anchors)]
    shapes = rng.uniform(-0.8, 4 if anchors[0] == 0 else 0, (2, marching.COUNT))
    ranks = np.array(anchors)[:, None] + 1
    p = rng.beta(ranks, 41 - ranks, (2, marching.COUNT))
    state = np.empty(marching.SIZE)
    marching.log_spacings(state, np.log(p / (1 - p)), shapes, (x - left) / (right - left), weights)
    for k in range(0, marching.COUNT, 8):
        unit = gb.FMKL(0, 1, *shapes[:, k])
        low, high = unit.ppf(p[:, k])
        u = unit.cdf(low + (x - left) / (right - left) * (high - low))
        expected = weights @ np.log(np.diff(u, prepend=0, append=1))
        assert state[marching.TOTAL + k] == pytest.approx(expected, abs=0.01)


def test_a_misfit_is_corrected_only_when_the_ranks_show_it():
    n, logits = 10_000, np.linspace(-6, 6, 41)
    prior = np.append(0.5, np.full(len(SIZES) - 1, 0.1))
    ranks = np.round(n / (1 + np.exp(-logits))).astype(int)
    noise = logits - stats.logistic.ppf(np.sort(np.random.default_rng(3).random(n))[ranks])
    # What a fit leaves of the noise: it takes up four smooth directions.
    covariance = np.exp(np.minimum.outer(logits, logits)) + 1
    covariance *= np.exp(-np.maximum.outer(logits, logits)) + 1
    whiten, smooth = np.linalg.inv(np.linalg.cholesky(covariance)), np.vander(logits, 4)
    noise -= smooth @ np.linalg.lstsq(whiten @ smooth, whiten @ noise)[0]
    assert np.abs(Misfit(logits, noise, n).correction(logits, prior)).max() < 0.3 * noise.max()
    wave = 0.5 * np.sin(logits)
    corrected = Misfit(logits, noise + wave, n).correction(logits, prior)
    assert corrected[7:-7] == pytest.approx(wave[7:-7], abs=0.15)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(-1, 3), st.floats(-1, 3), st.sampled_from(["fmkl", "fpld"]))
def test_a_member_is_its_own_nearest(s, t, family):
    logits = np.linspace(-6, 6, 31)
    p, truth = stats.logistic.cdf(logits), gb.FMKL(1, 2, s, t)
    errors = np.sqrt(p * (1 - p) / 1e4) / truth.pdf(truth.ppf(p))
    aim = Targets(logits, truth.ppf(p), errors, np.full(31, 1 / 31), np.zeros(31), 10_000)
    best = min(nearest_members(aim, family, boxes(family, (-2, 20)), FREE_ENDS))
    assert gb.FPLD.from_form(best.form).cdf(aim.quantiles) == pytest.approx(p, abs=1e-3)


def test_the_nearest_member_has_the_least_cost():
    logits = np.linspace(-5, 5, 21)
    p = stats.logistic.cdf(logits)
    aim = Targets(logits, stats.gamma.ppf(p, 3), np.full(21, 0.05), p * (1 - p), np.ones(21), 1000)

    def cost(lambdas):
        e = (gb.FMKL(lambdas[0], abs(lambdas[1]), *lambdas[2:]).ppf(p) - aim.quantiles) / 0.05
        return aim.squared @ e**2 + aim.absolute @ (np.hypot(1, e) - 1)

    best = min(nearest_members(aim, "fmkl", boxes("fmkl", (-2, 20)), FREE_ENDS))
    lambdas = gb.FMKL.from_form(best.form).lambdas
    assert best.value == pytest.approx(cost(lambdas))
    assert best.value < 1.005 * optimize.minimize(cost, [2.5, 1, 0.5, 0]).fun


@pytest.mark.parametrize("truth", [stats.laplace(), stats.lognorm(0.7)])
def test_each_goal_wins_at_its_own_aim(truth):
    def score(metric, **options):
        return mean_score(metric, truth, 10_000, 8, **options)

    assert score(tail_error, goal="tail") < 1.4 * score(tail_error, method="sample_quantiles")
    assert score(tail_error, goal="tail") < 0.4 * score(tail_error)
    assert score(distance_to_truth) < 0.6 * score(distance_to_truth, goal="tail")


@pytest.mark.parametrize("truth", [stats.t(4), stats.lognorm(0.7)])
def test_the_default_has_good_tails_in_a_small_sample(truth):
    ours, best = (mean_score(tail_error, truth, 100, 40, name) for name in ("auto", "lmoments"))
    assert ours < 1.15 * best


def test_the_shortfall_of_a_laplace_sample():
    fit = gb.fit(typical(stats.laplace(), 1500), goal="tail")
    own_error = np.sqrt(2 / 15)
    assert abs(fit.distribution.expected_shortfall(0.99) - (1 + np.log(50))) < 1.5 * own_error


@pytest.mark.parametrize("truth", [gb.RS(0, -1, 4, -0.3), gb.FMKL(0, 1, 8, 12)])
def test_far_shapes_are_found(truth):
    x = typical(truth, 2000)
    fitted = gb.fit(x, family=truth.family).distribution
    assert distance_to_truth(gb.Trial(fitted, x, truth)) < 0.5 / np.sqrt(len(x))


@pytest.mark.parametrize("family", ["fmkl", "rs", "fpld"])
@pytest.mark.parametrize("goal", ["overall", "tail"])
def test_a_limit_is_kept_and_costs_nothing_where_it_holds(family, goal):
    rng, crossed = np.random.default_rng(4), 0
    for x in [*rng.gamma(4, size=(5, 40)), rng.exponential(size=300).round(1), rng.random(50)]:
        free = gb.fit(x, family=family, goal=goal)
        limited = gb.fit(x, family=family, goal=goal, support=(0, None))
        assert 0 <= limited.distribution.support()[0] <= x.min() + 1e-12
        assert stats.kstest(x, limited.distribution.cdf).statistic < 0.2
        crossed += (crosses := free.distribution.support()[0] < 0)
        assert crosses or limited.lambdas == free.lambdas
    assert crossed
    low, high = gb.fit(x, family=family, goal=goal, support=(0, 1)).distribution.support()
    assert 0 <= low <= x.min() < x.max() <= high <= 1


def test_the_goal_follows_a_change_of_units():
    x = np.random.default_rng(5).gumbel(size=300)
    plain, moved = (gb.fit(y, goal="tail").distribution for y in (x, 1e6 + 1e3 * x))
    assert moved.ppf([0.01, 0.99]) == pytest.approx(1e6 + 1e3 * plain.ppf([0.01, 0.99]), abs=0.5)

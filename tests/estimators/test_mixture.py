from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import gldbench as gb
from gldbench.distributions.mixed import Mixture
from gldbench.distributions.pointwise import LOG_CDF, LOG_PDF, logarithms
from gldbench.errors import InputError
from gldbench.estimators.checks.modes import has_two_modes
from gldbench.estimators.mixtures.component import Component

FAITHFUL = Path(__file__).parents[2] / "experiments" / "data" / "faithful.csv"
ERUPTIONS = np.genfromtxt(FAITHFUL, delimiter=",", names=True)["eruptions"]


def test_old_faithful_reaches_the_likelihood_of_gldex():
    d = gb.fit(ERUPTIONS, "mixture").distribution
    assert d.logpdf(ERUPTIONS).sum() >= -258.5
    assert d.weights[0] == pytest.approx(np.mean(ERUPTIONS < 3), abs=0.02)

    def loss(p):
        return (
            -Mixture((p[0], 1 - p[0]), (gb.FMKL(*p[1:5]), gb.FMKL(*p[5:]))).logpdf(ERUPTIONS).sum()
        )

    found = np.r_[d.weights[0], d.components[0].lambdas, d.components[1].lambdas]
    polished = optimize.minimize(loss, found, method="Nelder-Mead", options={"maxfev": 500})
    assert polished.fun > loss(found) - 1e-3


def assert_as_likely_as_each_part_alone(parts, support=None):
    x = np.concatenate(parts)
    fit = gb.fit(x, "mixture", support=support)
    alone = Mixture(
        [len(part) / len(x) for part in parts],
        [gb.fit(part, "mle", support=support).distribution for part in parts],
    )
    assert fit.converged
    assert fit.distribution.logpdf(x).sum() > alone.logpdf(x).sum() - 1
    assert fit.distribution.weights == pytest.approx(alone.weights, abs=0.05)


@pytest.mark.parametrize("seed", [151, 153])
def test_two_normals_five_deviations_apart_are_found(seed):
    rng = np.random.default_rng(seed)
    assert_as_likely_as_each_part_alone([rng.normal(40, 9, 60), rng.normal(85, 8, 60)])


@pytest.mark.parametrize(
    ("first", "second", "sizes", "support"),
    [
        (stats.norm(), stats.norm(8), (480, 20), None),
        (stats.norm(0, 0.2), stats.norm(10, 3), (40, 80), None),
        (stats.expon(), stats.gumbel_l(14), (70, 50), None),
        (stats.uniform(), stats.norm(3, 0.3), (12, 14), None),
        (stats.gamma(2), stats.norm(18, 2), (100, 60), (0, None)),
        (stats.beta(2, 12), stats.beta(20, 3), (60, 90), (0, 1)),
        (stats.norm(1e6), stats.norm(1e6 + 7), (60, 90), (0, None)),
    ],
    ids=["weights", "widths", "skewed", "small", "limit", "limits", "far limit"],
)
@pytest.mark.filterwarnings("ignore")
def test_separated_parts_are_found(first, second, sizes, support):
    rng = np.random.default_rng(0)
    parts = [first.rvs(sizes[0], rng), second.rvs(sizes[1], rng)]
    assert_as_likely_as_each_part_alone(parts, support)


@pytest.mark.parametrize(
    "x",
    [ERUPTIONS, gb.FMKL(1, 2, 0.1, 0.5).rvs(25, 25), gb.FMKL(1, 2, -0.2, -0.1).rvs(100, 100)],
    ids=["faithful", "small", "one mode"],
)
@pytest.mark.filterwarnings("ignore")
def test_the_last_digits_of_the_data_do_not_move_the_fit(x):
    noise = 1 + 1e-12 * np.sin(1e3 * x)  # Equal values stay equal.
    fits = [gb.fit(y, "mixture").distribution for y in (x, np.nextafter(x, np.inf), x * noise)]
    first, *others = (d.ppf([0.01, 0.25, 0.5, 0.75, 0.99]) for d in fits)
    assert np.abs(others - first).max() < 1e-3 * stats.iqr(x)


@pytest.mark.parametrize("shapes", [(0.0, 0.3), (-0.2, 0.8), (1.5, 3.0)])
@pytest.mark.parametrize("limits", [(-np.inf, np.inf), (-np.inf, 9.0)])
def test_the_derivatives_of_a_component_are_those_of_finite_differences(shapes, limits):
    d = gb.FMKL(0, 1, *shapes)
    x = d.ppf(np.linspace(0.01, 0.99, 9))
    component = Component(d.form, np.array([[-2.0, 0.01], [5.0, 5.0]]), limits, x)
    start = component.ranges[0]

    def logs(variables):
        return logarithms(component.form(variables.tolist()), x)

    of_cdf, of_log_pdf = component.derivatives(start.tolist(), x, logs(start))
    for k, step in enumerate(1e-5 * np.eye(4)):
        above, below = logs(start + step), logs(start - step)
        change = np.exp(above[LOG_CDF]) - np.exp(below[LOG_CDF])
        assert of_cdf[k] == pytest.approx(change / 2e-5, abs=1e-6)
        assert of_log_pdf[k] == pytest.approx((above - below)[LOG_PDF] / 2e-5, abs=1e-5)


@pytest.mark.parametrize(
    ("weight", "first", "second", "n"),
    [
        (0.3, (0, 1, 0.1, 0.1), (5, 2, 0.1, 0.1), 300),
        (0.9, (0, 1, 0.1, 0.1), (1000, 10, 0.1, 0.1), 300),
        (0.8, (0, 1, 0.1, 0.1), (1, 40, 0.1, 0.1), 300),
        (0.5, (0, 1, -0.5, -0.5), (15, 1, -0.5, -0.5), 300),
        (0.4, (0, 2, 1, 1), (3, 0.7, 1, 1), 5000),
    ],
    ids=["overlapping", "far", "narrow", "heavy", "uniform"],
)
def test_the_fit_is_at_least_as_likely_as_the_truth(weight, first, second, n):
    truth = Mixture((weight, 1 - weight), (gb.FMKL(*first), gb.FMKL(*second)))
    x = truth.rvs(n, random_state=0)
    d = gb.fit(x, "mixture").distribution
    assert d.logpdf(x).sum() > truth.logpdf(x).sum()
    assert np.abs(d.cdf(x) - truth.cdf(x)).max() < 1.63 / np.sqrt(n)  # The 1% point of KS.


@pytest.mark.parametrize(
    "x", [ERUPTIONS.round(1), np.r_[ERUPTIONS, [3.0] * 25]], ids=["round", "atom"]
)
@pytest.mark.filterwarnings("ignore:25 of the 297", "ignore:the data contradict")
def test_no_component_collapses_on_ties(x):
    d = gb.fit(x, "mixture").distribution
    assert min(component.to_csw().iqr for component in d.components) > 0.1
    assert np.isfinite(d.logpdf(x).sum())


@pytest.mark.filterwarnings("ignore")
def test_data_with_one_mode_mostly_get_a_note_and_never_a_worse_fit():
    noted = 0
    for x in np.random.default_rng(0).normal(size=(10, 200)):
        fit, single = gb.fit(x, "mixture"), gb.fit(x, "mle").distribution
        assert fit.distribution.logpdf(x).sum() >= single.logpdf(x).sum() - 1e-9
        noted += any("one GLD" in note for note in fit.notes)
    assert noted >= 8


def test_too_few_values_are_refused():
    with pytest.raises(InputError, match="at least 15 observations"):
        gb.fit(ERUPTIONS[:14], "mixture")
    with pytest.raises(InputError, match="only 4 distinct values"):
        gb.fit(ERUPTIONS.round(), "mixture")


def test_two_modes_are_told_from_one():
    rng = np.random.default_rng(0)
    assert has_two_modes(np.sort(ERUPTIONS))
    for draw in (rng.normal, rng.lognormal, rng.standard_cauchy, lambda size: rng.poisson(9, size)):
        assert sum(has_two_modes(np.sort(draw(size=300))) for _ in range(50)) <= 2
    apart = rng.normal(size=(50, 300)) + 4 * rng.integers(2, size=(50, 300))
    assert sum(map(has_two_modes, np.sort(apart))) >= 45


@pytest.mark.parametrize("support", [(1.5, None), (1.6, 5.1)], ids=["near", "touching"])
@pytest.mark.filterwarnings("ignore:the data contradict", "ignore:the support")
def test_known_limits_are_kept(support):
    d = gb.fit(ERUPTIONS, "mixture", support=support).distribution
    assert support[0] <= d.support()[0] <= ERUPTIONS.min() + 1e-12
    assert ERUPTIONS.max() - 1e-12 <= d.support()[1] <= (support[1] or np.inf)
    assert d.logpdf(ERUPTIONS[(ERUPTIONS > 1.6) & (ERUPTIONS < 5.1)]).sum() > -265

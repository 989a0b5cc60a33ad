from pathlib import Path

import numpy as np
import pytest
from scipy import optimize

import gldbench as gb
from gldbench.distributions.mixed import Mixture
from gldbench.errors import InputError
from gldbench.estimators.checks.modes import has_two_modes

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
    assert polished.fun > loss(found) - 0.02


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
@pytest.mark.filterwarnings("ignore:25 of the 297")
def test_no_component_collapses_on_ties(x):
    d = gb.fit(x, "mixture").distribution
    assert min(component.to_csw().iqr for component in d.components) > 0.1
    assert np.isfinite(d.logpdf(x).sum())


def test_data_with_one_mode_get_a_note_and_no_worse_a_fit():
    x = np.random.default_rng(0).normal(size=200)
    with pytest.warns(UserWarning, match="one GLD"):
        d = gb.fit(x, "mixture").distribution
    assert d.logpdf(x).sum() >= gb.fit(x, "mle").distribution.logpdf(x).sum() - 1e-9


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

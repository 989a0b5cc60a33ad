import math
import pickle
from dataclasses import dataclass
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gldbench import FMKL
from gldbench.distributions.non_gld import completed

LEVELS = [1e-4, 0.01, 0.5, 0.7, 0.999]


def bare(distribution):
    return completed(SimpleNamespace(ppf=distribution.ppf))


@given(st.floats(-0.9, 4), st.floats(-0.9, 4))
def test_quantiles_alone_give_a_glds_closed_forms(s, t):
    d = FMKL(3, 2, s, t)
    rival, x = bare(d), d.ppf([1e-6, *LEVELS])
    assert rival.cdf(x) == pytest.approx(d.cdf(x), rel=1e-7)
    assert rival.support() == d.support()
    assert rival.expected_shortfall(LEVELS) == pytest.approx(d.expected_shortfall(LEVELS), 1e-6)
    assert rival.mean() == pytest.approx(d.mean(), abs=1e-5)


@pytest.mark.parametrize(
    "d",
    [stats.norm(1e6, 2), stats.t(5), stats.lognorm(0.5), stats.beta(0.5, 3), stats.gumbel_l()],
    ids=lambda d: d.dist.name,
)
def test_moments_match_scipys_formulas(d):
    assert bare(d).stats("mvsk") == pytest.approx(d.stats("mvsk"), rel=1e-5, abs=1e-6)
    assert bare(d).moment(2) == pytest.approx(d.moment(2), rel=1e-7)


@pytest.mark.parametrize("degrees", [1.05, 2, 30])
def test_students_shortfall_matches_its_formula(degrees):
    d = stats.t(degrees)
    edge = d.ppf(0.99)
    exact = d.pdf(edge) * (degrees + edge**2) / (degrees - 1) / 0.01
    assert completed(d).expected_shortfall([0.01, 0.99]) == pytest.approx([-exact, exact], 1e-7)


def test_a_level_beyond_the_quadrature_is_extrapolated():
    d = FMKL(0, 1, -0.4, 0)
    assert bare(d).expected_shortfall(1e-20) == pytest.approx(d.expected_shortfall(1e-20), 1e-5)


@pytest.mark.parametrize("complete", [bare, completed])
def test_what_diverges_is_not_finite(complete):
    assert math.isnan(complete(stats.t(1)).mean())
    assert list(complete(stats.cauchy()).expected_shortfall([0.1, 0.9])) == [-math.inf, math.inf]
    assert complete(stats.t(2)).std() == complete(stats.t(4)).stats("k") == math.inf
    for one_sided in (stats.pareto(1), stats.levy(), stats.invweibull(0.8)):
        assert complete(one_sided).stats("mv") == (math.inf, math.inf)
        assert math.isfinite(complete(one_sided).expected_shortfall(0.1))


@pytest.mark.parametrize("ppf", [stats.skewcauchy(0.5).ppf, lambda u: np.tan(np.pi * (u - 0.5))])
def test_rounding_does_not_hide_a_divergence(ppf):
    shortfalls = completed(SimpleNamespace(ppf=ppf)).expected_shortfall([0.01, 0.99])
    assert list(shortfalls) == [-math.inf, math.inf]


def test_a_tail_that_is_still_thinning_keeps_its_own_moments():
    d = stats.lognorm(4)
    assert completed(d).var() == d.var()
    assert math.isnan(bare(d).var())


def test_a_step_function_has_its_samples_values():
    x = np.sort(np.random.default_rng(0).normal(size=200).round(1))
    d = completed(SimpleNamespace(ppf=lambda u: np.quantile(x, u, method="inverted_cdf")))
    points = np.r_[x, x - 0.05, 9, -np.inf, np.inf]
    assert d.cdf(points) == pytest.approx(np.searchsorted(x, points, "right") / 200, abs=1e-12)
    assert d.stats() == pytest.approx((x.mean(), x.var()), abs=1e-6)
    assert d.expected_shortfall([0.05, 0.9]) == pytest.approx([x[:10].mean(), x[-20:].mean()])
    assert math.isnan(d.cdf(math.nan))


@dataclass
class Normal:
    """Unhashable, with a field named like a method, and a ppf for single inner probabilities."""

    mean: float
    label: str = "mine"

    def ppf(self, u):
        return NormalDist(self.mean).inv_cdf(u)

    def median(self):
        return self.mean


def test_an_object_keeps_what_it_has_and_gains_the_rest():
    own = Normal(2.0)
    d = pickle.loads(pickle.dumps(completed(own)))
    assert (d.label, repr(d), d.support()) == ("mine", repr(own), (-math.inf, math.inf))
    assert (d.mean(), d.std(), d.cdf(3)) == pytest.approx((2, 1, stats.norm.cdf(1)))
    assert completed(own).median == own.median
    assert d.rvs((2, 3), 0).shape == (2, 3)
    assert completed(d) in {d}


def test_a_density_is_there_only_if_the_object_has_one():
    normal = stats.norm()
    assert not hasattr(bare(normal), "pdf")
    assert not hasattr(completed(stats.poisson(3)), "logpdf")
    d = completed(SimpleNamespace(ppf=normal.ppf, pdf=normal.pdf))
    assert d.logpdf([1, 99]) == pytest.approx([normal.logpdf(1), -math.inf])
    assert repr(completed(stats.t(3, scale=2))) == "t(3, scale=2)"

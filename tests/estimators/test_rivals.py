import numpy as np
import pytest
from scipy import stats

import gldbench as gb
from gldbench.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # These are not good fits.

LEVELS = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.999])


def sample(n, degrees=3, seed=0):
    return np.sort(np.random.default_rng(seed).standard_t(degrees, n))


@pytest.mark.parametrize("n", [5, 40, 3000])
def test_quantiles_match_numpy_and_scipy(n):
    x = 100 + sample(n).round(2)
    expected = np.quantile(x, LEVELS, method="median_unbiased")
    assert gb.fit(x, "sample_quantiles").distribution.ppf(LEVELS) == pytest.approx(expected, 1e-13)
    expected = stats.mstats.hdquantiles(x, LEVELS).data
    assert gb.fit(x, "harrell_davis").distribution.ppf(LEVELS) == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize("method", ["sample_quantiles", "harrell_davis"])
def test_the_other_methods_follow_from_the_quantiles(method):
    x = sample(50)
    d, u = gb.fit(x, method).distribution, (np.arange(100_000) + 0.5) / 100_000
    q = d.ppf(u)
    assert d.support() == (x[0], x[-1])
    assert d.cdf(q[2000:-2000]) == pytest.approx(u[2000:-2000], abs=1e-6)
    assert d.stats() == pytest.approx((q.mean(), q.var()), abs=1e-5)
    shortfalls = [q[:5000].mean(), q[-1000:].mean()]
    assert d.expected_shortfall([0.05, 0.99]) == pytest.approx(shortfalls, rel=1e-5)
    assert np.isnan([d.ppf(1.1), d.cdf(np.nan)]).all()


def test_tied_values_are_an_atom():
    d = gb.fit([1, 2, 2, 2, 3], "sample_quantiles").distribution
    assert d.cdf([0.9, 1, 2 - 1e-12, 2, 3]) == pytest.approx(np.array([0, 2, 5, 11, 16]) / 16)


@pytest.mark.parametrize(("n", "degrees"), [(20, 1), (50, 1000), (300, 4), (2000, 0.5)])
def test_students_t_is_no_worse_than_scipys(n, degrees):
    for seed in range(3):
        x = sample(n, degrees, seed)
        fit = gb.fit(5e4 + 1e-3 * x, "scipy", distribution="t")
        ours = fit.distribution.logpdf(5e4 + 1e-3 * x).sum() + n * np.log(1e-3)
        assert fit.converged
        assert ours > -stats.t.nnlf(stats.t.fit(x), x) - 1e-4


@pytest.mark.parametrize("name", ["norm", "uniform", "expon", "gamma", "genextreme"])
def test_other_distributions_are_no_worse_than_scipys_in_any_units(name):
    x, family = np.random.default_rng(1).gamma(4, size=100), getattr(stats, name)
    for shift, scale in [(0, 1), (-3e4, 1e5), (0.1, 1e-6)]:
        y = shift + scale * x
        ours = gb.fit(y, "scipy", distribution=name).distribution.logpdf(y).sum()
        assert ours + 100 * np.log(scale) > family.logpdf(x, *family.fit(x)).sum() - 1e-4


def test_what_cannot_be_fitted_says_why():
    with pytest.raises(InputError, match=r"no continuous 'nrom'.*norm"):
        gb.fit(sample(20), "scipy", distribution="nrom")
    with pytest.raises(InputError, match="30 of the 50 values are tied"):
        gb.fit(np.r_[np.zeros(30), sample(20)], "scipy")

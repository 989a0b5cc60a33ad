import math
import pickle

import numpy as np
import pytest
from scipy import integrate

from gldbench import FMKL
from gldbench.distributions.mixed import Mixture

OVERLAPPING = Mixture((0.3, 0.7), (FMKL(0, 1, -0.1, 0.4), FMKL(5, 2, 0.1, 0)))
#: Uniform on [-1, 1] and on [2, 4].
APART = Mixture((0.25, 0.75), (FMKL(0, 1, 1, 1), FMKL(3, 1, 1, 1)))


def test_quantiles_invert_the_distribution_function_far_into_the_tails():
    p = np.array([[1e-100, 1e-12, 0.01], [0.3, 0.5, 0.99]])
    assert OVERLAPPING.cdf(OVERLAPPING.ppf(p)) == pytest.approx(p, rel=1e-9, abs=0)
    assert OVERLAPPING.sf(OVERLAPPING.isf(p)) == pytest.approx(p, rel=1e-9, abs=0)
    np.testing.assert_equal(OVERLAPPING.ppf([0, 1, 2, np.nan]), [-np.inf, np.inf, np.nan, np.nan])


def test_two_uniforms_with_a_gap_between():
    assert APART.ppf([0, 0.125, 0.2499999, 0.625, 1]) == pytest.approx([-1, 0, 1, 3, 4], abs=1e-5)
    assert APART.pdf([-2, 0, 1.5, 3]) == pytest.approx([0, 0.125, 0, 0.375])
    assert APART.expected_shortfall([0.25, 0.5, 0.625]) == pytest.approx([0, 7 / 6, 3.5], abs=1e-9)
    assert pickle.loads(pickle.dumps(APART)) == APART


def test_moments_and_shortfalls_match_quadrature():
    d = OVERLAPPING

    def expectation(function, low=-np.inf, high=np.inf):
        cuts = np.clip([-np.inf, -5, 0, 2.5, 8, np.inf], low, high)
        parts = integrate.tanhsinh(lambda x: function(x) * d.pdf(x), cuts[:-1], cuts[1:])
        return parts.integral.sum()

    mean = expectation(lambda x: x)
    m2, m3, m4 = (expectation(lambda x, k=k: (x - mean) ** k) for k in (2, 3, 4))
    assert d.stats("mvsk") == pytest.approx((mean, m2, m3 / m2**1.5, m4 / m2**2 - 3), rel=1e-6)
    tails = expectation(lambda x: x, high=d.ppf(0.05)), expectation(lambda x: x, low=d.ppf(0.95))
    assert 0.05 * d.expected_shortfall([0.05, 0.95]) == pytest.approx(tails, rel=1e-6)


def test_one_heavy_component_is_enough_to_diverge():
    d = Mixture((0.9, 0.1), (FMKL(0, 1, 0, 0), FMKL(0, 1, 0, -1)))
    assert d.mean() == d.var() == d.expected_shortfall(0.99) == math.inf
    assert math.isfinite(d.expected_shortfall(0.01))

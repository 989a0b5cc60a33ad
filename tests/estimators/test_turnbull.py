"""Turnbull's estimate and the likelihood of intervals, against scipy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gldbench as gb
from gldbench.estimators.censored.data import IntervalData
from gldbench.estimators.censored.turnbull import Cells, turnbull


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(10, 500), st.sampled_from([0.03, 1, 10]), st.booleans())
def test_it_is_kaplan_and_meiers_however_heavy_the_censoring(n, follow_up, is_mirrored):
    life, limits = np.random.default_rng(n).exponential([[1], [follow_up]], size=(2, n)).round(3)
    seen, is_censored = np.minimum(life, limits), limits < life
    low, high = seen, np.where(is_censored, np.inf, seen)
    if is_mirrored:
        values, probabilities = turnbull(Cells(IntervalData.checked(-high, -low)))
        values, probabilities = -values, 1 - probabilities
    else:
        values, probabilities = turnbull(Cells(IntervalData.checked(low, high)))
    cdf = stats.ecdf(stats.CensoredData.right_censored(seen, is_censored)).cdf.evaluate
    assert probabilities == pytest.approx((cdf(values) + cdf(values - 1e-9)) / 2, abs=1e-9)


def test_for_one_inspection_each_it_is_the_isotonic_regression():
    from scipy.optimize import isotonic_regression

    rng = np.random.default_rng(0)
    times = np.sort(rng.exponential(size=60))
    has_failed = rng.exponential(size=60) < times
    low, high = np.where(has_failed, -np.inf, times), np.where(has_failed, times, np.inf)
    found = turnbull(Cells(IntervalData.checked(low, high)))
    assert found.probabilities == pytest.approx(isotonic_regression(has_failed).x, abs=1e-3)


def test_the_likelihood_keeps_its_digits_in_both_tails():
    data = IntervalData.checked([-50, 0.5, 1, 49], [-49, 0.5, np.inf, 50], [1, 2, 3, 1])
    d = stats.logistic()
    expected = 2 * np.log(d.cdf(-49) - d.cdf(-50)) + 2 * d.logpdf(0.5) + 3 * d.logsf(1)
    assert data.log_likelihood(gb.FMKL(0, 1, 0, 0)) == pytest.approx(expected)

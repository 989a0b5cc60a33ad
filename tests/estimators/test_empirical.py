"""The sample's own tails, against numpy, scipy and known coverage."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from gldbench.estimators.checks.empirical import (
    quantile_limits,
    sample_quantile,
    sample_shortfall,
    shortfall_limits,
)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(5, 400), st.floats(0.001, 0.999))
def test_own_figures(n, level):
    x, share = np.sort(np.random.default_rng(n).normal(size=n)), min(level, 1 - level)
    if round(n * share, 9) < 1:
        assert np.isnan([sample_quantile(x, level), sample_shortfall(x, level)]).all()
        return
    assert sample_quantile(x, level) == pytest.approx(
        np.quantile(x, level, method="median_unbiased")
    )
    steps = (x if level <= 0.5 else x[::-1])[(n * share * np.arange(0.5, 2e4) / 2e4).astype(int)]
    assert sample_shortfall(x, level) == pytest.approx(steps.mean(), abs=1e-3)


@pytest.mark.parametrize("level", [0.01, 0.05, 0.99])
def test_the_order_statistic_interval_is_within_a_rank_of_scipys(level):
    ranks = np.arange(1.0, 1001)
    expected = stats.quantile_test(ranks, p=level).confidence_interval(0.95)
    low, high = quantile_limits(ranks, level, 0.95)
    assert expected.low <= low < expected.low + 1
    assert expected.high - 1 < high <= expected.high
    assert quantile_limits(ranks[:300], 0.01, 0.95)[0] == -np.inf


def test_the_shortfall_interval_covers():
    samples = np.sort(np.random.default_rng(0).exponential(size=(600, 1000)))
    low, high = np.transpose([shortfall_limits(x, 0.99, 0.95) for x in samples])
    assert 0.92 < np.mean((low < 1 + np.log(100)) & (1 + np.log(100) < high)) < 0.995

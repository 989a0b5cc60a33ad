"""Data that break GLD software. Each estimator must fit them soundly, or say why it cannot.

A sound fit stays close to the data in two ways. Its distribution function is within a stated
distance of theirs, taken at the middle of each jump so that ties cost nothing. And its
interquartile range is within a stated factor of theirs, so it is neither a spike nor a smear.
"""

import numpy as np
import pytest

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators.registry import BUILT_IN, find_estimator

# The default, and those that a refusal sends people to.
MUST_COPE = ("auto", "mps", "starship", "robust_moments")

pytestmark = [
    pytest.mark.parametrize(
        ("method", "family"),
        [(name, f) for name in BUILT_IN for f in find_estimator(name).families if f != "other"],
    ),
    pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning"),
]


def bell(n, seed):
    return gb.FMKL(0, 1, 0.2, 0.1).rvs(n, seed)


def assert_sound(fit, x, distance=0.1, factor=1.5):
    values, counts = np.unique(x, return_counts=True)
    middles = (np.cumsum(counts) - counts / 2) / len(x)
    gap = np.abs(fit.distribution.cdf(values) - middles).max()
    quartiles = [0.25, 0.75]
    ratio = np.ptp(fit.distribution.ppf(quartiles)) / np.ptp(np.quantile(x, quartiles))
    is_sound = gap < distance and 1 / factor < ratio < factor
    assert is_sound, f"distance {gap:.2f}, IQR times {ratio:.3g}: {fit}"


def assert_sound_or_refused(x, method, family, cause, **limits):
    try:
        fit = gb.fit(x, method, family)
    except InputError as error:
        assert method not in MUST_COPE, error  # noqa: PT017
        assert any(word in str(error) for word in cause)  # noqa: PT017
    else:
        assert_sound(fit, x, **limits)


@pytest.mark.parametrize(("shift", "scale"), [(0, 1e-8), (0, 1e9), (1e7, 1)])
def test_units_do_not_change_the_shapes(method, family, shift, scale):
    x = bell(200, seed=1)
    plain, moved = gb.fit(x, method, family), gb.fit(shift + scale * x, method, family)
    assert moved.distribution.shapes == pytest.approx(plain.distribution.shapes, abs=1e-3)
    assert_sound(moved, shift + scale * x)


@pytest.mark.parametrize("step", [0.1, 1])
def test_rounded_values(method, family, step):
    x = step * np.round(bell(500, seed=2) / step)
    assert_sound_or_refused(x, method, family, ["tie"])


def test_returns_with_15_percent_exact_zeros(method, family):
    x = np.r_[np.zeros(150), np.random.default_rng(3).standard_t(4, 850) / 100]
    assert_sound_or_refused(x, method, family, ["tie"])


def test_amounts_with_15_percent_exact_zeros(method, family):
    x = np.r_[np.zeros(150), np.random.default_rng(4).gamma(2, size=850)]
    assert_sound_or_refused(x, method, family, ["tie"], distance=0.15)


def test_mostly_one_value(method, family):
    x = np.r_[np.zeros(160), bell(40, seed=5)]
    try:
        fit = gb.fit(x, method, family)
    except InputError as error:
        assert "tie" in str(error)  # noqa: PT017
    else:
        assert fit.distribution.ppf([0.25, 0.75]) == pytest.approx([0, 0], abs=x.std() / 2)


@pytest.mark.parametrize("outlier", [1e3, 1e6, -1e9])
def test_one_huge_outlier(method, family, outlier):
    x = np.r_[bell(500, seed=6), outlier]
    assert_sound_or_refused(x, method, family, ["outlier", "heavy", "kurtosis"], distance=0.15)


def test_cauchy_data(method, family):
    x = np.random.default_rng(7).standard_cauchy(5000)
    assert_sound_or_refused(x, method, family, ["outlier", "heavy", "kurtosis"])


def test_skewness_and_kurtosis_that_no_gld_has(method, family):
    # Two narrow clusters have a kurtosis near 1.1. A uniform over them is at a distance of 0.2.
    x = np.random.default_rng(8).normal(np.repeat([-1, 1], 200), 0.15)
    assert_sound_or_refused(x, method, family, ["kurtosis", "moments"], distance=0.3, factor=2.5)


def test_five_points(method, family):
    x = np.array([1.2, 1.9, 2.3, 3.1, 4.8])
    assert_sound_or_refused(x, method, family, ["observations"], distance=0.3, factor=3)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ([], "at least 5"),
        ([1.0, 2.0, 4.0], "at least 5"),
        ([2.5] * 50, "constant"),
        ([*range(50), np.nan], "1 NaN"),
        ([*range(50), -np.inf], "1 infinite"),
    ],
)
def test_unusable_data_are_refused(method, family, x, cause):
    with pytest.raises(InputError, match=cause):
        gb.fit(x, method, family)

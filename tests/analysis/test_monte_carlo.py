import numpy as np
import pytest
from scipy import stats

from gldbench.measures import monte_carlo as mc

REFERENCES = {
    mc.mean: np.mean,
    mc.median: np.median,
    mc.sd: lambda x: np.std(x, ddof=1),
    mc.root_mean_square: lambda x: np.linalg.norm(x) / np.sqrt(len(x)),
    mc.robust_sd: lambda x: stats.iqr(x, scale="normal"),
}


@pytest.mark.parametrize("statistic", REFERENCES)
@pytest.mark.parametrize("size", [2, 7, 100, 1001])
def test_values_match_numpy_and_scipy(statistic, size):
    values = np.random.default_rng(size).standard_t(3, size)
    assert statistic(values).value == pytest.approx(REFERENCES[statistic](values), rel=1e-6)


@pytest.mark.parametrize("statistic", REFERENCES)
@pytest.mark.parametrize("size", [100, 777])
def test_standard_errors_match_the_spread_over_repeated_studies(statistic, size):
    # Skewed, with a kurtosis at which the normal-theory error of an SD is 37% too small.
    studies = np.random.default_rng(3).gamma(2, size=(400, size))
    values, errors = np.array([statistic(study) for study in studies]).T
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.13)


@pytest.mark.parametrize("statistic", REFERENCES)
def test_no_error_is_claimed_from_fewer_than_two_values(statistic):
    assert np.isnan(statistic(np.empty(0))).all()
    assert np.isnan(statistic(np.array([2.0])).se)


def test_infinite_values_take_part_in_a_median():
    assert mc.median(np.array([1, 2, 3, np.inf, np.inf])).value == 3
    assert mc.median(np.array([1, np.inf, np.inf, np.inf])).value == np.inf

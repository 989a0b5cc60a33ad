import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators import ESTIMATORS
from gldbench.inference.comparison import label_methods

X = np.random.default_rng(0).logistic(3, 2, 120)


def logistic(x, rng):
    return 3, 0.5, 0, 0


def narrow(x, rng):
    return 3, 0.5, 1, 1


def broken(x, rng):
    raise ZeroDivisionError("no luck")


@pytest.mark.parametrize("container", [list, np.array, lambda x: pd.Series(x, index=x)])
def test_statistics_agree_with_scipy(container):
    row, truth = gb.compare(container(X), logistic).loc["logistic"], stats.logistic(3, 2)
    assert row["ks"] == pytest.approx(stats.kstest(X, truth.cdf).statistic)
    assert row["cvm"] == pytest.approx(stats.cramervonmises(X, truth.cdf).statistic)
    assert row["neg_log_likelihood"] == pytest.approx(-truth.logpdf(X).mean())


def test_a_failed_method_is_a_row_with_its_reason():
    table = gb.compare(X, [broken, "LM"])
    assert table.loc["broken", "error"] == "ZeroDivisionError: no luck"
    assert tuple(table.loc["LM", "lambda1":"lambda4"]) == gb.fit(X, "lmoments").lambdas


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_observations_outside_the_support_are_counted_aloud():
    outside = np.count_nonzero(abs(X - 3) > 2)
    with pytest.warns(UserWarning, match=f"excludes {outside} of 120"):
        assert gb.compare(X, narrow).loc["narrow", "outside"] == outside


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_all_means_those_that_serve_the_family():
    table = gb.compare(X, family="FPLD")
    assert list(table.index) == [
        name for name, known in ESTIMATORS.everything().items() if "fpld" in known.families
    ]
    assert table.loc["least_squares", "family"] == "fpld"


def test_a_mistyped_method_is_an_error():
    with pytest.raises(ValueError, match="Did you mean 'starship'"):
        gb.compare(X, ["mle", "starshp"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_all_leaves_out_rivals_and_methods_without_the_option():
    assert set(gb.compare(X, goal="tail").index) == {"auto"}
    assert not {"mixture", "scipy", "van_staden"} & label_methods("all", None).keys()
    with pytest.raises(ValueError, match="no method for fmkl has the options 'gaol'"):
        gb.compare(X, gaol="tail")


def test_a_named_rival_is_a_row_without_lambdas():
    row = gb.compare(X, "scipy", distribution="logistic").loc["scipy"]
    assert row["family"] == "other"
    assert np.isnan(row["lambda1"])
    fitted = stats.logistic(*stats.logistic.fit(X))
    assert row["ks"] == pytest.approx(stats.kstest(X, fitted.cdf).statistic, abs=1e-4)


@pytest.mark.parametrize("settings", [{"methods": []}, {"methods": 3}, {"seed": -1}, {"family": 2}])
def test_settings_out_of_range(settings):
    with pytest.raises(InputError):
        gb.compare(X, **{"methods": "mle"} | settings)

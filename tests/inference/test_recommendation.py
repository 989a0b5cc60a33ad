import numpy as np
import pandas as pd
import pytest

import gldbench as gb

X = gb.FMKL(0, 1, 0, 0).ppf(np.arange(0.5, 300) / 300)


def sound(x, rng):
    return np.median(x), 1, 0, 0


def nearly_the_same(x, rng):
    return np.median(x) + rng.normal(0, 1e-3), 1, 0, 0


def shifted(x, rng):
    return np.median(x) + 0.4, 1, 0, 0


def short_tailed(x, rng):
    return gb.FMKL.from_median_iqr(np.median(x), 2 * np.log(3), 0.3, 0.3).lambdas


def refuses_the_data(x, rng):
    if np.array_equal(x, X):
        raise ValueError("not these")
    return 0, 1, 0, 0


def recommend(x, *methods, **settings):
    return gb.recommend(x, methods=methods, replications=40, jobs=1, **settings)


def test_equals_are_named_and_the_worse_are_not():
    result = recommend(pd.Series(X), shifted, sound, nearly_the_same)
    assert {result.best, *result.tied} == {"sound", "nearly_the_same"}
    assert result.ranking.loc["shifted", "standing"] == "worse"
    # A logistic shifted by d is at most tanh(d / 4) from itself.
    assert result.ranking.loc["shifted", "error"] == pytest.approx(np.tanh(0.1), rel=0.15)
    lines = repr(result).splitlines()
    assert lines[3].split()[0] == result.best
    assert lines[3].split()[1].startswith("*")
    assert lines[-2] == f"Recommended: {result.best} (*)."
    assert result._repr_html_().count("<tr>") == 4


def test_the_goal_changes_the_winner():
    assert recommend(list(X), shifted, short_tailed).best == "short_tailed"
    assert recommend(X, shifted, short_tailed, goal="tail").best == "shifted"


def test_a_method_that_cannot_fit_the_data_is_not_recommended():
    with pytest.warns(UserWarning, match="refuses_the_data is left out.*not these"):
        assert recommend(X, refuses_the_data, shifted).best == "shifted"


def test_data_unlike_any_gld_get_a_warning():
    with pytest.warns(UserWarning, match="describes these data poorly"):
        recommend(np.random.default_rng(0).normal(np.repeat([0, 8], 150)), sound)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"goal": "tails"}, "Did you mean 'tail'"),
        ({"goal": None}, "unknown goal"),
        ({"replications": 1}, "replications must be"),
        ({"replications": 2.5}, "replications must be"),
        ({"jobs": 0}, "jobs must be"),
        ({"jobs": "two"}, "jobs must be"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_settings_out_of_range(settings, message):
    with pytest.raises(ValueError, match=message):
        gb.recommend(X, methods=sound, **settings)

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import gldbench as gb

X = gb.FMKL(50, 0.2, 0.1, 0.1).rvs(100, random_state=1)
VIEW = gb.FMKL(0, 1, 0, 0).to_scipy().dist


@pytest.mark.parametrize("keywords", [{}, {"floc": 0, "fscale": 1}, {"f0": 0, "flambda2": 1}])
def test_fit_reaches_the_maximum_of_the_likelihood(keywords):
    assert VIEW.nnlf(VIEW.fit(X, **keywords), X) == pytest.approx(341.3, abs=0.05)


@pytest.mark.parametrize(
    "d", [gb.RS(1e6, -10, -0.1, -0.2), gb.FPLD(0, 1e-6, 0.3, 0.2, -0.1)], ids=repr
)
def test_fit_equals_mle_in_any_family_and_units(d):
    x, view = d.rvs(200, random_state=0), d.to_scipy().dist
    best = -gb.fit(x, "mle", d.family).distribution.logpdf(x).sum()
    assert view.nnlf(view.fit(x), x) == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("data", [X, stats.CensoredData.right_censored(X.clip(max=55), X > 55)])
def test_fixed_shapes_of_zero_give_scipys_logistic_fit(data):
    location, rate, *rest = VIEW.fit(data, f2=0, fix_lambda4=0)
    assert (location, 1 / rate) == pytest.approx(stats.logistic.fit(data), rel=1e-4)
    assert rest == [0, 0, 0, 1]


def test_a_users_optimiser_starts_from_their_guesses():
    def stay(objective, start, args, disp):
        return start

    assert VIEW.fit(X, 49, 0.3, 0, -0.1, optimizer=stay) == (49, 0.3, 0, -0.1, 0, 1)
    assert VIEW.nnlf(VIEW.fit(X, optimizer=optimize.fmin), X) == pytest.approx(341.3, abs=0.05)


@pytest.mark.parametrize(
    ("data", "keywords", "reason"),
    [
        ([1, 2, np.nan], {}, "finite"),
        (X, {"f1": -1}, "no fmkl distribution"),
        (X, {"f0": 50, "f1": 1, "f2": 0, "f3": 0, "floc": 0, "fscale": 1}, "All parameters fixed"),
    ],
)
def test_impossible_requests_say_why(data, keywords, reason):
    with pytest.raises(ValueError, match=reason):
        VIEW.fit(data, **keywords)


def test_the_view_survives_pickling():
    d = gb.RS(0, -1, -0.1, -0.2)
    assert pickle.loads(pickle.dumps(d.to_scipy())).cdf(0.1) == d.cdf(0.1)

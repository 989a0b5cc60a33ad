"""The anchored search beyond its box, and within known limits."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import gldbench as gb
from gldbench.estimators import resolve_method
from gldbench.estimators.reach import out_of_reach, search_of

METHODS = ["mle", "mps", "titterington", "starship", "cvm", "ks", "histogram", "discretized"]
FAR = [
    *(gb.RS(0, -1, s, t) for s, t in [(-1.5, 1.2), (3, -1.2), (-0.5, 2.5), (4, -0.3), (-3, -3)]),
    gb.RS(0, 1, 8, 12),
    *(gb.FMKL(0, 1, s, t) for s, t in [(8, 12), (15, 15), (-0.5, 10), (-3, 0.2)]),
    gb.FPLD(0, 1, 0.4, 8, 12),
]


def fit(x, method, family=None, **options):
    return resolve_method(method, family, options).run(np.sort(x), np.random.default_rng(0))


def spacings(d, x):
    with np.errstate(divide="ignore"):
        return -np.log(np.diff(d.cdf(np.sort(x)), prepend=0, append=1)).sum()


@pytest.mark.parametrize("truth", FAR, ids=repr)
def test_mps_does_about_as_well_as_any_truth(truth):
    for seed in range(3):
        x = truth.rvs(1000, seed)
        assert spacings(fit(x, "mps", truth.family).distribution, x) < spacings(truth, x) + 5


@pytest.mark.parametrize("method", METHODS)
def test_a_search_leaves_its_box_unless_it_was_given_one(method):
    x = gb.FMKL(0, 1, 8, 12).rvs(1000, 1)
    free, held = fit(x, method), fit(x, method, bounds=(-2, 5))
    assert free.distribution.shapes == pytest.approx((8, 12), abs=1.5)
    assert not free.notes
    assert max(held.distribution.shapes) <= 5
    assert "decisively better" in held.notes[0]


def test_the_warning_reaches_the_user():
    with warnings.catch_warnings(record=True, action="always") as caught:
        gb.fit(gb.RS(0, -1, 4, -0.3).rvs(1000, 1), "mps", "rs", bounds=(-2, 5))
    assert any("drop the bounds" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("method", ["mle", "mps", "starship"])
def test_ordinary_samples_stay_in_the_box(method):
    rng, shapes = np.random.default_rng(0), [(0.5, 0.6), (2, 0.5), (1.5, 1.5), (3, 3)] * 15
    samples = [gb.FMKL(0, 1, *each).rvs(n, rng) for each in shapes for n in (25, 400)]
    assert sum(max(fit(x, method).distribution.shapes) > 5 for x in samples) <= 1


@pytest.mark.parametrize(
    ("method", "options", "truth", "reason"),
    [
        ("mps", {}, gb.FMKL(0, 1, 8, 12), None),
        ("mps", {}, gb.RS(0, -1, 4, -0.3), None),
        ("mps", {}, gb.FMKL(0, 1, 60, 1), "outside its bounds [-10, 50]"),
        ("mps", {"search": "local"}, gb.FMKL(0, 1, 8, 12), "outside its bounds [-2, 5]"),
        ("mps", {"bounds": (0, 1)}, gb.FMKL(0, 1, 0.5, 2), "outside its bounds [0, 1]"),
        ("lmoments", {}, gb.RS(0, -1, 4, -0.3), "region 6"),
        ("lmoments", {}, gb.FMKL(0, 1, 3, 3), None),
    ],
)
def test_a_truth_out_of_reach_is_named(method, options, truth, reason):
    found = out_of_reach(resolve_method(method, truth.family, options), truth)
    assert reason in found if reason else found is None


def test_a_search_is_described():
    assert search_of(resolve_method("mle")) == "global"
    local = resolve_method("mle", "rs", {"search": "local", "bounds": (-2, 0)})
    assert search_of(local) == "local, shapes in [-2, 0]"
    assert search_of(resolve_method(lambda x, rng, bounds=None: (0, 1, 0, 0))) is None


@pytest.mark.parametrize("family", ["fmkl", "rs", "fpld"])
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=6)
@given(st.integers(0, 10_000), st.sampled_from([2, 6, 40]), st.booleans())
def test_limits_are_kept_and_cost_nothing_where_they_do_not_bind(method, family, seed, shape, both):
    x = stats.gamma.rvs(shape, size=60, random_state=seed)
    limits = 0, 1.2 * x.max() if both else np.inf
    free, limited = fit(x, method, family), fit(x, method, family, support=limits)
    (free_low, free_high), (low, high) = free.distribution.support(), limited.distribution.support()
    assert limits[0] <= low < high <= limits[1]
    if limits[0] <= free_low < free_high <= limits[1]:
        assert limited.lambdas == free.lambdas


@pytest.mark.parametrize("seed", range(3))
def test_the_limited_optimum_is_scipys(seed):
    x = stats.lognorm.rvs(0.3, size=100, random_state=seed) + 5 * seed

    def pinned(p):
        rate, s, t = np.exp(p[0]), np.exp(p[1]), p[2]
        return spacings(gb.FMKL(1 / (rate * s), rate, s, t), x)

    assert fit(x + 1, "mps", support=(1, None)).lambdas[1:] == pytest.approx(
        fit(x, "mps", support=(0, None)).lambdas[1:], rel=1e-3
    )
    start = np.log(6), -np.log(6 * np.median(x)), 0.0
    reference = optimize.minimize(pinned, start, method="Nelder-Mead")
    assert spacings(fit(x, "mps", support=(0, None)).distribution, x) < reference.fun + 1e-5


@pytest.mark.parametrize("method", ["mle", "mps", "starship", "histogram", "discretized"])
def test_observations_on_the_limit_are_held(method):
    x = stats.expon.rvs(size=300, random_state=0).round(1)
    d = fit(x, method, support=(0, None)).distribution
    assert x.min() == 0 == d.support()[0]
    assert d.median() == pytest.approx(fit(x, method).distribution.median(), abs=0.1)


def test_what_cannot_keep_a_limit_says_so():
    x = np.arange(1.0, 30)
    with pytest.raises(ValueError, match="must hold the data"):
        fit(x, "mps", support=(2, None))
    with pytest.raises(ValueError, match="needs a positive shape"):
        fit(x, "mps", support=(0, None), bounds=(-2, 0))
    with pytest.raises(ValueError, match="standardized"):
        fit(x, "mps", support=(0, None), standardized=True)

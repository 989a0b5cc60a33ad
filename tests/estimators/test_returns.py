"""The things that people return from an estimator."""

import numpy as np
import pytest
from scipy import stats

import gldbench as gb
from gldbench.distributions.non_gld import completed
from gldbench.estimators import ESTIMATORS, InvalidEstimate
from gldbench.study import load_spec

X = gb.FMKL(0, 1, 0.1, 0.1).rvs(60, random_state=1)
LAMBDAS = (0, 1, 0.1, 0.1)


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(ESTIMATORS, "users", dict(ESTIMATORS.users))


def test_a_fit_may_be_returned_whole_or_in_an_estimate():
    def inner(x, rng):
        return gb.Estimate(LAMBDAS, False, 3, intervals={"mean": (0, 1)}, extras={"p": 0.5})

    whole = gb.fit(X, lambda x, rng: gb.fit(x, inner))
    assert (whole.lambdas, whole.converged, whole.searches) == (LAMBDAS, False, 3)
    assert (whole.intervals, whole.extras) == ({"mean": (0, 1)}, {"p": 0.5})
    inside = gb.fit(X, lambda x, rng: gb.Estimate(gb.fit(x, "lmoments"), extras={"n": len(x)}))
    assert (inside.lambdas, inside.extras) == (gb.fit(X, "lmoments").lambdas, {"n": 60})


def test_a_fit_of_another_family_is_refused_with_the_remedy():
    with pytest.raises(InvalidEstimate, match=r'declare families=\["rs"\]'):
        gb.fit(X, lambda x, rng: gb.fit(x, "lmoments", "rs"))


def test_extras_may_be_any_kind_of_real_number():
    extras = {"a": np.float32(0.5), "b": np.array(2), "c": np.bool_(True), "d": 3}
    assert gb.Estimate(LAMBDAS, extras=extras).extras == {"a": 0.5, "b": 2, "c": 1, "d": 3}


@pytest.mark.parametrize(
    "extras", [{"p": "0.5"}, {"p": None}, {"p": np.ones(2)}, {"p": 1j}, {1: 0.5}, [0.5], 0.5]
)
def test_extras_that_are_not_named_numbers_are_refused(extras):
    with pytest.raises(InvalidEstimate, match="extras must map names to"):
        gb.Estimate(LAMBDAS, extras=extras)


@pytest.mark.parametrize(
    ("new", "classic"),
    [
        (lambda: stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
        (lambda: 2 * stats.make_distribution(stats.gamma)(a=2) + 1, stats.gamma(2, 1, 2)),
    ],
)
def test_a_new_style_distribution_has_the_methods_of_its_classic_twin(new, classic):
    ours, points, levels = completed(new()), np.array([1.5, 4, 60]), np.array([1e-20, 0.3, 0.99])
    for name in ("cdf", "sf", "logcdf", "logsf", "pdf", "logpdf"):
        assert getattr(ours, name)(points) == pytest.approx(getattr(classic, name)(points))
    for name in ("ppf", "isf"):
        assert getattr(ours, name)(levels) == pytest.approx(getattr(classic, name)(levels))
    assert ours.support() == classic.support()
    assert ours.stats("mvsk") == pytest.approx(classic.stats("mvsk"), abs=1e-4)
    assert ours.expected_shortfall(0.9) == pytest.approx(completed(classic).expected_shortfall(0.9))
    assert ours.rvs(3, random_state=0).shape == (3,)


def test_new_style_distributions_serve_as_a_rival_and_as_a_truth(tmp_path):
    @gb.estimator("normal", families=["other"])
    def normal(x, rng, is_new=True):
        return stats.Normal(mu=x.mean(), sigma=x.std()) if is_new else stats.norm(x.mean(), x.std())

    def draw(n, rng):
        truth = stats.Uniform(a=0, b=2)
        return truth.sample(n, rng=rng), truth

    methods = {"method": normal, "grid": {"new": [True, False]}, "options": {"is_new": "$new"}}
    spec = {"distributions": {"a": {"sampler": draw}}, "sample_sizes": 30, "replications": 1}
    spec |= {"methods": methods, "metrics": ["ks_true", "neg_log_likelihood"], "estimands": "sd"}
    new, classic = gb.load(gb.run(spec, tmp_path, jobs=1, progress=False)).to_dict("records")
    for name in ("ks_true", "neg_log_likelihood", "sd"):
        assert new[name] == pytest.approx(classic[name])
    assert new["true_sd"] == pytest.approx(2 / np.sqrt(12))
    assert gb.fit(X, normal).distribution.mu == pytest.approx(X.mean())


def test_fkml_is_the_fmkl():
    assert gb.fit(X, "lmoments", "FKML") == gb.fit(X, "lmoments", "fmkl")
    gb.estimator("mine", families=["fkml"])(lambda x, rng: LAMBDAS)
    spec = {"sample_sizes": 30, "replications": 1, "methods": "mine", "family": "fkml"}
    study = load_spec(spec | {"distributions": {"a": {"lambdas": LAMBDAS, "family": "fkml"}}})
    assert study.methods["mine"].family == study.distributions["a"].truth.family == "fmkl"


def test_a_new_style_normal_reaches_the_workers_with_its_parameters(tmp_path):
    truth = stats.Normal(mu=100, sigma=2)
    spec = {"sample_sizes": 30, "replications": 1, "methods": "lmoments", "estimands": "median"}
    spec["distributions"] = {"a": {"sampler": lambda n, rng: (truth.sample(n, rng=rng), truth)}}
    assert gb.load(gb.run(spec, tmp_path, jobs=1, progress=False))["true_median"].item() == 100


def test_an_interval_that_nothing_reads_gets_one_warning(tmp_path, caplog):
    def mine(x, rng):
        ends = (0, 9)
        return gb.Estimate(LAMBDAS, intervals={"quantile_.99": ends, "mean": ends, "sd": ends})

    spec = {"distributions": {"a": {"lambdas": LAMBDAS}}, "sample_sizes": [20, 30]}
    spec |= {"replications": 3, "methods": mine, "estimands": ["quantile_0.99", "mean"]}
    gb.run(spec, tmp_path / "a", jobs=1, progress=False)
    misspelt, unread = sorted(caplog.messages)
    assert "'quantile_.99', which is not an estimand" in misspelt
    assert "Did you mean 'quantile_0.99'?" in misspelt
    assert "'sd', which is read by nothing" in unread
    caplog.clear()
    gb.run(spec | {"metrics": lambda trial: 0}, tmp_path / "b", jobs=1, progress=False)
    assert caplog.messages == [misspelt]

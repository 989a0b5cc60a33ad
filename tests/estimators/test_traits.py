"""What is done with a method follows from its traits, however its name is written."""

import numpy as np
import pytest

import gldbench as gb
from gldbench.estimators import resolve_method
from gldbench.estimators.reach import out_of_reach, searched_shapes
from gldbench.estimators.registry import BUILT_IN, find_estimator
from gldbench.study import load_spec


def test_auto_gets_its_goal_in_any_letter_case():
    x = gb.FMKL(0, 1, 0.1, -0.1).rvs(100, random_state=1)
    result = gb.recommend(x, "tail", methods=["auto", "AUTO"], replications=4, jobs=1)
    assert result.ranking.loc["auto", "error"] == result.ranking.loc["AUTO", "error"]
    assert 'AUTO ran with goal="tail" (--goal tail).' in result.advice


@pytest.mark.parametrize(
    ("method", "options", "beyond", "within"),
    [
        ("moments", {}, (-0.6, -0.6), (-0.2, -0.2)),
        ("lmoments", {}, (-1.5, -1.5), (-0.9, -0.9)),
        ("lmoments", {"trim": (1, 0)}, (0, -1.5), (-1.5, 0)),
        ("genetic", {"search": "local"}, (3, 3), (1, 1)),
        ("genetic", {}, (-0.6, 0), (3, 3)),
        ("nls", {}, (-1.5, 0), (-0.9, 0)),
        ("sobol_restart", {}, (-0.6, 0), (30, 30)),
        ("auto", {}, (30, 30), (8, 8)),
    ],
)
def test_a_study_names_the_truths_out_of_reach(method, options, beyond, within):
    truths = {"beyond": {"lambdas": [0, 1, *beyond]}, "within": {"lambdas": [0, 1, *within]}}
    methods = [{"method": method, "options": options}]
    spec = {"distributions": truths, "sample_sizes": 50, "replications": 2, "methods": methods}
    (note,) = load_spec(spec).notes()
    assert "cannot reach beyond:" in note


@pytest.mark.parametrize("name", [n for n in BUILT_IN if "fmkl" in find_estimator(n).families])
@pytest.mark.parametrize("shapes", [(-1.5, -0.7), (6, 9)])
def test_fits_stay_within_the_range_that_is_declared(name, shapes):
    method = resolve_method(name)
    x = np.sort(gb.FMKL(0, 1, *shapes).rvs(200, random_state=0))
    fitted = method.fit(x, np.random.default_rng(0)).distribution
    assert searched_shapes(method)
    assert out_of_reach(method, fitted) is None


def uses_rng(name, **options):
    method = resolve_method(name, None, options)
    return method.traits.uses_rng(method.options)


def test_a_random_search_gets_the_users_seed():
    assert uses_rng("least_squares", optimizer="crs")
    x = gb.FMKL(0, 1, 0.1, 0.2).rvs(100, random_state=0)
    first, again, other = (gb.fit(x, "nls", optimizer="crs", seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("name", [name for name in BUILT_IN if not uses_rng(name)])
def test_a_method_that_declares_no_use_of_its_generator_runs_without_one(name):
    x = np.sort(gb.FMKL(0, 1, 0.1, 0.2).rvs(100, random_state=0))
    searches = [{}, {"search": "local"}] if "search" in find_estimator(name).options else [{}]
    for options in searches:
        assert resolve_method(name, None, options).fit(x, None) == gb.fit(x, name, **options)
    with pytest.raises(ValueError, match="seed must be"):
        gb.fit(x, name, seed=-1)

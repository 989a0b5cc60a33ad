import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gldbench as gb
from gldbench.estimators import InvalidEstimate, registry, resolve_method

X = gb.FMKL(0, 1, 0.1, 0.2).rvs(100, 0)
OPTIONS = {name: registry.find_estimator(name).options for name in registry.BUILT_IN}


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(registry.ESTIMATORS, "users", dict(registry.ESTIMATORS.users))


def test_any_sequence_gives_the_same_fit_and_is_left_alone():
    given = X.copy()
    fits = {gb.fit(x, "mps").lambdas for x in (given, list(X), pd.Series(X), X[::-1], X[:, None])}
    assert len(fits) == 1
    assert np.array_equal(given, X)


@pytest.mark.parametrize(
    ("x", "reason"),
    [
        ([], "at least 5"),
        (3.0, "at least 5"),
        (["a"] * 9, "real numbers"),
        (X + 1j, "real numbers"),
        (X.reshape(50, 2), "one column"),
        (np.ma.masked_less(X, 0), "masked"),
        ([1, 2, 3, 4, None, 6], "1 NaN"),
        ([0] * 20 + [1, 2], "interquartile range is 0"),
        ([*X, 1e200], "too wide a range"),
    ],
)
def test_unusable_data(x, reason):
    with pytest.raises(ValueError, match=reason):
        gb.fit(x, "mle")


@pytest.mark.parametrize(
    ("arguments", "options", "reason"),
    [
        (("starshp",), {}, "Did you mean 'starship'"),
        (("mle", "fmlk"), {}, "Did you mean 'fmkl'"),
        (("moments", "fpld"), {}, "cannot fit fpld, only fmkl and rs"),
        (("mle",), {"serach": "local"}, "Did you mean 'search'"),
        (("mle",), {"search": "near"}, "'global' or 'local'"),
        (("mle",), {"bounds": (1, 0)}, "lower limit"),
        (("moments",), {"bounds": (-2, -1)}, "shapes above -0.245"),
        (("OD",), {"positions": "expected"}, "OD means positions: plotting"),
        (("starship",), {"grid_points": 5}, "grid_points has no effect with search: global"),
        (("RPRS", "fmkl"), {}, "RPRS fits rs"),
    ],
)
def test_bad_requests(arguments, options, reason):
    with pytest.raises(ValueError, match=reason):
        gb.fit(X, *arguments, **options)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [name for name in OPTIONS if "bounds" in OPTIONS[name]])
def test_bounds_hold_both_shapes(name):
    for search in [{}, {"search": "local"}] if "search" in OPTIONS[name] else [{}]:
        fitted = gb.fit(X, name, bounds=[0.5, 0.7], **search).distribution
        shapes = [s for part in getattr(fitted, "components", [fitted]) for s in part.shapes]
        assert 0.5 <= min(shapes) <= max(shapes) <= 0.7


def test_a_registered_function_gets_sorted_data_its_options_and_the_family():
    @gb.estimator("Echo", families=["fmkl", "RS"])
    def echo(x, rng, family, shape: float = 0.1):
        return x[0], 1e-3, shape, 2.0 if family == "rs" else 1.0

    assert gb.fit(X, "echo", "rs", shape="0.5").lambdas == (X.min(), 1e-3, 0.5, 2)
    assert gb.fit(X, echo).method == "Echo"


def test_a_support_that_misses_observations_gives_a_warning():
    with pytest.warns(UserWarning, match=f"excludes {np.sum(np.abs(X) > 1)} of 100"):
        gb.fit(X, lambda x, rng: (0, 1, 1, 1))


@pytest.mark.parametrize("result", [None, (0, 1, 0), (0, -1, 0, 0), (0, 1, np.nan, 0), "abcd"])
def test_invalid_results_are_named(result):
    with pytest.raises(InvalidEstimate):
        resolve_method(lambda x, rng: result).fit(X, None)


def test_mistakes_in_registering():
    with pytest.raises(ValueError, match="built-in"):
        gb.estimator("MLE")(lambda x, rng: None)
    with pytest.raises(ValueError, match=r"must take \(x, rng\)"):
        gb.estimator("short")(lambda x: None)
    with pytest.raises(ValueError, match="needs a name"):
        gb.estimator(lambda x, rng: None)


def test_methods_lists_an_installed_plug_in_beside_the_built_in_ones(tmp_path):
    (tmp_path / "extra.py").write_text(
        "import gldbench as gb\n@gb.estimator('from_a_package')\ndef f(x, rng, width=3): ...\n"
    )
    info = tmp_path / "extra-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: extra\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[gldbench.plugins]\nextra = extra\n")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    listing = subprocess.run(
        [sys.executable, "-m", "gldbench", "methods"],
        env=os.environ | {"PYTHONPATH": path, "COLUMNS": "200"},
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    for word in (*registry.BUILT_IN, "from_a_package", "width=3", "fmkl rs fpld", "ks_true"):
        assert word in listing

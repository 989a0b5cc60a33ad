"""An estimator's set-up runs once for a size, off the clock, and alike in every process."""

import os

import numpy as np
import pandas as pd
import pytest

import gldbench as gb
from gldbench.estimators import ESTIMATORS
from gldbench.study import load_spec
from gldbench.study.preview import preview
from tests.study.support import small, write_study

X = gb.FMKL(0, 1, 0.1, 0.1).rvs(30, random_state=1)

PLUGIN = """
import os, time
import numpy as np
import gldbench as gb

def train(n, rng, wait=0.0):
    with open(os.path.join(os.path.dirname(__file__), "calls.log"), "a") as log:
        print(os.getpid(), n, file=log)
    time.sleep(wait)
    return 0.1 * rng.random() + 0.1 * np.random.random()

@gb.estimator("net", setup=train)
def net(x, rng, prepared):
    return x[len(x) // 2], 1.0, prepared, prepared
"""


def registered(setup, function=lambda x, rng, prepared: (np.median(x), 1, prepared, 0.1)):
    gb.estimator("net", setup=setup)(function)
    return function


def test_it_runs_once_for_each_size_seed_and_setting():
    calls = []

    def train(n, rng, width: int = 1):
        calls.append((n, width))
        return rng.random() / 10

    registered(train, lambda x, rng, prepared, shift=0: (np.median(x) + shift, 1, prepared, 0.1))
    first = gb.fit(X, "net").lambdas[2]
    assert gb.fit(X + 1, "net", shift=0.1).lambdas[2] == first
    assert gb.bootstrap(X, "net", replications=39).fit.lambdas[2] == first
    assert gb.fit(X, "net", seed=np.random.default_rng(5)).lambdas[2] == first
    assert gb.fit(X, "net", width="2").lambdas[2] == first
    assert gb.fit(X[:20], "net").lambdas[2] != first
    assert gb.fit(X, "net", seed=1).lambdas[2] != first
    assert calls == [(30, 1), (30, 2), (20, 1), (30, 1)]


def test_long_arrays_that_print_alike_are_different_settings():
    registered(lambda n, rng, weights=None: weights.mean())
    weights = np.zeros(5000)
    assert gb.fit(X, "net", weights=weights).lambdas[2] == 0
    weights[2500] = 500
    assert gb.fit(X, "net", weights=weights).lambdas[2] == 0.1


def test_prepared_is_an_option_only_without_a_setup():
    function = registered(None)
    assert gb.fit(X, function, prepared=0.2).lambdas[2] == 0.2
    registered(lambda n, rng: 0.1)
    assert "prepared" not in ESTIMATORS.named("net").options
    with pytest.raises(ValueError, match=r"must take \(x, rng, prepared\)"):
        registered(lambda n, rng: 0.1, lambda x, rng: (0, 1, 0, 0))
    with pytest.raises(ValueError, match=r"takes \(n, rng\)"):
        registered(lambda n: 0.1)


def test_a_long_setup_is_off_the_clock_and_alike_for_any_workers(tmp_path):
    methods = "[{method: net, options: {wait: 1.5}}]"
    spec = write_study(tmp_path, PLUGIN, methods, replications=40, extra="time_limit: 1\n")
    (plan,) = preview(load_spec(spec), tmp_path / "one", jobs=1).methods.values()
    assert 1.5 <= plan.seconds < 40 * 1.5 / 3
    one, two = (gb.load(gb.run(spec, tmp_path / f"{k}", jobs=k, progress=False)) for k in (1, 2))
    assert (one["status"] == "ok").all()
    assert one["seconds"].max() < 1
    pd.testing.assert_frame_equal(one.drop(columns="seconds"), two.drop(columns="seconds"))
    calls = (tmp_path / "calls.log").read_text().splitlines()
    assert len(calls) == len(set(calls))
    assert gb.replay(tmp_path / "1", replication=3).fit().lambdas[2] == one["lambda3"][3]


@pytest.mark.usefixtures("no_workers")
def test_an_edit_to_a_setup_makes_its_rows_stale(tmp_path):
    def run(setup):
        spec = small(methods=[registered(setup), "lmoments"])
        return gb.run(spec, tmp_path, progress=False).computed

    # The stored rows that a run fits again would not show this change.
    def train(n, rng):
        return 0.1

    def edited(n, rng):
        return 0.1 if n < 1000 else 0.2

    assert [run(train), run(train), run(edited)] == [24, 0, 12]


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (lambda n, rng: {}["weights"], "at n = 10, the setup of net raised KeyError: 'weights'"),
        (lambda n, rng: os._exit(3), "at n = 10, the setup of net ended its worker process"),
    ],
)
def test_a_setup_that_fails_stops_the_run(setup, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        gb.run(small(methods=registered(setup)), tmp_path, jobs=1, progress=False)


def test_a_method_that_another_calls_is_set_up_once(tmp_path):
    wrapper = '\n@gb.estimator("wrapper")\ndef wrapper(x, rng):\n    return gb.fit(x, "net")\n'
    spec = write_study(tmp_path, PLUGIN + wrapper, "[net, wrapper]", replications=3)
    spec.write_text(spec.read_text().replace("seed: 7", "seed: 0"))  # The seed of gb.fit.
    rows = gb.load(gb.run(spec, tmp_path / "out", jobs=1, progress=False))
    assert (rows["status"] == "ok").all()
    calls = (tmp_path / "calls.log").read_text().splitlines()
    assert len(calls) == len(set(calls))

"""Ordinary slips that would give a wrong study in silence, and what a run may assume."""

import json
import os
import random
import shutil
import subprocess
import sys

import joblib
import numpy as np
import pytest

import gldbench as gb
from gldbench.study.progress import State
from tests.study.support import PLUGIN, finish, middle, small, start, write_study


def run(out, **changes):
    return gb.run(small(**changes), out, progress=False)


@pytest.mark.usefixtures("no_workers")
class TestTheFirstRun:
    def test_it_names_both_files_that_register_one_name(self, tmp_path, caplog):
        for name in ("new.py", "old.py"):
            (tmp_path / name).write_text(PLUGIN)
        plugins = [str(tmp_path / name) for name in ("new.py", "old.py")]
        run(tmp_path / "out", plugins=plugins, methods="middle")
        assert "The name middle is registered by {} and {}".format(*plugins) in caplog.text

    @pytest.mark.parametrize(
        ("draw", "warns"),
        [
            (lambda n, rng: np.random.default_rng(1).normal(size=n), True),
            (lambda n, rng: np.random.default_rng(rng.integers(2)).normal(size=n), True),
            (lambda n, rng: rng.normal(size=n), False),
            (lambda n, rng: rng.integers(2, size=n) * 1.0, False),
            (lambda n, rng: np.arange(n) + rng.integers(2) / 10, False),
        ],
    )
    def test_it_finds_a_continuous_sample_that_repeats(self, tmp_path, caplog, draw, warns):
        def mine(n, rng):
            return draw(n, rng), None

        run(tmp_path, distributions={"d": {"sampler": mine}}, methods=middle, replications=30)
        assert ("gives one sample in replications" in caplog.text) == warns

    def test_it_finds_a_setup_that_is_changed_in_place(self, tmp_path, caplog):
        @gb.estimator("net", setup=lambda n, rng: np.array([0.2, 0.2]))
        def net(x, rng, prepared):
            prepared *= 0.95
            return x[5], 1, *prepared

        run(tmp_path, methods=net)
        assert "net gives another fit each time" in caplog.text

    @pytest.mark.parametrize("flaw", [{}, {"round": 1}, {"bins": [-1, 0, 1]}])
    def test_it_says_nothing_of_a_sound_study(self, tmp_path, caplog, flaw):
        def sound(x, rng):
            return x.mean() + 1e-3 * rng.random(), 1.8 / x.std(), 0, 0

        run(tmp_path, distributions={"d": {"scipy": "norm"} | flaw}, sample_sizes=99, methods=sound)
        assert not caplog.text


def test_the_first_run_finds_a_setup_that_ignores_its_generator(tmp_path, caplog):
    @gb.estimator("net", setup=lambda n, rng: random.random())
    def net(x, rng, prepared):
        return x[5], 1, prepared, 0

    gb.run(small(methods=net), tmp_path, jobs=1, progress=False)
    assert "net gives another fit each time" in caplog.text


@pytest.mark.usefixtures("no_workers")
def test_a_simulated_estimand_has_one_true_value(tmp_path):
    def worst_of_ten(d):
        return d.rvs((50, 10)).min(axis=1).mean()

    keys = {"methods": middle, "estimands": worst_of_ten}
    run(tmp_path / "split", replications=2, **keys)
    split, whole = (gb.load(run(tmp_path / name, **keys)) for name in ("split", "whole"))
    assert split["true_worst_of_ten"].equals(whole["true_worst_of_ten"])
    assert split["true_worst_of_ten"].nunique() == 2


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize(
    ("change", "merges"),
    [
        ({}, True),
        ({"seed": 8}, False),
        ({"distributions": {"a": {"lambdas": [0, 1, -0.4, 0.8]}}}, False),
        ({"methods": {"method": middle, "options": {"shape": 0.2}}}, False),
    ],
)
def test_only_shards_of_the_same_study_merge(tmp_path, change, merges):
    here, there = run(tmp_path / "a").out, run(tmp_path / "b", sample_sizes=20, **change).out
    shutil.copytree(there / "rows", here / "rows", dirs_exist_ok=True)
    if merges:
        assert set(gb.load(here)["n"]) == {10, 20}
        assert run(here, sample_sizes=[10, 20]).computed == 0
    else:
        with pytest.raises(ValueError, match=r"another run: a_20_middle_\w+\.parquet"):
            gb.load(here)


@pytest.mark.usefixtures("no_workers")
def test_a_neighbours_rows_do_not_lengthen_an_extension(tmp_path):
    base = write_study(tmp_path, replications=20)
    gb.run(base, tmp_path / "study")
    outcome = gb.run({"extends": str(base), "name": "more", "replications": 5}, tmp_path / "more")
    assert (outcome.rows, outcome.computed) == (10, 0)


@pytest.mark.usefixtures("no_workers")
def test_a_whole_number_is_one_point_however_it_is_written(tmp_path):
    def shapes(values):
        return {"d": {"lambdas": [0, 1, "$left", 0], "grid": {"left": values}}}

    counts = [
        run(tmp_path, distributions=shapes(values), methods=middle).computed
        for values in ([0, 1], [0.0, 0.5, 1.0], [0, 0.5, 1])
    ]
    assert counts == [12, 6, 0]
    assert not (tmp_path / "shelf").exists()


def test_fits_that_are_only_scored_again_count_as_reused(tmp_path):
    for estimand in ("median", "mean"):
        spec = write_study(tmp_path, methods="lmoments", extra=f"estimands: {estimand}")
        _, output = finish(start("run", spec, "--jobs", 1, cwd=tmp_path))
    assert "0 computed, 6 reused" in output


LEAK = """
import gldbench as gb

KEPT = []

@gb.estimator("leaky")
def leaky(x, rng):
    KEPT.append(x)
    return clean(x, rng)

@gb.estimator("clean")
def clean(x, rng):
    if len(KEPT) > 20:
        {exhausted}
    return x[5], 1, 0.1, 0.1
"""


@pytest.mark.parametrize("exhausted", ["raise MemoryError", "import os; os.kill(os.getpid(), 9)"])
def test_one_methods_leak_costs_no_other_a_fit(tmp_path, exhausted):
    spec = write_study(tmp_path, LEAK.format(exhausted=exhausted), "[leaky, clean]", 30)
    rows = gb.load(gb.run(spec, tmp_path / "out", jobs=1, progress=False))
    assert list(rows.loc[rows["method"] == "clean", "status"]) == ["ok"] * 30


ENVIRONMENT = """
import json, os, subprocess, sys
import numba
import gldbench as gb

numba.config.THREADING_LAYER = "workqueue"

@gb.estimator("curious")
def curious(x, rng):
    code = "import json, os; print(json.dumps(dict(os.environ)))"
    seen = json.loads(subprocess.check_output([sys.executable, "-c", code]))
    with open("seen.json", "w") as file:
        json.dump(seen | {"layer": numba.config.THREADING_LAYER}, file)
    return x[5], 1, 0, 0
"""
CALLER = """
import numba, gldbench as gb
numba.config.BOUNDSCHECK = 0
gb.run("study.yaml", jobs=2, progress=False)
assert numba.config.BOUNDSCHECK == 0
"""


def test_workers_share_the_cores_and_leave_the_users_settings_alone(tmp_path):
    write_study(tmp_path, ENVIRONMENT, "curious", 1)
    own = os.pathsep.join(filter(None, ["mine", os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": own, "OMP_NUM_THREADS": "4096"}
    subprocess.run([sys.executable, "-c", CALLER], cwd=tmp_path, env=environment, check=True)
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert (seen["PYTHONPATH"], seen["layer"]) == (own, "workqueue")
    assert int(seen["OMP_NUM_THREADS"]) == max(1, joblib.cpu_count() // 2)
    assert set(joblib.parallel.ParallelBackendBase.MAX_NUM_THREADS_VARS) <= set(seen)


@pytest.mark.usefixtures("no_workers")
def test_an_object_that_the_digest_does_not_understand_ends_no_run(tmp_path):
    class Odd:
        def __call__(self):
            return 0.1

        @property
        def __name__(self):
            raise RuntimeError("no name")

    odd = Odd()

    def mine(x, rng):
        return x[5], 1, odd(), 0

    assert run(tmp_path, methods=mine).failed == 0


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are lazy from Python 3.14")
@pytest.mark.usefixtures("no_workers")
def test_an_annotation_may_name_what_is_not_imported(tmp_path):
    plugin = PLUGIN.replace("def middle(x,", "def middle(x: NDArray,")
    assert gb.run(write_study(tmp_path, plugin), tmp_path / "out").failed == 0


def test_a_run_without_workers_gives_no_estimate_of_time():
    assert str(State(5, 5, 60.0, waiting=True)).endswith("as the cluster has no workers")

"""A study that moves to another processor, or runs on several."""

import hashlib
import os
import subprocess
import sys
from itertools import cycle

import numpy as np
import pytest
from typer.testing import CliRunner

import gldbench as gb
from gldbench.cli import app
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.store.folder import scan
from gldbench.study.workers import isolation
from gldbench.study.workers.refits import Nudge
from tests.study.support import OTHER_PROCESSOR, small, write_study

KEPT = "agree to within rounding, so they are kept"


def run(spec, out):
    return gb.run(spec, out, jobs=1, progress=False).computed


def arithmetics(out):
    return {shard.arithmetic for shards in scan(out / "rows")[0].values() for shard in shards}


def shift():
    return float(os.environ.get("SHIFT", 0))


def steady(x, rng):
    return x.mean() + shift(), 1, 0, 0


def loose(x, rng):
    """As a search that stops early: any bit of the sample or the processor moves it by 0.002."""
    bits = x.tobytes() + os.environ.get(OTHER_PROCESSOR[0], "").encode()
    noise = hashlib.sha256(bits).digest()[0] / 255
    return x.mean() + 0.002 * noise + shift(), 1, 0, 0


def loose_rival(x, rng):
    return gb.FMKL(*loose(x, rng))


def median(trial):
    return trial.fitted.median()


@pytest.fixture
def mixed_cluster(no_workers, monkeypatch):
    """Tasks go in turn to two kinds of node, and take one row each."""
    perform, kinds = isolation.perform, cycle([False, True, True, False, False])

    def on_some_node(job, task, seconds):
        with monkeypatch.context() as node:
            if next(kinds):
                node.setenv(*OTHER_PROCESSOR)
            task, batch = perform(job, task, seconds)
        return task, batch._replace(rows=batch.rows[:1])

    monkeypatch.setattr(isolation, "perform", on_some_node)


@pytest.mark.usefixtures("no_workers")
def test_rows_that_rounding_moves_are_kept_and_the_run_says_so(tmp_path, monkeypatch, caplog):
    gb.estimator("loose_rival", ["other"])(loose_rival)
    spec = small(methods=[loose, loose_rival, steady], metrics=["ks", median])
    assert [run(spec, tmp_path) for _ in range(2)] == [36, 0]
    assert not caplog.text
    monkeypatch.setenv(*OTHER_PROCESSOR)
    assert run(spec, tmp_path) == 0
    assert "The rows of loose, loose_rival, steady were computed on another" in caplog.text
    assert KEPT in caplog.text


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize(
    ("hidden", "is_other_processor", "stale"),
    [
        (1e-6, False, ["loose", "steady"]),
        (5e-4, True, ["steady"]),
        (0.05, True, ["loose", "steady"]),
    ],
)
def test_a_hidden_edit_shows_where_it_exceeds_rounding(
    tmp_path, monkeypatch, caplog, hidden, is_other_processor, stale
):
    spec = small(methods=[loose, steady])
    run(spec, tmp_path)
    monkeypatch.setenv("SHIFT", str(hidden))
    if is_other_processor:
        monkeypatch.setenv(*OTHER_PROCESSOR)
    assert run(spec, tmp_path) == 12 * len(stale)
    assert [m for m in ("loose", "steady") if f"{m} now gives other fits" in caplog.text] == stale


@pytest.mark.usefixtures("no_workers")
def test_an_edit_of_a_few_fits_or_of_a_metric_shows_on_another_processor(tmp_path, monkeypatch):
    def partly(x, rng):
        return x.mean() + shift() * (len(x) == 20), 1, 0, 0

    def edited(trial):
        return median(trial) + shift()

    spec = small(methods=partly, sample_sizes=[10, 15, 20, 25])
    run(spec, tmp_path / "fits")
    scored = small(methods=lambda x, rng: (x.mean(), 1, 0, 0), metrics=edited)
    run(scored, tmp_path / "scores")
    monkeypatch.setenv("SHIFT", "0.001")
    monkeypatch.setenv(*OTHER_PROCESSOR)
    assert (run(spec, tmp_path / "fits"), run(scored, tmp_path / "scores")) == (48, 12)


@pytest.mark.usefixtures("no_workers")
def test_fits_that_were_scored_again_elsewhere_do_not_pass_for_its_own(tmp_path, monkeypatch):
    run(small(methods=loose), tmp_path)
    first = arithmetics(tmp_path)
    monkeypatch.setenv(*OTHER_PROCESSOR)
    run(small(methods=steady), tmp_path)
    assert run(small(methods=loose), tmp_path) == 0
    assert arithmetics(tmp_path) == first  # The rows have come back from the shelf.
    assert [run(small(methods=loose, metrics=["ks", "cvm"]), tmp_path) for _ in "12"] == [12, 0]


@pytest.mark.usefixtures("mixed_cluster")
def test_a_cluster_of_mixed_nodes_keeps_its_rows_and_sees_an_edit(tmp_path, monkeypatch, caplog):
    spec = small(methods=loose)
    assert [run(spec, tmp_path) for _ in range(3)] == [12, 0, 0]
    assert len(arithmetics(tmp_path)) == 2
    assert "each time" not in caplog.text
    monkeypatch.setenv("SHIFT", "0.05")
    assert run(spec, tmp_path) == 12


def test_a_nudge_keeps_order_ties_and_extremes():
    x = np.array([0, 0, 0.5, 1, 1, 2, 7, 7.0])
    nudged = Nudge(1)(x, None)
    assert np.array_equal(np.sign(np.diff(nudged)), np.sign(np.diff(x)))
    assert (nudged != x).tolist() == [False, False, True, True, True, True, False, False]
    assert nudged == pytest.approx(x, abs=1e-6)


README_EXAMPLE = """
import numpy as np
import gldbench as gb

@gb.criterion("right_tail")
def right_tail(d, x):
    weights = (2 * np.arange(len(x), 0, -1) - 1) / len(x)
    return -2 * d.cdf(x).sum() - weights @ d.logsf(x)

@gb.estimator("wraps_mle")
def wraps_mle(x, rng):
    return gb.fit(x, "mle").lambdas
"""


def test_real_searches_keep_their_rows_under_other_arithmetic(tmp_path, monkeypatch, caplog):
    spec = write_study(tmp_path, README_EXAMPLE, "[right_tail, wraps_mle, mle, scipy]", 4)
    spec.write_text(spec.read_text().replace("sample_sizes: 10", "sample_sizes: 100"))
    assert run(spec, tmp_path / "out") == 16
    assert arithmetics(tmp_path / "out") == {Arithmetic.here()}
    # These change the last bits of numpy and OpenBLAS in new processes, and so in the workers.
    extensions = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    monkeypatch.setenv("NPY_DISABLE_CPU_FEATURES", " ".join(extensions))
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    monkeypatch.setenv(*OTHER_PROCESSOR)
    assert run(spec, tmp_path / "out") == 0
    assert KEPT in caplog.text


SCRIPT = """
import decimal
import gldbench as gb

decimal.getcontext().prec = 60

def digits(x, rng):
    return decimal.getcontext().prec, 1, 0, 0

spec = {"distributions": {"a": {"lambdas": [0, 1, 0, 0]}}, "sample_sizes": 30, "replications": 1}
out = gb.run(spec | {"methods": [digits]}, "out", jobs=1, progress=False)
print(gb.load(out).lambda1[0], gb.replay(out, replication=0).fit().lambdas[0])
"""


def test_a_replay_says_that_a_scripts_setting_did_not_reach_the_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["28.0", "60.0"]
    assert "this fit of digits is not the stored one" in done.stderr
    assert "another processor" not in done.stderr


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize("method", [loose, loose_rival])
def test_a_replay_on_another_processor_says_so(tmp_path, monkeypatch, method):
    gb.estimator("loose_rival", ["other"])(loose_rival)
    run(small(methods=method), tmp_path)
    case = gb.replay(tmp_path, "a", replication=0)
    assert case.fit().notes == ()
    monkeypatch.setenv(*OTHER_PROCESSOR)
    with pytest.warns(UserWarning, match="not the stored one.*another processor"):
        assert len(case.fit().notes) == 1
    words = ["replay", str(tmp_path), "--distribution", "a", "--replication", "0"]
    assert CliRunner().invoke(app, words).output.count("is not the stored one") == 1

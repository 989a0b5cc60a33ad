"""Folders and baselines as each release stored them."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import gldbench as gb
from gldbench.cli import app
from gldbench.estimators.bootstrap import intervals
from gldbench.estimators.methods import least_squares, lmoments, mle, mps, percentiles, scipy
from gldbench.metrics import crps, estimands, goodness, truth
from gldbench.study import changed_code, compute_rows, read_record
from gldbench.study.store import writing
from tests.study.support import comparable

pytestmark = pytest.mark.usefixtures("no_workers")

HERE = Path(__file__).parent
BUILT_IN = {"lmoments": lmoments, "trimmed": lmoments, "od": least_squares, "mle": mle}

# The results versions behind each method and each score in the folder of release 0.2.
VERSIONS_AT_0_2 = {
    "lmoments": {lmoments: 1},
    "percentiles": {percentiles: 1, intervals: 1},
    "scipy": {scipy: 1},
    "mle": {mle: 2},
    "right_tail": {mps: 2},
    "wrapper": {lmoments: 1},
    "ad": {goodness: 1},
    "ks_true": {truth: 1},
    "crps_true": {crps: 1},
    "true_mean": {estimands: 1},
    "median": {},
}


def command(*words):
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    return result.exit_code, result.output


def run(spec="study.yaml", out="out"):
    return gb.run(spec, out, progress=False)


def kept_methods(before, out="out"):
    """Those whose fits were not made again, as their times show."""
    rows = gb.load(out).merge(before, on=["method", "replication", "seconds"])
    return set(rows["method"])


@pytest.fixture
def released(tmp_path, monkeypatch):
    """The rows of a copy of gldbench 0.1's folder, in which `mle` counts as changed since."""
    monkeypatch.chdir(shutil.copytree(HERE / "released-0.1", tmp_path / "project"))
    monkeypatch.setattr(mle, "RESULTS_VERSION", max(2, mle.RESULTS_VERSION))
    return pd.read_parquet("out/rows")


def unchanged():
    labels = {label for label, module in BUILT_IN.items() if module.RESULTS_VERSION == 1}
    assert labels, "every method of this sample has changed, so it can no longer test much"
    return labels


def test_format_1_opens_and_replays():
    rows = gb.load(HERE / "format-1")
    assert rows["status"].tolist() == ["ok", "error", "ok"]
    assert list(gb.summarize(rows)["failed"]) == [1]
    # The same key must give the same sample for ever, or old rows could not be extended.
    fit = gb.replay(HERE / "format-1", replication=2).fit()
    assert fit.lambdas[0] == pytest.approx(rows["lambda1"][2])


def test_the_digests_of_format_2_hold_in_any_folder_and_on_any_python(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.chdir(shutil.copytree(HERE / "format-2", tmp_path / "moved"))
    rows = gb.load("out")
    assert (read_record("out").format, len(rows)) == (2, 6)
    assert "theirs.py" not in " ".join(changed_code("out"))
    run()
    # A built-in metric may have changed since, but the plug-in has not.
    assert not re.search("second_format|uniform|lowest", caplog.text)
    pd.testing.assert_series_equal(gb.load("out")["lambda1"], rows["lambda1"])


def test_a_released_folder_loads_whole_and_reports(released):
    pd.testing.assert_frame_equal(comparable(gb.load("out")), comparable(released))
    assert "mle" in " ".join(changed_code("out"))
    assert command("report", "out")[0] == 0


def test_a_run_keeps_the_released_rows_of_unchanged_built_in_methods(released, caplog):
    run()
    assert kept_methods(released) == unchanged()
    assert "mle gives other results than in the gldbench that stored them" in caplog.text
    assert "an earlier gldbench stored them, whose digest of van_staden" in caplog.text
    assert len(list(Path("out/shelf").glob("*van_staden*"))) == 1
    fresh, rows = comparable(compute_rows("study.yaml")), comparable(gb.load("out"))
    pd.testing.assert_frame_equal(rows, comparable(pd.read_parquet("out/rows")))
    # Whether the fits that were kept gave warnings is not known.
    assert set(rows.loc[rows.pop("warnings").isna(), "method"]) == unchanged()
    pd.testing.assert_frame_equal(rows, fresh.drop(columns="warnings"), rtol=1e-5)
    assert (run().computed, changed_code("out")) == (0, [])


def test_a_migration_that_is_cut_short_loses_nothing(released, monkeypatch):
    write_shard = writing.write_shard

    def write_one(*arguments):
        write_shard(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(writing, "write_shard", write_one)
        run()
    run()
    assert kept_methods(released) == unchanged()


def test_an_extension_takes_released_rows_and_leaves_their_folder_alone(released):
    base = Path("out").rename("study")
    files = {path: path.read_bytes() for path in base.rglob("*.*")}
    run({"extends": "study.yaml", "name": "more"}, "more")
    assert kept_methods(released, "more") == unchanged()
    assert {path: path.read_bytes() for path in base.rglob("*.*")} == files


@pytest.fixture
def second_release(tmp_path, monkeypatch):
    """The rows of a copy of gldbench 0.2's folder."""
    monkeypatch.chdir(shutil.copytree(HERE / "released-0.2", tmp_path / "project"))
    return pd.read_parquet("out/rows")


def test_a_folder_of_0_2_loads_whole_and_resumes(second_release):
    pd.testing.assert_frame_equal(comparable(gb.load("out")), comparable(second_release))
    same = {
        name
        for name, versions in VERSIONS_AT_0_2.items()
        if all(then == module.RESULTS_VERSION for module, then in versions.items())
    }
    said = re.sub(r"\(.*?\)", "", " ".join(changed_code("out")))
    assert set(VERSIONS_AT_0_2).difference(re.findall(r"\w+", said)) == same

    methods, computed = set(second_release["method"]), run().computed
    if same >= VERSIONS_AT_0_2.keys() - methods:
        assert computed == 12 * len(methods - same)
        assert kept_methods(second_release) == methods & same
    else:  # A score has changed, and these two cannot be scored again from their lambdas.
        assert kept_methods(second_release) >= methods & same - {"scipy", "percentiles"}
    assert (run().computed, changed_code("out")) == (0, [])


def test_a_script_of_0_2_keeps_its_rows(second_release):
    assert subprocess.check_output([sys.executable, "script.py"], text=True).strip() == "0"


@pytest.fixture
def third_release(tmp_path, monkeypatch):
    """The rows of a copy of gldbench 0.3's folder, whose plug-in has names that are now ours."""
    monkeypatch.chdir(shutil.copytree(HERE / "released-0.3", tmp_path / "project"))
    return pd.read_parquet("out/rows")


def test_a_folder_of_0_3_loads_whole_and_grows(third_release):
    stored = list(third_release)
    pd.testing.assert_frame_equal(comparable(gb.load("out")[stored]), comparable(third_release))
    assert gb.summarize("out")["warned"].isna().all()
    assert (changed_code("out"), run().computed) == ([], 0)
    assert gb.run("study.yaml", "out", replications=45, progress=False).computed == 10
    assert kept_methods(third_release) == {"pdq", "lmoments"}
    plain = pd.read_parquet("out/rows")
    assert set(gb.load("out")) - set(plain) == {"left"}
    pd.testing.assert_frame_equal(comparable(gb.load("out")[list(plain)]), comparable(plain))


@pytest.mark.parametrize(
    ("release", "spec", "file", "sound", "broken"),
    [
        ("0.1", "study.yaml", "theirs.py", "x[len(x) // 2], 1.0", "x[-1] + 9, 1.0"),
        ("0.2", "gate.yaml", "their_helper.py", "SHIFT = ", "SHIFT = 9 + "),
        ("0.3", "study.yaml", "theirs.py", "SHIFT = ", "SHIFT = 9 + "),
    ],
)
def test_a_released_baseline_gates_and_can_be_ratcheted(
    tmp_path, monkeypatch, release, spec, file, sound, broken
):
    monkeypatch.chdir(shutil.copytree(HERE / f"released-{release}", tmp_path / "project"))
    check, code = ("check", spec, "--baseline", "baseline.parquet"), Path(file).read_text()

    def statuses(*flags):
        Path(file).write_text(code.replace(sound, broken))
        of_the_broken = command(*check, *flags)[0]
        Path(file).write_text(code)
        return of_the_broken, command(*check, *flags)[0]

    assert statuses() == (1, 0)
    Path(spec).write_text(
        re.sub(r"replications: \d+\n", "replications: 50\n", Path(spec).read_text())
    )
    assert statuses() == (1, 2)
    assert statuses("--ratchet") == (1, 0)
    assert statuses() == (1, 0)

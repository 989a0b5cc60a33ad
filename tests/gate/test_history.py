"""The gate in a repository that changes, driven by the commands that its messages advise."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from typer.testing import CliRunner

import gldbench as gb
from gldbench.cli import app
from gldbench.gate import checking

pytestmark = pytest.mark.usefixtures("repository")

ESTIMATOR = """
@gb.estimator({name!r})
def {name}(x, rng):
    low, mid, high = np.quantile(x, [0.25, 0.5, 0.75])
    return mid + {shift}, 2 * np.log(3) / (high - low), 0, 0
"""
METRIC = """
@gb.metric("centre_error", needs_truth=True)
def centre_error(trial):
    return abs(trial.fitted.median() - trial.truth.median())
"""
LOGISTIC = "{logistic: {lambdas: [0, 1, 0, 0]}}"
BASELINE = Path("b.parquet")


@pytest.fixture
def repository(tmp_path, monkeypatch, no_workers):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GITHUB_STEP_SUMMARY", raising=False)


def commit(shifts, code="", **changes):
    """Each method is off by its shift. 0 is the best, and 1 is broken."""
    methods = "".join(ESTIMATOR.format(name=name, shift=shift) for name, shift in shifts.items())
    Path("est.py").write_text(f"import numpy as np\nimport gldbench as gb\n{methods}{code}")
    keys = {"plugins": "est.py", "seed": 1, "distributions": LOGISTIC, "sample_sizes": 50}
    keys |= {"replications": 100, "methods": list(shifts), "metrics": "ks_true"} | changes
    Path("s.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def gldbench(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    return result.exit_code, result.output


def check(*flags):
    return gldbench("check", "s.yaml", "--baseline", BASELINE, "--jobs", 1, *flags)


def follow_the_advice():
    """The exit status after doing what a plain check says, short of accepting a loss."""
    status, output = check()
    if offer := re.search(r"add (--rename \S+)\. ", output):
        return check("--ratchet", *shlex.split(offer[1]))[0]
    if status == 1:
        assert re.search(r"--update --method \w+", output)
    else:
        assert "--update" not in output
    return check("--ratchet")[0] if "--ratchet" in output else status


def junit_counts():
    suite = ElementTree.parse("j.xml").find("testsuite")
    assert float(suite.get("time")) >= 0
    return int(suite.get("failures")), int(suite.get("errors"))


GROWN = {"sample_sizes": [50, 80], "replications": 120, "metrics": ["ks_true", "quantile_error"]}
HISTORY = [
    ("add", {"mine": 0.5, "other": 0.3, "third": 0}, {}),
    ("rename", {"ours": 0.5, "other": 0.3, "third": 0}, {}),
    ("drop", {"ours": 0.5, "other": 0.3}, {}),
    ("grow", {"ours": 0.5, "other": 0.3}, GROWN),
    ("improve", {"ours": 0, "other": 0.3}, GROWN),
]


def test_a_break_is_caught_at_every_step_of_a_history():
    commit({"mine": 0.5, "other": 0.3})
    assert check("--ratchet")[0] == 0
    for step, shifts, design in HISTORY:
        before = BASELINE.read_bytes()
        for broken in list(shifts)[:2]:
            commit(shifts | {broken: 1}, **design)
            assert follow_the_advice() == 1, (step, broken)
            assert BASELINE.read_bytes() == before
        commit(shifts, **design)
        assert follow_the_advice() == 0, step
        assert check()[0] == 0, step
    commit({"ours": 0.5, "other": 0.3}, **GROWN)
    assert check()[0] == 1  # The gain was locked in.


@pytest.mark.parametrize("side", [0, 1])
def test_two_branches_merge_by_taking_either_file_and_ratcheting(side):
    commit({"mine": 0.5})
    check("--ratchet")
    base, files = BASELINE.read_bytes(), []
    for branch in ({"mine": 0}, {"mine": 0.5, "other": 0}):
        BASELINE.write_bytes(base)
        commit(branch)
        assert check("--ratchet")[0] == 0
        files.append(BASELINE.read_bytes())
    BASELINE.write_bytes(files[side])
    commit({"mine": 1, "other": 0})
    assert follow_the_advice() == 1
    commit({"mine": 0, "other": 0})
    assert follow_the_advice() == 0
    for undone in ({"mine": 0.5, "other": 0}, {"mine": 0, "other": 0.5}):
        commit(undone)
        assert check()[0] == 1


def test_a_ratchet_with_nothing_to_take_in_leaves_the_bytes():
    commit({"mine": 0.5})
    check("--ratchet")
    before = BASELINE.read_bytes()
    commit({"mine": 0.501})
    assert (check("--ratchet")[0], BASELINE.read_bytes()) == (0, before)


def test_small_losses_add_up_although_the_file_is_renewed_each_time():
    statuses = []
    for step in range(10):
        commit({"mine": 0.5 + 0.005 * step}, replications=100 + step)
        statuses.append(check("--ratchet")[0])
    assert statuses[:3] == [0, 0, 0]
    assert statuses[-1] == 1


def test_a_loss_is_accepted_for_one_method_alone():
    commit({"mine": 0, "other": 0})
    check("--ratchet")
    shutil.copy(BASELINE, "old.parquet")
    commit({"mine": 1, "other": 1})
    assert check("--update", "--method", "mine")[0] == 0
    assert "worse: other." in check()[1]
    status, output = gldbench("diff", "old.parquet", BASELINE)
    assert (status, "worse: mine." in output) == (1, True)
    assert gb.diff(BASELINE, "old.parquet")


def test_exact_fails_on_a_gain_too():
    commit({"mine": 0.5})
    check("--ratchet")
    assert check("--exact")[0] == 0
    commit({"mine": 0.499})
    assert (check()[0], check("--exact")[0]) == (0, 1)


def test_diff_compares_folders_and_baselines_as_the_gate_does():
    commit({"mine": 0})
    check("--ratchet")
    gb.run("s.yaml", "one", progress=False)
    commit({"mine": 1})
    gb.run("s.yaml", "two", progress=False)
    (expected,) = gb.check("s.yaml", BASELINE).regressions
    for old in ("one", BASELINE):
        (found,) = gb.diff(old, "two").regressions
        assert found.size == pytest.approx(expected.size)
    commit({"mine": 0}, seed=2)
    gb.run("s.yaml", "three", progress=False)
    assert [gldbench("diff", old, "three")[0] for old in ("one", BASELINE)] == [2, 2]


def test_a_failed_verdict_is_false_and_another_design_raises_with_the_comparison():
    commit({"mine": 0})
    assert gb.check("s.yaml", BASELINE, ratchet=True)
    commit({"mine": 1})
    assert not gb.check("s.yaml", BASELINE)
    commit({"mine": 1, "other": 0})
    with pytest.raises(ValueError, match="regression: mine"):
        gb.check("s.yaml", BASELINE)


@pytest.mark.parametrize("flag", ["--ratchet", "--update"])
@pytest.mark.parametrize(
    ("old", "new"), [("np.quantile", "np.quantlie"), ("fitted.median", "fitted.quantlie")]
)
def test_what_has_no_score_is_never_written(flag, old, new):
    commit({"mine": 0}, METRIC, metrics=["ks_true", "centre_error"])
    edit("est.py", old, new)
    status, output = check(flag, "--junit", "j.xml")
    assert (status, "quantlie" in output, BASELINE.exists()) == (2, True, False)
    assert junit_counts() == (0, 1)


def test_a_measure_that_does_not_apply_is_no_fault():
    commit({"mine": 0}, estimands="median")  # No method gives intervals.
    assert [check("--ratchet")[0], check()[0]] == [0, 0]


def test_samples_that_differ_in_a_few_replications_are_refused():
    dirty = "{d: {scipy: norm, contaminate: {share: 0.002, scipy: norm, scale: 30}}}"
    commit({"mine": 0}, distributions=dirty)
    check("--ratchet")
    edit("s.yaml", "0.002", "0.001")
    for flags in ((), ("--ratchet",)):
        status, output = check(*flags)
        assert (status, "are not the same" in output) == (2, True)


def test_an_edited_metric_is_refused_and_an_edited_estimator_beside_it_is_judged():
    commit({"mine": 0}, METRIC, metrics="centre_error")
    check("--ratchet")
    commit({"mine": 1}, METRIC, metrics="centre_error")
    assert check()[0] == 1
    edit("est.py", "truth.median())", "truth.median()) / 9")
    status, output = check("--ratchet")
    assert (status, "centre_error now gives other values" in output) == (2, True)


def test_the_log_has_new_exceptions_and_unconverged_fits():
    commit({"mine": 0})
    check("--ratchet")
    edit("est.py", "return mid", "assert mid < 0.3, f'far at {mid}'\n    lambdas = mid")
    edit("est.py", "low), 0, 0", "low), 0, 0\n    return gb.Estimate(lambdas, converged=False)")
    status, output = check()
    failures = int(re.search(r"(\d+) new failures: AssertionError: far at", output)[1])
    assert status == 1
    assert f"unconverged fits 0 -> {100 - failures} of {100 - failures}" in output


def test_every_outcome_is_written_and_the_step_summary_is_added_to(monkeypatch):
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(Path("step.md").resolve()))
    outputs = "--junit", "j.xml", "--markdown", "step.md"
    commit({"mine": 0})
    assert (check("--update", *outputs)[0], junit_counts()) == (0, (0, 0))
    commit({"mine": 1})
    assert (check(*outputs)[0], junit_counts()) == (1, (1, 0))
    monkeypatch.setattr(checking, "judge_changes", lambda *_: 1 / 0)
    assert (check(*outputs)[0], junit_counts()) == (2, (0, 1))
    assert re.search("(?s)set up.*FAILED.*internal error", Path("step.md").read_text())
    Path("other.md").write_text("earlier")
    check("--markdown", "other.md")
    assert "earlier" not in Path("other.md").read_text()


def test_a_git_lfs_pointer_is_named():
    commit({"mine": 0})
    for path in (BASELINE, Path("x.csv")):
        path.write_text(f"version https://git-lfs.github.com/spec/v1\noid sha256:{0:064}\nsize 9\n")
    assert "Git LFS pointer" in check()[1]
    with pytest.raises(ValueError, match="Git LFS pointer"):
        gb.run({"distributions": {"d": {"data": "x.csv"}}, "methods": "lmoments"})


def in_a_new_process(*words):
    """`python -m` finds the packages in the working folder as it does installed ones."""
    command = [sys.executable, "-m", "gldbench", *map(str, words), "--jobs", "1"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


def install(name):
    commit({name: 0}, plugins=[], replications=30)
    Path("est-1.dist-info").mkdir()
    Path("est-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: est\nVersion: 1\n")
    Path("est-1.dist-info/entry_points.txt").write_text("[gldbench.plugins]\nest = est\n")


def test_a_reserved_name_in_an_installed_package_stops_the_gate_and_a_run():
    install("lmoments")
    for words in (["check", "s.yaml", "--baseline", BASELINE, "--update"], ["run", "s.yaml"]):
        status, output = in_a_new_process(*words)
        assert (status, "belongs to a built-in method" in output) == (2, True)


def test_a_built_in_method_does_not_stand_in_for_a_package_that_fails_to_import():
    install("pdq")
    gate = "check", "s.yaml", "--baseline", BASELINE
    assert in_a_new_process(*gate, "--ratchet")[0] == in_a_new_process("run", "s.yaml")[0] == 0
    assert pd.read_parquet("results/s/rows")["lambda3"].eq(0).all()  # The package's pdq has run.
    edit("est.py", "import numpy", "import numpi")
    for words, expected in [
        (gate, 2),
        (["run", "s.yaml"], 2),
        (["run", "s.yaml", "--out", "b"], 0),
    ]:
        status, output = in_a_new_process(*words)
        assert (status, "est failed to load" in output) == (expected, True)


def test_a_method_that_hangs_is_stopped():
    commit({"mine": 0}, time_limit=0.1, replications=1200)
    check("--ratchet")
    edit("est.py", "    low, mid", "    __import__('time').sleep(999)\n    low, mid")
    status, output = in_a_new_process("check", "s.yaml", "--baseline", BASELINE)
    assert (status, "mine was stopped after 5 time-outs" in output) == (1, True)

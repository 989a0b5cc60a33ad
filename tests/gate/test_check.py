"""``gldbench check`` on a real estimator whose source is edited as people break things."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest

ESTIMATOR = """
import numpy as np
from scipy.optimize import leastsq

import gldbench as gb


@gb.estimator("NAME", families=["fmkl"])
def fit(x, rng):
    u = (np.arange(x.size) + 0.5) / x.size

    def regress(shapes):
        curve = (u ** shapes[0] - 1) / shapes[0] - ((1 - u) ** shapes[1] - 1) / shapes[1]
        slope = (curve - curve.mean()) @ x / np.sum((curve - curve.mean()) ** 2)
        location = x.mean() - slope * curve.mean()
        return location, slope, x - location - slope * curve

    shapes, _ = leastsq(lambda shapes: regress(shapes)[2], [0.1, 0.1], ftol=1e-8)
    location, slope, _ = regress(shapes)
    return location, 1 / slope, *shapes
"""
SIGN = ("return location, 1 / slope", "return -location, 1 / slope")
EDITS = {
    "loose": ("ftol=1e-8", "ftol=0.9"),
    "start": ("[0.1, 0.1]", "[6.0, 9.0]"),
    "sign": SIGN,
    "raises": ("    u = ", "    assert rng.random() > 0.05\n    u = "),
    "rounding": ("[0.1, 0.1]", "[0.1 + 1e-12, 0.1]"),
}
NAMES = [*EDITS, "mended"]
SPEC = f"""
name: faults
seed: 1
distributions:
  skewed: {{lambdas: [0.2, 1, 0.9, 0.3]}}
sample_sizes: [100, 400]
replications: 60
plugins: [{", ".join(f"{name}.py" for name in NAMES)}]
methods: [{", ".join(NAMES)}]
metrics: [ks_true]
"""


def check(folder, *flags, spec="spec.yaml", baseline="baseline.parquet"):
    command = [sys.executable, "-m", "gldbench", "check", spec, "--baseline", baseline]
    return subprocess.run(
        [*command, "--jobs=1", *flags], cwd=folder, capture_output=True, text=True
    )


def write_estimators(folder, edits):
    for name in NAMES:
        source = ESTIMATOR.replace("NAME", name).replace(*edits.get(name, ("", "")))
        (folder / f"{name}.py").write_text(source)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gate")
    (folder / "spec.yaml").write_text(SPEC)
    write_estimators(folder, {"mended": SIGN})
    update = check(folder, "--update")
    assert "720 fits, of which 0 failed" in update.stdout, update.stderr
    return folder


@pytest.fixture(scope="module")
def broken(folder):
    write_estimators(folder, EDITS)
    return check(folder, "--junit", "out/junit.xml", "--markdown", "out/summary.md")


@pytest.mark.parametrize("method", ["loose", "start", "sign"])
def test_a_fault_is_named_with_its_metric_size_and_cell(broken, method):
    assert broken.returncode == 1
    lines = [line for line in broken.stdout.splitlines() if f"regression: {method}," in line]
    assert lines[0].startswith(f"regression: {method}, ks_true +")
    assert "in all 2 cells, most in skewed, n = " in lines[0]


def test_an_estimator_that_raises_on_some_samples_fails(broken):
    assert "regression: raises, failed fits 0 -> " in broken.stdout


def test_junit_and_markdown_tell_the_same(broken, folder):
    suite = ElementTree.parse(folder / "out/junit.xml").find("testsuite")
    failed = {case.get("name") for case in suite if case.find("failure") is not None}
    assert failed == {"loose", "start", "sign", "raises"}
    assert (suite.get("tests"), suite.get("failures")) == ("6", "4")
    summary = (folder / "out/summary.md").read_text()
    assert summary.startswith("### Accuracy gate FAILED, worse: loose, raises, sign, start.")
    assert "| improvement | mended | skewed, n = 400 | ks_true |" in summary


def test_rounding_and_improvements_pass_and_leave_the_baseline_alone(folder):
    write_estimators(folder, {"rounding": EDITS["rounding"]})
    before = (folder / "baseline.parquet").read_bytes()
    result = check(folder)
    assert result.returncode == 0
    assert "improvement: mended, ks_true -" in result.stdout
    assert "passed. 1 of 6 methods moved" in result.stdout
    assert (folder / "baseline.parquet").read_bytes() == before


def test_an_incomparable_baseline_exits_2_and_says_what_to_do(folder):
    (folder / "reseeded.yaml").write_text(SPEC.replace("seed: 1", "seed: 2"))
    result = check(folder, spec="reseeded.yaml")
    assert result.returncode == 2
    assert "the samples of skewed, n = 100 and skewed, n = 400 are not the same" in result.stderr
    assert "--update" in result.stderr


def test_update_does_not_replace_another_kind_of_file(folder):
    assert check(folder, "--update", baseline="spec.yaml").returncode == 2
    assert (folder / "spec.yaml").read_text() == SPEC

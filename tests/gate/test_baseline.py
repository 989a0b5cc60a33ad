import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gldbench as gb
from gldbench.errors import InputError
from gldbench.estimators import ESTIMATORS
from gldbench.gate import baseline as baseline_module
from gldbench.gate.baseline import Baseline
from gldbench.gate.fingerprints import SAMPLE as SAMPLE_COLUMNS
from gldbench.study import load_spec

ROOT = Path(__file__).parents[2]
SAMPLE = Path(__file__).with_name("baseline_format_1.parquet")
SPEC = {
    "name": "sample",
    "seed": 1,
    "distributions": {"skewed": {"lambdas": [0, 1, 0.1, 0.5]}},
    "sample_sizes": [25, 50],
    "replications": 3,
    "methods": ["lmoments", "percentiles"],
    "metrics": ["ks", "ks_true"],
}


def check(**changes):
    return gb.check(SPEC | changes, SAMPLE, jobs=1)


def test_a_baseline_of_format_1_opens_and_still_matches_its_spec():
    stored = Baseline.read(SAMPLE)
    assert check()
    assert len(stored.rows) == 12
    first = stored.rows.loc[0, ["distribution", "n", "method", "replication", "status"]]
    assert list(first) == ["skewed", 25, "lmoments", 0, "ok"]
    assert stored.rows.ks.between(1 / 100, 0.2).all()


def test_writing_keeps_rows_and_design_and_is_repeatable(tmp_path):
    stored = Baseline.read(SAMPLE)
    stored.rows.loc[:1, "ks"] = np.float32([np.inf, np.nan])
    for name in "ab":
        stored.write(tmp_path / "new" / name)
    again = Baseline.read(tmp_path / "new/a")
    pd.testing.assert_frame_equal(again.rows, stored.rows, check_dtype=False)
    assert again.scoring == stored.scoring
    assert (tmp_path / "new/a").read_bytes() == (tmp_path / "new/b").read_bytes()


def test_a_failed_write_leaves_the_old_baseline(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "baseline"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        Baseline.read(SAMPLE).write(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(baseline_module, "FORMAT", baseline_module.FORMAT + 1)
        Baseline.read(SAMPLE).write(tmp_path / "newer")
    with pytest.raises(InputError, match="Upgrade gldbench"):
        Baseline.read(tmp_path / "newer")


def test_a_damaged_baseline_is_refused_or_unharmed(tmp_path):
    original, path = Baseline.read(SAMPLE), tmp_path / "damaged"
    content, refused = SAMPLE.read_bytes(), 0
    for place in range(0, len(content), 13):
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        try:
            stored = Baseline.read(path)
        except InputError:
            refused += 1
        else:
            columns = original.rows.columns.drop(SAMPLE_COLUMNS)
            pd.testing.assert_frame_equal(stored.rows[columns], original.rows[columns])
    assert refused > 50


def test_other_files_are_refused(tmp_path):
    Baseline.read(SAMPLE).rows.to_parquet(tmp_path / "plain")
    (tmp_path / "short").write_bytes(SAMPLE.read_bytes()[:-9])
    reasons = {"absent": "--ratchet", "plain": "not a baseline", "short": "damaged", ".": "folder"}
    for name, reason in reasons.items():
        with pytest.raises(InputError, match=reason):
            Baseline.read(tmp_path / name)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"seed": 2}, "samples of skewed, n = 25.* are not the same"),
        ({"distributions": {"skewed": {"lambdas": [0, 1, 0.1, 0.501]}}}, "not the same"),
        ({"sample_sizes": [25]}, "spec lacks the cell 'skewed, n = 50'"),
        ({"replications": 4}, "3 replications and the spec 4"),
        ({"methods": ["lmoments", "percentiles", "mle"]}, "baseline lacks the method 'mle'"),
        ({"methods": ["lmoments"]}, "spec lacks the method 'percentiles'"),
        ({"metrics": ["ks", "ad"]}, "baseline lacks the metric 'ad'"),
        ({"replications": {"relative_error": 0.1, "minimum": 10, "maximum": 20}}, "fixed number"),
    ],
)
def test_another_design_is_refused(changes, reason):
    with pytest.raises(InputError, match=reason):
        check(**changes)


def test_options_order_and_rounding_are_left_for_the_gate_to_judge():
    verdict = check(
        methods=["percentiles", {"method": "lmoments", "options": {"search": "local"}}],
        metrics=["ks_true", "ks"],
        sample_sizes=[50, 25],
        distributions={"skewed": {"lambdas": [0, 1 + 1e-13, 0.1, 0.5]}},
    )
    assert len(verdict.overlap.after) == 12


@pytest.mark.parametrize("tolerance", [-0.1, 5, float("nan")])
def test_a_tolerance_that_is_no_fraction_is_refused(tolerance):
    with pytest.raises(InputError, match="fraction"):
        gb.check("accuracy", SAMPLE, tolerance=tolerance)


def test_the_projects_own_gates_cover_every_estimator_and_family():
    specs = [load_spec(path) for path in (ROOT / "experiments").glob("accuracy*.yaml")]
    built_in = {
        (estimator.name, family)
        for estimator in ESTIMATORS.everything().values()
        for family in estimator.families
        if estimator.built_in
    }
    assert {(m.estimator.name, m.family) for s in specs for m in s.methods.values()} == built_in
    for spec in specs:
        assert spec.name in (ROOT / "Makefile").read_text().split()
        path = ROOT / f"results/{spec.name}-baseline.parquet"
        assert set(Baseline.read(path).methods) == set(spec.methods)
        assert path.stat().st_size < 2e6

"""Summaries and ``gldbench report`` from a study's folder."""

import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gldbench as gb
from gldbench.analysis import analyse
from gldbench.analysis import groups as rows_module
from gldbench.cli import app


def narrow(x, rng):
    if rng.random() < 0.2:
        raise RuntimeError("no luck")
    return np.median(x), 9.0, 0.1, 0.1


def centred(x, rng):
    return np.median(x), 1.0, 0.1, 0.1


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    @gb.metric("width", higher_is_better=True)
    def width(trial):
        return 1 / trial.fitted.lambdas[1]

    spec = {
        "name": "two-guesses",
        "seed": 1,
        "distributions": {"z": {"lambdas": [0, 1, 0.1, 0.1]}, "a": {"scipy": "logistic"}},
        "sample_sizes": [25],
        "replications": 30,
        "methods": [narrow, centred],
        "metrics": ["width", "ks"],
    }
    folder = tmp_path_factory.mktemp("study") / "out"
    gb.run(spec, out=folder, jobs=1)
    return folder


@pytest.mark.parametrize("at_once", [0, 1000], ids=["by column", "whole"])
def test_a_folder_its_rows_and_plain_parquet_give_one_summary(out, at_once, monkeypatch):
    monkeypatch.setattr(rows_module, "_ROWS_READ_AT_ONCE", at_once)
    summary = gb.summarize(out)
    pd.testing.assert_frame_equal(summary, gb.summarize(gb.load(out)))
    pd.testing.assert_frame_equal(summary, gb.summarize(pd.read_parquet(out / "rows")))
    assert summary.lambda1_bias.notna().equals(summary.distribution == "z")


def test_results_follow_the_spec_and_can_stop_at_the_first_replications(out):
    results = analyse(out, replications=10)
    assert (results.distributions, results.methods) == (["z", "a"], ["narrow", "centred"])
    assert set(results.summary.fits) == {10}


def test_the_command_writes_the_page_and_prints_the_findings(out):
    result = CliRunner().invoke(app, ["report", str(out)])
    assert result.exit_code == 0
    assert "By width, centred ranks first" in result.output
    assert "RuntimeError: no luck" in page_text(out)
    failures = pd.read_csv(out / "tables/failures.csv")
    assert list(failures.fits) == [(gb.load(out).status != "ok").sum()]


@pytest.mark.filterwarnings("ignore:.*incomplete")
def test_an_incomplete_study_says_so_first_and_exits_1(out, tmp_path):
    shutil.copytree(out, tmp_path / "out")
    next((tmp_path / "out/rows").iterdir()).unlink()
    result = CliRunner().invoke(app, ["report", str(tmp_path / "out")])
    assert result.exit_code == 1
    assert result.stdout.startswith("This study is incomplete")


def test_a_study_that_extends_a_paper_gets_its_tables_and_points(tmp_path):
    spec = {"name": "mine", "extends": "corlu", "sample_sizes": [25], "methods": [centred]}
    gb.run(spec, out=tmp_path / "out", jobs=1, replications=2)
    result = CliRunner().invoke(app, ["report", str(tmp_path / "out")])
    assert " of 70 cells agree" in result.stdout
    assert "centred" in set(pd.read_csv(tmp_path / "out/tables/table-2.csv").method)
    assert "Open markers are the published values" in page_text(tmp_path / "out")


def page_text(out):
    return (out / "report.html").read_text(encoding="utf-8")

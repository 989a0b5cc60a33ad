"""Summaries and ``gldbench report`` from a study's folder."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gldbench as gb
from gldbench.analysis import analyse
from gldbench.analysis import groups as rows_module
from gldbench.cli import app
from gldbench.publish import folder_report
from gldbench.report.design_section import design
from gldbench.report.findings import findings
from gldbench.report.study_tables import score_tables
from gldbench.report.view import StudyView

WRITTEN = ("report.html", "tables", "figures")
PLUGIN = """
import gldbench as gb

@gb.estimator("edited_guess")
def guess(x, rng):
    return 0, 1, 0.1, 0.1
"""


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
    # Bare rows do not say how their samples were drawn, so they have no efficiency.
    bare = summary.assign(**dict.fromkeys(summary.filter(like="efficiency"), np.nan))
    pd.testing.assert_frame_equal(bare, gb.summarize(pd.read_parquet(out / "rows")))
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


def test_the_function_writes_the_same_bytes_as_the_command(out, tmp_path):
    if not (out / "report.html").exists():
        CliRunner().invoke(app, ["report", str(out)])
    copy = shutil.copytree(out, tmp_path / "copy", ignore=shutil.ignore_patterns(*WRITTEN))
    assert gb.write_report(str(copy)) == copy / "report.html"
    files = [path.relative_to(out) for path in out.rglob("*.*")]
    assert {".pdf", ".png", ".tex", ".html"} < {path.suffix for path in files}
    assert not [path for path in files if (out / path).read_bytes() != (copy / path).read_bytes()]


def test_the_design_states_what_a_methods_section_needs(tmp_path):
    outliers = {"share": "$share", "scipy": "norm", "scale": 10}
    spec = {
        "seed": 77,
        "distributions": {
            "dirty": {"lambdas": [0, 1, -0.1, 0.5], "contaminate": outliers, "round": 0.1}
            | {"grid": {"share": [0, 0.05]}}
        },
        "sample_sizes": [30],
        "replications": 3,
        "methods": ["lmoments", {"method": "lm", "label": "near", "options": {"search": "local"}}],
        "metrics": ["ks_true"],
    }
    gb.run(spec, out=tmp_path, jobs=1)
    results = analyse(tmp_path)
    text = " ".join(b if isinstance(b, str) else b.to_text() for b in design(StudyView(results)))
    assert (
        "FMKL(0, 1, −0.1, 0.5), each point replaced with probability share by one from"
        " scipy.stats.norm(scale = 10), rounded to multiples of 0.1; share = 0, 0.05"
    ) in text
    for fact in ("n = 30", "3 replications", "trim = ", "F_true", "seed is 77", np.__version__):
        assert fact in text
    searches = "Search: global for lmoments; local for near."
    assert searches in next(score_tables(StudyView(results), ["ks_true"])).notes
    assert any(searches in sentence for sentence in findings(StudyView(results), ["ks_true"]))


def test_an_edited_plugin_is_named_at_the_top_and_is_not_run(tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(PLUGIN)
    spec = {"distributions": {"a": {"scipy": "norm"}}, "sample_sizes": [20], "replications": 2}
    spec |= {"methods": ["edited_guess"], "metrics": ["ks"], "plugins": [str(plugin)]}
    gb.run(spec, out=tmp_path / "out", jobs=1)
    assert folder_report(tmp_path / "out")[0].notes == []
    plugin.write_text(PLUGIN + "raise SystemExit")
    with pytest.warns(UserWarning, match="edited_guess has changed"):
        page = gb.write_report(tmp_path / "out").read_text("utf-8")
    assert page.index("edited_guess has changed") < page.index("<h2>Findings")


def test_a_folder_of_the_first_format_still_reports(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "study/format-1", tmp_path / "old")
    page = gb.write_report(tmp_path / "old").read_text("utf-8")
    assert all(fact in page for fact in ("FMKL(0, 1, 0.5, 0.6)", "Kolmogorov", "numba 0.68.1"))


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
    assert "the run is too short to judge 70 cells" in result.stdout
    assert "centred" in set(pd.read_csv(tmp_path / "out/tables/table-2.csv").method)
    page = page_text(tmp_path / "out")
    assert "Open markers are the published values" in page
    assert re.findall("<h2>(.*)</h2>", page)[:2] == ["Findings", "Design"]
    assert "Corlu" in re.findall("<h2>(.*)</h2>", page)[2]


def page_text(out):
    return (out / "report.html").read_text(encoding="utf-8")

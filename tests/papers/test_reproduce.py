"""The command, from end to end, at its smallest size."""

import os
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gldbench as gb
from gldbench.cli import app
from gldbench.errors import InputError
from gldbench.papers import paper_extras, reproduction
from gldbench.papers.catalogue import PUBLISHED
from gldbench.papers.corlu.conclusions import from_exchange_rates
from gldbench.papers.scoring.card import Card
from gldbench.papers.scoring.scorecard import counts_in_words, headline
from gldbench.papers.scoring.stored import StoredFits
from gldbench.papers.tarsitano import fpld_fits
from gldbench.study import load_spec

# One worker runs the whole module, so that the reproduction is made once.
pytestmark = pytest.mark.xdist_group("reproduce")


def invoke(*arguments):
    words = [str(argument) for argument in arguments]
    return CliRunner().invoke(app, words, env={"GLDBENCH_DATA": None}, catch_exceptions=False)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    for name in ("severn_toll", "toxic_gas"):
        np.savetxt(folder / f"{name}.csv", np.random.default_rng(0).gamma(5, size=50), header="x")
    options = ["--replications", 2, "--jobs", 1, "--data", folder]
    result = invoke("reproduce", "--out", folder / "results", *options)
    assert result.exit_code == 0, result.output
    return folder / "results"


def test_every_printed_cell_is_on_the_scorecard(out):
    totals = {}
    for paper in PUBLISHED:
        scores = Card.read(out / paper).counts
        totals[paper] = sum(
            s.agrees + s.consistent + s.lower + s.higher + s.too_noisy + s.not_redone
            for s in scores
        )
        assert all(score.reason for score in scores if score.not_redone)
    assert totals == {
        "corlu": 490 + 48 + 96 + 24 + 144,
        "tarsitano": 15 + 72 + 150,
        "chalabi": 400,
        "lakhany": 84,
        "su": 30 + 8 + 18,
    }
    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(paper.title in page for paper in PUBLISHED.values())


def test_a_short_run_says_so_and_earns_no_verdict_from_simulation(out):
    cards = [Card.read(out / paper) for paper in PUBLISHED]
    conclusions = [conclusion for card in cards for conclusion in card.conclusions]
    simulated = [each for each in conclusions if "no simulation" not in each.evidence]
    assert (len(simulated), len(conclusions)) == (15, 20)
    assert {each.verdict for each in simulated} == {"run too short"}
    assert not any(card.overall for card in cards)
    assert "cells agree" not in (out / "scorecard.md").read_text(encoding="utf-8")


def test_conclusions_come_first_then_what_differs_then_the_counts(out):
    card = Card.read(out / "lakhany")
    marks = [card.conclusions[0].statement[:30], "neither fit has", "Of the 16 cells"]
    files = [(out / name).read_text(encoding="utf-8") for name in ("scorecard.md", "report.html")]
    for text in files:
        places = [text.index(mark) for mark in marks]
        assert places == sorted(places)
    assert files[0].count("figure-ours-against-printed.png") == 4  # Chalabi has no cell yet.


@pytest.mark.parametrize(
    ("change", "verdicts"),
    [
        (lambda rows: rows, ["holds", "holds"]),
        (lambda rows: rows.assign(ad=-rows["ad"] + 9), ["does not hold", "holds"]),
        (lambda rows: rows.assign(lambda2=2 * rows["lambda2"]), ["holds", "does not hold"]),
    ],
)
def test_the_conclusions_on_exchange_rates_follow_the_rows(out, change, verdicts):
    with warnings.catch_warnings(action="ignore"):  # The Brazilian real starts late.
        study = StoredFits(out / "corlu-rates", spec=load_spec("corlu-rates"))
    study.rows = change(study.rows)
    assert [each.verdict for each in from_exchange_rates(study)] == verdicts


def test_the_findings_name_winners_and_lead_to_open_tables(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    top = page.partition("<nav")[0]
    assert top.count("the best is") >= len(PUBLISHED)
    links = re.findall('href="#(.*?)"', top)
    assert len(links) == 3
    for link in links:
        before, found, _ = page.partition(f'id="{link}"')
        assert found
        assert before.count("<details") == before.count("</details")


def test_a_table_holds_the_means_of_the_rows_and_states_its_size(out):
    rows = pd.read_parquet(out / "corlu" / "rows").query("distribution == 'class-III' and n == 50")
    table = pd.read_csv(out / "corlu/tables/table-4.csv", index_col=["statistic", "method"])
    means = rows.groupby("method")["ks_true"].mean()
    assert table.loc["KS", "n = 50 ours"].to_dict() == pytest.approx(means.to_dict(), rel=1e-6)
    assert table.loc[("KS", "STAR"), "n = 50 paper"] == 0.0642
    assert "2 replications" in (out / "corlu/tables/table-4.md").read_text(encoding="utf-8")


def test_other_data_than_the_papers_do_not_agree_with_it(out):
    (table_3,) = (s for s in Card.read(out / "tarsitano").counts if s.table == "Table 3")
    assert (table_3.agrees, table_3.lower + table_3.higher) == (0, 36)


def test_the_ecb_rates_agree_with_the_paper_in_kind(out):
    checks = [c for c in Card.read(out / "corlu").tallies if c.statement.startswith("Table")]
    assert len(checks) == 3
    assert all(check.met >= 0.85 * check.cases for check in checks)


def test_one_paper_reuses_its_rows_and_keeps_the_others_on_the_scorecard(out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "copy")
    (copy / "su" / "card.json").unlink()
    result = invoke("reproduce", "Lakhany", "--out", copy, "--replications", 2)
    assert result.output.count(" 0 fits computed") == 2
    before, after = (
        (folder / "scorecard.md").read_text(encoding="utf-8") for folder in (out, copy)
    )
    assert all(line in after for line in before.splitlines() if line.startswith("| corlu"))
    assert "Not yet reproduced in this folder: su." in after


def test_tables_are_redone_only_when_something_has_changed(out, tmp_path, monkeypatch):
    copy, code = shutil.copytree(out, tmp_path / "copy"), tmp_path / "code"
    code.mkdir()
    monkeypatch.setattr(reproduction, "_PACKAGE", code)
    table = copy / "lakhany/tables/table-1-simulated.md"

    def redoes(replications=2):
        (copy / "report.html").touch()
        before = (copy / "report.html").stat().st_mtime_ns
        done = reproduction.reproduce(["lakhany"], copy, replications=replications, jobs=1)
        assert "too short to judge its 2 main conclusions" in done.findings[0]
        return (copy / "report.html").stat().st_mtime_ns != before

    assert redoes()
    original = table.read_bytes()
    assert not redoes()
    for change in (
        table.unlink,
        lambda: table.write_text("edited"),
        lambda: (code / "layout.py").write_text("edited"),
        lambda: (copy / "reproduction.json").write_text("[damaged"),
        lambda: shutil.rmtree(copy / "lakhany-table-1"),  # the same fits, with other times
    ):
        change()
        assert redoes()
        assert table.read_bytes() == original
    assert redoes(replications=3)
    assert redoes(replications=2)


def test_the_committed_tables_are_those_of_a_plain_run():
    """Not those of a short run, or of data that a clone lacks."""
    for name in PUBLISHED:
        full = load_spec(name).replications if name in PUBLISHED[name].studies else None
        scores = Card.read(Path(__file__).parents[2] / "results" / name).counts
        assert {score.replications for score in scores} <= {full, None}
        if name == "tarsitano":
            assert [score.not_redone for score in scores if score.table == "Table 3"] == [72]


def test_the_readme_says_what_the_committed_scorecard_says():
    root = Path(__file__).parents[2]
    readme = " ".join((root / "README.md").read_text(encoding="utf-8").split())
    cards = {name: Card.read(root / "results" / name) for name in PUBLISHED}
    for name, card in cards.items():
        assert f"{PUBLISHED[name].title}. {headline(card)}" in readme
    assert counts_in_words([each for card in cards.values() for each in card.counts]) in readme


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_every_table_fits_an_article(out, tmp_path):
    tables = [path.read_text(encoding="utf-8") for path in sorted(out.glob("*/tables/*.tex"))]
    assert all(r"\caption" in table and r"\label" in table for table in tables)
    body = "\\clearpage\n".join(tables)
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "all.tex").write_text(f"{preamble}\n{body}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert b"Overfull" not in log


def test_a_study_that_extends_corlu_gets_its_row_in_the_tables(out):
    spec = {"name": "mine", "extends": "corlu", "sample_sizes": [25], "methods": ["mps"]}
    assert gb.run(spec, out / "mine", jobs=1, replications=2, progress=False).computed == 10
    extras = paper_extras(out / "mine")
    table = extras.sections[0].blocks[0]
    assert table.name == "table-2"
    added = [row for row in table.rows if row[1].value == "mps"]
    assert [(row[0].value, row[2].is_number, row[3].is_number) for row in added] == [
        ("KS", True, False),
        ("AD", True, False),
    ]
    assert "the run is too short to judge 70 cells" in extras.findings[0]
    assert re.search(r"local.* for QM, LM, MLE.*; global.* for mps", table.notes[0])


def test_a_study_that_extends_the_global_one_meets_both_searches(out):
    spec = {"name": "yours", "extends": "corlu-global", "sample_sizes": [25]}
    spec["methods"] = [{"method": "lmoments", "label": "mine", "options": {"trim": 1}}]
    gb.run(spec, out / "yours", jobs=1, replications=2, progress=False)
    table = paper_extras(out / "yours").sections[0].blocks[0]
    assert {"MLE", "MLE global", "mine"} <= {row[1].value for row in table.rows}
    assert re.search(r"local.* for QM, LM, MLE.*; global.* for QM global", table.notes[0])


def test_a_study_that_only_borrows_the_names_is_not_compared(out, tmp_path):
    spec = {
        "name": "corlu",
        "seed": 1,
        "distributions": {"class-I": {"lambdas": [0, 1, 0, 0]}},
        "sample_sizes": [25],
        "replications": 2,
        "methods": ["STAR"],
        "metrics": ["ks_true", "ad_per_root_n"],
    }
    assert paper_extras(gb.run(spec, tmp_path, jobs=1, progress=False).out) is None
    assert paper_extras(out / "corlu-rates") is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["corlo"], "Did you mean 'corlu'"), (["--data", "nowhere"], "severn_toll.csv")],
)
def test_bad_input_is_refused_before_any_work(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        invoke("reproduce", *arguments, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(
    not os.environ.get("GLDBENCH_DATA"), reason="GLDBENCH_DATA names no folder of Tarsitano's data"
)
def test_tarsitanos_table_3_on_his_data(tmp_path):
    spec = load_spec("tarsitano-data", data_folder=os.environ["GLDBENCH_DATA"])
    card = Card()
    card.collect(fpld_fits.table_3(StoredFits(gb.run(spec, tmp_path, jobs=1).out, spec=spec)))
    assert [(check.met, check.cases) for check in card.tallies] == [(30, 30)]

"""Tables for a journal's page and for Word, and files that an earlier report has left."""

import re
import shutil
import subprocess
import warnings

import pytest

import gldbench as gb
from gldbench.tables.table import Cell, Table
from tests.report.studies import with_estimand
from tests.report.test_latex import needs_tex, poppler
from tests.study.support import middle, small
from tests.synthetic import fail, make_rows

CLASSES = {
    "article": r"\documentclass{article}",
    "review": r"\documentclass[12pt]{article}\linespread{1.5}",
    "two-column": r"\documentclass[twocolumn]{article}",
}


def tables():
    methods = {f"method{k}": 1 + k / 10 for k in range(4)}
    rows = with_estimand(make_rows(methods, ("w", "x", "y", "z"), (25, 100, 400), 30))
    rows, errors = fail(rows, [0]), ["mean_bias", "mean_sd", "mean_rmse", "lambda3_rmse"]
    return [
        gb.table(rows[rows["distribution"] == "w"], "ks", name="short"),
        gb.table(rows[rows["n"] < 400], "ks", None, name="page"),
        gb.table(rows, errors, None, name="long"),
        gb.table(rows, errors, name="wide"),
    ]


def compile_in(folder, page, body):
    text = rf"{CLASSES[page]}\usepackage{{booktabs,longtable}}\begin{{document}}x\par {body}"
    (folder / "paper.tex").write_text(text + r"\end{document}", "ascii")
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "paper.tex"]
        status = subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode
    return status, (folder / "paper.log").read_text(errors="replace")


def is_whole(table, text):
    numbers = (cell.value_text for row in table.rows for cell in row if cell.is_number)
    return all(number.lstrip("-") in text for number in numbers) and "Monte Carlo" in text


@needs_tex
@pytest.mark.parametrize("page", CLASSES)
def test_every_row_and_note_is_on_the_matching_page(tmp_path, page):
    every = tables()
    status, log = compile_in(tmp_path, page, "".join(each.to_latex(page=page) for each in every))
    assert (status, re.findall("Overfull.*|.*too large.*", log)) == (0, [])
    text = poppler(tmp_path, "pdftotext", "-")
    assert all(is_whole(table, text) for table in every)


@needs_tex
@pytest.mark.parametrize("page", ["review", "two-column"])
def test_a_default_table_in_another_class_is_whole_or_stops_latex(tmp_path, page):
    for table in tables()[1:3]:
        status, log = compile_in(tmp_path, page, table.to_latex())
        if status:
            assert "Write it for page review or two-column" in log
        else:
            assert is_whole(table, poppler(tmp_path, "pdftotext", "-"))


@pytest.mark.skipif(not shutil.which("pandoc"), reason="pandoc is not installed")
def test_pandoc_finds_the_caption_the_marks_and_the_notes():
    rows = [["@a ~b~ $c$", Cell(0.1, 0.012, mark="best", flag="†")], ["d", Cell(2.0, mark="tied")]]
    text = Table("t", "RMSE of λ₃", ["method", "x"], rows, ["† Some failed."]).to_markdown("pandoc")
    html = subprocess.check_output(["pandoc", "--wrap=none"], input=text, encoding="utf-8")
    assert re.search("<caption>RMSE of λ₃", html)
    for part in ("tbl-t", "<strong>0.10", "</strong>†", "<em>2<", "<p>† Some", "@a ~b~ $c$"):
        assert part in html


@pytest.mark.usefixtures("no_workers")
class TestEarlierFiles:
    def test_one_is_renewed_under_its_name_when_the_design_grows(self, tmp_path):
        gb.write_report(gb.run(small(), tmp_path))
        pilot = {path: path.read_bytes() for path in tmp_path.glob("tables/*.tex")}
        with warnings.catch_warnings(action="error"):
            gb.write_report(gb.run(small(sample_sizes=[10, 20], replications=9), tmp_path))
        unchanged = {path.stem for path, then in pilot.items() if path.read_bytes() == then}
        assert all(name.startswith("design-") for name in unchanged)
        assert tmp_path / "tables/scores.tex" in pilot

    def test_one_without_content_is_named_by_every_report(self, tmp_path):
        spec = small(methods=middle, sample_sizes=[10, 20])
        gb.write_report(gb.run(spec | {"metrics": ["ks", "cvm"]}, tmp_path))
        (tmp_path / "tables/mine.tex").write_text("the user's own")
        gb.run(spec, tmp_path)
        for _ in range(2):
            with pytest.warns(UserWarning, match="Out of date.*tables/mean-cvm. Delete"):
                page = gb.write_report(tmp_path)
            assert "tables/mean-cvm" in page.read_text("utf-8")
        assert (tmp_path / "tables/mean-cvm.tex").exists()


@pytest.mark.usefixtures("no_workers")
def test_a_table_tells_shared_labels_apart_and_names_the_searches(tmp_path):
    out = gb.run(small(methods="lmoments", labels={"a": "GLD", "b": "GLD"}), tmp_path)
    text = gb.table(out, "ks").to_markdown()
    assert all(words in text for words in ("GLD (a)", "GLD (b)", "Search: global"))

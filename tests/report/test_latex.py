"""LaTeX tables, judged by pdflatex and by the text on its pages."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gldbench as gb
from gldbench.analysis import Results
from gldbench.report import study_tables
from gldbench.report.quantities import relative
from gldbench.report.view import StudyView
from gldbench.tables.latex_text import latex, width
from gldbench.tables.table import Cell, Table
from tests.report.studies import with_estimand
from tests.synthetic import fail, make_rows

needs_tex = pytest.mark.skipif(
    not all(map(shutil.which, ["pdflatex", "pdftotext", "pdffonts"])),
    reason="there is no pdflatex, or no poppler",
)

METHODS = [
    *["a_b", "50%", "$x^2$", "R&D #1", r"\relax{}", "~user", "[1]", "*star", "<a|b>", '"q" --x'],
    *["Würtz–Çorlu ß", "λ₃ ≤ √2 Ω", "Ёж 好 🙂", "W" * 40, "a label of many, many words " * 3],
]
SIZES = (25, 50, 100, 200, 400, 1000, 5000)


def compiled(folder, body):
    """The log, once longtable has settled its widths."""
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (folder / "paper.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}\n", "ascii")
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout[-2000:]
    return (folder / "paper.log").read_text(errors="replace")


def poppler(folder, program, *arguments):
    return subprocess.check_output([program, "paper.pdf", *arguments], cwd=folder, text=True)


@needs_tex
def test_a_large_study_with_odd_labels_fits_a_default_article(tmp_path):
    factors = {method: 1 + place / 20 for place, method in enumerate(METHODS)}
    rows = make_rows(factors, ("100% {normal}", "x_" * 45), SIZES, replications=12)
    rows = fail(rows, (rows.method == METHODS[-2]) & (rows.replication == 0))
    rows.loc[rows.status != "ok", "error"] = "ValueError: " + "/a/very_long/path" * 200
    rows.loc[rows.method == "50%", "lambda2"] *= 1e30
    results = Results.from_rows(rows.rename(columns={"ks": "k_s^{#}"}))
    view, (metric,) = StudyView(results), results.metrics
    (errors,) = study_tables.lambda_tables(results, variants=False)
    tables = [
        *study_tables.score_tables(view, [metric]),
        *study_tables.ratio_tables(view, metric, relative(view, metric, METHODS[2]), view.subsets),
        errors.head(45),
        study_tables.ranking_table(StudyView(results), metric),
        *study_tables.incident_tables(StudyView(results)),
        study_tables.count_table(StudyView(results)),
    ]
    log = compiled(tmp_path, "\n".join(table.to_latex("a study") for table in tables))
    assert not re.findall("Overfull.*|.*too large.*|.*multiply.*|Missing character.*", log)
    assert "Type 3" not in poppler(tmp_path, "pdffonts")
    numbers = re.findall(r"\\newlabel\{tab:.*?\}\{\{(\d+)", (tmp_path / "paper.aux").read_text())
    assert sorted(map(int, numbers)) == list(range(1, len(tables) + 1))
    text = poppler(tmp_path, "pdftotext", "-")
    means = next(table for table in tables if table.name.startswith("mean"))
    assert all(cell.value_text in text for row in means.rows for cell in row[2:])
    assert all(label in text for label in ("50%", "$x", "R&D #1", r"\relax{}", "[U+597D]"))


@needs_tex
def test_decimal_points_line_up_whatever_the_marks_and_digits(tmp_path):
    cells = [Cell(1234.5, 0.3, mark="best"), Cell(-0.12345, 0.0004, flag="†"), Cell(7.25)]
    cells.append(Cell(88.8888, 0.0004, mark="best"))
    compiled(tmp_path, Table("t", "t", ["k", "x"], zip("abcd", cells, strict=True)).to_latex())
    words = re.findall(
        r'xMax="([\d.]+)"[^>]*>−?\d+\.(\d+)(†?)<', poppler(tmp_path, "pdftotext", "-bbox", "-")
    )
    half_em = 4.98
    points = [
        float(end) - half_em * (len(digits) + 0.89 * len(flag)) for end, digits, flag in words
    ]
    assert len(points) == 4
    assert np.ptp(points) < 0.1


@needs_tex
def test_no_character_is_wider_than_the_layout_thinks(tmp_path):
    signs = [chr(code) for code in (*range(33, 127), *range(161, 384), *range(0x391, 0x3CA))]
    signs += "−√∞≤≥≈≠→∫†‡↓↑–—‘’“”′…₃好"
    body = "".join(rf"\setbox0\hbox{{{latex(sign)}}}\typeout{{=\the\wd0}}" + "\n" for sign in signs)
    found = map(float, re.findall(r"^=([\d.]+)pt", compiled(tmp_path, body + "x"), re.MULTILINE))
    assert not [s for s, pt in zip(signs, found, strict=True) if pt > 10 * width(s) + 0.05]


def test_a_wide_table_repeats_its_labels_and_keeps_its_groups_whole():
    columns = ["method", *((f"n = {n}", side) for n in SIZES for side in ("ours", "paper"))]
    code = Table("t", "t", columns, [[name, *[0.1234] * 14] for name in ("one", "two")]).to_latex()
    assert code.count(r"\begin{tabular}") == code.count("\none & ") == 2
    assert re.findall(r"\\multicolumn\{2\}\{c[@{}]*\}\{n = (\d+)", code) == list(map(str, SIZES))
    assert not re.search(r"\\(small|footnotesize|scriptsize|tiny|resizebox|scalebox)", code)


def test_two_studies_give_one_table_two_labels():
    table = Table("table-2", "t", ["x"], [[1]])
    assert r"\label{tab:corlu:table-2}" in table.to_latex("corlu")
    assert r"\label{tab:su:table-2}" in table.to_latex("su")


@given(st.text(st.sampled_from('ab1 \n\\|*_`[]<>&#$%^~{}-"'), min_size=1))
def test_a_label_brings_no_markup(label):
    spelled = (
        r"\\[#%&_]|\$(\\[${}]|\\backslash|\\sim|[<>|])\$|\\[`^]\{\}|\{[][*]?\}|\\texttt\{\\char34\}"
    )
    assert not set(re.sub(spelled, "", latex(label, room=np.inf))) & set("\\#$%&_{}^~[*\n")


@needs_tex
def test_the_tables_of_a_small_study_are_short_and_stay_in_order(tmp_path):
    methods = {"pdQ": 1.4, "MPS": 1, "Starship": 1.03, "L-moments": 1.15}
    rows = make_rows(methods, ("normal", "lognormal", "beta"), (100, 250, 1000), replications=100)
    results = Results.from_rows(with_estimand(rows).drop(columns=["mean_low", "mean_high"]))
    view = StudyView(results)
    tables = [
        *study_tables.score_tables(view, ["ks"]),
        study_tables.ranking_table(view, "ks"),
        study_tables.estimand_table(view, "mean"),
        *study_tables.lambda_tables(results, variants=False),
        gb.table(rows, ["lambda3_bias", "lambda3_rmse"]),
    ]
    log = compiled(tmp_path, "A paragraph.\n" + "".join(table.to_latex() for table in tables))
    assert not re.findall("Overfull.*|.*too large.*", log)
    pages = poppler(tmp_path, "pdftotext", "-layout", "-").split("\f")
    on_pages = [re.findall(r"Table (\d+):", page) for page in pages]
    numbers = [number for on_page in on_pages for number in on_page]
    assert numbers == sorted(numbers)
    lengths = [sum(number in on_page for on_page in on_pages) for number in "12345"]
    assert (np.array(lengths) <= [1, 1, 2, 3, 1]).all()
    assert min(lengths) == 1

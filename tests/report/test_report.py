"""The page and its files, from rows with known properties."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from gldbench.analysis import Results
from gldbench.figures.style import Chart
from gldbench.report.page import write_page
from gldbench.report.study import study_report
from gldbench.report.study_tables import estimand_table, ranking_table, score_tables
from gldbench.report.view import StudyView
from tests.report.studies import grid_rows, with_estimand
from tests.synthetic import fail, make_rows

MARKUP = "<img src=x onerror=alert(1)>"
MATH = r"_$\frac{$ 好"
METRIC = "../../ks"


reduce = Results.from_rows


def charts(rows, published=None):
    sections = study_report(reduce(rows), published).sections
    return {b.name: b for section in sections for b in section.blocks if isinstance(b, Chart)}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    rows = make_rows({MARKUP: 1, MATH: 2, "=cmd()": 3}, ("</table>", MATH), (25, 100), 30)
    rows = fail(rows, (rows.method == MATH) & (rows.replication < 3))
    report = study_report(reduce(rows.rename(columns={"ks": METRIC})))
    return write_page(report, tmp_path_factory.mktemp("report") / "a" / "b")


def test_figures_and_tables_are_saved_inside_the_folder(page):
    files = [path for path in page.parents[2].rglob("*") if path.is_file() and path != page]
    assert {(path.parent.relative_to(page.parent).name, path.suffix) for path in files} == {
        *(("figures", suffix) for suffix in (".pdf", ".png")),
        *(("tables", suffix) for suffix in (".md", ".csv", ".tex")),
    }
    pictures = {re.sub("-ks-.*", "", p.stem): p for p in files if p.suffix == ".png"}
    kinds = ["winners", "cost", "mean", "ratio", "lambda-bias", "lambda-rmse", "shapes", "failures"]
    assert sorted(pictures) == sorted(kinds)
    assert all(len(Image.open(path).getcolors()) > 20 for path in pictures.values())


@pytest.mark.skipif(not shutil.which("pdffonts"), reason="there is no poppler")
def test_a_saved_figure_embeds_truetype_and_its_words_can_be_searched(page):
    figure = page.parent / "figures/lambda-bias.pdf"
    assert "TrueType" in subprocess.check_output(["pdffonts", figure], text=True)
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", figure, "-"], encoding="utf-8")
    assert all(words in text for words in ("sample size n", "λ", "Monte Carlo intervals"))


@pytest.mark.parametrize("width", [1280, 360])
def test_a_browser_shows_the_page_with_no_errors_and_no_network(page, width):
    api = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no Chromium on PATH")
    problems, requests = [], []
    with api.sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        tab.set_viewport_size({"width": width, "height": 800})
        for event in ("console", "pageerror", "dialog", "requestfailed"):
            tab.on(event, lambda problem: problems.append(problem))
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(page.as_uri())
        for summary in tab.locator("summary").all():
            summary.click()
        assert tab.locator("h2").first.inner_text() == "Findings"
        assert f"{MARKUP} ranks first" in tab.locator(".findings").inner_text()
        assert tab.locator("td", has_text="</table>").first.is_visible()
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 100)")
        assert tab.evaluate("document.documentElement.scrollWidth") == width
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [page.as_uri()]


def test_findings_say_who_wins_where_and_what_failed():
    rows = make_rows({"a": 1, "b": 1.5}, ("light", "heavy"), (25, 50, 100))
    rows.loc[(rows.method == "b") & (rows.distribution == "heavy") & (rows.n > 25), "ks"] /= 3
    rows = fail(rows, (rows.method == "b") & (rows.replication == 0))
    first, failures, _, light, heavy, _ = study_report(reduce(rows), brief=True).findings
    assert first.startswith("By the KS distance to the sample (ks), a ranks first: it is the best")
    assert "the best in 4 of 6 cells." in first
    assert heavy == "Best for heavy: a at n = 25; b at n = 50 to 100."
    assert light == "Best for light: a at n = 25 to 100."
    assert failures == "6 of the 2,400 fits failed, all by b."


def test_tables_mark_the_best_its_equals_and_what_was_left_out():
    rows = make_rows({"a": 1, "b": 1, "c": 2})
    rows.loc[rows.index[-1], "ks"] = np.inf
    (table,) = score_tables(StudyView(reduce(rows)), ["ks"])
    a, b, c = (row[-1] for row in table.rows)
    assert ({a.mark, b.mark}, c.mark) == ({"best", "tied"}, None)
    assert [a.flag, b.flag, c.flag] == ["", "", "†"]
    assert (a.value, a.se) == pytest.approx(rows.ks[:200].agg(["mean", "sem"]).tolist())


def test_the_error_plot_draws_the_means_and_the_published_points():
    rows = make_rows({"mle": 1}, sizes=(25, 400))
    point = {"distribution": "a", "n": 25, "method": "mle", "metric": "ks", "value": 0.9}
    ax = charts(rows, pd.DataFrame([point]))["mean-ks"].figure.axes[0]
    ours, printed = ax.lines
    assert ours.get_ydata() == pytest.approx(rows.groupby("n").ks.mean().to_numpy())
    assert printed.get_xydata()[0].tolist() == [25, 0.9]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert ax.get_ylim()[1] > 0.9


def test_the_ranking_gives_the_ratio_to_the_first_method():
    rows = make_rows({"a": 1, "b": 1.03}, sizes=(25, 100), noise=0.02)
    table = ranking_table(StudyView(reduce(rows)), "ks")
    ratio = table.rows[1][table.headings.index("ratio")]
    assert ratio.value == pytest.approx(1.03, abs=3 * ratio.se)
    assert ratio.se == pytest.approx(0.02 * np.sqrt(2 * (1 + 1 / 6) / 400), rel=0.2)


def test_an_estimands_table_marks_the_coverage_nearest_its_target():
    rows = with_estimand(make_rows({"exact": 1, "wide": 1, "none": 1}, replications=2000))
    table = estimand_table(StudyView(reduce(rows)), "mean")
    exact, wide, none = (dict(zip(table.headings, row, strict=True)) for row in table.rows)
    assert (exact["coverage"].mark, wide["coverage"].mark) == ("best", None)
    assert (wide["coverage"].value, none["coverage"].text) == (1, "–")
    assert exact["RMSE"].value == pytest.approx(1 / 5, abs=3 * exact["RMSE"].se)
    assert "The target is 0.95 for the coverage of the mean." in table.notes


def test_a_large_grid_gets_few_panels_short_findings_and_a_factor_across_its_table():
    rows = grid_rows({"left": range(7), "right": range(7), "share": range(5)}, replications=4)
    rows = rows.drop(columns=rows.filter(regex="lambda|family"))
    report = study_report(reduce(rows))
    figures = {b.name: b for s in report.sections for b in s.blocks if isinstance(b, Chart)}
    assert {"mean-ks-shapes-by-share", "ratio-ks-shapes-by-left-and-right"} < {*figures}
    assert all(len(chart.boxes) <= 7 for chart in figures.values())
    assert "4 of 35 possible panels" in figures["mean-ks-shapes"].caption
    assert "Most often best for shapes: a at left = 0 to 3; b at left = 4 to 6." in report.findings
    (table,) = score_tables(StudyView(reduce(rows)), ["ks"])
    assert table.headings[:5] == ["right", "share", "n", "method", "left = 0"]
    assert len(table.rows) == 7 * 5 * 2


ROWS = make_rows({"a": 1, "b": 2}, replications=5)
ODD_STUDIES = {
    "one fit": ROWS[:1],
    "all failed": fail(ROWS, ROWS.index),
    "one method failed": fail(make_rows({"a": 1, "b": 2}, sizes=(9, 99)), slice(0, 199)),
    "all infinite": ROWS.assign(ks=np.inf),
    "constant": ROWS.assign(ks=0.0, true_family=None, seconds=0.0),
    "wild": ROWS.assign(ks=-ROWS.ks, lambda3=10.0 ** (40 * ROWS.replication)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ODD_STUDIES)
def test_odd_studies_still_get_a_report(name, tmp_path):
    rows = ODD_STUDIES[name]
    results = reduce(rows)
    html = write_page(study_report(results, brief=True), tmp_path).read_text("utf-8")
    assert f"of the {len(rows)} fits failed" in html
    assert not re.search(r"\bnan\b", re.sub('src="[^"]*"', "", html))

"""The page and its files, from rows with known properties."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from gldbench.analysis import Results
from gldbench.analysis.groups import metric_columns, split
from gldbench.report.findings import findings
from gldbench.report.page import write_report
from gldbench.report.study import study_report
from gldbench.report.study_tables import overview, score_tables
from gldbench.report.style import Chart, method_styles
from tests.synthetic import fail, make_rows

MARKUP = "<img src=x onerror=alert(1)>"
MATH = r"_$\frac{$ 好"
METRIC = "../../ks"


def reduce(rows):
    return Results.of(split(rows), metric_columns(rows))


def charts(rows, published=None):
    sections = study_report(reduce(rows), published).sections
    return {b.name: b for section in sections for b in section.blocks if isinstance(b, Chart)}


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    rows = make_rows({MARKUP: 1, MATH: 2, "=cmd()": 3}, ("</table>", MATH), (25, 100), 30)
    rows = fail(rows, (rows.method == MATH) & (rows.replication < 3))
    report = study_report(reduce(rows.rename(columns={"ks": METRIC})))
    return write_report(report, tmp_path_factory.mktemp("report") / "a" / "b")


def test_figures_and_tables_are_saved_inside_the_folder(page):
    files = [path for path in page.parents[2].rglob("*") if path.is_file() and path != page]
    assert {(path.parent.relative_to(page.parent).name, path.suffix) for path in files} == {
        *(("figures", suffix) for suffix in (".pdf", ".png")),
        *(("tables", suffix) for suffix in (".md", ".csv", ".tex")),
    }
    pictures = {re.sub("-ks-.*", "", p.stem): p for p in files if p.suffix == ".png"}
    kinds = ["winners", "cost", "mean", "lambda-bias", "lambda-rmse", "shapes", "failures"]
    assert sorted(pictures) == sorted(kinds)
    assert all(len(Image.open(path).getcolors()) > 20 for path in pictures.values())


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
    first, heavy, light, _, failures = findings(reduce(rows), ["ks"])
    assert first.startswith("By ks, a ranks first: it is the best in 4 of 6 cells.")
    assert heavy == "Best for heavy: a at n = 25; b at n = 50–100."
    assert light == "Best for light: a at n = 25–100."
    assert failures == "6 of the 2,400 fits failed, all by b."


def test_tables_mark_the_best_its_equals_and_what_was_left_out():
    rows = make_rows({"a": 1, "b": 1, "c": 2})
    rows.loc[rows.index[-1], "ks"] = np.inf
    (table,) = score_tables(reduce(rows), ["ks"])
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


def test_methods_look_different_and_keep_their_look_between_studies():
    styles = method_styles([f"m{index}" for index in range(14)] + ["MLE", "STAR"])
    assert len({style["color"] for style in styles.values()}) == 16
    assert len({style["marker"] for style in styles.values()}) == 16
    assert method_styles(["starship", "mle"]) == {"starship": styles["STAR"], "mle": styles["MLE"]}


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
    html = write_report(study_report(results, brief=True), tmp_path).read_text("utf-8")
    assert f"of the {len(rows)} fits failed" in html
    assert not re.search(r"\bnan\b", re.sub('src="[^"]*"', "", html) + overview(results))

"""A study with a user's method: its labels, its findings, its times and its reference."""

import re
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.text import Text
from typer.testing import CliRunner

import gldbench as gb
from gldbench.analysis import Results, analyse
from gldbench.cli import app
from gldbench.errors import InputError
from gldbench.report.design_section import design
from gldbench.report.findings import findings
from gldbench.report.plots.comparisons import cost_chart
from gldbench.report.study import study_report
from gldbench.report.study_tables import ranking_table, score_tables, time_tables
from gldbench.report.view import StudyView
from gldbench.tables.table import Table
from tests.report.studies import contents_of, grid_rows
from tests.synthetic import fail, make_rows

LABELS = {"trained": "=Our $net$", "skew": "Lopsided", "ks_true": "Distance to F"}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    @gb.estimator("trained", setup=lambda n, rng: 0.3)
    def trained(x, rng, prepared):
        return np.median(x), 1.0, prepared, prepared

    spec = {
        "distributions": {"skew": {"lambdas": [0, 1, 0.1, 0.5]}},
        "sample_sizes": [20, 40],
        "replications": 8,
        "methods": ["trained", {"method": "lmoments", "intervals": {"replications": 39}}, "mps"],
        "metrics": ["ks_true"],
        "estimands": ["lambda3"],
        "confidence": 0.9,
        "labels": LABELS,
    }
    return gb.run(spec, out=tmp_path_factory.mktemp("own"), jobs=1).out


@pytest.fixture(scope="module")
def report(out):
    return study_report(analyse(out), relative_to="trained")


@pytest.fixture(scope="module")
def tables(report):
    return {b.name: b for b in contents_of(report.sections) if isinstance(b, Table)}


def with_labels(results, labels):
    return replace(results, contents=replace(results.contents, labels=labels))


def test_people_read_the_labels_everywhere(report):
    # The findings give a measure's name once, in brackets, since commands take that.
    texts = [finding.replace(" (ks_true)", "") for finding in report.findings]
    for block in contents_of(report.sections):
        if not isinstance(block, Table):
            texts += [block.caption, *(text.get_text() for text in block.figure.findobj(Text))]
        elif block.name not in ("design-methods", "design-measures"):  # These give both.
            texts.append(block.to_text())
    text = " ".join(texts)
    assert not re.findall("trained|skew|ks_true|lambda3", text)
    assert all(label in text for label in [*LABELS.values(), r"=Our \$net\$", "RMSE of λ₃"])


def test_labels_change_no_csv_and_no_frame(out):
    results = analyse(out)
    labelled, plain = (StudyView(each) for each in (results, with_labels(results, {})))
    for make in (
        lambda v: ranking_table(v, "ks_true"),
        lambda v: next(score_tables(v, ["ks_true"])),
    ):
        assert make(labelled).to_csv() == make(plain).to_csv()
        assert make(labelled).to_markdown() != make(plain).to_markdown()
    table = gb.table(out, "ks_true", "method")
    assert list(table.to_frame()["ks_true"]) == ["trained", "lmoments", "mps"]
    assert table.to_latex() == gb.table(gb.load(out), "ks_true", "method").to_latex()


def test_a_grids_points_take_the_labels_and_equal_labels_stay_apart():
    results = Results.from_rows(grid_rows({"left": [0, 1]}, replications=3))
    labels = StudyView(with_labels(results, {"left": "λ", "a": "Same", "b": "Same"})).labels
    assert labels.of("shapes[left=1]") == "shapes[λ=1]"
    assert [labels.of("a"), labels.of("b")] == ["Same (a)", "Same (b)"]


def test_the_methods_table_gives_the_range_the_level_and_the_set_up(out, tables):
    trained, lmoments, mps = (row[-1].value for row in tables["design-methods"].rows)
    assert "leave out its set-up" in trained
    assert "shapes" not in trained
    assert "90% intervals from 39" in lmoments
    assert "shapes in [−2, 5], and may go on to [−10, 50]" in mps
    assert "The times of =Our $net$ leave out a set-up" in " ".join(tables["time"].notes)

    results = analyse(out)
    for details in results.record.method_details.values():
        del details["shapes"], details["has_setup"]
    older = next(b for b in design(StudyView(results)) if getattr(b, "title", "") == "Methods")
    assert "not on record" in older.rows[2][-1].value


def test_a_lambda_that_is_an_estimand_is_in_one_table(tables):
    assert "coverage" in tables["estimand-lambda3"].headings
    assert [group for group, _ in tables["lambda-errors"].groups] == ["", "λ₁", "λ₂", "λ₄"]


def test_ratios_are_to_the_chosen_method(out, tables):
    means = gb.load(out).query("n == 20").groupby("method").ks_true.mean()
    ratios = tables["ratio-ks_true"].to_frame()["ratio"][20]["skew"]
    assert ratios.to_dict() == pytest.approx((means / means["trained"]).drop("trained").to_dict())
    assert "Ratio: to =Our $net$" in " ".join(tables["ranking-ks_true"].notes)


def test_an_unknown_reference_is_refused_before_anything_is_written(out):
    result = CliRunner().invoke(app, ["report", str(out), "--relative-to", "lmoment"])
    assert "Did you mean 'lmoments'" in str(result.exception)
    with pytest.raises(InputError, match=r"That is a label\. Did you mean 'trained'"):
        gb.write_report(out, relative_to=LABELS["trained"])
    assert not (out / "tables").exists()


def findings_with_own_method(rows, out):
    """The rows get a real study's record, in which "trained" is the user's."""
    results = replace(Results.from_rows(rows), record=analyse(out).record)
    return findings(StudyView(results), ["ks"])


def test_the_findings_open_with_the_users_method_against_the_best_of_the_others(out):
    rows = make_rows({"mps": 1, "lmoments": 2, "trained": 1}, sizes=(25, 50, 100), noise=0)
    rows.loc[rows.method == "trained", "ks"] *= rows.n.map({25: 0.5, 50: 1, 100: 1.2})
    rows.loc[(rows.method == "lmoments") & (rows.n == 100), "ks"] *= 0.4
    assert findings_with_own_method(rows, out)[0] == (
        "By the KS distance to the sample (ks), trained beats the best of the other methods in 1 of"
        " 3 cells, cannot be told from it in 1 and loses to it in 1. Its value is 0.5 to 1.5 times"
        " the best other's. It beats mps for a at n = 25. It cannot be told from mps for a at"
        " n = 50. It loses to lmoments for a at n = 100."
    )


def test_a_users_method_that_always_fails_loses_and_built_in_methods_get_no_such_finding(out):
    rows = make_rows({"mps": 1, "trained": 0.5})
    first = findings_with_own_method(fail(rows, rows.method == "trained"), out)[0]
    assert first.endswith("trained loses to mps, the best of the other methods.")
    assert "ranks first" in findings_with_own_method(make_rows({"mps": 1, "lmoments": 2}), out)[0]


def test_every_time_shown_is_the_median_that_the_ranking_gives():
    rows = make_rows({"a": 1, "b": 1.2})
    rows.loc[0, "seconds"] = 1e4
    rows = fail(rows, rows.index[1:40])
    view = StudyView(Results.from_rows(rows))
    expected = 1000 * gb.rank(rows, "seconds").set_index("method").value[["a", "b"]].to_numpy()
    ranking = {row[0].value: row[-1].value for row in ranking_table(view, "ks").rows}
    assert [ranking["a"], ranking["b"]] == pytest.approx(expected)
    assert [row[-1].value for row in next(time_tables(view, view.subsets)).rows] == pytest.approx(
        expected
    )
    (ax,) = cost_chart(view, "ks").figure.axes
    assert [bars[0].get_xdata()[0] for bars in ax.containers] == pytest.approx(expected)
    assert f"to {expected[0]:.3g} ms (a)" in " ".join(findings(view, ["ks"]))

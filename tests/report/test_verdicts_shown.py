"""A report marks unsettled values, never contradicts itself, and leads with the truth."""

import numpy as np
import pytest

import gldbench as gb
from gldbench.analysis import Results, analyse
from gldbench.report.findings import findings
from gldbench.report.overview import overview
from gldbench.report.quantities import relative
from gldbench.report.study import study_report
from gldbench.report.study_tables import ranking_table, ratio_tables, score_tables
from gldbench.report.view import StudyView
from tests.report.studies import contents_of, grid_rows
from tests.synthetic import fail, make_rows


def with_wild_fit(rows, method, score):
    return rows.assign(ks=rows.ks.mask((rows.method == method) & (rows.replication == 0), score))


def test_an_unsettled_tie_is_marked_everywhere_and_has_its_median_beside_it():
    rows = with_wild_fit(make_rows({"a": 1, "wild": 1}, noise=0), "wild", 1000)
    results = Results.from_rows(rows)
    (scores,) = score_tables(StudyView(results), ["ks"])
    assert [(row[-1].mark, row[-1].flag) for row in scores.rows] == [("best", ""), ("tied", "‡")]
    for table in scores, ranking_table(StudyView(results), "ks"):
        assert any(note.startswith("‡ A few replications") for note in table.notes)
    text = " ".join(findings(StudyView(results), ["ks"]))
    wild = rows.ks[rows.method == "wild"]
    assert "cannot be told from wild‡" in text
    assert f"wild in a, n = 25 ({wild.mean():.3g}, median {wild.median():.3g})" in text
    with pytest.warns(UserWarning, match="a few replications carry"):
        (ax,) = gb.plot(rows, "ks").axes
    assert [(sign.get_text(), sign.xy[1]) for sign in ax.texts] == [("‡", 1)]


def test_an_unsettled_winner_is_not_clearly_ahead():
    results = Results.from_rows(with_wild_fit(make_rows({"a": 1, "b": 3}), "a", 10))
    assert findings(StudyView(results), ["ks"])[0] == (
        "By the KS distance to the sample (ks), a‡ ranks first,"
        " but a few replications carry its value."
    )


def test_a_map_marks_its_unsettled_squares():
    rows = with_wild_fit(grid_rows({"left": [0, 1], "right": [0, 1, 2]}), "b", 1000)
    with pytest.warns(UserWarning, match="a few replications carry"):
        a, b, _ = gb.plot(rows, "ks", x="left", y="right").axes
    assert (len(a.texts), len(b.texts)) == (0, 6)


@pytest.mark.parametrize("stream", range(8))
def test_ratios_and_their_intervals_agree_with_the_verdicts(stream):
    factors = {"a": 1, "near": 1.02, "nearer": 1.015, "wild": 1.2, "quitter": 1, "short": 1.03}
    rows = with_wild_fit(make_rows(factors, stream=stream), "wild", 1e4)
    rows = fail(rows, (rows.method == "quitter") & (rows.ks > 0.3))
    results = Results.from_rows(rows[(rows.method != "short") | (rows.replication < 60)])
    ranks, best = results.ranks.set_index("method"), results.overall("ks")["method"][0]
    ratios = relative(StudyView(results), "ks", best)
    for each in ratios.values:
        method = each.key[2]
        assert np.sign(each.value - 1) == np.sign(ranks.gap[method])
        assert (ratios.interval(each)[0] > 1) == (ranks.standing[method] == "worse")
    assert ranks.standing["wild"] == "worse"
    assert ranks["rank"]["quitter"] > ranks["rank"]["a"]
    view = StudyView(results)
    (table,) = ratio_tables(view, "ks", ratios, view.subsets)
    for *_, method, cell in table.rows:
        assert (cell.mark == "tied") == ranks.tied[method.value]


def test_a_score_that_a_row_kept_is_not_said_to_be_left_out():
    rows = make_rows({"a": 1, "b": 2})
    rows.loc[0, "status"] = "metric_error"
    (table,) = score_tables(StudyView(Results.from_rows(rows)), ["ks"])
    assert [row[-1].flag for row in table.rows] == ["", ""]


def file_names(report):
    return {block.name for block in contents_of(report.sections)}


def test_without_metrics_the_truth_leads_and_the_files_of_ks_are_still_written(tmp_path):
    spec = {
        "distributions": {"a": {"lambdas": [0, 1, 0.1, 0.5]}},
        "sample_sizes": [20, 40],
        "replications": 5,
        "methods": ["lmoments", "percentiles"],
    }
    by_default = analyse(gb.run(spec, tmp_path, jobs=1))
    assert overview(tmp_path).startswith("Mean KS distance to the truth (ks_true)")
    named = analyse(gb.run(spec | {"metrics": ["ks", "ad", "ks_true"]}, tmp_path, jobs=1))
    new, old = study_report(by_default), study_report(named)
    assert new.findings[0].startswith("By the KS distance to the truth (ks_true),")
    assert old.findings[0].startswith("By the KS distance to the sample (ks),")
    assert file_names(old) < file_names(new)

"""What the outputs say of trouble, and the arguments that choose what they show."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import gldbench as gb
from gldbench.analysis import Results
from gldbench.report.overview import overview
from gldbench.report.study import study_report
from tests.report.studies import with_estimand
from tests.study.support import finish, middle, small, start, write_study
from tests.synthetic import fail, make_rows

FALLBACKS = """
import warnings
import gldbench as gb

@gb.estimator("warns")
def warns(x, rng):
    if x[0] < -1.2:
        warnings.warn(f"fell back at {x[0]}", RuntimeWarning)
    return x[5], 1, 0.1 * (x[0] >= -1.2), 0

@gb.estimator("notes")
def notes(x, rng):
    return gb.Estimate((x[5], 1, 0.1, 0), notes=["kept the start"] if x[0] < -1.2 else [])
"""


def findings(rows):
    return " ".join(study_report(Results.from_rows(rows), brief=True).findings)


def test_warnings_and_notes_are_counted_by_message(tmp_path):
    spec = write_study(tmp_path, FALLBACKS, "[warns, notes]", 40)
    _, output = finish(start("run", spec, "--jobs", 1, "--out", tmp_path / "out"))
    rows = gb.load(tmp_path / "out")
    fallen = rows.loc[rows["lambda3"] == 0, "replication"]
    assert 5 < len(fallen) < 35
    assert list(gb.summarize(rows)["warned"]) == [len(fallen)] * 2
    for method, message in [("warns", "RuntimeWarning: fell back"), ("notes", "kept the start")]:
        assert re.search(rf"{method} +{len(fallen)} +a +10 +{fallen.min()} +{message}", output)
    assert f"warns in {len(fallen)} of 40 fits" in findings(rows)


@pytest.mark.usefixtures("no_workers")
def test_a_direction_is_kept_or_its_loss_is_told(tmp_path):
    @gb.metric("closeness", higher_is_better=True)
    def closeness(trial):
        return 1 / (1 + abs(trial.fitted.median()))

    spec = small(methods=[middle, {"method": lambda x, rng: (9, 1, 0, 0), "label": "bad"}])
    one, two = (
        gb.load(gb.run(spec | {"metrics": closeness, "sample_sizes": n}, tmp_path / str(n)))
        for n in (10, 20)
    )
    del gb.metrics.METRICS.users["closeness"]  # As in a later process.
    with warnings.catch_warnings(action="error"):
        ranks = gb.rank(pd.concat([one, two]), "closeness")
    assert set(ranks.loc[ranks["rank"] == 1, "method"]) == {"middle"}
    merged = one.merge(pd.DataFrame({"distribution": ["a"], "kind": "x"}))
    for rows in (merged, pd.read_parquet(tmp_path / "10/rows")):
        for output in (gb.rank, gb.table, gb.plot):
            with pytest.warns(UserWarning, match="direction of closeness is unknown"):
                output(rows, "closeness")


@pytest.mark.parametrize("key", ["distribution", "method"])
def test_rows_without_a_key_are_counted_in_a_warning(key):
    rows = make_rows({"a": 1, "b": 2}, replications=30)
    rows.loc[:9, key] = None
    with pytest.warns(UserWarning, match=f"10 of the 60 rows have no {key}"):
        assert gb.summarize(rows)["fits"].sum() == 50


def test_the_overall_ranking_counts_failures_in_cells_that_it_cannot_rank():
    rows = make_rows({"a": 1, "b": 2}, sizes=(10, 30, 60), replications=20)
    ranks = gb.rank(fail(rows, rows["n"] == 10), "ks", overall=True)
    assert ranks[["method", "mean_rank", "failed"]].to_numpy().tolist() == [
        ["a", 1, 20],
        ["b", 2, 20],
    ]
    assert list(gb.rank(rows[rows["n"] == 30], "ks", overall=True)["cells"]) == [1, 1]


def test_fits_that_fail_at_once_do_not_make_a_method_quick():
    rows = make_rows({"quits": 1, "steady": 1}).assign(seconds=np.repeat([0.012, 0.004], 200))
    rows = fail(rows, rows.index < 120)
    rows.loc[:119, "seconds"] = 1e-5
    assert list(gb.summarize(rows)["seconds_median"]) == [0.012, 0.004]
    assert list(gb.rank(rows, "seconds")["value"]) == [0.004, 0.012]


def test_a_coverage_says_of_how_many_fits_it_speaks():
    rows = with_estimand(make_rows({"exact": 1}))
    rows.loc[31:, ["mean_low", "mean_high"]] = np.nan
    assert "of the 31 of its 200 fits that gave one" in findings(rows)


def test_the_worst_unsettled_value_is_named_first():
    rows = make_rows({"a": 1, "b": 1}, ("w", "x", "y", "z"))
    rows.loc[rows["replication"] == 0, "ks"] = [9, 9, 9, 9, 9, 9, 9, 1e27]
    assert re.search(r"unsettled, for b in z, n = 25 \(5e\+24", findings(rows))


def test_a_table_of_ratios_has_the_paired_errors():
    rows = make_rows({"a": 1, "b": 1.2})
    a, b = (rows.loc[rows["method"] == method, "ks"].to_numpy() for method in "ab")
    ratio = b.mean() / a.mean()
    error = (b - ratio * a).std(ddof=1) / a.mean() / np.sqrt(a.size)
    found = gb.table(rows, "ks", None, relative_to="a").to_frame().loc["b"]
    assert list(found) == pytest.approx([ratio, error])


def test_a_box_plot_has_each_median_and_the_truth():
    rows = make_rows({"a": 1, "b": 2})
    (ax,) = gb.plot(rows, "lambda3", kind="box").axes
    upright = [
        s[0, 0] for each in ax.collections for s in each.get_segments() if s[0, 0] == s[1, 0]
    ]
    assert upright == pytest.approx(list(rows.groupby("method")["lambda3"].median()))
    assert list(ax.lines[-1].get_xdata()) == [0.5, 0.5]


def test_a_zip_plot_has_the_intervals_that_miss_on_top():
    rows = with_estimand(make_rows({"exact": 1}))
    (ax,) = gb.plot(rows, "mean", kind="zip").axes
    covers = [low <= 0 <= high for (low, _), (high, _) in ax.collections[0].get_segments()]
    assert covers == sorted(covers, reverse=True)
    assert np.mean(covers) == gb.summarize(rows)["mean_coverage"][0] < 1


@pytest.mark.usefixtures("no_workers")
def test_the_worst_fit_is_replayed(tmp_path):
    rows = gb.load(gb.run(small(), tmp_path)).query("method == 'noisy'")
    row = gb.replay(tmp_path, method="noisy", worst="ks").row
    assert row["ks"] == rows["ks"].max()
    row = gb.replay(tmp_path, method="noisy", worst="lambda1_bias").row
    assert abs(row["lambda1"]) == rows["lambda1"].abs().max()


@pytest.mark.usefixtures("no_workers")
def test_a_coverage_is_replicated_to_an_absolute_error(tmp_path):
    def covering(x, rng):
        return gb.Estimate(middle(x, rng), intervals={"median": (x[2], x[-3])})

    target = {"absolute_error": 0.02, "minimum": 20, "metrics": "median_coverage"}
    out = gb.run(small(methods=covering, estimands="median", replications=target), tmp_path)
    assert gb.summarize(out)["median_coverage_se"].between(0.015, 0.02).all()
    assert "coverage" in overview(tmp_path)


@pytest.mark.usefixtures("no_workers")
def test_the_overview_is_made_again_only_after_a_change(tmp_path, monkeypatch):
    first = overview(gb.run(small(), tmp_path).out)
    with monkeypatch.context() as patch:
        patch.setattr("gldbench.report.overview.analyse", None)
        assert overview(gb.run(small(), tmp_path).out) == first
    assert "Mine" in overview(gb.run(small(labels={"noisy": "Mine"}), tmp_path).out)
    assert "7 replications" in overview(gb.run(small(replications=7), tmp_path).out)

"""``gb.table``: its layouts, numbers, marks and messages."""

import numpy as np
import pandas as pd
import pytest

import gldbench as gb
from gldbench.errors import InputError
from tests.report.studies import grid_rows, with_estimand
from tests.synthetic import fail, make_rows

ROWS = make_rows({"a": 1, "b": 1, "c": 3}, ("light", "heavy"), (25, 100), replications=60)
GRID = grid_rows({"left": [0, 1, 5], "right": [0.1, 2]}, replications=10)


def entries(table):
    return [dict(zip(table.headings, row, strict=True)) for row in table.rows]


@pytest.mark.parametrize("across", ["n", "method", "distribution"])
def test_every_layout_holds_the_same_numbers_as_a_pivot_of_the_rows(across):
    frame = gb.table(ROWS, ["ks", "lambda3_bias", "lambda3_rmse", "seconds"], across).to_frame()
    down = [name for name in ("distribution", "n", "method") if name != across]
    errors = ROWS.lambda3 - ROWS.true_lambda3
    rows = ROWS.assign(error=errors, square=errors**2)
    expected = {
        "ks": rows.pivot_table("ks", down, across),
        "ks_se": rows.pivot_table("ks", down, across, "sem"),
        "lambda3_bias": rows.pivot_table("error", down, across),
        "lambda3_rmse": rows.pivot_table("square", down, across) ** 0.5,
        "seconds": rows.pivot_table("seconds", down, across, "median"),
    }
    assert frame.index.names == down
    for name, pivot in expected.items():
        assert frame[name].shape == pivot.shape
        ours = frame[name].loc[pivot.index, pivot.columns]
        assert ours.to_numpy() == pytest.approx(pivot.to_numpy())


def test_without_a_dimension_across_the_measures_are_the_columns():
    frame = gb.table(ROWS, ["KS", "lambda4_robust_sd"], None, errors=False).to_frame()
    summary = gb.summarize(ROWS).set_index(["distribution", "n", "method"]).loc[frame.index]
    assert list(frame) == ["ks", "lambda4_robust_sd"]
    assert frame.to_numpy() == pytest.approx(summary[["ks_mean", "lambda4_robust_sd"]].to_numpy())


def test_a_factor_goes_across_and_what_does_not_vary_goes_into_a_note():
    table = gb.table(GRID, "ks", "left", errors=False)
    assert table.headings == ["right", "method", "left = 0", "left = 1", "left = 5"]
    assert "All entries: shapes, n = 25." in table.notes
    pivot = GRID.pivot_table("ks", ["right", "method"], "left")
    assert table.to_frame().to_numpy() == pytest.approx(pivot.to_numpy())


def test_a_method_that_lacks_the_factor_has_a_column_of_its_own():
    rows = make_rows({"lm[trim=0]": 1, "lm[trim=2]": 2, "mle": 3})
    rows["trim"] = rows.method.map({"lm[trim=0]": 0, "lm[trim=2]": 2})
    table = gb.table(rows, "ks", "trim", errors=False)
    assert table.headings == ["method", "trim = 0", "trim = 2", "no trim"]
    low, high, mle = rows.groupby("method").ks.mean()
    expected = np.array([[low, high, np.nan], [np.nan, np.nan, mle]])
    assert table.to_frame().to_numpy() == pytest.approx(expected, nan_ok=True)


def test_marks_are_the_standings_of_the_ranking_in_any_layout():
    ranks = gb.rank(ROWS, "ks").set_index(["distribution", "n", "method"]).standing
    assert {*ranks} == {"best", "tied", "worse"}
    for row in entries(gb.table(ROWS, "ks", "method")):
        for method in "abc":
            standing = ranks[row["distribution"].value, row["n"].value, method]
            assert (row[method].mark or "worse") == standing


@pytest.mark.parametrize("measure", ["lambda3_rmse", "lambda3_sd"])
def test_a_lambda_that_is_no_estimand_has_the_signs_of_wild_and_failed_fits(measure):
    rows = make_rows({"wild": 1, "failing": 1, "sound": 0.5})
    rows.loc[0, "lambda3"] = 1e3
    table = gb.table(fail(rows, [200]), measure)
    assert [row[-1].flag for row in table.rows] == ["‡§", "†", ""]
    assert [note[0] for note in table.notes if note[0] in "†‡"] == ["†", "‡"]
    assert table.rows[2][-1].mark == "best"


def test_a_fit_of_another_family_has_no_error_in_a_lambda():
    rows = make_rows({"same": 1, "other": 1})
    rows.loc[rows.method == "other", "family"] = "rs"
    table = gb.table(rows, "lambda3_bias")
    assert [row[-1].is_number for row in table.rows] == [True, False]
    assert any("true family" in note for note in table.notes)


def test_one_slow_fit_changes_neither_the_table_nor_the_plot_of_time():
    slow = ROWS.assign(seconds=ROWS.seconds.mask(ROWS.index == ROWS.seconds.idxmax(), 1e4))
    tables = (gb.table(rows, "seconds").to_frame() for rows in (ROWS, slow))
    pd.testing.assert_frame_equal(*tables)
    ax = gb.plot(slow, "seconds").axes[0]
    ranks = gb.rank(slow, "seconds").query("distribution == 'light' and method == 'a'")
    assert ax.lines[0].get_ydata() == pytest.approx(ranks.value.to_numpy())
    assert ax.get_yscale() == "log"
    assert ax.get_ylim()[1] < 1


def test_captions_use_words_and_symbols_and_a_given_one_stays_text():
    table = gb.table(ROWS, ["lambda3_bias", "lambda3_rmse"], errors=False)
    assert r"\caption{Bias of $\lambda_3$ and RMSE of $\lambda_3$}" in table.to_latex()
    assert r"\label{tab:lambda3_bias-lambda3_rmse-by-n}" in table.to_latex()
    assert "(0." not in table.to_markdown()
    given = gb.table(with_estimand(ROWS), "mean_sd", caption="<b>5% & $x$", name="mine")
    assert r"5\% \& $\$$x$\$$}\label{tab:mine}" in given.to_latex()
    assert "&lt;b&gt;5%" in given._repr_html_()
    assert "(0." in given.to_markdown()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measures": "lambda3_rmes"}, "no metric 'lambda3_rmes'. Did you mean 'lambda3_rmse'"),
        ({"measures": "lambda3"}, "Choose from: lambda3_bias, lambda3_sd"),
        ({"measures": "lambda3_coverage"}, "list lambda3 under `estimands`"),
        ({"measures": "zzz"}, "Choose from: ks, seconds, or a statistic such as lambda1_bias"),
        ({"measures": "lambda5_bias"}, "no finite lambda5_bias"),
        ({"measures": []}, "at least one measure"),
        ({"measures": [3]}, "a measure is a name"),
        ({"columns": "methods"}, "no factor 'methods'. Did you mean 'method'"),
        ({"columns": ["n", "left"]}, "no factor"),
        ({"caption": 3}, "the caption is text"),
        ({"rows": GRID.drop(columns="right")}, "Keep every factor's column"),
        ({"rows": GRID[:0]}, "no rows"),
        ({"rows": 3}, "rows or its folder"),
    ],
)
def test_a_bad_request_is_named(options, message):
    with pytest.raises(InputError, match=message):
        gb.table(**{"rows": GRID, "measures": "ks"} | options)

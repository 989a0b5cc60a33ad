import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gldbench as gb
from tests.synthetic import fail, make_rows

ROWS = make_rows({"good": 1, "poor": 2}, ("a", "b"), (25, 100), replications=60)


def one_group(**columns):
    size = len(next(iter(columns.values())))
    key = {"distribution": "d", "n": 25, "method": "m", "replication": range(size), "status": "ok"}
    return gb.summarize(pd.DataFrame(key | columns)).iloc[0]


def test_one_row_a_group_agrees_with_plain_pandas():
    summary = gb.summarize(ROWS).set_index(["distribution", "n", "method"])
    groups = ROWS.assign(error=ROWS.lambda4 - ROWS.true_lambda4).groupby(summary.index.names)
    expected = {
        "fits": groups.size(),
        "ks_mean": groups.ks.mean(),
        "ks_mean_se": groups.ks.sem(),
        "ks_median": groups.ks.median(),
        "seconds_mean": groups.seconds.mean(),
        "lambda4_bias": groups.error.mean(),
        "lambda4_bias_se": groups.error.sem(),
        "lambda4_sd": groups.lambda4.std(),
        "lambda4_rmse": groups.error.agg(lambda error: np.sqrt((error**2).mean())),
    }
    pd.testing.assert_frame_equal(summary[list(expected)], pd.DataFrame(expected))


def test_every_estimate_has_its_standard_error():
    summary = gb.summarize(ROWS)
    estimates = [name for name in summary.select_dtypes(float) if not name.endswith("_se")]
    assert {"ks_median", "lambda1_bias", "lambda4_robust_sd"} <= set(estimates)
    for name in estimates:
        assert (summary[f"{name}_se"] > 0).equals(summary[name].notna())


def test_errors_are_taken_against_each_replications_own_truth():
    row = one_group(lambda3=[-1.5, -2.0, -3.0], true_lambda3=[-1.0, -2.0, -4.0])
    assert row.lambda3_bias == pytest.approx(1 / 6)
    assert row.lambda3_rel_bias == pytest.approx((0.5 + 0 - 0.25) / 3)
    assert row.lambda3_abs_rel_bias == pytest.approx(0.25)
    assert row.lambda3_sd == pytest.approx(np.std([-0.5, 0, 1], ddof=1))
    assert row.lambda3_median_bias == 0
    assert row.lambda3_median_abs_error == 0.5
    assert row.lambda3_median_abs_rel_bias == 0.25


def test_there_is_no_relative_error_of_a_true_zero():
    row = one_group(lambda1=[0.1, 0.3], true_lambda1=[0.0, 0.0])
    assert row.lambda1_bias == pytest.approx(0.2)
    assert np.isnan([row.lambda1_rel_bias, row.lambda1_abs_rel_bias]).all()


def test_lambdas_of_another_family_are_not_compared():
    rows = ROWS.assign(family=ROWS.method.map({"good": "fmkl", "poor": "rs"}))
    summary = gb.summarize(rows)
    assert summary.lambda2_rmse.notna().equals(summary.method == "good")


def test_failures_and_infinite_scores_are_counted():
    row = one_group(
        status=["ok", "ok", "ok", "ok", "timeout", "error"],
        converged=[True, False, True, True, False, False],
        ad=[1.0, 3.0, np.inf, np.nan, np.nan, 99.0],
    )
    assert (row.fits, row.failed, row.unconverged, row.ad_nonfinite) == (6, 2, 1, 2)
    assert (row.ad_mean, row.ad_median) == (2, 3)


def test_a_method_that_always_fails_keeps_its_row():
    summary = gb.summarize(fail(ROWS, ROWS.method == "poor")).query("method == 'poor'")
    assert list(summary.failed) == [60] * 4
    assert summary.ks_mean.isna().all()


@settings(max_examples=5)
@given(st.integers(0, 2**31))
def test_order_and_index_of_the_rows_do_not_matter(seed):
    shuffled = ROWS.sample(frac=1, random_state=seed).set_axis([0] * len(ROWS))
    pd.testing.assert_frame_equal(gb.summarize(shuffled), gb.summarize(ROWS), check_exact=True)


@pytest.mark.parametrize(
    "retype",
    [
        lambda rows: rows.astype(dict.fromkeys(["distribution", "method", "status"], "category")),
        lambda rows: rows.convert_dtypes(),
        lambda rows: rows.convert_dtypes(dtype_backend="pyarrow"),
    ],
    ids=["categories", "nullable", "arrow"],
)
def test_a_subset_of_any_column_types_gives_those_rows_of_the_summary(retype):
    rows = fail(ROWS, ROWS.replication == 3)
    subset = retype(rows).query("method == 'poor' and n == 100")
    expected = gb.summarize(rows).query("method == 'poor' and n == 100").reset_index(drop=True)
    pd.testing.assert_frame_equal(gb.summarize(subset), expected)


def test_no_rows_give_an_empty_summary():
    assert gb.summarize(ROWS[:0])[["distribution", "n", "method", "fits"]].empty


def test_rows_of_two_studies_under_one_label_are_refused():
    with pytest.raises(ValueError, match="good has a replication twice"):
        gb.summarize(pd.concat([ROWS, ROWS]))


def test_missing_columns_are_named():
    with pytest.raises(ValueError, match="lack the columns status"):
        gb.summarize(ROWS.drop(columns="status"))

"""Verdicts on fits that are wild or fail."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gldbench as gb
from gldbench.analysis import Results
from gldbench.analysis.paired_tests import excess_test
from gldbench.study import compute_rows
from tests.synthetic import fail, make_rows, table

SHORTFALL = "expected_shortfall_0.99"
VERDICT = ["method", "rank", "standing"]


@pytest.fixture(scope="module")
def real():
    spec = {
        "seed": 1,
        "distributions": {"t4": {"scipy": "t", "args": [4]}},
        "sample_sizes": [30],
        "replications": 400,
        "methods": ["auto", "lmoments", "sample_quantiles", "percentiles", "mle", "mps"],
        "metrics": ["tail_error"],
        "estimands": [SHORTFALL],
    }
    return compute_rows(spec, jobs=1)


def ranked(scores, **options):
    return gb.rank(table(scores), "ks", **options).set_index("method")


@pytest.mark.parametrize("method", ["auto", "lmoments"])
def test_one_failure_changes_neither_the_order_nor_the_verdicts(real, method):
    rows = real[~real.method.isin(["mle", "mps"])]
    failing = rows.assign(
        status=rows.status.mask((rows.method == method) & (rows.replication == 0), "error")
    )
    before, after = (gb.rank(each, "tail_error")[VERDICT] for each in (rows, failing))
    pd.testing.assert_frame_equal(after, before)


def test_a_third_method_has_no_part_in_a_pair():
    a, b, wild = np.random.default_rng(0).gamma(4, size=(3, 100)) * [[1], [1.5], [1000]]
    a[0] = np.nan
    alone, beside = ranked({"a": a, "b": b}), ranked({"a": a, "b": b, "wild": wild})
    assert list(beside.loc["b", ["gap", "gap_se"]]) == list(alone.loc["b", ["gap", "gap_se"]])


def test_a_far_larger_rmse_is_worse_in_heavy_tails(real):
    ranks = gb.rank(real, f"{SHORTFALL}_rmse").set_index("method")
    assert ranks.value["mps"] > 10 * ranks.value.min()
    assert (ranks.standing["mps"], ranks.unsettled["mps"]) == ("worse", True)


def test_equal_rmses_in_heavy_tails_are_seldom_told_apart_without_a_mark(real):
    errors = real.assign(error=real[SHORTFALL] - real[f"true_{SHORTFALL}"])
    errors = errors.pivot(index="replication", columns="method", values="error")
    errors = errors[["sample_quantiles", "mle"]].replace([np.inf], np.nan).dropna().to_numpy().T
    errors = errors / np.sqrt(np.mean(errors**2, axis=1, keepdims=True))
    a, b = errors[:, np.random.default_rng(0).integers(errors.shape[1], size=(150, 400))]
    rows = table({"a": a, "b": b}).rename(columns={"ks": "mean"}).assign(true_mean=0.0)
    ranks = gb.rank(rows, "mean_rmse")
    cells = ranks.assign(worse=~ranks.tied).groupby("distribution")[["worse", "unsettled"]].any()
    assert (cells.worse & ~cells.unsettled).mean() <= 0.06


@pytest.mark.parametrize("wild_fits", [1, 3, 5, 12, 20, 21, 40])
def test_a_method_with_wild_fits_is_never_a_plain_tie(wild_fits):
    errors = np.random.default_rng(0).normal(size=1000)
    copies = {f"copy {k}": errors for k in range(20)}  # They make Holm's correction severe.
    rows = table(copies | {"wild": errors + 1000 * (np.arange(1000) < wild_fits)})
    ranks = gb.rank(rows.rename(columns={"ks": "mean"}).assign(true_mean=0.0), "mean_rmse")
    wild = ranks.iloc[-1]
    assert wild.method == "wild"
    assert wild.standing == "worse" or wild.unsettled
    assert not ranks.unsettled[:-1].any()


@pytest.mark.parametrize("spoilt", [1, 4, 20])
@pytest.mark.parametrize("score", [1e3, 1e200, np.inf, np.nan])
@pytest.mark.parametrize(
    ("sign", "options"), [(1, {}), (-1, {"higher_is_better": True}), (-1, {"target": 0})]
)
def test_a_worse_method_stays_worse_when_its_hardest_fits_are_spoilt(spoilt, score, sign, options):
    good, poor = np.random.default_rng(1).gamma(4, size=(2, 200)) * [[1], [1.4]]
    poor[np.argsort(poor)[-spoilt:]] = score
    assert ranked({"good": sign * good, "poor": sign * poor}, **options).standing["poor"] == "worse"


@pytest.mark.parametrize("wild", [[1e3], [1e3, 1e6, np.nan], [1e3] * 8])
def test_a_biased_method_stays_worse_when_wild_fits_carry_it_across_the_target(wild):
    unbiased, low = np.random.default_rng(0).normal(size=(2, 400)) - [[0], [0.5]]
    low[: len(wild)] = wild
    ranks = ranked({"unbiased": unbiased, "low": low}, target=0)
    assert (ranks.standing["low"], ranks.unsettled["low"]) == ("worse", True)


@pytest.mark.parametrize("options", [{}, {"target": 0.5}])
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_a_copy_that_refuses_hard_samples_is_never_ahead(options, seed):
    scores = dict(zip("abc", np.random.default_rng(seed).pareto(2, size=(3, 60)), strict=True))
    copy = np.where(scores["a"] > np.quantile(scores["a"], 0.95), np.nan, scores["a"])
    ranks = ranked({"copy": copy} | scores, **options)["rank"]
    assert ranks["copy"] > ranks["a"]
    assert sorted(ranks) == [1, 2, 3, 4]


@settings(deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.floats(0, 1e9))
def test_a_wilder_loser_weakens_the_test_no_more_than_a_search_over_caps_would(seed, rise):
    excess = np.random.default_rng(seed).normal(0.3, size=(1, 50))
    capped = np.minimum(excess, np.linspace(0.01, 5, 500)[:, None])
    t = np.max(capped.sum(axis=1) / np.sqrt(np.sum(capped**2, axis=1)))
    excess[0, 0] += rise
    with np.errstate(all="ignore"):
        (p_value,), (lower_limit,) = excess_test(excess, np.array([50]))
    assert p_value <= 2 * stats.t.sf(t, 49) + 1e-12
    assert (lower_limit > 0) == (p_value < 0.05)


@pytest.mark.parametrize("count", [3, 5, 10])
def test_the_caps_add_no_false_verdicts_in_few_replications(count):
    excess = np.random.default_rng(0).normal(size=(20_000, count))
    excess *= np.sign(excess.sum(axis=1, keepdims=True))
    with np.errstate(all="ignore"):
        p_values = excess_test(excess, np.full(20_000, count)).p_value
    assert np.mean(p_values < 0.05) < 0.06


def test_the_order_uses_the_replications_that_two_methods_share():
    rows = make_rows({"short": 1.05, "long": 1}, noise=0.01)
    rows.loc[rows.replication >= 50, "ks"] *= 3
    ragged = gb.rank(rows[(rows.method == "long") | (rows.replication < 50)])
    shared = gb.rank(rows[rows.replication < 50])
    columns = [*VERDICT, "gap", "gap_se", "p_value"]
    pd.testing.assert_frame_equal(ragged[columns], shared[columns])
    assert list(ragged.method) == ["long", "short"]
    assert ragged.value.is_monotonic_decreasing


def test_a_circle_is_broken_at_its_least_sure_pair():
    noise, absent = np.tile([-1.0, 1.0], 10), np.full(20, -99.0)
    scores = {  # Each pair shares 20 replications: a beats b, b beats c, and c barely beats a.
        "a": [*noise * 0, *absent, *noise + 0.1],
        "b": [*noise + 2, *noise * 0, *absent],
        "c": [*absent, *noise + 1, *noise * 0],
    }
    ranks = gb.rank(table(scores).query("ks > -99"), "ks")
    assert (list(ranks.method), list(ranks["rank"])) == (["a", "b", "c"], [1, 2, 3])
    assert list(ranks.standing) == ["best", "worse", "tied"]


def test_methods_that_share_no_replication_are_ordered_but_not_told_apart():
    rows = make_rows({"a": 2, "b": 1})
    ranks = gb.rank(rows[(rows.method == "a") == (rows.replication < 100)])
    assert (list(ranks.method), list(ranks.standing)) == (["b", "a"], ["best", "tied"])


@pytest.mark.parametrize(
    "scores",
    [
        [5.0],
        [1.0, 9.0],
        [0.1] * 99 + [0.1 + 1e-16],
        [1.0] * 399 + [0.0],
        [1.0, 2.0, 4.0, 1.5, np.inf],
    ],
    ids=["one sample", "two", "rounding", "coverage", "few"],
)
def test_ordinary_values_get_no_mark(scores):
    assert not ranked({"a": scores}).unsettled["a"]


def test_a_factor_called_unsettled_keeps_its_column():
    rows = make_rows({"m[unsettled=1]": 1, "m[unsettled=2]": 2})
    rows = rows.assign(unsettled=rows.method.str[-2].astype(int))
    for ranks in gb.rank(rows), Results.from_rows(rows).ranks:
        assert (list(ranks.unsettled), list(ranks.unsettled_)) == ([1, 2], [False, False])


def test_a_row_whose_metric_raised_is_failed_but_its_other_scores_count():
    sound = make_rows({"a": 1, "b": 1.1}).assign(mine=1.0)
    raised = (sound.method == "a") & (sound.replication < 50)
    rows = sound.assign(
        status=sound.status.mask(raised, "metric_error"), mine=sound.mine.mask(raised)
    )
    pd.testing.assert_frame_equal(gb.rank(rows, "ks"), gb.rank(sound, "ks"))
    summary, expected = gb.summarize(rows).iloc[0], gb.summarize(sound).iloc[0]
    assert (summary.failed, summary.mine_nonfinite) == (50, 0)
    assert (summary.ks_mean, summary.lambda3_rmse) == (expected.ks_mean, expected.lambda3_rmse)
    # Rows of earlier releases lost all their scores.
    old, failed = rows.assign(ks=rows.ks.mask(raised)), fail(sound, raised)
    pd.testing.assert_frame_equal(gb.rank(old, "ks"), gb.rank(failed, "ks"))
    assert gb.summarize(old).ks_nonfinite[0] == 0

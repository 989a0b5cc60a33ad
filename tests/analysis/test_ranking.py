import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gldbench.analysis import rank, summarize
from tests.synthetic import fail, make_rows


def standings(rows, **options):
    ranks = rank(rows, **options)
    return dict(zip(ranks.method, ranks.standing, strict=True))


def test_pairing_finds_a_gap_that_the_samples_own_spread_would_hide():
    rows = make_rows({"a": 1, "b": 1.02, "twin": 1.0001}, noise=0.02)
    a, b = (rows.ks[rows.method == method] for method in "ab")
    assert stats.ttest_ind(a, b).pvalue > 0.5
    found = standings(rows)
    assert found["b"] == "worse"
    assert {found["a"], found["twin"]} == {"best", "tied"}


def test_pairs_are_made_by_replication_and_match_scipy():
    rows = make_rows({"a": 1, "b": 1.03})
    a, b = (rows.ks[(rows.method == method) & (rows.replication >= 50)] for method in "ab")
    ragged = rows[(rows.method == "a") | (rows.replication >= 50)].sample(frac=1, random_state=0)
    loser = rank(ragged).query("rank == 2").iloc[0]
    assert abs(loser.gap) == pytest.approx(abs(b.mean() - a.mean()))
    assert loser.p_value == pytest.approx(stats.ttest_rel(b, a).pvalue)


def test_equal_methods_are_seldom_told_apart():
    cells, rng = 150, np.random.default_rng(0)
    keys = [["d"], range(cells), list("abcdef"), range(30)]
    index = pd.MultiIndex.from_product(keys, names=["distribution", "n", "method", "replication"])
    ranks = rank(index.to_frame(index=False).assign(status="ok", ks=rng.normal(size=len(index))))
    # Without the correction, about a third of the cells would have a loser.
    assert ranks.query("standing == 'worse'").n.nunique() / cells < 0.08
    assert np.sqrt(np.mean(ranks.rank_se**2)) > 1


def test_higher_can_be_better():
    rows = make_rows({"a": 1, "b": 2})
    assert standings(rows, metric="ks", higher_is_better=True) == {"a": "worse", "b": "best"}


@pytest.mark.parametrize("how", ["fails", "scores infinity"])
def test_giving_up_on_hard_samples_does_not_win(how):
    rows = make_rows({"honest": 1, "quitter": 1})
    hard = (rows.method == "quitter") & (rows.ks > rows.ks.quantile(0.8))
    rows = fail(rows, hard) if how == "fails" else rows.assign(ks=rows.ks.mask(hard, np.inf))
    assert summarize(rows).set_index("method").ks_mean.idxmin() == "quitter"
    assert standings(rows) == {"honest": "best", "quitter": "worse"}


def test_a_method_without_any_score_is_last_even_on_one_sample():
    rows = make_rows({"a": 1, "b": 1}, replications=1)
    assert standings(fail(rows, rows.method == "a")) == {"a": "worse", "b": "best"}


def test_identical_methods_share_first_place():
    ranks = rank(make_rows({"a": 1, "b": 1}, noise=0))
    assert list(ranks.standing) == ["best", "best"]
    assert list(ranks["rank"]) == [1.5, 1.5]


def test_one_sample_has_no_ties():
    found = standings(make_rows({"a": 1, "b": 3}, replications=1))
    assert found == {"a": "best", "b": "worse"}


def test_overall_ranking_counts_cells():
    rows = make_rows({"poor": 2, "good": 1}, ("a", "b"), (25, 100))
    overall = rank(rows, "ks", overall=True)
    assert list(overall.method) == ["good", "poor"]
    assert list(overall.mean_rank) == [1, 2]
    assert list(overall.best) == [4, 0]

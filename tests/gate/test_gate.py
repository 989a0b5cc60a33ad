"""The gate's statistics, on rows whose changes are known exactly."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gldbench.analysis.contents import Contents
from gldbench.gate.comparison import judge_changes
from gldbench.gate.sign_flips import sign_flip_bound
from gldbench.measures.measure import Measure
from tests.synthetic import fail, make_rows


def study(factor=1.0, **options):
    rows = make_rows({"m": factor, "other": 1}, ("a", "b", "c"), (25, 100), **options)
    return rows[["distribution", "n", "replication", "method", "status", "error", "ks"]]


def verdicts(before, after, **options):
    changes = judge_changes(before, after, **options)
    return {(c.verdict, c.method, c.quantity) for c in changes if c.verdict != "harmless"}


def judged(streams=None, **details):
    return Contents({"ks": Measure("ks", **details)}, streams=streams or {})


def scaled(rows, which, factor):
    return rows.assign(ks=rows.ks.mask(which, rows.ks * factor))


ROWS = study()
MINE = ROWS.method == "m"
WORSE = {("regression", "m", "ks")}
WILD = {("regression", "m", "wild fits by ks")}


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=10), st.integers(0, 1023))
def test_the_bound_is_never_below_the_exact_sign_flip_probability(sizes, pattern):
    signs = np.array(list(product([1, -1], repeat=len(sizes))))
    votes = signs[pattern % len(signs)] * sizes
    assert sign_flip_bound(votes) >= np.mean(signs @ sizes >= votes.sum() - 1e-12)


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=10))
def test_whole_numbers_get_the_exact_probability(differences):
    signs = np.array(list(product([1, -1], repeat=len(differences))))
    exact = np.mean(signs @ differences >= sum(differences)) if sum(differences) > 0 else 1
    assert sign_flip_bound(np.array(differences, float)) == pytest.approx(exact)


def test_unchanged_rows_in_another_order_show_no_change():
    assert judge_changes(ROWS, ROWS.sample(frac=1, random_state=0)) == []


def test_a_loss_over_all_cells_is_named_with_its_size():
    pooled, *cells = judge_changes(ROWS, scaled(ROWS, MINE, 1.05))
    assert (pooled.verdict, pooled.method, pooled.quantity) == ("regression", "m", "ks")
    assert pooled.cell.startswith("all 6 cells")
    assert [change.size.value for change in (pooled, *cells)] == pytest.approx([0.05] * 7)


def test_a_loss_in_one_cell_is_not_diluted_by_the_rest():
    one_cell = MINE & (ROWS.distribution == "b") & (ROWS.n == 100)
    changes = judge_changes(ROWS, scaled(ROWS, one_cell, 1.06))
    assert [change.cell for change in changes if change.verdict == "regression"] == ["b, n = 100"]


def test_a_sure_loss_within_the_tolerance_passes():
    slightly = scaled(ROWS, MINE, 1.015)
    assert verdicts(ROWS, slightly) == set()
    assert verdicts(ROWS, slightly, tolerance=0.01) == WORSE


def test_the_direction_of_a_metric_decides_between_gain_and_loss():
    lower = scaled(ROWS, MINE, 0.9)
    assert verdicts(ROWS, lower) == {("improvement", "m", "ks")}
    assert verdicts(ROWS, lower, contents=judged(higher_is_better=True)) == WORSE


def test_negative_and_zero_scores_can_get_worse():
    assert verdicts(ROWS.assign(ks=-1.0), ROWS.assign(ks=np.where(MINE, -0.9, -1))) == WORSE
    assert verdicts(ROWS.assign(ks=0.0), ROWS.assign(ks=MINE * 1.0)) == WORSE


def test_rounding_passes_even_when_it_flips_a_few_fits_to_another_optimum():
    jittered = ROWS.assign(ks=ROWS.ks * (1 + 1e-5))
    flipped = scaled(jittered, MINE & (ROWS.replication == 7) & (ROWS.n == 25), 1.5)
    assert judge_changes(ROWS, jittered) == []
    assert verdicts(ROWS, flipped, tolerance=0) == {("inconclusive", "m", "ks")}


def test_one_wild_fit_does_not_hide_a_broad_loss():
    wild = scaled(scaled(ROWS, MINE, 1.05), MINE & (ROWS.replication == 0), 1e12)
    assert verdicts(ROWS, wild) == WORSE | WILD


def test_noise_passes_and_a_loss_of_five_percent_under_it_fails():
    before = study(noise=0.15)
    same, worse = (
        [verdicts(before, study(factor, noise=0.15, stream=stream)) for stream in range(1, 16)]
        for factor in (1, 1.05)
    )
    assert not any(verdict == "regression" for found in same for verdict, *_ in found)
    assert all(found >= WORSE for found in worse)


def test_one_new_failure_is_a_regression():
    after = fail(ROWS, ROWS.index == 5)[ROWS.columns]
    assert verdicts(ROWS, after) == {("regression", "m", "failed fits")}
    assert verdicts(after, ROWS) == {("improvement", "m", "failed fits")}


def test_failures_that_strike_at_random_must_rise_beyond_chance():
    def failing(first, last):
        return fail(ROWS, ROWS.index.isin(range(first, last)))[ROWS.columns]

    assert verdicts(failing(0, 10), failing(10, 22)) == {("inconclusive", "m", "failed fits")}
    assert verdicts(failing(0, 10), failing(10, 60)) == {("regression", "m", "failed fits")}


def test_scores_that_turn_infinite_are_a_regression():
    after = scaled(ROWS, MINE & (ROWS.replication < 10), np.inf)
    assert verdicts(ROWS, after) == {("regression", "m", "non-finite ks")}
    assert judge_changes(after, after) == []


def regressions(before, after, **options):
    return {found for found in verdicts(before, after, **options) if found[0] == "regression"}


def wrecked(rows, positions, score=5.0):
    return rows.assign(ks=rows.ks.mask(rows.index.isin(rows.index[MINE][positions]), score))


def test_one_newly_wild_fit_is_a_regression_and_is_named():
    after = wrecked(ROWS, [207])
    (change,) = (c for c in judge_changes(ROWS, after) if c.verdict == "regression")
    assert (change.quantity, change.new_fit) == ("wild fits by ks", ("a", 100, "m", 7))
    assert regressions(after, ROWS) == set()


def test_a_small_gain_elsewhere_does_not_hide_three_wrecked_fits():
    assert regressions(ROWS, wrecked(scaled(ROWS, MINE, 0.97), [1, 300, 900])) == WILD


@pytest.mark.parametrize(
    ("details", "score"), [({"higher_is_better": True}, -5), ({"target": 0.1}, -5)]
)
def test_wild_is_on_the_side_that_the_measure_calls_bad(details, score):
    assert regressions(ROWS, wrecked(ROWS, [3], score), contents=judged(**details)) == WILD
    assert regressions(ROWS, wrecked(ROWS, [3], score)) == set()


@pytest.mark.parametrize("score", [3.0, 1e6, np.inf])
def test_a_fit_that_was_wild_already_is_not_new(score):
    before, after = wrecked(ROWS, [1, 2, 3]), wrecked(ROWS, [1, 2, 3], score)
    assert regressions(before, after) == set()
    assert regressions(before, wrecked(after, [4])) == WILD


def test_wild_fits_that_strike_at_random_must_rise_beyond_chance():
    before = wrecked(ROWS, range(0, 400, 50))
    assert regressions(before, wrecked(ROWS, range(1, 501, 50))) == set()
    assert regressions(before, wrecked(ROWS, range(1, 1200, 25))) >= WILD


def test_a_stochastic_method_that_is_better_elsewhere_cannot_wreck_two_percent():
    after = wrecked(study(0.97, stream=1), range(0, 1200, 50), 0.9)
    assert regressions(ROWS, after) >= WILD


def test_heavy_tailed_noise_seldom_raises_an_alarm():
    rng = np.random.default_rng(0)
    mine = ROWS[MINE & (ROWS.distribution == "a")]
    runs = [mine.assign(ks=np.abs(rng.standard_cauchy(len(mine)))) for _ in range(60)]
    assert sum(bool(regressions(*runs[k : k + 2])) for k in range(0, 60, 2)) <= 1


def test_one_infinite_score_is_a_regression_unless_the_method_often_has_them():
    assert regressions(ROWS, wrecked(ROWS, [5], np.inf)) == {("regression", "m", "non-finite ks")}
    assert regressions(wrecked(ROWS, [1, 2], np.inf), wrecked(ROWS, [1, 2, 5], np.inf)) == set()


def test_the_other_scores_of_a_row_whose_metric_raised_are_judged():
    before = ROWS.assign(status=np.where(MINE, "metric_error", "ok"))
    assert verdicts(before, scaled(before, MINE, 1.05)) == WORSE
    old_rows = before.assign(ks=before.ks.mask(MINE))
    assert judge_changes(old_rows, before) == []

"""Measures with a target, in the ranking and in the gate, and paired ratios."""

import numpy as np
import pytest

import gldbench as gb
from gldbench.analysis import Results
from gldbench.analysis.contents import Contents
from gldbench.errors import InputError
from gldbench.gate.comparison import judge_changes
from gldbench.gate.report import GateReport
from gldbench.measures.measure import Measure, measures_of
from tests.synthetic import table

NOISE = np.random.default_rng(0).normal(size=(2, 400))
NOISE -= NOISE.mean(axis=1, keepdims=True)
AT_ZERO = Contents({"ks": Measure("ks", target=0)})


def gate(before, after, contents=AT_ZERO):
    changes = judge_changes(table({"m": before}), table({"m": after}), contents)
    return {change.verdict for change in changes} - {"harmless", "inconclusive"}


def test_the_distance_of_the_mean_counts_and_not_the_mean_distance():
    scores = {"low": NOISE[0] / 9 - 0.5, "mirror": NOISE[0] / 9 + 0.5, "noisy": 2 * NOISE[1]}
    ranks = gb.rank(table(scores), "ks", target=0)
    assert (ranks.method[0], list(ranks.tied)) == ("noisy", [True, False, False])
    assert list(ranks.gap) == pytest.approx([0, 0.5, 0.5])
    assert gb.rank(table(scores).query("method != 'noisy'"), "ks", target=0).tied.all()


def test_a_signed_column_of_unknown_direction_gives_a_warning():
    with pytest.warns(UserWarning, match="target=0"):
        gb.rank(table({"a": NOISE[0]}).rename(columns={"ks": "mine"}), "mine")


@pytest.mark.parametrize("shifts", [(0, 0), (0.01, -0.01), (0.4, -0.4), (0.3, 0.3)])
@pytest.mark.parametrize("own_noise", [0.001, 1])
def test_methods_equally_far_from_the_target_are_seldom_told_apart(shifts, own_noise):
    shared, *own = np.random.default_rng(1).normal(size=(3, 120, 40))
    scores = {
        name: shared + shift + own_noise * e
        for name, shift, e in zip("ab", shifts, own, strict=True)
    }
    assert np.mean(~gb.rank(table(scores), "ks", target=0).tied) * 2 < 0.1


def test_failing_does_not_bring_a_method_nearer_the_target():
    covered = np.arange(400) >= 8
    rows = table({"honest": covered * 1.0, "quitter": np.ones(400)})
    rows.loc[(rows.method == "quitter") & (rows.replication < 20), "status"] = "error"
    assert gb.rank(rows, "ks", target=0.95).method[0] == "honest"


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        (NOISE[0], NOISE[0] - 0.4, {"regression"}),
        (NOISE[0] + 0.5, NOISE[0] + 0.55, {"regression"}),
        (NOISE[0] - 0.5, NOISE[0] - 0.2, {"improvement"}),
        (NOISE[0] - 0.5, NOISE[0] + 0.52, set()),
        (NOISE[0] + 0.5, NOISE[0] + 0.505, set()),
        (NOISE[0], 3 * NOISE[0], set()),
        (np.zeros(400), np.full(400, -0.1), {"regression"}),
    ],
    ids=["away", "further", "nearer", "across", "tolerated", "noisier", "was exact"],
)
def test_the_gate_judges_the_distance_from_the_target(before, after, verdict):
    assert gate(before, after) == verdict


def test_the_gate_catches_coverage_that_moves_either_way():
    contents = Contents({"ks": Measure("ks", target=0.95)})
    right, too_wide, too_short = (np.arange(1000) >= misses for misses in (50, 0, 150))
    assert gate(right, too_wide, contents) == gate(right, too_short, contents) == {"regression"}
    changes = judge_changes(table({"m": right}), table({"m": too_short}), contents)
    report = GateReport("study", table({"m": too_short}), changes, 0.02)
    assert not report.passed
    assert "0.1 away from 0.95" in repr(report)
    assert "<td>regression</td>" in report._repr_html_()


def test_the_points_of_a_grid_are_not_so_many_independent_witnesses():
    before = np.tile(1 + NOISE[0, :20] / 10, (50, 1))
    after = before + np.where(np.arange(20) < 14, 0.1, -0.1)
    measures = {"ks": Measure("ks")}
    assert gate(before, after, Contents(measures)) == {"regression"}
    one_stream = Contents(measures, streams={str(cell): "grid" for cell in range(50)})
    assert gate(before, after, one_stream) == set()
    assert gate(before, before * 1.1, one_stream) == {"regression"}


def test_the_gate_gives_the_change_of_an_rmse_and_not_of_its_square():
    contents = Contents({"ks": Measure("ks", statistic=measures_of({})["lambda1_rmse"].statistic)})
    squares = NOISE[0] ** 2
    (change,) = judge_changes(table({"m": squares}), table({"m": squares * 1.21}), contents)
    assert (change.verdict, change.size.value) == ("regression", pytest.approx(0.1))


def test_a_ratios_error_is_its_spread_over_studies():
    rng = np.random.default_rng(2)
    difficulty, luck = rng.gamma(6, size=(150, 60)), rng.gamma(50, 1 / 50, (2, 150, 60))
    rows = table({"a": difficulty * luck[0], "b": 1.03 * difficulty * luck[1]})
    ratios = Results.from_rows(rows).ratios("ks", "a").query("method == 'b'")
    assert ratios.ratio.mean() == pytest.approx(1.03, abs=0.006)
    assert ratios.ratio.std() == pytest.approx(ratios.ratio_se.mean(), rel=0.15)


def test_ratios_count_a_failed_fit_as_the_ranking_does():
    rows = table({"a": [1.0, 2.0, 9.0], "b": [2.0, 2.5, np.nan]})
    results = Results.from_rows(rows)
    ratios = results.ratios("ks", "a")
    # b loses its last sample by 1, its widest margin, and so is charged 10.
    assert list(ratios.ratio) == pytest.approx([1, 14.5 / 12])
    assert (list(ratios.pairs), list(ratios.charged)) == ([3, 3], [False, True])
    with pytest.raises(InputError, match="no method 'c'"):
        results.ratios("ks", "c")

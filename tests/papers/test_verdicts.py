import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gldbench.papers.scoring.card import Card, CellCounts, Difference, Tally, differences
from gldbench.papers.scoring.cases import exceeds
from gldbench.papers.scoring.conclusions import Conclusion
from gldbench.papers.scoring.printed import read_causes
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.scorecard import counts_in_words
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.verdicts import judge, withhold, within


def verdict(ours, se, paper, **options):
    cells = pd.DataFrame({"ours": [ours], "se": se, "paper": paper})
    return judge(cells, **{"decimals": 4} | options)["verdict"].item()


@pytest.mark.parametrize(
    ("ours", "se", "paper", "options", "expected"),
    [
        (0.10004, 0, 0.1, {}, "agrees"),
        (0.10006, 0, 0.1, {}, "higher"),
        (0.09994, 0, 0.1, {}, "lower"),
        (0.104, 0, 0.1, {"decimals": 2}, "agrees"),
        (0.104, 0, 0.1, {"input_rounding": 0.004}, "agrees"),
        (0.104, 0.001, 0.1, {"effort": 0.01}, "higher"),
        (0.104, 0.001, 0.1, {"effort": 1}, "agrees"),
        (0.104, 0.001, 0.1, {"effort": 0.01, "draws": 5}, "too noisy"),
        (0.102, 0.001, 0.1, {"effort": 0.01}, "too noisy"),
        (0.1, 0.003, 0.1, {}, "too noisy"),
        (0.11, 0.004, 0.1, {}, "consistent"),
        (0.11, 0.04, 0.1, {"effort": 0.01}, "consistent"),
        (0.15, 0.04, 0.1, {"effort": 0.01}, "too noisy"),
        (0.2, 0.003, 0.1, {}, "higher"),
        (0.001, 0.001, 0.0, {}, "consistent"),
        (0.001, 0.001, 0.0, {"scale": 0.1}, "agrees"),
        (np.inf, 0.001, 0.1, {}, "higher"),
        (np.nan, np.nan, 0.1, {}, "not redone"),
        (0.1, np.nan, 0.1, {}, "not redone"),
        (0.1, 0.001, np.nan, {}, ""),
        (0.1, 0, 0.1, {"run": RunLength(5)}, "too noisy"),
        (0.2, 0, 0.1, {"run": RunLength(99)}, "too noisy"),
        (0.2, 0, 0.1, {"run": RunLength(100)}, "higher"),
    ],
)
def test_the_rule(ours, se, paper, options, expected):
    assert verdict(ours, se, paper, **options) == expected


def verdicts(replications, true_gaps):
    """Of cells whose single values have a mean near 1 and a deviation of 0.5."""
    rng, count = np.random.default_rng(0), len(true_gaps)
    se = 0.5 / np.sqrt(replications)
    cells = pd.DataFrame({"ours": rng.normal(1 + true_gaps, se)})
    cells["se"] = se * np.sqrt(rng.chisquare(replications - 1, count) / (replications - 1))
    cells["paper"] = rng.normal(1, 0.5 / np.sqrt(2500), count).round(6)
    return judge(cells, 6, effort=replications / 2500, draws=replications)["verdict"]


@pytest.mark.parametrize("replications", [5, 100, 2500, 40_000])
def test_two_honest_studies_differ_as_often_as_three_standard_errors_imply(replications):
    differing = verdicts(replications, np.zeros(200_000)).isin(["lower", "higher"]).mean()
    assert differing == pytest.approx(2 * stats.norm.sf(3), rel=0.15)


@pytest.mark.parametrize("spread", [0, 0.03, 0.1, 0.3])
def test_a_short_run_never_agrees_more_than_a_full_one(spread):
    gaps = np.random.default_rng(1).normal(0, spread, 50_000)
    *short, full = (verdicts(count, gaps).eq("agrees").mean() for count in (2, 5, 50, 500, 2500))
    assert max(short) < 1.02 * full
    assert short[1] < 0.01 * full


def test_a_missing_value_is_not_within_any_share():
    cells = pd.DataFrame({"ours": [-1.04, -1.06, np.nan], "paper": -1.0})
    assert within(cells, 0.05).tolist() == [True, False, False]


@pytest.fixture
def cells():
    table = pd.DataFrame(
        [
            ("MLE", 25, 0.5, 0.5, 0),
            ("MLE", 50, 0.3, 0.4, 2),
            ("MLE", 100, 0.2, 0.3, 0),
            ("LS", 25, 0.9, 0.5, 0),
            ("mine", 25, 0.1, np.nan, 0),
        ],
        columns=["method", "n", "ours", "paper", "failed"],
    )
    return judge(table.assign(se=0.001), decimals=2)


def test_a_table_flags_differences_and_failures(cells):
    table = beside("t", "T", cells, down=["method"], across="n", notes=[], errors=False)
    assert [[cell.text for cell in row] for row in table.rows] == [
        ["MLE", "0.50", "0.50", "0.30↓†", "0.40", "0.20↓", "0.30"],
        ["LS", "0.90↑", "0.50", "–", "–", "–", "–"],
        ["mine", "0.10", "–", "–", "–", "–", "–"],
    ]
    assert "failed" in table.notes[0]
    assert "Bold" not in table.notes[0]
    marked = judge(cells.assign(se=0.5, paper_mark="best"), decimals=2)
    (legend,) = beside("t", "T", marked, down=["method"], across="n", notes=[]).notes
    assert all(words in legend for words in ("Bold", "consistent", "brackets"))


def test_a_score_counts_only_printed_cells(cells):
    assert CellCounts.of("T", "c", cells) == CellCounts("T", "c", agrees=1, lower=2, higher=1)
    stand_in = CellCounts.of("T", "c", withhold(cells, 2), reason="other data")
    assert stand_in == CellCounts("T", "c", not_redone=4, reason="other data")


def test_a_cause_is_given_only_where_cells_differ(cells):
    causes = {"MLE": "the edge", "mine": "unused"}
    mle, least_squares = differences(cells, "method", [], "n", causes)
    assert mle == Difference("MLE", "lower at n = 50, 100", "the edge")
    assert least_squares.cause.startswith("No cause is known")
    (whole_row,) = differences(cells[1:3], "method", [], "n", causes)
    assert whole_row.cells == "all cells lower"


@pytest.mark.parametrize("paper", ["corlu", "tarsitano", "chalabi", "lakhany", "su"])
def test_every_cause_is_shown_or_a_guess(paper):
    assert all(cause.startswith(("Shown by", "A guess")) for cause in read_causes(paper).values())


def test_a_card_survives_saving_and_a_damaged_one_is_ignored(cells, tmp_path):
    card = Card()
    items = ["text", CellCounts.of("λ", "c", cells), Tally.of("s", cells["ours"] > 0.25)]
    assert card.collect([*items, Tally.of("no cases", [])]) == ["text"]
    assert card.tallies == [Tally("s", 3, 5)]
    card.collect([Conclusion.of("§1", "2 > 1", [exceeds("always", "2", 2.0, 1)], run=None)])
    card.save(tmp_path)
    assert Card.read(tmp_path) == card
    (tmp_path / "card.json").write_text('{"scores": [1]}')
    assert Card.read(tmp_path) is None


def test_a_card_of_release_0_2_is_read(tmp_path):
    counts = {"table": "T", "content": "c", "agrees": 3, "replications": 10, "reason": ""}
    saved = {"scores": [counts], "differences": [], "checks": []}
    (tmp_path / "card.json").write_text(json.dumps(saved))
    assert Card.read(tmp_path).counts == [CellCounts(**counts)]


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (
            {"too_noisy": 70, "replications": 20, "is_short": True},
            "With 20 replications, the run is too short to judge 70 cells one by one.",
        ),
        (
            {"too_noisy": 60, "lower": 10, "replications": 200, "is_short": True},
            "With 200 replications, the run is too short to judge 60 cells one by one."
            " Of the other 10 cells redone, 10 differ.",
        ),
        (
            {"agrees": 1, "lower": 3, "higher": 3, "too_noisy": 193, "not_redone": 200},
            "Of the 200 cells redone, 6 differ, 1 agrees and 193 are too noisy to judge one by one."
            " Not redone: 200 printed cells.",
        ),
    ],
)
def test_the_counts_in_words(counts, words):
    assert counts_in_words([CellCounts("T", "c", **counts)]) == words

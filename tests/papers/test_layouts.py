"""Layouts, on made-up rows whose verdicts are known."""

import numpy as np
import pandas as pd
import pytest

from gldbench.analysis.groups import LAMBDAS
from gldbench.papers.catalogue import PAPERS, USER_DATA_STUDY
from gldbench.papers.chalabi import accuracy
from gldbench.papers.corlu import global_study, simulation
from gldbench.papers.scoring.against_printed import against_printed
from gldbench.papers.scoring.card import Card
from gldbench.papers.scoring.printed import read_printed
from gldbench.papers.tarsitano import fpld_fits
from gldbench.study.spec.shipped import EXPERIMENTS
from tests.papers import made_up


def stored(rows):
    return made_up.MadeUp(rows).analysed()


def laid_out(*items):
    card = Card()
    blocks = [block for part in items for block in card.collect(part)]
    return card, {getattr(block, "name", None): block for block in blocks}


def counts(card):
    return {check.statement: (check.met, check.cases) for check in card.tallies}


@pytest.fixture
def corlu_rows():
    return made_up.corlu()


def test_corlus_own_values_agree_except_where_they_are_changed(corlu_rows):
    changed = corlu_rows.eval("method == 'STAR' and distribution == 'class-II' and n <= 50")
    corlu_rows.loc[changed, "ad_per_root_n"] *= 0.9
    card, tables = laid_out(simulation.tables_2_to_6(stored(corlu_rows)))
    assert [(s.agrees, s.lower) for s in card.counts] == [(98, 0), (96, 2), *[(98, 0)] * 3]
    assert [(d.row, d.cells) for d in card.differences] == [
        ("STAR", "class-II AD lower at n = 25, 50")
    ]
    assert list(counts(card).values())[:4] == [(48, 50), (20, 20), (100, 100), (40, 40)]
    ks, _ = card.overall
    assert ks.ratio.startswith("1.000 ")
    assert ks.same_order == ks.pairs > 700
    chart = against_printed("Corlu", card.scatters)
    assert [text.get_text() for text in chart.figure.legends[0].get_texts()] == ["agrees", "STAR"]
    (named,) = (
        line
        for line in chart.figure.axes[1].lines
        if len(line.get_xdata()) == 2 and line.get_marker() != "None"
    )
    assert list(named.get_xdata()) == [0.0499, 0.0381]
    assert list(named.get_ydata()) == [0.0449, 0.0343]
    best = [(row[0].value, row[1].value) for row in tables["table-2"].rows if row[2].mark]
    assert best == [("KS", "MLE"), ("AD", "STAR")]


def test_a_recommendation_that_only_local_search_supports_is_named(corlu_rows):
    searched = corlu_rows.assign(method=corlu_rows["method"] + " global")
    searched.loc[searched.eval("method == 'MoP global' and n == 5000"), "ks_true"] /= 10
    auto = corlu_rows.query("method == 'LS'").assign(method="auto")
    auto.loc[auto["n"] == 25, "ks_true"] = 0.01
    study = stored(pd.concat([corlu_rows, searched, auto]))
    card, _ = laid_out(
        global_study.recommendations(study), global_study.auto_against_the_stars(study)
    )
    assert list(counts(card).values()) == [(30, 35), (5, 35), (35, 35), (0, 35), (5, 35), (5, 35)]


def test_tarsitanos_bias_is_signed_and_relative_unless_the_truth_is_zero():
    truth = np.array([0, 2, 0, 0.5, 0.5])
    rows = pd.DataFrame([truth - 0.1, truth - 0.1], columns=LAMBDAS).assign(
        distribution="near-normal", n=30, method="NLS", replication=[0, 1],
        **{f"true_{name}": value for name, value in zip(LAMBDAS, truth, strict=True)},
    )  # fmt: skip
    bias, rmse = laid_out(fpld_fits.table_4(stored(rows)))[1]["table-4"].rows
    assert [cell.value for cell in bias[3::2]] == pytest.approx([-0.1, -0.05, -0.1, -0.2, -0.2])
    assert [cell.value for cell in rmse[3::2]] == pytest.approx([0.1] * 5)
    assert bias[6].value == 0.5616


def test_chalabis_distances_and_their_errors_follow_the_noise():
    rng, count = np.random.default_rng(0), 1000
    truth = pd.DataFrame(rng.normal(-0.4, 0.1, (count, 4)), columns=LAMBDAS[:4])
    noise = {"MLE": 0.01, "MPS": 0.01, "AD": 0.01, "FD": 0.02, "rob": 0.04, "mine": 0.08}
    rows = pd.concat(
        (truth + rng.normal(0, sd, truth.shape))
        .join(truth.add_prefix("true_"))
        .assign(method=method, replication=range(count))
        for method, sd in noise.items()
    ).assign(distribution="nasdaq100", n=1000, family="rs")
    card, tables = laid_out(accuracy.figure_9(stored(rows.reset_index(drop=True))))
    table = tables["figure-9-all-1000"]
    headings = (heading.removesuffix(" ours") for heading in table.headings)
    euclid = dict(zip(headings, table.rows[0], strict=True))
    for method, sd in noise.items():
        assert euclid[method].value == pytest.approx(sd / 0.04, rel=0.1)
    # Each of two root mean squares has a relative error of 1 / sqrt(2 count).
    assert euclid["FD"].se == pytest.approx(0.5 / np.sqrt(count), rel=0.4)
    heavy = (truth[["lambda3", "lambda4"]].min(axis=1) < -0.5).sum()
    assert f"In {heavy}, " in tables["figure-9-heavy-1000"].notes[0]
    _, overall = card.overall
    assert overall.pairs == sum(
        (len(block) ** 2 - (block["value"].value_counts() ** 2).sum()) / 2
        for _, block in read_printed("chalabi/figure_9")
        .query("n == 1000 and samples == 'heavy'")
        .groupby(["parameter", "distance"])
    )
    left_out = {score.content: score.not_redone for score in card.counts}
    assert [left_out[f"heavy-tailed samples, n = {n}"] for n in (100, 1000)] == [100, 0]


def test_table_3_says_that_its_data_are_absent():
    card, tables = laid_out(fpld_fits.table_3(None))
    assert "data are absent" in tables["table-3"].notes[0]
    assert card.counts[0].not_redone == 6 * len(read_printed("tarsitano/table_3"))
    assert not card.tallies


def test_every_paper_has_its_specs_and_restricted_data_are_not_shipped():
    studies = {name for paper in PAPERS.values() for name in paper.studies}
    assert USER_DATA_STUDY in studies
    assert studies <= {path.stem for path in EXPERIMENTS.glob("*.yaml")}
    assert not {"toxic_gas", "severn_toll"} & {path.stem for path in EXPERIMENTS.rglob("*.csv")}

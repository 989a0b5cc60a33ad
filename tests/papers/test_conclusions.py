"""The verdicts on the papers' conclusions follow the rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gldbench.analysis.groups import LAMBDAS
from gldbench.measures.measure import Measure, measures_of
from gldbench.papers.chalabi import conclusions as chalabi
from gldbench.papers.corlu import conclusions as corlu
from gldbench.papers.lakhany import conclusions as lakhany
from gldbench.papers.scoring.cases import Case, exceeds, falls, leads, mean_exceeds
from gldbench.papers.scoring.conclusions import ANY, MOST, OTHERWISE, Conclusion
from gldbench.papers.scoring.overall import geometric_mean_ratio, left_out_means, overall
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import head_to_heads
from gldbench.papers.su import conclusions as su
from gldbench.papers.tarsitano import conclusions as tarsitano
from tests.papers import made_up

HOLDS, FAILS = "holds", "does not hold"
PAPERS = {
    "corlu": (corlu, lambda: made_up.corlu().query("distribution == 'class-III'")),
    "tarsitano": (tarsitano, made_up.tarsitano),
    "chalabi": (chalabi, made_up.chalabi),
    "lakhany": (lakhany, made_up.lakhany),
    "su": (su, made_up.su),
}


def verdicts(paper, change=lambda rows: rows):
    module, rows = PAPERS[paper]
    found = module.from_simulation(made_up.MadeUp(change(rows())))
    return [each.verdict for each in found if isinstance(each, Conclusion)]


def scaled(columns, factor, where):
    def change(rows):
        rows = rows.copy()
        rows.loc[rows.eval(where), columns] *= factor
        return rows

    return change


def with_errors_scaled(factor, where):
    def change(rows):
        for name in LAMBDAS[:4]:
            error = rows[name] - rows[f"true_{name}"]
            rows[name] += (factor - 1) * error * rows.eval(where)
        return rows

    return change


def shifted(rows, names):
    rows.loc[rows["method"] == "NLS", names] += 9
    return rows


@pytest.mark.parametrize(
    ("paper", "expected"),
    [
        ("corlu", [HOLDS] * 3),
        # The paper's own table bears out its fourth conclusion only with a wide margin.
        ("tarsitano", [HOLDS, HOLDS, HOLDS, OTHERWISE, HOLDS, "run too short"]),
        ("chalabi", [HOLDS] * 2),
        ("lakhany", [HOLDS] * 2),
        ("su", [HOLDS] * 2),
    ],
)
def test_the_verdicts_on_the_printed_values(paper, expected):
    assert verdicts(paper) == expected


@pytest.mark.parametrize(
    ("paper", "number", "change"),
    [
        ("corlu", 0, scaled("ad_per_root_n", 2, "method == 'STAR'")),
        (
            "corlu",
            0,
            lambda rows: rows.assign(status=np.where(rows.method == "STAR", "error", "ok")),
        ),
        ("corlu", 1, scaled("ks_true", 0.5, "method == 'GEN'")),
        ("corlu", 2, scaled("ks_true", 1.1, "method == 'MLE'")),
        ("tarsitano", 0, scaled(LAMBDAS, 0.7, "method == 'DLA'")),
        ("tarsitano", 1, lambda rows: shifted(rows, LAMBDAS)),
        ("tarsitano", 2, lambda rows: shifted(rows, LAMBDAS[3:])),
        ("tarsitano", 3, scaled(LAMBDAS, 1.3, "method == 'OD'")),
        ("tarsitano", 4, scaled(LAMBDAS, 2, "n == 500")),
        ("tarsitano", 5, scaled(LAMBDAS, 4, "n in (120, 500)")),
        ("chalabi", 0, with_errors_scaled(0.8, "method == 'AD'")),
        ("chalabi", 1, with_errors_scaled(1.2, "method == 'MLE' and true_lambda3 < -0.5")),
        ("lakhany", 0, lambda rows: rows.assign(searches=1)),
        ("lakhany", 1, scaled("searches", 0.001, "method.str.endswith('starship')")),
        ("su", 0, scaled("monte_carlo_ks", 0.9, "method == 'RPRS'")),
        ("su", 1, scaled("monte_carlo_ks", 0.9, "method == 'RMFMKL'")),
    ],
)
def test_other_rows_overturn_each_conclusion(paper, number, change):
    assert verdicts(paper, change)[number] == FAILS


def test_the_winner_follows_the_rows():
    rows = scaled("ks_true", 0.5, "method == 'GEN' and n > 25")(PAPERS["corlu"][1]())
    first = next(corlu.from_simulation(made_up.MadeUp(rows)))
    assert first.text == "By KS, the best is GEN in 6 of 7 cases and MLE in 1."


@pytest.mark.parametrize(
    ("short", "long", "expected"),
    [
        (400, 400, [HOLDS, "the example comes back"]),
        (400, 900, [HOLDS, "the example does not come back"]),
        (900, 900, [FAILS, "the example does not come back"]),
    ],
)
def test_old_faithful_follows_the_rows(short, long, expected):
    def side(name, many_classes):
        methods = ["RPRS 20", "RMFMKL 20", "RPRS 52", "RMFMKL 52"]
        rows = pd.DataFrame({"method": methods, "monte_carlo_ks": [900, 900, *[many_classes] * 2]})
        return made_up.MadeUp(rows.assign(distribution=name, n=175, replication=0)).analysed()

    found = su.from_old_faithful(side("short", short), side("long", long))
    assert [each.verdict for each in found] == expected


def test_restarts_that_give_up_do_not_count_as_quick():
    assert verdicts("lakhany", lambda rows: rows.assign(converged=False))[1] == "undecided"


@pytest.mark.parametrize("replications", [5, 20, 99])
@pytest.mark.parametrize("paper", PAPERS)
def test_a_short_run_earns_no_verdict_however_small_its_errors(paper, replications):
    found = verdicts(paper, lambda rows: rows[rows["replication"] < replications])
    assert set(found) == {"run too short"}


@pytest.mark.parametrize(
    ("true", "false", "unsure", "options", "verdict"),
    [
        (35, 0, 0, {}, HOLDS),
        (32, 0, 3, {}, HOLDS),
        (32, 3, 0, {}, "holds with exceptions"),
        (31, 4, 0, {}, FAILS),
        (31, 3, 1, {}, "undecided"),
        (31, 3, 1, {"run": RunLength(200, 2500)}, "run too short"),
        (7, 1, 0, {}, FAILS),
        (5, 3, 0, {"share": MOST}, HOLDS),
        (4, 4, 0, {"share": MOST}, FAILS),
        (1, 7, 0, {"share": ANY}, HOLDS),
        (8, 0, 0, {"margin": 0.1}, HOLDS),
        (8, 0, 0, {"margin": 0.15}, OTHERWISE),
        (0, 2, 0, {"is_example": True}, "the example does not come back"),
        (0, 0, 0, {}, "undecided"),
    ],
)
def test_the_rule(true, false, unsure, options, verdict):
    truths = ["true"] * true + ["false"] * false + ["open"] * unsure
    cases = [Case(f"case {k}", truth, "x", 1.0, 0.1, 0.0) for k, truth in enumerate(truths)]
    conclusion = Conclusion.of("§1", "s", cases, **{"run": RunLength(100)} | options)
    assert conclusion.verdict == verdict
    if false:
        assert f"Least favourable: case {true}, with x = 1.00 (0.10)" in conclusion.evidence


def lead(ours, theirs, margin=0.0):
    rows = pd.DataFrame({"a": ours, "b": theirs}).rename_axis("replication").reset_index()
    rows = rows.melt("replication", var_name="method").assign(distribution="d", n=1, status="ok")
    (comparison,) = head_to_heads(rows, Measure("value"), ["a", "b"]).values()
    return leads("", comparison, "a", ["b"], margin).truth


def test_a_lead_allows_for_wild_fits_failed_fits_and_few_samples():
    scores = np.random.default_rng(0).gamma(9, size=200)
    better = 0.9 * scores
    assert (lead(better, scores), lead(scores, better)) == ("true", "false")
    assert (lead(scores, scores), lead(scores, scores, 0.01)) == ("open", "true")
    assert lead(better, np.append(scores[:-1], 1e9)) == "true"
    assert lead(np.append(better[:-1], 60), scores) == "unsettled"
    level = scores * np.tile([0.9, 1.1], 100)
    assert lead(np.where(scores > 9, np.nan, level), scores) == "false"
    assert lead(better[:20], scores[:20]) == "open"


def test_a_false_lead_is_rarely_true_and_a_real_one_usually_is():
    rng = np.random.default_rng(0)

    def share_true(ratio):
        pairs = (rng.gamma(4, size=100) * rng.gamma(25, size=(2, 100)) for _ in range(100))
        return np.mean([lead(ratio * ours, theirs, 0.05) == "true" for ours, theirs in pairs])

    assert share_true(1.05) < 0.06
    assert share_true(0.9) > 0.9


def test_failed_or_wild_fits_keep_a_claim_from_being_true():
    rmse = measures_of({}, LAMBDAS)["lambda1_rmse"]
    squares = np.random.default_rng(0).normal(size=200) ** 2
    assert falls("", rmse, squares, squares / 4).truth == "true"
    assert falls("", rmse, squares, squares).truth == "open"
    assert mean_exceeds("", "", squares, 0.5).truth == "true"
    for last in (np.nan, 25):
        spoiled = np.append(squares, last)
        assert falls("", rmse, squares, spoiled / 4).truth == "unsettled"
        assert mean_exceeds("", "", spoiled, 0.5).truth == "unsettled"
    assert exceeds("", "", np.nan, 0).truth == "open"


def test_a_share_without_spread_keeps_its_uncertainty():
    assert mean_exceeds("", "", np.ones(100), 0.99).truth == "open"
    assert mean_exceeds("", "", np.ones(100), 0.9).truth == "true"


def correlated_cells(rng, methods=5, replications=200):
    """Means near 1, of methods that share nearly all their noise. The printed values are exact."""
    values = 1 + rng.normal(0, 0.3, replications) + rng.normal(0, 0.03, (methods, replications))
    rows = pd.DataFrame(values).rename_axis("method").reset_index()
    rows = rows.melt("method", var_name="replication").assign(distribution="d", n=1)
    return left_out_means(rows, rows["value"]).assign(ours=values.mean(axis=1), paper=1.0)


def test_the_error_on_the_whole_allows_for_shared_samples():
    rng = np.random.default_rng(0)
    ratios, errors = np.transpose(
        [geometric_mean_ratio(correlated_cells(rng), effort=0) for _ in range(40)]
    )
    # Independent cells would give less than half of this.
    assert errors.mean() == pytest.approx(0.3 / np.sqrt(200), rel=0.1)
    assert np.mean(np.abs(np.log(ratios)) < stats.t.isf(0.025, 19) * errors) > 0.88


def test_the_order_is_counted_over_pairs_that_differ_in_print():
    cells = correlated_cells(np.random.default_rng(0), methods=4)
    cells = cells.assign(ours=[1, 2, 3, 4], paper=[1.0001, 1, 3, 3])
    (found,) = overall("T", cells, ["n"], effort=1)
    assert (found.same_order, found.pairs) == (4, 5)
    assert (found.clear_same_order, found.clear_pairs) == (4, 4)

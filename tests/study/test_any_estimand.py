"""The lambdas and users' functions as estimands, at any confidence."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gldbench as gb
from gldbench.distributions.estimands import ESTIMANDS
from gldbench.study import load_spec
from tests.study.support import middle, small

pytestmark = pytest.mark.usefixtures("no_workers")

N, REPLICATIONS = 10, 2000
# The FMKL with both shapes 1 is uniform, here on [4, 6].
UNIFORM = {"uniform": {"lambdas": [5, 1, 1, 1]}}


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(ESTIMANDS, "users", {})


def extremes(x, rng, confidence=0.9):
    """The uniform between the extremes, with an exact interval for its centre if its width is 2."""
    centre, half = (x[0] + x[-1]) / 2, 1 - (1 - confidence) ** (1 / len(x))
    lambdas = centre, 2 / (x[-1] - x[0]), 1, 1
    return gb.Estimate(lambdas, intervals={"lambda1": (centre - half, centre + half)})


def span(d):
    return d.ppf(1) - d.ppf(0)


def run(out, **changes):
    spec = small(distributions=UNIFORM, sample_sizes=N, methods=extremes) | changes
    return gb.run(spec, out, progress=False)


def test_bias_coverage_and_width_agree_with_theory(tmp_path):
    out = run(tmp_path, estimands=["lambda1", span], confidence=0.9, replications=REPLICATIONS)
    rows = gb.load(out)
    found = gb.summarize(out).iloc[0]
    theory = {
        "span_bias": -4 / (N + 1),
        "lambda1_bias": 0,
        "lambda1_rmse": np.sqrt(2 / ((N + 1) * (N + 2))),
        "lambda1_coverage": 0.9,
    }
    for name, value in theory.items():
        assert found[name] == pytest.approx(value, abs=3 * found[f"{name}_se"])
        assert gb.rank(rows, name)["value"].item() == pytest.approx(found[name])
    assert found["lambda1_width"] == pytest.approx(2 * (1 - 0.1 ** (1 / N)))
    bare = rows.copy()
    bare.attrs.clear()
    pd.testing.assert_frame_equal(gb.summarize(bare), gb.summarize(out), check_dtype=False)


def test_coverage_is_judged_against_the_confidence(tmp_path):
    methods = {"method": extremes, "grid": {"aim": [0.8, 0.95]}, "options": {"confidence": "$aim"}}
    for confidence in (0.8, 0.95):
        out = run(
            tmp_path, methods=methods, estimands="lambda1", confidence=confidence, replications=300
        )
        for source in (out, gb.load(out)):
            ranks = gb.rank(source, "lambda1_coverage")
            assert ranks["aim"][0] == confidence
            assert ranks["standing"].tolist() == ["best", "worse"]
    assert out.computed == 0  # A user's intervals do not depend on the spec's confidence.


def test_the_lambdas_have_errors_in_the_truths_family_and_intervals_only_when_listed(tmp_path):
    methods = [
        "lmoments",
        {"method": "lmoments", "family": "rs", "label": "rs"},
        "sample_quantiles",
    ]
    plain = run(tmp_path / "plain", methods=methods, sample_sizes=30)
    listed = run(tmp_path / "listed", methods=methods, sample_sizes=30, estimands="lambda3")
    assert set(gb.load(listed)) - set(gb.load(plain)) == {
        "lambda3_low",
        "lambda3_high",
        "lambda3_se",
    }
    before, after = gb.summarize(plain), gb.summarize(listed)
    kept = before.filter(regex="^lambda")
    pd.testing.assert_frame_equal(after[kept.columns], kept)
    assert after["lambda3_nonfinite"].sum() == 0
    assert gb.rank(listed, "lambda3_rmse")["method"].tolist() == ["lmoments"]
    assert set(gb.rank(plain)["metric"]) == {"ks"}
    pd.testing.assert_frame_equal(gb.rank(plain, "lambda3_rmse"), gb.rank(listed, "lambda3_rmse"))
    with pytest.raises(ValueError, match="list lambda3 under"):
        gb.rank(plain, "lambda3_coverage")


def test_the_bootstrap_serves_any_estimand_at_the_specs_confidence(tmp_path):
    def quantile_gap(d):
        return d.ppf(0.75) - d.ppf(0.25)

    methods = [{"method": "lmoments", "intervals": {"replications": 39}}, "percentiles"]
    settings = {"methods": methods, "sample_sizes": 50, "estimands": ["lambda3", quantile_gap]}
    wide = gb.load(run(tmp_path, **settings)).query("method == 'lmoments'")
    out = run(tmp_path, **settings, confidence=0.5)
    assert out.computed == len(wide)
    narrow = gb.load(out).query("method == 'lmoments'")
    for name in ("lambda3", "quantile_gap"):
        assert (wide[f"{name}_low"] < narrow[f"{name}_low"]).all()
        assert (narrow[f"{name}_low"] < narrow[f"{name}_high"]).all()
        assert (narrow[f"{name}_high"] < wide[f"{name}_high"]).all()
    with pytest.raises(ValueError, match=r"confidence 0\.99 needs at least 199"):
        run(tmp_path, **settings, confidence=0.99)


def test_an_edit_to_an_estimand_reaches_the_rows(tmp_path):
    for level, computed in [(0.75, 6), (0.75, 0), (0.9, 6)]:
        gb.estimand("upper")(lambda d, level=level: d.ppf(level))
        out = run(tmp_path, methods="lmoments", estimands="UPPER")
        assert out.computed == computed
        assert gb.load(out)["true_upper"][0] == pytest.approx(4 + 2 * level)
    replay = gb.replay(tmp_path, replication=2)
    assert replay.score(replay.fit())["upper"] == gb.load(out)["upper"][2]


def test_the_gate_guards_a_lambda_and_refuses_another_confidence(tmp_path):
    def shifted(x, rng):
        return np.add(extremes(x, rng).lambdas, [0.2, 0, 0, 0])

    spec = small(distributions=UNIFORM, replications=60, estimands="lambda1", confidence=0.9)
    spec["methods"] = {"method": extremes, "label": "mine"}
    gb.check(spec, path := tmp_path / "baseline.parquet", ratchet=True)
    assert gb.check(spec, path).passed
    worse = gb.check(spec | {"methods": {"method": shifted, "label": "mine"}}, path)
    assert {"lambda1_bias", "lambda1_rmse"} <= {change.quantity for change in worse.regressions}
    with pytest.raises(ValueError, match=r"has the confidence 0\.9 and the spec 0\.95"):
        gb.check(spec | {"confidence": 0.95}, path)


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("mine", lambda d: d.lambdas[2], r"the mine of t raised AttributeError"),
        ("mine", lambda d: d.ppf([0.1, 0.2]), r"the mine of t raised TypeError"),
        ("mine", lambda d: d.ppf(1), "the mine of t is infinite"),
        ("mine", lambda d: np.nan, "the mine of t does not exist"),
        *[(name, span, "have a column") for name in ("seconds", "family", "n", "median_low")],
        ("ks_median", span, "have a column"),
        ("ks", span, "would share a column"),
        *[(name, span, "a built-in estimand") for name in ("Mean", "lambda3", "quantile_0.9")],
    ],
)
def test_a_faulty_estimand_is_refused_before_any_work(name, function, message):
    def load():
        gb.estimand(name)(function)
        truths = {"t": {"scipy": "t", "args": [3]}}
        load_spec(small(distributions=truths, methods=middle, estimands=["median", name]))

    with pytest.raises(ValueError, match=message):
        load()


def test_labels_recompute_nothing_and_must_name_something(tmp_path):
    run(tmp_path)
    assert run(tmp_path, labels={"ks": "D", "extremes": "Ours", "lambda3_rmse": "x"}).computed == 0
    assert gb.replay(tmp_path, replication=0).fit()
    with pytest.raises(ValueError, match=r"nothing called 'extrems'\. Did you mean 'extremes'"):
        run(tmp_path, labels={"extrems": "Ours"})


def test_time_is_ranked_by_its_median_and_only_when_named():
    rng = np.random.default_rng(0)
    seconds = {"quick": rng.lognormal(0, 0.2, 200), "slow": rng.lognormal(0.2, 0.2, 200)}
    seconds["quick"][0] = 1000
    rows = pd.concat(
        pd.DataFrame({"method": method, "seconds": values, "replication": range(200)})
        for method, values in seconds.items()
    ).assign(distribution="d", n=10, status="ok", ks=0.1)
    ranks = gb.rank(rows, "seconds")
    assert ranks[["method", "standing"]].values.tolist() == [["quick", "best"], ["slow", "worse"]]
    assert ranks["value"].tolist() == pytest.approx([np.median(v) for v in seconds.values()])
    density = stats.lognorm(0.2).pdf(1)
    assert ranks["value_se"][0] == pytest.approx(1 / (2 * density * np.sqrt(200)), rel=0.35)
    assert set(gb.rank(rows)["metric"]) == {"ks"}
    assert gb.plot(rows, "seconds").axes


def test_equally_quick_methods_are_seldom_told_apart():
    rng, cells = np.random.default_rng(0), 300
    index = pd.MultiIndex.from_product(
        [map(str, range(cells)), ["a", "b"], range(50)],
        names=["distribution", "method", "replication"],
    )
    rows = index.to_frame(index=False).assign(n=10, status="ok", seconds=rng.pareto(1, len(index)))
    assert (gb.rank(rows, "seconds")["standing"] == "worse").sum() <= 0.08 * cells


def test_an_estimand_may_have_the_name_of_a_metric_that_the_study_does_not_use(tmp_path):
    gb.estimand("tail_error")(span)
    out = run(tmp_path, estimands="tail_error", metrics="ks_true")
    rows = gb.load(out)
    bare = rows.copy()
    bare.attrs.clear()
    without_intervals = rows.drop(columns=["tail_error_low", "tail_error_high"])
    for source in (rows, bare, without_intervals):
        assert set(gb.rank(source)["metric"]) == {"ks_true", "tail_error_bias", "tail_error_rmse"}


def test_a_selection_without_the_time_or_without_rows_is_refused(tmp_path):
    rows = gb.load(run(tmp_path))
    with pytest.raises(ValueError, match="lack the column seconds"):
        gb.rank(rows.drop(columns="seconds"), "seconds")
    with pytest.raises(ValueError, match="selection is empty"):
        gb.table(rows[rows["n"] > N], "seconds")


def test_a_metric_that_removes_an_interval_harms_no_other_score(tmp_path):
    def removes(trial):
        return trial.intervals.pop("lambda1")[0]

    rows = gb.load(run(tmp_path, metrics=removes, estimands="lambda1"))
    assert rows["lambda1_low"].tolist() == rows["removes"].tolist()

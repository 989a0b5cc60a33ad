"""Estimands and rivals in a study, against what theory says of them."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

import gldbench as gb
from gldbench.errors import InputError
from gldbench.metrics import METRICS
from gldbench.study import compute_rows, load_spec, read_record
from tests.study.support import middle, small

pytestmark = pytest.mark.usefixtures("no_workers")

N, E = 59, "quantile_0.25"


class Shifted:
    """A distribution with nothing but a quantile function."""

    def __init__(self, at):
        self.at = at

    def ppf(self, q):
        return self.at + np.log(q / (1 - q)) - np.log(1 / 3)


def order_statistics(x, rng, low=9, high=23):
    """The 15th of 59 as the lower quartile."""
    return gb.Estimate(Shifted(x[14]), intervals={"quantile_0.25": (x[low - 1], x[high - 1])})


def rival(function, **keys):
    gb.estimator(function.__name__, families=["other"])(function)
    return {"method": function} | keys


def test_bias_rmse_coverage_and_width_agree_with_theory():
    methods = [
        rival(order_statistics),
        rival(order_statistics, label="whole", options={"low": 1, "high": N}),
        middle,
    ]
    spec = small(distributions={"normal": {"scipy": "norm"}}, sample_sizes=N, methods=methods)
    spec |= {"metrics": "outside", "estimands": E, "replications": 1500}
    rows = compute_rows(spec, jobs=1)
    found = gb.summarize(rows).set_index("method").loc["order_statistics"]

    def moment(k, power=1):
        def term(u):
            error = stats.norm.ppf(u) - stats.norm.ppf(0.25)
            return error**power * stats.beta.pdf(u, k, N + 1 - k)

        return integrate.quad(term, 0, 1)[0]

    coverage = stats.binom.cdf(22, N, 0.25) - stats.binom.cdf(8, N, 0.25)
    expected = {"bias": moment(15), "rmse": moment(15, 2) ** 0.5, "coverage": coverage}
    for name, value in (expected | {"width": moment(23) - moment(9)}).items():
        assert abs(found[f"{E}_{name}"] - value) < 3 * found[f"{E}_{name}_se"]
    variances = {
        "bias": moment(15, 2) - moment(15) ** 2,
        "rmse": (moment(15, 4) - moment(15, 2) ** 2) / (4 * moment(15, 2)),
        "coverage": coverage * (1 - coverage),
    }
    for name, variance in variances.items():
        assert found[f"{E}_{name}_se"] == pytest.approx((variance / 1500) ** 0.5, rel=0.15)

    ranks = gb.rank(rows, f"{E}_coverage")
    assert list(ranks.method) == ["order_statistics", "whole"]
    assert (list(ranks.tied), ranks.value.iloc[1]) == ([True, False], 1)


def test_each_estimand_has_its_textbook_value():
    truths = {
        "quantile_.90": np.log(10),
        "expected_shortfall_0.9": np.log(10) + 1,
        "expected_shortfall_0.1": 1 + 9 * np.log(0.9),
        "median": np.log(2),
        **{"mean": 1, "variance": 1, "sd": 1, "skewness": 2, "kurtosis": 9},
    }

    def exact(x, rng):
        return gb.FPLD.from_form((0, 0, 1, 1, 0))

    class Exponential:
        def ppf(self, q):
            return -np.log1p(-q)

    def bare(x, rng):
        return Exponential()

    gb.estimator("exact", families="fpld")(exact)
    spec = small(distributions={"d": {"scipy": "expon"}}, methods=[exact, rival(bare)])
    rows = compute_rows(spec | {"estimands": list(truths), "replications": 1}, jobs=1)
    for name, value in truths.items():
        assert rows[[name, f"true_{name}"]].to_numpy() == pytest.approx(value, rel=1e-6)


def test_a_rival_gets_every_score_that_needs_no_density():
    names = [name for name, metric in METRICS.everything().items() if metric.built_in]

    def logistic(x, rng):
        return Shifted(np.log(1 / 3))

    def same(x, rng):
        return 0, 1, 0, 0

    spec = small(methods=[rival(logistic), same], metrics=names, replications=1, sample_sizes=50)
    rows = compute_rows(spec, jobs=1)
    theirs, ours = (
        rows[rows.method == name].set_index("distribution") for name in ("logistic", "same")
    )
    assert (theirs.status == "ok").all()
    assert theirs[["lambda1", "neg_log_likelihood"]].isna().all(axis=None)
    names.remove("neg_log_likelihood")
    assert theirs[names].to_numpy() == pytest.approx(ours[names].to_numpy(), rel=1e-3)


def test_a_new_metric_or_estimand_refits_what_the_lambdas_do_not_hold(tmp_path):
    methods = [rival(order_statistics), {"method": "lmoments", "intervals": {"replications": 39}}]
    spec = small(methods=methods, sample_sizes=N, estimands="median", replications=2)
    gb.run(spec, tmp_path, jobs=1)
    before = gb.load(tmp_path)
    gb.run(spec | {"metrics": ["ks", "crps_true"], "estimands": ["median", E]}, tmp_path, jobs=1)
    rows = gb.load(tmp_path)
    assert rows[["crps_true", f"{E}_low"]].notna().all(axis=None)
    assert rows.median_low.equals(before.median_low)
    assert (rows[f"{E}_low"] < rows[E]).all()
    assert read_record(tmp_path).method_details["lmoments"]["intervals"] == 39


@pytest.mark.parametrize("broken", [stats.t(-1), SimpleNamespace(ppf=np.negative)], ids=range(2))
def test_a_rival_that_is_no_distribution_is_a_failed_row(broken):
    def returning(x, rng):
        return broken

    rows = compute_rows(small(methods=rival(returning), metrics="outside"), jobs=1)
    assert set(rows.status) == {"invalid"}


def test_an_interval_with_its_ends_swapped_is_a_failed_row():
    swapped = rival(order_statistics, options={"low": 23, "high": 9})
    rows = compute_rows(small(methods=swapped, sample_sizes=N, estimands=E, replications=1), jobs=1)
    assert rows.error.str.contains("lower end first").all()


def test_a_users_metric_keeps_a_name_that_estimands_use(tmp_path):
    def mean(trial):
        return trial.sample.mean()

    def true_mean(trial):
        return trial.truth.mean()

    gb.run(small(metrics=[mean, true_mean]), tmp_path, jobs=1)
    assert set(gb.rank(gb.load(tmp_path)).metric) == {"mean", "true_mean"}
    with pytest.raises(InputError, match="would share a column"):
        load_spec(small(metrics=[mean], estimands="mean"))

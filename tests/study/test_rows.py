"""What a row depends on, and what it must not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gldbench as gb
from gldbench.streams import Streams
from gldbench.study import compute_rows, load_spec
from tests.study.support import assert_same_rows, comparable, middle, noisy, small


def vandal(x, rng):
    x[:] = 0
    return 0, 1, 0.1, 0.1


def careless(x, rng):
    child = rng.spawn(1)[0]
    return np.random.rand(), 1, child.random(), stats.qmc.Sobol(1, rng=rng).random()[0, 0]  # noqa: NPY002


def test_rows_depend_on_neither_workers_nor_order_nor_batches(tmp_path):
    methods = [vandal, middle, noisy, careless]
    gb.run(small(methods=methods), tmp_path / "whole", jobs=1, replications=40)
    gb.run(small(methods=methods[:0:-1]), tmp_path / "parts", jobs=2, replications=13)
    gb.run(small(methods=methods[::-1]), tmp_path / "parts", jobs=2, replications=40)
    rows = gb.load(tmp_path / "whole")
    assert (rows["status"] == "ok").sum() == 2 * 4 * 40
    assert_same_rows(tmp_path / "parts", rows)


@pytest.mark.usefixtures("no_workers")
def test_every_method_is_scored_on_the_same_untouched_sample():
    spec = load_spec(small(methods=[vandal, middle]))
    for row in compute_rows(spec, jobs=1).itertuples():
        sample, truth = spec.sample(row.distribution, row.n, row.replication)
        fitted = gb.FMKL(row.lambda1, row.lambda2, row.lambda3, row.lambda4)
        assert row.ks == pytest.approx(stats.kstest(sample, fitted.cdf).statistic)
        assert (row.true_lambda2, row.true_lambda4) == truth.lambdas[1::2]
        assert row.lambda1 == (sample[5] if row.method == "middle" else 0)


@pytest.mark.usefixtures("no_workers")
def test_another_stream_changes_the_estimators_numbers_and_no_sample():
    first, second = (comparable(compute_rows(small(), jobs=1, stream=k)) for k in (0, 1))
    pd.testing.assert_series_equal(first["lambda1"], second["lambda1"])
    assert ((first["lambda3"] != second["lambda3"]) == (first["method"] == "noisy")).all()


@pytest.mark.usefixtures("no_workers")
def test_each_kind_of_distribution_gives_its_truth(tmp_path):
    (tmp_path / "x.csv").write_text("\n".join(map(str, range(10))))
    kinds = {
        "t": {"scipy": "t", "args": 5, "loc": 100},
        "stocks": {"population": "nasdaq100"},
        "real": {"data": tmp_path / "x.csv"},
    }
    rows = compute_rows(small(distributions=kinds, metrics=["ks", "ks_true"]), jobs=1)
    t, stocks, real = (rows[rows["distribution"] == label] for label in kinds)
    assert (rows["status"] == "ok").all()
    assert t["lambda1"].between(98, 102).all()
    assert t["ks_true"].notna().all() and t["true_lambda1"].isna().all()  # noqa: PT018
    assert stocks.groupby("true_lambda3")["method"].nunique().tolist() == [2] * 6
    assert real["ks_true"].isna().tolist() == real["ks"].notna().tolist() == [True, True]


@pytest.mark.usefixtures("no_workers")
def test_a_metric_that_fails_or_meddles_is_recorded():
    def meddler(trial):
        trial.sample[0] = 0

    rows = compute_rows(small(metrics=[meddler, "ks"]), jobs=1)
    assert set(rows["status"]) == {"metric_error"}
    assert rows["error"].str.match("meddler: ValueError: .*read-only").all()


def test_streams_are_uniform_and_unrelated():
    draws = np.array([[Streams(1, key)[r].random() for r in range(4000)] for key in "ab"])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    assert abs(np.corrcoef(draws)[0, 1]) < 0.06
    assert abs(np.corrcoef(draws[0, 1:], draws[0, :-1])[0, 1]) < 0.06

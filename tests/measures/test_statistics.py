"""Every measure has one value and one standard error, wherever it is shown."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gldbench as gb
from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import split
from gldbench.measures import averages, measure, statistics
from gldbench.measures.statistics import STATISTICS, Statistic
from gldbench.notes import without_numbers
from tests.study.support import small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N, TRUTH = 40, (1.0, 2.0, 0.1, 0.2)
SETTING = {
    "estimands": ["lambda3"],
    "methods": {method: {"shapes": [[-2.0, -2.0, 5.0]]} for method in "ab"},
    "distributions": {"d": {}},
}


def study(rng, count=400, is_troubled=False):
    """Two methods' rows with every column that a statistic reads."""
    size = 2 * count
    shape = TRUTH[2] + rng.normal(0.05, 0.3, size)
    claimed = 0.3 * rng.gamma(20, 1 / 20, size)
    rows = pd.DataFrame({"method": np.repeat(["a", "b"], count), "distribution": "d", "n": N})
    rows = rows.assign(replication=rows.index % count, family="fmkl", true_family="fmkl")
    rows = rows.assign(**{f"true_lambda{k}": true for k, true in enumerate(TRUTH, 1)})
    rows = rows.assign(
        status=np.where(rng.random(size) < 0.1, "error", "ok"),
        converged=rng.random(size) > 0.2,
        warnings=np.where(rng.random(size) < 0.3, "careful", ""),
        ks=rng.gamma(4, size=size),
        seconds=rng.gamma(9, size=size),
        lambda3=shape,
        lambda4=rng.choice([0.2, 4.0, 5.0], size, p=[0.7, 0.1, 0.2]),
        lambda3_low=shape - 1.96 * claimed,
        lambda3_high=shape + 1.96 * claimed,
        lambda3_se=claimed,
    )
    if is_troubled:
        rows["ks"] = rows["ks"].round().mask(rng.random(size) < 0.05, np.inf)
        rows["lambda3"] = rows["lambda3"].round(1)
        rows["lambda3_high"] = rows["lambda3_high"].mask(rng.random(size) < 0.05, np.inf)
        rows["lambda3_se"] = rows["lambda3_se"].mask(rng.random(size) < 0.3)
    rows.attrs["gldbench"] = SETTING
    return rows


def by_numpy(rows):
    ok = rows[rows["status"] == "ok"]
    error, ks = (ok["lambda3"] - TRUTH[2]).to_numpy(), ok["ks"].to_numpy()
    width, gave = (ok["lambda3_high"] - ok["lambda3_low"]).to_numpy(), ok["lambda3_se"].notna()
    model_se = np.sqrt(np.mean(ok["lambda3_se"][gave] ** 2))
    bound = np.linalg.inv(gb.FMKL(*TRUTH).fisher_information())[2, 2] / N
    of_lambda3 = {
        "bias": error.mean(),
        "sd": error.std(ddof=1),
        "rmse": np.sqrt(np.mean(error**2)),
        "rel_bias": np.mean(error / TRUTH[2]),
        "abs_rel_bias": np.mean(np.abs(error / TRUTH[2])),
        "median_bias": np.median(error),
        "median_rel_bias": np.median(error / TRUTH[2]),
        "median_abs_rel_bias": np.median(np.abs(error / TRUTH[2])),
        "robust_sd": np.ptp(np.quantile(error, [0.25, 0.75])) / 1.34898,
        "median_abs_error": np.median(np.abs(error)),
        "coverage": np.mean((ok["lambda3_low"] <= TRUTH[2]) & (TRUTH[2] <= ok["lambda3_high"])),
        "width": width[np.isfinite(width)].mean(),
        "model_se": model_se,
        "se_ratio": model_se / error[gave].std(ddof=1),
        "efficiency": bound / np.mean(error**2),
    }
    return {f"lambda3_{name}": value for name, value in of_lambda3.items()} | {
        "ks_mean": ks[np.isfinite(ks)].mean(),
        "ks_median": np.median(ks),
        "seconds_median": ok["seconds"].median(),
        "failed": len(rows) - len(ok),
        "unconverged": (~ok["converged"]).sum(),
        "warned": rows["warnings"].ne("").sum(),
        "on_bound": ok["lambda4"].eq(5).sum(),
        "far_shapes": ok["lambda4"].gt(3).sum(),
    }


ROWS = study(np.random.default_rng(0), is_troubled=True)
EXPECTED = {method: by_numpy(rows) for method, rows in ROWS.groupby("method")}
NAMES = list(EXPECTED["a"])


def test_the_tests_below_cover_every_statistic():
    contents = Contents.of_rows(ROWS)
    assert {contents.measure(name).statistic for name in NAMES} == set(STATISTICS)


@pytest.mark.parametrize("name", NAMES)
def test_one_value_and_one_error_in_every_output(name):
    columns = [name, f"{name}_se"]
    summary = gb.summarize(ROWS).set_index("method")[columns].to_numpy(float)
    assert summary[:, 0] == pytest.approx([EXPECTED[method][name] for method in "ab"], rel=1e-5)
    ranks = gb.rank(ROWS, name).sort_values("method")
    np.testing.assert_array_equal(ranks[["value", "value_se"]], summary)
    np.testing.assert_array_equal(gb.table(ROWS, name, None).to_frame()[columns], summary)
    drawn = {x for line in gb.plot(ROWS, name).axes[0].lines for x in line.get_xdata()}
    assert drawn >= set(summary[:, 0])


def test_each_error_is_the_spread_of_repeated_studies():
    rng, contents = np.random.default_rng(1), Contents.of_rows(ROWS)
    groups = [fits for _ in range(150) for fits in split(study(rng), contents.setting)]
    for each in map(contents.measure, NAMES):
        values, errors = np.transpose([each.estimate(each.values(fits)) for fits in groups])
        # The spread of 300 studies is itself good to 4%.
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.14), each.name


def test_a_measure_without_a_test_gives_an_order_and_says_so():
    with pytest.warns(UserWarning, match="no paired test"):
        ranks = gb.rank(ROWS, "lambda3_se_ratio")
    assert (list(ranks["rank"]), set(ranks["standing"])) == ([1, 2], {"untested"})


@pytest.mark.usefixtures("no_workers")
def test_one_new_record_reaches_every_output(tmp_path, monkeypatch):
    def cubes(fits, subject):
        errors = fits.errors(subject)
        return None if errors is None else np.abs(errors) ** 3

    spec = small(estimands="median", replications=60)
    assert gb.check(spec, tmp_path / "old.parquet", ratchet=True)
    record = Statistic("cubed", "cubed error", "Of {}.", "error", cubes, averages.MEAN)
    for module in (statistics, measure):
        monkeypatch.setattr(module, "STATISTICS", [*STATISTICS, replace(record, is_default=True)])
    assert gb.check(spec, tmp_path / "old.parquet")  # The old baseline still gates.

    rows = gb.load(out := gb.run(spec, tmp_path / "out", progress=False))
    errors = (rows["median"] - rows["true_median"]).abs() ** 3
    expected = sorted(errors.groupby([rows["distribution"], rows["method"]]).mean())
    assert sorted(gb.summarize(rows)["median_cubed"]) == pytest.approx(expected)
    assert sorted(gb.rank(rows, "median_cubed")["value"]) == pytest.approx(expected)
    frame = gb.table(rows, "median_cubed", None).to_frame()
    assert sorted(frame["median_cubed"]) == pytest.approx(expected)
    assert "cubed error" in gb.plot(rows, "median_cubed").axes[0].get_xlabel().lower()
    assert "cubed error" in gb.write_report(out).read_text("utf-8")
    target = {"relative_error": 0.2, "minimum": 20, "metrics": "median_cubed"}
    summary = gb.summarize(gb.run(spec | {"replications": target}, tmp_path / "b", progress=False))
    assert (summary["median_cubed_se"] <= 0.2 * summary["median_cubed"]).all()

    assert gb.check(spec, tmp_path / "new.parquet", ratchet=True)
    worse = [{"method": lambda x, rng: (x[-1], 1, 0, 0), "label": "middle"}, spec["methods"][1]]
    verdict = gb.check(spec | {"methods": worse}, tmp_path / "new.parquet")
    assert "median_cubed" in {change.quantity for change in verdict.regressions}


def test_no_code_outside_the_table_asks_for_a_statistics_name():
    names = "|".join(each.name for each in STATISTICS)
    asks = re.compile(rf"""statistic(\.name)? (==|!=|in|not in) [(\[{{]?["']({names})["']""")
    sources = Path(gb.__file__).parent.rglob("*.py")
    assert not [path for path in sources if asks.search(path.read_text("utf-8"))]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ks_medain", "ks_median"),
        ("lamda3_rmse", "lambda3_rmse"),
        ("lambda3_mean_abs_error", None),
        ("lambda3_mse", None),
    ],
)
def test_a_suggestion_never_points_to_another_statistic(typed, offered):
    with pytest.raises(ValueError, match="no metric") as caught:
        gb.rank(ROWS, typed)
    assert re.findall(r"Did you mean '(\w+)'", str(caught.value)) == [offered] * bool(offered)


def test_messages_that_differ_in_a_number_are_one_kind():
    messages = ["stopped after 12 steps at -1.5e-3", "stopped after 7 steps at 0.25"]
    assert len(set(map(without_numbers, messages))) == 1
    assert without_numbers("lambda3 is odd") != without_numbers("lambda4 is odd")

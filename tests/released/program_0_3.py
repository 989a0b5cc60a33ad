"""A user's program, written against release 0.3. It takes names that later gained a meaning."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import gldbench as gb


@gb.estimator("pdq", setup=lambda n, rng: 0.125)
def pdq(x, rng, prepared, standard_errors=1.0):
    lambdas = np.median(x), standard_errors, prepared, 0
    return gb.Estimate(lambdas, intervals={"median": (-9, 9)}, extras={"steps": 3})


@gb.metric("warned", higher_is_better=True)
def warned(trial):
    return trial.extras.get("steps", 0)


@gb.metric("warnings")
def warnings(trial):
    return 7.5


@gb.metric("lambda3_efficiency")
def lambda3_efficiency(trial):
    return trial.fitted.lambdas[2]


@gb.estimand("far_shapes")
def far_shapes(d):
    return d.ppf(0.9)


assert gb.fit(np.arange(30.0), "pdq").lambdas[2] == 0.125
spec = {
    "name": "mine",
    "distributions": {"d": {"lambdas": [0, 1, "$on_bound", 0], "grid": {"on_bound": [0.0, 0.2]}}},
    "sample_sizes": 30,
    "replications": 8,
    "methods": ["pdq", "lmoments"],
    "metrics": ["ks_true", "warned", "warnings", "lambda3_efficiency"],
    "estimands": ["median", "far_shapes"],
    "confidence": 0.9,
    "labels": {"pdq": "Ours"},
}
rows = gb.load(gb.run(spec, "out", jobs=1, progress=False))
ours = rows[rows["method"] == "pdq"]
assert (set(ours["warned"]), set(rows["warnings"]), set(ours["lambda3"])) == ({3}, {7.5}, {0.125})

summary = gb.summarize(rows).query("method == 'pdq'")
assert list(summary["on_bound"]) == [0, 0.2]
assert list(summary["warned_mean"]) == [3, 3]
assert list(summary["lambda3_efficiency_mean"]) == [0.125, 0.125]
assert np.isfinite(summary["far_shapes_rmse"]).all()
assert set(gb.rank(rows, "warned").query("rank == 1")["method"]) == {"pdq"}
assert set(gb.rank(ours, "lambda3_efficiency")["value"]) == {0.125}
assert set(gb.rank(rows)["metric"]) == {
    *spec["metrics"],
    *(f"{name}_{statistic}" for name in spec["estimands"] for statistic in ("bias", "rmse")),
    *("median_coverage", "median_width"),
}
table = gb.table(rows, ["warnings", "seconds"], "method", errors=False, caption="C", name="t")
assert r"\label{tab:t}" in table.to_latex()
assert table.to_markdown().startswith("### C")
assert (table.to_frame()["warnings"] == 7.5).all(axis=None)
assert gb.plot(rows, "ks_true", "on_bound", None, "lmoments").axes
assert gb.write_report("out", "lmoments").exists()

gate = {key: spec[key] for key in ("distributions", "sample_sizes", "replications")}
Path("gate.yaml").write_text(json.dumps(gate | {"methods": "lmoments"}))
command = [sys.executable, "-m", "gldbench", "check", "gate.yaml", "--baseline", "b.parquet"]
subprocess.run([*command, "--update", "--jobs", "1"], check=True)
verdict = gb.check("gate.yaml", "b.parquet", tolerance=0.05, jobs=1)
assert verdict.passed
assert not verdict.regressions
assert "passed" in verdict.to_markdown()

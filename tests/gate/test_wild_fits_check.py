"""A rarely taken broken branch: the check fails, the fit can be seen, and an update tells."""

import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import gldbench as gb
from gldbench.cli import app

ESTIMATOR = """
import gldbench as gb


@gb.estimator("rarely_broken", families=["fmkl"])
def rarely_broken(x, rng, share: float = 0.0, stretch: float = 1.0):
    location, scale, *shapes = gb.fit(x, "lmoments").lambdas
    return location + 1000 * (rng.random() < share), scale / stretch, *shapes
"""
SPEC = """
plugins: rarely_broken.py
seed: 1
distributions:
  it's heavy: {lambdas: [0, 1, -0.2, -0.1]}
sample_sizes: [30, 100]
replications: 200
methods: [{method: rarely_broken, options: {OPTIONS}}]
metrics: [ks_true]
estimands: [quantile_0.99]
"""


def gldbench(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wild gate")
    (folder / "rarely_broken.py").write_text(ESTIMATOR)
    (folder / "sound.yaml").write_text(SPEC.replace("OPTIONS", ""))
    (folder / "broken.yaml").write_text(SPEC.replace("OPTIONS", "share: 0.01"))
    assert check(folder, "sound.yaml", "--update").output.startswith("Wrote")
    return folder


def check(folder, spec, *flags, baseline="baseline.parquet"):
    return gldbench("check", folder / spec, "--baseline", folder / baseline, "--jobs=1", *flags)


def test_wrecked_fits_fail_the_check_and_its_command_shows_one(folder):
    result = check(folder, "broken.yaml")
    assert result.exit_code == 1
    assert "regression: rarely_broken, wild fits by ks_true +" in result.output
    (hint,) = (line for line in result.output.splitlines() if "newly wild fit" in line)
    program, *words = shlex.split(hint.partition(": ")[2])
    replayed = gldbench(*words)
    assert (program, replayed.exit_code) == ("gldbench", 0)
    lambdas = replayed.output.partition("replayed: ok, (")[2]
    assert float(lambdas.partition(",")[0]) > 990


def test_an_update_prints_the_drift_in_the_fits_that_it_can_compare(folder):
    text = SPEC.replace("OPTIONS", "stretch: 1.01").replace("[30, 100]", "[30, 50]")
    (folder / "drifted.yaml").write_text(text)
    (folder / "copy.parquet").write_bytes((folder / "baseline.parquet").read_bytes())
    lines = check(folder, "drifted.yaml", "--update", baseline="copy.parquet").output.splitlines()
    assert any(line.startswith("accepting drift: rarely_broken, ks_true") for line in lines)
    assert lines[-3].startswith(
        "The old baseline is of another design: the baseline lacks the cell"
    )
    assert lines[-2].startswith("Wrote")
    assert "updated. 1 of 1 methods moved by more than rounding in 200 fits" in lines[-1]


def test_a_spec_replays_the_fit_that_its_run_stores(tmp_path):
    spec = {
        "distributions": {"a": {"lambdas": [0, 1, 0, 0]}, "b": {"scipy": "norm"}},
        "sample_sizes": [20, 30],
        "replications": 2,
        "methods": ["lmoments", {"method": "genetic", "options": {"search": "local"}}],
    }
    stored = gb.replay(gb.run(spec, Path(tmp_path, "out"), jobs=1), "b", 30, "genetic", 1).row
    again = gb.replay(spec, "b", 30, "genetic", 1).fit()
    assert again.lambdas == tuple(stored[f"lambda{k}"] for k in range(1, 5))
    for replication, message in [(None, "--replication"), (2, "no row has replication 2")]:
        with pytest.raises(ValueError, match=message):
            gb.replay(spec, "b", 30, "genetic", replication)

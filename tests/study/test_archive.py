"""A study that has left its author's machine."""

import shutil
import zipfile

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import gldbench as gb
from tests.study.support import comparable, finish, small, start, write_study

FILES = {
    "code/mine.py": """
from pathlib import Path
import gldbench as gb
from helper import middle

@gb.estimator("mine", depends_on="shape.txt")
def mine(x, rng, by: float = 0):
    if x[0] < -3:
        raise ValueError(f"see {__file__}")
    return middle(x) + by, 1, float(Path(__file__).with_name("shape.txt").read_text()), 0
""",
    "code/helper.py": "def middle(x):\n    return x[len(x) // 2]\n",
    "code/shape.txt": "0.125",
    "data/x.csv": "x\n" + "\n".join(map(str, np.linspace(-1, 2, 30) ** 3)),
    "specs/base.yaml": """
seed: 3
distributions:
  real: {data: ../data/x.csv, column: x}
  shapes: {lambdas: [0, 1, $left, 0], grid: {left: [0, 0.5]}}
sample_sizes: 20
replications: 6
methods: lmoments
metrics: ks
""",
    "specs/study.yaml": """
extends: base.yaml
plugins: ../code/mine.py
methods: {method: mine, options: {by: $by}, grid: {by: [0, 0.1]}}
estimands: median
labels: {mine: Ours}
""",
}


def command(folder, *words):
    return finish(start(*words, cwd=folder))


def test_the_archive_gives_the_same_rows_without_the_original(tmp_path):
    home = tmp_path / "author"
    for name, text in FILES.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    command(home, "run", "specs/study.yaml", "--out", "out", "--jobs", 1)
    rows = gb.load(home / "out").drop(columns="error")
    assert set(rows["status"]) == {"ok", "error"}
    assert command(home, "archive", "out", tmp_path / "study.zip")[0] == 0
    shutil.rmtree(home)

    with zipfile.ZipFile(tmp_path / "study.zip") as archive:
        archive.extractall(there := tmp_path / "reader")
    assert not [p for p in there.rglob("*.*") if str(tmp_path).encode() in p.read_bytes()]
    assert not gb.load(there / "results")["error"].str.contains(str(tmp_path)).any()
    assert f"numpy=={np.__version__}" in (there / "requirements.txt").read_text()
    assert (there / "results/report.html").exists()
    assert pd.read_csv(there / "rows.csv")["ks"].sum() == pytest.approx(rows["ks"].sum())
    for out, computed in (("results", 0), ("again", len(rows))):
        _, output = command(there, "run", "study.yaml", "--out", out, "--jobs", 1)
        assert f": {computed} computed" in output
        found = gb.load(there / out).drop(columns="error")
        pd.testing.assert_frame_equal(comparable(found), comparable(rows))


@pytest.mark.usefixtures("no_workers")
def test_it_refuses_changed_code_and_names_what_it_cannot_carry(tmp_path):
    out = gb.run(write_study(tmp_path), tmp_path / "out")
    with (tmp_path / "mine.py").open("a") as plugin:
        plugin.write("EDITED = True")
    with pytest.raises(ValueError, match=r"have changed .*mine\.py"):
        gb.archive(out, tmp_path / "study.zip")
    with pytest.raises(ValueError, match="function of a notebook"):
        gb.archive(gb.run(small(), tmp_path / "scripted"), tmp_path / "study.zip")
    assert not (tmp_path / "study.zip").exists()


@pytest.mark.usefixtures("no_workers")
def test_a_folder_alone_says_where_it_looked_for_its_code(tmp_path):
    gb.run(write_study(tmp_path), tmp_path / "out")
    moved = shutil.move(tmp_path / "out", tmp_path / "elsewhere/out")
    for words in (["report", moved], ["replay", moved, "--method", "noisy", "--replication", 0]):
        _, output = command(tmp_path, *words)
        assert "mine.py is not at" in output
        assert "gldbench archive" in output
        assert "has changed" not in output


@pytest.mark.usefixtures("no_workers")
def test_a_missing_value_is_null_in_the_files(tmp_path):
    def picky(x, rng):
        return 0, np.sign(x[5]), 0, 0

    rows = gb.load(gb.run(small(methods=picky), tmp_path))
    table = pq.read_table(tmp_path / "rows")
    assert 0 < table["ks"].null_count == rows["status"].ne("ok").sum() == np.isnan(rows["ks"]).sum()
    assert table["lambda5"].null_count == len(rows)

"""What a second run does to a folder."""

import json
import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest

import gldbench as gb
from gldbench.errors import InputError
from gldbench.study import compute_rows, read_record
from gldbench.study.store import shards
from gldbench.study.store import writing as store
from gldbench.study.store.reading import IncompleteStudy
from tests.study.support import PLUGIN, assert_same_rows, middle, noisy, small, write_study

pytestmark = pytest.mark.usefixtures("no_workers")


def run(spec, out, **options):
    return gb.run(spec, out, jobs=1, progress=False, **options)


def files(out):
    return {path: path.read_bytes() for path in sorted(out.glob("rows/*"))}


@pytest.fixture
def out(tmp_path, no_workers):
    return run(small(), tmp_path / "small").out


@pytest.mark.parametrize(
    ("change", "computed"),
    [
        ({}, 0),
        ({"methods": [noisy, middle], "time_limit": 5}, 0),
        ({"replications": 10}, 16),
        ({"sample_sizes": [20, 10]}, 24),
        ({"methods": [middle, noisy, {"method": middle, "label": "../again"}]}, 12),
    ],
)
def test_growing_a_study_adds_files_and_touches_none(out, change, computed):
    before = files(out)
    assert run(small(**change), out).computed == computed
    assert files(out).items() >= before.items()
    assert_same_rows(out, compute_rows(small(**change), jobs=1))


def test_a_shorter_run_loses_nothing(out):
    outcome = run(small(), out, replications=2)
    assert (outcome.computed, outcome.rows, len(gb.load(out))) == (0, 24, 24)


def test_what_leaves_the_spec_is_shelved_and_comes_back(out):
    rows = gb.load(out)
    run(small(methods=[noisy]), out)
    assert_same_rows(out, rows[rows["method"] == "noisy"])
    assert run(small(), out).computed == 0
    pd.testing.assert_frame_equal(gb.load(out), rows)
    assert not list(out.glob("shelf/*"))


def test_a_new_metric_is_scored_on_the_stored_fits(out):
    seconds = gb.load(out)["seconds"]
    run(small(metrics=["ks", "cvm"]), out)
    assert_same_rows(out, compute_rows(small(metrics=["ks", "cvm"]), jobs=1))
    pd.testing.assert_series_equal(gb.load(out)["seconds"], seconds)
    assert run(small(metrics=["cvm", "ks"]), out).computed == 0
    assert run(small(metrics=["cvm"]), out).computed == 0
    assert "ks" not in pd.read_parquet(out / "rows")


def test_an_edit_recomputes_its_file_and_an_option_its_method(tmp_path, caplog):
    out = run(write_study(tmp_path), tmp_path / "out").out
    assert run(write_study(tmp_path, "# A remark.\n" + PLUGIN), out).computed == 0
    edited = write_study(tmp_path, PLUGIN.replace("uniform(0, 0.2)", "uniform(1, 1.2)"))
    assert run(edited, out).computed == 12
    assert "the code or options of noisy have changed (mine.py)" in caplog.text
    assert gb.load(out).query("method == 'noisy'")["lambda3"].min() >= 1
    other_option = "[{method: middle, options: {shape: 0.3}}, noisy]"
    assert run(write_study(tmp_path, methods=other_option), out).computed == 6
    assert set(gb.load(out).query("method == 'middle'")["lambda3"]) == {0.3}


def test_an_extension_takes_its_rows_from_the_folder_beside_it(tmp_path):
    base = run(write_study(tmp_path), tmp_path / "results" / "study").out
    before = files(base)
    extended = {"extends": tmp_path / "study.yaml", "methods": {"method": noisy, "label": "new"}}
    outcome = run(extended | {"name": "more"}, tmp_path / "results" / "more")
    assert (outcome.computed, outcome.rows) == (6, 18)
    assert files(base) == before
    assert run(extended | {"name": "more"}, base).computed == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 8}, "their seed is 7, not 8"),
        ({"distributions": {"a": {"lambdas": [0, 1, 0.5, 0.7]}}}, r"a is fmkl \[.*0\.6\] there"),
        ({"name": "other", "sample_sizes": 30}, "another study, small"),
    ],
)
def test_another_design_needs_to_be_asked_for(out, change, message):
    before = files(out)
    with pytest.raises(InputError, match=f"{message}.*--overwrite"):
        run(small(**change), out)
    assert files(out) == before
    run(small(**change), out, overwrite=True)
    assert_same_rows(out, compute_rows(small(**change), jobs=1))


def test_somebody_elses_files_are_left_alone(tmp_path):
    (tmp_path / "rows").mkdir()
    (tmp_path / "rows" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="gldbench did not write"):
        run(small(), tmp_path)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 7] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        lambda path: path.write_bytes(path.read_bytes()[:500]),
        lambda path: path.write_bytes(b""),
        lambda path: shutil.copy(path, f"{path} (copy)"),
    ],
)
def test_a_damaged_shard_is_named_set_aside_and_recomputed(out, damage, caplog):
    rows, victim = gb.load(out), next(iter(files(out)))
    damage(victim)
    with pytest.raises(InputError, match=f"{victim.name}.* is damaged"):
        gb.load(out)
    assert run(small(), out).computed <= 6
    assert victim.name in caplog.text
    assert len(list(out.glob(f"damaged/{victim.name}*"))) == 1
    assert_same_rows(out, rows)


def test_a_missing_shard_is_never_silent(out):
    next(iter(files(out))).unlink()
    with pytest.warns(IncompleteStudy, match="18 of 24 rows"):
        gb.load(out)
    assert run(small(), out).computed == 6


def test_shards_copied_in_from_a_twin_are_never_counted_twice(out, tmp_path):
    rows = gb.load(out)
    twin = run(small(), tmp_path / "twin").out
    shutil.copytree(twin / "rows", out / "rows", dirs_exist_ok=True)
    with pytest.raises(InputError, match="from another run"):
        gb.load(out)
    assert run(small(), out).computed == 0
    assert_same_rows(out, rows)


def test_long_groups_span_shards_and_are_read_in_the_specs_order(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "SHARD_ROWS", 200)
    out = run(small(methods=[noisy, middle], sample_sizes=[20, 10]), tmp_path, replications=450).out
    assert len(files(out)) > 2 * 8
    keys = gb.load(out)[["distribution", "n", "method", "replication"]].itertuples(index=False)
    assert list(keys) == list(product("ab", (20, 10), ("noisy", "middle"), range(450)))


def test_failed_fits_are_retried_only_on_request(tmp_path, monkeypatch):
    def moody(x, rng):
        import os

        return (np.nan if os.environ["MOOD"] == "bad" and rng.random() < 0.5 else 0), 1, 0, 0

    monkeypatch.setenv("MOOD", "bad")
    failed = run(small(methods=moody), tmp_path).failed
    monkeypatch.setenv("MOOD", "good")
    assert 0 < run(small(methods=moody), tmp_path).failed == failed < 12
    outcome = run(small(methods=moody), tmp_path, retry_failed=True)
    assert (outcome.computed, outcome.failed) == (failed, 0)
    assert_same_rows(tmp_path, compute_rows(small(methods=moody), jobs=1))


def test_the_record_holds_the_spec_the_versions_and_the_machine(out):
    record = read_record(out)
    assert (record.name, record.spec["seed"], record.methods) == ("small", 7, ["middle", "noisy"])
    assert (record.complete, record.rows, record.versions["numpy"]) == (True, 24, np.__version__)
    assert record.machine["cores"] >= 1


def test_a_newer_format_is_refused_and_left_alone(out, tmp_path, monkeypatch):
    record = json.loads((out / "study.json").read_text())
    (out / "study.json").write_text(json.dumps({"format": record["format"] + 1}))
    with monkeypatch.context() as future:
        future.setattr(shards, "FORMAT", record["format"] + 1)
        newer_shards = run(small(), tmp_path / "newer").out
    for folder in (out, newer_shards):
        before = files(folder)
        with pytest.raises(InputError, match="from a newer gldbench"):
            gb.load(folder)
        with pytest.raises(InputError, match="from a newer gldbench"):
            run(small(), folder, overwrite=True)
        assert files(folder) == before

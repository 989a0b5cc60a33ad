"""Workers run what was recorded, whatever the session or the disk holds by then."""

import importlib
import sys
import threading

import numpy as np
import pytest

import gldbench as gb
from gldbench.errors import InputError
from gldbench.study import changed_code, load_spec
from gldbench.study.digests import transport
from gldbench.study.digests.snapshot import Snapshot
from tests.study.support import PLUGIN, middle, small, write_study

KNOBS = """
import threading

SHIFT, TABLE, LOCK, MISSING = 0.0, {"scale": 1.0}, threading.Lock(), object()

class Shapes:
    left = 0.0

class Guarded:
    def __init__(self):
        self.lock, self.right = threading.Lock(), 0.0

guarded = Guarded()

def extra(given=MISSING):
    return 0.0 if given is MISSING else 100.0

def patched():
    return 0.0

def lambdas():
    with LOCK:
        return SHIFT + extra() + patched(), TABLE["scale"], Shapes.left, guarded.right

def simple(x, rng):
    return SHIFT + patched(), TABLE["scale"], Shapes.left, 0.4
"""


def run(spec, out):
    return gb.run(spec, out, jobs=1, progress=False)


def lambdas(out):
    return gb.load(out).set_index("method")[[f"lambda{i}" for i in range(1, 5)]].drop_duplicates()


@pytest.fixture
def knobs(tmp_path, monkeypatch):
    (tmp_path / "knobs.py").write_text(KNOBS)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("knobs")
    del sys.modules["knobs"]


def test_workers_get_what_a_script_has_set_in_a_module(tmp_path, knobs):
    def direct(x, rng):
        return knobs.lambdas()

    def lazy(x, rng):
        from knobs import lambdas

        return lambdas()

    plugin = tmp_path / "mine.py"
    plugin.write_text(
        "import gldbench as gb, knobs\nEARLY = knobs.lambdas()\n"
        "@gb.estimator('at_import')\ndef at_import(x, rng): return EARLY"
    )
    spec = small(methods=[direct, lazy, "at_import", knobs.simple], plugins=plugin)
    digests = [Snapshot(load_spec(spec)).methods]
    for owner, name, value in [
        (knobs, "SHIFT", 5.0),
        (knobs, "patched", lambda: 0.5),
        (knobs, "TABLE", {"scale": 2.0}),
        (knobs.Shapes, "left", 0.3),
        (knobs.guarded, "right", 0.4),
    ]:
        setattr(owner, name, value)
        digests.append(Snapshot(load_spec(spec)).methods)
    assert len({code.digest for methods in digests for code in methods.values()}) == 3 * 6 + 5
    assert run(spec, tmp_path / "out").failed == 0
    assert lambdas(tmp_path / "out").to_numpy().tolist() == [[5.5, 2.0, 0.3, 0.4]]


@pytest.mark.usefixtures("no_workers")
def test_a_run_names_the_setting_that_makes_it_recompute(tmp_path, knobs, caplog):
    spec = small(methods=lambda x, rng: knobs.lambdas())
    assert [run(spec, tmp_path / "out").computed for _ in range(2)] == [12, 0]
    knobs.TABLE["unused"] = 1
    assert run(spec, tmp_path / "out").computed == 12
    assert "have changed (the value of knobs.TABLE)" in caplog.text


def test_a_module_edited_under_a_session_is_refused_until_it_is_reloaded(tmp_path, knobs):
    spec = load_spec(small(methods=lambda x, rng: knobs.lambdas()))
    before = Snapshot(spec).methods
    (tmp_path / "knobs.py").write_text("# A remark.\n" + KNOBS)
    assert Snapshot(spec).methods == before
    (tmp_path / "knobs.py").write_text(KNOBS.replace("left = 0.0", "left = 0.25"))
    with pytest.raises(InputError, match=r"knobs\.py has changed since this session imported it"):
        Snapshot(spec)
    importlib.reload(knobs)
    assert Snapshot(spec).methods != before


def test_what_cannot_be_sent_is_refused_before_any_row_moves(tmp_path):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        run(small(methods=lambda x, rng: lock), tmp_path / "out")
    assert not (tmp_path / "out").exists()


EDITING = """
import importlib, os, pathlib, runpy
import gldbench as gb

HERE = pathlib.Path(__file__).parent

@gb.estimator("editor", depends_on="weights.txt")
def editor(x, rng):
    if "1" in (helper := HERE / "helper_1.py").read_text():
        helper.write_text("SHAPE = 0.2")
        (HERE / "mine.py").write_text("raise SystemExit")
        os._exit(1)  # So that a new worker starts after the edits.
    if target := os.environ.get("EDIT"):
        (HERE / target).write_text("edited")
    far = runpy.run_path(HERE.parent / "far.py")["SHAPE"]
    return 0, 1, importlib.import_module(f"helper_{1}").SHAPE, far
"""


def test_an_edit_during_a_run_changes_no_row(tmp_path, monkeypatch, caplog):
    folder, out = tmp_path / "project", tmp_path / "out"
    folder.mkdir()
    for name, text in {
        "helper_1.py": "SHAPE = 0.1",
        "weights.txt": "",
        "../far.py": "SHAPE = 3",
    }.items():
        (folder / name).write_text(text)
    run(write_study(folder, EDITING, "editor"), out)
    assert gb.load(out)["status"].tolist() == ["crashed"] + ["ok"] * 5
    assert lambdas(out).dropna().to_numpy().tolist() == [[0, 1, 0.1, 3]]
    assert "helper_1.py" in changed_code(out)[0]

    # No digest could foresee this file, but the worker has said that it ran it.
    (tmp_path / "far.py").write_text("SHAPE = 3; unused = 1")
    assert changed_code(out)[-2] == "far.py, which the study ran, has changed since."
    monkeypatch.setenv("EDIT", "weights.txt")
    with pytest.raises(InputError, match=r"weights\.txt has changed during the run"):
        run(write_study(folder, EDITING, "editor"), out)
    assert "far.py, which the study ran, has changed" in caplog.text
    assert not list(out.glob("rows/*"))


def test_a_worker_of_another_revision_refuses(tmp_path, monkeypatch):
    monkeypatch.setattr(transport, "revision", lambda: "gldbench 0.1.0 (source 12345678)")
    with pytest.raises(InputError, match=r"client has .*12345678\), but a worker has gldbench"):
        run(small(), tmp_path)


@pytest.mark.usefixtures("no_workers")
def test_replay_finds_a_function_that_is_at_hand(tmp_path, monkeypatch):
    def drawn(n, rng):
        return rng.random(n), None

    def first(trial):
        return trial.sample[0]

    out = run(
        small(distributions={"a": {"sampler": drawn}}, methods=middle, metrics=first), tmp_path
    )
    case = gb.replay(out, replication=2)
    assert case.fit().lambdas[0] == case.row["lambda1"]
    assert case.score(case.fit()) == {"first": case.row["first"]}

    monkeypatch.setattr("gldbench.study.replaying._unregistered", {})  # As in a new session.
    monkeypatch.setattr(sys.modules["__main__"], "drawn", drawn, raising=False)
    later = gb.replay(out, replication=2)
    assert np.array_equal(later.sample, case.sample)
    with pytest.raises(InputError, match="'middle' is in none of the study's plug-ins"):
        later.fit()
    monkeypatch.setattr(sys.modules["__main__"], "middle", middle, raising=False)
    assert gb.replay(out, replication=2).fit() == case.fit()


@pytest.mark.usefixtures("no_workers")
def test_a_left_over_method_that_shadows_ours_is_pointed_out(tmp_path, caplog):
    spec = write_study(tmp_path, PLUGIN.replace('"middle"', '"mixture"'), "mixture")
    run(spec, tmp_path / "first")
    assert not caplog.text
    run(small(methods="mixture"), tmp_path / "second")
    assert "mixture is the method of an earlier spec's plug-in" in caplog.text

"""One run at a time in a folder, on disks with locks, without, and with locks local to a node."""

import errno
import os
import shutil
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import gldbench as gb
from gldbench.errors import InputError
from gldbench.study.store import lease
from gldbench.study.store.lock import confirm_lock, locked
from gldbench.study.store.shards import write_atomically
from tests.study.support import assert_same_rows, small

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True)
def _renew_often(monkeypatch):
    """Only a test that expects an expiry shortens it, so a loaded machine cannot cause one."""
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 0.02)


@pytest.fixture
def soon_expired(monkeypatch):
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.1)


def remove_locks(monkeypatch, code=errno.ENOSYS):
    def fail(descriptor, operation):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", fail)


@pytest.fixture(params=["no locks", "locks local to a node"])
def move_to(request, monkeypatch):
    """A cluster's disk. Gives a function that changes the node that this process is on."""
    if request.param == "no locks":
        remove_locks(monkeypatch)
    else:
        monkeypatch.setattr(fcntl, "flock", lambda descriptor, operation: None)
    return lambda node: monkeypatch.setattr(socket, "gethostname", lambda: node)


def left_by_a_kill(folder):
    """A copy of a folder as it is while a run holds it."""
    with locked(folder / "held"):
        return shutil.copytree(folder / "held", folder / "out")


@pytest.mark.usefixtures("no_workers")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_disk_without_locks_runs_with_a_warning(tmp_path, monkeypatch, caplog, code):
    remove_locks(monkeypatch, code)
    assert [gb.run(small(), tmp_path, progress=False).computed for _ in range(2)] == [24, 0]
    assert "has no file locks" in caplog.text
    assert not (tmp_path / ".lease").exists()


def test_a_live_run_on_another_node_is_respected(tmp_path, move_to):
    move_to("node1")
    with locked(tmp_path):
        move_to("node2")
        with pytest.raises(InputError, match="another run is using"), locked(tmp_path):
            pass
        write_atomically(tmp_path / "file", b"still mine", tmp_path)
    with locked(tmp_path):
        assert (tmp_path / "file").read_bytes() == b"still mine"


@pytest.mark.usefixtures("soon_expired")
@pytest.mark.parametrize("clock", [0, 2**32], ids=["behind", "ahead"])
def test_a_run_killed_on_another_node_is_followed_whatever_its_clock(tmp_path, move_to, clock):
    move_to("node1")
    out = left_by_a_kill(tmp_path)
    for path in out.rglob("*"):
        os.utime(path, (clock, clock))
    move_to("node2")
    with locked(out):
        write_atomically(out / "file", b"resumed", out)
    assert not (out / ".lease").exists()


def test_a_run_killed_on_this_machine_is_followed_at_once(tmp_path, monkeypatch):
    out = left_by_a_kill(tmp_path)
    monkeypatch.setattr(lease, "_changes_before_expiry", lambda observe: pytest.fail("it waited"))
    with locked(out):
        confirm_lock()


def test_of_several_runs_that_find_a_dead_holder_one_goes_on(tmp_path, move_to, monkeypatch):
    move_to("node1")
    out, runs = left_by_a_kill(tmp_path), 4
    nodes, all_waited, all_tried = threading.local(), *(threading.Barrier(runs) for _ in range(2))
    monkeypatch.setattr(socket, "gethostname", lambda: nodes.name)
    watch = lease._changes_before_expiry

    def expire_together_once(observe):
        if nodes.has_waited:
            return watch(observe)
        nodes.has_waited = True
        all_waited.wait(60)
        return False

    def attempt(number):
        nodes.name, nodes.has_waited = f"other{number}", False
        try:
            with locked(out):
                all_tried.wait(60)
                confirm_lock()
                return True
        except InputError:
            all_tried.wait(60)
            return False

    monkeypatch.setattr(lease, "_changes_before_expiry", expire_together_once)
    with ThreadPoolExecutor(runs) as pool:
        assert sum(pool.map(attempt, range(runs))) == 1


@pytest.mark.usefixtures("no_workers", "soon_expired")
def test_a_suspended_run_stores_nothing_after_it_was_taken_over(tmp_path, move_to, monkeypatch):
    monkeypatch.setattr(lease, "_renew", lambda own, stop: None)
    expected, flush = gb.load(gb.run(small(), tmp_path / "alone", progress=False)), os.fsync
    out = tmp_path / "out"

    def suspend_while_writing(descriptor):
        if any(out.glob("rows/*")):
            monkeypatch.setattr(os, "fsync", flush)
            move_to("node2")
            gb.run(small(), out, progress=False)

    move_to("node1")
    monkeypatch.setattr(os, "fsync", suspend_while_writing)
    with pytest.raises(OSError, match="taken over by another run"):
        gb.run(small(), out, progress=False)
    assert_same_rows(out, expected)


def test_the_system_lock_is_that_of_earlier_releases(tmp_path):
    with (tmp_path / ".lock").open("w") as theirs:
        with locked(tmp_path), pytest.raises(BlockingIOError):
            fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
        fcntl.flock(theirs, fcntl.LOCK_EX | fcntl.LOCK_NB)
        with pytest.raises(InputError, match="another run is using"), locked(tmp_path):
            pass

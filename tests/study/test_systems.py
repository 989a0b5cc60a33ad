"""Windows and macOS, simulated from what Python's documentation says of them."""

import errno
import ntpath
import os
import signal
import subprocess
import sys
import threading
import time
import unicodedata
from pathlib import Path
from unittest.mock import Mock

import pytest

import gldbench as gb
from gldbench.study import load_spec
from gldbench.study.design import Group
from gldbench.study.digests import files
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.store import shards
from gldbench.study.store.folder import folder_name
from gldbench.study.tasks import Task
from gldbench.study.workers import executors, isolation, systems
from gldbench.study.workers.executors import Executor
from gldbench.study.workers.supervisor import Batch, Job, Supervisor
from tests.study.support import small, wait_until


@pytest.fixture
def windows(monkeypatch):
    """No process groups and no SIGKILL. Gives the stand-in for ``subprocess.run``."""

    def popen(command, *, stdin, stdout, stderr, env, creationflags):
        process = Mock(pid=77, args=command, flags=creationflags, stderr=stderr)
        process.poll.return_value = None
        return process

    monkeypatch.setattr(sys, "platform", "win32")
    for module, name in [(os, "killpg"), (os, "posix_spawn"), (signal, "SIGKILL")]:
        monkeypatch.delattr(module, name, raising=False)
    monkeypatch.setattr(subprocess, "Popen", popen)
    monkeypatch.setattr(subprocess, "run", run := Mock())
    return run


def test_windows_keeps_ctrl_c_from_a_worker_and_kills_its_whole_tree(windows, monkeypatch):
    monkeypatch.setattr(sys, "__stderr__", None)  # As under pythonw.
    group = systems.ProcessGroup(["python"], {})
    assert group.process.flags & 0x200  # CREATE_NEW_PROCESS_GROUP
    assert group.process.stderr == subprocess.DEVNULL
    group.end()
    group.end()
    assert [call.args[0] for call in windows.call_args_list] == [
        ["taskkill", "/F", "/T", "/PID", "77"]
    ]


def test_on_windows_a_worker_ends_with_its_parent(windows, monkeypatch):
    parent_ends = threading.Event()
    api = Mock(WaitForSingleObject=lambda handle, time: parent_ends.wait())
    monkeypatch.setitem(sys.modules, "_winapi", api)
    systems.end_with_parent(int(systems.ProcessGroup(["python"], {}).process.args[-1]))
    wait_until(lambda: api.OpenProcess.called)
    assert (api.OpenProcess.call_args.args[-1], windows.called) == (os.getpid(), False)
    parent_ends.set()
    assert wait_until(lambda: windows.call_args).args[0][-1] == str(os.getpid())


def test_on_windows_the_main_thread_is_left_free_for_ctrl_c(monkeypatch):
    executor, busy, threads = Executor(Snapshot(load_spec(small())), 1), threading.Lock(), []

    def perform(job, task, seconds):
        assert busy.acquire(blocking=False), "a second worker would start"
        threads.append(threading.current_thread())
        time.sleep(0.01)
        busy.release()
        return task, Batch([], 0.0)

    monkeypatch.setattr(isolation, "perform", perform)
    monkeypatch.setattr(executors, "sys", Mock(platform="win32"))
    with executor.run(range(5), 0.0) as results:
        assert [task for task, _ in results] == list(range(5))
    assert threading.main_thread() not in threads


def test_writing_to_a_dead_worker_may_raise_einval():
    supervisor = Supervisor(Job("token", b"", 1.0))
    supervisor.kill()
    supervisor._process.stdin.close()
    supervisor._process.stdin = Mock(write=Mock(side_effect=OSError(errno.EINVAL, "Invalid")))
    assert supervisor.run(Task(Group("a", 10, "b"), [0]), 0.0).rows == []
    supervisor.close()


def test_on_windows_a_rename_waits_for_a_reader(windows, tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError()] * 2

    def refuse_at_first(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_at_first)
    shards.write_atomically(tmp_path / "file", b"whole", tmp_path)
    assert (tmp_path / "file").read_bytes() == b"whole"


def test_windows_has_devices_and_drives(windows, monkeypatch):
    assert [folder_name(name) for name in ("nul", "COM1", "a: b?")] == [
        "nul-study",
        "COM1-study",
        "a-b",
    ]
    monkeypatch.setattr(os.path, "relpath", ntpath.relpath)
    assert files.relative("D:/code/mine.py", Path("C:/results")) == "D:/code/mine.py"


@pytest.mark.usefixtures("no_workers")
def test_macos_may_decompose_the_accents_in_a_name(tmp_path):
    spec = small(distributions={"Fréchet": {"lambdas": [0, 1, 0, 0]}})
    gb.run(spec, tmp_path, progress=False)
    for path in list(tmp_path.glob("rows/*")):
        path.rename(path.with_name(unicodedata.normalize("NFD", path.name)))
    (tmp_path / "rows" / ".DS_Store").touch()
    assert gb.run(spec, tmp_path, progress=False).computed == 0

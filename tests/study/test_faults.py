"""Real processes that hang, crash, are killed, or run out of disk."""

import os
import random
import resource
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

import gldbench as gb
from gldbench.errors import InputError
from gldbench.study import compute_rows, load_spec
from tests.study.support import (
    KEY,
    PLUGIN,
    assert_same_rows,
    finish,
    has_ended,
    small,
    start,
    stored_bytes,
    wait_until,
    write_study,
)

FAULTY = """
import ctypes, os, signal, sys
import gldbench as gb

def fault(k):
    if k == 1: raise RuntimeError("no start")
    if k == 2: return float("nan"), 1, 0, 0
    if k == 3: return 0, -1, 0, 0
    if k == 4: sys.exit(1)
    if k == 5: ctypes.PyDLL(None).sleep(1000)  # In C, and holding the GIL.
    if k == 6: ctypes.string_at(0)
    if k == 7: os._exit(3)
    if k == 8: os.kill(os.getpid(), signal.SIGKILL)
    print("chatter")

FIRST = {first!r}

@gb.estimator("faulty")
def faulty(x, rng):
    return fault(FIRST.index(x[0])) or (0, 1, 0, 0)
"""


def slowly(seconds):
    return os.environ | {"FIT_SECONDS": str(seconds)}


def hear():
    """A shell makes its background jobs deaf to Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_bad_fit_costs_only_itself_even_with_one_job(tmp_path):
    first = [float(load_spec(small()).sample("a", 10, r)[0][0]) for r in range(10)]
    spec = write_study(tmp_path, FAULTY.format(first=first), "faulty", 10, "time_limit: 1")
    code, output = finish(start("run", spec, "--out", tmp_path / "out", "--jobs", 1))
    rows = gb.load(tmp_path / "out")
    assert list(zip(rows["status"], rows["error"].fillna("").str[-13:], strict=True)) == [
        ("ok", ""),
        ("error", "ror: no start"),
        ("invalid", "ust be finite"),
        ("invalid", "t be positive"),
        ("error", "SystemExit: 1"),
        ("timeout", "_limit of 1 s"),
        ("crashed", " with SIGSEGV"),
        ("crashed", "h exit code 3"),
        ("crashed", " with SIGKILL"),
        ("ok", ""),
    ]
    assert rows["true_lambda3"].eq(0.5).all()
    assert gb.summarize(rows)["failed"].tolist() == [8]
    assert code == 1
    assert "8 of the fits failed" in output


def test_compiling_and_importing_count_towards_neither_the_limit_nor_the_seconds(tmp_path, capsys):
    (tmp_path / "sluggish.py").write_text("import time; time.sleep(1)")
    plugin = """
        import time, numba, gldbench as gb
        from numba.extending import overload

        def shape(): ...

        @overload(shape)
        def compile_slowly():
            time.sleep(1)
            return lambda: 0.25

        kernel = numba.njit(lambda: shape())

        @gb.estimator("compiled")
        def compiled(x, rng):
            import sluggish
            return 0, 1, kernel(), 0
    """
    spec = write_study(tmp_path, plugin, "compiled", 2, "time_limit: 0.7")
    rows = gb.load(gb.run(spec, tmp_path / "out", jobs=1))
    assert "compiling on first use" in capsys.readouterr().err
    assert rows[["status", "lambda3"]].to_numpy().tolist() == [["ok", 0.25]] * 2
    assert rows["seconds"].max() < 0.7


def test_twenty_kills_end_with_the_rows_of_an_unbroken_run(tmp_path):
    spec, out = write_study(tmp_path, replications=5000), tmp_path / "out"
    chance, counts = random.Random(5), []
    for kill in range(20):
        process = start("run", spec, "--out", out, "--jobs", 1 + kill % 2, env=slowly(0.01))
        if kill % 4 == 3:
            time.sleep(chance.uniform(0, 1.5))  # While it starts up and takes stock.
        else:
            before = stored_bytes(out)
            wait_until(lambda: stored_bytes(out) != before)  # noqa: B023
            time.sleep(chance.uniform(0, 0.5))
        process.kill()
        assert finish(process)[0] == -signal.SIGKILL
        rows = pd.read_parquet(out / "rows")
        assert not rows.duplicated(KEY).any()
        counts.append(len(rows))
    assert counts == sorted(counts)
    assert len(set(counts)) >= 10
    assert gb.run(spec, out).computed == 10_000 - counts[-1]
    assert_same_rows(out, compute_rows(spec))


def test_a_second_run_is_refused_a_killed_worker_is_replaced_and_ctrl_c_resumes(tmp_path):
    spec, out = write_study(tmp_path, methods="noisy", replications=3000), tmp_path / "out"
    process = start("run", spec, "--out", out, "--jobs", 2, env=slowly(0.02), preexec_fn=hear)
    wait_until(lambda: stored_bytes(out) and len(pd.read_parquet(out / "rows")) > 20)
    with pytest.raises(InputError, match="another run is using"):
        gb.run(spec, out)
    parent = psutil.Process(process.pid)
    (victim, *_) = workers = parent.children()
    victim.kill()
    workers += wait_until(lambda: set(parent.children()) - set(workers))
    process.send_signal(signal.SIGINT)
    code, output = finish(process)
    (said,) = (line for line in output.splitlines() if " fits, " not in line)
    assert code == 1
    assert "the same command resumes" in said
    assert all(map(has_ended, workers))
    with pytest.warns(UserWarning, match="incomplete"):
        kept = len(gb.load(out))
    assert gb.run(spec, out, jobs=1).computed == 3000 - kept
    assert_same_rows(out, compute_rows(spec, jobs=1))


def test_a_hung_worker_and_its_child_do_not_outlive_a_killed_parent(tmp_path):
    hang = "import ctypes, subprocess as s; s.Popen(['sleep', '1000']); open('hung', 'w'); "
    hang += "ctypes.PyDLL(None).sleep(1000); ("
    spec = write_study(tmp_path, PLUGIN.replace("time.sleep(", hang), "noisy")
    process = start("run", spec, "--jobs", 1, cwd=tmp_path)
    wait_until((tmp_path / "hung").exists)
    family = psutil.Process(process.pid).children(recursive=True)
    assert "sleep" in [member.name() for member in family]
    process.kill()
    process.stdout.close()
    assert wait_until(lambda: all(map(has_ended, family)), seconds=20)
    process.wait()


def test_a_full_disk_stops_the_run_and_the_same_command_resumes(tmp_path):
    spec, out = write_study(tmp_path, replications=3000), tmp_path / "out"
    expected = compute_rows(spec, jobs=1)

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    code, output = finish(start("run", spec, "--out", out, "--jobs", 1, preexec_fn=limit_file_size))
    assert code == 1
    assert "File too large" in output
    assert "Traceback" not in output
    kept = len(pd.read_parquet(out / "rows"))
    assert gb.run(spec, out, jobs=1).computed == 6000 - kept < 6000
    assert_same_rows(out, expected)


def test_a_fit_that_meets_a_full_disk_is_not_blamed_for_it(tmp_path):
    def writer(x, rng):
        raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space left"):
        gb.run(small(methods=writer), tmp_path, jobs=1)
    assert not stored_bytes(tmp_path)


def test_a_script_needs_no_main_guard_and_a_notebook_no_file(tmp_path):
    (tmp_path / "script.py").write_text(
        "import gldbench as gb\n"
        "print('started')\n"
        f"exec({PLUGIN!r})\n"  # Like a notebook's cell, it has no source file.
        "import functools, numba\n"
        "depth = functools.cache(lambda k: k and 1 + depth(k - 1))\n"
        "half = numba.njit(lambda k: k / 2)\n"
        "def plain(x, rng): return 0, 1, half(depth(3)), 0\n"
        "spec = {'distributions': {'a': {'lambdas': [0, 1, 0, 0]}}, 'sample_sizes': 10,\n"
        "        'replications': 3, 'methods': [plain, 'noisy']}\n"
        "print(gb.load(gb.run(spec, jobs=2)).status.eq('ok').sum())\n"
    )
    output = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert output.split() == ["started", "6"]

"""A real Dask scheduler and two workers, all on loopback."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import psutil
import pytest

import gldbench as gb
from gldbench.study import compute_rows, load_spec
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.workers.cluster import ClusterExecutor
from tests.study.support import (
    PLUGIN,
    assert_same_rows,
    finish,
    small,
    start,
    stored_bytes,
    wait_until,
    write_study,
)

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
CRASHING = """
import helpers

@gb.estimator("crashing", setup=lambda n, rng: rng.random())
def crashing(x, rng, prepared):
    return os._exit(3) if x[0] == helpers.FATAL else (0, 1, prepared, 0)
"""


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, its process, and the workers' processes."""
    home, processes = tmp_path / "cluster", []
    home.mkdir()

    def dask(*arguments):
        processes.append(
            subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=home,
                env=os.environ | {"FIT_SECONDS": "0.01", "DASK_TEMPORARY_DIRECTORY": str(home)},
                stderr=subprocess.DEVNULL,
            )
        )

    try:
        file = home / "scheduler.json"
        dask("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        yield address, processes[0], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_rows_of_a_local_run(tmp_path, cluster):
    address, scheduler, workers = cluster
    fatal = load_spec(small()).sample("a", 10, 3)[0][0]
    (tmp_path / "helpers.py").write_text(f"FATAL = {float(fatal)!r}")
    spec, out = write_study(tmp_path, PLUGIN + CRASHING, "[noisy, crashing]", 400), tmp_path / "out"
    expected = compute_rows(spec, jobs=1)
    assert expected["status"].value_counts().to_dict() == {"ok": 799, "crashed": 1}

    study = load_spec(spec)
    for name in ("mine.py", "helpers.py"):  # The workers share no disk with the client.
        (tmp_path / name).rename(tmp_path / f"{name}.away")
    with ThreadPoolExecutor() as thread:
        running = thread.submit(gb.run, study, out, scheduler=address)
        wait_until(lambda: running.done() or count(out, "noisy") > 60)
        victim = wait_until(lambda: [w for w in workers if psutil.Process(w.pid).children()])[0]
        victim.kill()
        assert count(out, "noisy") < 400
        running.result(timeout=120)
    assert_same_rows(out, expected)

    spec = write_study(tmp_path, methods="noisy", replications=5000)
    process = start("run", spec, "--out", tmp_path / "orphan", "--scheduler", address)
    wait_until(lambda: count(tmp_path / "orphan", "noisy") > 30)
    assert not psutil.Process(process.pid).children()  # One thread is left, and it does the work.
    for worker in workers:
        worker.kill()
    assert any("The cluster has no workers" in line for line in process.stdout)
    scheduler.kill()
    code, output = finish(process)
    assert code == 1
    assert "the same command resumes" in output


def test_the_estimate_and_the_tasks_follow_the_clusters_size(cluster):
    address, _, workers = cluster
    with closing(ClusterExecutor(Snapshot(load_spec(small())), None, address)) as executor:
        executor.prepare(1)
        wait_until(lambda: executor.workers == 2)
        workers[0].kill()
        wait_until(lambda: executor.workers == 1)
        assert not executor.is_waiting


def count(out, method):
    return stored_bytes(out) and (pd.read_parquet(out / "rows")["method"] == method).sum()

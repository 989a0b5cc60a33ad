"""Small studies, and the means to run and compare them."""

import subprocess
import sys
import textwrap
import time

import pandas as pd
import psutil

import gldbench as gb

KEY = ["distribution", "n", "method", "replication"]
# An environment variable that counts as another processor, and makes no kernel compile again.
OTHER_PROCESSOR = "MKL_CBWR", "COMPATIBLE,STRICT"

PLUGIN = """
import os, time
import gldbench as gb

@gb.estimator("middle")
def middle(x, rng, shape=0.1):
    return x[len(x) // 2], 1.0, shape, shape

@gb.estimator("noisy")
def noisy(x, rng):
    time.sleep(float(os.environ.get("FIT_SECONDS", 0)))
    return x[len(x) // 2], 1.0, rng.uniform(0, 0.2), 0.1
"""


def middle(x, rng, shape=0.1):
    return x[len(x) // 2], 1.0, shape, shape


def noisy(x, rng):
    return x[len(x) // 2], 1.0, rng.uniform(0, 0.2), 0.1


def small(**changes):
    return {
        "name": "small",
        "seed": 7,
        "distributions": {"a": {"lambdas": [0, 1, 0.5, 0.6]}, "b": {"lambdas": [0, 2, 0, 0]}},
        "sample_sizes": [10],
        "replications": 6,
        "methods": [middle, noisy],
        "metrics": ["ks"],
    } | changes


def write_study(folder, plugin=PLUGIN, methods="[middle, noisy]", replications=6, extra=""):
    (folder / "mine.py").write_text(textwrap.dedent(plugin))
    spec = folder / "study.yaml"
    spec.write_text(
        "seed: 7\n"
        "distributions: {a: {lambdas: [0, 1, 0.5, 0.6]}}\n"
        "sample_sizes: 10\n"
        f"replications: {replications}\n"
        f"methods: {methods}\n"
        "metrics: ks\n"
        f"plugins: mine.py\n{extra}"
    )
    return spec


def comparable(rows):
    rows = rows.drop(columns="seconds").sort_values(KEY, ignore_index=True)
    return rows[sorted(rows.columns)]


def assert_same_rows(out, expected):
    """Both gldbench and plain pandas find exactly these rows."""
    for rows in (gb.load(out), pd.read_parquet(out / "rows")):
        pd.testing.assert_frame_equal(comparable(rows), comparable(expected), check_exact=True)


def start(*arguments, **options):
    command = [sys.executable, "-m", "gldbench", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(command, **pipes, **options)


def finish(process):
    output = process.communicate(timeout=120)[0]
    return process.returncode, output


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def stored_bytes(out):
    return sum(path.stat().st_size for path in out.glob("rows/*"))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True

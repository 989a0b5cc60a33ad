"""The runner's throughput, memory and scaling: ``python -m benchmarks.runner [--scale 0.1]``.

Each step is a fresh process. Memory is the peak of the resident sizes of the process and its
workers, added up. Run it on a quiet machine. ``--checkout DIR`` adds the parts that compare CPU
time with another checkout's, which hold on a busy machine too.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

PLUGIN = """
import gldbench as gb

@gb.estimator("trivial")
def trivial(x, rng):
    return x[len(x) // 2], 1.0, 0.1, 0.1
"""
PLANNING = """
import time
from pathlib import Path
from gldbench.study import load_spec, runner as r
start = time.process_time()
snapshot, out = r.Snapshot(load_spec({spec!r})), Path({out!r})
inventory = r.take_inventory(snapshot, out, r.Executor(snapshot, 1), overwrite=False)
store = r.Store(out, inventory, r.schema(snapshot.spec.scores, ()))
missing = r.Plan(snapshot.spec, store, r.record_of(snapshot.spec, out).setting).missing
print(f"1,000 points, {{missing:,}} fits: planned in {{time.process_time() - start:.2f}} s")
"""
COMMAND = """
import contextlib, io
from gldbench.cli import app
with contextlib.redirect_stdout(io.StringIO()):
    app(["run", {spec!r}, "--out", {out!r}, "--jobs", "2"], standalone_mode=False)
"""
MANY_MEASURES = {
    "distributions": {"a": {"lambdas": [0, 1, 0.1, 0.2]}, "b": {"lambdas": [0, 1, 0.3, -0.1]}},
    "sample_sizes": [25, 100],
    "replications": 200,
    "methods": ["lmoments", "percentiles", "mps"],
    "metrics": ["ks", "cvm", "ks_true", "crps_true", "quantile_error", "tail_error"],
    "estimands": [f"quantile_{k / 25:g}" for k in range(1, 25)],
}
ROWS = 6_000_000
CORLU_REPLICATIONS = 300
_TURNS = 4


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(code: str, checkout: Path | None = None) -> Cost:
    """Run Python code that has gldbench as ``gb``."""
    start, before, peak = time.perf_counter(), os.times(), 0
    env = os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {})
    process = psutil.Popen([sys.executable, "-P", "-c", f"import gldbench as gb\n{code}"], env=env)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children()]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, code)
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return Cost(time.perf_counter() - start, cpu, peak / 1e6)


def trivial_study(folder: Path, rows: int, cells: int, grid: bool = False) -> tuple[str, str]:
    """The spec of a study of a trivial estimator, and a new folder for it."""
    (folder / "trivial.py").write_text(PLUGIN)
    shapes = [0.1 + i / cells for i in range(cells)]
    listed = {f"d{i}": {"lambdas": [0, 1, shape, 0.6]} for i, shape in enumerate(shapes)}
    gridded = {"d": {"lambdas": [0, 1, "$left", 0.6], "grid": {"left": shapes}}}
    content = {
        "distributions": gridded if grid else listed,
        "sample_sizes": 25,
        "replications": rows // cells,
        "methods": "trivial",
        "metrics": "ks",
        "plugins": "trivial.py",
    }
    (folder / "trivial.yaml").write_text(json.dumps(content))
    return str(folder / "trivial.yaml"), tempfile.mkdtemp(dir=folder)


def run(spec: str, out: str, checkout: Path | None = None) -> Cost:
    return measure(f"gb.run({spec!r}, {out!r}, jobs=2, progress=False)", checkout)


def throughput(folder: Path, options: argparse.Namespace) -> None:
    run(*trivial_study(folder, 10 * options.cells, options.cells))  # Fills the kernel cache.
    seconds = []
    for rows in (round(ROWS * options.scale / 10), round(ROWS * options.scale)):
        spec, out = trivial_study(folder, rows, options.cells)
        running, summarising = run(spec, out), measure(f"gb.summarize({out!r})")
        seconds.append(running.seconds)
        print(
            f"{rows:>9,} rows, 2 workers: {rows / running.seconds:,.0f} rows/s, "
            f"{running.seconds:.1f} s and {running.megabytes:.0f} MB to run, "
            f"{summarising.seconds:.1f} s and {summarising.megabytes:.0f} MB to summarise"
        )
    print(f"ten times the rows take {seconds[1] / seconds[0]:.1f} times as long")


def planning(folder: Path, options: argparse.Namespace) -> None:
    spec, out = trivial_study(folder, 1_000_000, 1000, grid=True)
    measure(PLANNING.format(spec=spec, out=out))


def against(folder: Path, options: argparse.Namespace) -> None:
    rows = round(ROWS * options.scale / 10)
    for checkout in (options.checkout, None):
        run(*trivial_study(folder, 10, 10), checkout)
    for cells in (options.cells, 1000):
        # The machine's speed drifts, so the two take turns, and each one's quickest run counts.
        turns = [
            [run(*trivial_study(folder, rows, cells), each) for each in (options.checkout, None)]
            for _ in range(_TURNS)
        ]
        theirs, ours = (
            min(runs, key=lambda cost: cost.cpu_seconds) for runs in zip(*turns, strict=True)
        )
        print(
            f"{rows:,} rows in {cells:,} cells: {rows / ours.cpu_seconds:,.0f} rows a CPU second, "
            f"{theirs.cpu_seconds / ours.cpu_seconds:.2f} times as many as {options.checkout}"
        )


def growth(folder: Path, options: argparse.Namespace) -> None:
    """What grows with the cells and with the measures, beside another checkout."""
    spec, _ = trivial_study(folder, 20_000, 1000, grid=True)
    methods = [{"method": "trivial", "label": label} for label in "abc"]
    wide = json.dumps(json.loads(Path(spec).read_text()) | {"methods": methods})
    Path(spec).write_text(wide)
    for checkout in (options.checkout, None):
        out, many = (tempfile.mkdtemp(dir=folder) for _ in range(2))
        run(spec, out, checkout)
        measure(f"gb.run({MANY_MEASURES!r}, {many!r}, progress=False)", checkout)
        costs = {
            "idle resume at 1,000 cells": measure(COMMAND.format(spec=spec, out=out), checkout),
            "their summary": measure(f"gb.summarize({out!r})", checkout),
            "their table of one measure": measure(f"gb.table({out!r}, 'ks')", checkout),
            "a report of 30 measures": measure(f"gb.write_report({many!r})", checkout),
        }
        for name, cost in costs.items():
            figures = f"{cost.cpu_seconds:.1f} CPU s, {cost.megabytes:.0f} MB"
            print(f"{checkout or 'here'}: {name}: {figures}")


def memory(folder: Path, options: argparse.Namespace) -> None:
    """The command's peak, which includes the analysis that it ends with."""
    for rows in (round(1e6 * options.scale), round(1e7 * options.scale)):
        spec, out = trivial_study(folder, rows, options.cells)
        print(f"{rows:,} rows: {measure(COMMAND.format(spec=spec, out=out)).megabytes:.0f} MB")


def summary(folder: Path, options: argparse.Namespace) -> None:
    """`gb.summarize` on Corlu's design. Both checkouts read the rows of the other one."""
    out, count = str(folder / "summarised"), max(2, round(2500 * options.scale))
    measure(f"gb.run('corlu', {out!r}, replications={count}, progress=False)", options.checkout)
    turns = [
        [measure(f"gb.summarize({out!r})", each).cpu_seconds for each in (options.checkout, None)]
        for _ in range(_TURNS)
    ]
    theirs, ours = map(min, zip(*turns, strict=True))
    print(f"Corlu's summary: {ours:.1f} CPU s, {ours / theirs:.0%} of {options.checkout}")


def corlu(folder: Path, options: argparse.Namespace) -> None:
    def seconds(name: str, jobs: int, replications: int) -> float:
        out = str(folder / name)
        return measure(f"gb.run('corlu', {out!r}, {jobs}, {replications}, progress=False)").seconds

    seconds("warm", 2, 1)
    count = max(1, round(CORLU_REPLICATIONS * options.scale))
    one, two = (seconds(f"corlu-{jobs}", jobs, count) for jobs in (1, 2))
    print(
        f"Corlu's study, {count} replications: {one:.1f} s with one worker, "
        f"{two:.1f} s with two, {one / two:.2f} times as fast"
    )


def main() -> None:
    parts = {"trivial": throughput, "planning": planning, "corlu": corlu, "memory": memory}
    comparisons = {"against": against, "growth": growth, "summary": summary}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the full size")
    parser.add_argument("--cells", type=int, default=10, help="cells of the trivial study")
    parser.add_argument("--checkout", type=Path, help="another revision, to compare with")
    parser.add_argument("--only", choices=parts | comparisons)
    options = parser.parse_args()
    if options.checkout:
        parts |= comparisons
    elif options.only in comparisons:
        parser.error("name the other revision with --checkout")
    with tempfile.TemporaryDirectory() as folder:
        for name, part in parts.items():
            if options.only in (None, name):
                part(Path(folder), options)


if __name__ == "__main__":
    main()

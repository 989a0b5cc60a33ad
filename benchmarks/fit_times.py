"""Each method's time against another checkout's: ``python -m benchmarks.fit_times CHECKOUT``.

One process for each checkout fits the same samples. They take turns on one core, sample by sample,
because a machine's speed drifts. The times are processor times: the mean over the shapes and sizes
of ``benchmarks.speed``, of the quickest of a few fits. With ``--compile``, both start from an empty
kernel cache, and the time of each method's first fit is compared as well. A fit is timed as a study
makes it, or with ``--examined`` as ``gb.fit`` does, which also checks the data and the result.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import gldbench as gb
from benchmarks.speed import SHAPES

ROOT = Path(__file__).parents[1]
SIZES = (25, 100, 1000, 5000)
PLAIN = """auto mle mps titterington starship moments lmoments van_staden percentiles robust_moments
least_squares least_absolute quantile_matching histogram discretized genetic sobol_restart"""
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: (name, {}) for name in PLAIN.split()},
    "starship, KS": ("starship", {"statistic": "ks"}),
    **{f"{name}, local": (name, {"search": "local"}) for name in ("mle", "lmoments", "starship")},
    "scipy, t": ("scipy", {}),
}
# It uses only what every release has. A request on each line in, and its seconds on a line out.
WORKER = """
import json, sys, time, warnings
import numpy as np
import gldbench as gb
from gldbench.estimators import resolve_method

warnings.simplefilter("ignore")
for line in sys.stdin:
    name, options, is_examined, sample, repeats = json.loads(line)
    method, seconds = resolve_method(name, None, options), []
    for _ in range(repeats):
        x, rng, start = np.array(sample), np.random.default_rng(0), time.process_time()
        try:
            gb.fit(x, name, **options) if is_examined else method.fit(x, rng)
        except ValueError:  # A refusal takes time too.
            pass
        seconds.append(time.process_time() - start)
    print(min(seconds), flush=True)
"""


@contextmanager
def timer(checkout: Path, is_cold: bool, is_examined: bool) -> Iterator[Callable[..., float]]:
    """A function that times fits in a process of this checkout."""
    with TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        environment |= {"NUMBA_CACHE_DIR": folder} if is_cold else {}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        command = [sys.executable, "-c", WORKER]
        with subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes) as worker:

            def seconds(name: str, options: dict[str, Any], x: np.ndarray, repeats: int) -> float:
                request = json.dumps([name, options, is_examined, x.tolist(), repeats])
                print(request, file=worker.stdin, flush=True)
                return float(worker.stdout.readline())

            yield seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=lambda text: Path(text).resolve())
    parser.add_argument("--compile", action="store_true")
    parser.add_argument("--examined", action="store_true")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES), metavar="METHOD")
    args = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    rng = np.random.default_rng(0)
    samples = [np.sort(gb.FMKL(0, 1, *shapes).rvs(n, rng)) for n in SIZES for shapes in SHAPES]

    print(f"{'method':20}{'ours, µs':>10}{'theirs':>10}{'ratio':>7}")
    first_fits, modes = np.zeros(2), (args.compile, args.examined)
    with timer(ROOT, *modes) as ours, timer(args.checkout, *modes) as theirs:
        for label in args.only:
            case = CASES[label]
            first_fits += [side(*case, samples[-1], 1) for side in (ours, theirs)]
            seconds = [[side(*case, x, args.repeats) for side in (ours, theirs)] for x in samples]
            our_mean, their_mean = 1e6 * np.mean(seconds, axis=0)
            print(f"{label:20}{our_mean:10.0f}{their_mean:10.0f}{our_mean / their_mean:7.2f}")
    if args.compile:
        our_total, their_total = first_fits
        ratio = our_total / their_total
        print(f"{'first fits, seconds':20}{our_total:10.1f}{their_total:10.1f}{ratio:7.2f}")


if __name__ == "__main__":
    main()

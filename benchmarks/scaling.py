"""Large samples, and the commands' start-up: ``python -m benchmarks.scaling``.

Each method runs in a fresh process, whose peak memory includes Python and the libraries.
"""

import subprocess
import sys
import time
from pathlib import Path

from gldbench.estimators.registry import BUILT_IN, find_estimator

FITS = """
import resource, sys, time, warnings
import gldbench as gb
warnings.simplefilter("ignore")
truth = gb.FMKL(0, 1, 0.1, -0.05)
gb.fit(truth.rvs(1000, 0), sys.argv[1])
for n in (10**4, 10**5, 10**6):
    x, start = truth.rvs(n, 1), time.process_time()
    gb.fit(x, sys.argv[1])
    print(f"{time.process_time() - start:10.3f}", end="")
print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:10.0f}")
"""
SMALL_FILE = Path(__file__).parents[1] / "experiments" / "data" / "faithful.csv"


def best_time(*arguments: str) -> float:
    times = []
    for _ in range(4):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "gldbench", *arguments], capture_output=True, check=True
        )
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    print(f"gldbench --help: {best_time('--help'):.2f} s")
    seconds = best_time("fit", str(SMALL_FILE), "--column", "waiting")
    print(f"gldbench fit, 272 values: {seconds:.2f} s")
    print(f"{'CPU s at n =':18}{'10^4':>10}{'10^5':>10}{'10^6':>10}{'peak MB':>10}")
    for method in (name for name in BUILT_IN if "fmkl" in find_estimator(name).families):
        print(f"{method:18}", end="", flush=True)
        subprocess.run([sys.executable, "-c", FITS, method], check=True)


if __name__ == "__main__":
    main()

"""The wait for the compiler: ``python -m benchmarks.first_fit [CHECKOUT]``.

It gives the CPU seconds of ``gldbench fit`` from an empty cache, and of ``--method all`` after it.
Another checkout, if one is named, runs at the same time, so that both meet the same machine.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
RATES = ROOT / "experiments" / "data" / "fx_ecb_usd.csv"
FIT = [sys.executable, "-m", "gldbench", "fit", str(RATES), "--column", "EUR", "--log-returns"]


def cold_seconds(checkout: Path) -> list[float]:
    seconds = []
    with TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout.resolve())}
        for flags in ([], ["--method", "all"]):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = subprocess.Popen([*FIT, *flags], cwd=cache, env=environment, **quiet)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit(f"gldbench fit failed in {checkout}")
            seconds.append(usage.ru_utime + usage.ru_stime)
    return seconds


if __name__ == "__main__":
    checkouts = [ROOT, *map(Path, sys.argv[1:])]
    with ThreadPoolExecutor() as pool:
        for checkout, (first, rest) in zip(
            checkouts, pool.map(cold_seconds, checkouts), strict=True
        ):
            print(f"{checkout}: default {first:.1f} s, then all {rest:.1f} s")

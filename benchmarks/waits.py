"""How long a newcomer waits: ``python -m benchmarks.waits [CHECKOUT] [--only fit]``.

Each part starts from an empty kernel cache, in a new folder. Another checkout, if one is named,
takes its turn after each part, and the last column is our time as a share of its time. Run it on a
quiet machine.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]

#: For each step, the arguments of its gldbench commands.
Steps = dict[str, list[list[str | Path]]]


def fit(checkout: Path) -> Steps:
    rates = checkout / "experiments" / "data" / "fx_ecb_usd.csv"
    command = ["fit", rates, "--column", "EUR", "--log-returns"]
    return {"first fit": [command], "then --method all": [[*command, "--method", "all"]]}


def gate(checkout: Path) -> Steps:
    specs = sorted(checkout.glob("experiments/accuracy*.yaml"))
    return {
        "check-accuracy": [
            ["check", spec, "--baseline", checkout / "results" / f"{spec.stem}-baseline.parquet"]
            for spec in specs
        ]
    }


def reproduce(checkout: Path) -> Steps:
    return {"reproduce-tables": [["reproduce"]], "then with its rows stored": [["reproduce"]]}


def measure(checkout: Path, steps: Steps) -> dict[str, tuple[float, float]]:
    """Each step's seconds on the clock, and on all processors together."""
    seconds = {}
    with TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": str(checkout)}
        for step, commands in steps.items():
            start, before = time.perf_counter(), sum(os.times()[2:4])
            for arguments in commands:
                command = [sys.executable, "-m", "gldbench", *arguments]
                done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
                if done.returncode:
                    output = (done.stdout + done.stderr).decode()
                    sys.exit(f"{step} failed in {checkout}:\n{output}")
            seconds[step] = time.perf_counter() - start, sum(os.times()[2:4]) - before
    return seconds


def main() -> None:
    parts = {part.__name__: part for part in (fit, gate, reproduce)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", nargs="?", type=lambda text: Path(text).resolve())
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    checkouts = [ROOT, options.checkout] if options.checkout else [ROOT]
    for name in options.only:
        ours, *others = (measure(checkout, parts[name](checkout)) for checkout in checkouts)
        for step, (wall, cpu) in ours.items():
            line = f"{step:26}{wall:6.1f} s ({cpu:4.0f} CPU s)"
            for their_wall, their_cpu in (other[step] for other in others):
                line += f" against {their_wall:6.1f} s ({their_cpu:4.0f}): {wall / their_wall:.0%}"
            print(line, flush=True)


if __name__ == "__main__":
    main()

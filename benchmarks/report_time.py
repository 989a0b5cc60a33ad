"""The CPU time of ``gldbench report``: ``python -m benchmarks.report_time CHECKOUT``.

The other checkout, an earlier release, runs each study, since a later one can read its rows. The
two then take turns at writing the report, each into a fresh copy of the folder.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]

_SHAPES = {
    "normal": {"lambdas": [0, 1.442, 0.147, 0.147]},
    "lognormal": {"lambdas": [0.804, 1.814, 0.759, -0.708]},
    "beta": {"lambdas": [0.377, 5.384, 0.496, 0.264]},
}
_TRIMMED = [{"method": "lmoments", "label": f"trim {k}", "options": {"trim": k}} for k in range(4)]
# A report's time depends on the shape of a study and not on its methods, so these are quick ones.
STUDIES = {
    "3 shapes, 3 sizes, 4 methods": {
        "distributions": _SHAPES,
        "sample_sizes": [100, 250, 1000],
        "methods": _TRIMMED,
        "metrics": ["ks_true"],
        "estimands": ["quantile_0.99"],
    },
    "default metrics, 2 methods": {
        "distributions": {"normal": _SHAPES["normal"]},
        "sample_sizes": [25, 100],
        "methods": _TRIMMED[:2],
    },
}


def cpu_seconds(checkout: Path, folder: Path, *arguments: str) -> float:
    """Of one gldbench command, in a process of its own."""
    before = sum(os.times()[2:4])
    subprocess.run(
        [sys.executable, "-m", "gldbench", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.DEVNULL,
        check=True,
    )
    return sum(os.times()[2:4]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=lambda text: Path(text).resolve())
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    for name, spec in STUDIES.items():
        seconds: dict[Path, list[float]] = {ROOT: [], options.checkout: []}
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "spec.yaml").write_text(json.dumps(spec | {"replications": 100}))
            cpu_seconds(options.checkout, folder, "run", "spec.yaml", "--out=study", "--jobs=1")
            for checkout in list(seconds) * options.turns:
                shutil.copytree(folder / "study", folder / "copy")
                seconds[checkout].append(cpu_seconds(checkout, folder, "report", "copy"))
                shutil.rmtree(folder / "copy")
        ours, theirs = map(median, seconds.values())
        print(f"{name:30}{ours:5.1f} CPU s against {theirs:5.1f}: {ours / theirs:.0%}", flush=True)


if __name__ == "__main__":
    main()

"""The files that a report writes for several studies, each with its LaTeX label if it has one.

Run with a release's own Python, this prints that release's ``report-files-VERSION.json``.
"""

import json
import re
import tempfile
from pathlib import Path

import numpy as np

import gldbench as gb


def unlucky(x, rng):
    if x[0] < np.median(x) - 2.5:
        raise RuntimeError("no luck")
    return np.median(x), 1.0, 0.1, 0.1


GLD = {"lambdas": [0, 1, 0.1, 0.5]}
STUDIES = {
    "default metrics": {
        "distributions": {"a": GLD},
        "sample_sizes": [20, 40],
        "methods": ["lmoments", unlucky],
    },
    "grids": {
        "distributions": {
            "t": {"scipy": "t", "args": ["$df"], "scale": "$s", "grid": {"df": [3, 9], "s": [1, 2]}}
        },
        "sample_sizes": [30],
        "methods": [{"method": "lmoments", "options": {"trim": "$trim"}, "grid": {"trim": [0, 1]}}],
        "metrics": ["ks_true"],
    },
    "many panels": {
        "distributions": {f"t{df}": {"scipy": "t", "args": [df]} for df in range(3, 11)},
        "sample_sizes": [30],
        "methods": [
            {"method": "lmoments", "label": "lm", "intervals": {"replications": 39}},
            {"method": "sample_quantiles", "label": "raw"},
        ],
        "metrics": ["ks_true"],
        "estimands": ["quantile_0.9"],
    },
}


def run(name, folder, **more):
    spec = {"name": name, "seed": 1, "replications": 6} | STUDIES[name] | more
    gb.run(spec, out=folder, jobs=1)


def latex_label(code):
    return re.search(r"\\label\{(.*?)\}", code)[1]


def written(name):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(name, folder)
        gb.write_report(folder)
        return {
            path.relative_to(folder).as_posix(): latex_label(path.read_text("utf-8"))
            if path.suffix == ".tex"
            else None
            for path in sorted([*folder.glob("tables/*.tex"), *folder.glob("figures/*.pdf")])
        }


if __name__ == "__main__":
    print(json.dumps({name: written(name) for name in STUDIES}, indent=1))

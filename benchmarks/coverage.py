"""How often the bootstrap's 95% intervals hold the truth, and its test rejects a true model.

It is an ordinary study, whose metrics bootstrap the fit that they are given.

    python -m benchmarks.coverage [--method auto] [--sizes 100] [--replications 240] [--refits 39]
"""

import argparse
import warnings
import zlib
from collections.abc import Callable

import gldbench as gb
from gldbench.inference.readouts import quantities, values_of
from gldbench.study import compute_rows
from gldbench.tables.table import Cell, Table

SHAPES = {"heavy tails": [0, 1, -0.15, -0.1], "bounded": [0, 1, 0.5, 0.6]}
LEVELS = (0.01, 0.05, 0.5, 0.99)
COVERED = [*(f"quantile_{level}" for level in LEVELS), "expected_shortfall_0.01", "lambda3"]
REJECTED = "rejected"


def bootstrap_metrics(method: str, refits: int) -> list[Callable[[gb.Trial], float]]:
    """A metric for each outcome, 1 or 0. They share one bootstrap of each sample."""
    outcomes: dict[int, dict[str, float]] = {}

    def measure(name: str) -> Callable[[gb.Trial], float]:
        def outcome(trial: gb.Trial) -> float:
            seed = zlib.crc32(trial.sample.tobytes())
            if seed not in outcomes:
                outcomes[seed] = judge(trial, method, refits, seed)
            return outcomes[seed][name]

        return gb.metric(f"is_{name}", needs_truth=True)(outcome)

    return [measure(name) for name in [*COVERED, REJECTED]]


def judge(trial: gb.Trial, method: str, refits: int, seed: int) -> dict[str, float]:
    with warnings.catch_warnings(action="ignore"):
        result = gb.bootstrap(trial.sample, method, replications=refits, levels=LEVELS, seed=seed)
    truth = values_of(quantities(trial.truth, LEVELS), trial.truth)
    rows = result.intervals.itertuples()
    outcomes = {name: float(low <= truth[name] <= high) for name, _, low, high in rows}
    return outcomes | {REJECTED: float(result.p_value <= 0.05)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", default="auto")
    parser.add_argument("--sizes", type=int, nargs="+", default=[100])
    parser.add_argument("--replications", type=int, default=240)
    parser.add_argument("--refits", type=int, default=39)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    spec = {
        "name": "coverage",
        "seed": 1,
        "distributions": {label: {"lambdas": lambdas} for label, lambdas in SHAPES.items()},
        "sample_sizes": args.sizes,
        "replications": args.replications,
        "methods": [args.method],
        "metrics": bootstrap_metrics(args.method, args.refits),
    }
    cells = gb.summarize(compute_rows(spec, args.jobs)).to_dict("records")
    rows = [
        [name, *(Cell(100 * c[f"is_{name}_mean"], 100 * c[f"is_{name}_mean_se"], 1) for c in cells)]
        for name in [*COVERED, REJECTED]
    ]
    rows.append(["failed", *(cell["failed"] for cell in cells)])
    columns = ["", *(f"{cell['distribution']}, n = {cell['n']}" for cell in cells)]
    title = f"{args.method}: percent (Monte Carlo SE) of {args.replications} samples"
    print(Table("coverage", title, columns, rows).to_markdown())


if __name__ == "__main__":
    main()

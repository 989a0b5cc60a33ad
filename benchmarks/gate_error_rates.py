"""How often the accuracy gate raises a false alarm, and how often it catches a loss of 5%.

Run ``python -m benchmarks.gate_error_rates [SPEC]``.

Fits are independent, so a few real runs can be dealt into many: a simulated run takes each fit
from one of them at random. Every check below is the gate's own comparison of two such runs.
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gldbench.analysis.groups import CELL
from gldbench.estimators import estimator, resolve_method
from gldbench.gate.baseline import Baseline
from gldbench.gate.comparison import compare
from gldbench.study import Spec, load_spec
from gldbench.study.design import StudyMethod
from gldbench.tables.table import Cell, Table

STREAMS = 3
FALSE_ALARM_CHECKS = 1000
DETECTION_CHECKS = 100
LOSS = 0.05


def on_half_the_sample(method: StudyMethod) -> StudyMethod:
    """The same method, made worse by throwing away a random half of the data."""

    @estimator("halved", families=[method.family])
    def halved(x: np.ndarray, rng: np.random.Generator, censoring: Any = None) -> object:
        half = np.sort(rng.choice(x.size, x.size // 2, replace=False))
        ends = censoring and (censoring[0][half], censoring[1][half])
        return method.fit(x[half], rng, ends).distribution

    return replace(method, **vars(resolve_method(halved, method.family)))


def fit_rows(spec: Spec, methods: dict[str, StudyMethod], stream: int) -> dict[str, pd.DataFrame]:
    rows = Baseline.measure(replace(spec, methods=methods), stream=stream).rows
    return {label: part.reset_index(drop=True) for label, part in rows.groupby("method")}


def stochastic_methods(spec: Spec) -> dict[str, StudyMethod]:
    short = spec.with_replications(5)
    first, second = (fit_rows(short, spec.methods, stream) for stream in (0, 1))
    return {label: m for label, m in spec.methods.items() if not first[label].equals(second[label])}


def deal(runs: pd.DataFrame, choice: np.ndarray) -> pd.DataFrame:
    """From stacked runs, take each fit from the run that ``choice`` names."""
    return runs.take(choice * choice.size + np.arange(choice.size))


def two_streams(size: int, streams: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each fit, a stream for the baseline and, if there is one, another for today."""
    first = rng.integers(streams, size=size)
    return first, (first + rng.integers(1, max(streams, 2), size=size)) % streams


def false_alarms(runs: list[pd.DataFrame], rng: np.random.Generator) -> int:
    stacked, count = pd.concat(runs), 0
    for _ in range(FALSE_ALARM_CHECKS):
        old, new = two_streams(len(runs[0]), len(runs), rng)
        changes = compare(deal(stacked, old), deal(stacked, new))
        count += any(change.verdict == "regression" for change in changes)
    return count


def detections(runs: list[pd.DataFrame], halved: pd.DataFrame, rng: np.random.Generator) -> int:
    """Halve the sample in a random share of the fits, chosen to cost LOSS on average."""
    sound = pd.concat(runs)
    # A failure would give the fault away, so fits that fail on half a sample are left whole.
    usable = (halved["status"] == "ok").to_numpy()
    worse = halved.assign(ks_true=halved["ks_true"].where(usable, runs[0]["ks_true"]))
    ratios = worse.groupby(CELL)["ks_true"].mean() / sound.groupby(CELL)["ks_true"].mean()
    share = LOSS / (ratios.mean() - 1)
    if not 0 < share <= 1:
        raise SystemExit(f"Half a sample does not cost {halved['method'][0]} {LOSS:.0%}.")
    stacked, count = pd.concat([sound, halved]), 0
    for _ in range(DETECTION_CHECKS):
        old, new = two_streams(len(halved), len(runs), rng)
        new[usable & (rng.random(new.size) < share)] = len(runs)
        changes = compare(deal(stacked, old), deal(stacked, new))
        count += any(c.verdict == "regression" and c.quantity == "ks_true" for c in changes)
    return count


def rate(count: int, checks: int) -> Cell:
    share = count / checks
    return Cell(100 * share, 100 * np.sqrt(share * (1 - share) / checks), decimals=1)


def main() -> None:
    spec = load_spec(sys.argv[1] if sys.argv[1:] else "accuracy")
    rng = np.random.default_rng(0)
    stochastic = stochastic_methods(spec)
    runs = {label: [rows] for label, rows in fit_rows(spec, spec.methods, 0).items()}
    for stream in range(1, STREAMS if stochastic else 1):
        for label, rows in fit_rows(spec, stochastic, stream).items():
            runs[label].append(rows)
    faulty = {label: on_half_the_sample(method) for label, method in spec.methods.items()}
    halved = fit_rows(spec, faulty, STREAMS)

    caught = {label: detections(runs[label], halved[label], rng) for label in spec.methods}
    lines = [[label, rate(count, DETECTION_CHECKS)] for label, count in caught.items()]
    lines.append(["all", rate(sum(caught.values()), DETECTION_CHECKS * len(caught))])
    title = f"A loss of {LOSS:.0%} in ks_true, {DETECTION_CHECKS} checks a method"
    print(Table("caught", title, ["method", "% caught"], lines).to_text(), flush=True)

    if stochastic:
        together = [pd.concat([runs[label][s] for label in stochastic]) for s in range(STREAMS)]
        alarms = false_alarms(together, rng)
        print(f"\nNew random streams for {', '.join(stochastic)}:")
        print(f"{alarms} of {FALSE_ALARM_CHECKS} checks failed.")


if __name__ == "__main__":
    main()

"""How often the accuracy gate raises a false alarm, and catches a loss of 5% or wrecked fits.

Run ``python -m benchmarks.gate_error_rates [SPEC] [--methods LABEL ...] [--checks N]``.

Fits are independent, so a few real runs can be dealt into many: a simulated run takes each fit
from one of them at random. Every check below is the gate's own comparison of two such runs.

To try another processor, run the command once as usual. Then run it there with the same
``--pools``, and with ``--other-pools DIR`` for that processor's fits.
"""

import argparse
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.pools import FOLDER, pool
from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import CELL, LAMBDAS
from gldbench.distributions import FAMILIES
from gldbench.estimators import estimator, resolve_method
from gldbench.gate.baseline import Baseline, Scoring
from gldbench.gate.changes import Change
from gldbench.gate.comparison import judge_changes
from gldbench.gate.fingerprints import SAMPLE
from gldbench.gate.measuring import gated_rows
from gldbench.gate.overlap import Overlap
from gldbench.gate.renewal import improved_methods, ratcheted
from gldbench.metrics import Trial
from gldbench.study import Spec, load_spec
from gldbench.study.design import StudyMethod

STREAMS = 3
RATCHETS = 20
LOSS = 0.05
TAIL_ESTIMANDS = ["quantile_0.99", "expected_shortfall_0.99"]
# Each wreck moves λ1 by so many interquartile ranges, and multiplies λ2 by a factor.
WRECKS = {"λ1 + 20 IQR": (20, 1), "λ2 × 100": (0, 100), "λ2 / 100": (0, 0.01)}
WRECKED_FITS = 3
WRECKED_SHARE = 0.02
# The factor on a stochastic method's errors in the fits that are not wrecked.
A_LITTLE_BETTER = 0.97


def on_a_random_part(method: StudyMethod, share: float) -> StudyMethod:
    """The same method, made worse and stochastic by fitting a random share of the data."""

    @estimator("partial", families=[method.family])
    def partial(x: np.ndarray, rng: np.random.Generator, censoring: Any = None) -> object:
        part = np.sort(rng.choice(x.size, int(share * x.size), replace=False))
        ends = censoring and (censoring[0][part], censoring[1][part])
        return method.fit(x[part], rng, ends).distribution

    return replace(method, **vars(resolve_method(partial, method.family)))


def fit(folder: Path, spec: Spec, name: str, stream: int = 0) -> dict[str, pd.DataFrame]:
    """Each method's rows."""
    labels = zlib.crc32(" ".join(spec.methods).encode())
    rows = pool(folder, f"{spec.name}-{labels:x}-{name}-{stream}", spec, stream)
    return {label: part.reset_index(drop=True) for label, part in rows.groupby("method")}


def wrecked(rows: pd.DataFrame, spec: Spec, shift: float, factor: float) -> pd.DataFrame:
    """The rows with every fit wrecked, and scored again."""
    records = rows.to_dict("records")
    for row in (row for row in records if row["status"] == "ok"):
        sample, truth = spec.sample(row["distribution"], row["n"], row["replication"])
        location, scale, *shapes = (row[name] for name in LAMBDAS if not np.isnan(row[name]))
        location += shift * (truth.ppf(0.75) - truth.ppf(0.25))
        trial = Trial(FAMILIES[row["family"]](location, scale * factor, *shapes), sample, truth)
        row.update({name: float(score.function(trial)) for name, score in spec.scores.items()})
    return pd.DataFrame(records)


class Checks:
    """Simulated checks of one method, from its real ``runs`` on different random streams."""

    def __init__(self, runs: list[pd.DataFrame], spec: Spec, count: int) -> None:
        self._contents, self._count = Contents.of_spec(spec), count
        self._runs = [gated_rows(rows, self._contents) for rows in runs]
        self._size, self._rng = len(runs[0]), np.random.default_rng(0)

    def false_alarms(self) -> float:
        """Nothing changes but the random stream."""
        return self._caught(self._runs[0], lambda: np.zeros(self._size, bool))

    def false_alarms_after_ratchets(self) -> float:
        """The same, once the baseline has had many chances to lock in a lucky stream."""
        contents, runs, failed = self._contents, pd.concat(self._runs), 0
        details = {name: {} for name in contents.metrics}
        scoring = Scoring(metrics=list(contents.measures), metric_details=details)
        runs = runs.assign(**dict.fromkeys(SAMPLE, np.nan))

        def dealt() -> Baseline:
            streams = self._rng.integers(len(self._runs), size=self._size)
            return Baseline(scoring, runs.take(streams * self._size + np.arange(self._size)))

        for _ in range(self._count):
            baseline = dealt()
            for _ in range(RATCHETS + 1):
                overlap = Overlap(baseline, dealt(), ("", ""))
                changes = judge_changes(overlap.before, overlap.after, contents)
                is_alarm = any(change.verdict == "regression" for change in changes)
                if improved_methods(changes) and not is_alarm:
                    baseline = ratcheted(overlap, changes)
            failed += is_alarm
        return 100 * failed / self._count

    def small_loss(self, halved: pd.DataFrame) -> float:
        """Half the sample is dropped in a random share of the fits, chosen to cost LOSS."""
        # A failure would give the fault away, so fits that fail on half a sample are left whole.
        usable = (halved["status"] == "ok").to_numpy()
        worse = halved.assign(ks_true=halved["ks_true"].where(usable, self._runs[0]["ks_true"]))
        sound = pd.concat(self._runs).groupby(CELL)["ks_true"].mean()
        share = LOSS / ((worse.groupby(CELL)["ks_true"].mean() / sound).mean() - 1)
        if not 0 < share <= 1:
            return np.nan
        return self._caught(
            gated_rows(halved, self._contents),
            lambda: usable & (self._rng.random(self._size) < share),
            counts=lambda change: change.quantity == "ks_true",
        )

    def wrecks(self, rows: pd.DataFrame) -> float:
        """A few fits of a deterministic method, or a share of a stochastic one's, are wrecked."""
        faulty = gated_rows(rows, self._contents)
        if len(self._runs) == 1:
            return self._caught(faulty, lambda: self._rng.permutation(self._size) < WRECKED_FITS)
        count = WRECKED_SHARE * self._size
        return self._caught(
            faulty, lambda: self._rng.permutation(self._size) < count, A_LITTLE_BETTER
        )

    def _caught(
        self,
        faulty: pd.DataFrame,
        choose_faulty: Callable[[], np.ndarray],
        elsewhere: float = 1,
        counts: Callable[[Change], bool] = lambda change: True,
    ) -> float:
        """The percentage of checks that fail when the chosen fits come from the faulty run."""
        streams, fits, failed = len(self._runs), np.arange(self._size), 0
        before = pd.concat(self._runs)
        after = pd.concat([self._scaled(before, elsewhere), faulty])
        for _ in range(self._count):
            old = self._rng.integers(streams, size=self._size)
            new = (old + self._rng.integers(1, max(streams, 2), size=self._size)) % streams
            new[choose_faulty()] = streams
            runs = before.take(old * self._size + fits), after.take(new * self._size + fits)
            changes = judge_changes(*runs, self._contents)
            failed += any(change.verdict == "regression" and counts(change) for change in changes)
        return 100 * failed / self._count

    def _scaled(self, rows: pd.DataFrame, factor: float) -> pd.DataFrame:
        errors = (m for m in self._contents.measures.values() if m.statistic.of != "uncertainty")
        return rows.assign(
            **{m.name: rows[m.name] * factor ** (1 / m.average.power) for m in errors}
        )


def show_other_processor(here: dict, there: dict, spec: Spec) -> None:
    """One check of each method in each direction."""
    contents, moved, failed = Contents.of_spec(spec), [], []
    for label in spec.methods:
        runs = [gated_rows(rows[label], contents) for rows in (here, there)]
        changes = [*judge_changes(*runs, contents), *judge_changes(*runs[::-1], contents)]
        moved += [label] * bool(changes)
        failed += [f"{c.method}: {c.quantity}" for c in changes if c.verdict == "regression"]
    print(f"Of {len(spec.methods)} methods, these moved by more than rounding: {moved}")
    print(f"False alarms: {failed}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default="accuracy")
    parser.add_argument("--methods", nargs="+", help="labels; by default all")
    parser.add_argument("--checks", type=int, default=100, help="for each method and fault")
    parser.add_argument("--pools", type=Path, default=FOLDER, help="where the fits are kept")
    parser.add_argument("--other-pools", type=Path, help="where another processor's are kept")
    options = parser.parse_args()

    plain = load_spec(options.spec)
    methods = {label: plain.methods[label] for label in options.methods or plain.methods}
    # The built-in stochastic methods mostly reach one optimum. This one differs in every fit.
    first = next(iter(methods))
    methods[f"{first} on 80%"] = on_a_random_part(methods[first], 0.8)
    tails = load_spec({"extends": options.spec, "estimands": TAIL_ESTIMANDS})
    tails = replace(tails, name=plain.name, methods=methods)

    runs = {label: [rows] for label, rows in fit(options.pools, tails, "sound").items()}
    if options.other_pools:
        here = {label: rows for label, (rows,) in runs.items()}
        show_other_processor(here, fit(options.other_pools, tails, "sound"), tails)
        return
    short = [fit(options.pools, tails.with_replications(5), "short", stream) for stream in (0, 1)]
    stochastic = {
        label: method
        for label, method in methods.items()
        if not short[0][label]["ks_true"].equals(short[1][label]["ks_true"])
    }
    for stream in range(1, STREAMS):
        again = fit(options.pools, replace(tails, methods=stochastic), "sound", stream)
        for label, rows in again.items():
            runs[label].append(rows)
    faulty = {label: on_a_random_part(method, 0.5) for label, method in methods.items()}
    halved = fit(options.pools, replace(tails, methods=faulty), "halved", STREAMS)

    lines = {}
    for label, method in methods.items():
        checks, with_tails = (Checks(runs[label], spec, options.checks) for spec in (plain, tails))
        line = lines[label] = {f"loss of {LOSS:.0%}": checks.small_loss(halved[label])}
        # A rival has no lambdas to wreck, and a mixture has two sets of them.
        for name, wreck in WRECKS.items() if method.family in FAMILIES else []:
            line[name] = checks.wrecks(rows := wrecked(runs[label][0], tails, *wreck))
            if name == "λ2 × 100":  # It changes the scores least.
                line["the same, with tails"] = with_tails.wrecks(rows)
        if label in stochastic:
            line["false alarms"] = checks.false_alarms()
            line["with tails"] = with_tails.false_alarms()
            line[f"after {RATCHETS} ratchets"] = checks.false_alarms_after_ratchets()
    table = pd.DataFrame(lines).T
    table.loc["mean"] = table.mean()
    print(f"Failed checks, in % of {options.checks}\n{table.round(1).to_string(na_rep='')}")


if __name__ == "__main__":
    main()

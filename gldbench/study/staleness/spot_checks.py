"""Refits a few stored rows, to find changes that no digest covers: data, environment, libraries.

If the refitted lambdas of a method disagree with its rows (agreement.py), or its refits hang or
crash, its stored fits are stale. If only some scores disagree, only those are. Agreement proves
little, so it never brings back a row whose digest has changed. Fits that took over half of the time
limit are too slow to check, and are kept on the strength of their digests. So are those of a method
that never gives the same fit twice, with a warning.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gldbench.distributions.estimands import LAMBDAS
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.progress import log
from gldbench.study.staleness.agreement import CheckedRow, Refitted, changed_columns
from gldbench.study.store.shards import Shard, schema, to_table
from gldbench.study.workers.executors import Executor
from gldbench.study.workers.refits import Refit, design_for

# These are conventions, which keep the checks short beside a study. A check has up to 8 rows, and
# fewer where there are so many checks that they would exceed 128 rows together, but at least 2. It
# takes no further row once its rows add up to 2 seconds of fitting.
_MOST_ROWS, _FEWEST_ROWS, _ROWS_IN_ALL, _SECONDS = 8, 2, 128, 2.0
# Starting a worker is worth it for about this many refits.
_REFITS_PER_WORKER = 32
# The seeds of the nudged refits, in rounds. A round is run only while the rows still disagree.
_NUDGES = (range(2), range(2, 8), range(8, 32))

# So that a message stays readable.
_MOST_NAMES = 5
_FIT_COLUMNS = (*LAMBDAS, "converged", "searches")
_CAUSES = "perhaps through a data file, an environment variable or a library"

Item = TypeVar("Item")


def spot_checked(
    shards: list[Shard], to_check: list[Shard], rows: Path, snapshot: Snapshot, executor: Executor
) -> list[Shard]:
    """All the ``shards``, with digests struck out where refits of those ``to_check`` disagree.

    A disagreement in the folder ``rows`` holds for every folder. One elsewhere, as on the shelf,
    shows only that the rows there are old.
    """
    checks = _plan_checks(to_check, snapshot)
    _refit(checks, executor)
    failing = [check for check in checks if check.changed()]
    if failing:
        # Two more refits in a new process show whether the method repeats itself at all. They also
        # give a second chance to a refit that hung or crashed, which may be the machine's fault.
        executor.restart()
        _refit(failing, executor, [None, None], workers=1)
    for check in failing:
        if columns := check.unrepeatable():
            log.warning("%s", check.unrepeatable_warning(columns))
    for seeds in _NUDGES:
        _refit([check for check in failing if check.needs_nudges()], executor, seeds)
    _say_what_is_kept(checks)
    for check in failing:
        changed = check.changed()
        shards = [
            check.struck_out(shard, changed) if check.folder in (rows, shard.path.parent) else shard
            for shard in shards
        ]
    return shards


def unrepeated(shards: list[Shard], snapshot: Snapshot, executor: Executor) -> Iterator[str]:
    """A warning for each method whose fresh rows a refit does not give again."""
    methods, are_scores_ours = snapshot.spec.methods, snapshot.has_built_in_scores
    smallest = {s.origin.group.method: s.origin.group.n for s in sorted(shards, key=_falling_n)}
    chosen = []
    for shard in shards:
        _, n, method = shard.origin.group
        is_ours = are_scores_ours and snapshot.methods[method].built_in and not shard.origin.sampler
        # A set-up may be slow, so it is repeated for only one sample size.
        if not is_ours and (n == smallest[method] or not methods[method].estimator.setup):
            chosen.append(shard)
    if any(methods[method].estimator.setup for method in smallest):
        executor.restart()  # A process runs a set-up only once.
    _refit(checks := _plan_checks(chosen, snapshot), executor)
    for check in checks:
        if columns := {name for row in check.rows if row.exact_refit for name in row.moved()}:
            yield check.unrepeatable_warning(columns)


def _falling_n(shard: Shard) -> int:
    return -shard.origin.group.n


@dataclass(eq=False)
class _SpotCheck:
    """A few rows of one method from one folder. Each ``sampler``, by digest, has its own check."""

    snapshot: Snapshot
    folder: Path
    method: str
    sampler: str
    rows: list[CheckedRow]

    def changed(self) -> set[str]:
        """The columns that are stale. Those that never repeat cannot be judged, and are not."""
        if self._concerns_fit(unrepeatable := self.unrepeatable()):
            return set()
        if any(row.was_lost and not row.refits for row in self.rows):
            return set(_FIT_COLUMNS)
        return changed_columns(self.rows) - unrepeatable

    def needs_nudges(self) -> bool:
        """Whether the rows disagree in a way that rounding may yet account for."""
        inexact = [row for row in self.rows if not row.exact_refit]
        return bool(self.changed() & changed_columns(inexact))

    def struck_out(self, shard: Shard, changed: set[str]) -> Shard:
        """The shard with its fits struck out, or only its ``changed`` scores, or as it is.

        It stays as it is if it was made by other code than the rows of this check.
        """
        origin, scores = shard.origin, self.snapshot.scores
        has_these_fits = origin.code == self.snapshot.methods[self.method].digest
        has_these_fits &= self.sampler in ("", origin.sampler)
        if self._concerns_fit(changed):
            reason = f"{self._subject()} now gives other fits than those stored, {_CAUSES}"
            return shard.without_fits(reason) if has_these_fits else shard
        # A user's metric that has changed for one method has changed for all.
        names = [
            name
            for name in sorted(changed)
            if origin.metrics.get(name) == scores[name].digest
            and (has_these_fits or not scores[name].built_in)
        ]
        reason = f"the values of {' and '.join(names)} now differ from those stored, {_CAUSES}"
        return shard.without_scores(names, reason)

    def unrepeatable_warning(self, columns: set[str]) -> str:
        what = f"{self.method} gets another {' and '.join(sorted(columns))}"
        if self._concerns_fit(columns):
            what = f"{self._subject()} gives another fit"
        has_setup = self.snapshot.spec.methods[self.method].estimator.setup
        culprit = "it or its setup" if has_setup else "something"
        state = "changes `prepared`" if has_setup else "keeps a state"
        return (
            f"{what} each time for the same sample: {culprit} draws random numbers outside `rng`, "
            f"or {state}. The stored rows are kept, but they cannot be checked or replayed."
        )

    def shows_other_arithmetic(self) -> bool:
        """Whether another processor made the rows, or their refits are not quite the same."""
        is_other = any(row.moved() or row.is_from_another_processor() for row in self.rows)
        return is_other and not self.unrepeatable()

    def unrepeatable(self) -> set[str]:
        return {name for row in self.rows for name in row.unrepeatable()}

    def _concerns_fit(self, columns: set[str]) -> bool:
        """Whether a change in these columns means a change of the fit, and not of a metric.

        A method that fits no GLD (a rival) has no lambdas, so there a built-in score shows it.
        """
        is_rival = any(math.isnan(row.stored[LAMBDAS[0]]) for row in self.rows)
        return any(
            name in _FIT_COLUMNS or (is_rival and self.snapshot.scores[name].built_in)
            for name in columns
        )

    def _subject(self) -> str:
        source = self.snapshot.spec.distributions[self.rows[0].group.distribution]
        return self.method + (f", or the sampler {source.sampler.name}," if source.sampler else "")


def _plan_checks(shards: list[Shard], snapshot: Snapshot) -> list[_SpotCheck]:
    alike: dict[tuple[Path, str, str], list[Shard]] = defaultdict(list)
    for shard in sorted(shards, key=lambda s: (s.origin.group, s.replications[0])):
        if shard.failed < len(shard.replications) or len(fitted_rows(shard)):
            alike[shard.path.parent, shard.origin.group.method, shard.origin.sampler].append(shard)
    count = max(_FEWEST_ROWS, min(_MOST_ROWS, _ROWS_IN_ALL // max(len(alike), 1)))
    return [
        _SpotCheck(snapshot, *key, list(_choose_rows(some, count, snapshot)))
        for key, some in alike.items()
    ]


def _choose_rows(shards: list[Shard], count: int, snapshot: Snapshot) -> Iterator[CheckedRow]:
    """Of ``count`` rows spread over the shards, the quickest, as far as there is time for them."""
    timed, chosen = [], spread(shards, count)
    scores = {name: code.digest for name, code in snapshot.scores.items()}
    for shard in chosen:
        table, unchanged = fitted_rows(shard), dict(shard.origin.metrics.items() & scores.items())
        for row in table.take(spread(range(len(table)), count // len(chosen))).to_pylist():
            # A metric that raised has no value to compare.
            known = [n for n in unchanged if row["status"] == "ok" or not math.isnan(row[n])]
            stored = {name: row[name] for name in (*_FIT_COLUMNS, *known)}
            checked = CheckedRow(shard.origin.group, row["replication"], stored, shard.arithmetic)
            timed.append((row["seconds"], checked))
    spent = 0.0
    for seconds, checked in sorted(timed, key=lambda pair: pair[0]):
        # A fit that came near the time limit might exceed it now, through no change of the code.
        if spent < _SECONDS and 2 * seconds < snapshot.spec.time_limit:
            yield checked
        spent += seconds


def fitted_rows(shard: Shard) -> pa.Table:
    """The rows that hold a fit. Failed fits are not checked: they stay until --retry-failed."""
    table = shard.read()
    return table.filter(pc.is_in(table["status"], pa.array(["ok", "metric_error"])))


def _refit(
    checks: list[_SpotCheck],
    executor: Executor,
    nudges: Sequence[int | None] = (None,),
    workers: int | None = None,
) -> None:
    """Refit each row once for each of the ``nudges``, where None stands for the sample itself."""
    rows = [(check, row) for check in checks for row in check.rows]
    if not rows:
        return
    spec, given_up = checks[0].snapshot.spec, set()
    tasks = (
        Refit(
            row.group,
            [row.replication],
            metrics=tuple(name for name in spec.metrics if name in row.stored),
            position=position,
            nudge=nudge,
        )
        for nudge in nudges
        for position, (check, row) in enumerate(rows)
        if check not in given_up
    )
    workers = workers or 1 + len(rows) // _REFITS_PER_WORKER
    with executor.run(tasks, seconds=0.0, workers=workers) as results:
        for task, batch in results:
            check, row = rows[task.position]
            if batch.rows:
                columns = schema(design_for(task, spec).scores, spec.estimands)
                (values,) = to_table(task.group, task.replications, batch.rows, columns).to_pylist()
                refits = row.refits if task.nudge is None else row.nudged
                refits.append(Refitted(values, batch.arithmetic))
            else:  # It hung or crashed, and the check's other rows are not worth waiting for.
                row.was_lost = True
                given_up.add(check)


def _say_what_is_kept(checks: list[_SpotCheck]) -> None:
    kept = {check.method for check in checks if check.shows_other_arithmetic()}
    if methods := sorted(kept - {check.method for check in checks if check.changed()}):
        log.warning(
            "The rows of %s were computed on another processor or with other software. Their "
            "refits agree to within rounding, so they are kept.",
            ", ".join(methods) if len(methods) <= _MOST_NAMES else f"{len(methods)} methods",
        )


def spread(items: Sequence[Item], count: int) -> list[Item]:
    """At most this many, evenly spaced from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)
    return [items[place] for place in places]

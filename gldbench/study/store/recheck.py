"""Refits a few stored rows, to find what no digest covers: data, the environment, a library.

Rows that come out differently condemn their kind. Rows that agree prove little, so nothing here
ever brings back rows whose digest has changed.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gldbench.distributions.estimands import LAMBDAS
from gldbench.study.code.snapshot import Snapshot
from gldbench.study.design import Group
from gldbench.study.progress import log
from gldbench.study.store.shards import Origin, Shard, is_ok, to_table
from gldbench.study.workers.executors import Executor
from gldbench.study.workers.refits import Refit, design_for

_MOST_ROWS, _FEWEST_ROWS, _ROWS_IN_ALL = 8, 2, 128
_SECONDS = 2.0
_ROUNDING = 1e-8
# A built-in search may stop a little elsewhere when its arithmetic is reordered.
_SEARCH_ROUNDING = 1e-5
_FIT = (*LAMBDAS, "converged", "searches")
_CAUSES = "perhaps through a data file, an environment variable or a library"

Item = TypeVar("Item")
Values = dict[str, Any]
# A group, a replication, and the metrics to compare.
Key = tuple[Group, int, tuple[str, ...]]


@dataclass(eq=False)
class _Probe:
    """A few rows of one method, from one folder, and on our samples or on those of one sampler."""

    folder: Path
    method: str
    sampler: str
    #: Each row with those of its scores that today's metrics would give.
    stored: dict[Key, Values] = field(default_factory=dict)
    refitted: dict[Key, list[Values | None]] = field(default_factory=lambda: defaultdict(list))


class Recheck:
    """Checks shards whose digests say that they hold the fits of ``origins``."""

    def __init__(
        self, snapshot: Snapshot, origins: dict[Group, Origin], executor: Executor
    ) -> None:
        self._snapshot, self._origins, self._executor = snapshot, origins, executor

    def apply(self, suspects: list[Shard], shards: list[Shard], rows: Path) -> None:
        """Relabel ``shards`` where ``suspects`` fail. A failure in ``rows`` holds everywhere."""
        probes = self._probes(suspects)
        self._refit(probes)
        probes = [probe for probe in probes if self._changed(probe)]
        if probes:
            # A new process, and two goes, show a method that does not even repeat itself.
            self._executor.restart()
            self._refit(probes, times=2)
        for probe in probes:
            wavering = self._wavering(probe)
            self._warn(probe, wavering)
            changed = set() if self._is_fit(probe, wavering) else self._changed(probe) - wavering
            for index, shard in enumerate(shards if changed else ()):
                if probe.folder in (rows, shard.path.parent):
                    shards[index] = self._judged(shard, probe, changed)

    def _probes(self, suspects: list[Shard]) -> list[_Probe]:
        kinds: dict[tuple[Path, str, str], list[Shard]] = defaultdict(list)
        for shard in sorted(suspects, key=lambda s: (s.origin.group, s.replications[0])):
            if shard.failed < len(shard.replications):  # Failures stay until --retry-failed.
                kinds[shard.path.parent, shard.origin.group.method, shard.origin.sampler] += [shard]
        count = max(_FEWEST_ROWS, min(_MOST_ROWS, _ROWS_IN_ALL // max(len(kinds), 1)))
        return [_Probe(*kind, dict(self._choose(shards, count))) for kind, shards in kinds.items()]

    def _choose(self, shards: list[Shard], count: int) -> Iterator[tuple[Key, Values]]:
        rows, chosen = [], _spread(shards, count)
        for shard in chosen:
            group, table = shard.origin.group, shard.read()
            same = dict(shard.origin.metrics.items() & self._origins[group].metrics.items())
            metrics = tuple(name for name in self._snapshot.spec.metrics if name in same)
            table = table.filter(is_ok(table)).select(["replication", "seconds", *_FIT, *same])
            for row in table.take(_spread(range(len(table)), count // len(chosen))).to_pylist():
                rows.append((row.pop("seconds"), (group, row.pop("replication"), metrics), row))
        rows.sort(key=lambda row: row[:2])
        spent = accumulate((seconds for seconds, *_ in rows), initial=0)
        for (seconds, key, row), before in zip(rows, spent, strict=False):
            if before < _SECONDS and 2 * seconds < self._snapshot.spec.time_limit:
                yield key, row

    def _refit(self, probes: list[_Probe], times: int = 1) -> None:
        """After a hang or a crash, a probe's other rows are not waited for."""
        askers: dict[Key, set[_Probe]] = defaultdict(set)
        for probe in probes:
            for key in probe.stored:
                askers[key].add(probe)
        if not askers:
            return
        lost: set[_Probe] = set()
        keys = (key for key in [*askers] * times if not askers[key] <= lost)
        tasks = (Refit(group, [number], metrics=metrics) for group, number, metrics in keys)
        workers = 1 if times > 1 else 1 + len(askers) // (4 * _MOST_ROWS)
        with self._executor.run(tasks, 0.0, workers) as results:
            for task, batch in results:
                key, row = (task.group, task.replications[0], task.metrics), None
                if batch.rows:
                    scores = design_for(task, self._snapshot.spec).scores
                    (row,) = to_table(task.group, task.replications, batch.rows, scores).to_pylist()
                else:
                    lost |= askers[key]
                for probe in askers[key]:
                    probe.refitted[key].append(row)

    def _changed(self, probe: _Probe) -> set[str]:
        """The columns that differ from the stored ones. One lost fit may be the machine's fault."""
        columns: set[str] = set()
        for key, goes in probe.refitted.items():
            row = next(filter(None, goes), None)
            columns |= self._differing(probe, probe.stored[key], row) if row else set(_FIT)
        return columns

    def _wavering(self, probe: _Probe) -> set[str]:
        columns: set[str] = set()
        for key, goes in probe.refitted.items():
            rows = [{name: row[name] for name in probe.stored[key]} for row in goes if row]
            columns = columns.union(*(self._differing(probe, rows[0], row) for row in rows[1:]))
        return columns

    def _differing(self, probe: _Probe, old: Values, new: Values) -> set[str]:
        moved = any(not _agree(old[name], new[name], 0) for name in LAMBDAS)
        is_search = (moved or _is_rival(old)) and self._snapshot.methods[probe.method].built_in
        tolerance = _SEARCH_ROUNDING if is_search else _ROUNDING
        return {name for name, value in old.items() if not _agree(value, new[name], tolerance)}

    def _is_fit(self, probe: _Probe, columns: set[str]) -> bool:
        """Whether these columns point to the method. A rival's fit shows only in its scores."""
        rival = any(map(_is_rival, probe.stored.values()))
        return any(
            name in _FIT or (rival and self._snapshot.scores[name].built_in) for name in columns
        )

    def _name(self, probe: _Probe) -> str:
        source = self._snapshot.spec.distributions[next(iter(probe.stored))[0].distribution]
        return probe.method + (f", or the sampler {source.sampler.name}," if source.sampler else "")

    def _warn(self, probe: _Probe, wavering: set[str]) -> None:
        if self._is_fit(probe, wavering):
            what = f"{self._name(probe)} gives another fit"
        elif wavering:
            what = f"{probe.method} gets another {' and '.join(sorted(wavering))}"
        else:
            return
        log.warning(
            "%s each time for the same sample: something draws random numbers outside `rng`, or "
            "keeps a state. The stored rows are kept, but they cannot be checked or replayed.",
            what,
        )

    def _judged(self, shard: Shard, probe: _Probe, changed: set[str]) -> Shard:
        origin, scores = shard.origin, self._snapshot.scores
        is_same_kind = origin.code == self._snapshot.methods[probe.method].digest
        is_same_kind &= probe.sampler in ("", origin.sampler)
        if self._is_fit(probe, changed):
            reason = f"{self._name(probe)} now gives other fits than those stored"
            return shard.refuted(f"{reason}, {_CAUSES}") if is_same_kind else shard
        names = [
            name
            for name in sorted(changed)
            if origin.metrics.get(name) == scores[name].digest
            and (is_same_kind or not scores[name].built_in)
        ]
        reason = f"the values of {' and '.join(names)} now differ from those stored, {_CAUSES}"
        return shard.refuted(reason, names) if names else shard


def _spread(items: Sequence[Item], count: int) -> list[Item]:
    """At most this many, evenly spaced from the first to the last."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, count).round().astype(int))]


def _is_rival(row: Values) -> bool:
    return math.isnan(row[LAMBDAS[0]])


def _agree(old: float, new: float, tolerance: float) -> bool:
    both_nan = math.isnan(old) and math.isnan(new)
    return both_nan or math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance / 100)

"""Which fits are missing, and how to cut them into tasks of about equal length."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from gldbench._arrays import Integers
from gldbench.measures.fits import Fits, Setting
from gldbench.study.design import Group
from gldbench.study.precision import replications_needed
from gldbench.study.recent_samples import window_size
from gldbench.study.spec.spec import Spec
from gldbench.study.spec.syntax import Precision
from gldbench.study.store.writing import SHARD_ROWS, Store
from gldbench.study.tasks import Task

# Each method is first timed at each size for this long, or for this many rows. Both are round
# numbers: long enough to average over samples, and too short to delay a study.
_TIMING_SECONDS, _TIMING_ROWS = 0.1, 1000
# A task that takes this many times as long as planned is cut short, and its rest is planned again.
_OVERRUN = 4


class Plan:
    """The work left in a study. It is done in rounds, each planned from what is stored by then."""

    def __init__(self, spec: Spec, store: Store, setting: Setting) -> None:
        self._spec, self._store, self._setting = spec, store, setting
        self._wanted = {group: spec.bounds(group.distribution)[0] for group in spec.groups()}
        self._left: dict[Group, int] = {}
        self._open = set(self._wanted)
        #: The estimators that have made a fit.
        self._compiled: set[str] = set()
        self.missing = 0
        self._seconds_per_row: dict[tuple[str, int], float] = {}
        #: The groups that reached the most replications allowed, and not the target precision.
        self.imprecise: list[Group] = []
        self.update()

    def seconds_left(self) -> float | None:
        """The work left for one worker, once every method has been timed at every size."""
        costs = self._seconds_per_row
        try:
            return sum(costs[group.method, group.n] * rows for group, rows in self._left.items())
        except KeyError:
            return None

    def update(self) -> None:
        """Count what is missing, between rounds."""
        left = {}
        for group in [group for group in self._wanted if group in self._open]:
            if not len(self._missing(group)):
                self._extend(group)
            if count := len(self._missing(group)):
                left[group] = count
            else:
                self._open.remove(group)
        self._left, self.missing = left, sum(left.values())

    def next_round(self, seconds: float) -> tuple[Iterator[Task], float]:
        """Tasks, and the seconds after which a worker should hand back the rest of one."""
        # One fit of each estimator comes first. It compiles its kernels into the disk cache, where
        # the other workers then find them.
        firsts = {self._estimator(group): group for group in reversed(self._left)}
        if uncompiled := [group for name, group in firsts.items() if name not in self._compiled]:
            return (self._task(group, self._missing(group)[:1]) for group in uncompiled), 0.0
        by_size = {(group.method, group.n): group for group in reversed(self._left)}
        if untimed := [group for key, group in by_size.items() if key not in self._seconds_per_row]:
            still_open = (group for group in untimed if group in self._open)
            return (
                self._task(g, self._missing(g)[:_TIMING_ROWS]) for g in still_open
            ), _TIMING_SECONDS
        return self._tasks(list(self._left), seconds), _OVERRUN * seconds

    def count(self, group: Group, rows: int, seconds: float) -> None:
        """Take account of a finished task."""
        self._left[group] -= rows
        self.missing -= rows
        if self._estimator(group) in self._compiled:
            key, cost = (group.method, group.n), seconds / rows
            self._seconds_per_row[key] = (self._seconds_per_row.get(key, cost) + cost) / 2
        self._compiled.add(self._estimator(group))

    def give_up(self, method: str) -> None:
        """Hand out no more of a method's fits. Tasks that are under way still count."""
        self._open = {group for group in self._open if group.method != method}

    def _estimator(self, group: Group) -> str:
        return self._spec.methods[group.method].estimator.name

    def _tasks(self, groups: list[Group], seconds: float) -> Iterator[Task]:
        # The slowest go first, so that a round ends with short tasks and no worker waits long.
        cells = defaultdict(list)
        for group in sorted(groups, key=lambda g: -self._seconds_per_row[g.method, g.n]):
            cells[group.distribution, group.n].append(group)
        for cell in cells.values():
            for group, missing in self._by_window(cell):
                while len(missing) and group in self._open:
                    cost = self._seconds_per_row[group.method, group.n]
                    size = min(SHARD_ROWS, 1 + int(seconds / cost))
                    yield self._task(group, missing[:size])
                    missing = missing[size:]

    def _by_window(self, cell: list[Group]) -> Iterator[tuple[Group, Integers]]:
        """What each group of a cell lacks, a few replications of every method at a time.

        A worker can then fit all methods to samples that it has drawn once and still holds.
        """
        missing, size = {group: self._missing(group) for group in cell}, window_size(cell[0].n)
        for start in range(0, max(self._wanted[group] for group in cell), size):
            for group, numbers in missing.items():
                yield group, numbers[slice(*numbers.searchsorted([start, start + size]))]

    def _task(self, group: Group, replications: Integers) -> Task:
        numbers: Sequence[int] = replications.tolist()
        return Task(group, numbers, self._store.known_fits(group, numbers))

    def _missing(self, group: Group) -> Integers:
        held, missing = self._store.held(group), np.ones(self._wanted[group], bool)
        missing[held[held < len(missing)]] = False
        return np.flatnonzero(missing)

    def _extend(self, group: Group) -> None:
        """Ask for more replications of a finished group, if it lacks the target precision."""
        target = self._spec.replications
        if not isinstance(target, Precision) or self._spec.bounds(group.distribution) == (1, 1):
            return
        measures = [self._spec.measures[name] for name in target.metrics or self._spec.metrics]
        read = cache(lambda name: self._store.read(group, name))
        numbers = read("replication").to_numpy()
        unbroken = int(np.sum(numbers == np.arange(len(numbers))))

        def first(count: int) -> Fits:
            return Fits(group, self._store.columns.names, read, np.arange(count), self._setting)

        self._wanted[group], met = replications_needed(target, measures, first, unbroken)
        if not met and self._wanted[group] <= unbroken:
            self.imprecise.append(group)

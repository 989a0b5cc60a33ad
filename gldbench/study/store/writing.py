"""The rows of a study while it runs. Every step leaves the folder fit to read and to resume."""

import secrets
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gldbench._arrays import Integers
from gldbench.distributions.estimands import LAMBDAS
from gldbench.notes import WARNINGS
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.design import Group
from gldbench.study.progress import log
from gldbench.study.store.folder import DAMAGED, ROWS, SHELF, folder_name, replications_in
from gldbench.study.store.lock import confirm_lock
from gldbench.study.store.shards import (
    Origin,
    Shard,
    is_ok,
    move,
    read_group,
    selected,
    write_shard,
)
from gldbench.study.tasks import StoredFit
from gldbench.wording import free_name

# A run adds to its newest shard of a group until this size, and leaves earlier runs' shards alone.
# Adding rewrites the file, so the size is a compromise between quick writes and few files.
SHARD_ROWS = 20_000


@dataclass
class Inventory:
    """What the files of a folder are worth to a spec, which asks for ``origins``."""

    origins: dict[Group, Origin]
    #: The shards that are among the rows and stay there.
    current: dict[Group, list[Shard]] = field(default_factory=lambda: defaultdict(list))
    #: Those that are among the rows and must go to the shelf, each with the reason.
    outdated: dict[Shard, str] = field(default_factory=dict)
    #: Those with the right fits that are not current: they are outdated, on the shelf, or in the
    #: folder of a study that the spec extends.
    spare: dict[Group, list[Shard]] = field(default_factory=lambda: defaultdict(list))
    #: Those whose origin has been corrected, and whose files have yet to say so.
    relabelled: list[Shard] = field(default_factory=list)
    #: The files among the rows that are not sound shards, each with its fault.
    damaged: dict[Path, str] = field(default_factory=dict)


class Store:
    """Adds rows to a locked folder."""

    def __init__(self, out: Path, inventory: Inventory, columns: pa.Schema) -> None:
        self.out, self.columns = out, columns
        self._is_uniform = False
        self._inventory = inventory
        self._shards = {group: inventory.current[group] for group in inventory.origins}
        self._spare = {group: inventory.spare[group] for group in inventory.origins}
        # The file that this run is adding to. On a cluster, each kind of node has its own.
        self._growing: dict[tuple[Group, Arithmetic | None], Shard] = {}

    @property
    def rows(self) -> int:
        return sum(len(s.replications) for shards in self._shards.values() for s in shards)

    @property
    def failed(self) -> int:
        return sum(shard.failed for shards in self._shards.values() for shard in shards)

    def shards(self, groups: Container[Group]) -> dict[Group, list[Shard]]:
        return {group: shards for group, shards in self._shards.items() if group in groups}

    def held(self, group: Group) -> Integers:
        """The replications that are stored."""
        return replications_in(self._shards[group])

    def read(self, group: Group, name: str) -> pa.ChunkedArray:
        """One column of a group that has rows, in order of replication."""
        columns = selected(self.columns, dict.fromkeys(["replication", name]))
        return read_group(self._shards[group], columns)[name]

    def append(self, group: Group, table: pa.Table, arithmetic: Arithmetic | None) -> None:
        """Store rows that a worker with this arithmetic has computed."""
        for shard in self._spare[group]:  # The worker may only have scored the fits of these.
            is_other = shard.arithmetic != arithmetic
            if is_other and np.isin(table["replication"], shard.replications).any():
                arithmetic = None
        self._write(group, table, arithmetic)

    def clear_out(self) -> None:
        """Move whatever does not belong among the rows to where it does no harm."""
        (self.out / ROWS).mkdir(exist_ok=True)
        for path, fault in self._inventory.damaged.items():
            moved = self._move(path, DAMAGED)
            log.warning("%s is damaged: %s. It is set aside in %s.", path, fault, moved.parent)
        for shard in self._inventory.relabelled:
            write_shard(shard.path, shard.origin, shard.read(), shard.arithmetic)
        counts: Counter[str] = Counter()
        for shard, reason in self._inventory.outdated.items():
            moved = self._move(shard.path, SHELF)
            spare = self._spare.get(shard.origin.group, [])
            if shard in spare:
                spare[spare.index(shard)] = replace(shard, path=moved)
            counts[reason] += len(shard.replications)
        for reason, count in counts.items():
            log.warning("%s rows move to %s: %s.", f"{count:,}", self.out / SHELF, reason)

    def adopt_spare_rows(self, counts: Mapping[str, int]) -> None:
        """Copy in the spare rows that have every metric. The rest stay spare, for their fits.

        Another study's folder gives no more than ``counts`` replications of each distribution.
        """
        for group, spare in self._spare.items():
            wanted = self._inventory.origins[group]
            for shard in [s for s in spare if s.origin.metrics.items() >= wanted.metrics.items()]:
                is_own = shard.path.parent == self.out / SHELF
                is_asked_for = is_own | (shard.replications < counts[group.distribution])
                if (is_new := is_asked_for & ~np.isin(shard.replications, self.held(group))).any():
                    table = shard.read(self.columns).filter(is_new)
                    if shard.origin != wanted:  # The metric that raised may be one that has gone.
                        table = table.filter(pc.not_equal(table["status"], "metric_error"))
                    if len(table):
                        self._write(group, table, shard.arithmetic)
                if shard.origin == wanted and is_own:
                    confirm_lock()
                    shard.path.unlink()
                if is_asked_for.all():
                    spare.remove(shard)

    def forget_failures(self) -> None:
        """Remove the rows of failed fits, which makes them missing."""
        self._growing.clear()
        for shards in self._shards.values():
            for shard in [shard for shard in shards if shard.failed]:
                shards.remove(shard)
                if shard.failed < len(shard.replications):
                    table = shard.read()
                    kept = table.filter(is_ok(table))
                    shards.append(write_shard(shard.path, shard.origin, kept, shard.arithmetic))
                else:
                    confirm_lock()
                    shard.path.unlink()

    def known_fits(self, group: Group, replications: Sequence[int]) -> dict[int, StoredFit]:
        """The fits among these that spare rows hold."""
        return {
            replication: result
            for shard in self._spare[group]
            for replication, result in _fits(shard, replications)
        }

    def _write(self, group: Group, table: pa.Table, arithmetic: Arithmetic | None) -> None:
        self._make_uniform()
        shards, last = self._shards[group], self._growing.get((group, arithmetic))
        if last and len(last.replications) + len(table) <= SHARD_ROWS:
            path, table = last.path, pa.concat_tables([last.read(self.columns), table])
            shards.remove(last)
        else:
            name = "_".join(folder_name(str(part))[:24] for part in group)
            path = self.out / ROWS / f"{name}_{secrets.token_hex(6)}.parquet"
        shards.append(write_shard(path, self._inventory.origins[group], table, arithmetic))
        self._growing[group, arithmetic] = shards[-1]

    def _make_uniform(self) -> None:
        """Give earlier releases' shards today's columns. pandas takes them from the first file."""
        for shards in () if self._is_uniform else self._shards.values():
            for index, shard in enumerate(shards):
                if shard.width != len(self.columns):
                    table = shard.read(self.columns)
                    shards[index] = write_shard(shard.path, shard.origin, table, shard.arithmetic)
        self._is_uniform = True

    def _move(self, path: Path, folder: str) -> Path:
        (self.out / folder).mkdir(exist_ok=True)
        return move(path, self.out / folder / path.name)


def _fits(shard: Shard, replications: Sequence[int]) -> Iterator[tuple[int, StoredFit]]:
    if np.isin(shard.replications, replications).any():
        table, warnings = shard.read(), free_name(WARNINGS, shard.origin.metrics)
        table = table.filter(np.isin(table["replication"], replications))
        for row in table.filter(is_ok(table)).to_pylist():
            lambdas = [row[name] for name in LAMBDAS if not np.isnan(row[name])]
            rest = row["converged"], row["searches"], row["seconds"], row.get(warnings)
            yield row["replication"], StoredFit(lambdas, *rest)

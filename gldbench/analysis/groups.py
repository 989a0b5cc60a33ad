"""Fits grouped by distribution, sample size and method, from a table or from a study's folder."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache, cached_property, partial
from itertools import groupby
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gldbench._arrays import Integers
from gldbench.distributions import estimands
from gldbench.errors import InputError

if TYPE_CHECKING:
    from gldbench.study.store.shards import Shard

CELL = ["distribution", "n"]
GROUP = [*CELL, "method"]
FIT = [*GROUP, "replication"]
LAMBDAS = list(estimands.LAMBDAS)

GroupKey = tuple[str, int, str]
"""The values of GROUP."""
Positions = NDArray[np.intp]
"""Indices into an array."""

# A larger group is read one column at a time. This many rows take a few tens of megabytes.
_ROWS_READ_AT_ONCE = 100_000


def cell_label(distribution: str, n: int) -> str:
    """How messages and figures name a cell."""
    return f"{distribution}, n = {n}"


class Fits:
    """One method's fits in one cell: those at ``positions`` in the columns that ``read`` gives.

    Fetching one column at a time keeps the memory for millions of rows small.
    """

    def __init__(
        self,
        key: GroupKey,
        names: Collection[str],
        read: Callable[[str], pa.ChunkedArray],
        positions: Positions,
    ) -> None:
        self.key, self._names, self._read, self._positions = key, names, read, positions
        status = self.text("status")
        #: The rows that do not count as failed.
        self.ok = _true(pc.equal(status, "ok"))
        #: The rows that have a fit. If one of its metrics raised, the other scores still count.
        self.fitted = self.ok | _true(pc.equal(status, "metric_error"))

    def __contains__(self, name: str) -> bool:
        return name in self._names

    @property
    def replications(self) -> Integers:
        return self.numbers("replication").astype(np.int64)

    def numbers(self, name: str) -> NDArray[np.float64]:
        """A column as floats, with NaN for missing values. A missing column is all NaN."""
        if name not in self:
            return np.full(len(self._positions), np.nan)
        column = self._read(name)
        if len(column) > 2 * len(self._positions):  # Converting all of it would cost more.
            return np.array(column.take(self._positions).to_numpy(), float)
        return np.asarray(column.to_numpy()[self._positions], float)

    def numbers_in(self, rows: NDArray[np.bool_], name: str) -> NDArray[np.float64]:
        """A column as floats, with NaN outside some rows."""
        return np.where(rows, self.numbers(name), np.nan)

    def text(self, name: str) -> pa.ChunkedArray:
        return self._read(name).take(self._positions).cast(pa.string())

    @cached_property
    def same_family(self) -> NDArray[np.bool_]:
        """The rows in which the method fits the truth's family, whether or not it succeeded."""
        if "family" not in self or "true_family" not in self:
            return np.ones(len(self._positions), bool)
        return _true(pc.equal(self.text("family"), self.text("true_family")))

    @property
    def comparable(self) -> NDArray[np.bool_]:
        """Which fits have true lambdas to be compared with: those of another family have not."""
        return self.fitted & self.same_family

    def can_estimate(self, estimand: str | None) -> NDArray[np.bool_]:
        """The rows to which an estimand applies. A lambda applies only in the truth's family."""
        if estimand not in LAMBDAS:
            return np.ones(len(self._positions), bool)
        return self.same_family & ~np.isnan(self.numbers(f"true_{estimand}"))


def by_cell(groups: Iterable[Fits]) -> Iterator[list[Fits]]:
    """The methods of each cell, from groups that come a cell at a time."""
    return (list(members) for _, members in groupby(groups, key=lambda fits: fits.key[:2]))


def split(rows: pd.DataFrame, *, sort: bool = True) -> Iterator[Fits]:
    """The groups of a table, sorted by their keys or else as they first appear."""
    read = cache(lambda name: pa.chunked_array(pa.array(rows[name], from_pandas=True)))
    names, replications = set(rows.columns), rows["replication"].to_numpy(np.int64)
    distributions, sizes, methods = (rows[key].factorize(sort=sort) for key in GROUP)
    for distribution, in_distribution in _parts(np.arange(len(rows)), *distributions):
        for n, in_cell in _parts(in_distribution, *sizes):
            for method, positions in _parts(in_cell, *methods):
                ordered = positions[np.argsort(replications[positions])]
                key = str(distribution), int(n), str(method)
                if (np.diff(replications[ordered]) == 0).any():
                    raise InputError(
                        f"{method} has a replication twice in {cell_label(*key[:2])}. If these"
                        " rows come from several studies, give their methods different labels."
                    )
                yield Fits(key, names, read, ordered)


def stored(out: str | PathLike[str], replications: int | None = None) -> Iterator[Fits]:
    """The groups of a study's folder in the order of its spec, or their first ``replications``."""
    from gldbench.study.store.reading import open_study
    from gldbench.study.store.shards import column_names

    record, groups = open_study(out)
    names = [name for name in column_names(record.scores) if name not in GROUP]
    for key, shards in groups.items():
        held = np.concatenate([shard.replications for shard in shards])
        order = np.argsort(held)[: np.count_nonzero(held < (replications or np.inf))]
        del held
        if order.size > _ROWS_READ_AT_ONCE:
            yield Fits(key, names, partial(_read_column, shards), order)
        elif order.size:
            yield Fits(key, names, _read(shards, names).column, order)


def _read(shards: list["Shard"], columns: list[str]) -> pa.Table:
    return pa.concat_tables([shard.read(columns) for shard in shards])


def _read_column(shards: list["Shard"], name: str) -> pa.ChunkedArray:
    # Arrow would otherwise keep the memory of the columns that were read before.
    pa.default_memory_pool().release_unused()
    return _read(shards, [name]).column(name)


def _true(flags: pa.ChunkedArray) -> NDArray[np.bool_]:
    return np.asarray(flags.fill_null(False).to_numpy())


def _parts(
    within: Positions, codes: Positions, labels: pd.Index
) -> Iterator[tuple[str | int, Positions]]:
    """Split the positions by their code. The code -1 is a missing label, and is left out."""
    ordered = within[np.argsort(codes[within], kind="stable")]
    for part in np.split(ordered, np.flatnonzero(np.diff(codes[ordered])) + 1):
        if part.size and codes[part[0]] >= 0:
            yield labels[codes[part[0]]], part

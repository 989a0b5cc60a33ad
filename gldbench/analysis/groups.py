"""Fits grouped by distribution, sample size and method, from a table or from a study's folder."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import groupby
from os import PathLike

import numpy as np
import pandas as pd
import pyarrow as pa

from gldbench._arrays import Positions
from gldbench.distributions import estimands
from gldbench.errors import InputError
from gldbench.measures.fits import Fits, Setting
from gldbench.notes import warn
from gldbench.study.store.folder import replications_in
from gldbench.study.store.reading import open_study, stored_columns
from gldbench.study.store.shards import Shard, selected

CELL = ["distribution", "n"]
GROUP = [*CELL, "method"]
FIT = [*GROUP, "replication"]
LAMBDAS = list(estimands.LAMBDAS)

# A larger group is read one column at a time. This many rows take a few tens of megabytes.
_ROWS_READ_AT_ONCE = 100_000


def cell_label(distribution: str, n: int) -> str:
    """How messages and figures name a cell."""
    return f"{distribution}, n = {n}"


def by_cell(groups: Iterable[Fits]) -> Iterator[list[Fits]]:
    """The methods of each cell, from groups that come a cell at a time."""
    return (list(members) for _, members in groupby(groups, key=lambda fits: fits.key[:2]))


def split(
    rows: pd.DataFrame, setting: Setting | None = None, *, sort: bool = True
) -> Iterator[Fits]:
    """The groups of a table, sorted by their keys or else as they first appear."""
    if (lacking := rows[FIT].isna()).any(axis=None):
        keys, rows = " or ".join(lacking.columns[lacking.any()]), rows[~lacking.any(axis="columns")]
        warn(
            f"{len(lacking) - len(rows):,} of the {len(lacking):,} rows have no {keys}, and are"
            " left out. pandas.read_csv reads a label such as null or NA as a missing value."
        )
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
                yield Fits(key, names, read, ordered, setting or Setting())


def stored(out: str | PathLike[str], replications: int | None = None) -> Iterator[Fits]:
    """The groups of a study's folder in the order of its spec, or their first ``replications``."""
    record, groups = open_study(out)
    whole = stored_columns(record, groups)
    columns = selected(whole, (name for name in whole.names if name not in GROUP))
    names, limit = set(columns.names), replications or np.inf
    for key, shards in groups.items():
        shards = [shard for shard in shards if shard.replications[0] < limit]
        held = replications_in(shards)
        order = np.argsort(held)[: np.count_nonzero(held < limit)]
        del held
        if order.size > _ROWS_READ_AT_ONCE:
            yield Fits(key, names, partial(_read_column, shards, columns), order, record.setting)
        elif order.size:
            yield Fits(key, names, _read(shards, columns).column, order, record.setting)


def _read(shards: list[Shard], columns: pa.Schema) -> pa.Table:
    return pa.concat_tables([shard.read(columns) for shard in shards])


def _read_column(shards: list[Shard], columns: pa.Schema, name: str) -> pa.ChunkedArray:
    # Arrow would otherwise keep the memory of the columns that were read before.
    pa.default_memory_pool().release_unused()
    return _read(shards, selected(columns, [name])).column(name)


def _parts(
    within: Positions, codes: Positions, labels: pd.Index
) -> Iterator[tuple[str | int, Positions]]:
    """Split the positions by their code."""
    ordered = within[np.argsort(codes[within], kind="stable")]
    for part in np.split(ordered, np.flatnonzero(np.diff(codes[ordered])) + 1):
        if part.size:
            yield labels[codes[part[0]]], part

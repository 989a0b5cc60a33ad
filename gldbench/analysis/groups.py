"""Fits grouped by distribution, sample size and method, from a table or from a study's folder."""

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from gldbench.errors import InputError

if TYPE_CHECKING:
    from gldbench.study.store.shards import Shard

CELL = ["distribution", "n"]
GROUP = [*CELL, "method"]
FIT = [*GROUP, "replication"]
LAMBDAS = [f"lambda{index}" for index in range(1, 6)]

Key = tuple[str, int, str]
"""The values of GROUP."""

_NOT_A_METRIC = re.compile(r"n|replication|converged|searches|seconds|(true_)?lambda[1-5]")
_ROWS_READ_AT_ONCE = 100_000


def metric_columns(rows: pd.DataFrame) -> list[str]:
    """The numeric columns that are not part of the fixed schema."""
    numeric = (name for name, dtype in rows.dtypes.items() if dtype.kind in "fiu")
    return [name for name in numeric if name not in FIT and not _NOT_A_METRIC.fullmatch(name)]


def cell_label(distribution: str, n: int) -> str:
    """How messages and figures name a cell."""
    return f"{distribution}, n = {n}"


class Fits:
    """One method's fits in one cell.

    ``column(name)`` gives a column in order of replication. Fetching one at a time keeps the
    memory for millions of rows small.
    """

    def __init__(
        self, key: Key, names: Collection[str], column: Callable[[str], pd.Series]
    ) -> None:
        self.key, self.column, self._names = key, column, names
        self.ok: NDArray[np.bool_] = column("status").isin(["ok"]).to_numpy()

    def __contains__(self, name: str) -> bool:
        return name in self._names

    @property
    def replications(self) -> NDArray[np.int64]:
        return np.asarray(self.column("replication").to_numpy(np.int64))

    def numbers(self, name: str) -> NDArray[np.float64]:
        """A column as floats, with NaN for missing values."""
        return np.asarray(self.column(name).to_numpy(float, na_value=np.nan))

    def comparable(self) -> NDArray[np.bool_]:
        """Which fits have true lambdas to be compared with: those of another family have not."""
        if "family" not in self or "true_family" not in self:
            return self.ok
        fitted, true = self.column("family"), self.column("true_family")
        same = np.zeros_like(self.ok)
        for family in true.dropna().unique():
            same |= fitted.isin([family]).to_numpy() & true.isin([family]).to_numpy()
        return self.ok & same


def split(rows: pd.DataFrame) -> Iterator[Fits]:
    """The groups of a table, sorted by their keys."""
    if missing := [name for name in [*FIT, "status"] if name not in rows]:
        raise InputError(f"The rows lack the columns {', '.join(missing)}.")
    # Grouping by one key at a time keeps pandas' temporary codes the size of a cell.
    for distribution, in_distribution in _positions(rows["distribution"], np.arange(len(rows))):
        for n, in_cell in _positions(rows["n"], in_distribution):
            for method, positions in _positions(rows["method"], in_cell):
                order = np.argsort(_take(rows, positions, "replication").to_numpy())
                key = str(distribution), int(n), str(method)
                fits = Fits(key, rows.columns, partial(_take, rows, positions[order]))
                if (np.diff(fits.replications) == 0).any():
                    raise InputError(
                        f"{method} has a replication twice in {cell_label(*key[:2])}. If these"
                        " rows come from several studies, give their methods different labels."
                    )
                yield fits


def stored(out: str | PathLike[str], replications: int | None = None) -> Iterator[Fits]:
    """The groups of a study's folder in the order of its spec, or their first ``replications``."""
    from gldbench.study.store.reading import open_study
    from gldbench.study.store.shards import column_names

    record, groups = open_study(out)
    names = column_names(record.metrics)
    for key, shards in groups.items():
        held = np.concatenate([shard.replications for shard in shards])
        order = np.argsort(held)[: np.count_nonzero(held < (replications or np.inf))]
        del held
        if order.size > _ROWS_READ_AT_ONCE:
            yield Fits(key, names, partial(_read_column, shards, order))
        elif order.size:
            yield Fits(key, names, _read(shards, names).take(order).__getitem__)


def _read(shards: list["Shard"], columns: list[str]) -> pd.DataFrame:
    table = pa.concat_tables([shard.read(columns) for shard in shards])
    return table.to_pandas(strings_to_categorical=True, self_destruct=True, use_threads=False)


def _read_column(shards: list["Shard"], order: NDArray[np.intp], name: str) -> pd.Series:
    values = _read(shards, [name])[name].array.take(order)
    pa.default_memory_pool().release_unused()
    return pd.Series(values, copy=False)


def _take(rows: pd.DataFrame, positions: NDArray[np.intp], name: str) -> pd.Series:
    return rows[name].take(positions)


def _positions(
    column: pd.Series, within: NDArray[np.intp]
) -> Iterator[tuple[str | int, NDArray[np.intp]]]:
    codes, labels = column.take(within).factorize(sort=True)
    for code, label in enumerate(labels):
        yield label, within[codes == code]

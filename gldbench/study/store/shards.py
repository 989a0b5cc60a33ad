"""A shard: one parquet file of one group's rows, which says what made them and checks itself."""

import json
import os
import re
import sys
import time
import unicodedata
import zlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gldbench._arrays import Integers
from gldbench.errors import InputError, refuse_lfs_pointer
from gldbench.metrics.estimands import standard_error_columns
from gldbench.notes import WARNINGS
from gldbench.study.arithmetic import Arithmetic
from gldbench.study.design import Group
from gldbench.study.rows import FIT_COLUMNS, KEY_COLUMNS, Row
from gldbench.study.store.lock import confirm_lock, scratch_folder
from gldbench.wording import free_name

FORMAT = 3

TEXT_COLUMNS = ("distribution", "method", "status", "error", "family", "true_family")
_TYPES = dict.fromkeys(TEXT_COLUMNS, pa.string())
_TYPES |= {"n": pa.int64(), "replication": pa.int64(), "converged": pa.bool_()}
_CHECKSUM = re.compile(rb"gldbench-crc32:([0-9a-f]{8})")
_BLANK = b"00000000"
# Stands in place of a digest that has been struck out. No code has this digest.
_STRUCK_OUT = "refuted"
# On Windows a rename is tried for ten seconds, which is a convention.
_RENAME_ATTEMPTS, _RENAME_PAUSE = 100, 0.1


class DamagedShard(Exception):
    """A file among the rows is not a shard as it was written."""


@dataclass(frozen=True)
class Origin:
    """What made a shard's rows. ``code``, ``metrics`` and a user's ``sampler`` hold digests."""

    group: Group
    seed: int
    source: str
    code: str
    metrics: dict[str, str]
    sampler: str = ""

    def has_same_fits(self, other: "Origin") -> bool:
        """Whether the two differ in their metrics at most."""
        return {**vars(self), "metrics": None} == {**vars(other), "metrics": None}

    def definitions(self) -> dict[str, str]:
        """What its distribution, method and scores are. One study's shards agree on them."""
        distribution, _, method = self.group
        return {
            f"distribution {distribution}": f"{self.source} {self.sampler}".strip(),
            f"method {method}": self.code,
            **{f"metric {name}": digest for name, digest in self.metrics.items()},
        }


@dataclass(frozen=True, eq=False)
class Shard:
    """A file that has been checked, and what it holds."""

    path: Path
    origin: Origin
    replications: Integers
    failed: int
    #: That of the worker that computed the rows. None if they are from a release that did not
    #: record it, or were fitted with one arithmetic and scored with another.
    arithmetic: Arithmetic | None
    #: How many columns the file has. That of an earlier release may lack some.
    width: int
    format: int = FORMAT
    #: None if ``origin`` is what the file says. Otherwise the reason to give the user, which is
    #: empty where the origin was only translated or respelled.
    correction: str | None = None

    def relabelled(self, reason: str, **origin: Any) -> Self:
        """With other values in some fields of its origin. The file is left as it is."""
        return replace(self, origin=replace(self.origin, **origin), correction=reason)

    def without_fits(self, reason: str) -> Self:
        """Relabelled so that its fits are never used again."""
        return self.relabelled(reason, code=_STRUCK_OUT)

    def without_scores(self, names: Sequence[str], reason: str) -> Self:
        """Relabelled so that these scores are never used again."""
        metrics = self.origin.metrics | dict.fromkeys(names, _STRUCK_OUT)
        return self.relabelled(self.correction or reason, metrics=metrics) if names else self

    def read(self, wanted: pa.Schema | None = None) -> pa.Table:
        """All columns, or those ``wanted``. A missing number is NaN, also in an absent column."""
        with pq.ParquetFile(self.path) as file:
            table = file.read(wanted and wanted.names, use_threads=False)
        wanted = wanted or table.schema.remove_metadata()
        own = dict(zip(table.column_names, table.columns, strict=True))
        if self.correction is not None:  # Its labels may be spelled otherwise than in the file.
            own |= {k: pa.repeat(v, len(table)) for k, v in self.origin.group._asdict().items()}
        columns = []
        for name, kind in zip(wanted.names, wanted.types, strict=True):
            column = own.get(name)
            if column is None or column.type != kind:
                column = pa.nulls(len(table), kind)
            if column.null_count and kind == pa.float64():
                column = pa.array(column.to_numpy(zero_copy_only=False))
            columns.append(column)
        return pa.table(columns, schema=wanted)


def column_names(scores: Iterable[str]) -> list[str]:
    """The columns that the rows of every release have."""
    return [*KEY_COLUMNS, *FIT_COLUMNS, *scores, "seconds"]


def schema(scores: Collection[str], estimands: Iterable[str] = ()) -> pa.Schema:
    """Those columns, and then the fit's warnings and the standard errors that its method gave."""
    usual = [(name, _TYPES.get(name, pa.float64())) for name in column_names(scores)]
    errors = [(name, pa.float64()) for name in standard_error_columns(estimands, scores).values()]
    return pa.schema([*usual, (free_name(WARNINGS, scores), pa.string()), *errors])


def selected(whole: pa.Schema, names: Iterable[str]) -> pa.Schema:
    return pa.schema([whole.field(name) for name in names])


def to_table(
    group: Group, replications: Sequence[int], rows: list[Row], columns: pa.Schema
) -> pa.Table:
    """Rows as workers send them, with their keys."""
    count = len(rows)
    keys = [[group.distribution] * count, [group.n] * count, replications, [group.method] * count]
    return pa.table([*keys, *zip(*rows, strict=True)], schema=columns)


def is_ok(table: pa.Table) -> pa.ChunkedArray:
    return pc.equal(table["status"], "ok")


def write_shard(
    path: Path, origin: Origin, table: pa.Table, arithmetic: Arithmetic | None
) -> Shard:
    """Write or replace a shard in one step."""
    # Sorted, so that all shards have one schema however the spec orders its metrics.
    usual = column_names(sorted(origin.metrics))
    table = table.select([*usual, *sorted({*table.column_names} - {*usual})]).sort_by("replication")
    # DuckDB, polars and R take NaN for a number, and only null for a missing value.
    columns = [_with_nulls(column) for column in table.columns]
    table = pa.table(columns, schema=table.schema)
    footer = {"gldbench": json.dumps({"format": FORMAT, "file": path.name, **vars(origin)})}
    if arithmetic:
        footer["arithmetic"] = json.dumps(arithmetic._asdict())
    sink, texts = pa.BufferOutputStream(), [f.name for f in table.schema if f.type == pa.string()]
    with pq.ParquetWriter(
        sink, table.schema, use_dictionary=["n", *texts], store_schema=False
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({**footer, "checksum": b"gldbench-crc32:" + _BLANK})
    content = bytearray(sink.getvalue())
    content[_checksum_place(content)] = b"%08x" % zlib.crc32(content)
    write_atomically(path, content, scratch=path.parents[1])
    return _summarise(path, origin, table, arithmetic, table.num_columns, FORMAT)


def open_shard(path: Path) -> Shard:
    """Check every byte of a file. Raises ``DamagedShard``, or ``InputError`` if it is too new."""
    if not path.is_file():
        raise DamagedShard("it is not a file")
    content = bytearray(path.read_bytes())
    refuse_lfs_pointer(content, path)
    place = _checksum_place(content)
    checksum, content[place] = content[place], _BLANK
    if checksum != b"%08x" % zlib.crc32(content):
        raise DamagedShard("its content does not match its checksum")
    file = pq.ParquetFile(pa.BufferReader(content))
    footer = file.metadata.metadata
    header = json.loads(footer[b"gldbench"])
    check_format(version := header.pop("format"), path)
    name = header.pop("file")
    # macOS may store an accented letter in another form than it was given.
    if unicodedata.normalize("NFD", name) != unicodedata.normalize("NFD", path.name):
        raise DamagedShard(f"it is a copy of {name}")
    origin = Origin(**header | {"group": Group(*header["group"])})
    recorded = footer.get(b"arithmetic")
    arithmetic = Arithmetic(**json.loads(recorded)) if recorded else None
    table = file.read(["replication", "status"], use_threads=False)
    return _summarise(path, origin, table, arithmetic, file.metadata.num_columns, version)


def read_group(shards: list[Shard], columns: pa.Schema) -> pa.Table:
    """One group's rows, in order of the column ``replication``, which must be among those read."""
    return pa.concat_tables([shard.read(columns) for shard in shards]).sort_by("replication")


def check_format(version: int, path: Path) -> None:
    if version > FORMAT:
        raise InputError(
            f"{path} is in format {version}, from a newer gldbench. This one reads formats up to "
            f"{FORMAT}: upgrade it, or choose another folder."
        )


def write_atomically(path: Path, content: bytes | bytearray, scratch: Path) -> None:
    """Readers see the old file or the new one, whenever the writer dies or the disk fills."""
    partial = scratch_folder(scratch) / ".partial"
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def move(source: Path, target: Path) -> Path:
    """Rename over the target. Windows refuses while a reader or a virus scanner has either open."""
    confirm_lock()
    for _ in range(_RENAME_ATTEMPTS if sys.platform == "win32" else 0):
        try:
            return source.replace(target)
        except PermissionError:
            time.sleep(_RENAME_PAUSE)
    return source.replace(target)


def _with_nulls(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    is_float = column.type == pa.float64()
    return pa.array(column.to_numpy(), from_pandas=True) if is_float else column


def _checksum_place(content: bytearray) -> slice:
    """Where the file holds its own checksum, which is taken with zeros in that place."""
    found = _CHECKSUM.match(content, max(0, content.rfind(b"gldbench-crc32:")))
    if not found:
        raise DamagedShard("it is cut short, or was not written by gldbench")
    return slice(*found.span(1))


def _summarise(
    path: Path,
    origin: Origin,
    table: pa.Table,
    arithmetic: Arithmetic | None,
    width: int,
    version: int,
) -> Shard:
    failed = table.num_rows - pc.sum(is_ok(table), min_count=0).as_py()
    # The numbers of all rows stay in memory, and a study has fewer than 2³¹ of them.
    replications = table["replication"].to_numpy().astype(np.int32)
    return Shard(path, origin, replications, failed, arithmetic, width, version)

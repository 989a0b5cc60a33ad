"""A shard: one parquet file of one group's rows, which says what made them and checks itself."""

import json
import os
import re
import sys
import time
import unicodedata
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gldbench._arrays import Integers
from gldbench.errors import InputError
from gldbench.study.design import Group
from gldbench.study.rows import FIT_COLUMNS, KEY_COLUMNS, Row

FORMAT = 2

TEXT_COLUMNS = ("distribution", "method", "status", "error", "family", "true_family")
_TYPES = dict.fromkeys(TEXT_COLUMNS, pa.string())
_TYPES |= {"n": pa.int64(), "replication": pa.int64(), "converged": pa.bool_()}
_CHECKSUM = re.compile(rb"gldbench-crc32:([0-9a-f]{8})")
_BLANK = b"00000000"
# In place of a digest, where the rows were found to be of other code.
_REFUTED = "refuted"
_RENAME_ATTEMPTS = 100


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
        return {**vars(self), "metrics": None} == {**vars(other), "metrics": None}


@dataclass(frozen=True, eq=False)
class Shard:
    """A file that has been checked, and what it holds."""

    path: Path
    origin: Origin
    replications: Integers
    failed: int
    format: int = FORMAT
    #: Why ``origin`` is no longer what the file says, if it is not.
    note: str | None = None

    def relabelled(self, note: str, **origin: Any) -> Self:
        return replace(self, origin=replace(self.origin, **origin), note=note)

    def refuted(self, reason: str, scores: Sequence[str] = ()) -> Self:
        """Marked so that its fits, or only these scores, are never used again."""
        if not scores:
            return self.relabelled(reason, code=_REFUTED)
        metrics = self.origin.metrics | dict.fromkeys(scores, _REFUTED)
        return self.relabelled(self.note or reason, metrics=metrics)

    def read(self, columns: Sequence[str] | None = None) -> pa.Table:
        with pq.ParquetFile(self.path) as file:
            return file.read(columns, use_threads=False).replace_schema_metadata()


def column_names(metrics: Iterable[str]) -> list[str]:
    return [*KEY_COLUMNS, *FIT_COLUMNS, *metrics, "seconds"]


def schema(metrics: Iterable[str]) -> pa.Schema:
    return _schema(tuple(metrics))


@lru_cache(maxsize=8)
def _schema(metrics: tuple[str, ...]) -> pa.Schema:
    return pa.schema([(name, _TYPES.get(name, pa.float64())) for name in column_names(metrics)])


def to_table(
    group: Group, replications: Sequence[int], rows: list[Row], metrics: Iterable[str]
) -> pa.Table:
    """Rows as workers send them, with their keys."""
    count = len(rows)
    keys = [[group.distribution] * count, [group.n] * count, replications, [group.method] * count]
    return pa.table([*keys, *zip(*rows, strict=True)], schema=schema(metrics))


def is_ok(table: pa.Table) -> pa.ChunkedArray:
    return pc.equal(table["status"], "ok")


def write_shard(path: Path, origin: Origin, table: pa.Table) -> Shard:
    """Write or replace a shard in one step."""
    # Sorted, so that all shards have one schema however the spec orders its metrics.
    table = table.select(column_names(sorted(origin.metrics))).sort_by("replication")
    header = json.dumps({"format": FORMAT, "file": path.name, **vars(origin)})
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink, table.schema, use_dictionary=["n", *TEXT_COLUMNS], store_schema=False
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"gldbench": header, "checksum": b"gldbench-crc32:" + _BLANK})
    content = bytearray(sink.getvalue())
    content[_checksum_place(content)] = b"%08x" % zlib.crc32(content)
    write_atomically(path, content, scratch=path.parents[1])
    return _summarise(path, origin, table)


def open_shard(path: Path) -> Shard:
    """Check every byte of a file. Raises ``DamagedShard``, or ``InputError`` if it is too new."""
    if not path.is_file():
        raise DamagedShard("it is not a file")
    content = bytearray(path.read_bytes())
    place = _checksum_place(content)
    checksum, content[place] = content[place], _BLANK
    if checksum != b"%08x" % zlib.crc32(content):
        raise DamagedShard("its content does not match its checksum")
    file = pq.ParquetFile(pa.BufferReader(content))
    header = json.loads(file.metadata.metadata[b"gldbench"])
    check_format(version := header.pop("format"), path)
    name = header.pop("file")
    # macOS may store an accented letter in another form than it was given.
    if unicodedata.normalize("NFD", name) != unicodedata.normalize("NFD", path.name):
        raise DamagedShard(f"it is a copy of {name}")
    origin = Origin(**header | {"group": Group(*header["group"])})
    return _summarise(
        path, origin, file.read(["replication", "status"], use_threads=False), version
    )


def read_group(shards: list[Shard], columns: Sequence[str]) -> pa.Table:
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
    partial = scratch / ".partial"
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
    for _ in range(_RENAME_ATTEMPTS if sys.platform == "win32" else 0):
        try:
            return source.replace(target)
        except PermissionError:
            time.sleep(0.1)
    return source.replace(target)


def _checksum_place(content: bytearray) -> slice:
    found = _CHECKSUM.match(content, max(0, content.rfind(b"gldbench-crc32:")))
    if not found:
        raise DamagedShard("it is cut short, or was not written by gldbench")
    return slice(*found.span(1))


def _summarise(path: Path, origin: Origin, table: pa.Table, version: int = FORMAT) -> Shard:
    failed = table.num_rows - pc.sum(is_ok(table), min_count=0).as_py()
    return Shard(path, origin, np.array(table["replication"]), failed, version)

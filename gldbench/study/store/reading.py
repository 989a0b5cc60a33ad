"""Stored rows, read back and checked."""

import warnings
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa

from gldbench.errors import InputError
from gldbench.study.rows import Group
from gldbench.study.store.inventory import ROWS, has_repeats, scan
from gldbench.study.store.record import Record, read_record
from gldbench.study.store.shards import Shard, column_names, read_group, schema


class IncompleteStudy(UserWarning):
    """A folder holds fewer rows than its spec asks for."""


def load(out: str | PathLike[str]) -> pd.DataFrame:
    """The rows of a study, one for each fit, in the order of its spec.

    A damaged file raises ValueError, and a study that has not finished gives a warning.
    """
    record, groups = open_study(out)
    columns = column_names(record.metrics)
    tables = [read_group(shards, columns) for shards in groups.values()]
    return pa.concat_tables(tables or [schema(record.metrics).empty_table()]).to_pandas()


def open_study(out: str | PathLike[str]) -> tuple[Record, dict[Group, list[Shard]]]:
    """The record, and each group's shards in the spec's order."""
    record = read_record(out)
    groups, damaged = scan(Path(out, ROWS))
    for path, fault in damaged.items():
        raise InputError(f"{path} is damaged: {fault}. Run the study again to replace it.")
    for group, shards in groups.items():
        origin = shards[0].origin
        if (
            has_repeats(shards)
            or any(shard.origin != origin for shard in shards)
            or (origin.seed, set(origin.metrics)) != (record.spec["seed"], set(record.metrics))
            or group.distribution not in record.distributions
            or group.method not in record.methods
        ):
            raise InputError(
                f"{out} mixes in rows of {group.method} on {group.distribution} from another run. "
                "Run the study again to sort them out."
            )
    rows = sum(len(shard.replications) for shards in groups.values() for shard in shards)
    if not record.complete or rows < record.planned:
        message = f"{out} is incomplete, with {rows:,} of {max(rows + 1, record.planned):,} rows"
        warnings.warn(
            f"{message}. Run the study again to finish it.", IncompleteStudy, stacklevel=3
        )

    distributions, methods, sizes = (
        record.distributions,
        record.methods,
        record.spec["sample_sizes"],
    )

    def position(group: Group) -> tuple[int, int, int]:
        size = sizes.index(group.n) if group.n in sizes else group.n
        return distributions.index(group.distribution), size, methods.index(group.method)

    return record, {group: groups[group] for group in sorted(groups, key=position)}

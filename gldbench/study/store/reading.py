"""Stored rows, read back and checked."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from gldbench.errors import InputError
from gldbench.notes import warn
from gldbench.study.design import Group
from gldbench.study.factors import factor_columns
from gldbench.study.store.folder import ROWS, has_repeats, scan
from gldbench.study.store.record import Record, read_record
from gldbench.study.store.shards import Shard, column_names, read_group, schema


class IncompleteStudy(UserWarning):
    """A folder holds fewer rows than its spec asks for."""


def load(out: str | PathLike[str]) -> pd.DataFrame:
    """The rows of a study, one for each fit, in the order of its spec.

    Each factor of a grid is a column. A damaged file raises ValueError, and a study that has
    not finished gives a warning.
    """
    record, groups = open_study(out)
    columns = column_names(record.scores)
    tables = [read_group(shards, columns) for shards in groups.values()]
    rows = pa.concat_tables(tables or [schema(record.scores).empty_table()]).to_pandas()
    of_distributions = factor_columns(record.distribution_points)
    of_methods = factor_columns(record.method_points)
    rows = with_factors(rows, of_distributions, of_methods)
    # What `rank` and `summarize` cannot tell from the numbers.
    factors = {"distribution": list(of_distributions), "method": list(of_methods)}
    rows.attrs["gldbench"] = {
        "metrics": record.metric_details,
        "estimands": list(record.estimands),
        "factors": factors,
        "confidence": record.confidence,
        "labels": record.labels,
    }
    return rows


def with_factors(
    table: pd.DataFrame,
    of_distributions: Mapping[str, Mapping[str, Any]],
    of_methods: Mapping[str, Mapping[str, Any]],
) -> pd.DataFrame:
    """Add a column for each factor after ``method``, from its value by label."""
    place = list(table.columns).index("method")
    for key, factors in (("distribution", of_distributions), ("method", of_methods)):
        for name, values in factors.items():
            place += 1
            table.insert(place, name, table[key].map(values))
    return table


def open_study(out: str | PathLike[str]) -> tuple[Record, dict[Group, list[Shard]]]:
    """The record, and each group's shards in the spec's order."""
    record = read_record(out)
    groups, damaged = scan(Path(out, ROWS))
    for path, fault in damaged.items():
        raise InputError(f"{path} is damaged: {fault}. Run the study again to replace it.")
    distributions, methods, sizes = (
        {label: place for place, label in enumerate(labels)}
        for labels in (record.distributions, record.methods, record.spec["sample_sizes"])
    )
    for group, shards in groups.items():
        origin = shards[0].origin
        if (
            has_repeats(shards)
            or any(shard.origin != origin for shard in shards)
            or (origin.seed, set(origin.metrics)) != (record.spec["seed"], set(record.scores))
            or group.distribution not in distributions
            or group.method not in methods
        ):
            raise InputError(
                f"{out} mixes in rows of {group.method} on {group.distribution} from another run. "
                "Run the study again to sort them out."
            )
    rows = sum(len(shard.replications) for shards in groups.values() for shard in shards)
    if not record.complete or rows < record.planned:
        message = f"{out} is incomplete, with {rows:,} of {max(rows + 1, record.planned):,} rows"
        warn(f"{message}. Run the study again to finish it.", category=IncompleteStudy)

    def position(group: Group) -> tuple[int, int, int]:
        return distributions[group.distribution], sizes.get(group.n, group.n), methods[group.method]

    return record, {group: groups[group] for group in sorted(groups, key=position)}

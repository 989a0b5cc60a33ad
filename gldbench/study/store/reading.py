"""Stored rows, read back and checked."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from gldbench.errors import InputError
from gldbench.notes import WARNINGS, warn
from gldbench.study.design import Group
from gldbench.study.factors import factor_columns
from gldbench.study.store.folder import ROWS, has_repeats, scan
from gldbench.study.store.record import Record, read_record
from gldbench.study.store.shards import Shard, column_names, read_group, schema, selected
from gldbench.wording import free_name, listed

# So that a message stays readable.
_MOST_NAMED = 10


class IncompleteStudy(UserWarning):
    """A folder holds fewer rows than its spec asks for."""


class Stated(dict[str, Any]):
    """What `load` tells `rank` and `summarize` in ``rows.attrs``, as the numbers cannot.

    ``pandas.concat`` keeps the first table's attrs only if all are equal. Two studies that have
    other methods or distributions must still count as equal, so long as they do not contradict
    each other. What only the second one knows is then unknown.
    """

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, dict) or self.keys() != other.keys():
            return False
        return all(
            all(other[part].get(label, value) == value for label, value in known.items())
            if part in ("labels", "methods", "distributions")
            else known == other[part]
            for part, known in self.items()
        )

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas copies attrs in every operation, and nothing changes these.


def load(out: str | PathLike[str]) -> pd.DataFrame:
    """The rows of a study, one for each fit, in the order of its spec.

    Each factor of a grid is a column. A damaged file raises ValueError, and a study that has
    not finished gives a warning.
    """
    record, groups = open_study(out)
    columns, setting = stored_columns(record, groups), record.setting
    tables = [read_group(shards, columns) for shards in groups.values()]
    rows = pa.concat_tables(tables or [columns.empty_table()]).to_pandas()
    of_distributions = factor_columns(record.distribution_points)
    of_methods = factor_columns(record.method_points)
    if setting.warnings in (taken := {*record.scores, *of_distributions, *of_methods}):
        rows = rows.rename(columns={setting.warnings: free_name(WARNINGS, taken)})
    rows = with_factors(rows, of_distributions, of_methods)
    rows.attrs["gldbench"] = Stated(
        metrics=record.metric_details,
        estimands=list(record.estimands),
        factors={"distribution": list(of_distributions), "method": list(of_methods)},
        confidence=record.confidence,
        labels=record.labels,
        methods=setting.methods,
        distributions=setting.distributions,
    )
    return rows


def stored_columns(record: Record, groups: Mapping[Group, list[Shard]]) -> pa.Schema:
    """Today's columns, unless every shard is from a release that had fewer."""
    columns, usual = schema(record.scores, record.estimands), column_names(record.scores)
    widths = {shard.width for shards in groups.values() for shard in shards}
    return selected(columns, usual) if widths == {len(usual)} else columns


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
    if foreign := dict(_foreign_shards(record, groups)):
        files = listed([path.name for path in foreign], _MOST_NAMED)
        raise InputError(
            f"{out} mixes in rows from another run: {files}. {next(iter(foreign.values()))} Remove "
            "those files, or run the study again to sort them out."
        )
    rows = sum(len(shard.replications) for shards in groups.values() for shard in shards)
    if not record.complete or rows < record.planned:
        message = f"{out} is incomplete, with {rows:,} of {max(rows + 1, record.planned):,} rows"
        warn(f"{message}. Run the study again to finish it.", category=IncompleteStudy)

    def position(group: Group) -> tuple[int, int, int]:
        return distributions[group.distribution], sizes.get(group.n, group.n), methods[group.method]

    return record, {group: groups[group] for group in sorted(groups, key=position)}


def _foreign_shards(
    record: Record, groups: Mapping[Group, list[Shard]]
) -> Iterator[tuple[Path, str]]:
    """The files that the record's spec would not have made, each with the reason.

    A record of an earlier release has no definitions. The shards at its own sizes then set them.
    """
    known, sizes = dict(record.definitions), record.spec["sample_sizes"]
    distributions, methods, scores = {*record.distributions}, {*record.methods}, {*record.scores}
    for group in sorted(groups, key=lambda group: group.n not in sizes):
        is_repeated = has_repeats(groups[group])
        for shard in groups[group]:
            own, path = shard.origin.definitions(), shard.path
            if group.distribution not in distributions or group.method not in methods:
                yield path, f"The spec does not have {group.method} on {group.distribution}."
            elif (shard.origin.seed, set(shard.origin.metrics)) != (record.spec["seed"], scores):
                yield path, "Their seed or their metrics are not those of the spec."
            elif other := [what for what, it in own.items() if known.setdefault(what, it) != it]:
                yield path, f"They have another {' and another '.join(other)}."
            elif is_repeated:
                yield path, "They hold a replication twice."

"""A stored study's spec as one document that needs no other: the inverse of loading it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from gldbench.study.factors import Point, as_text
from gldbench.study.spec.source_entries import POPULATIONS
from gldbench.study.store.record import Record

Entry = dict[str, Any]


def named_files(spec: Mapping[str, Any]) -> Iterator[str]:
    """The files that the entries of a record's spec name, by their paths from its folder."""
    for entry in (*spec["distributions"].values(), *spec["methods"]):
        yield from (entry[key] for key in _file_keys(entry))


def standalone(record: Record, moved: Callable[[str], str]) -> Entry:
    """With what it extends merged in, and its grids folded up. ``moved`` gives each file's path."""

    def with_new_paths(entry: Entry) -> Entry:
        return entry | {key: moved(entry[key]) for key in _file_keys(entry)}

    spec = record.spec
    distributions = {label: with_new_paths(e) for label, e in spec["distributions"].items()}
    methods = {entry["label"]: with_new_paths(entry) for entry in spec["methods"]}
    for label in record.method_points:  # One point's option may be the default, and so left out.
        siblings = (m for m in record.methods if m.partition("[")[0] == label.partition("[")[0])
        given = {key: None for sibling in siblings for key in methods[sibling]["options"]}
        options = record.method_details[label]["options"]
        methods[label]["options"] = {key: options[key] for key in given if key in options}
    content = spec | {
        "distributions": dict(_folded(distributions, record.distribution_points)),
        "methods": [e | {"label": label} for label, e in _folded(methods, record.method_points)],
        "metrics": [] if record.has_default_metrics else spec["metrics"],
        "plugins": [moved(file) for file in spec["plugins"]],
    }
    return {key: value for key, value in content.items() if value or value == 0}


def _file_keys(entry: Entry) -> list[str]:
    return [k for k in ("data", "population", "r") if k in entry and entry[k] not in POPULATIONS]


def _folded(entries: dict[str, Entry], points: dict[str, Point]) -> Iterator[tuple[str, Entry]]:
    """Each entry that was typed. A record has one for each point of a grid."""
    for name, some in groupby(entries, lambda k: points[k].entry if k in points else k):
        labels = list(some)
        if labels[0] not in points:
            yield name, entries[name]
            continue
        factors = {f: [points[k].factors[f] for k in labels] for f in points[labels[0]].factors}
        grid = {f: list({as_text(v): v for v in values}.values()) for f, values in factors.items()}
        own = [{key: v for key, v in entries[k].items() if key != "label"} for k in labels]
        yield name, _template(own, factors, set()) | {"grid": grid}


def _template(values: Sequence[Any], factors: dict[str, list[Any]], used: set[str]) -> Any:
    """What was typed in one place of an entry, from its ``values`` at all points of the grid."""
    first, is_constant = values[0], all(value == values[0] for value in values)
    for name, column in factors.items():
        if column == values and not (is_constant and name in used):
            used.add(name)
            return f"${name}"
    if isinstance(first, dict):
        keys = dict.fromkeys(key for value in values for key in value)
        # A setting that does nothing, such as rounding to 0, is left out of a record.
        return {k: _template([v.get(k, 0) for v in values], factors, used) for k in keys}
    if isinstance(first, list):
        return [_template(list(items), factors, used) for items in zip(*values, strict=False)]
    return first

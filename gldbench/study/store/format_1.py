"""Shards of format 1, whose digests were of bytecode and can no longer be taken.

The record beside them still says which built-in methods and metrics made them.
"""

from contextlib import suppress
from typing import NamedTuple

from gldbench.errors import InputError
from gldbench.estimators import registry, resolve_method
from gldbench.metrics import definitions as metrics
from gldbench.study.code.snapshot import Code, built_in_method, built_in_score
from gldbench.study.store.record import Record
from gldbench.study.store.shards import Shard


class BuiltIns(NamedTuple):
    """Today's code for a record's built-in methods and metrics, by their labels."""

    methods: dict[str, Code]
    scores: dict[str, Code]

    @classmethod
    def of(cls, record: Record) -> "BuiltIns":
        methods = {}
        for entry in record.spec["methods"]:
            if entry["method"] in registry.FIRST_BUILT_IN:
                with suppress(InputError):
                    method = resolve_method(entry["method"], entry["family"], entry["options"])
                    methods[entry["label"]] = built_in_method(method)
        names = metrics.RESERVED.intersection(record.metrics)
        scores = {name: built_in_score(metrics.resolve_metric(name)) for name in names}
        return cls(methods, scores)

    def translated(self, shard: Shard) -> Shard:
        """The shard under today's digests, wherever the results version is still the first."""
        code = self.methods.get(shard.origin.group.method)
        if not code or not _is_unchanged(code):
            return shard
        same = {name: c.digest for name, c in self.scores.items() if _is_unchanged(c)}
        scores = {name: same.get(name, old) for name, old in shard.origin.metrics.items()}
        return shard.relabelled("", code=code.digest, metrics=scores)


def _is_unchanged(code: Code) -> bool:
    return set(code.versions.values()) == {1}

"""Sorts the files in a folder of results by what they are worth to a spec. It changes nothing."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from os.path import normpath
from pathlib import Path

import numpy as np

from gldbench.errors import InputError
from gldbench.study.code.snapshot import Snapshot
from gldbench.study.design import Group
from gldbench.study.spec.spec import Spec
from gldbench.study.store import provenance
from gldbench.study.store.folder import ROWS, SHELF, folder_name, has_repeats, replications_in, scan
from gldbench.study.store.format_1 import BuiltIns
from gldbench.study.store.recheck import Recheck
from gldbench.study.store.record import Record, UnreadableRecord, read_record
from gldbench.study.store.shards import Origin, Shard
from gldbench.study.workers.executors import Executor


@dataclass
class Inventory:
    """What a folder holds for a spec.

    ``current`` shards are among the rows and belong there. ``outdated`` ones are there and do not,
    for the reason given. ``spare`` ones have the right fits, and are outdated, on the shelf, or
    in the folder of a study that the spec extends. ``relabelled`` ones have yet to be rewritten.
    """

    origins: dict[Group, Origin]
    damaged: dict[Path, str]
    current: dict[Group, list[Shard]] = field(default_factory=lambda: defaultdict(list))
    spare: dict[Group, list[Shard]] = field(default_factory=lambda: defaultdict(list))
    outdated: dict[Shard, str] = field(default_factory=dict)
    relabelled: list[Shard] = field(default_factory=list)


def take_inventory(
    snapshot: Snapshot, out: Path, executor: Executor, *, overwrite: bool
) -> Inventory:
    """Raises ``InputError`` if the rows are of another design, unless ``overwrite`` is set."""
    spec, origins, record = snapshot.spec, _origins(snapshot), _record(out)
    groups, damaged = scan(out / ROWS)
    shards = list(chain(*groups.values()))
    if not overwrite and (conflict := _conflict(spec, record, shards, damaged)):
        raise InputError(
            f"{out} holds {conflict}. Choose another folder with --out, or pass --overwrite to "
            f"move those rows to {out / SHELF}."
        )
    shards = _vetted(snapshot, out, record, [*shards, *chain(*scan(out / SHELF)[0].values())])
    for base in {out.parent / folder_name(name) for name in spec.lineage}:
        with suppress(OSError):  # Another study's folder may be changing.
            if base.resolve() != out.resolve():
                theirs = list(chain(*scan(base / ROWS)[0].values()))
                shards += _vetted(snapshot, base, _record(base), theirs)
    inventory = _sorted(shards, origins, damaged, out)
    is_checked = bool(record and record.code.get("checked_with") == provenance.software())
    if suspects := _suspects(snapshot, inventory, is_checked):
        Recheck(snapshot, origins, executor).apply(suspects, shards, out / ROWS)
        inventory = _sorted(shards, origins, damaged, out)
    reasons = _Reasons(snapshot, out, record)
    inventory.outdated = {s: reasons.of(s, origins.get(s.origin.group)) for s in inventory.outdated}
    return inventory


def _origins(snapshot: Snapshot) -> dict[Group, Origin]:
    spec, scores = snapshot.spec, {name: code.digest for name, code in snapshot.scores.items()}
    samplers = {label: code.digest for label, code in snapshot.samplers.items()}
    return {
        group: Origin(
            group,
            spec.seed,
            spec.distributions[group.distribution].identity,
            snapshot.methods[group.method].digest,
            scores,
            samplers.get(group.distribution, ""),
        )
        for group in spec.groups()
    }


def _record(out: Path) -> Record | None:
    with suppress(UnreadableRecord):
        return read_record(out)
    return None


def _vetted(
    snapshot: Snapshot, out: Path, record: Record | None, shards: list[Shard]
) -> list[Shard]:
    """A folder's shards, relabelled by what its record says of them."""
    if record and record.format == 1:
        known = BuiltIns.of(record)
        return [
            known.translated(s) if (s.format, s.path.parent.name) == (1, ROWS) else s
            for s in shards
        ]
    unforeseen = record.code.get("unforeseen", {}) if record else {}
    if not (names := provenance.edited(unforeseen, out)):
        snapshot.unforeseen |= {normpath(out.resolve() / p): d for p, d in unforeseen.items()}
        return shards
    # Nothing says whose file it is, so it counts against all of the user's code.
    reason = f"{' and '.join(names)}, which the study ran, has changed"
    ours = {c.digest for c in (*snapshot.methods.values(), *snapshot.scores.values()) if c.built_in}

    def judged(shard: Shard) -> Shard:
        if shard.origin.sampler or shard.origin.code not in ours:
            return shard.refuted(reason)
        scores = [name for name, code in shard.origin.metrics.items() if code not in ours]
        return shard.refuted(reason, scores) if scores else shard

    return list(map(judged, shards))


def _sorted(
    shards: list[Shard], origins: dict[Group, Origin], damaged: dict[Path, str], out: Path
) -> Inventory:
    inventory, rows, shelf = Inventory(origins, damaged), out / ROWS, out / SHELF
    for shard in shards:
        if shard.path.parent == rows and shard.origin == origins.get(shard.origin.group):
            inventory.current[shard.origin.group].append(shard)
    for group in [group for group, held in inventory.current.items() if has_repeats(held)]:
        del inventory.current[group]
    for shard in shards:
        group = shard.origin.group
        if shard.note is not None and shard.path.parent in (rows, shelf):
            inventory.relabelled.append(shard)
        if shard not in inventory.current[group]:
            if shard.path.parent == rows:
                inventory.outdated[shard] = ""
            if group in origins and origins[group].has_same_fits(shard.origin):
                inventory.spare[group].append(shard)
    return inventory


def _suspects(snapshot: Snapshot, inventory: Inventory, is_checked: bool) -> list[Shard]:
    """The shards to be used, but for built-in ones that this very software has checked or made."""
    is_checked = is_checked and all(code.built_in for code in snapshot.scores.values())
    suspects = []
    for group, origin in inventory.origins.items():
        current = inventory.current[group]
        if not is_checked or origin.sampler or not snapshot.methods[group.method].built_in:
            suspects += current
        for shard in inventory.spare[group]:
            if not np.isin(shard.replications, replications_in(current)).all():
                suspects.append(shard)
    return suspects


class _Reasons:
    """Says why a shard leaves the rows."""

    def __init__(self, snapshot: Snapshot, out: Path, record: Record | None) -> None:
        self._snapshot, self._out = snapshot, out
        self._then = record.code if record else {}
        self._causes: dict[tuple[str, str], str] = {}

    def of(self, shard: Shard, wanted: Origin | None) -> str:
        stored, method = shard.origin, shard.origin.group.method
        if wanted is None:
            return "they are not in the spec"
        if (stored.seed, stored.source) != (wanted.seed, wanted.source):
            return "they are of another design"
        if shard.note:
            return shard.note
        if stored.code != wanted.code and shard.format == 1:
            if self._snapshot.methods[method].built_in:
                return f"{method} gives other results than in the gldbench that stored them"
            return f"an earlier gldbench stored them, whose digest of {method} cannot be checked"
        if stored.code != wanted.code:
            return f"the code or options of {method} have changed{self._cause('method', method)}"
        sampler = self._snapshot.spec.distributions[stored.group.distribution].sampler
        if sampler and stored.sampler != wanted.sampler:
            return f"the sampler {sampler.name} has changed{self._cause('sampler', sampler.name)}"
        if changed := sorted(dict(stored.metrics.items() ^ wanted.metrics.items())):
            return f"the metrics have changed: {', '.join(changed)} (the fits are reused)"
        return "some are stored twice"

    def _cause(self, kind: str, name: str) -> str:
        if (kind, name) not in self._causes:
            then = self._then.get(kind, {}).get(name, {"files": {}, "versions": {}})
            causes = provenance.edited(then["files"], self._out)
            causes += provenance.newer_versions(then["versions"])
            if not causes and then["files"]:
                settings = self._then.get("settings", {}).items() ^ self._snapshot.settings.items()
                causes = [f"the value of {setting}" for setting in sorted(dict(settings))[:3]]
            self._causes[kind, name] = f" ({', '.join(causes)})" if causes else ""
        return self._causes[kind, name]


def _conflict(
    spec: Spec, record: Record | None, shards: list[Shard], damaged: dict[Path, str]
) -> str | None:
    if damaged and not record and not shards:
        return "files under rows/ that gldbench did not write"
    for origin in (shard.origin for shard in shards):
        label = origin.group.distribution
        if origin.seed != spec.seed:
            return f"rows of another design: their seed is {origin.seed}, not {spec.seed}"
        if label in spec.distributions and origin.source != spec.distributions[label].identity:
            wanted = spec.distributions[label].identity
            return f"rows of another design: {label} is {origin.source} there, not {wanted}"
    is_unrelated = record and not {record.name, *record.lineage} & {spec.name, *spec.lineage}
    if record and is_unrelated and {shard.origin.group for shard in shards} - {*spec.groups()}:
        return f"rows of another study, {record.name}"
    return None

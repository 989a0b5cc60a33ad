"""Sorts the files in a folder of results by what they are worth to a spec. It changes nothing."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gldbench.distributions import FAMILIES
from gldbench.errors import InputError
from gldbench.metrics import Trial
from gldbench.study.rows import Group
from gldbench.study.spec.design import Spec
from gldbench.study.store.fingerprint import fingerprint
from gldbench.study.store.record import UnreadableRecord, read_record
from gldbench.study.store.shards import DamagedShard, Origin, Shard, open_shard, shard_files

ROWS, SHELF, DAMAGED = "rows", "shelf", "damaged"


def folder_name(name: str) -> str:
    """A name that is safe as one part of a path.

    >>> folder_name("../my study")
    'my-study'
    """
    words = "".join(c if c.isalnum() or c == "_" else " " for c in name).split()
    return "-".join(words)[:60].lstrip("_") or "study"


def scan(folder: Path) -> tuple[dict[Group, list[Shard]], dict[Path, str]]:
    """The sound shards of each group, and what is wrong with each other file."""
    shards: dict[Group, list[Shard]] = defaultdict(list)
    damaged = {}
    for path in shard_files(folder):
        try:
            shard = open_shard(path)
        except DamagedShard as error:
            damaged[path] = str(error)
        else:
            shards[shard.origin.group].append(shard)
    return shards, damaged


def replications_in(shards: Iterable[Shard]) -> NDArray[np.int64]:
    return np.concatenate([np.empty(0, np.int64), *(shard.replications for shard in shards)])


def has_repeats(shards: Iterable[Shard]) -> bool:
    return bool((np.bincount(replications_in(shards)) > 1).any())


@dataclass
class Inventory:
    """What a folder holds for a spec.

    ``current`` shards are among the rows and belong there. ``outdated`` ones are there and do not,
    for the reason given. ``spare`` ones have the right fits, and are outdated, on the shelf, or
    in the folder of a study that the spec extends.
    """

    origins: dict[Group, Origin]
    current: dict[Group, list[Shard]] = field(default_factory=lambda: defaultdict(list))
    spare: dict[Group, list[Shard]] = field(default_factory=lambda: defaultdict(list))
    outdated: dict[Shard, str] = field(default_factory=dict)
    damaged: dict[Path, str] = field(default_factory=dict)


def take_inventory(spec: Spec, out: Path, *, overwrite: bool) -> Inventory:
    """Raises ``InputError`` if the rows are of another design, unless ``overwrite`` is set."""
    inventory = Inventory(_origins(spec))
    stored, inventory.damaged = scan(out / ROWS)
    for group, shards in stored.items():
        fitting = [shard for shard in shards if shard.origin == inventory.origins.get(group)]
        repeats = has_repeats(fitting)
        for shard in shards:
            if shard in fitting and not repeats:
                inventory.current[group].append(shard)
            else:
                inventory.outdated[shard] = _reason(shard.origin, inventory.origins.get(group))
    conflict = _conflict(spec, out, inventory)
    if conflict and not overwrite:
        raise InputError(
            f"{out} holds {conflict}. Choose another folder with --out, or pass --overwrite to "
            f"move those rows to {out / SHELF}."
        )
    spare = list(inventory.outdated)
    for folder in (out / SHELF, *(out.parent / folder_name(name) / ROWS for name in spec.lineage)):
        with suppress(OSError):  # Another study's folder may be changing.
            spare += [shard for shards in scan(folder)[0].values() for shard in shards]
    for shard in {shard.path.resolve(): shard for shard in spare}.values():
        wanted = inventory.origins.get(shard.origin.group)
        if wanted and wanted.has_same_fits(shard.origin):
            inventory.spare[wanted.group].append(shard)
    return inventory


def _origins(spec: Spec) -> dict[Group, Origin]:
    with spec.plugins.active():
        code = {
            label: fingerprint(
                m.estimator.function, m.estimator.name, m.family, *sorted(m.options.items())
            )
            for label, m in spec.methods.items()
        }
        # A metric also depends on the methods of the objects that it is handed.
        metrics = {
            name: fingerprint(metric.function, metric.needs_truth, Trial, FAMILIES)
            for name, metric in spec.metrics.items()
        }
    return {
        group: Origin(
            group,
            spec.seed,
            spec.distributions[group.distribution].identity,
            code[group.method],
            metrics,
        )
        for group in spec.groups()
    }


def _reason(stored: Origin, wanted: Origin | None) -> str:
    if wanted is None:
        return "they are not in the spec"
    if (stored.seed, stored.source) != (wanted.seed, wanted.source):
        return "they are of another design"
    if stored.code != wanted.code:
        return f"the code or options of {stored.group.method} have changed"
    if stored.metrics != wanted.metrics:
        return "the metrics have changed (the fits are reused)"
    return "some are stored twice"


def _conflict(spec: Spec, out: Path, inventory: Inventory) -> str | None:
    try:
        record = read_record(out)
    except UnreadableRecord:
        record = None
        if inventory.damaged and not (inventory.current or inventory.outdated):
            return "files under rows/ that gldbench did not write"
    for origin in (shard.origin for shard in inventory.outdated):
        label = origin.group.distribution
        if origin.seed != spec.seed:
            return f"rows of another design: their seed is {origin.seed}, not {spec.seed}"
        if label in spec.distributions and origin.source != spec.distributions[label].identity:
            wanted = spec.distributions[label].identity
            return f"rows of another design: {label} is {origin.source} there, not {wanted}"
    related = not record or {record.name, *record.lineage} & {spec.name, *spec.lineage}
    if (
        record
        and not related
        and any(s.origin.group not in inventory.origins for s in inventory.outdated)
    ):
        return f"rows of another study, {record.name}"
    return None

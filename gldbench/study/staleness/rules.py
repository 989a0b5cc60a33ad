"""The rule that decides which stored rows a run may keep.

Rows are stored in files called *shards*. Each holds rows of one *group*: one method, at one
distribution and sample size. It states its `Origin`: the seed, the distribution, and digests
(hashes) of the code of its method, its metrics and its sampler. A spec asks for one origin in each
group.

**A shard is kept if its origin is the one that the spec asks for.** Any other shard is moved to the
*shelf*, a folder from which a later spec may take it back. Shelved or not, a shard that has the
right fits but is not in place, or has other metrics, is *spare*: its rows are copied back, or its
fits are scored again.

Before origins are compared, they are corrected for four things that a digest cannot know:

1. The first release took its digests in another way. Those of built-in code are translated.
2. A worker may have run a file of the user's that no digest covers. The folder's *record*,
   study.json, lists such *unforeseen* files. If one has changed since, every digest is struck out,
   apart from those of the spec's built-in methods and metrics.
3. Results can change through a data file, an environment variable or a library. So a few rows are
   fitted again (spot_checks.py), and where they disagree the digest is struck out.
4. A grid may now have 1.0 where it had 1, or the reverse. Such rows get the spec's spelling.

A digest that is struck out matches no spec ever again. Nothing here changes a file: `Store` carries
out what the `Inventory` says.
"""

from contextlib import suppress
from functools import cache
from itertools import chain
from os.path import normpath
from pathlib import Path

import numpy as np

from gldbench.errors import InputError
from gldbench.plugins import load_installed_plugins
from gldbench.study.design import Group
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.factors import without_point_zero
from gldbench.study.spec.spec import Spec
from gldbench.study.staleness.causes import Changes, built_in_code
from gldbench.study.staleness.spot_checks import spot_checked
from gldbench.study.store.folder import ROWS, SHELF, folder_name, has_repeats, replications_in, scan
from gldbench.study.store.record import Record, UnreadableRecord, read_record
from gldbench.study.store.shards import Origin, Shard
from gldbench.study.store.writing import Inventory
from gldbench.study.workers.executors import Executor


def take_inventory(
    snapshot: Snapshot, out: Path, executor: Executor, *, overwrite: bool
) -> Inventory:
    """Sort the shards in ``out``, on its shelf, and in the folders of the studies that it extends.

    Raises ``InputError`` if the rows are of another design, unless ``overwrite`` is set.
    """
    spec, wanted, record = snapshot.spec, _wanted_origins(snapshot), _record_if_any(out)
    shards, damaged = _shards_in(out / ROWS)
    shards = _respelled(shards, wanted, snapshot)
    if not overwrite and (name := _stand_in(spec, record)):
        causes = "".join(f" Note that {text}." for text in load_installed_plugins().values())
        raise InputError(
            f"{out} holds rows of your own method {name}, but that name now finds the built-in"
            f" one.{causes} Install or load yours, or pass --overwrite to use gldbench's."
        )
    if not overwrite and (conflict := _conflict(spec, record, shards, damaged)):
        raise InputError(
            f"{out} holds {conflict}. Choose another folder with --out, or pass --overwrite to "
            f"move those rows to {out / SHELF}."
        )
    shelved = _respelled(_shards_in(out / SHELF)[0], wanted, snapshot)
    shards = _corrected(shards + shelved, out, record, snapshot)
    for base in {out.parent / folder_name(name) for name in spec.lineage}:
        with suppress(OSError):  # Another study's folder may be changing.
            if base.resolve() != out.resolve():
                theirs = _respelled(_shards_in(base / ROWS)[0], wanted, snapshot)
                shards += _corrected(theirs, base, _record_if_any(base), snapshot)

    changes = Changes(record, out)
    to_check = _to_check(_classify(shards, wanted, out), snapshot, changes)
    inventory = _classify(
        spot_checked(shards, to_check, out / ROWS, snapshot, executor), wanted, out
    )
    inventory.damaged = damaged
    for shard in inventory.outdated:
        inventory.outdated[shard] = _reason(shard, wanted, snapshot, changes)
    return inventory


def _wanted_origins(snapshot: Snapshot) -> dict[Group, Origin]:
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


def _classify(shards: list[Shard], wanted: dict[Group, Origin], out: Path) -> Inventory:
    """Apply the rule: compare each shard's origin with the one that is wanted."""
    inventory, rows, shelf = Inventory(wanted), out / ROWS, out / SHELF
    for shard in shards:
        if shard.path.parent == rows and shard.origin == wanted.get(shard.origin.group):
            inventory.current[shard.origin.group].append(shard)
    # Shards that overlap all become spare, and each of their rows is then copied back once.
    for group in [group for group, held in inventory.current.items() if has_repeats(held)]:
        del inventory.current[group]
    for shard in shards:
        group = shard.origin.group
        if shard.correction is not None and shard.path.parent in (rows, shelf):
            inventory.relabelled.append(shard)
        if shard not in inventory.current[group]:
            if shard.path.parent == rows:
                inventory.outdated[shard] = ""
            if group in wanted and wanted[group].has_same_fits(shard.origin):
                inventory.spare[group].append(shard)
    return inventory


def _corrected(
    shards: list[Shard], out: Path, record: Record | None, snapshot: Snapshot
) -> list[Shard]:
    """One folder's shards, after correction 1 if it is of the first release, and else after 2.

    Unforeseen files that have not changed are added to the snapshot, so that this run's record goes
    on listing them.
    """
    if record and record.format == 1:
        return _translated(shards, record)
    changes = Changes(record, out)
    if not (edited := changes.edited(changes.unforeseen)):
        for path, found in changes.unforeseen.items():
            snapshot.unforeseen[normpath(out.resolve() / path)] = found
        return shards
    reason = f"{' and '.join(edited)}, which the study ran, has changed"
    ours = {c.digest for c in (*snapshot.methods.values(), *snapshot.scores.values()) if c.built_in}

    def struck_out(shard: Shard) -> Shard:
        if shard.origin.sampler or shard.origin.code not in ours:
            return shard.without_fits(reason)
        scores = [name for name, code in shard.origin.metrics.items() if code not in ours]
        return shard.without_scores(scores, reason)

    return [struck_out(shard) for shard in shards]


def _translated(shards: list[Shard], record: Record) -> list[Shard]:
    """Format 1 has digests of bytecode, which can no longer be taken.

    Its record still names the built-in methods and metrics. Those whose results version is still 1
    give the same results today, and get today's digests.
    """
    methods, scores = (
        {name: code.digest for name, code in codes.items() if set(code.versions.values()) == {1}}
        for codes in built_in_code(record)
    )

    def translated(shard: Shard) -> Shard:
        origin = shard.origin
        is_described = shard.format == 1 and shard.path.parent.name == ROWS  # Not on the shelf.
        if not is_described or origin.group.method not in methods:
            return shard
        metrics = {name: scores.get(name, old) for name, old in origin.metrics.items()}
        return shard.relabelled("", code=methods[origin.group.method], metrics=metrics)

    return [translated(shard) for shard in shards]


def _respelled(shards: list[Shard], wanted: dict[Group, Origin], snapshot: Snapshot) -> list[Shard]:
    """The shards after correction 4."""
    if all(shard.origin.group in wanted for shard in shards):
        return shards
    typed = {without_point_zero(repr(group)): origin for group, origin in wanted.items()}
    digests = cache(snapshot.respellings)

    def respelled(shard: Shard) -> Shard:
        old, new = shard.origin, typed.get(without_point_zero(repr(shard.origin.group)))
        if not new or old.group in wanted:
            return shard
        is_same_source = without_point_zero(old.source) == without_point_zero(new.source)
        if not is_same_source or old.code not in digests(new.group.method):
            return shard
        return shard.relabelled("", group=new.group, source=new.source, code=new.code)

    return [respelled(shard) for shard in shards]


def _to_check(inventory: Inventory, snapshot: Snapshot, changes: Changes) -> list[Shard]:
    """The shards whose rows the run would use, apart from those that cannot have changed.

    Built-in code reads nothing from outside, so it needs no second check on the same machine.
    """
    can_skip_built_ins = snapshot.has_built_in_scores and changes.is_same_arithmetic()
    shards = []
    for group, origin in inventory.origins.items():
        current = inventory.current[group]
        if not can_skip_built_ins or origin.sampler or not snapshot.methods[group.method].built_in:
            shards += current
        for shard in inventory.spare[group]:
            if not np.isin(shard.replications, replications_in(current)).all():
                shards.append(shard)
    return shards


def _reason(
    shard: Shard, origins: dict[Group, Origin], snapshot: Snapshot, changes: Changes
) -> str:
    """Why a shard goes to the shelf, for the user."""
    stored, method = shard.origin, shard.origin.group.method
    if not (wanted := origins.get(stored.group)):
        return "they are not in the spec"
    if (stored.seed, stored.source) != (wanted.seed, wanted.source):
        return "they are of another design"
    if shard.correction:
        return shard.correction
    if stored.code != wanted.code and shard.format == 1:
        if snapshot.methods[method].built_in:
            return f"{method} gives other results than in the gldbench that stored them"
        return f"an earlier gldbench stored them, whose digest of {method} cannot be checked"
    if stored.code != wanted.code:
        cause = changes.cause("method", method, snapshot.settings)
        also = ", or the confidence," if snapshot.spec.methods[method].intervals else ""
        return f"the code or options of {method}{also} have changed{cause}"
    sampler = snapshot.spec.distributions[stored.group.distribution].sampler
    if sampler and stored.sampler != wanted.sampler:
        cause = changes.cause("sampler", sampler.name, snapshot.settings)
        return f"the sampler {sampler.name} has changed{cause}"
    if changed := sorted(dict(stored.metrics.items() ^ wanted.metrics.items())):
        return f"the metrics have changed: {', '.join(changed)} (fits are reused where possible)"
    return "some are stored twice"


def _conflict(
    spec: Spec, record: Record | None, shards: list[Shard], damaged: dict[Path, str]
) -> str | None:
    """What shows that the user has probably chosen the wrong folder, if anything does."""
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


def _stand_in(spec: Spec, record: Record | None) -> str | None:
    """The name of a user's method in the folder, in whose place a built-in one would now run."""
    for label, name in record.users_methods.items() if record else ():
        estimator = spec.methods[label].estimator if label in spec.methods else None
        if estimator and estimator.built_in and estimator.name == name.lower():
            return name
    return None


def _shards_in(folder: Path) -> tuple[list[Shard], dict[Path, str]]:
    groups, damaged = scan(folder)
    return list(chain(*groups.values())), damaged


def _record_if_any(out: Path) -> Record | None:
    with suppress(UnreadableRecord):
        return read_record(out)
    return None

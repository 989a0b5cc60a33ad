"""A folder of results: its name and its parts."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gldbench._arrays import Integers
from gldbench.study.design import Group
from gldbench.study.store.shards import DamagedShard, Shard, open_shard

ROWS, SHELF, DAMAGED = "rows", "shelf", "damaged"

_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[1-9]", re.IGNORECASE)


def folder_name(name: str) -> str:
    """A name that is safe as one part of a path, and short enough for any system.

    >>> folder_name("../my study")
    'my-study'
    """
    words = "".join(c if c.isalnum() or c == "_" else " " for c in name).split()
    safe = "-".join(words)[:60].lstrip("_") or "study"
    return f"{safe}-study" if sys.platform == "win32" and _WINDOWS_DEVICE.fullmatch(safe) else safe


def scan(folder: Path) -> tuple[dict[Group, list[Shard]], dict[Path, str]]:
    """The sound shards of each group, and what is wrong with each other file.

    Files whose names begin with a dot or an underscore are ignored, as pandas ignores them.
    """
    shards: dict[Group, list[Shard]] = defaultdict(list)
    damaged = {}
    for path in sorted(folder.glob("[!._]*")):
        try:
            shard = open_shard(path)
        except DamagedShard as error:
            damaged[path] = str(error)
        else:
            shards[shard.origin.group].append(shard)
    return shards, damaged


def replications_in(shards: Iterable[Shard]) -> Integers:
    return np.concatenate([np.empty(0, np.int32), *(shard.replications for shard in shards)])


def has_repeats(shards: Iterable[Shard]) -> bool:
    return bool((np.bincount(replications_in(shards)) > 1).any())

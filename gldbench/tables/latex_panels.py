"""Dividing a table's columns into panels that each fit a line of text. Widths are in ems."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

TEXT_WIDTH = 34.2
"""A default article's 345 pt, less a margin for kerning."""
GAP = 0.8
"""Between two columns."""

_LABELS_SHARE = 0.42


@dataclass(frozen=True)
class Column:
    """A column is ``widest`` with nothing wrapped, and can be squeezed to ``narrowest``."""

    index: int
    group: str
    narrowest: float
    widest: float


Panel = dict[int, float]
"""The width of each column, by its index."""


def fits(columns: Sequence[Column]) -> bool:
    """Whether the columns fit side by side with nothing wrapped."""
    return span([column.widest for column in columns]) <= TEXT_WIDTH


def divide(labels: Sequence[Column], others: Sequence[Column]) -> list[Panel]:
    """The fewest panels, about equally wide. Each repeats the labels, and keeps groups whole."""
    if span([column.narrowest for column in (*labels, *others)]) <= TEXT_WIDTH or not others:
        return [_share([*labels, *others], TEXT_WIDTH)]
    widest = max(column.narrowest for column in others)
    wanted = max(_LABELS_SHARE * TEXT_WIDTH, span([column.narrowest for column in labels]))
    stub = _share(labels, min(wanted, TEXT_WIDTH - GAP - widest))
    room = TEXT_WIDTH - sum(width + GAP for width in stub.values())
    blocks: list[list[Column]] = []
    for group, members in groupby(others, key=lambda column: column.group):
        run = list(members)
        whole = group and span([column.narrowest for column in run]) <= room
        blocks += [run] if whole else [[column] for column in run]
    parts = _pack(blocks, room)
    for percent in range(50, 100, 2):
        if len(even := _pack(blocks, room * percent / 100)) == len(parts):
            parts = even
            break
    return [stub | _share(part, room) for part in parts]


def _pack(blocks: Sequence[list[Column]], room: float) -> list[list[Column]]:
    parts = [blocks[0]]
    for block in blocks[1:]:
        if span([column.narrowest for column in parts[-1] + block]) <= room:
            parts[-1] = parts[-1] + block
        else:
            parts.append(block)
    return parts


def _share(columns: Sequence[Column], room: float) -> Panel:
    """Each column's least width, and a part of what is left that grows with what it lacks."""
    least = [column.narrowest for column in columns]
    spare = room - span(least)
    if spare < 0:
        return {c.index: c.narrowest * (1 + spare / sum(least)) for c in columns}
    widths = {}
    # Those that lack little are served first, so that one long text does not wrap all the others.
    for served, column in enumerate(sorted(columns, key=lambda c: c.widest - c.narrowest)):
        extra = min(column.widest - column.narrowest, spare / (len(columns) - served))
        widths[column.index] = column.narrowest + extra
        spare -= extra
    return dict(sorted(widths.items()))


def span(widths: Sequence[float]) -> float:
    """The width of columns side by side."""
    return sum(widths) + GAP * (len(widths) - 1)

"""Dividing a table's columns into panels that each fit a line of text. Widths are in ems."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

GAP = 0.8
"""The least space between two columns, chosen by eye."""

# Of a table in several panels, the label columns may take this share of the line before their
# words wrap. It was chosen by eye.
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


def fits(columns: Sequence[Column], line: float) -> bool:
    """Whether the columns fit side by side with nothing wrapped."""
    return span([column.widest for column in columns]) <= line


def divide(labels: Sequence[Column], others: Sequence[Column], line: float) -> list[Panel]:
    """The fewest panels, about equally wide. Each repeats the labels, and keeps groups whole."""
    if span([column.narrowest for column in (*labels, *others)]) <= line or not others:
        return [_share([*labels, *others], line)]
    widest = max(column.narrowest for column in others)
    wanted = max(_LABELS_SHARE * line, span([column.narrowest for column in labels]))
    label_widths = _share(labels, min(wanted, line - GAP - widest))
    room = line - sum(width + GAP for width in label_widths.values())
    # The runs of columns that stay in one panel: a whole group if it fits, and else single columns.
    runs: list[list[Column]] = []
    for group, members in groupby(others, key=lambda column: column.group):
        run = list(members)
        whole = group and span([column.narrowest for column in run]) <= room
        runs += [run] if whole else [[column] for column in run]
    parts = _pack(runs, room)
    # The least room that needs no more panels spreads the columns most evenly.
    for percent in range(50, 100, 2):
        if len(even := _pack(runs, room * percent / 100)) == len(parts):
            parts = even
            break
    return [label_widths | _share(part, room) for part in parts]


def _pack(runs: Sequence[list[Column]], room: float) -> list[list[Column]]:
    """The columns in their order, as many runs to a panel as fit."""
    parts = [runs[0]]
    for run in runs[1:]:
        if span([column.narrowest for column in parts[-1] + run]) <= room:
            parts[-1] = parts[-1] + run
        else:
            parts.append(run)
    return parts


def _share(columns: Sequence[Column], room: float) -> Panel:
    """Give each column its narrowest width, and share the rest among those that would wrap."""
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

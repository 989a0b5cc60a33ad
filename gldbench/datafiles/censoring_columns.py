"""Columns that say which values are censored, such as a patient's status or a lab's remark."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gldbench.datafiles.cell_kinds import FileCell, any_number, as_text, is_missing
from gldbench.datafiles.notes import count, name_lines, note
from gldbench.datafiles.numbers import Numbers
from gldbench.datafiles.table import FileTable, find_column, fold
from gldbench.errors import InputError

LEFT, RIGHT = -1, 1
_FLAGS = {LEFT: "--left-censored", RIGHT: "--right-censored"}
# Both parts may hold "=", as in "status (1=dead)=0" and "remark=<=".
_COLUMN_AND_VALUES = re.compile(r"(.*[^<>=,])=(.*)")


class CensoringRule(NamedTuple):
    """A row is censored on this side if the column with this index holds one of the values."""

    side: int
    column: int
    values: list[str]


def parse_rules(table: FileTable, left: Sequence[str], right: Sequence[str]) -> list[CensoringRule]:
    """The rules that ``--left-censored`` and ``--right-censored`` give as COLUMN=VALUES."""
    rules = []
    for side, texts in ((LEFT, left), (RIGHT, right)):
        for text in texts:
            if not (parts := _COLUMN_AND_VALUES.fullmatch(text)):
                raise InputError(
                    f"{_FLAGS[side]} takes COLUMN=VALUES, such as status=0 or 'remark=ND,U,<', "
                    f"not {text!r}."
                )
            # Only "COLUMN=" stands for empty cells, so that a stray comma censors nothing.
            listed = next(csv.reader([parts[2].strip()], skipinitialspace=True))
            values = [value for value in listed if value] or [""]
            column = find_column(table, parts[1].strip(), _FLAGS[side])
            rules.append(CensoringRule(side, column, values))
    return rules


def apply_rules(table: FileTable, numbers: Numbers, rules: Sequence[CensoringRule]) -> Numbers:
    """The numbers, with those that the rules call censored turned into limits."""
    sides, has_value = numbers.sides.copy(), ~np.isnan(numbers.values)
    for side, column, values in rules:
        is_marked = np.array(_are_among(table.columns[column], values))
        if lines := table.lines_where(is_marked & (sides == -side)):
            raise InputError(
                f"{name_lines(lines)}: the value is marked both as below a limit and as above "
                "one. Right-censored means that the true value is larger, and left-censored that "
                "it is smaller."
            )
        sides[is_marked] = side
    # Labs often leave the result of a non-detect empty, whereas a survival time is simply lost.
    if lines := table.lines_where(~has_value & (sides == LEFT)):
        raise InputError(
            f"{name_lines(lines)}: the row is marked as below a limit, but does not give its "
            "limit. Write that in place of the value. Leaving such rows out would bias the fit."
        )
    if lines := table.lines_where(~has_value & (sides == RIGHT)):
        note(
            f"{name_lines(lines)}: the row is marked as above a limit, but gives none. If the "
            "value is missing because it is large, write its limit in, or the fit is biased."
        )
    observed = table.take(np.flatnonzero(has_value).tolist())
    for column in dict.fromkeys(rule.column for rule in rules):
        values = [value for rule in rules if rule.column == column for value in rule.values]
        _check_unmarked_cells(observed, column, values)
    return Numbers(numbers.values, sides)


def _check_unmarked_cells(table: FileTable, column: int, values: Sequence[str]) -> None:
    """Say which cells leave a value exact, as a forgotten mark would otherwise go unseen."""
    cells, name = table.columns[column], table.title(column)
    is_marked = np.array(_are_among(cells, values), dtype=bool)
    others = Counter(as_text(cells[row]) for row in np.flatnonzero(~is_marked).tolist())
    listed = ", ".join(
        f"{repr(text) if text else 'nothing'} ({count(rows, 'row')})"
        for text, rows in others.most_common(12)
    ) + (", ..." if len(others) > 12 else "")
    if not is_marked.any() and len(others) > 1:
        raise InputError(
            f"column {name!r} never holds {' or '.join(map(repr, values))}. It holds {listed}. "
            "Name those that mark a censored value, or leave the flag out if none does."
        )
    # Among remarks, an empty cell says that all is well. Among 0s and 1s, it says nothing.
    is_unknown = ~is_marked & np.array([is_missing(cell) for cell in cells], dtype=bool)
    meanings = [_meaning(text) for text in others if not is_missing(text)]
    if is_unknown.any() and meanings and all(isinstance(each, float) for each in meanings):
        raise InputError(
            f"{name_lines(table.lines_where(is_unknown))}: column {name!r} does not say whether "
            "the value is censored. Fill it in, or if nobody knows, write NA for the value too."
        )
    if others:
        note(f"column {name!r} marks no censoring where it holds {listed}.")


def _are_among(cells: Iterable[FileCell], values: Iterable[str]) -> list[bool]:
    meaning = cache(_meaning)
    wanted = set(map(meaning, values))
    return [meaning(cell) in wanted for cell in cells]


def _meaning(cell: FileCell) -> str | float:
    """What the different spellings of one mark have in common.

    >>> [_meaning(cell) for cell in ("1", "1.0", "1,0", "TRUE", "Dead")]
    [1.0, 1.0, 1.0, 1.0, 'dead']
    """
    if isinstance(cell, float):
        return "" if math.isnan(cell) else cell
    text = fold(cell)
    number = any_number({"true": "1", "false": "0"}.get(text, text))
    return text if number is None else number

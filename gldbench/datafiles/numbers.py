"""A column of cells to numbers, under one decimal mark for all of them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats, Integers
from gldbench.datafiles.cell_kinds import (
    CURRENCY,
    DECIMAL_MARKS,
    DecimalMark,
    FileCell,
    as_text,
    is_missing,
    kind_of,
    parse_number,
    split_limit,
    spread,
)
from gldbench.datafiles.notes import count, note
from gldbench.datafiles.table import FileTable
from gldbench.errors import InputError

# The digits of the codes that stand for missing values: 99, -999.25, 8888, the ends of 16 bits.
_CODE = re.compile(r"9+|9{3,}(\d|25)|7{3,}|8{3,}|3276[78]|65535")


class Numbers(NamedTuple):
    """A value for each row, or NaN. Its side is -1 or 1 if it only limits the true value."""

    values: Floats
    sides: Integers


def read_numbers(
    table: FileTable,
    index: int,
    decimal: DecimalMark | None,
    na: Sequence[str],
    censored: bool = False,
    infinite: bool = False,
) -> Numbers:
    """The numbers of a column, which may be limits if `censored` and infinite if `infinite`."""
    column = table.columns[index]
    rows = [row for row, cell in enumerate(column) if not (is_missing(cell) or cell in na)]
    lines, split = [table.lines[row] for row in rows], [split_limit(column[row]) for row in rows]
    cells = [cell for _, cell in split]
    neighbours = (table.columns[other] for other in table.number_columns() if other != index)
    decimal = decimal or _detect_decimal(cells, lines, neighbours, table.delimiter)
    codes = {parse_number(mark, "point") or parse_number(mark, decimal) for mark in na} - {None}
    numbers = Numbers(np.full(len(column), np.nan), np.zeros(len(column), dtype=int))
    for row, line, (side, cell) in zip(rows, lines, split, strict=True):
        value = parse_number(cell, decimal)
        if value in codes and not side:
            continue
        if value is None or (side and not censored) or (math.isinf(value) and not infinite):
            raise InputError(f"line {line}: {_complaint(column[row], value, decimal, line)}")
        numbers.values[row], numbers.sides[row] = value, side
    read = np.flatnonzero(np.isfinite(numbers.values)).tolist()
    _check_units([column[row] for row in read], [table.lines[row] for row in read])
    return numbers


def _complaint(cell: FileCell, value: float | None, decimal: DecimalMark, line: int) -> str:
    text = as_text(cell)[:40]
    if value is None and kind_of(cell) == "number":
        return (
            f"{text!r} is not a number with a decimal {decimal}. "
            f"Correct it, or pass --decimal or --skip-lines {line}."
        )
    if value is not None and split_limit(cell)[0]:
        return (
            f"{text!r} is a limit, not a value. `gldbench fit --censored` fits it as one. "
            f"Leaving it out, with --na {text!r}, biases the fit."
        )
    if re.fullmatch(r"n\.?d\.?|b[dq]l|bl[dq]|[<>] ?[a-z]+", text, re.IGNORECASE):
        return (
            f"{text!r} does not give its limit. Write that, as in <0.1, and pass --censored. "
            f"If the value is just missing, pass --na {text!r}."
        )
    return (
        f"{text!r} is {'not a number' if value is None else 'infinite'}. "
        f"Correct it, or skip it with --na {text!r} or --skip-lines {line}."
    )


def point_out_codes(values: Floats) -> None:
    """Note each value beyond all the others that may stand for a missing one.

    The more it looks like a code, and the more often it occurs, the nearer to them it may lie.
    """
    distinct, repeats = np.unique(values, return_counts=True)
    ends = sorted({*range(len(distinct))[:3], *range(len(distinct))[-3:]})
    digits = {i: f"{abs(distinct[i]):.15g}".replace(".", "") for i in ends}
    spelled = {i for i in ends if _CODE.fullmatch(digits[i]) or abs(distinct[i]) >= 1e20}
    for i in ends:
        if len(others := np.delete(distinct, [i, *spelled])) < 2:
            continue
        value, is_repeated = distinct[i], repeats[i] > 2
        gap = max(others[0] - value, value - others[-1]) / (others[-1] - others[0])
        if i in spelled and (len(digits[i]) > 1 or is_repeated or value < 0):
            is_suspect = gap > (0 if len(digits[i]) > 2 else 0.1)
        else:
            is_suspect = is_repeated and (gap > 1 or value == -1 < 0 <= others[0])
        if is_suspect:
            note(
                f"{value:.15g} is read as a value, in {count(repeats[i], 'row')}. "
                f"If it marks a missing one, pass --na={value:.15g}."
            )


def _detect_decimal(
    cells: Sequence[FileCell],
    lines: Sequence[int],
    neighbours: Iterable[Sequence[FileCell]],
    delimiter: str | None,
) -> DecimalMark:
    """The decimal mark that the cells show, or failing that, the other columns of numbers."""
    marked = [
        (line, cell)
        for line, cell in zip(lines, cells, strict=True)
        if isinstance(cell, str) and ("." in cell or "," in cell)
    ]
    texts = [cell for _, cell in marked]
    if shown := _shown_mark(spread(texts)) or _shown_mark(texts):
        return shown
    line, cell = next(((line, c) for line, c in marked if kind_of(c) == "number"), (0, ""))
    if not cell:
        return "point"
    if shown := _shown_mark([other for column in neighbours for other in spread(column)]):
        return shown
    # Every mark has three digits after it. That is usual for decimal points, unless the file is
    # European or some numbers have no mark at all.
    if "," in cell or delimiter == ";" or len(marked) < len(cells):
        as_point, as_comma = (parse_number(cell, mark) for mark in DECIMAL_MARKS)
        raise InputError(
            f"line {line}: {cell!r} is either {as_point:g} or {as_comma:g}. "
            "Pass --decimal point for the first or --decimal comma for the second."
        )
    note(f"{cell!r} is read with a decimal point. If that marks thousands, pass --decimal comma.")
    return "point"


def _shown_mark(cells: Sequence[FileCell]) -> DecimalMark | None:
    """The mark under which more of the cells are numbers, if there is one."""
    point, comma = (
        sum(parse_number(cell, mark) is not None for cell in cells) for mark in DECIMAL_MARKS
    )
    return None if point == comma else "point" if point > comma else "comma"


def _check_units(cells: Sequence[FileCell], lines: Sequence[int]) -> None:
    """Percentages must all be marked as such, and amounts must be in one currency."""
    text = "".join(cell for cell in cells if isinstance(cell, str))
    if "%" in text:
        for line, cell in zip(lines, cells, strict=True):
            if "%" not in as_text(cell) and parse_number(cell, "point") != 0:
                raise InputError(f"line {line}: {cell!r} lacks the % sign that other values have.")
        note("percentages are read as fractions: 1% is 0.01.")
    if len(currencies := list(dict.fromkeys(CURRENCY.findall(text)))) > 1:
        line = next(n for n, cell in zip(lines, cells, strict=True) if currencies[1] in str(cell))
        raise InputError(f"line {line} is in {currencies[1]}, but others are in {currencies[0]}.")

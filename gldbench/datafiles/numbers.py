"""A column of cells to numbers, under one decimal mark for all of them."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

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
from gldbench.datafiles.classes import HOW_TO_WRITE_CLASSES, class_ends
from gldbench.datafiles.notes import note
from gldbench.datafiles.table import FileTable
from gldbench.errors import InputError

ColumnUse = Literal["values", "values or limits", "ends", "counts"]

_WRITE_LIMIT = "write the limit, as in <0.1 or >500, and use `gldbench fit --censored`"


class Numbers(NamedTuple):
    """A number for each row, or NaN.

    Its side is -1 if the true value lies below it, 1 if above, and 0 if it is exact.
    """

    values: Floats
    sides: Integers


def read_numbers(
    table: FileTable, index: int, use: ColumnUse, decimal: DecimalMark | None, na: Sequence[str]
) -> Numbers:
    """The numbers of a column. Only the ends of intervals may be infinite."""
    column = table.columns[index]
    rows = [row for row, cell in enumerate(column) if not (is_missing(cell) or cell in na)]
    # Labels are looked for first, as the complaint about an open class such as "<5" would mislead.
    for row in spread(rows):
        if class_ends(label := column[row]):
            raise InputError(
                f"line {table.lines[row]}: {label!r} is a class. {HOW_TO_WRITE_CLASSES}"
            )
    lines, split = [table.lines[row] for row in rows], [split_limit(column[row]) for row in rows]
    cells = [cell for _, cell in split]
    neighbours = (table.columns[other] for other in table.number_columns() if other != index)
    decimal = decimal or _detect_decimal(cells, lines, neighbours, table.delimiter)
    codes = {parse_number(mark, "point") or parse_number(mark, decimal) for mark in na} - {None}
    numbers = Numbers(np.full(len(column), np.nan), np.zeros(len(column), dtype=np.int64))
    for row, line, (side, cell) in zip(rows, lines, split, strict=True):
        value = parse_number(cell, decimal)
        if value in codes and not side:
            continue
        is_refused_limit = side and use != "values or limits"
        if value is None or is_refused_limit or (math.isinf(value) and use != "ends"):
            raise InputError(f"line {line}: {_complaint(column[row], value, use, decimal, line)}")
        numbers.values[row], numbers.sides[row] = value, side
    read = np.flatnonzero(np.isfinite(numbers.values)).tolist()
    _check_units([column[row] for row in read], [table.lines[row] for row in read])
    for mark in na if use != "ends" else ():
        if mark in column and (kind_of(mark) == "nondetect" or split_limit(mark)[0]):
            note(f"--na leaves out {mark!r}. If that is a value beyond a limit, the fit is biased.")
    return numbers


def _complaint(
    cell: FileCell, value: float | None, use: ColumnUse, decimal: DecimalMark, line: int
) -> str:
    """Why a cell cannot be read, and what to do. No advice may lead to dropping an observation."""
    text, kind = as_text(cell)[:40], kind_of(cell)
    has_digit = any(map(str.isdigit, text))
    if_not_data = f"If the line is not a row of data, pass --skip-lines {line}."
    if_missing = f"Only if nothing is known of the value, pass --na {text!r}."
    if value is None and kind == "number":
        return f"{text!r} is not a number with a decimal {decimal}. Correct it, or pass --decimal."
    if use == "counts":
        return f"{text!r} is not a count. Write the number of observations. {if_not_data}"
    if use == "ends":
        return (
            f"{text!r} is not a number. Write each end as a plain number, and leave an open end "
            f"empty. {if_not_data}"
        )
    if value is not None and split_limit(cell)[0]:
        return (
            f"{text!r} is a limit, not a value. `gldbench fit --censored` fits it as one. "
            f"Leaving it out, with --na {text!r}, biases the fit."
        )
    if value is not None:
        return f"{text!r} is infinite. If it is beyond a limit, {_WRITE_LIMIT}. {if_missing}"
    if kind == "nondetect":
        fault = "is not a limit in a form that is read" if has_digit else "does not give its limit"
        return (
            f"{text!r} {fault}. To fit it, {_WRITE_LIMIT}. Or write the plain limit, move the "
            "mark to a column of its own, and pass --left-censored or --right-censored "
            "COLUMN=MARK. Leaving such values out would bias the fit."
            + ("" if has_digit else " If it only means 'no data', write NA.")
        )
    advice = "Write it as a plain number" if has_digit else "Correct it"
    return f"{text!r} is not a number. {advice}, or if it is beyond a limit, {_WRITE_LIMIT}. " + (
        if_not_data if has_digit else f"{if_missing} {if_not_data}"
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

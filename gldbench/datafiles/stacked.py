"""Files that hold several tables, one below the other."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

from gldbench.datafiles.cell_kinds import FileRow, kind_of
from gldbench.datafiles.notes import name_lines, note, quote
from gldbench.datafiles.table import TOP_ROWS, count_names, is_called
from gldbench.errors import InputError

_BEGINS_WITH_DIGIT = re.compile(r"[-+(<>≤≥$€£., ]*\d")
# Fewer rows of numbers above the first header are details of the export, such as "Rows: 120", and
# not a table. The number is a convention.
_FEWEST_ROWS = 5


def choose_table(rows: Sequence[FileRow], column: str | None, number: int | None) -> list[FileRow]:
    """The rows of the table with this number, or else of the first that has the column."""
    tables = _split([row for row in rows if row.cells.count("") < len(row.cells)], column)
    if number is not None and not 1 <= number <= len(tables):
        raise InputError(f"there is no table {number}. Pass --table with 1 to {len(tables)}.")
    if number is None and len(tables) > 1:
        named = [n for n, table in enumerate(tables, 1) if _mentions(table, column)]
        # A first table that is not the longest may be a summary, so the user has to choose.
        must_ask = not named and len(tables[0]) < max(map(len, tables))
        number = named[0] if named else 1
        choices = "; ".join(
            f"--table {n} for lines {table[0].line}-{table[-1].line} ({quote(table[0])})"
            for n, table in enumerate(tables[:6], 1)
            if n != number or must_ask
        ) + ("; ..." if len(tables) > 6 else "")
        if must_ask:
            raise InputError(f"it holds {len(tables)} tables. Pass {choices}.")
        note(f"reading only table {number} of {len(tables)}. For another, pass {choices}.")
    chosen = {row.line for row in tables[(number or 1) - 1]}
    return [row for row in rows if row.line in chosen or row.cells.count("") == len(row.cells)]


def _split(rows: Sequence[FileRow], column: str | None) -> list[list[FileRow]]:
    """Cut the rows into tables, wherever rows of words between rows of numbers are a new header."""
    runs = [(has_numbers, list(run)) for has_numbers, run in groupby(rows, _has_numbers)]
    tables: list[list[FileRow]] = [[]]
    header: list[FileRow] = []
    names: list[FileRow] = []
    rows_of_numbers, repeated = 0, []
    for index, (has_numbers, run) in enumerate(runs):
        if has_numbers:
            rows_of_numbers += len(run)
        elif index == 0:
            header, names = run, _down_to_names(run, column)
        elif index + 1 < len(runs):
            before, after = runs[index - 1][1][-1], runs[index + 1][1][0]
            has_blank_line = after.line - before.line > len(run) + 1
            repeats_header = any(_is_in(row, names) for row in run)
            if repeats_header and not has_blank_line and all(_is_in(row, header) for row in run):
                repeated += [row.line for row in run]  # a new page, or files that were joined
                continue
            is_new_header = has_blank_line and (
                _mentions(run, column) or _are_names(run, before, after)
            )
            if repeats_header or is_new_header:
                header, names = run, _down_to_names(run, column)
                if rows_of_numbers >= _FEWEST_ROWS or repeats_header or len(tables) > 1:
                    tables.append([])
                rows_of_numbers = 0
        tables[-1] += run
    if repeated:
        note(f"{name_lines(repeated)}: the header is repeated, and the table goes on below it.")
    return tables


def _has_numbers(row: FileRow) -> bool:
    return any(
        isinstance(cell, float) or (_BEGINS_WITH_DIGIT.match(cell) and kind_of(cell) != "text")
        for cell in row.cells
    )


def _is_in(row: FileRow, rows: Sequence[FileRow]) -> bool:
    return any(row.cells == other.cells for other in rows)


def _down_to_names(header: Sequence[FileRow], column: str | None) -> list[FileRow]:
    """The rows of a header down to its names. Below them may be data with a word for a value."""
    named = [row for row in header if _mentions([row], column)]
    # Failing the column's name, they are the first of the fullest rows below the last blank line.
    starts = [lower.line for upper, lower in pairwise(header) if lower.line > upper.line + 1]
    last_block = [row for row in header if row.line >= max(starts, default=0)]
    names = named[-1] if named else max(last_block, key=count_names)
    return [row for row in header if row.line <= names.line]


def _are_names(words: Sequence[FileRow], before: FileRow, after: FileRow) -> bool:
    """Whether the words name the columns of the row after them, and do not stand for values.

    They do if several different words stand above numbers or dates, or if the width changes there.
    """
    names = {
        name
        for row in words
        for name, cell in zip(row.cells, after.cells, strict=False)
        if kind_of(name) == "text" and kind_of(cell) in ("number", "date")
    }
    return len(names) > 1 or len(before.cells) != len(after.cells)


def _mentions(rows: Sequence[FileRow], column: str | None) -> bool:
    return any(column and is_called(cell, column) for row in rows[:TOP_ROWS] for cell in row.cells)

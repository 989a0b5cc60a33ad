"""Files that hold several tables, one below the other."""

import re
from collections.abc import Sequence
from itertools import groupby

from gldbench.datafiles.cell_kinds import FileRow, as_text, kind_of
from gldbench.datafiles.notes import name_lines, note
from gldbench.datafiles.table import is_called
from gldbench.errors import InputError

_FIGURE = re.compile(r"[-+(<>≤≥$€£., ]*\d")
_FEWEST_ROWS = 5  # fewer figures above the first header are details of the export


def choose_table(rows: Sequence[FileRow], column: str | None, number: int | None) -> list[FileRow]:
    """The rows of the table with this number, or else of the first that has the column."""
    tables = _split([row for row in rows if row.cells.count("") < len(row.cells)], column)
    if number is not None and not 1 <= number <= len(tables):
        raise InputError(f"there is no table {number}. Pass --table with 1 to {len(tables)}.")
    if number is None and len(tables) > 1:
        named = [n for n, table in enumerate(tables, 1) if _mentions(table, column)]
        is_open = not named and len(tables[0]) < max(map(len, tables))
        number = named[0] if named else 1
        choices = "; ".join(
            f"--table {n} for lines {table[0].line}-{table[-1].line} ({_quote(table[0])})"
            for n, table in enumerate(tables[:6], 1)
            if n != number or is_open
        ) + ("; ..." if len(tables) > 6 else "")
        if is_open:
            raise InputError(f"it holds {len(tables)} tables. Pass {choices}.")
        note(f"reading only table {number} of {len(tables)}. For another, pass {choices}.")
    chosen = {row.line for row in tables[(number or 1) - 1]}
    return [row for row in rows if row.line in chosen or row.cells.count("") == len(row.cells)]


def _split(rows: Sequence[FileRow], column: str | None) -> list[list[FileRow]]:
    """A table ends where rows of words, between rows of figures, are a new header."""
    runs = [(has_figures, list(run)) for has_figures, run in groupby(rows, _has_figures)]
    tables: list[list[FileRow]] = [[]]
    header: list[FileRow] = []
    figures, repeated = 0, []
    for index, (has_figures, run) in enumerate(runs):
        if has_figures:
            figures += len(run)
        elif index == 0:
            header = run
        elif index + 1 < len(runs):
            before, after = runs[index - 1][1][-1], runs[index + 1][1][0]
            is_apart = after.line - before.line > len(run) + 1
            repeats = [row.cells in (old.cells for old in header) for row in run]
            if all(repeats) and not is_apart:  # a new page, or files that were joined
                repeated += [row.line for row in run]
                continue
            if any(repeats) or (
                is_apart and (_mentions(run, column) or _heads(run, before, after))
            ):
                header = run
                if figures >= _FEWEST_ROWS or any(repeats) or len(tables) > 1:
                    tables.append([])
                figures = 0
        tables[-1] += run
    if repeated:
        note(f"{name_lines(repeated)}: the header is repeated, and the table goes on below it.")
    return tables


def _has_figures(row: FileRow) -> bool:
    return any(
        isinstance(cell, float) or (_FIGURE.match(cell) and kind_of(cell) != "text")
        for cell in row.cells
    )


def _heads(words: Sequence[FileRow], before: FileRow, after: FileRow) -> bool:
    """Whether the words are names, and not marks such as "ND" in place of values."""
    names = {
        name
        for row in words
        for name, cell in zip(row.cells, after.cells, strict=False)
        if kind_of(name) == "text" and kind_of(cell) in ("number", "date")
    }
    return len(names) > 1 or len(before.cells) != len(after.cells)


def _mentions(rows: Sequence[FileRow], column: str | None) -> bool:
    return any(column and is_called(cell, column) for row in rows[:100] for cell in row.cells)


def _quote(row: FileRow) -> str:
    return repr(" ".join(map(as_text, row.cells)).strip()[:30])

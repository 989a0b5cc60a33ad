"""A table of cells, and which of its columns is meant."""

import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

from gldbench.datafiles.cell_kinds import (
    FileCell,
    FileRow,
    as_text,
    kind_of,
    kind_of_column,
    spread,
)
from gldbench.datafiles.classes import class_ends
from gldbench.datafiles.notes import note
from gldbench.errors import InputError, suggest

TOP_ROWS = 100  # how far down a header is looked for, by convention
_DATE_NAME = re.compile(r"(.*[ _])?(date|datum|timestamp)")


@dataclass(frozen=True)
class FileTable:
    """Columns of equal length, and for each row the number of its line in the file.

    A column's labels are its name, which may be "", and what other rows of the header say of it.
    """

    labels: list[list[str]]
    lines: list[int]
    columns: list[Sequence[FileCell]]
    delimiter: str | None

    def title(self, index: int) -> str:
        """A column's name, with its other labels if the name is shared, or else its position."""
        name, *details = self.labels[index]
        is_shared = sum(fold(labels[0]) == fold(name) for labels in self.labels) > 1
        return (
            " ".join([name, *details]).strip() if is_shared and details else name or f"{index + 1}"
        )

    def take(self, rows: Iterable[int]) -> Self:
        """The table with only these rows."""
        if len(rows := list(rows)) == len(self.lines):
            return self
        columns: list[Sequence[FileCell]] = [[cells[row] for row in rows] for cells in self.columns]
        return replace(self, lines=[self.lines[row] for row in rows], columns=columns)

    def lines_where(self, is_chosen: Iterable[bool]) -> list[int]:
        """The line numbers of the chosen rows."""
        return list(compress(self.lines, is_chosen))

    def number_columns(self) -> list[int]:
        """The indices of the columns that mostly hold numbers."""
        return [i for i, cells in enumerate(self.columns) if kind_of_column(cells) == "number"]


def fold(name: FileCell) -> str:
    """A name without the differences that people do not see, and without its case."""
    return " ".join(unicodedata.normalize("NFKC", as_text(name)).casefold().split())


def is_called(cell: FileCell, name: str) -> bool:
    """Whether a cell of a header, which may be written as a comment, holds the name."""
    return fold(cell) in (fold(name), fold(f"#{name}"))


def count_names(row: FileRow) -> int:
    """How many different names a row would give as a header. Units, such as "(kg)", are none."""
    return len({cell for cell in map(as_text, row.cells) if cell and cell[0] not in "(["})


def counts_rows(cells: Sequence[FileCell]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(
        all(as_text(cell) == str(number) for number, cell in enumerate(cells, start=first))
        for first in (0, 1)
    )


def find_column(table: FileTable, column: str, flag: str = "--column") -> int:
    """The index of the column with this name, with these labels, or at this position."""
    every = list(enumerate(table.labels))
    matches = (
        [i for i, labels in every if labels[0] == column]
        or [i for i, labels in every if is_called(labels[0], column)]
        or [i for i, labels in every if len(labels) > 1 and _words([column]) == _words(labels)]
    )
    if len(matches) > 1:
        details = [f" ({' '.join(rest)})" if (rest := table.labels[i][1:]) else "" for i in matches]
        choices = (f"{flag} {i + 1}{detail}" for i, detail in zip(matches, details, strict=True))
        raise InputError(f"several columns are called {column!r}. Pass {' or '.join(choices)}.")
    if matches:
        return matches[0]
    if column.isdecimal() and 1 <= int(column) <= len(every):
        return int(column) - 1
    names = [table.title(i) for i, labels in every if labels[0]]
    if not names:
        advice = f"Pass a position up to {len(every)}, or --header if there are names."
    elif column.isascii() or all(name.isascii() for name in names):
        advice = suggest(column, names)
    else:
        advice = f"If the names {names} look garbled, pass --encoding with the file's code page."
    raise InputError(f"there is no column {column!r}. {advice}")


def only_number_column(table: FileTable, apart_from: Container[int | None]) -> int:
    """The index of the one column that holds measurements, apart from those with another use."""
    if len(table.columns) == 1:
        return 0
    numeric = [index for index in table.number_columns() if index not in apart_from]
    measured = [
        index
        for index in numeric
        if not counts_rows(table.columns[index])
        and not _DATE_NAME.fullmatch(fold(table.labels[index][0]))
    ]
    # Reading a column in which words outnumber the numbers shows the user what is wrong with it.
    measured = measured or [
        index
        for index, cells in enumerate(table.columns)
        if index not in numeric
        and index not in apart_from
        and any(kind_of(c) in ("number", "nondetect") or class_ends(c) for c in spread(cells))
    ]
    if not measured:
        raise InputError(
            "no column holds measurements. Pass --column to see what is wrong with one, "
            "or --delimiter if the columns are split wrongly."
        )
    titles = [table.title(index) for index in measured]
    if len(measured) > 1:
        listed = ", ".join(titles[:20]) + (", ..." if len(titles) > 20 else "")
        raise InputError(f"several columns hold numbers. Pass --column with one of: {listed}.")
    if len(numeric) > 1:
        note(f"reading column {titles[0]!r}, as the other numbers only count rows or days.")
    return measured[0]


def _words(labels: Sequence[str]) -> list[str]:
    return sorted(fold(" ".join(labels)).split())

"""Rows that summarise the data, and so are not data. None is dropped unless the user says so."""

import math
import re
from collections import defaultdict
from collections.abc import Container, Sequence
from statistics import fmean
from typing import Literal

from gldbench.datafiles.cell_kinds import any_number
from gldbench.datafiles.notes import count, name_lines, note
from gldbench.datafiles.table import FileTable, fold
from gldbench.errors import InputError

Totals = Literal["skip", "keep"]

_LABEL = re.compile(
    r"(.* |sub-?)?totals?([ :(].*)?|(sum|summe|gesamt|somme|suma|totale|totaal|итого|合计|合計):?"
    r"|(?P<statistic>mean|average|avg|mittelwert|moyenne|median|std|stdev|std\.? dev\.?):?",
    re.IGNORECASE,
)
# The thresholds in this file are conventions.
_FEWEST_IN_CATEGORY = 3  # a label on fewer rows is always asked about
_SIZE_OF_SUMS = 1.5  # sums of two or more rows are on average at least twice as large as a row
_FEWEST_TERMS = 5  # fewer values too often add up to the next one by chance


def without_totals(table: FileTable, totals: Totals | None) -> FileTable:
    """The table without the rows that a label such as "Total" or "Mean" marks as summaries.

    Such a label may also be a category of observations, as "Total" is beside "Dissolved".
    """
    if totals == "keep":
        return table
    labels = _labelled_rows(table)
    labelled = {row for _, rows in labels for row in rows}
    categories = [
        (label, rows) for label, rows in labels if _is_category(table, label, rows, labelled)
    ]
    if totals == "skip" or len(categories) < len(labels):
        # The user's word decides, unless there are too few other rows for these to summarise.
        categories = [(label, rows) for label, rows in categories if _are_many(table, rows)]
    for label, rows in categories:
        note(f"{label!r} is read as a category of observations, in {count(len(rows), 'row')}.")
    summaries = [each for each in labels if each not in categories]
    dropped = {row for _, rows in summaries for row in rows}
    if summaries:
        lines = [table.lines[row] for row in sorted(dropped)]
        skip_totals(lines, f"the row is labelled like a summary ({summaries[0][0]!r})", totals)
    return table.take(row for row in range(len(table.lines)) if row not in dropped)


def _labelled_rows(table: FileTable) -> list[tuple[str, list[int]]]:
    """Each label of a summary in each column, as it is first spelled, with its rows."""
    found = []
    for cells in table.columns:
        rows = defaultdict(list)
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and not cell[:1].isdigit() and _LABEL.fullmatch(cell):
                rows[fold(cell)].append(row)
        if sum(map(len, rows.values())) < len(cells):  # a label on every row names the data
            found += [(str(cells[each[0]]), each) for each in rows.values()]
    return found


def _are_many(table: FileTable, rows: Sequence[int]) -> bool:
    return 2 * len(rows) >= len(table.lines)


def _is_category(
    table: FileTable, label: str, rows: Sequence[int], labelled: Container[int]
) -> bool:
    """Whether a label repeats on rows whose numbers cannot be sums of the unlabelled rows."""
    if len(rows) < _FEWEST_IN_CATEGORY:
        return False
    if _are_many(table, rows):
        return True
    if (parts := _LABEL.fullmatch(label)) and parts["statistic"]:
        return False  # the size of a mean does not tell it from an observation
    unlabelled = [row for row in range(len(table.lines)) if row not in labelled]
    for index in table.number_columns():
        own, others = (_numbers(table, index, each) for each in (rows, unlabelled))
        if not own or not others:
            return False
        is_large = fmean(map(abs, own)) > _SIZE_OF_SUMS * fmean(map(abs, others))
        if is_large or _adds_up(sum(own), others):
            return False
    return True


def _numbers(table: FileTable, index: int, rows: Sequence[int]) -> list[float]:
    numbers = (any_number(table.columns[index][row]) for row in rows)
    return [number for number in numbers if number is not None and math.isfinite(number)]


def _adds_up(total: float, terms: Sequence[float]) -> bool:
    return math.isclose(total, sum(terms), rel_tol=1e-3)  # the terms may be shown rounded


def ends_with_its_sum(values: Sequence[float]) -> bool:
    """Whether the last value is the sum of the others, more closely than chance would explain."""
    *others, last = values
    if len(others) < _FEWEST_TERMS:
        return False
    if abs(last) > max(map(abs, others)):
        return _adds_up(last, others)
    # Terms of both signs can add up to an ordinary value, so more than four digits must agree.
    has_many_digits = last != float(f"{last:.4g}")
    return has_many_digits and math.isclose(last, sum(others), rel_tol=1e-7)


def skip_totals(lines: Sequence[int], evidence: str, totals: Totals | None) -> None:
    """Say that the lines are skipped, if the user asked for that, and else ask."""
    if totals != "skip":
        mixed = " For some of each, pass --totals keep and give the summaries to --skip-lines."
        raise InputError(
            f"{name_lines(lines)}: {evidence}. Pass --totals skip if it summarises other rows, or "
            f"--totals keep if it is an observation.{mixed if len(lines) > 1 else ''}"
        )
    note(f"skipped {name_lines(lines)} as a total.")

"""Rows that sum up the data, and so are not data."""

import math
import re
from collections.abc import Sequence
from typing import Literal

from gldbench.datafiles.notes import name_lines, note
from gldbench.datafiles.table import FileTable
from gldbench.errors import InputError

Totals = Literal["skip", "keep"]

_LABEL = re.compile(
    r"(.* |sub-?)?totals?([ :(].*)?|(sum|summe|gesamt|somme|suma|totale|totaal|mean|average|avg"
    r"|mittelwert|moyenne|median|std|stdev|std\.? dev\.?|итого|合计|合計):?",
    re.IGNORECASE,
)


def without_totals(table: FileTable, totals: Totals | None) -> FileTable:
    """The table without the rows that carry a label such as "Total" or "Mean"."""
    found: set[int] = set()
    for cells in table.columns if totals != "keep" else ():
        lines = [
            line
            for line, cell in zip(table.lines, cells, strict=True)
            if isinstance(cell, str) and not cell[:1].isdigit() and _LABEL.fullmatch(cell)
        ]
        if len(lines) < len(cells):  # a label on every row names the data
            found.update(lines)
    if found:
        skip_totals(sorted(found), "the row is labelled like a summary", totals)
    return table.take(row for row, line in enumerate(table.lines) if line not in found)


def ends_with_its_sum(values: Sequence[float]) -> bool:
    """Whether the last value is the sum of the others, more closely than chance would explain."""
    *others, last = values
    if len(others) < 5:
        return False
    if abs(last) > max(map(abs, others)):
        return math.isclose(last, sum(others), rel_tol=1e-3)  # the terms may be shown rounded
    has_many_digits = last != float(f"{last:.4g}")
    return has_many_digits and math.isclose(last, sum(others), rel_tol=1e-7)


def skip_totals(lines: Sequence[int], evidence: str, totals: Totals | None) -> None:
    """Say that the lines are skipped, if the user asked for that, and else ask."""
    if totals != "skip":
        raise InputError(
            f"{name_lines(lines)}: {evidence}, so it may be a total and not an observation. "
            "Pass --totals skip or --totals keep."
        )
    note(f"skipped {name_lines(lines)} as a total.")

"""From a path to one column of numbers."""

import re
from collections.abc import Sequence
from functools import partial
from os import PathLike
from typing import NamedTuple, get_args

import numpy as np

from gldbench._arrays import Floats
from gldbench.datafiles import interval_ends, prices
from gldbench.datafiles.cell_kinds import DecimalMark
from gldbench.datafiles.censoring_columns import apply_rules, parse_rules
from gldbench.datafiles.classes import HOW_TO_WRITE_CLASSES, lists_classes, note_gaps
from gldbench.datafiles.delimited import split_text
from gldbench.datafiles.interval_ends import Intervals
from gldbench.datafiles.layout import find_table
from gldbench.datafiles.missing_codes import note_possible_codes
from gldbench.datafiles.notes import count, name_lines, note
from gldbench.datafiles.numbers import read_numbers
from gldbench.datafiles.packed import read_bytes, unpack
from gldbench.datafiles.stacked import choose_table
from gldbench.datafiles.table import FileTable, find_column, only_number_column
from gldbench.datafiles.text import decode_text
from gldbench.datafiles.times import Order, is_newest_first
from gldbench.datafiles.totals import Totals, ends_with_its_sum, skip_totals, without_totals
from gldbench.datafiles.typed_files import read_parquet, read_workbook
from gldbench.errors import InputError

_DECIMAL_MARKS: dict[str | None, DecimalMark | None] = {
    **{"point": "point", ".": "point", "comma": "comma", ",": "comma"},
    None: None,
}


class DataColumn(NamedTuple):
    """A column's name and its finite values, in the file's order.

    Censored and binned data have `intervals`. Each row's value is then its limit or its midpoint.
    """

    name: str
    values: Floats
    intervals: Intervals | None = None


def read_column(
    path: str | PathLike[str],
    column: str | None = None,
    *,
    log_returns: bool = False,
    order: Order | None = None,
    censored: bool = False,
    left_censored: Sequence[str] = (),
    right_censored: Sequence[str] = (),
    low: str | None = None,
    high: str | None = None,
    counts: str | None = None,
    sheet: str | None = None,
    table: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip_lines: str | None = None,
    na: Sequence[str] = (),
    totals: Totals | None = None,
) -> DataColumn:
    """Read a column of a delimited text, xlsx or parquet file, which may be compressed.

    `column` is a name or a position from 1, and may be left out if only one column holds numbers.
    With `log_returns` it holds prices, whose returns are taken in order of time. The other
    keywords are the flags of ``gldbench fit``.
    """
    censored = censored or bool(left_censored or right_censored)
    for is_wrong, complaint in (
        (decimal not in _DECIMAL_MARKS, f"--decimal takes point or comma, not {decimal!r}"),
        (totals not in (None, *get_args(Totals)), f"--totals takes skip or keep, not {totals!r}"),
        (order not in (None, *get_args(Order)), "--order takes oldest-first or newest-first"),
        (order and not log_returns, "--order is the order of prices, so it needs --log-returns"),
        (bool(low) != bool(high), "--low and --high go together"),
        (low and (column or censored), "--low and --high replace --column and the censoring flags"),
        (log_returns and (censored or low or counts), "--log-returns needs plain prices"),
    ):
        if is_wrong:
            raise InputError(f"{complaint}.")
    mark, skipped = _DECIMAL_MARKS[decimal], _parse_line_ranges(skip_lines)
    source = "standard input" if str(path) == "-" else str(path)
    try:
        raw, sheet = unpack(read_bytes(path), sheet)
        if raw.startswith(b"PAR1"):
            rows, header = read_parquet(raw), True
        elif raw.startswith(b"PK\x03\x04"):  # a zip archive that `unpack` found to be a workbook
            rows = read_workbook(raw, sheet)
        else:
            text = decode_text(raw, "the file", encoding)
            rows, delimiter = split_text(text, delimiter, mark, skipped)
        rows = choose_table([row for row in rows if row.line not in skipped], column or low, table)
        found = without_totals(find_table(rows, column or low, header, delimiter), totals)

        numbers_in = partial(read_numbers, found, decimal=mark, na=na)
        count_column = find_column(found, counts, "--counts") if counts else None
        if low and high:
            first, last = find_column(found, low, "--low"), find_column(found, high, "--high")
            name = f"{found.title(first)} to {found.title(last)}"
            ends = interval_ends.from_ends(*(numbers_in(i, "ends").values for i in (first, last)))
        else:
            rules = parse_rules(found, left_censored, right_censored)
            in_use = [count_column, *(rule.column for rule in rules)]
            index = find_column(found, column) if column else only_number_column(found, in_use)
            name = found.title(index) if any(found.labels[index]) else f"column {index + 1}"
            numbers = numbers_in(index, "values or limits" if censored else "values")
            numbers = apply_rules(found, numbers, rules)
            ends = interval_ends.from_limits(*numbers)
            if not (counts or numbers.sides.any()):
                are_whole = not np.nansum(numbers.values % 1)
                _check_for_classes(found, name, must_stop=censored and are_whole and not column)

        kept = _observed(found, name, *ends, "keep" if low or counts else totals)
        weights = np.ones(len(found.lines))
        if count_column is not None:
            weights = numbers_in(count_column, "counts").values
        lines = [found.lines[row] for row in kept]
        data = interval_ends.checked(ends[0][kept], ends[1][kept], weights[kept], lines)
        values = data.representatives()
        note_possible_codes(values, limits=values[data.low < data.high])

        if log_returns:
            return DataColumn(f"log returns of {name}", _returns(found, index, kept, values, order))
        if low:
            note_gaps(data, has_counts=bool(counts))
        elif censored:
            interval_ends.note_censoring(data)
        else:
            return DataColumn(name, data.repeated())
        return DataColumn(name, values, data)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _check_for_classes(table: FileTable, name: str, must_stop: bool) -> None:
    """Beside a list of classes, the column that is read probably holds their counts."""
    for index, cells in enumerate(table.columns):
        if lists_classes(cells):
            finding = f"column {table.title(index)!r} lists classes, whose labels are not read."
            if must_stop:
                raise InputError(f"{finding} {HOW_TO_WRITE_CLASSES}")
            note(
                f"{finding} The numbers in {name!r} are fitted as observations, which is wrong if "
                f"they are counts or shares. {HOW_TO_WRITE_CLASSES}"
            )


def _returns(
    table: FileTable, index: int, kept: list[int], values: Floats, order: Order | None
) -> Floats:
    """The log returns, in order of time, of the prices in the kept rows of a column."""
    if gaps := np.count_nonzero(np.diff(kept) > 1):
        note(f"{gaps} of the returns span a missing price.")
    # Taken first in the file's order, so that an error counts the prices as the user does.
    returns = prices.log_returns(values)
    if is_newest_first(table.take(kept), index, order):
        return prices.log_returns(values[::-1])
    return returns


def _parse_line_ranges(ranges: str | None) -> set[int]:
    lines: set[int] = set()
    for part in ranges.split(",") if ranges else ():
        if not (ends := re.fullmatch(r"\s*(\d{1,7})(?:-(\d{1,7}))?\s*", part)):
            raise InputError(f"--skip-lines takes line numbers such as 1-3,40, not {ranges!r}.")
        first, last = sorted((int(ends[1]), int(ends[2] or ends[1])))
        lines.update(range(first, last + 1))
    return lines


def _observed(
    table: FileTable,
    name: str,
    low: Floats,
    high: Floats,
    totals: Totals | None,
) -> list[int]:
    """The rows that hold an observation, which a missing value or a final sum does not."""
    is_known = np.isfinite(low) | np.isfinite(high)
    kept: list[int] = np.flatnonzero(is_known).tolist()
    if not kept:
        raise InputError(f"column {name!r} has no values.")
    if missing := table.lines_where(~is_known):
        note(f"skipped {count(len(missing), 'missing value')} ({name_lines(missing)}).")
    values = np.where(np.isinf(low), high, low)
    if totals != "keep" and ends_with_its_sum(values[kept].tolist()):
        last = kept.pop()
        evidence = f"{values[last]:.15g} is the sum of the values above it"
        skip_totals([table.lines[last]], evidence, totals)
    return kept

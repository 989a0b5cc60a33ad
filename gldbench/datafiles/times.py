"""Which way time runs in a table.

Only the order of the dates matters, so they need no calendar and no list of formats. A date is the
numbers in its cell, a month's name being one. Each way to take them as year, month and day is
tried, and a way counts if it suits nearly all rows and puts them in order.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import accumulate
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from gldbench._arrays import Floats
from gldbench.datafiles.cell_kinds import FileCell, as_text, kind_of_column, spread
from gldbench.datafiles.notes import name_lines, note
from gldbench.datafiles.table import FileTable, fold
from gldbench.errors import InputError

Order = Literal["oldest-first", "newest-first"]

# Names of columns of time, from the coarsest to the finest.
_NAMES = (
    r"year|yr|yy|yyyy|jahr|ann[ée]e|año|年份?",
    r"(.*[ _.]|trade|cal|data)?(date|datum|fecha)([ _(].*)?|.*(datetime|timestamp).*"
    r"|.*(日期|日付|дата).*",
    r"quarter|qtr|period|季度",
    r"month|mo|mm|monat|mois|mes|月份?",
    r"week|day|dy|dd|tag|jour|日",
    r"hour|hr|hh|(.*[ _])?time|zeit|ts|unix|epoch|时间",
    r"minute|mn",
)
# How the names of the months begin, in several European languages.
_MONTHS = (
    *("jan|jän|ene|gen|янв", "feb|f[eé]v|фев", "mar|mär|mrz|mrt|мар", "apr|a[bv]r|апр"),
    *("ma[yig]|mei|ма[йя]", "jun|juin|giu|июн", "jul|juil|lug|июл", "aug|ago|ao[uû]|авг"),
    *("se[pt]|сен", "o[cktu]t|окт", "nov|ноя", "de[cz]|déc|dic|дек"),
)
# A field of a date: group 1 is a number, and groups 2 to 13 are the months.
_FIELD = re.compile(r"(\d+)|(?<![^\W\d_])(?:" + "|".join(f"({name})" for name in _MONTHS) + ")")
# Groups 1 to 3 are 15:45:00, 4 to 6 are 154500 after a date, 7 is AM or PM, and 8 and 9 the zone.
_CLOCK = re.compile(
    r"(?:(?<!\d)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?<=\d{8})[t ]?(\d\d)(\d\d)(\d\d)(?!\d))"
    r" ?(?:([ap])\.?m)? ?(?:([-+]\d\d):?(\d\d)?)?"
)
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e\+\d+)?")
# The orders in which year, month and day may come. The empty one is a clock without a date.
_LAYOUTS = ("ymd", "dmy", "mdy", "ym", "my", "md", "dm", "y", "m", "")
# For a date without separators, such as 20240131: its length, and the lengths of its fields.
_COMPACT = {8: ((4, 2, 2), (2, 2, 4)), 6: ((4, 2), (2, 2, 2)), 4: ((4,),)}
# Where a lone number may be a time: as a spreadsheet's day (1954 to 2064), or as the s, ms, µs or
# ns since 1970 (1979 to 2096). The ranges are conventions.
_TIMESTAMP_RANGES = ((2e4, 6e4), *((3e8 * unit, 4e9 * unit) for unit in (1, 1e3, 1e6, 1e9)))


def is_newest_first(table: FileTable, price_column: int, order: Order | None) -> bool:
    """Whether the rows run backwards, which would flip the sign of every return."""
    try:
        shown = _shown_order(table, price_column)
    except InputError as error:
        if order is None:
            raise InputError(f"{error} If the rows are in order, say which with --order.") from None
        note(f"{error} The rows are taken to be {order}, as --order says.")
        return order == "newest-first"
    if order and shown and order != shown:
        note(f"the dates run {shown}, but the prices are read {order}, as --order says.")
    elif not order and shown == "newest-first":
        note("the dates run backwards, so the prices are put in order of time.")
    elif not order and not shown:
        note(
            "no column shows the order of the prices, so they are assumed to be oldest first. "
            "If not, every return has the wrong sign: pass --order newest-first."
        )
    return (order or shown) == "newest-first"


def _shown_order(table: FileTable, price_column: int) -> Order | None:
    """The order by the columns that hold times, each settling the ties of the one before."""
    others = [index for index in range(len(table.columns)) if index != price_column]
    ranked = sorted((rank, i) for i in others if (rank := _rank(table, i)) is not None)
    # For each step to the next row: 1 if time goes forwards, -1 if back, and 0 if not yet known.
    signs = np.zeros(len(table.lines) - 1)
    for _, index in ranked:
        if not signs.all():
            signs = _refine(signs, table, index)
    if signs.any():
        if repeats := np.count_nonzero(signs == 0):
            note(f"{repeats} of the dates repeat the one before. Is this one series of prices?")
        return _order(signs)
    # No column is known to hold times, so take the first whose cells can be times in one order.
    for index in others if len(signs) else ():
        cells = table.columns[index]
        # Trying a few rows first rules out most columns quickly.
        if _only_order(spread(cells)) and (order := _only_order(cells)):
            note(f"column {table.title(index)!r} is taken to hold the times of the prices.")
            return order
    return None


def _only_order(cells: Sequence[FileCell]) -> Order | None:
    """The order of the cells as times, if all readings that put them in order agree on it."""
    steps = [_steps(times) for times in _readings(cells, is_named=False)]
    orders = {_order(step) for step in steps if step.any()} - {None}
    return orders.pop() if len(orders) == 1 else None


def _rank(table: FileTable, index: int) -> int | None:
    """How fine a unit of time the column holds, if its name or its dates show that it does."""
    for rank, pattern in enumerate(_NAMES):
        if any(re.fullmatch(pattern, fold(name).lstrip("#")) for name in table.labels[index]):
            return rank
    # Dates under any other name rank as a column called "date" does.
    return 1 if kind_of_column(table.columns[index]) == "date" else None


def _refine(signs: Floats, table: FileTable, index: int) -> Floats:
    """The signs of the steps in time, with this column deciding those that were 0."""
    cells = table.columns[index]
    readings = list(_readings(cells, is_named=True))
    candidates = [np.where(signs != 0, signs, _steps(times)) for times in readings]
    if not candidates:
        return signs
    if not (ordered := [steps for steps in candidates if _order(steps)]):
        # The row at which time first turns round, under the reading that lasts longest.
        turn = max(int(max(np.argmax(steps > 0), np.argmax(steps < 0))) for steps in candidates) + 1
        raise InputError(
            f"line {table.lines[turn]}: the date {as_text(cells[turn])} is out of order. "
            "Log returns need one series of prices, sorted by date."
        )
    if len({_order(steps) for steps in ordered if steps.any()}) > 1:
        raise InputError(f"the dates of column {table.title(index)!r} can be read both ways.")
    if unread := [table.lines[row] for row in np.flatnonzero(np.isnan(readings[0]))]:
        note(f"{name_lines(unread)}: there is no full date, so the price keeps its place.")
    return max(ordered, key=np.count_nonzero)


def _steps(times: Floats) -> Floats:
    """The sign of each step. A row without a time goes the way of the last step that has one."""
    known = np.flatnonzero(~np.isnan(times))
    covering = np.searchsorted(known, np.arange(len(times) - 1), side="right") - 1
    signs: Floats = np.sign(np.diff(times[known]))[covering.clip(0, len(known) - 2)]
    return signs


def _order(signs: Floats) -> Order | None:
    return "oldest-first" if (signs >= 0).all() else "newest-first" if (signs <= 0).all() else None


def _readings(cells: Sequence[FileCell], is_named: bool) -> Iterator[Floats]:
    """The cells as times, once for each way that suits most of them, and NaN for the others.

    If the column `is_named` like a time, any number is one.
    """
    texts = [as_text(cell).lower() for cell in cells]
    if texts[0][4:5] == "-":
        with suppress(ValueError):  # ISO dates are the most common, and are read far quicker
            moments = [datetime.fromisoformat(text.upper()) for text in texts]
            yield np.array([at.replace(tzinfo=at.tzinfo or UTC).timestamp() for at in moments])
            return
    numbers = np.array([float(text) if _NUMBER.fullmatch(text) else np.nan for text in texts])
    if are_numbers := _are_most(~np.isnan(numbers)):
        low, high = np.nanmin(numbers), np.nanmax(numbers)
        are_whole = not np.nansum(numbers % 1)
        if is_named or (are_whole and any(a <= low < high <= b for a, b in _TIMESTAMP_RANGES)):
            yield numbers
        if not are_whole:
            return
    parts = [_split(text) for text in texts]
    width = Counter(len(fields) for fields, _ in parts).most_common(1)[0][0]
    # A clock alone is a time of day, or in a list of days, today's price.
    suits = np.array([len(f) == width and bool(f or clock is not None) for f, clock in parts])
    if not _are_most(suits) or (kind_of_column(cells) == "number" and not are_numbers):
        return
    rows = [fields for (fields, _), suited in zip(parts, suits, strict=True) if suited]
    clocks = np.array([clock or 0.0 for _, clock in parts])
    for table in _cuts(rows) if width == 1 else [rows]:
        for layout in _LAYOUTS:
            if len(layout) == len(table[0]) and (days := _days(table, layout)) is not None:
                times = np.full(len(cells), np.nan)
                times[suits] = 86400 * days + clocks[suits]
                yield times


def _are_most(chosen: NDArray[np.bool_]) -> bool:
    """Whether four in five are chosen. This convention allows for a few rows without a date."""
    return bool(chosen.sum() >= max(2, 0.8 * len(chosen)))


def _split(text: str) -> tuple[list[str], float | None]:
    """The fields of a date, with "m5" for May, and its clock in seconds."""
    seconds = None
    if clock := _CLOCK.search(text):
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
        hour, minute, second = clock.group(1, 2, 3) if clock[1] else clock.group(4, 5, 6)
        hours = int(hour) % 12 + 12 * (clock[7] == "p") if clock[7] else int(hour)
        zone = int(clock[8] or 0) * 60 + int((clock[8] or "+")[0] + (clock[9] or "0"))
        seconds = 60 * (60 * hours + int(minute) - zone) + float((second or "0").replace(",", "."))
    return [each[1] or f"m{(each.lastindex or 0) - 1}" for each in _FIELD.finditer(text)], seconds


def _cuts(rows: list[list[str]]) -> Iterator[list[list[str]]]:
    """Lone fields as they are if they name months, and else cut into the parts of a date."""
    if rows[0][0].startswith("m"):
        yield rows
    length = max(len(field) for (field,) in rows)
    for widths in _COMPACT.get(length, ()):
        spans = list(zip(accumulate(widths, initial=0), accumulate(widths), strict=False))
        yield [[field.zfill(length)[a:b] for a, b in spans] for (field,) in rows]


def _days(rows: Sequence[Sequence[str]], layout: str) -> Floats | None:
    """Days from some origin, in months of 31 days, or None if the fields do not suit the layout."""
    fields = dict(zip(layout, zip(*rows, strict=True), strict=True))
    if any(field[0] == "m" for part in "yd" for field in fields.get(part, ())):
        return None
    year, month, day = (
        np.array([float(field.lstrip("m")) for field in fields.get(part, "1" * len(rows))])
        for part in "ymd"
    )
    lengths = set(map(len, fields.get("y", ["00"])))
    # In 2024-37 or 2019/20, the second field need not be a month. It may be a quarter, a week, a
    # day of the year or the next year, so it may be as large as 366.
    periods = 366 if layout == "ym" and lengths == {4} and "m" not in fields["m"][0] else 12
    if not lengths <= {2, 4} or month.max() > periods or day.min() < 1 or day.max() > 31:
        return None
    if 2 in lengths:  # 00 follows 99
        year = np.unwrap(year % 100, period=100)
    elif year.min() < 1500 or year.max() > 2200:  # no price series lies outside these years
        return None
    if "y" not in layout:  # and January follows December
        month = np.unwrap(month, period=12)
    days: Floats = ((year - year[0]) * periods + month) * 31 + day
    return days

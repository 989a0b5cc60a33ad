"""Finding the table in a file's rows: below its title and header, and above its footnotes."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from statistics import mode

from gldbench.datafiles.cell_kinds import (
    CellKind,
    FileCell,
    FileRow,
    as_text,
    kind_of,
    kind_of_column,
    split_limit,
    spread,
)
from gldbench.datafiles.notes import count, name_lines, note, quote
from gldbench.datafiles.table import TOP_ROWS, FileTable, count_names, counts_rows, is_called
from gldbench.errors import InputError

_NUMBER_IN_TEXT = re.compile(r"^[<>~≈]?-?\d|\s-?\d[\d.,]*(\s|$)")  # "<0.5", "about 12"
# Below a header these words are results. On a file's first line they are names.
_RESULTS_IN_WORDS = {"trace", "tr", "absent", "negative", "neg"}
# The US Geological Survey's RDB files have a row of formats, such as 5s and 10d, below the names.
_FIELD_FORMAT = re.compile(r"\d*[sdn]")


def find_table(
    rows: Sequence[FileRow], column: str | None, header: bool | None, delimiter: str | None
) -> FileTable:
    """The table among the rows. The wanted `column` helps to tell its header from a title."""
    blank = [row.line for row in rows if row.cells.count("") == len(row.cells)]
    rows = [row for row in rows if row.cells.count("") < len(row.cells)]
    if not rows:
        raise InputError("it is empty.")
    if len(rows) == 1 and kind_of_column(rows[0].cells) == "number":
        note("the values are in one row, which is read as a column.")
        rows = [FileRow(rows[0].line, [cell]) for cell in rows[0].cells]
    # The kinds of the columns are judged without the first third, which may be a long title.
    kinds = [kind_of_column(cells) for cells in _transpose(spread(rows[(len(rows) + 1) // 3 :]))]
    heading, start = _find_heading(rows, kinds, column, header)
    end = _end_of_data(rows, start, kinds)
    body = [row for row in rows[start:end] if not _is_comment(row)]
    if not body:
        raise InputError("it has a header but no data.")
    # A title has no delimiters, but "12 kg" below "weight" is not two columns below a title.
    if heading and len(heading.cells) == 1 < len(body[0].cells) and delimiter != " ":
        heading = heading if heading.begins_quoted and body[0].begins_quoted else None
    used = {row.line for row in body} | ({heading.line} if heading else set())
    if unused := [row for row in rows if row.line not in used]:
        quoted = ", ".join(map(quote, unused[:3])) + (", ..." if len(unused) > 3 else "")
        note(f"skipped {name_lines([row.line for row in unused])}, outside the table: {quoted}.")
    if blank := [line for line in blank if body[0].line < line < body[-1].line]:
        note(f"skipped {count(len(blank), 'blank row')} ({name_lines(blank)}).")
    names = _names(heading, body, delimiter)
    # Between spaces or without names, nothing shows which cell of a short row is the empty one.
    _check_widths(body, len(names), allow_short=heading is not None and delimiter != " ")
    columns = _transpose(body)[: len(names)]
    columns += [[""] * len(body)] * (len(names) - len(columns))
    labels = _labels(names, heading, rows[:start])
    return FileTable(labels, [row.line for row in body], columns, delimiter)


def _transpose(rows: Sequence[FileRow]) -> list[Sequence[FileCell]]:
    return list(zip_longest(*(row.cells for row in rows), fillvalue=""))


def _is_comment(row: FileRow) -> bool:
    first = row.cells[0]
    return isinstance(first, str) and (first == "#" or first.startswith(("# ", "##", "//")))


def _count_cells(row: FileRow, kinds: Sequence[CellKind]) -> tuple[int, int]:
    """In the columns of numbers and dates: how many cells hold those, and how many hold text."""
    found: Counter[str] = Counter()
    for cell, kind in zip(row.cells, kinds, strict=False):
        if kind in ("number", "date"):
            own = kind_of(cell)
            found["alike" if own == kind else own] += 1
    if found["text"]:  # beside other words, ND may be a name, such as North Dakota's
        return found["alike"], found["text"] + found["nondetect"]
    return found["alike"] + found["nondetect"], 0


def _is_data(row: FileRow, kinds: Sequence[CellKind]) -> bool:
    alike, text = _count_cells(row, kinds)
    return alike > text and not _is_comment(row)


def _may_be_data(row: FileRow, kinds: Sequence[CellKind]) -> bool:
    """Whether a row with missing or mistyped values is still more like data than like names."""
    if len(row.cells) > 1 and all(_FIELD_FORMAT.fullmatch(as_text(cell)) for cell in row.cells):
        return False
    alike, text = _count_cells(row, kinds)
    if alike or not text:
        return True
    results = [as_text(c) for c, kind in zip(row.cells, kinds, strict=False) if kind == "number"]
    return any(_NUMBER_IN_TEXT.search(c) or c.lower() in _RESULTS_IN_WORDS for c in results)


def _comes_back(row: FileRow, kinds: Sequence[CellKind], data: Sequence[FileRow]) -> bool:
    """Whether the data repeat the row's word for a value, or all of its other text.

    Names and units do not come back further down their columns, but sites and remarks do.
    """

    def words(each: FileRow, kind: CellKind) -> list[str]:
        cells = (cell for cell, own in zip(each.cells, kinds, strict=False) if own == kind)
        # Digits are ignored, so that "well 9" and "well 10" are alike.
        return [re.sub(r"\d+", "0", as_text(cell)) for cell in cells if kind_of(cell) == "text"]

    return any(
        (own := words(row, kind)) and any(own == words(other, kind) for other in data)
        for kind in ("number", "text")
    )


def _find_heading(
    rows: Sequence[FileRow], kinds: Sequence[CellKind], column: str | None, header: bool | None
) -> tuple[FileRow | None, int]:
    """The row of names, if there is one, and the index of the first row of data."""
    if header is not None:
        return (rows[0], 1) if header else (None, 0)
    top = rows[:TOP_ROWS]
    below_name = next((i + 1 for i, row in enumerate(top) if _has_name(row, column, kinds)), 0)
    start = next((i for i in range(below_name, len(rows)) if _is_data(rows[i], kinds)), None)
    if start is None or _is_default_header(top):
        return rows[0], 1
    above, data = list(rows[:start]), rows[start : start + TOP_ROWS]
    # A title may be the column's name too, so the header is the last row to hold that.
    named = next((row for row in reversed(above) if _has_name(row, column, kinds)), None)
    # Rows that may be data are moved into the table, where a bad value gets its error.
    while above and (row := above[-1]) is not named:
        has_names_above = any(count_names(other) >= count_names(row) for other in above[:-1])
        if not (_may_be_data(row, kinds) or (has_names_above and _comes_back(row, kinds, data))):
            break
        # "Sales 2020" on the first line, or below a blank one, is a name and no mistyped value.
        begins_block = len(above) == 1 or above[-2].line < row.line - 1
        has_text = _count_cells(row, kinds)[1] > 0
        lacks_cells = len(kinds) > 1 and count_names(row) < len(kinds)
        if begins_block and (has_text or lacks_cells):
            break
        above.pop()
    if not above:
        return None, 0
    return named or max(reversed(above), key=count_names), len(above)


def _has_name(row: FileRow, column: str | None, kinds: Sequence[CellKind]) -> bool:
    if not column or not any(is_called(cell, column) for cell in row.cells):
        return False
    # A name such as "65+" or "ND" makes the header look like data.
    is_like_data = split_limit(column)[0] != 0 or kind_of(column.upper()) == "nondetect"
    return is_like_data or not _is_data(row, kinds)


def _is_default_header(rows: Sequence[FileRow]) -> bool:
    """Whether the first row is the 0, 1, 2, ... that pandas writes above unnamed columns."""
    first, *rest = rows
    labels = first.cells[1:] if first.cells[0] == "" else first.cells
    if [as_text(label) for label in labels] != list(map(str, range(len(labels)))):
        return False
    if first.cells[0] == "":  # the empty name of pandas' index
        return True
    # Above whole numbers, 0, 1, 2 is an ordinary row.
    if not rest or any(as_text(row.cells[-1]).lstrip("-").isdigit() for row in rest):
        return False
    raise InputError(
        f"line {first.line} is either data or the column numbers that pandas writes. "
        "Pass --header or --no-header."
    )


def _end_of_data(rows: Sequence[FileRow], start: int, kinds: Sequence[CellKind]) -> int:
    """Where the footnotes begin: after the data, at a blank line or a line of text alone."""
    backwards = reversed(range(start, len(rows)))
    last = next((i for i in backwards if _holds_result(rows[i], kinds)), None)
    if last is None:
        return len(rows)
    for index in range(last + 1, len(rows)):
        row = rows[index]
        is_apart = row.line > rows[index - 1].line + 1 or len(row.cells) == 1 < len(kinds)
        if is_apart and kind_of(row.cells[0]) in ("text", "nondetect"):
            return index
    return len(rows)


def _holds_result(row: FileRow, kinds: Sequence[CellKind]) -> bool:
    # A footnote may explain a mark in two cells: "ND", "not detected".
    is_legend = kinds[0] != "number" and list(map(kind_of, row.cells[:2])) == ["nondetect"] * 2
    return not is_legend and _count_cells(row, kinds)[0] > 0


def _names(heading: FileRow | None, body: Sequence[FileRow], delimiter: str | None) -> list[str]:
    """A name for each column."""
    width = mode(len(row.cells) for row in spread(body))
    if heading is None:
        note(f"there is no header, so line {body[0].line} is read as data.")
        names = [""] * width
    else:
        names = [as_text(cell) for cell in heading.cells]
        if _is_comment(heading):  # numpy.savetxt's header, or a remark
            names[0] = names[0].lstrip("#/ ")
            names = names[1:] if delimiter == " " else names
            return names if len(names) == width else [""] * width
        if width == len(names) + 1 and all(row.cells[-1] == "" for row in body):
            names.append("")
        elif width == len(names) + 1 and _begin_with_row_names(body, delimiter):
            note("the header lacks one name, so the first column is read as R's row names.")
            names.insert(0, "")
        if _NUMBER_IN_TEXT.search(" ".join(names)):
            note(f"line {heading.line} is read as the header, though it holds a number.")
    return names


def _begin_with_row_names(body: Sequence[FileRow], delimiter: str | None) -> bool:
    """Whether the first cells name their rows, and are not a part of a value as in "12 kg"."""
    # R's row names are unique, and are usually quoted.
    first, *_, last = _transpose(body)
    if len(set(first)) < len(first):
        return False
    if all(row.begins_quoted for row in body):
        return True
    are_numbered = all(as_text(cell).isdigit() for cell in first)
    if kind_of_column(first) == "number" and not are_numbered:
        return False
    # Between commas, the extra cell may be the decimals of a number.
    return delimiter != "," and (counts_rows(first) or kind_of_column(last) != "text")


def _labels(names: list[str], heading: FileRow | None, above: Sequence[FileRow]) -> list[list[str]]:
    """Each column's name, and what the full rows within two lines of the heading say of it."""
    if heading is None:
        return [[name] for name in names]
    rows = [
        names if row is heading else [as_text(cell) for cell in row.cells]
        for row in above
        if row is heading or (abs(row.line - heading.line) <= 2 and len(row.cells) == len(names))
    ]
    for upper, lower in pairwise(rows):
        # A merged cell spans the empty ones after it, unless it heads the column of row labels.
        for index in range(2, len(names)):
            if lower[index] and not upper[index]:
                upper[index] = upper[index - 1]
    details = [row for row in rows if row is not names]
    return [[name, *(row[i] for row in details if row[i])] for i, name in enumerate(names)]


def _check_widths(body: Sequence[FileRow], width: int, allow_short: bool) -> None:
    """Every cell must stand under the right name."""
    for row in body:
        if len(row.cells) > width or (len(row.cells) < width and not allow_short):
            raise InputError(
                f"line {row.line} has {count(len(row.cells), 'cell')}, but the table has "
                f"{count(width, 'column')}. A number with a comma in it needs quotes. Pass "
                f"--delimiter if the columns are split wrongly, or --skip-lines {row.line} if the "
                "line is not a row of data."
            )
    if short := [row.line for row in body if len(row.cells) < width]:
        note(f"{name_lines(short)}: too few cells, so the last columns are taken to be empty.")

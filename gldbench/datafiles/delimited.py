"""Text to rows of cells, with the delimiter found from where the numbers are."""

import csv
import re
from collections.abc import Container, Sequence
from statistics import mode

from gldbench.datafiles.cell_kinds import CellKind, DecimalMark, FileRow, kind_of, spread, tidy
from gldbench.datafiles.notes import note
from gldbench.errors import InputError

_ONE_COLUMN = "\x1f"  # a delimiter that no file holds
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "none": _ONE_COLUMN}
# A comma or a space may also stand inside a number, so they are the last to be tried.
_CANDIDATES = ("\t", ";", "|", _ONE_COLUMN, ",", " ")
_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
# Nobody writes -0 or 05 as a value, so -0,5 and 1,05 are each one number.
_ONE_NUMBER_ONLY = re.compile(r"^-0,|[, ]0\d")
# A candidate wins over later ones if it finds results in this share of the lines that the best one
# does. It is a convention: below 1 to allow for titles and missing values, but still a majority.
_NEARLY_AS_MANY = 0.6


def split_text(
    text: str, delimiter: str | None, decimal: DecimalMark | None, skipped: Container[int]
) -> tuple[list[FileRow], str]:
    """The rows of a delimited text, and its delimiter."""
    lines = text.split("\n")
    if hint := _EXCEL_HINT.fullmatch(lines[0]):
        delimiter, lines[0] = delimiter or hint[1], ""
    # Lines are emptied, so that the others keep their numbers. ``` comes with pasted Markdown.
    lines = [
        "" if number in skipped or line.startswith("```") else line
        for number, line in enumerate(lines, start=1)
    ]
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter) if delimiter else _detect(lines, decimal)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter takes a character, tab, space or none, not {delimiter!r}.")
    return _split(lines, delimiter), delimiter


def _split(lines: Sequence[str], delimiter: str) -> list[FileRow]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            starts_with_quote = lines[line - 1][:1] == '"'
            rows.append(FileRow(line, [tidy(cell) for cell in cells], starts_with_quote))
            if reader.line_num > line:
                _check_quotes(rows[-1], reader.line_num, delimiter)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} cannot be split into cells: {error}.") from None
    return rows


def _check_quotes(row: FileRow, last_line: int, delimiter: str) -> None:
    """A cell may hold line breaks, but a stray quote must not swallow rows of data."""
    inner_lines = [line for cell in row.cells for line in str(cell).split("\n")[1:]]
    if any(
        kind_of(tidy(part)) == "number" for line in inner_lines for part in line.split(delimiter)
    ):
        raise InputError(
            f"line {row.line} opens a quote that runs over numbers, up to line {last_line}. "
            f"Close it, or pass --skip-lines {row.line} if the line is not a row of data."
        )


def _fields(line: str, delimiter: str) -> Sequence[str]:
    return [str(cell) for cell in _split([line], delimiter)[0].cells]


def _kinds(line: str, delimiter: str) -> set[CellKind]:
    """The kinds of cell into which the delimiter splits the line."""
    if delimiter != _ONE_COLUMN and delimiter not in line:
        return set()
    try:
        return set(map(kind_of, _fields(line, delimiter)))
    except InputError:  # a whole row of values on one line is too long for one cell
        return set()


def _count_results(lines: Sequence[str], delimiter: str) -> int:
    """In how many lines the delimiter finds a number or a non-detect, if it finds any number."""
    found = [_kinds(line, delimiter) for line in lines]
    if not any("number" in kinds for kinds in found):
        return 0
    return sum("number" in kinds or "nondetect" in kinds for kinds in found)


def _is_one_number(line: str) -> bool:
    return "number" in _kinds(line, _ONE_COLUMN)


def _detect(lines: Sequence[str], decimal: DecimalMark | None) -> str:
    """The first delimiter that finds results in about as many lines as any other."""
    sample = spread([line for line in lines if line.strip()])
    scores = {each: _count_results(sample, each) for each in _CANDIDATES}
    best = max(scores.values())
    if not best:
        return next((each for each in "\t;," if sample and each in sample[0]), _ONE_COLUMN)
    delimiter = next(each for each in _CANDIDATES if scores[each] >= _NEARLY_AS_MANY * best)
    if delimiter == _ONE_COLUMN:
        numbers = [tidy(line) for line in sample if _is_one_number(line)]
        for separator in ", ":
            widths = [len(_fields(number, separator)) for number in numbers]
            if sum(width > 1 for width in widths) > len(numbers) / 2:
                return _one_column_or_several(lines, numbers, separator, widths, decimal)
    return delimiter


def _one_column_or_several(
    lines: Sequence[str],
    numbers: Sequence[str],
    separator: str,
    widths: Sequence[int],
    decimal: DecimalMark | None,
) -> str:
    """Decide whether lines such as ``12,5`` hold one number or two, mainly by the header.

    `numbers` are such lines, and `widths` says into how many cells the separator splits each.
    """
    if decimal == "comma":
        return _ONE_COLUMN
    first = next(index for index, line in enumerate(lines) if _is_one_number(line))
    above = [line for line in lines[:first] if line.strip()]
    names = len(_fields(above[-1], separator)) if above else 0
    if names == mode(widths):
        # "weight, kg" or "net sales" may be a single name, and so ends in the error below.
        if separator == "," and ", " not in above[-1]:
            return separator
    elif names == 1 or len(set(widths)) > 1 or any(map(_ONE_NUMBER_ONLY.search, numbers)):
        note(f"lines such as {numbers[0]!r} are read as one number. --delimiter splits them.")
        return _ONE_COLUMN
    raise InputError(
        f"line {first + 1}: {lines[first].strip()!r} is either one number or several columns. "
        "Pass --decimal comma if it has a decimal comma, --delimiter none if it has a thousands "
        f"separator, or --delimiter {'space' if separator == ' ' else separator} for columns."
    )

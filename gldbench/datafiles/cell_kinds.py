"""What one cell holds: a number in either notation, a date, a mark for a missing value, or text."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeVar

T = TypeVar("T")

FileCell = str | float
"""Text as it was typed, or a number that a spreadsheet or a parquet file stored as one."""

CellKind = Literal["number", "nondetect", "date", "missing", "text"]
"""A limit such as ``<0.1`` counts as a number. A non-detect is a result beyond a limit that is
written in any other way, such as ``ND`` or ``0.7 U``. It is a row of data, but cannot be fitted."""

DecimalMark = Literal["point", "comma"]
DECIMAL_MARKS: tuple[DecimalMark, ...] = ("point", "comma")


class FileRow(NamedTuple):
    """The cells of one row, and the line on which an editor shows it.

    Whether the line begins with a quote helps to recognise the row names that R writes.
    """

    line: int
    cells: Sequence[FileCell]
    begins_quoted: bool = False


CURRENCY = re.compile("[$€£¥₹₺₽₩]")

_MISSING = {
    *("", "-", "--", "---", "–", "—", ".", "..", "...", "?", "\\n"),
    *("na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "none", "nil", "missing"),
    *("#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
}
_DATE = re.compile(
    r"(\d{4}-\d\d|\d{1,4}([-/.])\d\d?\2\d{1,4}|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}"
    r"|[a-z]{3,9} \d\d?,? \d{4})([ t]\d\d?:.*)?",
    re.IGNORECASE,
)
# Full-width characters, typographic signs and spaces, and invisible marks. Unicode's own
# normalisation (NFKC) is not used, as it would turn 10² into 102.
_TO_ASCII = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–’\u00a0\u2009\u202f\u3000", "--'    ", "\x00\u200b\u200e\u200f"
)


def _unsigned_number(mark: str, separators: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, and one of these thousands separators."""
    # India groups digits in twos, as in 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{separators}])(?:\d{{2,3}}(?P=separator))*\d{{3}}"
    return re.compile(
        rf"(?=[{mark}]?\d)(?P<whole>\d*|{grouped})(?:[{mark}](?P<fraction>\d*))?(?<!,)"
        r"(?P<exponent>[eE][-+]?\d+)?(?P<percent> ?%)?"
    )


_UNSIGNED = {"point": _unsigned_number(".", ", '"), "comma": _unsigned_number(",", ". '")}
# Three ways to write a negative number: (12), 12- and -12.
_NEGATIVE = re.compile(r"\((?P<bracketed>.+)\)|(?P<trailing>.+)-|- ?(?P<leading>.+)")
_LIMIT = re.compile(
    r"(?:(?P<below><=?|=<|[≤⩽≦]|less than|below|under)|>=?|=>|[≥⩾≧]"
    r"|(?:more|greater) than|above|over) ?(?P<limit>.*\d.*)|(?P<lasted>.*\d) ?\+",
    re.IGNORECASE,
)
_NONDETECT = re.compile(
    r"(?!(?-i:Nd)$)"  # Nd is neodymium, and so the name of a column
    r"(n[./]?d\.?|n\.n\.|bm?[dqr]l|blo?[dq]|tntc)([(<@ ]+[\d.,]*\d\)?)?"  # ND, BDL, ND (0.5)
    r"|(non?|not|un)[- ]?detect(ed|able)?|below (detect|quanti|report|limit|lo[dq]|m?dl)[a-z ]*"
    r"|[<>≤≥]=? ?[a-z.]+( [a-z]+)?"  # <LOD, < detection limit
    r"|<? ?[\d.,]*\d( ?uj?| nd| ?\((u|nd)\))",  # 0.7 U, where U means undetected
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[-+]?(\d+(\.\d+)?([eE][-+]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)


def tidy(text: str) -> str:
    """Text without padding, and with typographic digits, signs and spaces as plain ones."""
    return text.strip(" \t\n\x00") if text.isascii() else text.translate(_TO_ASCII).strip()


def parse_number(cell: FileCell, decimal: DecimalMark) -> float | None:
    """The cell's value if `decimal` is its decimal mark, or None if it then is no number.

    >>> parse_number("1.234,5", "comma"), parse_number("($1,200)", "point")
    (1234.5, -1200.0)
    >>> parse_number("12,5", "point")
    """
    if isinstance(cell, float):
        return cell
    if _PLAIN.fullmatch(cell) and (decimal == "point" or "." not in cell):
        return float(cell)
    text = CURRENCY.sub("", cell, count=1).strip()
    negative = _NEGATIVE.fullmatch(text)
    digits = negative[negative.lastindex or 0].strip() if negative else text.removeprefix("+")
    if not (parts := _UNSIGNED[decimal].fullmatch(digits)):
        return None
    whole = parts["whole"].replace(parts["separator"] or " ", "")
    value = float(f"{whole}.{parts['fraction'] or 0}{parts['exponent'] or ''}")
    return (-value if negative else value) / (100 if parts["percent"] else 1)


def any_number(cell: FileCell) -> float | None:
    """The cell's value with a decimal point, or failing that with a decimal comma."""
    value = parse_number(cell, "point")
    return parse_number(cell, "comma") if value is None else value


def split_limit(cell: FileCell) -> tuple[int, FileCell]:
    """On which side of a limit the value lies (-1, 1, or 0 if it is exact), and the limit.

    >>> split_limit("< 0.1"), split_limit("500+"), split_limit("3")
    ((-1, '0.1'), (1, '500'), (0, '3'))
    """
    if isinstance(cell, float) or not (parts := _LIMIT.fullmatch(cell)):
        return 0, cell
    return -1 if parts["below"] else 1, parts["limit"] or parts["lasted"]


def is_missing(cell: FileCell) -> bool:
    """Whether the cell is empty, or says that there is no value."""
    return math.isnan(cell) if isinstance(cell, float) else cell.lower() in _MISSING


def kind_of(cell: FileCell) -> CellKind:
    """What the cell holds, whichever the decimal mark."""
    if is_missing(cell):
        return "missing"
    if isinstance(cell, float) or _PLAIN.fullmatch(cell):
        return "number"
    if _DATE.fullmatch(cell):
        return "date"
    if any_number(split_limit(cell)[1]) is not None:
        return "number"
    return "nondetect" if _NONDETECT.fullmatch(cell) else "text"


def kind_of_column(cells: Sequence[FileCell]) -> CellKind:
    """What most of the cells that are not missing hold."""
    counts = Counter(map(kind_of, spread([cell for cell in cells if not is_missing(cell)])))
    # Non-detects among numbers are results. Without numbers, they are a column of remarks.
    counts["number" if counts["number"] else "text"] += counts["nondetect"]
    kinds: tuple[CellKind, ...] = ("missing", "number", "date", "text")
    return max(kinds, key=lambda kind: counts[kind])


def spread(items: Sequence[T]) -> Sequence[T]:
    """Up to 300 evenly spaced items, so that a long file's layout is recognised quickly."""
    return items[:: 1 + len(items) // 300]


def as_text(cell: FileCell) -> str:
    """The cell as a spreadsheet shows it."""
    return f"{cell:.15g}" if isinstance(cell, float) else cell

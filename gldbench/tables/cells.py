"""One entry of a table, and how its number is rounded."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from statistics import median_low
from typing import Literal

FAILED = "†"
"""The sign of a value that some failed fits have no part in."""
UNSETTLED = "‡"
"""The sign, in tables and figures alike, of a value that a few replications carry."""
FAR = "§"
"""The sign of an error in a lambda that fits with far shapes carry."""
UNSETTLED_NOTE = (
    f"{UNSETTLED} A few replications carry the value, so neither its error nor a verdict in its"
    " favour can be trusted."
)
FAR_ADVICE = (
    "Their distributions may still fit well: compare their quantiles or their distances to the"
    " truth, or give every method bounds that leave such shapes out."
)
_KEYS = {
    UNSETTLED: "A few replications carry the value.",
    FAR: "Far shapes carry the value: compare quantiles, or bound the shapes.",
}
_NOTES = {
    UNSETTLED: UNSETTLED_NOTE,
    FAR: f"{FAR} Fits with far shapes, on another branch than the truth's, carry the value."
    f" {FAR_ADVICE}",
}

# Beyond these, a number is written with an exponent. Both are conventions.
_MAX_DECIMALS = 7
_LARGE = 1e7
# An error is shown with two digits if it starts with less than 1.95, which is 10^0.29, and with one
# digit otherwise. So none is rounded to a bare 1, which could be off by half.
_USUAL_DIGITS = 1.29
_ZEROS = str.maketrans("123456789", "0" * 9)


@dataclass(frozen=True)
class Cell:
    """A label or a number. Tables wrap plain values in one themselves.

    A number ends at the first digit of its standard error, or at the second if the first is 1.
    ``decimals`` changes that, but never past the second. With neither, it has four digits.

    >>> Cell(0.012345, se=0.00067).text, Cell(0.012345, se=0.0014).text
    ('0.0123 (0.0007)', '0.0123 (0.0014)')
    >>> Cell(12345).text, Cell(0.5, decimals=2, flag="†").text, Cell(None).text
    ('12,345', '0.50†', '–')
    """

    value: str | float | None
    se: float | None = None
    decimals: int | None = None
    mark: Literal["best", "tied"] | None = None
    """Bold for the best, italic for those that cannot be told apart from it."""
    flag: str = ""
    """A footnote sign, to be explained in the table's notes."""
    tone: Literal["good", "bad", "note"] | None = None
    """A background colour on the HTML page."""
    shows_se: bool = True
    """If not, the error still limits the digits, and is still in the CSV."""
    label: str | None = None
    """What people read in place of a name. The CSV keeps the name."""

    @cached_property
    def is_number(self) -> bool:
        return not isinstance(self.value, str | None) and not math.isnan(self.value)

    @property
    def has_se(self) -> bool:
        return self.is_number and self.se is not None and math.isfinite(self.se)

    @cached_property
    def value_text(self) -> str:
        if isinstance(self.value, str):
            return self.value if self.label is None else self.label
        return "–" if self.value is None or math.isnan(self.value) else self._round(self.value)

    @cached_property
    def se_text(self) -> str:
        if self.se is None or not (self.has_se and self.shows_se):
            return ""
        return f"({self._round(self.se)})"

    @property
    def text(self) -> str:
        return f"{self.value_text}{self.flag} {self.se_text}".rstrip()

    def _decimals_of_error(self, digits: float) -> int | None:
        """The decimals that show so many digits of the error. Tens are -1, and hundreds -2."""
        # A constant has an error of 0, or of rounding alone.
        if not self.has_se or not self.se or self.se < 1e-12 * abs(float(self.value or 0)):
            return None
        return math.ceil(digits - 1 - math.log10(self.se) - 1e-9)

    def _round(self, number: float) -> str:
        if isinstance(number, Integral):
            return f"{number:,}"
        supported = self._decimals_of_error(_USUAL_DIGITS if self.decimals is None else 2)
        limits = [limit for limit in (self.decimals, supported) if limit is not None]
        if not limits or not math.isfinite(number):
            return f"{number:.0f}" if 1e3 <= abs(number) < _LARGE else f"{number:z.4g}"
        decimals = min(limits)
        number = round(float(number), decimals)
        if abs(number) < _LARGE and (decimals <= _MAX_DECIMALS or supported is None):
            return f"{number:z.{max(decimals, 0)}f}"
        digits = decimals + math.floor(math.log10(abs(number))) if number else 0
        return f"{number:.{min(digits, 3 if supported is None else 11)}e}" if number else "0"


def sign_notes(flags: Iterable[str], short: bool = False) -> list[str]:
    """The notes on ‡ and §, for those among the flags. ``short`` ones fit a figure's key."""
    used = "".join(flags)
    return [f"{sign} {_KEYS[sign]}" if short else _NOTES[sign] for sign in _NOTES if sign in used]


def with_common_decimals(column: Sequence[Cell]) -> list[Cell]:
    """Give cells the column's usual decimals, where their errors then show one or two digits."""
    own = [cell._decimals_of_error(_USUAL_DIGITS) for cell in column]
    usual = median_low([decimals for decimals in own if decimals is not None] or [0])
    return [
        replace(cell, decimals=usual)
        if cell.decimals is None and usual in map(cell._decimals_of_error, (1, 2))
        else cell
        for cell in column
    ]


def paddings(column: Sequence[Cell]) -> list[tuple[str, str]]:
    """What each number and each error lacks on its right for the decimal points to line up.

    >>> paddings([Cell(0.25, 0.03), Cell(0.125, 0.004), Cell(7)])
    [('0', '0'), ('', ''), ('.000', ' (0.000)')]
    """
    fractions = [_fraction(cell.value_text) if cell.is_number else "" for cell in column]
    errors = [cell.se_text.translate(_ZEROS) for cell in column]
    longest, widest = max(fractions, key=len, default=""), max(errors, key=len, default="")
    return [
        (
            longest[len(fraction) :] if cell.is_number else "",
            "0" * (len(widest) - len(error)) if error else widest and f" {widest}",
        )
        for cell, fraction, error in zip(column, fractions, errors, strict=True)
    ]


def _fraction(number: str) -> str:
    """The point and all after it, as zeros."""
    _, point, digits = number.partition(".")
    return point + "0" * len(digits)

"""A table's cells and headings as LaTeX, each with its width in ems."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gldbench.tables.cells import Cell, paddings
from gldbench.tables.latex_text import latex, line_count, width

_STYLES = {"best": r"\textbf{%s}", "tied": r"\textit{%s}", None: "%s"}
# Widths are known for upright type only. These are allowances, chosen by trial, for how much wider
# bold, italic or slanted words come out, and for the ems that italic digits add to a number.
_EMPHASIS_FACTOR = 1.12
_ITALIC_DIGITS = 0.25


class Entry(NamedTuple):
    """A cell or a heading. A number comes as finished ``code``, and never wraps."""

    text: str
    width: float
    style: str = "%s"
    code: str = ""

    def lines(self, room: float) -> int:
        """How many lines it takes in a column of this width."""
        return 1 if self._fits(room) else line_count(self.text, room / self._widening)

    def to_latex(self, room: float, align: str = r"\raggedright", anchor: str = "t") -> str:
        """On one line if it fits, and else as a paragraph of this width."""
        if self._fits(room):
            return self.code or self.style % latex(self.text, self.width)
        text = self.style % latex(self.text, room / self._widening)
        return rf"\parbox[{anchor}]{{{room:.2f}em}}{{{align}\strut {text}\strut}}"

    def _fits(self, room: float) -> bool:
        return bool(self.code) or self.width <= room + 1e-9

    @property
    def _widening(self) -> float:
        """How much wider its style makes it than upright type."""
        return self.width / width(self.text)


def word_entry(text: str, mark: str | None = None) -> Entry:
    return Entry(text, (_EMPHASIS_FACTOR if mark else 1) * width(text), _STYLES[mark])


def subheading_entry(text: str) -> Entry:
    return Entry(text, _EMPHASIS_FACTOR * width(text), r"\textsl{%s}")


def number_entries(cells: Sequence[Cell]) -> list[Entry]:
    """Right-aligned numbers, padded with invisible digits so that their decimal points line up."""
    widest_flag = max((cell.flag for cell in cells), key=width, default="")
    if not any(cell.se_text for cell in cells):
        widest_flag = widest_flag[1:]  # One sign fits into the gap before the next column.
    entries = []
    for cell, (digits, error) in zip(cells, paddings(cells), strict=True):
        if isinstance(cell.value, str):
            entries.append(word_entry(cell.text, cell.mark))
            continue
        flag = rf"\rlap{{{latex(cell.flag)}}}" if cell.flag else ""
        code = _STYLES[cell.mark] % _number(cell.value_text) + flag + _phantom(digits + widest_flag)
        if cell.se_text:
            code += f" {_number(cell.se_text)}"
        shown = f"{cell.value_text}{digits}{widest_flag} {cell.se_text}{error}".replace("-", "−")
        # "×00" is about as wide as the "×10" of an exponent, or as the sign for infinity.
        size = width(re.sub(r"e[+−]|inf", "×00", shown)) + _ITALIC_DIGITS * (cell.mark == "tied")
        entries.append(Entry(cell.text, size, code=code + _phantom(error)))
    return entries


def _number(text: str) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r"${\\times}10^{\1\2}$", text)
    return re.sub(r"^-", "$-$", text).replace("inf", r"$\infty$").replace("–", "--")


def _phantom(text: str) -> str:
    return rf"\phantom{{{' ' * text.startswith(' ')}{latex(text)}}}" if text else ""

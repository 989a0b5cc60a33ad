"""A table as LaTeX that fits the text of a default article, at the document's own type size.

A table that is too wide first turns its leading labels into headings between the rows, then wraps
its words, and then splits into panels. Panels that are taller than a page become longtables.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from gldbench.tables.cells import Cell, paddings
from gldbench.tables.latex_panels import GAP, TEXT_WIDTH, Column, Panel, divide, fits, span
from gldbench.tables.latex_text import latex, line_count, longest_word, width

_LINES_ON_A_PAGE = 44
_LINES_KEPT_TOGETHER = 20
# The widths down to which words stay whole, and down to which a sentence may be squeezed.
_WORD, _SENTENCE = 8.0, 12.0
# A float that is still waiting for a page would else land in the middle of a longtable.
_AFTER_WAITING_FLOATS = r"\expandafter\ifx\csname @deferlist\endcsname\empty\else\clearpage\fi"
_SAME_NUMBER = r"\addtocounter{table}{-1}"
_STYLES = {"best": r"\textbf{%s}", "tied": r"\textit{%s}", None: "%s"}
# Plain bold, unlike the usual extended bold, has digits as wide as the other digits.
_PLAIN_BOLD = r"\renewcommand{\bfdefault}{b}"


class _Entry(NamedTuple):
    """A cell or a heading. A number comes as finished ``code``, and never wraps."""

    text: str
    width: float
    style: str = "%s"
    code: str = ""

    def lines(self, room: float) -> int:
        return 1 if self._fits(room) else line_count(self.text, room / self._stretch)

    def set(self, room: float, align: str = r"\raggedright", anchor: str = "t") -> str:
        if self._fits(room):
            return self.code or self.style % latex(self.text, self.width)
        text = self.style % latex(self.text, room / self._stretch)
        return rf"\parbox[{anchor}]{{{room:.2f}em}}{{{align}\strut {text}\strut}}"

    def _fits(self, room: float) -> bool:
        return bool(self.code) or self.width <= room + 1e-9

    @property
    def _stretch(self) -> float:
        return self.width / width(self.text)


class LatexTable:
    """The layout of one table. It needs booktabs and, past one page, longtable."""

    def __init__(
        self,
        columns: Sequence[tuple[str, str]],
        rows: Sequence[Sequence[Cell]],
        numeric: Sequence[bool],
    ) -> None:
        self._groups, self._numeric = [group for group, _ in columns], numeric
        self._headings = [_words(heading) for _, heading in columns]
        self._body = [
            _numbers(cells) if numeric[index] else [_words(c.text, c.mark) for c in cells]
            for index in range(len(columns))
            for cells in [[row[index] for row in rows]]
        ]
        self._centred = [any(row[index].se_text for row in rows) for index in range(len(columns))]
        labels = _label_count(self._groups, rows)
        measured = [self._measure(index) for index in range(len(columns))]
        # The labels that many rows share, which are all but the last.
        shared = [tuple(cell.text for cell in row[: max(labels - 1, 0)]) for row in rows]
        while shared and len(set(shared)) > len(rows) / 2 and shared[0]:
            shared = [key[:-1] for key in shared]
        lifted = 0 if fits(measured) or not rows else len(shared[0])
        self._runs = [
            (_subheading(columns[:lifted], key, numeric), [place for place, _ in run])
            for key, run in groupby(enumerate(shared), key=lambda pair: pair[1])
        ]
        self._panels = divide(measured[lifted:labels], measured[labels:])

    def write(self, title: str, label: str, notes: Sequence[str]) -> str:
        """The panels under one table number, and the notes below the last."""
        captions = [rf"\caption{{{latex(title)}}}\label{{{label}}}"]
        captions += [r"\caption[]{(continued)}"] * len(self._panels)
        below = [rf"{{\raggedright\noindent {latex(note)}\par}}" for note in notes if note]
        room = _LINES_ON_A_PAGE - line_count(f"Table 99: {title}", TEXT_WIDTH)
        heights = [self._height(panel) for panel in self._panels]
        heights[-1] += sum(line_count(note, TEXT_WIDTH) for note in notes)
        if max(heights) > room:
            lines = [r"% Needs \usepackage{booktabs,longtable}", *self._longtables(captions, below)]
        else:
            pages, used = [[self._panels[0]]], heights[0]
            for panel, height in zip(self._panels[1:], heights[1:], strict=True):
                if used + height > room:
                    pages, used = [*pages, []], 0
                pages[-1].append(panel)
                used += height
            lines = [r"% Needs \usepackage{booktabs}", *self._floats(pages, captions, below)]
        return "\n".join(lines) + "\n"

    def _floats(
        self, pages: list[list[Panel]], captions: list[str], below: list[str]
    ) -> Iterator[str]:
        for place, page in enumerate(pages):
            yield r"\begin{table}[htbp]" + _SAME_NUMBER * bool(place)
            yield from (captions[place], rf"\centering{_PLAIN_BOLD}")
            for panel in page:
                yield rf"\medskip{_spacing(panel)}"
                yield rf"\begin{{tabular}}{{{self._alignment(panel)}}}"
                yield from (*self._head(panel), *self._rows(panel, r"\\"), r"\bottomrule")
                yield r"\end{tabular}\par"
            if page is pages[-1]:
                yield from (r"\medskip", *below)
            yield r"\end{table}"

    def _longtables(self, captions: list[str], below: list[str]) -> Iterator[str]:
        yield _AFTER_WAITING_FLOATS
        yield rf"\begingroup{_PLAIN_BOLD}"
        yield r"\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{\medskipamount}"
        for place, panel in enumerate(self._panels):
            head = list(self._head(panel))
            yield _spacing(panel) + _SAME_NUMBER * bool(place)
            yield rf"\begin{{longtable}}{{{self._alignment(panel)}}}"
            if not place:
                yield from (captions[0] + r" \\", *head, r"\endfirsthead")
            yield from (captions[1] + r" \\", *head, r"\endhead", r"\bottomrule", r"\endfoot")
            yield from (*self._rows(panel, r"\\*"), r"\end{longtable}")
        yield from (*below, r"\endgroup")

    def _measure(self, index: int) -> Column:
        group, heading, body = self._groups[index], self._headings[index], self._body[index]
        # A spanning heading asks each of its columns for an equal part of its width.
        part = 1 / self._groups.count(group)
        least = [min(longest_word(group), _WORD) * part]
        least.append(min(max(longest_word(heading.text), heading.width / 2.5), _WORD))
        # Short labels stay on one line, since wrapping them would double every row.
        least += [entry.width if entry.code else min(entry.width, _SENTENCE) for entry in body]
        widest = max(width(group) * part, heading.width, *(entry.width for entry in body))
        return Column(index, group, max(least), widest)

    def _alignment(self, panel: Panel) -> str:
        return "@{}" + "".join("r" if self._numeric[index] else "l" for index in panel) + "@{}"

    def _spans(self, panel: Panel) -> list[tuple[_Entry, list[int]]]:
        """Each spanning heading with its columns, if there are any."""
        spans = [(_words(g), list(run)) for g, run in groupby(panel, self._groups.__getitem__)]
        return spans if any(heading.text for heading, _ in spans) else []

    def _head(self, panel: Panel) -> Iterator[str]:
        yield r"\toprule"
        if spans := self._spans(panel):
            yield " & ".join(_centred(heading, run, panel) for heading, run in spans) + r" \\"
            places = {index: place for place, index in enumerate(panel, 1)}
            for heading, run in spans:
                if heading.text:
                    trim = "l" if run[-1] == max(panel) else "lr"
                    yield rf"\cmidrule({trim}){{{places[run[0]]}-{places[run[-1]]}}}"
        yield " & ".join(self._heading(index, panel) for index in panel) + r" \\"
        yield r"\midrule"

    def _heading(self, index: int, panel: Panel) -> str:
        heading, room = self._headings[index], panel[index]
        if not self._numeric[index]:
            return heading.set(room, anchor="b")
        if not self._centred[index]:
            return heading.set(room, r"\raggedleft", "b")
        return _centred(heading, [index], panel)

    def _rows(self, panel: Panel, no_break: str) -> Iterator[str]:
        """A page may break only between runs of rows, or well inside a long run."""
        for number, (subheading, places) in enumerate(self._runs):
            if number:
                yield r"\addlinespace"
            if subheading.text:
                text = subheading.set(_across(panel))
                yield rf"\multicolumn{{{len(panel)}}}{{@{{}}l@{{}}}}{{{text}}} {no_break}"
            is_short = sum(self._lines(panel, place) for place in places) <= _LINES_KEPT_TOGETHER
            for place in places:
                row = " & ".join(self._body[i][place].set(room) for i, room in panel.items())
                yield f"{row} " + (no_break if is_short and place != places[-1] else r"\\")

    def _lines(self, panel: Panel, place: int) -> int:
        return max(self._body[index][place].lines(room) for index, room in panel.items())

    def _height(self, panel: Panel) -> float:
        lines = 1.7 + max(self._headings[index].lines(room) for index, room in panel.items())
        spans = [text.lines(span([panel[i] for i in run])) for text, run in self._spans(panel)]
        lines += max(spans, default=-0.5) + 0.5
        for subheading, places in self._runs:
            lines += 0.45 + (subheading.lines(_across(panel)) if subheading.text else 0)
            lines += sum(self._lines(panel, place) for place in places)
        return lines


def _across(panel: Panel) -> float:
    return max(span(list(panel.values())), _SENTENCE)


def _spacing(panel: Panel) -> str:
    """The columns stand further apart where there is room."""
    spare = max(TEXT_WIDTH - _across(panel), 0) / len(panel)
    return rf"\setlength{{\tabcolsep}}{{{min(GAP + spare, 2 * GAP) / 2:.2f}em}}"


def _centred(heading: _Entry, run: Sequence[int], panel: Panel) -> str:
    align = "@{}" * (run[0] == min(panel)) + "c" + "@{}" * (run[-1] == max(panel))
    text = heading.set(span([panel[index] for index in run]), r"\centering", "b")
    return rf"\multicolumn{{{len(run)}}}{{{align}}}{{{text}}}"


def _label_count(groups: Sequence[str], rows: Sequence[Sequence[Cell]]) -> int:
    """How many leading columns it takes to tell the rows apart. Every panel repeats them."""
    for index, group in enumerate(groups):
        told_apart = len({tuple(cell.text for cell in row[:index]) for row in rows}) == len(rows)
        if group or (index and told_apart) or any(row[index].has_se for row in rows):
            return index
    return min(1, len(groups))


def _subheading(
    columns: Sequence[tuple[str, str]], labels: Sequence[str], numeric: Sequence[bool]
) -> _Entry:
    parts = zip(columns, labels, numeric, strict=False)
    text = ", ".join(f"{name} = {label}" if named else label for (_, name), label, named in parts)
    return _Entry(text, 1.12 * width(text), r"\textsl{%s}")


def _words(text: str, mark: str | None = None) -> _Entry:
    return _Entry(text, (1.12 if mark else 1) * width(text), _STYLES[mark])


def _numbers(cells: Sequence[Cell]) -> list[_Entry]:
    """Right-aligned numbers, padded with phantoms so that their decimal points line up."""
    widest_flag = max((cell.flag for cell in cells), key=width, default="")
    entries = []
    for cell, (digits, error) in zip(cells, paddings(cells), strict=True):
        if isinstance(cell.value, str):
            entries.append(_words(cell.text, cell.mark))
            continue
        flag = rf"\rlap{{{latex(cell.flag)}}}" if cell.flag else ""
        code = _STYLES[cell.mark] % _number(cell.value_text) + flag + _phantom(digits + widest_flag)
        if cell.se_text:
            code += f" {_number(cell.se_text)}"
        shown = f"{cell.value_text}{digits}{widest_flag} {cell.se_text}{error}".replace("-", "−")
        size = width(re.sub(r"e[+−]|inf", "×00", shown)) + (0.25 if cell.mark == "tied" else 0)
        entries.append(_Entry(cell.text, size, code=code + _phantom(error)))
    return entries


def _number(text: str) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r"${\\times}10^{\1\2}$", text)
    return re.sub(r"^-", "$-$", text).replace("inf", r"$\infty$").replace("–", "--")


def _phantom(text: str) -> str:
    return rf"\phantom{{{' ' * text.startswith(' ')}{latex(text)}}}" if text else ""

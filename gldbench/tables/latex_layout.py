"""The ways of arranging a table within the width of a page, and the choice of the shortest.

A table's *label columns* are the leading ones that tell its rows apart, such as the distribution,
n and the method. A *block* is a run of rows that share all labels but the last. A table that is too
wide can be narrowed in these ways:

- Its first label columns move into subheadings between the rows.
- Its decimal points line up within each block only, so that a huge number widens a column less.
- Groups of columns that have the same headings go below each other, under one row of headings.
- Its words wrap, and it is divided into panels that each repeat the label columns.

Widths are in ems, and heights in lines of text.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby
from typing import NamedTuple

from gldbench.tables.cells import Cell
from gldbench.tables.latex_entries import Entry, number_entries, subheading_entry, word_entry
from gldbench.tables.latex_pages import Page
from gldbench.tables.latex_panels import GAP, Column, Panel, divide, fits, span
from gldbench.tables.latex_text import longest_word, width

# These three were chosen by eye: the share of a page that a block may take and not be divided, the
# width up to which a heading's words stay whole, and the width down to which a cell may wrap.
_KEPT_TOGETHER = 0.46
_WORD, _SENTENCE = 8.0, 12.0
# The heights of booktabs' spacing in a 10 pt article, rounded up: its three rules with the skip
# above a panel, the rule under a spanning heading, and the gap between two blocks.
_RULES, _SPAN_RULE, _BLOCK_GAP = 1.7, 0.5, 0.3


class Content:
    """What a table says. Each column is a pair of its group's heading, if any, and its own."""

    def __init__(
        self,
        columns: Sequence[tuple[str, str]],
        rows: Sequence[Sequence[Cell]],
        numeric: Sequence[bool],
    ) -> None:
        self.columns, self.rows, self.numeric = columns, rows, numeric
        self.label_count = self._count_labels()
        shared = [tuple(cell.text for cell in row[: max(self.label_count - 1, 0)]) for row in rows]
        # Blocks must have two rows on average, or they would only make the table longer.
        while shared and shared[0] and len(set(shared)) > len(rows) / 2:
            shared = [labels[:-1] for labels in shared]
        #: How many label columns the rows of a block share.
        self.shared_count = len(shared[0]) if shared else 0
        #: The positions of each block's rows.
        self.blocks = [list(run) for _, run in groupby(range(len(rows)), shared.__getitem__)]

    @cached_property
    def aligned_throughout(self) -> list[list[Entry]]:
        """The entries of each column, with all of its decimal points lined up."""
        return self._entries([range(len(self.rows))])

    @cached_property
    def aligned_by_block(self) -> list[list[Entry]]:
        return self._entries(self.blocks)

    def stacked(self) -> "Content | None":
        """With the groups of columns below each other, if they all have the same headings."""
        count = self.label_count
        others = range(count, len(self.columns))
        groups = [(g, list(run)) for g, run in groupby(others, lambda i: self.columns[i][0])]
        headings = {tuple(self.columns[i][1] for i in run) for _, run in groups}
        if len(groups) < 2 or len(headings) > 1 or not all(group for group, _ in groups):
            return None
        first = groups[0][1]
        return Content(
            [("", ""), *self.columns[:count], *(("", self.columns[i][1]) for i in first)],
            [
                [Cell(group), *row[:count], *(row[i] for i in run)]
                for group, run in groups
                for row in self.rows
            ],
            [False, *self.numeric[:count], *(self.numeric[i] for i in first)],
        )

    def _entries(self, runs: Sequence[Sequence[int]]) -> list[list[Entry]]:
        return [
            [e for run in runs for e in number_entries([self.rows[row][index] for row in run])]
            if is_numeric
            else [word_entry(row[index].text, row[index].mark) for row in self.rows]
            for index, is_numeric in enumerate(self.numeric)
        ]

    def _count_labels(self) -> int:
        for index, (group, _) in enumerate(self.columns):
            distinct = {tuple(cell.text for cell in row[:index]) for row in self.rows}
            is_told_apart = index > 0 and len(distinct) == len(self.rows)
            if group or is_told_apart or any(row[index].has_se for row in self.rows):
                return index
        return min(1, len(self.columns))


class _Span(NamedTuple):
    """A heading over several columns."""

    heading: Entry
    columns: list[int]


class Block(NamedTuple):
    """The positions of a block's rows, and the subheading that they stand under."""

    subheading: str
    rows: list[int]


class Layout:
    """One arrangement of a table, in which the first ``moved`` columns become subheadings."""

    def __init__(
        self, content: Content, page: Page, moved: int = 0, aligns_by_block: bool = False
    ) -> None:
        self._content, self.page = content, page
        self._most_together = int(_KEPT_TOGETHER * page.lines)
        self._groups = [group for group, _ in content.columns]
        self._headings = [word_entry(heading) for _, heading in content.columns]
        self._body = content.aligned_by_block if aligns_by_block else content.aligned_throughout
        in_subheadings = [*range(moved), *self._constant_columns(moved)]
        self.blocks = list(self._blocks(in_subheadings))
        kept = [self._measure(i) for i in range(len(self._groups)) if i not in in_subheadings]
        #: Whether it is a single panel in which nothing wraps.
        self.fits = fits(kept, page.width)
        label_count = content.label_count - moved
        self.panels = divide(kept[:label_count], kept[label_count:], page.width)

    def height(self, panel: Panel, blocks: Sequence[Block]) -> float:
        lines = _RULES + max(self._headings[index].lines(room) for index, room in panel.items())
        if spans := self._spans(panel):
            lines += _SPAN_RULE + max(h.lines(span([panel[i] for i in run])) for h, run in spans)
        for subheading, rows in _with_subheadings(blocks):
            lines += _BLOCK_GAP + (subheading.lines(panel_width(panel)) if subheading.text else 0)
            lines += sum(self._lines(panel, row) for row in rows)
        return lines

    def least_height(self, panel: Panel) -> float:
        """At most the height of the head and of the rows that a page break may not divide."""
        tallest = max((self._lines(panel, row) for b in self.blocks for row in b.rows), default=0)
        return self.height(panel, []) + max(self._most_together, tallest)

    def parts(self, panel: Panel, room: float) -> list[list[Block]]:
        """The blocks, in runs that are each at most this high. Only a tall block is divided."""
        parts: list[list[Block]] = [[]]
        for block in self.blocks:
            is_short = sum(self._lines(panel, row) for row in block.rows) <= self._most_together
            for rows in [block.rows] if is_short else [[row] for row in block.rows]:
                piece, last = block._replace(rows=rows), parts[-1]
                grown = [*last, piece]
                if last and last[-1].rows[-1] in block.rows:
                    grown[-2:] = [block._replace(rows=last[-1].rows + rows)]
                if last and self.height(panel, grown) > room:
                    parts.append([piece])
                else:
                    parts[-1] = grown
        return parts

    def alignment(self, panel: Panel) -> str:
        """The argument of a tabular."""
        return "@{}" + "".join("r" if self._content.numeric[i] else "l" for i in panel) + "@{}"

    def spacing(self, panel: Panel) -> str:
        """The columns stand further apart where there is room."""
        spare = max(self.page.width - panel_width(panel), 0) / len(panel)
        return rf"\setlength{{\tabcolsep}}{{{min(GAP + spare, 2 * GAP) / 2:.2f}em}}"

    def head(self, panel: Panel) -> Iterator[str]:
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

    def body(self, panel: Panel, blocks: Sequence[Block], no_break: str) -> Iterator[str]:
        """The rows. Those after which a page may not break end in ``no_break``."""
        under_one_subheading = self._kept_with_next(panel)
        for number, (subheading, block) in enumerate(_with_subheadings(blocks)):
            if number:
                yield r"\addlinespace[0.35em]"
            if subheading.text:
                text = subheading.to_latex(panel_width(panel))
                yield rf"\multicolumn{{{len(panel)}}}{{@{{}}l@{{}}}}{{{text}}} {no_break}"
            stays_together = sum(self._lines(panel, row) for row in block) <= self._most_together
            for row in block:
                # A block that stays on one page needs its shared labels only in its first row.
                blank = self._content.shared_count if stays_together and row != block[0] else 0
                entries = (
                    "" if index < blank else self._body[index][row].to_latex(room)
                    for index, room in panel.items()
                )
                is_kept = (stays_together and row != block[-1]) or row in under_one_subheading
                yield " & ".join(entries) + " " + (no_break if is_kept else r"\\")

    def _kept_with_next(self, panel: Panel) -> set[int]:
        """The rows under a subheading, but the last, where they are few enough to share a page."""
        sections: list[list[int]] = []
        for subheading, block in _with_subheadings(self.blocks):
            if subheading.text:
                sections.append([])
            if sections:
                sections[-1] += block
        return {
            row
            for rows in sections
            if sum(self._lines(panel, row) for row in rows) <= self._most_together
            for row in rows[:-1]
        }

    def _constant_columns(self, moved: int) -> Iterator[int]:
        """Columns of plain numbers, such as a true value, that are the same under a subheading."""
        content = self._content
        for index in range(content.label_count, len(content.columns) - 1) if moved else ():
            cells = [row[index] for row in content.rows]
            is_plain = not any(cell.has_se or cell.mark or cell.flag for cell in cells)
            if content.numeric[index] and is_plain and not self._groups[index]:
                labels = [tuple(cell.text for cell in row[:moved]) for row in content.rows]
                if len({*zip(labels, (c.text for c in cells), strict=True)}) == len({*labels}):
                    yield index

    def _blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        """With these columns in their subheadings."""
        content = self._content
        for block in content.blocks:
            row = content.rows[block[0]]
            text = ", ".join(
                f"{content.columns[i][1]} = {row[i].text}" if content.numeric[i] else row[i].text
                for i in columns
            )
            yield Block(text, block)

    def _measure(self, index: int) -> Column:
        group, heading, body = self._groups[index], self._headings[index], self._body[index]
        # A spanning heading asks each of its columns for an equal part of its width.
        part = 1 / self._groups.count(group)
        least = [min(longest_word(group), _WORD) * part]
        # A heading may wrap to about three lines.
        least.append(min(max(longest_word(heading.text), heading.width / 2.5), _WORD))
        # Short labels stay on one line, since wrapping them would double every row.
        least += [entry.width if entry.code else min(entry.width, _SENTENCE) for entry in body]
        widest = max(width(group) * part, heading.width, *(entry.width for entry in body))
        return Column(index, group, max(least), widest)

    def _spans(self, panel: Panel) -> list[_Span]:
        """Each spanning heading with its columns, if there are any."""
        runs = groupby(panel, self._groups.__getitem__)
        spans = [_Span(word_entry(group), list(run)) for group, run in runs]
        return spans if any(heading.text for heading, _ in spans) else []

    def _heading(self, index: int, panel: Panel) -> str:
        heading, room = self._headings[index], panel[index]
        if not self._content.numeric[index]:
            return heading.to_latex(room, anchor="b")
        if any(row[index].se_text for row in self._content.rows):
            return _centred(heading, [index], panel)
        return heading.to_latex(room, r"\raggedleft", "b")

    def _lines(self, panel: Panel, row: int) -> int:
        return max(self._body[index][row].lines(room) for index, room in panel.items())


def shortest_layout(content: Content, page: Page) -> Layout:
    """The plain layout if it fits. Else the shortest, and of equally short ones the plainest."""
    plain = Layout(content, page)
    if plain.fits or not content.rows:
        return plain
    layouts = _layouts(content, page, least_moved=0)
    if stacked := content.stacked():
        layouts = chain(layouts, _layouts(stacked, page, least_moved=1))
    return min(layouts, key=lambda each: sum(each.height(p, each.blocks) for p in each.panels))


def _layouts(content: Content, page: Page, least_moved: int) -> Iterator[Layout]:
    for aligns_by_block in (False, True):
        for moved in range(least_moved, content.shared_count + 1):
            yield Layout(content, page, moved, aligns_by_block)


def _with_subheadings(blocks: Sequence[Block]) -> Iterator[tuple[Entry, list[int]]]:
    """Each block's rows and its subheading, which is empty where it would repeat the last."""
    previous = ""
    for text, rows in blocks:
        yield subheading_entry("" if text == previous else text), rows
        previous = text


def panel_width(panel: Panel) -> float:
    """The width of a panel, which is at least what a subheading needs."""
    return max(span(list(panel.values())), _SENTENCE)


def _centred(heading: Entry, columns: Sequence[int], panel: Panel) -> str:
    align = "@{}" * (columns[0] == min(panel)) + "c" + "@{}" * (columns[-1] == max(panel))
    text = heading.to_latex(span([panel[index] for index in columns]), r"\centering", "b")
    return rf"\multicolumn{{{len(columns)}}}{{{align}}}{{{text}}}"

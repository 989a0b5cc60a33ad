"""One kind of table, written as text, Markdown, CSV, LaTeX or HTML."""

import copy
import csv
import html
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby
from numbers import Integral
from pathlib import Path

from gldbench.errors import InputError, suggest
from gldbench.tables import escape
from gldbench.tables.cells import Cell, with_common_decimals
from gldbench.tables.latex_layout import Content
from gldbench.tables.latex_pages import page_named
from gldbench.tables.latex_table import latex_table

__all__ = ["Cell", "Displayed", "Table"]

# The characters in a line of Word's default page, and the most for which one column gets room.
_WORD_LINE, _WIDEST = 80, 40
# A terminal has no bold or italic, and puts a sign before the number instead.
_TERMINAL_SIGNS = {"best": "*", "tied": "~", None: ""}


class Table:
    """A titled table whose labels stay plain text in every format.

    ``name`` becomes the file name. A column is a heading, or a pair ``(group, heading)``; adjacent
    columns of one group share a spanning heading. An entry is a string, a number, None or a `Cell`.
    ``csv_headings`` replace the headings in the CSV, where programs look for them.

    >>> print(Table("ks", "Mean KS", ["method", "n = 25"], [["mle", Cell(0.1, 0.012)]]).to_text())
    Mean KS
    method         n = 25
    ------  -------------
    mle     0.100 (0.012)
    """

    def __init__(
        self,
        name: str,
        title: str,
        columns: Sequence[str | tuple[str, str]],
        rows: Iterable[Iterable[Cell | str | float | None]],
        notes: Sequence[str] = (),
        csv_headings: Sequence[str] | None = None,
    ) -> None:
        self.name, self.title, self.notes = name, title, list(notes)
        self.columns = [("", column) if isinstance(column, str) else column for column in columns]
        cells = [[c if isinstance(c, Cell) else Cell(c) for c in row] for row in rows]
        if any(len(row) != len(columns) for row in cells):
            raise ValueError(f"Every row of table {name!r} needs {len(columns)} entries.")
        self.rows = list(zip(*map(with_common_decimals, zip(*cells, strict=True)), strict=True))
        self.csv_headings = list(csv_headings or self.headings)

    @property
    def headings(self) -> list[str]:
        """One heading a column, for formats that cannot span columns."""
        return [f"{group} {heading}".strip() for group, heading in self.columns]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The spanning headings with their widths, if there are any."""
        spans = [(group, len(list(run))) for group, run in groupby(g for g, _ in self.columns)]
        return spans if any(group for group, _ in spans) else []

    @cached_property
    def numeric(self) -> list[bool]:
        """Which columns hold numbers, and so align right."""
        return [
            any(not isinstance(row[index].value, str) for row in self.rows)
            for index in range(len(self.columns))
        ]

    def head(self, count: int) -> "Table":
        """The first rows, with a note on those left out."""
        if len(self.rows) <= count:
            return self
        note = (
            f"These are the first {count} of {len(self.rows):,} rows. The report's files have all."
        )
        start = copy.copy(self)
        start.rows, start.notes = self.rows[:count], [*self.notes, note]
        return start

    def save(self, folder: Path, study: str = "", page: str = "article") -> None:
        """Write NAME.md, NAME.csv and NAME.tex."""
        folder.mkdir(parents=True, exist_ok=True)
        formats = {
            "md": self.to_markdown(),
            "csv": self.to_csv(),
            "tex": self.to_latex(study, page=page),
        }
        for suffix, text in formats.items():
            path = folder / f"{escape.file_stem(self.name)}.{suffix}"
            path.write_text(text, encoding="utf-8", newline="\n")

    def to_text(self) -> str:
        """Aligned columns for a terminal, with * before the best and ~ before its equals."""
        body = [
            [escape.one_line(_TERMINAL_SIGNS[cell.mark] + cell.text) for cell in row]
            for row in self.rows
        ]
        head, *body = self._aligned([list(map(escape.one_line, self.headings)), *body])
        header = [head, ["-" * len(heading) for heading in head]] if any(self.headings) else []
        lines = ["  ".join(row).rstrip() for row in [*header, *body]]
        return "\n".join([escape.one_line(self.title), *lines, *map(_terminal_note, self.notes)])

    def to_markdown(self, flavor: str = "github") -> str:
        """A pipe table, with the notes below it.

        The "github" flavour has the title as a heading. The "pandoc" flavour, for Word and Quarto,
        has it as a caption with the label ``tbl-NAME``.
        """
        if flavor not in ("github", "pandoc"):
            raise InputError(
                f"unknown flavor {flavor!r}. {suggest(str(flavor), ['github', 'pandoc'])}"
            )
        escaped = escape.pandoc if flavor == "pandoc" else escape.markdown
        head = list(map(escaped, self.headings))
        body = [[_markdown_cell(cell, escaped) for cell in row] for row in self.rows]
        dashes = ["--"] * len(head)
        if flavor == "pandoc":  # It shares out the width of the page in proportion to these.
            widths = self._widths(lambda cell: [cell.text])
            if sum(widths) > _WORD_LINE:  # The standard errors then go below their numbers.
                widths = self._widths(lambda cell: [cell.value_text + cell.flag, cell.se_text])
            dashes = ["-" * width for width in widths]
        rule = [
            f"{d}:" if right else f":{d}" for d, right in zip(dashes, self.numeric, strict=True)
        ]
        grid = ["\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *body])] if head else []
        parts = [f"### {escaped(self.title)}", *grid]
        if flavor == "pandoc":
            parts = [*grid, f": {escaped(self.title)} {{#tbl-{escape.file_stem(self.name)}}}"]
        return "\n\n".join([*parts, *map(escaped, self.notes)]) + "\n"

    def to_csv(self) -> str:
        """Plain numbers. Standard errors and marks get columns of their own."""
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(zip(*self._csv_columns(), strict=True))
        return text.getvalue()

    def to_latex(self, study: str = "", *, page: str = "article") -> str:
        """LaTeX with the label ``tab:STUDY:NAME``.

        ``page`` is "article", "review" for 12 pt with wide line spacing, or "two-column".
        """
        label = ":".join(["tab", *map(escape.file_stem, filter(None, [study, self.name]))])
        content = Content(self.columns, self.rows, self.numeric)
        return latex_table(content, page_named(page), self.title, label, self.notes)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        """For a notebook. A report's page has a template of its own, with links and colours."""
        head = "".join(f"<th>{html.escape(heading)}</th>" for _, heading in self.columns)
        spans = "".join(
            f'<th colspan="{count}" style="text-align: center">{html.escape(group)}</th>'
            for group, count in self.groups
        )
        head = "".join(f"<tr>{row}</tr>" for row in (spans, head) if row)
        body = "".join(f"<tr>{''.join(map(_html_cell, row))}</tr>" for row in self.rows)
        return (
            # The classes stop MathJax from reading a pair of $ in a user's label as a formula.
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(self.title)}</b></p>'
            + (f"<table><thead>{head}</thead>" if any(self.headings) else "<table>")
            + f"<tbody>{body}</tbody></table>"
            + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
            + "</div>"
        )

    def _widths(self, lines: Callable[[Cell], list[str]]) -> list[int]:
        """The characters that each column needs for its cells' lines, if its heading may wrap."""
        columns = zip(
            map(str.split, self.headings), *(map(lines, r) for r in self.rows), strict=True
        )
        return [min(max(map(len, chain([""], *texts))), _WIDEST) + 2 for texts in columns]

    def _aligned(self, rows: list[list[str]]) -> list[list[str]]:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        pads = [str.rjust if numeric else str.ljust for numeric in self.numeric]
        return [
            [pad(text, width) for text, pad, width in zip(row, pads, widths, strict=True)]
            for row in rows
        ]

    def _csv_columns(self) -> Iterator[list[str]]:
        for index, heading in enumerate(map(escape.spreadsheet, self.csv_headings)):
            cells = [row[index] for row in self.rows]
            yield [heading, *(_csv_value(cell.value) for cell in cells)]
            if any(cell.has_se for cell in cells):
                yield [f"{heading} SE", *(_csv_value(cell.se, digits=3) for cell in cells)]
            if any(cell.mark or cell.flag for cell in cells):
                yield [f"{heading} mark", *(_csv_value((c.mark or "") + c.flag) for c in cells)]


class Displayed:
    """A result that shows as its ``_table()``. A dataclass needs ``repr=False`` to keep this."""

    __slots__ = ()

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().to_text()

    def _repr_html_(self) -> str:
        return self._table()._repr_html_()


def _terminal_note(note: str) -> str:
    """A note that explains bold and italic type explains the terminal's signs instead."""
    if note.startswith(("Bold:", "Italic:")):
        note = note.replace("Bold:", _TERMINAL_SIGNS["best"], 1)
        note = note.replace("Italic:", _TERMINAL_SIGNS["tied"], 1)
    return escape.one_line(note)


def _html_cell(cell: Cell) -> str:
    text = html.escape(cell.text)
    tag = {"best": "b", "tied": "i", None: ""}[cell.mark]
    return f"<td><{tag}>{text}</{tag}></td>" if tag else f"<td>{text}</td>"


def _markdown_cell(cell: Cell, escaped: Callable[[str], str]) -> str:
    value = cell.value_text if cell.is_number else escaped(cell.value_text)
    emphasis = {"best": "**", "tied": "*", None: ""}[cell.mark]
    return f"{emphasis}{value}{emphasis}{escaped(cell.flag)} {cell.se_text}".rstrip()


def _csv_value(value: str | float | None, digits: int = 7) -> str:
    if isinstance(value, str):
        return escape.spreadsheet(value)
    if value is None or value != value:
        return ""
    return str(value) if isinstance(value, Integral) else f"{value:.{digits}g}"

"""A table as LaTeX that fits the text of a page, at the document's own type size.

Its panels become floats under one table number. If one is taller than the page they become
longtables, or on a page of two columns, where those do not work, more floats.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gldbench.tables.latex_layout import Block, Content, Layout, panel_width, shortest_layout
from gldbench.tables.latex_pages import Page
from gldbench.tables.latex_panels import Panel
from gldbench.tables.latex_text import latex, line_count

# A longtable is no float, so LaTeX does not keep it in order with the floats. An earlier table that
# is still waiting for a page, or for the foot of this one, is placed first. LaTeX learns of a float
# in a paragraph only once the paragraph ends.
_AFTER_EARLIER_FLOATS = (
    r"\par\expandafter\ifx\csname @deferlist\endcsname\empty"
    r"\expandafter\ifx\csname @botlist\endcsname\empty\else\clearpage\fi\else\clearpage\fi"
)
# A later table could else go to the top of the page on which this one ends.
_BEFORE_LATER_FLOATS = r"\suppressfloats[t]"
_SAME_NUMBER = r"\addtocounter{table}{-1}"
_CONTINUED = r"\caption[]{(continued)}"
# Plain bold, unlike the usual extended bold, has digits as wide as the other digits.
_PLAIN_BOLD = r"\renewcommand{\bfdefault}{b}"
# LaTeX can hold only so many floats that are waiting for a page.
_MAKE_ROOM = r"\expandafter\ifx\csname @freelist\endcsname\empty\clearpage\fi"
# A table may run this many ems and lines beyond the text. That much is ugly, but lies on the paper.
_OVERHANG, _OVERRUN = 3, 2


class _Tabular(NamedTuple):
    """Some rows of one panel."""

    panel: Panel
    blocks: Sequence[Block]
    height: float


def latex_table(content: Content, page: Page, title: str, label: str, notes: Sequence[str]) -> str:
    """The code of a table, with its notes as one paragraph below the last panel."""
    layout, kind = shortest_layout(content, page), "table*" if page.column else "table"
    if page.column and (narrow := shortest_layout(content, page._replace(width=page.column))).fits:
        layout, kind = narrow, "table"
    caption = rf"\caption{{{latex(title)}}}\label{{{label}}}"
    footnote = " ".join(filter(None, notes))
    below = [rf"{{\raggedright\noindent {latex(footnote)}\par}}"] if footnote else []
    lines_above = line_count(f"Table 99: {title}", layout.page.width)
    lines_below = line_count(footnote, layout.page.width) if footnote else 0
    room = page.lines - lines_above

    tabulars = []
    for panel in layout.panels:
        own_room = room - lines_below * (panel is layout.panels[-1])
        parts = layout.parts(panel, own_room) if page.column else [layout.blocks]
        tabulars += [_Tabular(panel, part, layout.height(panel, part)) for part in parts]
    tabulars[-1] = tabulars[-1]._replace(height=tabulars[-1].height + lines_below)
    if not page.column and max(each.height for each in tabulars) > room:
        lines = [r"% Needs \usepackage{booktabs,longtable}", *_longtables(layout, caption, below)]
    else:
        floats = _floats(layout, kind, _pages(tabulars, room), caption, lines_above, below)
        lines = [r"% Needs \usepackage{booktabs}", *floats]
    return "\n".join(lines) + "\n"


def _pages(tabulars: Sequence[_Tabular], room: float) -> list[list[_Tabular]]:
    """The tabulars in their order, as many to a page as fit."""
    pages: list[list[_Tabular]] = [[]]
    for tabular in tabulars:
        if pages[-1] and sum(each.height for each in pages[-1]) + tabular.height > room:
            pages.append([])
        pages[-1].append(tabular)
    return pages


def _check_of_size(panels: Sequence[Panel], lines: float) -> str:
    """Code that stops LaTeX in a document that has no room for a table.

    LaTeX itself would only warn, and print rows or columns beyond the edge of the paper.
    """
    width = max(map(panel_width, panels)) - _OVERHANG
    height = rf"{max(lines - _OVERRUN, 0):.1f}\dimexpr\arraystretch\baselineskip\relax"
    return (
        rf"\ifnum0\ifdim{width:.1f}em>\linewidth1\fi\ifdim{height}>\textheight1\fi>0"
        r" \errmessage{This table would be cut off. Write it for page review or two-column}\fi"
    )


def _floats(
    layout: Layout,
    kind: str,
    pages: list[list[_Tabular]],
    caption: str,
    lines_above: int,
    below: list[str],
) -> Iterator[str]:
    for number, page in enumerate(pages):
        yield from [_MAKE_ROOM] if layout.page.column else []
        # The ! lifts LaTeX's limit on the share of a page that floats may take.
        place = "!htbp" if kind == "table" else "!tp"
        yield rf"\begin{{{kind}}}[{place}]" + (_SAME_NUMBER if number else "")
        yield from (_CONTINUED if number else caption, rf"\centering{_PLAIN_BOLD}")
        lines = lines_above + sum(each.height for each in page)
        yield _check_of_size([each.panel for each in page], lines)
        for panel, blocks, _ in page:
            yield rf"\medskip{layout.spacing(panel)}"
            yield rf"\begin{{tabular}}{{{layout.alignment(panel)}}}"
            yield from (*layout.head(panel), *layout.body(panel, blocks, r"\\"), r"\bottomrule")
            yield r"\end{tabular}\par"
        if page is pages[-1]:
            yield from (r"\medskip", *below)
        yield rf"\end{{{kind}}}"


def _longtables(layout: Layout, caption: str, below: list[str]) -> Iterator[str]:
    yield _AFTER_EARLIER_FLOATS
    yield _check_of_size(layout.panels, max(map(layout.least_height, layout.panels)))
    yield rf"\begingroup{_PLAIN_BOLD}"
    yield r"\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{\medskipamount}"
    for number, panel in enumerate(layout.panels):
        head = list(layout.head(panel))
        yield layout.spacing(panel) + (_SAME_NUMBER if number else "")
        yield rf"\begin{{longtable}}{{{layout.alignment(panel)}}}"
        if not number:
            yield from (caption + r" \\", *head, r"\endfirsthead")
        yield from (_CONTINUED + r" \\", *head, r"\endhead", r"\bottomrule", r"\endfoot")
        yield from (*layout.body(panel, layout.blocks, r"\\*"), r"\end{longtable}")
    yield from (*below, r"\endgroup" + _BEFORE_LATER_FLOATS)

"""A table as LaTeX that fits the text of a default article, at the document's own type size.

Its panels become floats under one table number, or longtables if one is taller than a page.
"""

from collections.abc import Iterator, Sequence

from gldbench.tables.latex_layout import Content, Layout, shortest_layout
from gldbench.tables.latex_panels import TEXT_WIDTH, Panel
from gldbench.tables.latex_text import latex, line_count

# A default article's text is 550 pt or 45.8 lines high. The rest is for the space around a caption.
_LINES_ON_A_PAGE = 44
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


def latex_table(content: Content, title: str, label: str, notes: Sequence[str]) -> str:
    """The code of a table, with its notes as one paragraph below the last panel."""
    layout = shortest_layout(content)
    caption = rf"\caption{{{latex(title)}}}\label{{{label}}}"
    footnote = " ".join(filter(None, notes))
    below = [rf"{{\raggedright\noindent {latex(footnote)}\par}}"] if footnote else []
    room = _LINES_ON_A_PAGE - line_count(f"Table 99: {title}", TEXT_WIDTH)
    heights = [layout.height(panel) for panel in layout.panels]
    heights[-1] += line_count(footnote, TEXT_WIDTH) if footnote else 0
    if max(heights) > room:
        lines = [r"% Needs \usepackage{booktabs,longtable}", *_longtables(layout, caption, below)]
    else:
        pages = _pages(layout.panels, heights, room)
        lines = [r"% Needs \usepackage{booktabs}", *_floats(layout, pages, caption, below)]
    return "\n".join(lines) + "\n"


def _pages(panels: Sequence[Panel], heights: Sequence[float], room: float) -> list[list[Panel]]:
    """The panels in their order, as many to a page as fit."""
    pages: list[list[Panel]] = [[]]
    used = 0.0
    for panel, height in zip(panels, heights, strict=True):
        if used + height > room:
            pages.append([])
            used = 0
        pages[-1].append(panel)
        used += height
    return pages


def _floats(
    layout: Layout, pages: list[list[Panel]], caption: str, below: list[str]
) -> Iterator[str]:
    for number, page in enumerate(pages):
        # The ! lifts LaTeX's limit on the share of a page that floats may take.
        yield r"\begin{table}[!htbp]" + (_SAME_NUMBER if number else "")
        yield from (_CONTINUED if number else caption, rf"\centering{_PLAIN_BOLD}")
        for panel in page:
            yield rf"\medskip{layout.spacing(panel)}"
            yield rf"\begin{{tabular}}{{{layout.alignment(panel)}}}"
            yield from (*layout.head(panel), *layout.body(panel, r"\\"), r"\bottomrule")
            yield r"\end{tabular}\par"
        if page is pages[-1]:
            yield from (r"\medskip", *below)
        yield r"\end{table}"


def _longtables(layout: Layout, caption: str, below: list[str]) -> Iterator[str]:
    yield _AFTER_EARLIER_FLOATS
    yield rf"\begingroup{_PLAIN_BOLD}"
    yield r"\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{\medskipamount}"
    for number, panel in enumerate(layout.panels):
        head = list(layout.head(panel))
        yield layout.spacing(panel) + (_SAME_NUMBER if number else "")
        yield rf"\begin{{longtable}}{{{layout.alignment(panel)}}}"
        if not number:
            yield from (caption + r" \\", *head, r"\endfirsthead")
        yield from (_CONTINUED + r" \\", *head, r"\endhead", r"\bottomrule", r"\endfoot")
        yield from (*layout.body(panel, r"\\*"), r"\end{longtable}")
    yield from (*below, r"\endgroup" + _BEFORE_LATER_FLOATS)

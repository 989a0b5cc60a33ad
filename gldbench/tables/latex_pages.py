"""The pages that a table can be laid out for. Widths are in ems, and heights in lines of text."""

from typing import NamedTuple

from gldbench.errors import InputError, suggest


class Page(NamedTuple):
    """The room for a table. Each width leaves a margin for kerning, and each height for a float."""

    width: float
    lines: int
    #: The width of one column, on a page that has two. A longtable cannot stand there.
    column: float | None = None


PAGES = {
    # The article class at 10 pt has text of 345 pt by 550 pt.
    "article": Page(34.2, 44),
    # At 12 pt it has 390 pt by 548 pt, which holds 25 lines at one and a half times the spacing.
    "review": Page(32.2, 23),
    # With the option twocolumn it has two columns of 229.5 pt, which is less than journals have.
    "two-column": Page(46.4, 43, 22.6),
}


def page_named(name: str) -> Page:
    if not isinstance(name, str) or name not in PAGES:
        raise InputError(f"unknown page {name!r}. {suggest(str(name), PAGES)}")
    return PAGES[name]

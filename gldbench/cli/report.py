"""``gldbench report``: tables, figures and one HTML page from stored rows."""

import gc
from pathlib import Path
from typing import Annotated

import typer

Page = Annotated[
    str, typer.Option(help="Lay the LaTeX tables out for: article, review or two-column.")
]


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a study.")],
    relative_to: Annotated[
        str | None,
        typer.Option(
            metavar="METHOD",
            help="Give ratios to this method.",
            show_default="the one ranked first",
        ),
    ] = None,
    page: Page = "article",
) -> None:
    """Write report.html, with its tables and figures as files, into a study's folder."""
    gc.set_threshold(100_000)  # Imports and figures make many objects, and little garbage.
    from gldbench.publish import folder_report
    from gldbench.report.page import write_page
    from gldbench.tables.escape import one_line
    from gldbench.tables.latex_pages import page_named

    page_named(page)
    content, complete = folder_report(folder, relative_to)
    written = write_page(content, folder, page=page)
    print(*map(one_line, [*content.notes, *content.findings]), f"Wrote {written}", sep="\n")
    if not complete:
        raise typer.Exit(1)

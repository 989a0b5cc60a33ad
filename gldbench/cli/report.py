"""``gldbench report``: tables, figures and one HTML page from stored rows."""

import gc
from pathlib import Path
from typing import Annotated

import typer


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
) -> None:
    """Write report.html, with its tables and figures as files, into a study's folder."""
    gc.set_threshold(100_000)  # Imports and figures make many objects, and little garbage.
    from gldbench.publish import folder_report
    from gldbench.report.page import write_page
    from gldbench.tables.escape import one_line

    content, complete = folder_report(folder, relative_to)
    page = write_page(content, folder)
    print(*map(one_line, [*content.notes, *content.findings]), f"Wrote {page}", sep="\n")
    if not complete:
        raise typer.Exit(1)

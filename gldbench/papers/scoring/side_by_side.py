"""Tables that put our cells beside the printed ones."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from gldbench.papers.scoring.verdicts import AGREES, CONSISTENT, HIGHER, LOWER, TOO_NOISY
from gldbench.tables.cells import UNSETTLED, UNSETTLED_NOTE
from gldbench.tables.table import Cell, Table

_FLAGS = {LOWER: "↓", HIGHER: "↑", CONSISTENT: "≈", TOO_NOISY: "?"}
_TONES: dict[str, Any] = {AGREES: "good", CONSISTENT: "note", LOWER: "bad", HIGHER: "bad"}
# The note that a table gets if it uses one of these marks or signs.
_LEGEND = {
    ("best",): "Bold: the best method, among ours or as the paper has it.",
    ("tied",): "Italic: cannot be told from the best in paired tests.",
    ("↓", "↑"): "↓ and ↑: ours is lower or higher than printed, by more than Monte Carlo error and"
    " rounding allow.",
    ("≈",): "≈: consistent with the paper's own error, which is too large for any run to agree.",
    ("?",): "?: too noisy to tell whether ours agrees.",
    ("†",): "†: some fits failed, and are left out.",
    (UNSETTLED,): UNSETTLED_NOTE,
    ("(",): "Standard errors are in brackets.",
    ("–",): "A dash: there is no such value.",
}


def beside(
    name: str,
    title: str,
    cells: pd.DataFrame,
    *,
    down: Sequence[str],
    across: str,
    notes: Sequence[str],
    errors: bool = True,
) -> Table:
    """A row for each value of the labels ``down``, and ours and the paper's for each ``across``.

    Cells may also have a ``failed`` count, an ``unsettled`` flag, and a ``mark`` and a
    ``paper_mark`` for the best. ``errors`` says whether to show the standard errors.
    """
    headings = list(dict.fromkeys(cells[across]))
    printed = set(cells.loc[cells["paper"].notna(), across])
    columns: list[str | tuple[str, str]] = list(down)
    for heading in headings:
        group = f"n = {heading}" if across == "n" else str(heading)
        columns += [(group, "ours"), (group, "paper")] if heading in printed else [group]
    rows = []
    for labels, line in cells.groupby(list(down), sort=False):
        found = {cell[across]: cell for cell in line.to_dict("records")}
        row: list[Any] = list(labels)
        for heading in headings:
            cell = found.get(heading)
            row.append(cell and _ours(cell, errors))
            if heading in printed:
                row.append(cell and _printed(cell))
        rows.append(row)
    return _with_legend(Table(name, title, columns, rows, notes))


def cell_by_cell(
    name: str, title: str, cells: pd.DataFrame, labels: Sequence[str], notes: Sequence[str]
) -> Table:
    """A row for each cell, with all that its verdict rests on."""
    rows = [
        [
            *(cell[label] for label in labels),
            Cell(cell["ours"], cell["se"]),
            cell["failed"],
            _printed(cell),
            Cell(cell["ours"] / cell["paper"], decimals=3),
            Cell(cell["verdict"], tone=_TONES.get(cell["verdict"])),
        ]
        for cell in cells.to_dict("records")
    ]
    columns = [*labels, "ours", "failed fits", "paper", "ours / paper", "verdict"]
    return _with_legend(Table(name, title, columns, rows, notes))


def has_nothing_of_ours(block: object) -> bool:
    """Whether it is a table of `beside` that shows the printed values alone."""
    if not isinstance(block, Table):
        return False
    ours = [place for place, (_, heading) in enumerate(block.columns) if heading == "ours"]
    return bool(ours) and not any(row[place].is_number for row in block.rows for place in ours)


def _with_legend(table: Table) -> Table:
    """Add a note on the marks that the table uses."""
    cells = [cell for row in table.rows for cell in row if not isinstance(cell.value, str)]
    signs = {sign for cell in cells for sign in (cell.mark, *cell.text)}
    legend = " ".join(note for marks, note in _LEGEND.items() if signs.intersection(marks))
    table.notes += [legend] if legend else []
    return table


def _ours(cell: dict[str, Any], errors: bool) -> Cell:
    """Our value, rounded as the printed one, with the signs that `_LEGEND` explains."""
    return Cell(
        cell["ours"],
        cell["se"] or None,
        int(cell["decimals"]),
        mark=_mark(cell.get("mark")),
        flag=_FLAGS.get(cell["verdict"], "")
        + ("†" if cell.get("failed", 0) > 0 else "")
        + (UNSETTLED if cell.get("unsettled") is True else ""),
        tone=_TONES.get(cell["verdict"]),
        shows_se=errors,
    )


def _printed(cell: dict[str, Any]) -> Cell:
    return Cell(cell["paper"], decimals=int(cell["decimals"]), mark=_mark(cell.get("paper_mark")))


def _mark(standing: Any) -> Any:
    return standing if standing in ("best", "tied") else None

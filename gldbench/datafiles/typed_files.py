"""Files whose cells have types: Excel workbooks and parquet."""

import io
import warnings
from decimal import Decimal

from gldbench.datafiles.cell_kinds import FileCell, FileRow, kind_of, spread, tidy
from gldbench.datafiles.notes import note
from gldbench.errors import InputError, suggest


def read_workbook(raw: bytes, sheet: str | None) -> list[FileRow]:
    """The rows of the named sheet, or of the only one that holds numbers."""
    sheets = _read_sheets(raw, sheet)
    if sheet is not None:
        for title, rows in sheets.items():
            if title.casefold() == sheet.casefold():
                return rows
        raise InputError(f"there is no sheet {sheet!r}. {suggest(sheet, sheets)}")
    titles = [
        title
        for title, rows in sheets.items()
        if any(kind_of(cell) == "number" for row in spread(rows) for cell in row.cells)
    ]
    if not titles:
        raise InputError(
            "no sheet holds numbers. Formulas have values only once a spreadsheet has saved them."
        )
    if len(titles) > 1:
        raise InputError(f"several sheets hold numbers. Pass --sheet with one of {titles}.")
    if len(sheets) > 1:
        note(f"reading sheet {titles[0]!r}, the only one with numbers.")
    return sheets[titles[0]]


def _read_sheets(raw: bytes, wanted: str | None) -> dict[str, list[FileRow]]:
    """Every sheet by its title. If one is wanted, the others are left empty."""
    import openpyxl

    sheets: dict[str, list[FileRow]] = {}
    try:
        # openpyxl warns of styles and extensions, which do not touch the values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs store a wrong size
                is_wanted = wanted is None or wanted.casefold() == sheet.title.casefold()
                rows = [list(map(_as_cell, row)) for row in sheet.values] if is_wanted else []
                width = max(map(len, rows), default=0)
                sheets[sheet.title] = [
                    FileRow(line, cells + [""] * (width - len(cells)))
                    for line, cells in enumerate(rows, start=1)
                ]
    except Exception as error:  # a damaged archive can fail anywhere in zipfile, XML or openpyxl
        raise InputError(f"it is an archive, but not a readable xlsx workbook ({error}).") from None
    return sheets


def read_parquet(raw: bytes) -> list[FileRow]:
    """The column names as line 0, then the rows from line 1."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(io.BytesIO(raw)).read()
        columns = [
            (c.cast(pa.string()) if pa.types.is_timestamp(c.type) else c).to_pylist()
            for c in table.columns
        ]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it is a damaged parquet file ({error}).") from None
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    rows = [names, *zip(*columns, strict=True)]
    return [FileRow(line, list(map(_as_cell, row))) for line, row in enumerate(rows)]


def _as_cell(value: object) -> FileCell:
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else tidy(str(value))

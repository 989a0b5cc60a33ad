"""A table of quantities: one dimension of the study goes across, and the others go down."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.groups import CELL
from gldbench.analysis.paired_tests import LEVEL
from gldbench.errors import InputError
from gldbench.measures.fits import GroupKey
from gldbench.report.design_section import replication_count, search_note
from gldbench.report.quantities import GroupValue, Quantity
from gldbench.report.view import Place, StudyView, ordered
from gldbench.tables.cells import FAILED, sign_notes
from gldbench.tables.table import Cell, Table
from gldbench.wording import number_label

_TESTS = f"paired tests, Holm, {LEVEL:.0%}"


class Heading(NamedTuple):
    """What stands over a quantity's column, or over all its columns if a dimension goes across."""

    text: str
    #: Its heading in the CSV.
    csv: str
    #: A heading that it shares with its neighbours, where no dimension goes across.
    group: str = ""


class MeasureTable(Table):
    """A table of a study's measures. It shows in a notebook, and converts to other formats."""

    #: The dimensions that go down the rows, and the one that goes across, if any.
    down: list[str]
    across: str | None
    #: For each column of numbers, its quantity's name and its value of ``across``.
    sources: list[tuple[str, Any]]
    shows_errors: bool

    @property
    def headings(self) -> list[str]:
        separator = ", " if self.across else " "
        return [separator.join(filter(None, column)) for column in self.columns]

    def to_frame(self) -> pd.DataFrame:
        """The numbers in full, without marks, under the names and not the labels.

        The index is what goes down the rows. The columns are the measure, and below it the
        dimension that goes across. A table that shows errors also has ``MEASURE_se``.
        """
        count = len(self.down)
        keys = pd.DataFrame(
            [[c.value for c in row[:count]] for row in self.rows], columns=self.down
        )
        parts = [("", "value"), ("_se", "se")] if self.shows_errors else [("", "value")]
        columns = {
            (name + suffix, level): [getattr(row[index], part) for row in self.rows]
            for suffix, part in parts
            for index, (name, level) in enumerate(self.sources, count)
        }
        frame = pd.DataFrame(columns, keys.set_index(self.down).index, dtype=float)
        frame.columns.names = ["measure", self.across]
        return frame if self.across else frame.droplevel(1, axis="columns")


def measure_table(
    view: StudyView,
    name: str,
    title: str,
    quantities: Sequence[Quantity],
    down: Sequence[str],
    across: str | None = None,
    *,
    headings: Sequence[Heading] | None = None,
    errors: bool = True,
    notes: Sequence[str] = (),
) -> MeasureTable:
    """A row for each place in the dimensions ``down``, and a column for each quantity.

    With a dimension ``across``, each quantity has a column for each of its values. ``notes`` follow
    those that explain the table's marks.
    """
    labels = view.labels
    headings = headings or [Heading(q.short_label, q.name) for q in quantities]
    rows = _rows(view, quantities, down, across)
    levels = _levels(level for row in rows.values() for level in row)
    columns: list[str | tuple[str, str]] = [labels.of(dimension) for dimension in down]
    csv_headings = list(down)
    for heading in headings:
        for level in levels:
            if across is None:
                columns.append((heading.group, heading.text))
                csv_headings.append(heading.csv)
                continue
            text, csv = _level_headings(view, across, level)
            columns.append((heading.text, text) if len(headings) > 1 else text)
            csv_headings.append(f"{heading.csv} {csv}" if len(headings) > 1 else csv)

    by_key: list[dict[GroupKey | None, Cell]] = [
        {each.key: _cell(each, errors) for each in quantity.values} for quantity in quantities
    ]
    body = [
        [cells.get(keys.get(level), Cell(None)) for cells in by_key for level in levels]
        for keys in rows.values()
    ]
    table = MeasureTable(
        name,
        title,
        columns,
        [
            [*map(partial(label_cell, view), down, place), *cells]
            for place, cells in zip(rows, body, strict=True)
        ],
        [*_explanations(view, quantities, body), *notes, *search_note(view.results)],
        csv_headings,
    )
    table.down, table.across, table.shows_errors = list(down), across, errors
    table.sources = [(quantity.name, level) for quantity in quantities for level in levels]
    return table


def table_place(view: StudyView, key: GroupKey, dimensions: Iterable[str | None]) -> Place:
    """A group's place. A grid's point goes by its whole name, unless its factors are shown."""
    place, shown = view.place(key), set(dimensions)
    if shown.isdisjoint(view.results.distribution_factors):
        place["distribution"] = key[0]
    if shown.isdisjoint(view.results.method_factors):
        place["method"] = key[2]
    return place


def label_cell(view: StudyView, dimension: str, value: Any) -> Cell:
    """A row's value of a dimension. A method or a distribution shows as its label."""
    is_name = dimension in ("distribution", "method")
    return Cell(value, label=view.labels.of(value) if is_name else None)


def error_note(results: Results) -> str:
    return f"{replication_count(results)}. Monte Carlo standard errors are in brackets."


def _rows(
    view: StudyView, quantities: Sequence[Quantity], down: Sequence[str], across: str | None
) -> dict[tuple[Any, ...], dict[Any, GroupKey]]:
    """For each row's place, the group at each value of ``across``. A lacking value is None."""
    shown = {key for quantity in quantities for key in quantity.keys}
    rows: dict[tuple[Any, ...], dict[Any, GroupKey]] = {}
    for key in filter(shown.__contains__, view.results.groups):
        place = table_place(view, key, [*down, across])
        row = rows.setdefault(tuple(map(place.get, down)), {})
        if (other := row.setdefault(place.get(across or ""), key)) != key:
            raise InputError(
                f"the factors do not tell {other} from {key}. Keep every factor's column."
            )
    return rows


def _levels(values: Iterable[Any]) -> list[Any]:
    """The values in their order. Groups that lack the dimension share a last column, None."""
    distinct = dict.fromkeys(values)
    return ordered(value for value in distinct if value is not None) + [None] * (None in distinct)


def _level_headings(view: StudyView, across: str, level: Any) -> tuple[str, str]:
    """A column's heading for people, and in the CSV."""
    if level is None:
        return f"no {view.labels.of(across)}", f"no {across}"
    is_name = across in ("distribution", "method")
    return view.labels.level(
        across, level
    ), level if is_name else f"{across} = {number_label(level)}"


def _cell(each: GroupValue, shows_error: bool) -> Cell:
    flag = FAILED * each.has_failures + each.signs
    se = None if math.isnan(each.se) else each.se
    return Cell(each.value, se, mark=each.mark, flag=flag, shows_se=shows_error)


def _explanations(
    view: StudyView, quantities: Sequence[Quantity], body: Sequence[Sequence[Cell]]
) -> Iterator[str]:
    """What a reader needs to know of the errors and marks that the table has."""
    results, cells = view.results, [cell for row in body for cell in row]
    reference = quantities[0].reference
    if reference:
        yield "Each ratio is over the samples that the two methods share, as in the ranking."
    if any(cell.se_text for cell in cells):
        yield error_note(results)
    elif any(cell.has_se for cell in cells):
        yield (
            f"{replication_count(results)}. Each number ends at the first or second digit of its"
            " Monte Carlo standard error."
        )
    has_marks = any(cell.mark for cell in cells)
    if has_marks and reference:
        yield f"Italic: cannot be told from {view.labels.of(reference)} ({_TESTS})."
    elif has_marks:
        yield f"Bold: the best method. Italic: cannot be told from it ({_TESTS})."
        if results.summary.groupby(CELL)["fits"].nunique().max() > 1:
            yield "Two methods are compared on the replications that they share."
    yield from dict.fromkeys(note for quantity in quantities for note in quantity.notes)
    if any(FAILED in cell.flag for cell in cells):
        fate = "count as losses" if reference else "are left out"
        in_ranking = " The ranking counts them as losses." if has_marks and not reference else ""
        yield f"{FAILED} Some fits failed or had no finite score, and {fate}.{in_ranking}"
    yield from sign_notes(cell.flag for cell in cells)

"""A quantity's figures, with their panels chosen. One dimension makes lines, and two a map."""

from collections.abc import Iterator, Sequence

from gldbench.errors import InputError
from gldbench.figures.axes import side_labels
from gldbench.figures.style import Chart, panels_on_a_page
from gldbench.notes import warn
from gldbench.report.plots.intervals import interval_chart
from gldbench.report.plots.maps import quantity_map
from gldbench.report.plots.panels import MOST_METHODS, PanelValues, into_panels, values_of
from gldbench.report.quantities import GroupValue, Quantity
from gldbench.report.view import StudyView
from gldbench.tables.cells import FAR, FAR_ADVICE, UNSETTLED, sign_notes

# Four pages of panels, which is about what anybody scrolls through in a notebook.
_MOST_PANELS = 24


def whole_chart(view: StudyView, quantity: Quantity, axes: Sequence[str]) -> Chart:
    """One figure that stands without a caption, however many pages it would take."""
    values = _drawable(view, quantity, axes)
    if not values:
        raise InputError(f"no group with a finite {quantity.name} has {' and '.join(axes)}")
    panels = requested_panels(view, values, axes, by_method=len(axes) == 2)
    if any(each.unsettled for each in values_of(panels)):
        warn(f"a few replications carry each value that the figure marks with {UNSETTLED}")
    if any(FAR in each.signs for each in values_of(panels)):
        warn(f"far shapes carry each value that the figure marks with {FAR}. {FAR_ADVICE}")
    return _chart(quantity.name, "", view, quantity, panels, axes)


def requested_panels(
    view: StudyView, values: Sequence[GroupValue], axes: Sequence[str], by_method: bool = False
) -> list[PanelValues]:
    """The panels of a figure that has no caption to say what is left out."""
    panels, _ = into_panels(view, values, axes, _MOST_PANELS, by_method=by_method, full_titles=True)
    if len(values_of(panels)) < len(values):
        warn(f"only {len(panels)} panels are drawn; pass a subset of the rows to choose others")
    return panels


def paged_charts(
    name: str, caption: str, view: StudyView, quantity: Quantity, axes: Sequence[str], most: int
) -> Iterator[Chart]:
    """At most so many panels, in figures that each fit a page."""
    values = _drawable(view, quantity, axes)
    if not values:
        return
    series_of = {method: view.series(method, axes) for method in view.results.methods}
    series = list(dict.fromkeys(series_of[each.key[2]] for each in values))
    if len(series) > MOST_METHODS:
        caption += f" These are the first {MOST_METHODS} of {len(series):,} methods."
        series = series[:MOST_METHODS]
        values = [each for each in values if series_of[each.key[2]] in series]
    if is_map := len(axes) == 2:  # Each method has a panel.
        most = max(most, len(series))
    panels, note = into_panels(view, values, axes, most, by_method=is_map)
    # The pages are counted from the methods' names, so that no label adds or removes a file.
    count = panels_on_a_page(**(side_labels(series)[1] if "method" in axes else {}))
    for start in range(0, len(panels), count):
        suffix, page = f"-{start // count + 1}" if start else "", panels[start : start + count]
        yield _chart(name + suffix, caption + note, view, quantity, page, axes)


def _drawable(view: StudyView, quantity: Quantity, axes: Sequence[str]) -> list[GroupValue]:
    """The finite values that have a place on these axes."""
    # A method that lacks a factor of the methods can still be a level line.
    needed = {*axes} - {*view.results.method_factors} if len(axes) == 1 else {*axes}
    values = [each for each in quantity.finite().values if needed <= view.place(each.key).keys()]
    reference = quantity.reference
    if reference and len(axes) == 2 and view.series(reference, axes) == reference:
        # A map of the reference against itself would be blank.
        return [each for each in values if each.key[2] != reference]
    return values


def _chart(
    name: str,
    caption: str,
    view: StudyView,
    quantity: Quantity,
    panels: Sequence[PanelValues],
    axes: Sequence[str],
) -> Chart:
    draw = quantity_map if len(axes) == 2 else interval_chart
    chart = draw(name, caption, view, quantity, panels, *axes)
    notes = sign_notes(each.signs for each in values_of(panels))
    chart.caption = " ".join([chart.caption, *notes])
    return chart

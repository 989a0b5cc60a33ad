"""A quantity's figures, with their panels chosen: for the report, and for ``gldbench.plot``."""

from collections.abc import Iterator, Sequence
from os import PathLike

import pandas as pd
from matplotlib.figure import Figure

from gldbench.analysis import Results, analyse
from gldbench.errors import InputError, suggest
from gldbench.figures.axes import side_labels
from gldbench.figures.style import Chart, panels_on_a_page
from gldbench.notes import warn
from gldbench.report.estimate_plots import estimate_chart
from gldbench.report.facets import Facet, Space
from gldbench.report.maps import quantity_map
from gldbench.report.readings import Quantity, Reading, measured, relative
from gldbench.tables.cells import UNSETTLED, UNSETTLED_NOTE

PANELS_ON_A_PAGE = panels_on_a_page()
_MOST_PANELS = 24
MOST_METHODS = 32


def plot(
    rows: pd.DataFrame | str | PathLike[str],
    metric: str,
    x: str | None = None,
    y: str | None = None,
    relative_to: str | None = None,
) -> Figure:
    """Draw each method's mean of a metric, with its 95% Monte Carlo interval.

    ``rows`` are those of `gldbench.load`, any subset of them, or a study's folder. ``metric`` may
    also be an estimand's measure, such as "quantile_0.99_rmse". ``x`` is "n", a grid's factor or
    "method", and by default the first of these that varies. With ``y``, the two make a map.
    ``relative_to`` names a method, and draws each other's ratio to it on the same samples.

    Whatever else varies gets a panel for each of its values. The figure saves with TrueType fonts.
    """
    if isinstance(rows, pd.DataFrame):
        results = Results.from_rows(rows, [metric])
    elif isinstance(rows, str | PathLike):
        results = analyse(rows)
    else:
        raise InputError(f"plot takes a study's rows or its folder, not {type(rows).__name__}")
    metric = results.contents.measure(metric).name
    if relative_to is None:
        quantity = measured(results, metric)
    else:
        quantity = relative(results, metric, relative_to)
    if all(reading.key[2] == relative_to for reading in quantity.readings):
        ratio = f" that can be divided by that of {relative_to}" if relative_to else ""
        raise InputError(f"the rows hold no finite {metric}{ratio}")
    space = Space(results)
    if x is None:
        varying = [name for name in space.varying(quantity.keys) if name != y]
        x = "n" if "n" in varying else [*varying, "method"][0]
    axes = [x] if y is None else [x, y]
    known = ["n", *results.factors, "distribution", *["method"] * (y is None)]
    for name in axes:
        if name not in known:
            raise InputError(f"the rows have no factor {name!r}. {suggest(str(name), known)}")
    if x == y:
        raise InputError(f"a map needs two different factors, not {x!r} twice")
    readings = _drawn(space, quantity, axes)
    if not readings:
        raise InputError(f"no group with a finite {metric} has {' and '.join(axes)}")
    facets, _ = space.facets(readings, axes, _MOST_PANELS, by_method=y is not None, whole=True)
    if sum(len(facet.readings) for facet in facets) < len(readings):
        message = f"only {len(facets)} panels are drawn; pass a subset of the rows to choose others"
        warn(message)
    if quantity.leaves_out:
        fate = "count as losses" if relative_to else "are left out of the figure"
        warn(f"some fits failed or have no finite {metric}, and {fate}")
    if any(reading.unsettled for facet in facets for reading in facet.readings):
        warn(f"a few replications carry each value that the figure marks with {UNSETTLED}")
    return _chart(metric, "", space, quantity, facets, axes).figure


def charts(
    name: str, caption: str, space: Space, quantity: Quantity, axes: Sequence[str], limit: int
) -> Iterator[Chart]:
    """At most ``limit`` panels, in figures that each fit a page."""
    readings = _drawn(space, quantity, axes)
    lines = list(dict.fromkeys(space.method_name(reading.key[2], axes) for reading in readings))
    if len(lines) > MOST_METHODS:
        caption += f" These are the first {MOST_METHODS} of {len(lines):,} methods."
        shown = set(lines[:MOST_METHODS])
        readings = [each for each in readings if space.method_name(each.key[2], axes) in shown]
    if not readings:
        return
    if is_map := len(axes) == 2:  # Each method has a panel.
        limit = max(limit, len(lines[:MOST_METHODS]))
    facets, note = space.facets(readings, axes, limit, by_method=is_map)
    room = side_labels(lines[:MOST_METHODS])[1] if "method" in axes else {}
    count = panels_on_a_page(**room)
    for start in range(0, len(facets), count):
        suffix, page = f"-{start // count + 1}" if start else "", facets[start : start + count]
        yield _chart(name + suffix, caption + note, space, quantity, page, axes)


def _drawn(space: Space, quantity: Quantity, axes: Sequence[str]) -> list[Reading]:
    """The readings that these axes can show. A map of the reference against itself is blank."""
    readings, reference = space.along(quantity.readings, axes), quantity.reference
    if reference and len(axes) == 2 and space.method_name(reference, axes) == reference:
        return [reading for reading in readings if reading.key[2] != reference]
    return readings


def _chart(
    name: str,
    caption: str,
    space: Space,
    quantity: Quantity,
    facets: Sequence[Facet],
    axes: Sequence[str],
) -> Chart:
    draw = quantity_map if len(axes) == 2 else estimate_chart
    chart = draw(name, caption, space, quantity, facets, *axes)
    if any(reading.unsettled for facet in facets for reading in facet.readings):
        chart.caption += f" {UNSETTLED_NOTE}"
    return chart

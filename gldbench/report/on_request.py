"""A table or a figure of the measures that a user names: `gldbench.table` and `gldbench.plot`."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Literal, TypeAlias

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.contents import Contents, open_rows
from gldbench.analysis.groups import LAMBDAS
from gldbench.analysis.ranking import unknown_directions
from gldbench.errors import InputError, suggest
from gldbench.measures.fits import Fits
from gldbench.notes import warn
from gldbench.report.measure_table import Heading, MeasureTable, measure_table, table_place
from gldbench.report.quantities import Quantity, measured, relative
from gldbench.report.study_tables import TRUE_FAMILY_NOTE
from gldbench.report.view import StudyView
from gldbench.wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows: TypeAlias = pd.DataFrame | str | PathLike[str]


def table(
    rows: Rows,
    measures: str | Iterable[str],
    columns: str | None = "n",
    *,
    errors: bool = True,
    caption: str | None = None,
    name: str | None = None,
    relative_to: str | None = None,
) -> MeasureTable:
    """One table of the chosen measures, for a manuscript or a notebook.

    ``rows`` are those of `gldbench.load`, any subset of them, or a study's folder. ``measures`` are
    whatever `gldbench.rank` takes, such as "ks_true", "lambda3_bias" or "seconds". ``relative_to``
    names a method, and gives each method's ratio to it on the same samples.

    ``columns`` is what goes across: "n", "method", "distribution" or a grid's factor. With None,
    only the measures do. Whatever else varies goes down the rows. ``errors`` shows the Monte Carlo
    standard errors in brackets. The LaTeX label is ``tab:NAME``, and ``name`` is by default like
    "lambda3_bias-lambda3_rmse-by-n".

    The best method of each distribution and sample size is bold, and those that cannot be told from
    it are italic. † marks a value that leaves out failed fits, ‡ one that a few replications
    carry, and § one that far shapes carry. The result has ``to_latex()`` and ``to_markdown()``,
    which give text, and ``to_frame()``, which gives the plain numbers.
    """
    view, quantities = _open(rows, measures, relative_to)
    if columns is not None:
        view.check_dimension(columns, ["distribution", "method"])
    for argument, text in {"caption": caption, "name": name}.items():
        if not isinstance(text, str | None):
            raise InputError(f"the {argument} is text, not {text!r:.80}")

    down, constant = _row_dimensions(view, columns)
    title = view.labels.heading(listed(quantity.label for quantity in quantities))
    notes = [f"All entries: {constant}."] if constant else []
    of_lambdas = [q for q in quantities if view.results.measures[q.name].subject in LAMBDAS]
    if any(pd.isna(v.value) and not v.has_failures for q in of_lambdas for v in q.values):
        notes.append(TRUE_FAMILY_NOTE)
    usual_name = "-".join(q.name for q in quantities) + (f"-by-{columns}" if columns else "")
    return measure_table(
        view,
        name or "ratio-" * (relative_to is not None) + usual_name,
        title if caption is None else caption,
        quantities,
        down,
        columns,
        headings=[Heading(q.short_label.replace("\n", " "), q.name) for q in quantities],
        errors=errors,
        notes=notes,
    )


def plot(
    rows: Rows,
    metric: str,
    x: str | None = None,
    y: str | None = None,
    relative_to: str | None = None,
    *,
    kind: Literal["measure", "box", "zip"] = "measure",
) -> "Figure":
    """Draw each method's value of a measure, with its 95% Monte Carlo interval.

    ``rows`` are those of `gldbench.load`, any subset of them, or a study's folder. ``metric`` may
    be any measure of `gldbench.table`, such as "quantile_0.99_rmse" or "seconds". ``x`` is "n", a
    grid's factor or "method", and by default the first of these that varies. With ``y``, the two
    make a map. ``relative_to`` names a method, and draws each other's ratio to it on the same
    samples.

    With ``kind="box"``, ``metric`` is a metric, an estimand or a lambda, and its single values are
    drawn with the truth. ``kind="zip"`` draws an estimand's intervals, ordered by how nearly they
    miss the truth.

    Whatever else varies gets a panel for each of its values. The figure saves with TrueType fonts.
    """
    # Matplotlib takes a second to load, which a table should not wait for.
    from gldbench.report.plots.charts import whole_chart

    if kind != "measure":
        if (x, y, relative_to) != (None, None, None):
            raise InputError(f"a plot of the kind {kind!r} takes no x, y or relative_to")
        return _plot_of_single_fits(rows, metric, kind)
    view, (quantity,) = _open(rows, [metric], relative_to)
    if x is None:
        varying = [name for name in view.varying(quantity.finite().keys) if name != y]
        x = "n" if "n" in varying else [*varying, "method"][0]
    axes = [x] if y is None else [x, y]
    for name in axes:
        view.check_dimension(name, ["distribution", "method"] if y is None else ["distribution"])
    if x == y:
        raise InputError(f"a map needs two different factors, not {x!r} twice")
    chart = whole_chart(view, quantity, axes)
    if quantity.has_failures:
        fate = "count as losses" if relative_to else "are left out of the figure"
        warn(f"some fits failed or have no finite {quantity.name}, and {fate}")
    return chart.figure


def _plot_of_single_fits(rows: Rows, name: str, kind: str) -> "Figure":
    from gldbench.report.plots.single_fits import box_chart, zip_chart

    if kind not in ("box", "zip"):
        raise InputError(f"unknown kind {kind!r}. {suggest(str(kind), ['measure', 'box', 'zip'])}")
    contents, groups = _opened(rows)
    groups, estimands = list(groups), {e.lower(): e for e in (*LAMBDAS, *contents.estimands)}
    subject = estimands.get(str(name).lower()) or contents.measure(name).subject
    view = StudyView(Results.of(groups, contents.only([])))
    if kind == "box" and subject:
        return box_chart(view, groups, subject).figure
    for measure in contents.offered.values():
        if measure.subject == subject and measure.statistic.best == "confidence":
            return zip_chart(view, groups, subject, measure.target or 0).figure
    wanted = "a metric or an estimand" if kind == "box" else "one of the spec's estimands"
    raise InputError(f"a {kind} plot needs {wanted}, not {name!r}")


def _opened(rows: Rows) -> tuple[Contents, Iterable[Fits]]:
    contents, groups = open_rows(rows, sort=False)
    if isinstance(rows, pd.DataFrame) and rows.empty:
        raise InputError("there are no rows: the selection is empty, or the study has not been run")
    return contents, groups


def _open(
    rows: Rows, wanted: str | Iterable[str], reference: str | None
) -> tuple[StudyView, list[Quantity]]:
    """Reduce the rows by the measures that were asked for, and by no others."""
    contents, groups = _opened(rows)
    chosen = contents.only([wanted] if wanted is None else wanted)
    if not chosen.measures:
        raise InputError(f"name at least one measure. Choose from: {', '.join(contents.measures)}.")
    view = StudyView(Results.of(groups, chosen, rank_errors=False))
    if reference is not None:
        view.check_method(reference)
    quantities = []
    for name, measure in chosen.measures.items():
        quantity = measured(view, name)
        if all(pd.isna(each.value) for each in quantity.values):
            reasons = [TRUE_FAMILY_NOTE * (measure.subject in LAMBDAS), measure.statistic.needs]
            raise InputError(" ".join([f"the rows hold no finite {name}.", *filter(None, reasons)]))
        if reference is not None:
            quantity = replace(relative(view, name, reference), name=name)
            if all(method == reference for _, _, method in quantity.keys):
                raise InputError(
                    f"the rows hold no finite {name} that can be divided by that of {reference}"
                )
        quantities.append(quantity)
    if isinstance(rows, pd.DataFrame):
        warn(*unknown_directions(rows, view.results))
    return view, quantities


def _row_dimensions(view: StudyView, across: str | None) -> tuple[list[str], str]:
    """The dimensions that go down the rows, and the words for the place that all rows share."""
    results = view.results
    dimensions = [
        "distribution",
        *(results.distribution_factors if across != "distribution" else []),
        "n",
        "method",
        *(results.method_factors if across in results.method_factors else []),
    ]
    places = [table_place(view, key, [*dimensions, across]) for key in results.groups]
    others = [name for name in dimensions if name != across]
    down = [n for n in others if n == "method" or len({place.get(n) for place in places}) > 1]
    down = down or ["distribution"]  # Even a single row needs a label.
    shared = {name: places[0][name] for name in others if name not in down and name in places[0]}
    return down, view.labels.place(shared)

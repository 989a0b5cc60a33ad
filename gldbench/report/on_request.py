"""A table or a figure of the measures that a user names: `gldbench.table` and `gldbench.plot`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from os import PathLike
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from gldbench.analysis import Results
from gldbench.analysis.contents import Contents, open_rows
from gldbench.analysis.groups import LAMBDAS
from gldbench.analysis.measures import LAMBDA_ERRORS, SECONDS
from gldbench.analysis.ranking import warn_if_signed
from gldbench.errors import InputError
from gldbench.notes import warn
from gldbench.report.labels import Labels
from gldbench.report.measure_table import MeasureTable, measure_table, table_place
from gldbench.report.quantities import Quantity, measured, relative, summarised
from gldbench.report.study_tables import TRUE_FAMILY_NOTE
from gldbench.report.view import StudyView
from gldbench.study.spec.score_entries import LAMBDA_STATISTICS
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
) -> MeasureTable:
    """One table of the chosen measures, for a manuscript or a notebook.

    ``rows`` are those of `gldbench.load`, any subset of them, or a study's folder. ``measures`` are
    whatever `gldbench.rank` takes, such as "ks_true", "quantile_0.99_rmse" or "seconds", and the
    lambdas' errors, such as "lambda3_bias".

    ``columns`` is what goes across: "n", "method", "distribution" or a grid's factor. With None,
    only the measures do. Whatever else varies goes down the rows. ``errors`` shows the Monte Carlo
    standard errors in brackets. The LaTeX label is ``tab:NAME``, and ``name`` is by default like
    "lambda3_bias-lambda3_rmse-by-n".

    The best method of each distribution and sample size is bold, and those that cannot be told from
    it are italic. † marks a value that leaves out failed fits, and ‡ one that a few replications
    carry. The result has ``to_latex()`` and ``to_markdown()``, which give text, and ``to_frame()``,
    which gives the plain numbers.
    """
    view, quantities = _open(rows, measures)
    if columns is not None:
        view.check_dimension(columns, ["distribution", "method"])
    for argument, text in {"caption": caption, "name": name}.items():
        if not isinstance(text, str | None):
            raise InputError(f"the {argument} is text, not {text!r:.80}")
    if isinstance(rows, pd.DataFrame):
        for measure in view.results.measures.values():
            warn_if_signed(rows, measure, view.results.contents)

    down, constant = _row_dimensions(view, columns)
    title = view.labels.heading(listed(quantity.label for quantity in quantities))
    notes = [f"All entries: {constant}."] if constant else []
    of_lambdas = [q for q in quantities if q.name.partition("_")[0] in LAMBDAS]
    if any(pd.isna(v.value) and not v.has_failures for q in of_lambdas for v in q.values):
        notes.append(TRUE_FAMILY_NOTE)
    usual_name = "-".join(q.name for q in quantities) + (f"-by-{columns}" if columns else "")
    return measure_table(
        view,
        name or usual_name,
        title if caption is None else caption,
        quantities,
        down,
        columns,
        errors=errors,
        notes=notes,
    )


def plot(
    rows: Rows,
    metric: str,
    x: str | None = None,
    y: str | None = None,
    relative_to: str | None = None,
) -> "Figure":
    """Draw each method's mean of a metric, with its 95% Monte Carlo interval.

    ``rows`` are those of `gldbench.load`, any subset of them, or a study's folder. ``metric`` may
    be any measure of `gldbench.table`, such as "quantile_0.99_rmse" or "seconds". ``x`` is "n", a
    grid's factor or "method", and by default the first of these that varies. With ``y``, the two
    make a map. ``relative_to`` names a method, and draws each other's ratio to it on the same
    samples.

    Whatever else varies gets a panel for each of its values. The figure saves with TrueType fonts.
    """
    # Matplotlib takes a second to load, which a table should not wait for.
    from gldbench.report.plots.charts import whole_chart

    view, (quantity,) = _open(rows, [metric])
    metric = quantity.name
    if relative_to is not None:
        view.check_method(relative_to)
        if metric not in view.results.measures:
            raise InputError(f"methods are not compared in pairs by {metric}, so it has no ratios")
        quantity = relative(view, metric, relative_to)
        if all(method == relative_to for _, _, method in quantity.keys):
            raise InputError(
                f"the rows hold no finite {metric} that can be divided by that of {relative_to}"
            )
    if x is None:
        varying = [name for name in view.varying(quantity.finite().keys) if name != y]
        x = "n" if "n" in varying else [*varying, "method"][0]
    axes = [x] if y is None else [x, y]
    for name in axes:
        view.check_dimension(name, ["distribution", "method"] if y is None else ["distribution"])
    if x == y:
        raise InputError(f"a map needs two different factors, not {x!r} twice")
    chart = whole_chart(view, replace(quantity, name=metric), axes)
    if quantity.has_failures:
        fate = "count as losses" if relative_to else "are left out of the figure"
        warn(f"some fits failed or have no finite {metric}, and {fate}")
    return chart.figure


def _open(rows: Rows, wanted: str | Iterable[str]) -> tuple[StudyView, list[Quantity]]:
    """Reduce the rows by the measures that were asked for, and by no others."""
    contents, groups = open_rows(rows, sort=False)
    if isinstance(rows, pd.DataFrame) and rows.empty:
        raise InputError("there are no rows: the selection is empty, or the study has not been run")
    ranked = {SECONDS.name: SECONDS} | LAMBDA_ERRORS | contents.measures
    # The summary's other statistics, each with its estimand or lambda.
    others = {f"{estimand}_sd": (estimand, "sd") for estimand in contents.estimands}
    others |= {f"{name}_{each}": (name, each) for name in LAMBDAS for each in LAMBDA_STATISTICS}
    is_one = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    words = [wanted] if is_one else list(wanted)
    names = list(dict.fromkeys(_measure_name(w, [*others, *ranked], contents) for w in words))
    if not names:
        raise InputError(f"name at least one measure. Choose from: {', '.join(contents.measures)}.")
    # An estimand is summarised only if one of its measures is ranked.
    needed = [name if name in ranked else f"{others[name][0]}_rmse" for name in names]
    chosen = replace(contents, measures={name: ranked[name] for name in needed})
    view = StudyView(Results.of(groups, chosen))
    quantities = [
        measured(view, name) if name in ranked else summarised(view, *others[name])
        for name in names
    ]
    for quantity in quantities:
        if not quantity.finite().values:
            is_lambda = quantity.name.partition("_")[0] in LAMBDAS
            reason = f". {TRUE_FAMILY_NOTE}" if is_lambda else ""
            if is_lambda and quantity.name.endswith("rel_bias"):
                reason += " A relative error also needs a true value other than 0."
            raise InputError(f"the rows hold no finite {quantity.name}{reason}")
    return view, quantities


def _measure_name(word: object, known: Sequence[str], contents: Contents) -> str:
    """The known name that a word stands for, in any letter case."""
    if not isinstance(word, str):
        raise InputError(f"a measure is a name, such as 'ks_true', not {word!r:.80}")
    by_lower_case = {name.lower(): name for name in known}
    if word in known or word.lower() in by_lower_case:
        return word if word in known else by_lower_case[word.lower()]
    parameter, _, statistic = word.partition("_")
    if word in (*contents.estimands, *LAMBDAS):
        own = dict.fromkeys(name for name in known if name.startswith(f"{word}_"))
        hint = f"Choose from: {', '.join(own)}."
    elif parameter in LAMBDAS and statistic in ("coverage", "width"):
        hint = f"For its intervals, list {parameter} under the spec's `estimands`."
    elif word in contents.labels.values() or get_close_matches(word.lower(), known):
        hint = Labels(contents).suggest(word, dict.fromkeys(known))
    else:  # The lambdas have too many statistics to list.
        usual = ", ".join([*contents.measures, SECONDS.name])
        hint = f"Choose from: {usual}, or a lambda's error such as lambda3_rmse."
    raise InputError(f"the rows have no metric {word!r}. {hint}")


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

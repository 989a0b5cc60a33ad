"""``gldbench fit``"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from gldbench.cli import fit_flags
from gldbench.cli.data_file import (
    AsJson,
    Family,
    Seed,
    method_names,
    print_json,
    reads_limited_data,
)
from gldbench.errors import InputError

if TYPE_CHECKING:
    from gldbench.datafiles import DataColumn
    from gldbench.estimators import Method
    from gldbench.inference.answers import Answer


def _summary(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Summaries, in place of a file")


@reads_limited_data
def fit(
    data: "DataColumn | None",
    method: Annotated[
        list[str] | None, typer.Option(help="auto by default. Several, or all, are compared.")
    ] = None,
    goal: Annotated[
        Literal["overall", "tail"] | None,
        typer.Option(help="What auto serves: the whole distribution (the default), or its tails."),
    ] = None,
    family: Family = None,
    support: Annotated[
        str | None, typer.Option(help="Known limits as LOW,HIGH. 0, means never negative.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(help="An option of the method, such as search=local.")
    ] = None,
    level: Annotated[
        list[float] | None,
        typer.Option(help="Of a quantile (VaR) and its shortfall. Default: 0.01 0.05 0.95 0.99."),
    ] = None,
    bootstrap: Annotated[
        bool, typer.Option("--bootstrap", help="Add intervals and a goodness-of-fit p-value.")
    ] = False,
    replications: Annotated[int, typer.Option(help="Refits of the bootstrap.")] = 499,
    confidence: Annotated[float, typer.Option(help="Of the bootstrap's intervals.")] = 0.95,
    plot: Annotated[
        Path | None, typer.Option(help="Save density, Q-Q and tail plots as PNG, PDF or SVG.")
    ] = None,
    quantiles: Annotated[str | None, _summary("Four or more, as 0.1=3,0.5=7,...")] = None,
    moments: Annotated[str | None, _summary("MEAN,VARIANCE,SKEWNESS,KURTOSIS (normal: 3)")] = None,
    lmoments: Annotated[str | None, _summary("L1,L2,TAU3,TAU4")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit a column of your own data, or summaries of them."""
    from gldbench.estimators.bootstrap.intervals import check_bootstrap
    from gldbench.inference import answers
    from gldbench.inference.readouts import LEVELS, distinct_levels

    levels, names = distinct_levels(level or LEVELS), method_names(method or [])
    options = fit_flags.method_options(option or [], support)
    summaries = {"--quantiles": quantiles, "--moments": moments, "--lmoments": lmoments}
    given = {flag: text for flag, text in summaries.items() if text is not None}
    if len(given) + (data is not None) != 1:
        raise InputError("give exactly one of: a file, --quantiles, --moments or --lmoments")
    for_values: dict[str, object] = {"--method": names, "--goal": goal, "--bootstrap": bootstrap}
    if data is None:
        _refuse(for_values, f"a fit of {next(iter(given))}")
        found = _of_summaries(*given.popitem(), family, options)
    elif data.intervals:
        is_own_method = {name.lower() for name in names} <= {"mle", "censored_mle"}
        for_values["--method"] = not is_own_method
        _refuse(for_values, "censored or binned data, which are fitted by maximum likelihood")
        found = answers.of_intervals(data.name, *data.intervals, family, options)
    else:
        methods = _methods(names or ["auto"], family, options, goal)
        if bootstrap:
            check_bootstrap(replications, confidence)
        found = answers.of_values(data.name, data.values, methods, seed)
        if bootstrap:
            found = found.with_bootstraps(methods, levels, replications, confidence, seed)
    _show(found, levels, as_json, plot)
    if any(attempt.error for attempt in found.attempts):
        raise typer.Exit(1)


def _refuse(flags: dict[str, object], subject: str) -> None:
    if used := [flag for flag, value in flags.items() if value]:
        raise InputError(f"{' and '.join(used)} cannot be used with {subject}")


def _methods(
    names: list[str], family: str | None, options: dict[str, Any], goal: str | None
) -> "dict[str, Method]":
    """The goal goes to auto alone, so that its tails can be set beside other methods'."""
    from gldbench.estimators import resolve_method
    from gldbench.inference.comparison import resolve_all

    methods = resolve_all(names, family, options)
    if goal is None:
        return methods
    if options.get("goal", goal) != goal:
        raise InputError("give the goal once: as --goal, or as an --option")
    labels = [label for label, method in methods.items() if method.traits.has_goal]
    if not labels:
        raise InputError(f"--goal is an option of auto, not of {' or '.join(methods)}")
    options = options | {"goal": goal}
    return methods | {k: resolve_method(methods[k].estimator, family, options) for k in labels}


def _of_summaries(flag: str, text: str, family: str | None, options: dict[str, Any]) -> "Answer":
    from gldbench.inference import answers

    if flag == "--quantiles":
        return answers.of_quantiles(*fit_flags.quantile_pairs(text), family, options)
    if flag == "--moments":
        values = fit_flags.four_numbers(text, flag, "mean,variance,skewness,kurtosis")
        return answers.of_moments(values, family, options)
    values = fit_flags.four_numbers(text, flag, "l1,l2,tau3,tau4")
    return answers.of_lmoments(values, family, options)


def _show(found: "Answer", levels: list[float], as_json: bool, plot: Path | None) -> None:
    from gldbench.inference.tables import IN_TABLE, fit_record, fit_tables
    from gldbench.notes import warn

    if as_json:
        print_json(fit_record(found, levels))
    else:
        print("\n\n".join(table.to_text() for table in fit_tables(found, levels)), flush=True)
    # With many methods, the tables' own notes say the same in fewer lines.
    warn(*found.notes(without=IN_TABLE if len(found.attempts) > 3 and not as_json else ()))
    if plot:
        from gldbench.inference.plots import save_fit_plots

        print(f"Saved {save_fit_plots(plot, found)}", file=sys.stderr)

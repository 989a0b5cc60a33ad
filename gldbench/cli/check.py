"""``gldbench check`` and ``gldbench diff``: the accuracy gate."""

import os
import re
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gldbench.errors import InputError

if TYPE_CHECKING:
    from gldbench.gate.report import GateReport

Tolerance = Annotated[float, typer.Option(help="The relative loss that passes: 0.02 is 2%.")]
Renames = Annotated[
    list[str] | None,
    typer.Option("--rename", metavar="OLD=NEW", help="Compare a method that has been renamed."),
]
Junit = Annotated[Path | None, typer.Option(help="Write JUnit XML to this file.")]
Markdown = Annotated[
    Path | None, typer.Option(help="Write a summary here. GitHub's step summary is added to.")
]


def check(
    spec: Annotated[str, typer.Argument(help="A spec file, or the name of a shipped one.")],
    baseline: Annotated[Path, typer.Option(help="The baseline file to compare with.")],
    ratchet: Annotated[
        bool, typer.Option("--ratchet", help="If nothing is worse, take in what is new or better.")
    ] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Accept today's fits, whatever they have lost.")
    ] = False,
    methods: Annotated[
        list[str] | None, typer.Option("--method", metavar="NAME", help="Only this method.")
    ] = None,
    rename: Renames = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Fail if any score moves by more than rounding.")
    ] = False,
    tolerance: Tolerance = 0.02,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Worker processes.", show_default="all cores")
    ] = None,
    junit: Junit = None,
    markdown: Markdown = None,
) -> None:
    """Refit a spec. Exit with 1 if it is less accurate than its baseline, and 2 if not judged."""

    def judge() -> "GateReport":
        from gldbench.gate.checking import run_gate
        from gldbench.gate.report import Mode

        if update and (ratchet or exact):
            raise InputError("--update accepts any change, so it takes no --ratchet or --exact.")
        mode: Mode = "update" if update else "ratchet" if ratchet else "check"
        return run_gate(spec, baseline, mode, tolerance, jobs, methods, _renames(rename), exact)

    _conclude(judge, [Path(spec), baseline], junit, markdown)


def diff(
    old: Annotated[Path, typer.Argument(help="A baseline, or a study's folder.")],
    new: Annotated[Path, typer.Argument(help="Another, of either kind.")],
    tolerance: Tolerance = 0.02,
    rename: Renames = None,
    junit: Junit = None,
    markdown: Markdown = None,
) -> None:
    """Compare stored fits as the gate would. Exit with 1 if NEW is worse, and 2 if not judged."""

    def judge() -> "GateReport":
        from gldbench.gate.checking import run_diff

        return run_diff(old, new, tolerance, _renames(rename))

    _conclude(judge, [old, new], junit, markdown)


def _conclude(
    judge: Callable[[], "GateReport"],
    inputs: Sequence[Path],
    junit: Path | None,
    markdown: Path | None,
) -> None:
    """Print and write the outcome, whatever it is, so that no earlier pass stays in the files."""
    for output in filter(None, [junit, markdown]):
        if output.resolve() in map(Path.resolve, inputs):
            raise InputError(f"Writing a summary to {output} would overwrite an input.")
    try:
        report = judge()
        status, errors = report.status, report.error_lines()
        texts = report.to_junit(), report.to_markdown()
        print(report.to_text(errors=False), flush=True)
    except (Exception, KeyboardInterrupt) as error:
        status, errors = 2, [str(error) or "interrupted"]
        if not isinstance(error, InputError | KeyboardInterrupt):
            traceback.print_exc()
            errors = [f"an internal error, which is no regression: {type(error).__name__}: {error}"]
        texts = _of_an_error(inputs[0].stem, errors[0])
    for line in errors:
        print(f"error: {line}", file=sys.stderr)
    for path, text in zip((junit, markdown), texts, strict=True):
        if path:
            _write(path, text)
    if status:
        raise typer.Exit(status)


def _of_an_error(name: str, message: str) -> tuple[str, str]:
    from gldbench.gate import junit
    from gldbench.tables.table import Table

    caption = "Accuracy gate INCOMPLETE. Nothing was judged."
    table = Table("gate", caption, [], [], [f"error: {message}"])
    case = junit.Case(junit.GENERAL, "error", [message])
    return junit.document(name, [case]), table.to_markdown()


def _renames(pairs: list[str] | None) -> dict[str, str]:
    names = {}
    for pair in pairs or ():
        # The label of a grid's point has = signs of its own, inside its brackets.
        if not (found := re.fullmatch(r"([^=\[]+(?:\[.*?\])?)=(.+)", pair)):
            raise InputError(f"write --rename OLD=NEW, not {pair!r}")
        names[found[1]] = found[2]
    return names


def _write(path: Path, text: str) -> None:
    # The commands of one step of a GitHub workflow share this file.
    step_summary = os.environ.get("GITHUB_STEP_SUMMARY")
    is_shared = bool(step_summary) and path.resolve() == Path(step_summary or "").resolve()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a" if is_shared else "w", encoding="utf-8") as file:
            file.write("\n" * (is_shared and file.tell() > 0) + text)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error

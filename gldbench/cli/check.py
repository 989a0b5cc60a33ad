"""``gldbench check``: the accuracy gate."""

from pathlib import Path
from typing import Annotated

import typer

from gldbench.errors import InputError


def check(
    spec: Annotated[str, typer.Argument(help="A spec file, or the name of a shipped one.")],
    baseline: Annotated[Path, typer.Option(help="The baseline file to compare with.")],
    update: Annotated[
        bool, typer.Option("--update", help="Print the changes, and accept them as the baseline.")
    ] = False,
    tolerance: Annotated[
        float, typer.Option(help="The relative loss that passes: 0.02 is 2%.")
    ] = 0.02,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Worker processes.", show_default="all cores")
    ] = None,
    junit: Annotated[Path | None, typer.Option(help="Write JUnit XML to this file.")] = None,
    markdown: Annotated[Path | None, typer.Option(help="Write a summary to this file.")] = None,
) -> None:
    """Refit a spec, and exit with 1 if an estimator is less accurate than its baseline."""
    from gldbench.gate import checking

    checking.check_tolerance(tolerance)
    for output in filter(None, [junit, markdown]):
        if output.resolve() in (baseline.resolve(), Path(spec).resolve()):
            raise InputError(f"Writing a summary to {output} would overwrite an input.")
    if update:
        _update(spec, baseline, tolerance, jobs)
        return

    result = checking.check(spec, baseline, tolerance=tolerance, jobs=jobs)
    print(result.to_text())
    if junit:
        _write(junit, result.to_junit())
    if markdown:
        _write(markdown, result.to_markdown())
    if result.regressions:
        raise typer.Exit(1)


def _update(spec: str, baseline: Path, tolerance: float, jobs: int | None) -> None:
    from gldbench.gate.baseline import Baseline
    from gldbench.gate.checking import describe_update
    from gldbench.gate.report import unguarded_methods
    from gldbench.study import load_spec

    study = load_spec(spec)
    # Reading raises an error for a file that is no baseline, which is then not overwritten.
    old = Baseline.read(baseline) if baseline.exists() and baseline.stat().st_size else None
    today = Baseline.measure(study, jobs)
    if old:
        print(*describe_update(old, today, study, tolerance), sep="\n")
    today.write(baseline)
    failed = (today.rows["status"] != "ok").sum()
    print(f"Wrote {baseline}: {len(today.rows):,} fits, of which {failed:,} failed.")
    for warning in unguarded_methods(today.rows):
        print(warning)


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error

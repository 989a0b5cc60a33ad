"""``gldbench run``."""

import shlex
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gldbench.study import Spec
    from gldbench.study.preview import Preview

_RESUME = "Finished fits are stored, and the same command resumes."


def run(
    spec: Annotated[
        str, typer.Argument(help="A YAML file, or a shipped spec such as corlu (a paper).")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where rows go.", show_default="results/NAME")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(help="Worker processes.", show_default="every core")
    ] = None,
    replications: Annotated[int | None, typer.Option(help="Replaces the spec's count.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the plan, its time and its disk space.")
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Fit the failed rows again.")
    ] = False,
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite", help="Move rows of other samples or another study to DIR/shelf."
        ),
    ] = False,
) -> None:
    """Run or resume a study, and print its summary. Exits with 1 if any fit failed."""
    try:
        from gldbench import study
        from gldbench.study.preview import preview

        loaded = study.load_spec(spec).with_replications(replications)
        if dry_run:
            _print_plan(loaded, preview(loaded, out, jobs, overwrite=overwrite))
            return
        outcome = study.run(
            loaded, out, jobs, scheduler=scheduler, retry_failed=retry_failed, overwrite=overwrite
        )
    except (KeyboardInterrupt, OSError) as error:
        resume = "" if dry_run else f" {_RESUME}"
        print(f"Stopped: {str(error) or 'interrupted'}.{resume}", file=sys.stderr)
        raise typer.Exit(1) from None

    from gldbench.report.overview import overview

    print(overview(outcome.out))
    folder, fitted = _quoted(outcome.out), outcome.computed - outcome.rescored
    counts = f"{fitted:,} computed, {outcome.rows - fitted:,} reused"
    rescored = f" ({outcome.rescored:,} of them scored again)" if outcome.rescored else ""
    print(f"\n{outcome.rows:,} rows in {folder}: {counts}{rescored}.")
    if outcome.failed:
        print(
            f"{outcome.failed:,} of the fits failed. `gldbench replay {folder}` shows the first, "
            "and --retry-failed fits them again."
        )
        raise typer.Exit(1)


def _quoted(path: Path) -> str:
    """As one word of this system's shell."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))


def _print_plan(spec: "Spec", plan: "Preview") -> None:
    from gldbench.study import Precision
    from gldbench.study.progress import duration

    count = spec.replications
    planned = f"at most {count.maximum:,}" if isinstance(count, Precision) else f"{count:,}"
    print(f"{spec.name}: seed {spec.seed}, {planned} replications, rows in {plan.out}")
    points = spec.distribution_points
    entries = Counter(
        points[label].entry if label in points else label for label in spec.distributions
    )
    listed = (name if size == 1 else f"{name} ({size:,} points)" for name, size in entries.items())
    print(f"distributions: {', '.join(listed)}")
    print(f"sample sizes:  {', '.join(dict.fromkeys(str(n) for _, n in spec.cells()))}")
    print(f"metrics:       {', '.join(spec.metrics)}")
    if spec.estimands:
        print(f"estimands:     {', '.join(spec.estimands)}")
    print()
    width = max(map(len, ["method", *plan.methods]))
    print(f"{'method':{width}}  {'fits':>11}  {'to compute':>11}  {'work':>9}")
    for label, part in plan.methods.items():
        print(f"{label:{width}}  {part.fits:11,}  {part.missing:11,}  {duration(part.seconds):>9}")
    fits, missing, seconds = map(sum, zip(*plan.methods.values(), strict=True))
    print(
        f"\n{missing:,} of {fits:,} fits to compute. Estimated time: "
        f"{duration(seconds / plan.workers)} with --jobs {plan.workers}. "
        f"Estimated disk: {plan.new_bytes / 1e6:,.2f} MB."
    )

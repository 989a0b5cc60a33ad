"""``gldbench reproduce``: whether the papers' conclusions hold, and their tables beside ours."""

import gc
import shlex
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gldbench.cli.report import Page

if TYPE_CHECKING:
    from gldbench.study import Outcome

_WIDTH = 100


def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...",
            help="corlu, tarsitano, chalabi, lakhany, su, or our own corlu-global, corlu-inferred"
            " and lakhany-restarts.",
            show_default="the five papers",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where results go.")] = Path("results"),
    replications: Annotated[
        int | None, typer.Option(min=2, help="Replaces the count of every study.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(help="Worker processes.", show_default="every core")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            envvar="GLDBENCH_DATA",
            help="A folder with severn_toll.csv and toxic_gas.csv, for Tarsitano's Table 3.",
        ),
    ] = None,
    page: Page = "article",
) -> None:
    """Rerun the papers' studies, and say which conclusions hold. Exits with 1 if a fit failed."""
    # Imports and figures make many objects and little garbage, so collecting it often wastes time.
    gc.set_threshold(100_000)
    try:
        from gldbench import papers as library

        done = library.reproduce(
            papers or [],
            out.expanduser(),
            replications=replications,
            jobs=jobs,
            data=data and data.expanduser(),
            page=page,
            on_study=_announce,
        )
    except (KeyboardInterrupt, OSError) as error:
        cause = str(error) or "interrupted"
        print(f"Stopped: {cause}. The same command resumes.", file=sys.stderr)
        raise typer.Exit(1) from None

    print()
    for finding in done.findings:
        print(textwrap.fill(finding, _WIDTH, subsequent_indent="  ", break_on_hyphens=False))
    print(f"\nWrote {done.scorecard} and {done.page}")
    for study, count in done.failed.items():
        folder = shlex.quote(str(out / study))
        print(f"{count:,} fits of {study} failed. `gldbench replay {folder}` shows the first.")
    if done.failed:
        raise typer.Exit(1)


def _announce(outcome: "Outcome") -> None:
    fitted = outcome.computed - outcome.rescored
    print(f"{outcome.out}: {fitted:,} fits computed, {outcome.rows - fitted:,} reused", flush=True)

"""The command line: arguments and printing only.

Commands import the numerical layers inside their bodies, so that ``--help`` loads none of them.
"""

import atexit
import gc
import io
import sys
import traceback
from typing import Annotated

import typer

from gldbench.cli import archive, check, fit, methods, recommend, replay, report, reproduce, run
from gldbench.errors import InputError

app = typer.Typer(
    help="Monte Carlo comparisons of estimators of the Generalized Lambda Distribution.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(run.run)
app.command()(report.report)
app.command()(reproduce.reproduce)
app.command()(check.check)
app.command()(check.diff)
app.command()(archive.archive)
app.command()(replay.replay)
app.command()(fit.fit)
app.command()(recommend.recommend)
app.command()(methods.methods)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version

        print(f"gldbench {version('gldbench')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run a command. Exit with 0 for success, 1 for a regression or a gap, 2 for an error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output on Windows has a code page without λ or √.
        sys.stdout.reconfigure(errors="backslashreplace")
    # At its end, Python would spend up to a second on collecting what the compiler has left.
    atexit.register(gc.freeze)
    try:
        app(prog_name="gldbench")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except Exception:  # Python would exit with 1, which stands for a regression or failed fits.
        traceback.print_exc()
        sys.exit(2)

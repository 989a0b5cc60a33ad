"""The arguments that name a user's data, shared by the commands that read them."""

import inspect
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from gldbench.errors import InputError

if TYPE_CHECKING:
    from gldbench.datafiles import DataColumn

Command = Callable[..., None]
Family = Annotated[str | None, typer.Option(help="fmkl (the default), rs or fpld.")]
Seed = Annotated[int, typer.Option(min=0, help="Seed of all random numbers.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON. Notes go to stderr.")]


def _layout(text: str, *flags: str, **limits: Any) -> Any:
    """A flag that the help lists among those that settle a file's layout."""
    return typer.Option(*flags, help=text, rich_help_panel="If the file leaves it open", **limits)


def _limited(text: str, *flags: str, metavar: str | None = None) -> Any:
    """A flag that the help lists among those for censored and binned data."""
    panel = "Censored and binned data"
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=panel)


_FILE = typer.Argument(help="CSV, TSV, xlsx or parquet, perhaps compressed. - is standard input.")


def _plain_data(
    file: Annotated[Path, _FILE],
    column: Annotated[
        str | None, typer.Option(help="A name or a position, if several columns hold numbers.")
    ] = None,
    log_returns: Annotated[
        bool, typer.Option("--log-returns", help="The column holds prices: use their log returns.")
    ] = False,
    counts: Annotated[
        str | None, typer.Option(help="A column that says how many values each row stands for.")
    ] = None,
    order: Annotated[
        Literal["oldest-first", "newest-first"] | None, _layout("The order of the prices.")
    ] = None,
    sheet: Annotated[str | None, _layout("A workbook's sheet, or a file in an archive.")] = None,
    table: Annotated[int | None, _layout("Which of several tables, from 1.", min=1)] = None,
    encoding: Annotated[str | None, _layout("A code page, such as cp1251.")] = None,
    delimiter: Annotated[str | None, _layout("A character, tab, space or none.")] = None,
    decimal: Annotated[str | None, _layout("The decimal mark: point or comma.")] = None,
    header: Annotated[
        bool | None, _layout("Whether the first row holds names.", "--header/--no-header")
    ] = None,
    skip_lines: Annotated[str | None, _layout("Lines to ignore, such as 1-3,40.")] = None,
    na: Annotated[list[str] | None, _layout("A further mark of missing values.")] = None,
    totals: Annotated[
        Literal["skip", "keep"] | None, _layout("Whether to skip rows that look like totals.")
    ] = None,
) -> None:
    """The flags for any file, named as `read_column` names them."""


def _limited_data(
    file: Annotated[Path | None, _FILE] = None,
    censored: Annotated[bool, _limited("Read <0.1 and >500 as limits.", "--censored")] = False,
    right_censored: Annotated[
        list[str] | None,
        _limited("Rows whose true value is larger, such as status=0.", metavar="COLUMN=VALUES"),
    ] = None,
    left_censored: Annotated[
        list[str] | None,
        _limited("Rows whose true value is smaller: 'remark=ND,U,<'.", metavar="COLUMN=VALUES"),
    ] = None,
    low: Annotated[str | None, _limited("The column of the intervals' low ends.")] = None,
    high: Annotated[str | None, _limited("The column of their high ends.")] = None,
) -> None:
    """The further flags of a command that can fit intervals, and can do without a file."""


def reads_data(command: Command) -> Command:
    """Give a command the file's arguments in place of its first parameter, which gets the column.

    Warnings, such as counts of skipped values, go to stderr as plain notes.
    """
    return _with_flags(command, _plain_data)


def reads_limited_data(command: Command) -> Command:
    """As `reads_data`, but the column may hold intervals, and is None if no file is named."""
    return _with_flags(command, _plain_data, _limited_data)


def _with_flags(command: Command, *groups: Command) -> Command:
    """The command, with the parameters of each function in `groups` in place of its first.

    Typer reads a command's flags from its signature and has no way to share them. So the shared
    flags are declared once, as the parameters of functions that are never called.
    """
    shared = {
        name: flag for group in groups for name, flag in inspect.signature(group).parameters.items()
    }
    _, *own = inspect.signature(command).parameters.values()

    def wrapper(**arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in shared}
        given = {
            name: value for name, value in flags.items() if value not in (shared[name].default, [])
        }
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = _print_note
            command(_read(**given), **arguments)

    wrapper.__name__, wrapper.__doc__ = command.__name__, command.__doc__
    wrapper.__signature__ = inspect.Signature([*shared.values(), *own])  # type: ignore[attr-defined]
    return wrapper


def _read(file: Path | None = None, **flags: Any) -> "DataColumn | None":
    from gldbench.datafiles import read_column

    if file is None and flags:
        raise InputError(f"--{next(iter(flags)).replace('_', '-')} needs a file to read.")
    return read_column(file, **flags) if file else None


def method_names(values: list[str]) -> list[str]:
    """The methods of a flag that may be repeated, or hold a list with commas."""
    return [name for value in values for name in value.replace(",", " ").split()]


def print_json(document: object) -> None:
    """Print strict JSON, in which an infinite or undefined number is null."""
    import json

    print(json.dumps(json.loads(json.dumps(document), parse_constant=lambda _: None), indent=2))


def _print_note(message: object, *_: object, **__: object) -> None:
    print(f"note: {message}", file=sys.stderr)

"""``gldbench archive``: a study with all that it takes to run it again."""

from pathlib import Path
from typing import Annotated

import typer


def archive(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a study.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The zip file to write.")],
) -> None:
    """Pack a study with its spec, code, data, rows and report, so that anyone can check it."""
    from gldbench import archiving

    print(f"Wrote {archiving.archive(folder, file)}")

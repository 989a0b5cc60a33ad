"""What users' estimators, metrics and samplers share: entry points, and declared files."""

import inspect
import warnings
from collections.abc import Iterable
from functools import cache
from os import PathLike
from pathlib import Path

ENTRY_POINT_GROUP = "gldbench.plugins"


@cache
def load_installed_plugins() -> None:
    """Import every module named by an entry point; its decorators do the registering."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entry.load()
        except Exception as error:
            # One broken package must not take every other estimator with it.
            warnings.warn(f"the plug-in {entry.value} failed to load: {error!r}", stacklevel=2)


def declared_files(names: Iterable[str | PathLike[str]]) -> tuple[Path, ...]:
    """The files of a ``depends_on``, which lie beside the user's code that declares them."""
    paths = [names] if isinstance(names, str | PathLike) else list(names)
    if not paths:
        return ()
    frame = inspect.currentframe()
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] == "gldbench":
        frame = frame.f_back
    # A notebook has no file, and its paths start from the working folder.
    folder = Path((frame and frame.f_globals.get("__file__")) or "cell").parent
    return tuple((folder / Path(path).expanduser()).resolve() for path in paths)

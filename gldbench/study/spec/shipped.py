"""The specs that come with gldbench."""

from pathlib import Path

from gldbench.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel holds them inside the package, and a clone beside it.
EXPERIMENTS = (_PACKAGE if (_PACKAGE / "experiments").is_dir() else _PACKAGE.parent) / "experiments"


def shipped_path(name: str) -> Path:
    """The file of a shipped spec, such as ``corlu``."""
    known = {path.stem: path for path in EXPERIMENTS.glob("*.yaml")}
    key = name.lower().removeprefix("experiments/").removesuffix(".yaml")
    if key not in known:
        raise InputError(f"{name!r} is neither a file nor a shipped spec. {suggest(key, known)}")
    return known[key]

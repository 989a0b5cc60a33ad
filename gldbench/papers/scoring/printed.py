"""What a paper's folder holds beside its code. papers/README.md credits the printed values."""

import tomllib
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

_PAPERS = Path(__file__).parents[1]


def read_printed(name: str) -> pd.DataFrame:
    """A printed table, such as ``corlu/table_7``."""
    return pd.read_csv(_PAPERS / f"{name}.csv")


def read_causes(paper: str) -> dict[str, str]:
    """For each row of a paper, why our cells differ, as shown by an experiment or as a guess."""
    causes = tomllib.loads((_PAPERS / paper / "causes.toml").read_text(encoding="utf-8"))
    return {row: " ".join(" ".join(_sentences(cause)).split()) for row, cause in causes.items()}


def _sentences(cause: dict[str, str]) -> Iterator[str]:
    if "shown" in cause:
        yield f"Shown by {cause['by']}: {cause['shown']}"
    if "guess" in cause:
        yield f"A guess: {cause['guess']}"

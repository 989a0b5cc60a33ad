"""What a paper's folder holds beside its code. papers/README.md credits the printed values."""

import tomllib
from pathlib import Path

import pandas as pd

_PAPERS = Path(__file__).parents[1]


def read_printed(name: str) -> pd.DataFrame:
    """A printed table, such as ``corlu/table_7``."""
    return pd.read_csv(_PAPERS / f"{name}.csv")


def read_causes(paper: str) -> dict[str, str]:
    """For each row of a paper, what is known to set our cells apart from it."""
    causes = tomllib.loads((_PAPERS / paper / "causes.toml").read_text(encoding="utf-8"))
    return {row: " ".join(cause.split()) for row, cause in causes.items()}

"""Pools of real fits, kept on disk, from which the benchmarks of verdicts draw their studies."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from gldbench.study import Spec, load, run

FOLDER = Path("build/pools")


def pool(folder: Path, name: str, spec: Spec, stream: int = 0) -> pd.DataFrame:
    """The rows of a spec, fitted on first use. Delete their folder to fit them again."""
    out = folder / name
    if not (out / "finished").exists():
        run(replace(spec, stream=stream), out, jobs=1, progress=False)
        (out / "finished").touch()
    return load(out)

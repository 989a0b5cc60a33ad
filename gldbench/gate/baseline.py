"""The gate's baseline: one Parquet file of scores, with the design that they belong to."""

import io
import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import FIT, cell_label
from gldbench.errors import InputError
from gldbench.study import Spec, compute_rows
from gldbench.study.store.shards import write_atomically

FORMAT = 1

_KEY = b"gldbench.baseline"
_UPDATE = "run the same command with --update on code that you trust, and commit the file"


class CellDesign(BaseModel):
    """One distribution and sample size."""

    distribution: str
    n: int
    sample: list[float]
    """The mean and five quantiles of the first sample, which show whether the samples changed."""


class Design(BaseModel):
    """What two sets of scores must share to be compared. Methods' code and options may differ."""

    cells: list[CellDesign]
    replications: int
    methods: list[str]
    metrics: list[str]
    """The metrics, and the measures of each estimand."""

    @classmethod
    def of(cls, spec: Spec) -> "Design":
        if not isinstance(spec.replications, int):
            raise InputError("The gate needs a fixed number of replications, not a target error.")
        if not spec.metrics:
            raise InputError("The gate needs at least one metric.")
        cells = []
        for distribution, n in spec.cells():
            sample, _ = spec.sample(distribution, n, 0)
            digest = [sample.mean(), *np.quantile(sample, [0, 0.25, 0.5, 0.75, 1])]
            cells.append(CellDesign(distribution=distribution, n=n, sample=digest))
        return cls(
            cells=cells,
            replications=spec.replications,
            methods=list(spec.methods),
            metrics=list(Contents.of_spec(spec).measures),
        )

    def differences(self, new: "Design") -> Iterator[str]:
        """The reasons why scores of the new design cannot be compared with these."""
        before, after = (
            {cell_label(cell.distribution, cell.n): cell.sample for cell in design.cells}
            for design in (self, new)
        )
        yield from _unshared("cell", before, after)
        yield from _unshared("method", self.methods, new.methods)
        yield from _unshared("metric", self.metrics, new.metrics)
        if self.replications != new.replications:
            yield f"it has {self.replications} replications and the spec {new.replications}"
        for cell in (cell for cell in before if cell in after):
            # Machines round differently, so a hash of the sample would not do.
            if not np.allclose(before[cell], after[cell], 1e-12, 1e-7 * np.ptp(before[cell])):
                yield f"the samples of {cell} are not the same (seed, distribution or data)"


@dataclass(frozen=True)
class Baseline:
    """Each fit's status and scores."""

    design: Design
    rows: pd.DataFrame

    @classmethod
    def measure(cls, spec: Spec, jobs: int | None = None, stream: int = 0) -> "Baseline":
        """Fit everything afresh. ``stream`` varies the estimators' random numbers alone."""
        design = Design.of(spec)
        rows = compute_rows(spec, jobs, stream=stream)
        with np.errstate(over="ignore"):
            values = {
                name: measure.values(lambda column: rows[column].to_numpy()).astype(np.float32)
                for name, measure in Contents.of_spec(spec).measures.items()
            }
        return cls(design, pd.DataFrame({key: rows[key] for key in [*FIT, "status"]} | values))

    @classmethod
    def read(cls, path: Path) -> "Baseline":
        """Open a baseline of this or any earlier format."""
        if not path.exists():
            raise InputError(f"There is no baseline at {path}. To make one, {_UPDATE}.")
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as {path}/baseline.parquet.")
        try:
            with pq.ParquetFile(path, page_checksum_verification=True) as file:
                header = json.loads(file.schema_arrow.metadata[_KEY])
                if header["format"] > FORMAT:
                    raise InputError(
                        f"{path} is a baseline of format {header['format']}, and this gldbench"
                        f" reads up to format {FORMAT}. Upgrade gldbench."
                    )
                design = Design.model_validate(header["design"])
                rows = file.read().to_pandas()[[*FIT, "status", *design.metrics]]
        except InputError:
            raise
        except (OSError, KeyError, TypeError, ValueError, pa.ArrowException) as error:
            raise InputError(
                f"{path} is not a baseline, or is damaged. Restore it from version control,"
                f" or delete it and {_UPDATE}."
            ) from error
        return cls(design, rows)

    def require(self, design: Design) -> None:
        """Refuse a design that this baseline says nothing about."""
        if reasons := list(self.design.differences(design)):
            more = [f"and {len(reasons) - 5} more"] if len(reasons) > 5 else []
            raise InputError(
                f"The baseline does not match the spec: {'; '.join(reasons[:5] + more)}."
                f" If the spec was meant to change, {_UPDATE}."
            )

    def write(self, path: Path) -> None:
        """Replace the file in one step, so that an interruption leaves the old one whole."""
        header = {
            "format": FORMAT,
            "gldbench": version("gldbench"),
            "design": self.design.model_dump(),
        }
        table = pa.Table.from_pandas(self.rows, preserve_index=False)
        table = table.replace_schema_metadata({_KEY: json.dumps(header)})
        content = io.BytesIO()
        pq.write_table(
            table,
            content,
            compression="zstd",
            use_dictionary=[*FIT, "status"],
            write_page_checksum=True,
        )
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(prefix=".", dir=path.parent) as scratch:
                write_atomically(path, content.getvalue(), Path(scratch))
        except OSError as error:
            raise InputError(f"Cannot write the baseline {path}: {error}.") from error


def _unshared(kind: str, before: Collection[str], after: Collection[str]) -> Iterator[str]:
    yield from (f"it lacks the {kind} {name!r}" for name in after if name not in before)
    yield from (f"the spec lacks the {kind} {name!r}" for name in before if name not in after)

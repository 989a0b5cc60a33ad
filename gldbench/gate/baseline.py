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

from gldbench._arrays import Floats
from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import CELL, FIT, LAMBDAS, cell_label
from gldbench.errors import InputError
from gldbench.metrics.estimands import CONFIDENCE
from gldbench.study import Spec, compute_rows
from gldbench.study.store.shards import write_atomically

FORMAT = 1

_KEY = b"gldbench.baseline"
_REASONS_SHOWN = 5
_UPDATE = "run the same command with --update on code that you trust, and commit the file"


class BaselineCell(BaseModel):
    """One distribution and sample size."""

    distribution: str
    n: int
    sample: list[float]
    """The mean and five quantiles of the first sample, which show whether the samples changed."""

    def has_samples_of(self, other: "BaselineCell") -> bool:
        # Machines round differently, so a hash of the sample would not do. The tolerances are
        # conventions, far above rounding and far below the difference between two samples.
        spread = max(np.ptp(self.sample), np.ptp(other.sample))
        return bool(np.allclose(self.sample, other.sample, rtol=1e-12, atol=1e-7 * spread))


class BaselineDesign(BaseModel):
    """What two sets of scores must share to be compared. Methods' code and options may differ."""

    cells: list[BaselineCell]
    replications: int
    methods: list[str]
    metrics: list[str]
    """The metrics, and the measures of each estimand."""
    confidence: float = CONFIDENCE
    """The coverage that intervals aim at. Older baselines do not state it."""

    @classmethod
    def of(cls, spec: Spec) -> "BaselineDesign":
        if not isinstance(spec.replications, int):
            raise InputError("The gate needs a fixed number of replications, not a target error.")
        if not spec.metrics:
            raise InputError("The gate needs at least one metric.")
        cells = []
        for distribution, n in spec.cells():
            sample, _ = spec.sample(distribution, n, 0)
            digest = [sample.mean(), *np.quantile(sample, [0, 0.25, 0.5, 0.75, 1])]
            cells.append(BaselineCell(distribution=distribution, n=n, sample=digest))
        return cls(
            cells=cells,
            replications=spec.replications,
            methods=list(spec.methods),
            metrics=list(Contents.of_spec(spec).measures),
            confidence=spec.confidence,
        )

    def differences(self, new: "BaselineDesign") -> Iterator[str]:
        """The reasons why scores of the new design cannot be compared with these."""
        before, after = self.cells_by_label(), new.cells_by_label()
        yield from _unshared("cell", before, after)
        yield from _unshared("method", self.methods, new.methods)
        yield from _unshared("metric", self.metrics, new.metrics)
        if self.replications != new.replications:
            yield f"it has {self.replications} replications and the spec {new.replications}"
        if self.confidence != new.confidence:
            yield f"its confidence is {self.confidence:g} and the spec's {new.confidence:g}"
        for label, cell in before.items():
            if label in after and not cell.has_samples_of(after[label]):
                yield f"the samples of {label} are not the same (seed, distribution or data)"

    def describe_differences(self, new: "BaselineDesign") -> str:
        """The first few of those reasons in one phrase, which is empty if there is none."""
        reasons = list(self.differences(new))
        if len(reasons) > _REASONS_SHOWN:
            reasons[_REASONS_SHOWN:] = [f"and {len(reasons) - _REASONS_SHOWN} more"]
        return "; ".join(reasons)

    def cells_by_label(self) -> dict[str, BaselineCell]:
        return {cell_label(cell.distribution, cell.n): cell for cell in self.cells}


@dataclass(frozen=True)
class Baseline:
    """Each fit's status and scores."""

    design: BaselineDesign
    rows: pd.DataFrame

    @classmethod
    def measure(cls, spec: Spec, jobs: int | None = None, stream: int = 0) -> "Baseline":
        """Fit everything afresh. ``stream`` varies the estimators' random numbers alone."""
        design = BaselineDesign.of(spec)
        rows = compute_rows(spec, jobs, stream=stream)
        return cls(design, gated_rows(rows, Contents.of_spec(spec)))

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
                design = BaselineDesign.model_validate(header["design"])
                rows = file.read().to_pandas()[[*FIT, "status", *design.metrics]]
        except InputError:
            raise
        except (OSError, KeyError, TypeError, ValueError, pa.ArrowException) as error:
            raise InputError(
                f"{path} is not a baseline, or is damaged. Restore it from version control,"
                f" or delete it and {_UPDATE}."
            ) from error
        return cls(design, rows)

    def require(self, design: BaselineDesign) -> None:
        """Raise an error unless this baseline can be compared with scores of that design."""
        if differences := self.design.describe_differences(design):
            raise InputError(
                f"The baseline does not match the spec: {differences}."
                f" If the spec was meant to change, {_UPDATE}."
            )

    def shared_rows(self, other: "Baseline") -> pd.DataFrame:
        """The rows whose method the other baseline has also run, on the same sample."""
        theirs = other.design.cells_by_label()
        cells = [
            (cell.distribution, cell.n)
            for label, cell in self.design.cells_by_label().items()
            if label in theirs and cell.has_samples_of(theirs[label])
        ]
        keys, their_keys = (pd.MultiIndex.from_frame(each.rows[FIT]) for each in (self, other))
        in_shared_cell = pd.MultiIndex.from_frame(self.rows[CELL]).isin(cells)
        return self.rows[keys.isin(their_keys) & in_shared_cell]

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


def gated_rows(rows: pd.DataFrame, contents: Contents) -> pd.DataFrame:
    """What a baseline keeps of a study's rows: each fit's status, and its value of each measure."""

    def numbers(column: str) -> Floats:
        if column.removeprefix("true_") in LAMBDAS:  # Those of two families cannot be compared.
            return np.where(rows["family"] == rows["true_family"], rows[column], np.nan)
        return np.asarray(rows[column])

    with np.errstate(over="ignore"):
        values = {
            name: measure.values(numbers).astype(np.float32)
            for name, measure in contents.measures.items()
        }
    return pd.DataFrame({key: rows[key] for key in [*FIT, "status"]} | values)


def _unshared(kind: str, before: Collection[str], after: Collection[str]) -> Iterator[str]:
    yield from (f"it lacks the {kind} {name!r}" for name in after if name not in before)
    yield from (f"the spec lacks the {kind} {name!r}" for name in before if name not in after)

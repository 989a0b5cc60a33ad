"""One side of the gate's comparison: each fit's status and scores. It is stored as one file."""

import io
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from gldbench.analysis.contents import Contents
from gldbench.analysis.groups import CELL, FIT
from gldbench.errors import InputError, refuse_lfs_pointer, suggest
from gldbench.gate.fingerprints import SAMPLE, Probes
from gldbench.metrics import METRICS
from gldbench.metrics.estimands import CONFIDENCE
from gldbench.study.store.shards import write_atomically

FORMAT = 2

_KEY = b"gldbench.baseline"
_MAKE_ONE = "run the same command with --ratchet on code that you trust, and commit the file"
# The columns that an estimand has in format 1, which does not name its estimands.
_ENDINGS_IN_FORMAT_1 = ("_bias", "_rmse", "_coverage", "_width")


class Scoring(BaseModel):
    """What a baseline says of its columns of scores."""

    #: Their names: the metrics, and the measures of each estimand.
    metrics: list[str]
    confidence: float = CONFIDENCE
    #: As in a study's record. They are empty for a metric of which nothing is known.
    metric_details: dict[str, dict[str, Any]] = {}
    estimands: list[str] = []
    #: By label, the name of each estimator that is not built in.
    users_methods: dict[str, str] = {}
    streams: dict[str, str] = {}
    probes: Probes = {}


@dataclass(frozen=True)
class Baseline:
    """The ``rows`` have a fit's key, ``status`` and ``converged``, its scores, and `SAMPLE`.

    Fresh ones also have ``error`` and ``seconds``, which are not stored.
    """

    scoring: Scoring
    rows: pd.DataFrame
    format: int = FORMAT
    #: Why fresh fits cannot guard something: a sentence for each such method or metric.
    faults: dict[str, str] = field(default_factory=dict)
    #: For fresh fits, the name of each built-in estimator by its label.
    built_in: dict[str, str] = field(default_factory=dict)
    #: For a study's folder, what stands for each distribution, method and score, by kind and name.
    digests: dict[tuple[str, str], str] = field(default_factory=dict)

    @cached_property
    def methods(self) -> list[str]:
        return list(self.rows["method"].unique())

    @cached_property
    def contents(self) -> Contents:
        """With the measures that are gated today, as far as it holds them."""
        scoring = self.scoring
        subjects = scoring.metric_details, scoring.estimands
        every = Contents.of(*subjects, scoring.confidence, {}, {}, streams=scoring.streams)
        held = {
            name: measure for name, measure in every.measures.items() if name in scoring.metrics
        }
        return replace(every, measures=held)

    def of_methods(self, labels: Collection[str]) -> Self:
        return replace(self, rows=self.rows[self.rows["method"].isin(labels)])

    def renamed(self, names: Mapping[str, str]) -> Self:
        """With other labels for some methods. The name of a grid stands for all of its points."""
        labels: dict[str, str] = {}
        for old, new in names.items():
            if not (own := labels_of(old, self.methods)):
                raise InputError(
                    f"there is no method {old!r} to rename. {suggest(old, self.methods)}"
                )
            labels |= {label: new + label.removeprefix(old) for label in own}
        after = [labels.get(label, label) for label in self.methods]
        if twice := [label for label in after if after.count(label) > 1]:
            raise InputError(f"after the renaming, two methods would be called {twice[0]!r}")
        users = {
            labels.get(label, label): name for label, name in self.scoring.users_methods.items()
        }
        digests = {
            (kind, labels.get(name, name) if kind == "method" else name): digest
            for (kind, name), digest in self.digests.items()
        }
        return replace(
            self,
            scoring=self.scoring.model_copy(update={"users_methods": users}),
            rows=self.rows.assign(method=self.rows["method"].replace(labels)),
            digests=digests,
        )

    @classmethod
    def read(cls, path: Path) -> Self:
        """Open a baseline of this or any earlier format."""
        if not path.exists():
            raise InputError(f"There is no baseline at {path}. To make one, {_MAKE_ONE}.")
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file, such as {path}/baseline.parquet.")
        try:
            refuse_lfs_pointer(content := path.read_bytes(), path)
            with pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True) as file:
                header = json.loads(file.schema_arrow.metadata[_KEY])
                if header["format"] > FORMAT:
                    raise InputError(
                        f"{path} is a baseline of format {header['format']}, and this gldbench"
                        f" reads up to format {FORMAT}. Upgrade gldbench."
                    )
                scoring, rows = Scoring.model_validate(header["design"]), file.read().to_pandas()
            if header["format"] == 1:
                scoring, rows = _migrated(scoring, rows, header["design"]["cells"])
            return cls(scoring, rows[_stored_columns(scoring)], header["format"])
        except InputError:
            raise
        except (OSError, LookupError, TypeError, ValueError, pa.ArrowException) as error:
            raise InputError(
                f"{path} is not a baseline, or is damaged. Restore it from version control,"
                f" or delete it and {_MAKE_ONE}."
            ) from error

    def write(self, path: Path) -> None:
        """Replace the file in one step, so that an interruption leaves the old one whole."""
        rows = self.rows.reindex(columns=_stored_columns(self.scoring))
        rows = rows.astype(dict.fromkeys(["converged", *self.scoring.metrics], np.float32))
        design = {  # The rows say all this too, but a person who reads the file may ask.
            "cells": rows[CELL].drop_duplicates().to_dict("records"),
            "replications": int(rows["replication"].max()) + 1,
            "methods": self.methods,
        }
        design |= self.scoring.model_dump()
        header = {"format": FORMAT, "gldbench": version("gldbench"), "design": design}
        table = pa.Table.from_pandas(rows, preserve_index=False)
        content = io.BytesIO()
        pq.write_table(
            table.replace_schema_metadata({_KEY: json.dumps(header)}),
            content,
            compression="zstd",
            use_dictionary=[*FIT, "status", "converged", *SAMPLE],
            write_page_checksum=True,
        )
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(prefix=".", dir=path.parent) as scratch:
                write_atomically(path, content.getvalue(), Path(scratch))
        except OSError as error:
            raise InputError(f"Cannot write the baseline {path}: {error}.") from error


def labels_of(name: str, labels: Collection[str]) -> list[str]:
    """The method of this label, or the points of the grid of this name."""
    return [label for label in labels if label == name or label.startswith(f"{name}[")]


def _stored_columns(scoring: Scoring) -> list[str]:
    return [*FIT, "status", *scoring.metrics, "converged", *SAMPLE]


def _migrated(
    scoring: Scoring, rows: pd.DataFrame, cells: list[dict[str, Any]]
) -> tuple[Scoring, pd.DataFrame]:
    """Format 1 names only its columns, and describes only the first sample of each cell."""
    names = scoring.metrics
    stems = [name.removesuffix(_ENDINGS_IN_FORMAT_1[0]) for name in names]
    estimands = [e for e in stems if all(e + ending in names for ending in _ENDINGS_IN_FORMAT_1)]
    taken = {e + ending for e in estimands for ending in _ENDINGS_IN_FORMAT_1}
    ours = METRICS.ours
    details = {n: ours[n].details if n in ours else {} for n in names if n not in taken}
    firsts = [
        (cell["distribution"], cell["n"], 0, mean, highest - lowest, upper - lower)
        for cell in cells
        for mean, lowest, lower, _, upper, highest in [cell["sample"]]
    ]
    samples = pd.DataFrame(firsts, columns=[*CELL, "replication", *SAMPLE])
    rows = rows.merge(samples, how="left", on=[*CELL, "replication"]).assign(converged=np.nan)
    return scoring.model_copy(update={"metric_details": details, "estimands": estimands}), rows

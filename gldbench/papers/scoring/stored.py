"""A study's stored results, in the forms that the papers' tables need."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from gldbench._arrays import Floats
from gldbench.analysis import Results, analyse
from gldbench.analysis.groups import GROUP, LAMBDAS, by_cell, split
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.analysis.pairing import CellScores
from gldbench.distributions import FAMILIES, GLD
from gldbench.measures.measure import Measure
from gldbench.report.design_section import replication_count, search_note
from gldbench.study import Spec, load


@dataclass
class Stored:
    """The first ``limit`` replications in a folder, or all of them."""

    folder: Path
    limit: int | None = None

    @cached_property
    def results(self) -> Results:
        return analyse(self.folder, self.limit)

    @cached_property
    def rows(self) -> pd.DataFrame:
        rows = load(self.folder)
        return rows if self.limit is None else rows[rows["replication"] < self.limit]

    @property
    def replications(self) -> int:
        return int(self.rows["replication"].nunique())

    @property
    def failed(self) -> int:
        return int(self.rows["status"].ne("ok").sum())

    @property
    def note(self) -> str:
        """The number of replications, and which search each method used."""
        return " ".join([f"{replication_count(self.results)}.", *search_note(self.results)])

    def cells(self, label: str, columns: Mapping[str, str]) -> pd.DataFrame:
        """A cell for each distribution, n and method, and each of the summary's ``columns``.

        A cell has ``ours`` and its ``se``. The key of its column stands under ``label``.
        """
        parts = []
        for name, column in columns.items():
            wanted = [*GROUP, "fits", "failed", column, f"{column}_se"]
            part = self.results.summary.reindex(columns=wanted)
            parts.append(
                part.set_axis([*wanted[:-2], "ours", "se"], axis=1).assign(**{label: name})
            )
        return pd.concat(parts, ignore_index=True)


@dataclass(kw_only=True)
class StoredFits(Stored):
    """A study that was run here, so that its spec and its data are at hand."""

    spec: Spec

    def data(self, distribution: str) -> Floats:
        """The sorted observations of a real data set."""
        return self.spec.sample(distribution, dict(self.spec.cells())[distribution], 0)[0]

    def fits(self, distribution: str) -> dict[str, GLD]:
        """Each method's fit to a real data set. Failed fits are left out."""
        rows = self.rows[self.rows["distribution"].eq(distribution) & self.rows["status"].eq("ok")]
        return {
            row["method"]: FAMILIES[row["family"]](*row[LAMBDAS].dropna())
            for _, row in rows.iterrows()
        }


def head_to_heads(
    rows: pd.DataFrame, measure: Measure, methods: Collection[str]
) -> dict[tuple[str, int], HeadToHead]:
    """The paired comparison of some methods, for each distribution and sample size."""
    scores = (
        CellScores.of([fits for fits in cell if fits.key[2] in methods], measure)
        for cell in by_cell(split(rows))
    )
    return {each.cell: HeadToHead(each, rank_errors=False) for each in scores}

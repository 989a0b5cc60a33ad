"""How much of each paper came back: counts of cells, differences with their causes, and checks.

Each paper keeps its own card in its folder, so running one leaves the others' lines as they were.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Self

import pandas as pd

from gldbench.papers.scoring.verdicts import HIGHER, LOWER, RULE, VERDICTS
from gldbench.report.page import Block
from gldbench.tables.table import Table

_CARD_FILE = "card.json"
_CHANCE = "No cause is known. By chance alone, about 1 cell in 370 differs."


@dataclass(frozen=True)
class Score:
    """The verdicts on one printed table, and the ``reason`` why any cells are not redone."""

    table: str
    content: str
    agrees: int = 0
    lower: int = 0
    higher: int = 0
    too_noisy: int = 0
    not_redone: int = 0
    replications: int | None = None
    reason: str = ""

    @classmethod
    def of(
        cls,
        table: str,
        content: str,
        cells: pd.DataFrame,
        replications: int | None = None,
        reason: str = "Too few fits succeeded.",
    ) -> Self:
        agrees, lower, higher, noisy, left = (int(cells["verdict"].eq(v).sum()) for v in VERDICTS)
        reason = reason if left else ""
        return cls(table, content, agrees, lower, higher, noisy, left, replications, reason)


@dataclass(frozen=True)
class Difference:
    """The cells of one kind that differ, and what is known to set them apart."""

    row: str
    cells: str
    cause: str


@dataclass(frozen=True)
class Check:
    """A statement that holds in ``met`` of ``cases`` cases."""

    statement: str
    met: int
    cases: int

    @classmethod
    def of(cls, statement: str, outcomes: Iterable[object]) -> Self:
        held = list(map(bool, outcomes))
        return cls(statement, sum(held), len(held))


Item = Block | Score | Difference | Check
"""What a paper's layout yields: blocks for the page, and lines for the scorecard."""


def differences(
    cells: pd.DataFrame, row: str, place: Sequence[str], along: str, causes: Mapping[str, str]
) -> Iterator[Difference]:
    """One line for each ``row`` with cells that differ, listed by ``place`` and ``along``."""
    differing = cells[cells["verdict"].isin([LOWER, HIGHER])]
    for label, group in differing.groupby(row, sort=False):
        parts = [
            f"{' '.join(where)} "
            + (_sizes(values, cells["n"]) if along == "n" else f"for {', '.join(values)}")
            for where, values in group.groupby([*place, "verdict"], sort=False)[along]
        ]
        yield Difference(label, "; ".join(parts), causes.get(label, _CHANCE))


def _sizes(chosen: Iterable[int], sizes: Iterable[int]) -> str:
    """
    >>> _sizes([25, 50, 100, 400], [25, 50, 100, 200, 400])
    'at n = 25 to 100, 400'
    """
    runs = (
        list(run) for kept, run in groupby(sorted(set(sizes)), set(chosen).__contains__) if kept
    )
    spans = (f"{run[0]} to {run[-1]}" if run[2:] else ", ".join(map(str, run)) for run in runs)
    return f"at n = {', '.join(spans)}"


@dataclass
class Card:
    """One paper's lines of the scorecard."""

    scores: list[Score] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)

    def collect(self, items: Iterable[Item]) -> list[Block]:
        """Keep the lines among the items, and return the rest."""
        blocks: list[Block] = []
        for item in items:
            match item:
                case Score():
                    self.scores.append(item)
                case Difference():
                    self.differences.append(item)
                case Check():
                    self.checks += [item] if item.cases else []
                case _:
                    blocks.append(item)
        return blocks

    @property
    def summary(self) -> str:
        agrees, lower, higher, noisy, left = (
            sum(getattr(score, verdict.replace(" ", "_")) for score in self.scores)
            for verdict in VERDICTS
        )
        if not (compared := agrees + lower + higher + noisy):
            return f"None of the paper's {left} cells could be redone."
        return (
            f"{agrees} of {compared} cells agree with the paper."
            f" Ours is lower in {lower} and higher in {higher}."
            + f" In {noisy} the Monte Carlo error is too large to tell." * bool(noisy)
            + f" Another {left} could not be redone." * bool(left)
        )

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        text = json.dumps(asdict(self), indent=1, ensure_ascii=False) + "\n"
        (folder / _CARD_FILE).write_text(text, encoding="utf-8", newline="\n")

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """The card in a folder, or None if it has none that can be read."""
        try:
            saved = json.loads((folder / _CARD_FILE).read_bytes())
            return cls(
                [Score(**line) for line in saved["scores"]],
                [Difference(**line) for line in saved["differences"]],
                [Check(**line) for line in saved["checks"]],
            )
        except (OSError, ValueError, LookupError, TypeError):
            return None


def scorecard_tables(cards: Mapping[str, Card], absent: Sequence[str] = ()) -> list[Table]:
    """The scores, the checks and the differences. ``absent`` names the papers with no card."""
    scores, checks, differing = [], [], []
    for paper, card in cards.items():
        scores += [[paper, *asdict(score).values()] for score in card.scores]
        checks += [[paper, *asdict(check).values()] for check in card.checks]
        differing += [[paper, *asdict(line).values()] for line in card.differences]
    columns = ["paper", "table", "content", *VERDICTS, "replications", "why not redone"]
    notes = [RULE, *([f"Not yet reproduced in this folder: {', '.join(absent)}."] * bool(absent))]
    last_runs = ["Each paper's lines are those of its last run in this folder."]
    tables = [
        Table("scorecard", "Cells of the papers' tables", columns, scores, notes),
        Table("checks", "Checks", ["paper", "statement", "holds in", "of"], checks, last_runs),
        Table("differences", "Cells that differ", ["paper", "row", "cells", "why"], differing),
    ]
    return [table for table in tables if table.rows]

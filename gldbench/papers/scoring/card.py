"""What was found for one paper: its conclusions, the cells that differ, and counts of cells.

Each paper's card is saved in its own folder, so running one paper leaves the others' as they were.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any, Self

import pandas as pd

from gldbench.analysis.head_to_head import HeadToHead
from gldbench.papers.scoring.against_printed import Scatter
from gldbench.papers.scoring.conclusions import Conclusion
from gldbench.papers.scoring.overall import Overall
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.verdicts import HIGHER, LOWER, VERDICTS
from gldbench.report.page import Block
from gldbench.wording import counted, listed

_CARD_FILE = "card.json"
_CHANCE = "No cause is known. By chance alone, about 1 cell in 370 differs."


@dataclass(frozen=True)
class CellCounts:
    """How many cells of a printed table got each verdict, and the ``reason`` for any not redone."""

    table: str
    content: str
    agrees: int = 0
    consistent: int = 0
    lower: int = 0
    higher: int = 0
    too_noisy: int = 0
    not_redone: int = 0
    replications: int | None = None
    reason: str = ""
    is_short: bool = False
    """Whether the run has fewer replications than a full one."""

    @classmethod
    def of(
        cls,
        table: str,
        content: str,
        cells: pd.DataFrame,
        run: RunLength | None = None,
        reason: str = "Too few fits succeeded.",
    ) -> Self:
        found: list[Any] = [int(cells["verdict"].eq(verdict).sum()) for verdict in VERDICTS]
        counts = cls(table, content, *found)
        if run:
            counts = replace(counts, replications=run.replications, is_short=run.is_short)
        return replace(counts, reason=reason) if counts.not_redone else counts


@dataclass(frozen=True)
class Difference:
    """The cells of one printed row that differ from ours, and what is known of the cause."""

    row: str
    cells: str
    cause: str


@dataclass(frozen=True)
class Tally:
    """A lesser statement, which is ``met`` in some of its ``cases``. It gets no verdict."""

    statement: str
    met: int
    cases: int

    @classmethod
    def of(cls, statement: str, outcomes: Iterable[object]) -> Self:
        met = list(map(bool, outcomes))
        return cls(statement, sum(met), len(met))


@dataclass(frozen=True)
class Finding:
    """A sentence for the top of the page."""

    text: str

    @classmethod
    def of_winners(cls, measure: str, comparisons: Iterable[HeadToHead]) -> Self:
        """How often each method comes first. Nothing is said if there is no comparison."""
        wins = Counter(each.methods[each.rank.argmin()] for each in comparisons)
        parts = [f"{method} in {count}" for method, count in wins.most_common()]
        if not parts:
            return cls("")
        parts[0] += f" of {counted(wins.total(), 'case')}"
        return cls(f"By {measure}, the best is {listed(parts)}.")


Output = Block | Finding | Conclusion | Overall | Difference | CellCounts | Tally | Scatter
"""What a paper's code yields: blocks for the page, and the parts of its card."""


def differences(
    cells: pd.DataFrame, row: str, place: Sequence[str], along: str, causes: Mapping[str, str]
) -> Iterator[Difference]:
    """One for each value of the label ``row`` that has cells that differ.

    The cells are grouped by the labels ``place``, and each group lists its values of ``along``.
    """
    differing = cells[cells["verdict"].isin([LOWER, HIGHER])]
    for label, group in differing.groupby(row, sort=False):
        parts = [
            f"{' '.join(where)} "
            + (_sizes(values, cells["n"]) if along == "n" else f"for {', '.join(values)}")
            for where, values in group.groupby([*place, "verdict"], sort=False)[along]
        ]
        if len(group) == cells[row].eq(label).sum() > 1 and group["verdict"].nunique() == 1:
            parts = [f"all cells {group['verdict'].iloc[0]}"]
        yield Difference(label, "; ".join(parts), causes.get(label, _CHANCE))


def _sizes(chosen: Iterable[int], sizes: Iterable[int]) -> str:
    """The chosen sample sizes, with three or more in a row written as a range.

    >>> _sizes([25, 50, 100, 400], [25, 50, 100, 200, 400])
    'at n = 25 to 100, 400'
    """
    wanted, spans = set(chosen), []
    for is_wanted, neighbours in groupby(sorted(set(sizes)), lambda size: size in wanted):
        if is_wanted:
            run = list(map(str, neighbours))
            spans += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return f"at n = {', '.join(spans)}"


@dataclass
class Card:
    """One paper's part of the scorecard."""

    findings: list[str] = field(default_factory=list)
    conclusions: list[Conclusion] = field(default_factory=list)
    overall: list[Overall] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    counts: list[CellCounts] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)
    scatters: list[Scatter] = field(default_factory=list, compare=False)

    def collect(self, outputs: Iterable[Output]) -> list[Block]:
        """Keep the outputs that belong on the card, and return the blocks for the page."""
        blocks: list[Block] = []
        for output in outputs:
            match output:
                case Finding():
                    self.findings += [output.text] if output.text else []
                case Conclusion():
                    self.conclusions.append(output)
                case Overall():
                    self.overall.append(output)
                case Difference():
                    self.differences.append(output)
                case CellCounts():
                    self.counts.append(output)
                case Tally():
                    self.tallies += [output] if output.cases else []
                case Scatter():
                    self.scatters += [output] if len(output.points) else []
                case _:
                    blocks.append(output)
        return blocks

    def save(self, folder: Path) -> None:
        """Save the text and the counts. Unrounded numbers would differ between processors."""
        saved = {
            "findings": self.findings,
            "conclusions": [
                {name: text for name, text in vars(each).items() if name != "cases"}
                for each in self.conclusions
            ],
            "overall": list(map(asdict, self.overall)),
            "differences": list(map(asdict, self.differences)),
            "scores": list(map(asdict, self.counts)),
            "checks": list(map(asdict, self.tallies)),
        }
        folder.mkdir(parents=True, exist_ok=True)
        text = json.dumps(saved, indent=1, ensure_ascii=False) + "\n"
        (folder / _CARD_FILE).write_text(text, encoding="utf-8", newline="\n")

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """The card in a folder, or None if it has none that can be read."""
        try:
            saved = defaultdict(list, json.loads((folder / _CARD_FILE).read_bytes()))
            return cls(
                saved["findings"],
                [Conclusion(**line) for line in saved["conclusions"]],
                [Overall(**line) for line in saved["overall"]],
                [Difference(**line) for line in saved["differences"]],
                [CellCounts(**line) for line in saved["scores"]],
                [Tally(**line) for line in saved["checks"]],
            )
        except (OSError, ValueError, LookupError, TypeError):
            return None

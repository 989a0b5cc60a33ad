"""The cards in words, for the Markdown file and the page.

Both have one order: a paper's conclusions, how near ours is on the whole, what differs and why, and
last the counts of cells.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from typing import Any

from gldbench.papers.scoring import conclusions as words
from gldbench.papers.scoring.card import Card, CellCounts
from gldbench.papers.scoring.conclusions import CONCLUSION_RULE, Conclusion, figure
from gldbench.papers.scoring.overall import OVERALL_RULE
from gldbench.papers.scoring.verdicts import CELL_RULE, VERDICTS
from gldbench.tables.table import Cell, Table
from gldbench.wording import counted, listed

_TONES: dict[str, Any] = {
    **dict.fromkeys([words.HOLDS, words.WITH_EXCEPTIONS, words.COMES_BACK, "true"], "good"),
    **dict.fromkeys([words.DOES_NOT_HOLD, words.DOES_NOT_COME_BACK, "false"], "bad"),
}
_CONSISTENT = "consistent with the paper's error"


def headline(card: Card) -> str:
    """How many of the conclusions got each verdict, and how many of those rest on hindsight."""
    verdicts = Counter(conclusion.verdict for conclusion in card.conclusions)
    lost, _ = (verdicts.pop(each, 0) for each in (words.DOES_NOT_COME_BACK, words.COMES_BACK))
    parts = _clauses(
        (verdicts[words.HOLDS], "holds", "hold"),
        (verdicts[words.WITH_EXCEPTIONS], "holds with exceptions", "hold with exceptions"),
        (verdicts[words.OTHERWISE], "needs a wide margin", "need a wide margin"),
        (verdicts[words.DOES_NOT_HOLD], "does not hold", "do not hold"),
        (verdicts[words.UNDECIDED], "is undecided", "are undecided"),
    )
    total, short = counted(verdicts.total(), "main conclusion"), verdicts[words.TOO_SHORT]
    if not parts:
        return f"The run is too short to judge its {total}." if short else ""
    is_clean = verdicts[words.HOLDS] == verdicts.total() > 1
    sentences = [f"Its {total} hold" if is_clean else f"Of its {total}, {listed(parts)}"]
    if verdicts.total() == 1:
        sentences = [f"There its conclusion {parts[0].removeprefix('1 ')}"]
    if short:
        sentences.append(f"The run is too short to judge the other {short}")
    late = sum(bool(conclusion.hindsight) for conclusion in card.conclusions)
    sentences += _clauses(
        (late, "verdict rests on hindsight", "verdicts rest on hindsight"),
        (lost, "example does not come back", "examples do not come back"),
    )
    return ". ".join(sentences) + "."


def counts_in_words(counts: Sequence[CellCounts]) -> str:
    """What became of the printed cells. A short run says so, and does not count against them."""
    short = [each for each in counts if each.is_short]
    unjudged = sum(each.too_noisy for each in short)
    agree = sum(each.agrees for each in counts)
    consistent = sum(each.consistent for each in counts)
    differ = sum(each.lower + each.higher for each in counts)
    noisy = sum(each.too_noisy for each in counts) - unjudged
    not_redone = sum(each.not_redone for each in counts)

    sentences = []
    if short and (unjudged or not agree + consistent + differ):
        replications = counted(short[0].replications or 0, "replication")
        cells = f"{counted(unjudged, 'cell')} one by one" if unjudged else "the simulated cells"
        sentences.append(f"With {replications}, the run is too short to judge {cells}.")
    if redone := agree + consistent + differ + noisy:
        parts = _clauses(
            (differ, "differs", "differ"),
            (agree, "agrees", "agree"),
            (consistent, f"is {_CONSISTENT}", f"are {_CONSISTENT}"),
            (noisy, "is too noisy to judge", "are too noisy to judge one by one"),
        )
        other = "other " if sentences else ""
        sentences.append(f"Of the {other}{counted(redone, 'cell')} redone, {listed(parts)}.")
    if not_redone:
        sentences.append(f"Not redone: {counted(not_redone, 'printed cell')}.")
    return " ".join(sentences)


def _clauses(*parts: tuple[int, str, str]) -> list[str]:
    """Each count that is not 0, with its words in the singular or the plural.

    >>> _clauses((1, "holds", "hold"), (0, "fails", "fail"), (2, "is open", "are open"))
    ['1 holds', '2 are open']
    """
    return [f"{count} {one if count == 1 else several}" for count, one, several in parts if count]


def opening(card: Card) -> Iterator[str | Table]:
    """A paper's conclusions, and its cells judged together."""
    if card.conclusions:
        rows: list[list[Cell | str]] = [
            [f"{each.statement} ({each.section})", *_judged(each)] for each in card.conclusions
        ]
        columns = ["the paper concludes", "in our rows", "evidence"]
        yield Table("conclusions", "Main conclusions", columns, rows)
    yield from (f"On the whole, for {each.sentence}" for each in card.overall)


def _judged(conclusion: Conclusion) -> tuple[Cell, str]:
    verdict, evidence = conclusion.verdict, conclusion.evidence
    if conclusion.hindsight:
        verdict += ", with hindsight"
        evidence += f" Chosen after seeing the rows: {conclusion.hindsight}"
    return Cell(verdict, tone=_TONES.get(conclusion.verdict, "note")), evidence


def closing(card: Card) -> Iterator[str | Table]:
    """The cells that differ, and the counts."""
    if card.differences:
        rows = map(astuple, card.differences)
        yield Table("differences", "What differs, and why", ["row", "cells", "why"], rows)
    if card.counts:
        yield counts_in_words(card.counts)


def case_table(card: Card) -> Table:
    """Every case behind the conclusions, which are numbered in their order."""
    rows: list[list[Cell | str | int]] = [
        [number, case.label, case.quantity, figure(case), _truth(case.truth)]
        for number, conclusion in enumerate(card.conclusions, start=1)
        for case in conclusion.cases
    ]
    columns = ["conclusion", "case", "quantity", "value", "the claim is"]
    return Table("cases", "The cases behind each conclusion", columns, rows, [CONCLUSION_RULE])


def _truth(truth: str) -> Cell:
    return Cell(truth, tone=_TONES.get(truth, "note"))


def count_tables(cards: Mapping[str, Card]) -> list[Table]:
    """The counts of cells and the tallies of all the papers, without any table that is empty."""
    counts, tallies = [], []
    for paper, card in cards.items():
        for each in card.counts:
            counts.append([paper, *astuple(each)[:-1]])
        tallies += [[paper, *astuple(tally)] for tally in card.tallies]
    columns = ["paper", "table", "content", *VERDICTS, "replications", "why not redone"]
    tables = [
        Table("scorecard", "Cells of the papers' tables", columns, counts, [CELL_RULE]),
        Table("checks", "Further checks", ["paper", "statement", "met in", "of"], tallies),
    ]
    return [table for table in tables if table.rows]


def difference_table(cards: Mapping[str, Card]) -> Table:
    """The cells that differ, in all the papers."""
    rows = [[paper, *astuple(each)] for paper, card in cards.items() for each in card.differences]
    return Table("differences", "Cells that differ", ["paper", "row", "cells", "why"], rows)


RULES = [CONCLUSION_RULE, OVERALL_RULE]
"""How the verdicts are reached. The rule for single cells stands under their table."""

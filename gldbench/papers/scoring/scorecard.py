"""The cards in words, for the terminal, the Markdown file and the page.

All three have one order: a paper's conclusions, how near ours is on the whole, what differs and
why, and last the counts of cells.
"""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from typing import Any

from gldbench.papers.scoring.card import Card, CellCounts
from gldbench.papers.scoring.conclusions import (
    CONCLUSION_RULE,
    DOES_NOT_HOLD,
    HOLDS,
    TOO_SHORT,
    UNDECIDED,
    WITH_EXCEPTIONS,
    figure,
)
from gldbench.papers.scoring.overall import OVERALL_RULE
from gldbench.papers.scoring.verdicts import CELL_RULE, VERDICTS
from gldbench.tables.table import Cell, Table
from gldbench.wording import counted, listed

_TONES: dict[str, Any] = {
    **dict.fromkeys([HOLDS, WITH_EXCEPTIONS, "true"], "good"),
    **dict.fromkeys([DOES_NOT_HOLD, "false"], "bad"),
    **dict.fromkeys([UNDECIDED, TOO_SHORT, "open", "unsettled"], "note"),
}
_TERMINAL_WIDTH = 100


def headline(card: Card) -> str:
    """How many of the conclusions got each verdict."""
    verdicts = Counter(conclusion.verdict for conclusion in card.conclusions)
    parts = _clauses(
        (verdicts[HOLDS], "holds", "hold"),
        (verdicts[WITH_EXCEPTIONS], "holds with exceptions", "hold with exceptions"),
        (verdicts[DOES_NOT_HOLD], "does not hold", "do not hold"),
        (verdicts[UNDECIDED], "is undecided", "are undecided"),
    )
    total, short = counted(len(card.conclusions), "main conclusion"), verdicts[TOO_SHORT]
    if verdicts[HOLDS] == len(card.conclusions):
        return f"Its {total} hold."
    if not parts:
        return f"The run is too short to judge its {total}."
    too_short = f" The run is too short to judge the other {short}." if short else ""
    return f"Of its {total}, {listed(parts)}.{too_short}"


def counts_in_words(counts: Sequence[CellCounts]) -> str:
    """What became of the printed cells. A short run says so, and does not count against them."""
    short = [each for each in counts if each.is_short]
    unjudged = sum(each.too_noisy for each in short)
    agree = sum(each.agrees for each in counts)
    differ = sum(each.lower + each.higher for each in counts)
    noisy = sum(each.too_noisy for each in counts) - unjudged
    not_redone = sum(each.not_redone for each in counts)

    sentences = []
    if short and (unjudged or not agree + differ):
        replications = counted(short[0].replications or 0, "replication")
        cells = f"{counted(unjudged, 'cell')} one by one" if unjudged else "the simulated cells"
        sentences.append(f"With {replications}, the run is too short to judge {cells}.")
    if redone := agree + differ + noisy:
        parts = _clauses(
            (differ, "differs", "differ"),
            (agree, "agrees", "agree"),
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


def in_terminal(title: str, card: Card) -> str:
    """A paper's card as wrapped text. It names the rows that differ, and not their cells."""
    lines = [f"{title}. {headline(card)}" if card.conclusions else f"{title}."]
    for conclusion in card.conclusions:
        lines.append(_wrapped(f"{conclusion.verdict.upper()}: {conclusion.statement}", 2, 6))
        lines.append(_wrapped(conclusion.evidence, 6, 6))
    if card.overall:
        lines += ["  On the whole", *(_wrapped(each.sentence, 4, 6) for each in card.overall)]
    rows_by_cause = defaultdict(list)
    for difference in card.differences:
        rows_by_cause[difference.cause].append(difference.row)
    if rows_by_cause:
        lines.append("  What differs, and why")
    lines += [_wrapped(f"{listed(rows)}: {cause}", 4, 6) for cause, rows in rows_by_cause.items()]
    if card.counts:
        lines.append(_wrapped(counts_in_words(card.counts), 2, 2))
    return "\n".join(lines)


def _wrapped(text: str, first_indent: int, indent: int) -> str:
    return textwrap.fill(
        text,
        _TERMINAL_WIDTH,
        initial_indent=" " * first_indent,
        subsequent_indent=" " * indent,
        break_on_hyphens=False,
    )


def opening(card: Card) -> Iterator[str | Table]:
    """What stands above a paper's figure: its conclusions, and its cells judged together."""
    if card.conclusions:
        rows: list[list[Cell | str]] = [
            [each.statement, Cell(each.verdict, tone=_TONES.get(each.verdict)), each.evidence]
            for each in card.conclusions
        ]
        columns = ["the paper concludes", "in our rows", "evidence"]
        yield Table("conclusions", "Main conclusions", columns, rows)
    yield from (f"On the whole, for {each.sentence}" for each in card.overall)


def closing(card: Card) -> Iterator[str | Table]:
    """What stands below a paper's figure: the cells that differ, and the counts."""
    if card.differences:
        rows = map(astuple, card.differences)
        yield Table("differences", "What differs, and why", ["row", "cells", "why"], rows)
    if card.counts:
        yield counts_in_words(card.counts)


def case_table(card: Card) -> Table:
    """Every case behind the conclusions, which are numbered in their order."""
    rows: list[list[Cell | str | int]] = [
        [number, case.label, case.quantity, figure(case), Cell(case.truth, tone=_TONES[case.truth])]
        for number, conclusion in enumerate(card.conclusions, start=1)
        for case in conclusion.cases
    ]
    columns = ["conclusion", "case", "quantity", "value", "the claim is"]
    return Table("cases", "The cases behind each conclusion", columns, rows, [CONCLUSION_RULE])


def count_tables(cards: Mapping[str, Card]) -> list[Table]:
    """The counts of cells and the tallies of all the papers, without any table that is empty."""
    counts, tallies = [], []
    for paper, card in cards.items():
        for each in card.counts:
            cells = [each.agrees, each.lower, each.higher, each.too_noisy, each.not_redone]
            counts.append([paper, each.table, each.content, *cells, each.replications, each.reason])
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

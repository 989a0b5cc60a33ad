"""A paper's tables for any study that extends the paper's spec."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gldbench.analysis import Results
from gldbench.papers.catalogue import PUBLISHED
from gldbench.papers.scoring.card import Card
from gldbench.papers.scoring.scorecard import count_tables, counts_in_words, difference_table
from gldbench.papers.scoring.stored import Stored
from gldbench.report.page import Section
from gldbench.study import Record, load_spec, read_record, shipped_path


@dataclass(frozen=True)
class PaperAdditions:
    """What a paper adds to a study's report, and the ``metrics`` to show, the paper's first."""

    results: Results
    findings: list[str]
    sections: list[Section]
    published: pd.DataFrame | None
    metrics: list[str]


def paper_extras(out: Path) -> PaperAdditions | None:
    """The paper's main tables with all of the study's methods, or None if it is no paper's."""
    record = read_record(out)
    for name in (record.name, *record.lineage):
        paper = PUBLISHED.get(name)
        if paper and paper.main and {*paper.metrics} <= {*record.metrics}:
            study, card = Stored(out), Card()
            if _has_design_of(name, record, study):
                blocks = card.collect(paper.main(study))
                tables = [difference_table({name: card}), *count_tables({name: card})]
                blocks += [Section(t.title, [t], collapsed=True) for t in tables if t.rows]
                sentences = [
                    *(each.sentence for each in card.overall),
                    counts_in_words(card.counts),
                ]
                return PaperAdditions(
                    study.results,
                    [f"{paper.title}: {' '.join(sentences)}"],
                    [Section(paper.title, blocks)],
                    paper.points(),
                    list(dict.fromkeys([*paper.metrics, *record.metrics])),
                )
    return None


def _has_design_of(name: str, record: Record, study: Stored) -> bool:
    """Whether the study has rows for some of the paper's distributions, and redefines none."""
    shipped = load_spec(shipped_path(name)).distributions
    shared = [label for label in study.results.distributions if label in shipped]
    ours = record.spec["distributions"]
    return bool(shared) and all(ours[label] == shipped[label].settings for label in shared)

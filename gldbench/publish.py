"""From a study's folder to its report, with a paper's tables if the study extends a paper's."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from gldbench.analysis import analyse
from gldbench.notes import warn
from gldbench.report.page import Report, write_page
from gldbench.report.study import study_report
from gldbench.study import changed_code, read_record
from gldbench.study.spec.shipped import EXPERIMENTS
from gldbench.study.store.reading import IncompleteStudy

if TYPE_CHECKING:
    from gldbench.papers.extras import PaperAdditions


def write_report(folder: str | PathLike[str], relative_to: str | None = None) -> Path:
    """Write ``report.html``, ``tables/`` and ``figures/`` into a study's folder. Return the page.

    Ratios are to the method that ranks first, or else to the one that ``relative_to`` names.

    It fits nothing and runs no plug-in. If the study is incomplete, or its code has changed since
    its rows were computed, the page says so at the top and a warning is given.
    """
    report, _ = folder_report(Path(folder), relative_to)
    warn(*report.notes)
    return write_page(report, Path(folder))


def folder_report(folder: Path, relative_to: str | None = None) -> tuple[Report, bool]:
    """What the page says, and whether the study is complete."""
    # The report says so itself.
    with warnings.catch_warnings(action="ignore", category=IncompleteStudy):
        paper = _paper_extras(folder)
        results = paper.results if paper else analyse(folder)
    if paper:
        report = study_report(results, paper.published, paper.metrics, relative_to=relative_to)
        (opening, *findings), (design, *sections) = report.findings, report.sections
        report = replace(
            report,
            findings=[opening, *paper.findings, *findings],
            sections=[design, *paper.sections, *sections],
        )
    else:
        report = study_report(results, relative_to=relative_to)
    if changes := changed_code(folder):
        note = " ".join([*changes, "Run the study again."])
        report = replace(report, notes=[note, *report.notes])
    return report, results.complete


def _paper_extras(folder: Path) -> "PaperAdditions | None":
    """The papers' code is slow to load, so only a study that comes from a shipped spec waits."""
    record = read_record(folder)
    if {record.name, *record.lineage}.isdisjoint(path.stem for path in EXPERIMENTS.glob("*.yaml")):
        return None
    from gldbench.papers import paper_extras

    return paper_extras(folder)

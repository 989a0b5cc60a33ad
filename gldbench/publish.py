"""From a study's folder to its report, with a paper's tables if the study extends a paper's."""

import re
import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from gldbench.analysis import analyse
from gldbench.notes import warn
from gldbench.report.page import Report, saved_blocks, write_page
from gldbench.report.study import study_report
from gldbench.study import changed_code, read_record
from gldbench.study.spec.shipped import EXPERIMENTS
from gldbench.study.store.reading import IncompleteStudy
from gldbench.tables.latex_pages import page_named

if TYPE_CHECKING:
    from gldbench.papers.extras import PaperAdditions

_OF_THE_PAPERS = ("table", "figure", "cases", "conclusions", "differences")


def write_report(
    folder: str | PathLike[str], relative_to: str | None = None, *, page: str = "article"
) -> Path:
    """Write ``report.html``, ``tables/`` and ``figures/`` into a study's folder. Return the page.

    Ratios are to the method that ranks first, or else to the one that ``relative_to`` names.
    ``page`` lays the LaTeX tables out for an "article", a "review" copy or a "two-column" journal.

    It fits nothing and runs no plug-in. If the study is incomplete, or its code has changed since
    its rows were computed, the page says so at the top and a warning is given. So it does for a
    table or a figure of an earlier report whose content the study no longer has.
    """
    page_named(page)
    report, _ = folder_report(Path(folder), relative_to)
    warn(*report.notes)
    return write_page(report, Path(folder), page=page)


def folder_report(folder: Path, relative_to: str | None = None) -> tuple[Report, bool]:
    """What the page says, and whether the study is complete."""
    # The report says so itself.
    with warnings.catch_warnings(action="ignore", category=IncompleteStudy):
        paper = _paper_extras(folder)
        results = paper.results if paper else analyse(folder)
    earlier = _earlier_files(folder)
    if paper:
        report = study_report(results, paper.published, paper.metrics, False, relative_to, earlier)
        (opening, *findings), (design, *sections) = report.findings, report.sections
        report = replace(
            report,
            findings=[opening, *paper.findings, *findings],
            sections=[design, *paper.sections, *sections],
        )
    else:
        report = study_report(results, relative_to=relative_to, earlier=earlier)
    if stale := sorted(earlier - dict(saved_blocks([*report.sections, *report.renewed])).keys()):
        note = f"Out of date, as the study no longer has their content: {', '.join(stale)}."
        report = replace(
            report, notes=[*report.notes, f"{note} Delete these files to end this note."]
        )
    if changes := changed_code(folder):
        note = " ".join(changes)
        report = replace(report, notes=[note, *report.notes])
    return report, results.complete


def _earlier_files(folder: Path) -> set[str]:
    """The tables and figures that a report has written here, as `saved_blocks` names them."""
    # The user may keep files of their own there. Only a report's label has the study's name.
    found = [
        path
        for path in folder.glob("tables/*.tex")
        if re.search(rb"\\label\{tab:[^:}]+:", path.read_bytes())
    ]
    found += [path for path in folder.glob("figures/*.pdf") if path.with_suffix(".png").exists()]
    if (folder / "card.json").exists():  # `gldbench reproduce` keeps the papers' own files current.
        found = [path for path in found if not path.stem.startswith(_OF_THE_PAPERS)]
    return {path.relative_to(folder).with_suffix("").as_posix() for path in found}


def _paper_extras(folder: Path) -> "PaperAdditions | None":
    """The papers' code is slow to load, so only a study that comes from a shipped spec waits."""
    record = read_record(folder)
    if {record.name, *record.lineage}.isdisjoint(path.stem for path in EXPERIMENTS.glob("*.yaml")):
        return None
    from gldbench.papers import paper_extras

    return paper_extras(folder)

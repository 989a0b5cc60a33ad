"""Runs the papers' studies, and writes their tables, the scorecard and one page."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from gldbench.datafiles import DataNote
from gldbench.papers.catalogue import PAPERS, PUBLISHED, USER_DATA_STUDY, Paper, choose_papers
from gldbench.papers.scoring.scorecard import Card, scorecard_tables
from gldbench.papers.scoring.stored import StoredFits
from gldbench.report.page import Report, Section, write_page
from gldbench.report.study import study_report
from gldbench.study import Outcome, Spec, load_spec, run, shipped_path
from gldbench.study.spec.shipped import EXPERIMENTS

_PAGE, _SCORECARD, _STAMP = "report.html", "scorecard.md", "reproduction.json"
_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("jinja2", "matplotlib", "numba", "numpy", "pandas", "pillow", "scipy")


class Reproduction:
    """What was found and where it was written. ``failed`` counts failed fits by study."""

    def __init__(self, out: Path, findings: list[str], failed: dict[str, int]) -> None:
        self.findings, self.failed = findings, failed
        self.page, self.scorecard = out / _PAGE, out / _SCORECARD


def reproduce(
    papers: list[str],
    out: Path,
    *,
    replications: int | None = None,
    jobs: int | None = None,
    data: Path | None = None,
    on_study: Callable[[Outcome], None] = lambda _: None,
) -> Reproduction:
    """Reproduce the named papers, or all five. Each study's rows go to ``out/STUDY``.

    Tables and figures are left alone if neither they nor their rows and code have changed.
    """
    chosen = choose_papers(papers)
    # Before the fits, as an edit made while they run is not in the code that then draws.
    code = [_digest(_PACKAGE, "**/*"), _digest(EXPERIMENTS, "**/*"), *map(version, _LIBRARIES)]
    # Every spec is read first, so that bad input is refused before any work.
    specs = {
        name: _load(name, data).with_replications(replications)
        for paper in chosen.values()
        for name in paper.studies
        if data or name != USER_DATA_STUDY
    }
    studies = {}
    for name, spec in specs.items():
        outcome = run(spec, out / name, jobs)
        on_study(outcome)
        limit = max(spec.bounds(label)[1] for label in spec.distributions)
        studies[name] = StoredFits(outcome.out, limit, spec=spec)

    made_from = [code, list(chosen), {name: study.limit for name, study in studies.items()}]
    files = [_PAGE, _SCORECARD, "*/card.json", *(f"{name}/rows/*" for name in studies)]
    files += [f"{name}/{kind}/*" for name in chosen for kind in ("tables", "figures")]
    with suppress(OSError, ValueError, LookupError, TypeError):
        stamp = json.loads((out / _STAMP).read_bytes())
        if stamp["state"] == [*made_from, _digest(out, *files)]:
            return Reproduction(out, stamp["findings"], stamp["failed"])
    findings, sections = [], []
    for name, paper in chosen.items():
        card, finding, section = _lay_out(name, paper, studies)
        card.save(out / name)
        findings.append(finding)
        sections.append(section)
    sections.insert(0, _write_scorecard(out / _SCORECARD))
    subtitle = "Each table is computed from our own fits, and shown beside the printed one."
    write_page(Report("The papers, reproduced", subtitle, findings, sections), out)
    counts = {name: int(study.results.summary["failed"].sum()) for name, study in studies.items()}
    failed = {name: count for name, count in counts.items() if count}
    stamp = {"state": [*made_from, _digest(out, *files)], "findings": findings, "failed": failed}
    (out / _STAMP).write_text(json.dumps(stamp), encoding="utf-8")
    return Reproduction(out, findings, failed)


def _digest(root: Path, *patterns: str) -> str:
    """Of the names and contents of the files that match."""
    digest = hashlib.sha256()
    for path in sorted(path for pattern in patterns for path in root.glob(pattern)):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(os.fsencode(path.relative_to(root)))
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _load(name: str, data: Path | None) -> Spec:
    if name == USER_DATA_STUDY:
        return load_spec(shipped_path(name), data_folder=data)
    # The tables say what the reader would: the Brazilian real starts late.
    with warnings.catch_warnings(action="ignore", category=DataNote):
        return load_spec(shipped_path(name))


def _lay_out(
    name: str, paper: Paper, studies: Mapping[str, StoredFits]
) -> tuple[Card, str, Section]:
    """A paper's card, its finding, and its tables followed by its study's standard report."""
    card, blocks = Card(), []
    for part in paper.parts:
        blocks += card.collect(part.lay_out(*map(studies.get, part.studies)))
    sentences = [card.summary] if card.scores else []
    if name in studies:
        results = studies[name].results
        standard = study_report(results, paper.points(), paper.metrics or None, brief=True)
        sentences.append(standard.findings[0])
        blocks += [replace(section, collapsed=True) for section in standard.sections]
    return card, f"{paper.title}: {' '.join(sentences)}", Section(paper.title, blocks, folder=name)


def _write_scorecard(path: Path) -> Section:
    """From the cards of this run, and those that earlier runs left in the same folder."""
    cards = {name: card for name in PAPERS if (card := Card.read(path.parent / name))}
    scores, *others = scorecard_tables(cards, [name for name in PUBLISHED if name not in cards])
    totals = "".join(
        f"- {PAPERS[name].title}: {card.summary}\n" for name, card in cards.items() if card.scores
    )
    parts = ["# Scorecard\n", totals, *(table.to_markdown() for table in [scores, *others])]
    path.write_text("\n".join(parts), encoding="utf-8", newline="\n")
    folded = (Section(table.title, [table], collapsed=True) for table in others)
    return Section("Scorecard", [scores, *folded])

"""Runs the papers' studies, and writes their tables, the scorecard and one page."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import joblib

from gldbench.datafiles import DataNote
from gldbench.papers.catalogue import PAPERS, PUBLISHED, USER_DATA_STUDY, choose_papers
from gldbench.papers.scoring.scorecard import Card, scorecard_tables
from gldbench.papers.scoring.stored import StoredFits
from gldbench.report.page import Published, Report, Section, publish, write_page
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
    # Before the fits, so that an edit made while they run has the next call draw again.
    code = [_digest(_PACKAGE, "**/*"), _digest(EXPERIMENTS, "**/*"), *map(version, _LIBRARIES)]
    studies = {}
    for name, spec in _specs([name for paper in chosen.values() for name in paper.studies], data):
        counted = spec.with_replications(replications)
        outcome = run(counted, out / name, jobs)
        on_study(outcome)
        limit = max(counted.bounds(label)[1] for label in counted.distributions)
        studies[name] = StoredFits(outcome.out.absolute(), limit, spec=counted)

    made_from = [code, list(chosen), {name: study.limit for name, study in studies.items()}]
    files = [_PAGE, _SCORECARD, "*/card.json", *(f"{name}/rows/*" for name in studies)]
    files += [f"{name}/{kind}/*" for name in chosen for kind in ("tables", "figures")]
    with suppress(OSError, ValueError, LookupError, TypeError):
        stamp = json.loads((out / _STAMP).read_bytes())
        if stamp["state"] == [*made_from, _digest(out, *files)]:
            return Reproduction(out, stamp["findings"], stamp["failed"])
    done = _write(list(chosen), studies, out, jobs)
    state = [*made_from, _digest(out, *files)]
    stamp = {"state": state, "findings": done.findings, "failed": done.failed}
    (out / _STAMP).write_text(json.dumps(stamp), encoding="utf-8")
    return done


def _digest(root: Path, *patterns: str) -> str:
    """Of the names and contents of the files that match."""
    digest = hashlib.sha256()
    for path in sorted(path for pattern in patterns for path in root.glob(pattern)):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(os.fsencode(path.relative_to(root)))
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _specs(names: list[str], data: Path | None) -> Iterator[tuple[str, Spec]]:
    """The user's data are read before any work. The others wait, as one needs the compiler."""
    own = {}
    if data and USER_DATA_STUDY in names:
        own[USER_DATA_STUDY] = load_spec(shipped_path(USER_DATA_STUDY), data_folder=data)
    for name in names:
        if name != USER_DATA_STUDY:
            # The tables say what the reader would: the Brazilian real starts late.
            with warnings.catch_warnings(action="ignore", category=DataNote):
                spec = load_spec(shipped_path(name))
            yield name, spec
        elif own:
            yield name, own[name]


def _write(
    papers: list[str], studies: Mapping[str, StoredFits], out: Path, jobs: int | None
) -> Reproduction:
    """Each paper's part, in processes side by side, and then the scorecard and the page."""
    parallel = joblib.Parallel(min(joblib.effective_n_jobs(jobs or -1), len(papers)))
    # joblib may reuse processes that were started in another folder.
    parts = parallel(joblib.delayed(_publish)(name, studies, out.absolute()) for name in papers)
    findings, scorecard = [part.finding for part in parts], _write_scorecard(out / _SCORECARD)
    subtitle = "Each table is computed from our own fits, and shown beside the printed one."
    report = Report("The papers, reproduced", subtitle, findings, [scorecard])
    write_page(report, out, [part.section for part in parts])
    failed = {name: count for part in parts for name, count in part.failed.items() if count}
    return Reproduction(out, findings, failed)


class _Part(NamedTuple):
    """What a paper adds to the page, and the failed fits of each of its studies."""

    finding: str
    section: Published
    failed: dict[str, int]


def _publish(name: str, studies: Mapping[str, StoredFits], out: Path) -> _Part:
    """Save a paper's card, and its tables followed by its study's standard report."""
    paper, card, blocks = PAPERS[name], Card(), []
    for part in paper.parts:
        blocks += card.collect(part.lay_out(*map(studies.get, part.studies)))
    sentences = [card.summary] if card.scores else []
    if name in studies:
        results = studies[name].results
        standard = study_report(results, paper.points(), paper.metrics or None, brief=True)
        sentences.append(standard.findings[0])
        blocks += [replace(section, collapsed=True) for section in standard.sections]
    card.save(out / name)
    return _Part(
        f"{paper.title}: {' '.join(sentences)}",
        publish(Section(paper.title, blocks, folder=name), out, name),
        {
            study: int(studies[study].results.summary["failed"].sum())
            for study in paper.studies
            if study in studies
        },
    )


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

"""Runs the papers' studies, and writes their tables, the scorecard and one page."""

import hashlib
import json
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import joblib

from gldbench.datafiles import DataNote
from gldbench.figures.style import Chart
from gldbench.papers.catalogue import PAPERS, PUBLISHED, USER_DATA_STUDY, choose_papers
from gldbench.papers.scoring import scorecard
from gldbench.papers.scoring.against_printed import FIGURE_NAME, against_printed
from gldbench.papers.scoring.card import Card
from gldbench.papers.scoring.side_by_side import has_nothing_of_ours
from gldbench.papers.scoring.stored import StoredFits
from gldbench.report.page import (
    Block,
    Published,
    Report,
    Section,
    publish,
    saved_blocks,
    write_page,
)
from gldbench.report.study import study_report
from gldbench.study import Outcome, Spec, load_spec, run, shipped_path
from gldbench.study.spec.shipped import EXPERIMENTS
from gldbench.tables import escape
from gldbench.tables.latex_pages import page_named
from gldbench.tables.table import Table

_PAGE, _SCORECARD, _STAMP = "report.html", "scorecard.md", "reproduction.json"
_TITLE = "The papers, reproduced"
_SUBTITLE = "Whether each paper's conclusions stand in our own fits, and its tables beside ours."
_RULES = "How the verdicts are reached"
_COLOURS = {
    "good": "agrees, or holds",
    "note": "consistent with the paper's error, or not clear-cut",
    "bad": "differs, or does not hold",
    "best": "the best method, where nothing else is marked",
}
_PACKAGE = Path(__file__).parents[1]
# A new version of any of these may change a table or a figure.
_LIBRARIES = ("jinja2", "matplotlib", "numba", "numpy", "pandas", "pillow", "scipy")


class Reproduction:
    """What was found and where it was written.

    ``findings`` has a few sentences for each paper. ``failed`` counts failed fits by study.
    """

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
    page: str = "article",
    on_study: Callable[[Outcome], None] = lambda _: None,
) -> Reproduction:
    """Reproduce the named papers, or all five. Each study's rows go to ``out/STUDY``.

    Tables and figures are left alone if neither they nor their rows and code have changed.
    """
    chosen = choose_papers(papers)
    page_named(page)
    # The code is read before the fits. If it is edited while they run, the next call then sees a
    # change, and writes the tables again.
    code = [_digest(_PACKAGE, "**/*"), _digest(EXPERIMENTS, "**/*"), *map(version, _LIBRARIES)]
    studies = {}
    for name, spec in _specs([name for paper in chosen.values() for name in paper.studies], data):
        counted = spec.with_replications(replications)
        outcome = run(counted, out / name, jobs)
        on_study(outcome)
        limit = max(counted.bounds(label)[1] for label in counted.distributions)
        studies[name] = StoredFits(outcome.out.absolute(), limit, spec=counted)

    # The stamp file records what the last call's files were made from, and what they then held.
    made_from = [code, page, list(chosen), {name: study.limit for name, study in studies.items()}]
    files = [_PAGE, _SCORECARD, "*/card.json", *(f"{name}/rows/*" for name in studies)]
    files += [f"{name}/{kind}/*" for name in chosen for kind in ("tables", "figures")]
    with suppress(OSError, ValueError, LookupError, TypeError):
        stamp = json.loads((out / _STAMP).read_bytes())
        if stamp["state"] == [*made_from, _digest(out, *files)]:
            return Reproduction(out, stamp["findings"], stamp["failed"])
    done = _write(list(chosen), studies, out, jobs, page)
    state = [*made_from, _digest(out, *files)]
    stamp = {"state": state, "findings": done.findings, "failed": done.failed}
    (out / _STAMP).write_text(json.dumps(stamp), encoding="utf-8")
    return done


def _digest(root: Path, *patterns: str) -> str:
    """A hash of the names and contents of the files that match."""
    digest = hashlib.sha256()
    for path in sorted(path for pattern in patterns for path in root.glob(pattern)):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(os.fsencode(path.relative_to(root)))
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _specs(names: list[str], data: Path | None) -> Iterator[tuple[str, Spec]]:
    """The named studies' specs. The one that needs the user's ``data`` is left out without them.

    Those data are read first, so that a wrong folder is refused before any fit. The other specs are
    loaded as their turn comes, because loading Chalabi's population has to compile code.
    """
    own = {}
    if data and USER_DATA_STUDY in names:
        own[USER_DATA_STUDY] = load_spec(shipped_path(USER_DATA_STUDY), data_folder=data)
    for name in names:
        if name != USER_DATA_STUDY:
            # Reading the exchange rates warns that the Brazilian real starts late. The tables'
            # notes say so already.
            with warnings.catch_warnings(action="ignore", category=DataNote):
                spec = load_spec(shipped_path(name))
            yield name, spec
        elif own:
            yield name, own[name]


def _write(
    papers: list[str], studies: Mapping[str, StoredFits], out: Path, jobs: int | None, page: str
) -> Reproduction:
    """Write each paper's files, in processes side by side, and then the scorecard and the page."""
    parallel = joblib.Parallel(min(joblib.effective_n_jobs(jobs or -1), len(papers)))
    # joblib may reuse processes that were started in another folder.
    written = parallel(
        joblib.delayed(_write_paper)(name, studies, out.absolute(), page) for name in papers
    )
    # These include the cards that earlier runs left in the same folder.
    cards = {name: card for name in PAPERS if (card := Card.read(out / name))}
    (out / _SCORECARD).write_text(_markdown(cards, out), encoding="utf-8", newline="\n")

    tables = [*scorecard.count_tables(cards), scorecard.difference_table(cards)]
    rules = Section(_RULES, scorecard.RULES, collapsed=True)
    counts = Section("Counts", [*_sources(cards), *(_closed(t) for t in tables if t.rows), rules])
    findings = {name: _finding(name, cards) for name in papers}
    links = {
        finding: {words: f"{name}/tables/{stem}" for stem, words in PAPERS[name].links.items()}
        for name, finding in findings.items()
    }
    report = Report(_TITLE, _SUBTITLE, list(links), [], links=links, colours=_COLOURS)
    sections = [*(section for section, _ in written), publish(counts, out, _TITLE, page)]
    write_page(report, out, sections)
    failed = {name: count for _, some in written for name, count in some.items() if count}
    return Reproduction(out, list(links), failed)


def _finding(name: str, cards: Mapping[str, Card]) -> str:
    """Which method won, how the conclusions fared, and what a study of our own adds."""
    paper, card = PAPERS[name], cards[name]
    sentences = [f"{paper.title}.", *card.findings, scorecard.headline(card)]
    for other, pointer in paper.follow_ups.items():
        if (found := cards.get(other)) and found.findings:
            sentences += [*found.findings, scorecard.headline(found)]
        else:
            sentences.append(f"{pointer}, as `gldbench reproduce {other}` shows.")
    return " ".join(filter(None, sentences))


def _write_paper(
    name: str, studies: Mapping[str, StoredFits], out: Path, page: str
) -> tuple[Published, dict[str, int]]:
    """Save a paper's card, tables and figures. Give its section, and its studies' failed fits."""
    paper, card, blocks = PAPERS[name], Card(), []
    for step in paper.steps:
        blocks += card.collect(step.make(*map(studies.get, step.studies)))
    card.save(out / name)
    files = {block.name: block for _, block in saved_blocks(blocks)}
    section: list[Block] = [files.pop(stem) for stem in paper.opening if stem in files]
    # A short run may have no cell to plot, and must not show the figure of an earlier one.
    (out / _figure_path(name)).unlink(missing_ok=True)
    if card.scatters:
        section.append(against_printed(paper.title, card.scatters))
    section += [*scorecard.opening(card), *scorecard.closing(card)]
    if (cases := scorecard.case_table(card)).rows:
        section.append(_closed(cases))
    printed_only = [block for block in files.values() if has_nothing_of_ours(block)]
    section += [_closed(block) for block in files.values() if not has_nothing_of_ours(block)]
    if name in studies and paper.has_report:
        results = studies[name].results
        standard = study_report(results, paper.points(), paper.metrics or None, brief=True)
        section.append(Section("The study's own report", standard.sections, collapsed=True))
    section += map(_closed, printed_only)
    failed = {study: studies[study].failed for study in paper.studies if study in studies}
    return publish(Section(paper.title, section, folder=name), out, name, page), failed


def _closed(block: Table | Chart) -> Section:
    title = block.title if isinstance(block, Table) else block.caption.split(". ")[0]
    return Section(title.removesuffix("."), [block], collapsed=True)


def _markdown(cards: Mapping[str, Card], out: Path) -> str:
    """The scorecard: a line for each paper, then each paper's card, and last the counts."""
    parts = ["# Scorecard", "\n".join(f"- {_finding(n, cards)}" for n in cards if n in PUBLISHED)]
    for name in (name for name in cards if cards[name].conclusions or cards[name].counts):
        parts += [f"## {PAPERS[name].title}", *map(_block, scorecard.opening(cards[name]))]
        if (out / (figure := _figure_path(name))).exists():
            parts.append(f'<img src="{figure}" width="560" alt="Ours against the printed cells">')
        parts += map(_block, scorecard.closing(cards[name]))
    parts += ["## Counts", *map(_block, _sources(cards))]
    parts += map(_block, scorecard.count_tables(cards))
    parts += [f"## {_RULES}", *map(_block, scorecard.RULES)]
    return "\n\n".join(part for part in parts if part) + "\n"


def _figure_path(name: str) -> str:
    return f"{name}/figures/{FIGURE_NAME}.png"


def _block(block: str | Table) -> str:
    return escape.markdown(block) if isinstance(block, str) else block.to_markdown().rstrip()


def _sources(cards: Mapping[str, Card]) -> Iterator[str]:
    """The total of the counts, and which runs they come from."""
    if counts := [each for card in cards.values() for each in card.counts]:
        yield scorecard.counts_in_words(counts)
    yield "Each paper's lines are those of its last run in this folder."
    if absent := [name for name in PUBLISHED if name not in cards]:
        yield f"Not yet reproduced in this folder: {', '.join(absent)}."

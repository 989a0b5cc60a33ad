"""What a terminal shows of a study: the leading scores, the ranking and what went wrong."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gldbench.analysis import analyse
from gldbench.analysis.contents import Contents
from gldbench.measures.measure import SECONDS
from gldbench.report.study_tables import (
    MAIN_PART,
    estimand_table,
    factor_across,
    in_part,
    incident_tables,
    leaders,
    ranking_table,
    score_tables,
)
from gldbench.report.view import StudyView
from gldbench.study import Record, read_record
from gldbench.study.digests.files import revision
from gldbench.study.store.folder import ROWS
from gldbench.study.store.shards import write_atomically
from gldbench.tables.table import Table

# The last overview, below a line with the digest of all that it was made from.
_KEPT = ".overview"
# Chosen by eye.
_ROWS_IN_A_TERMINAL = 120
# The replications of a cell that the end of a run summarises. So many give an error of a third of a
# percent of the scores' spread, and keep a run's memory from growing with its length.
_MOST_IN_OVERVIEW = 100_000


def overview(out: Path) -> str:
    """The text is kept, so that a run with nothing to do need not analyse its rows again."""
    record = read_record(out)
    files = {path.name: path.stat().st_mtime_ns for path in sorted((out / ROWS).iterdir())}
    made_from = repr([revision(), replace(record, updated=""), files])
    digest = hashlib.sha256(made_from.encode()).hexdigest()
    with suppress(OSError, ValueError):
        then, _, text = (out / _KEPT).read_text("utf-8").partition("\n")
        if then == digest:
            return text
    text = _analysed(out, record)
    with suppress(OSError):  # The rows are safe, and a full disk only costs the next run's time.
        write_atomically(out / _KEPT, f"{digest}\n{text}".encode(), scratch=out)
    return text


def _analysed(out: Path, record: Record) -> str:
    contents = Contents.of_record(record)
    # Only what may lead is analysed, so that a run does not end with a report's worth of work.
    subjects = {*contents.metrics[:1], *contents.estimands[:1]}
    subjects |= {"ks_true"} if record.has_default_metrics else set()
    if len(record.spec["sample_sizes"]) < 2 and not contents.distribution_points:
        subjects |= set(contents.metrics)  # One table then holds them all.
    ranked = {name: m for name, m in contents.measures.items() if m.subject in subjects}
    shown = [
        *ranked,
        SECONDS,
        *(m.name for m in in_part(contents, contents.estimands[:1], MAIN_PART)),
    ]
    results = analyse(out, _MOST_IN_OVERVIEW, replace(contents.only(shown), measures=ranked))
    view = StudyView(results, shows_names=True)
    tables: list[Table] = []
    if metrics := [name for name in results.metrics if name in ranked]:
        has_a_table_each = any(factor_across(view, subset) for subset in view.subsets)
        tables += score_tables(view, leaders(results, metrics)[:1] if has_a_table_each else metrics)
    tables += [estimand_table(view, name) for name in results.estimands[:1]]
    if results.ranked_metrics and len(results.methods) > 1:
        tables.append(ranking_table(view, leaders(results, results.ranked_metrics)[0]))
    texts = [
        table.head(_ROWS_IN_A_TERMINAL).to_text() for table in [*tables, *incident_tables(view)]
    ]
    if results.summary["fits"].sum() < record.rows:
        texts.append(
            f"These tables count only the first {_MOST_IN_OVERVIEW:,} replications of each cell."
            " `gldbench report` uses them all."
        )
    return "\n\n".join(texts)

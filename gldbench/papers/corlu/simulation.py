"""Tables 2 to 6: mean KS and AD of seven FMKL estimators."""

from collections.abc import Iterator, Mapping

import pandas as pd

from gldbench.analysis.groups import CELL, GROUP
from gldbench.papers.scoring.against_printed import Scatter
from gldbench.papers.scoring.card import CellCounts, Output, Tally, differences
from gldbench.papers.scoring.overall import left_out_means, overall
from gldbench.papers.scoring.printed import read_causes, read_printed
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.side_by_side import beside, cell_by_cell
from gldbench.papers.scoring.stored import Stored
from gldbench.papers.scoring.verdicts import AGREES, CELL_RULE, LOWER, judge, withhold, within
from gldbench.report.page import Section
from gldbench.tables.table import Table

STATISTICS = {"KS": "ks_true", "AD": "ad_per_root_n"}
_TEXTBOOK = {"KS": "ks", "AD": "ad"}
PAPER_REPLICATIONS = 2500
# Above this size many printed fits seem to have stalled, so ours may well be lower.
_LARGEST_SMALL_N = 400

_MEANING = (
    "KS is the largest distance between the fitted and the true distribution function."
    " AD is the in-sample A² over √n."
)


def printed_cells() -> pd.DataFrame:
    """The paper's cells, with its starred minima as ``paper_mark``."""
    printed = read_printed("corlu/tables_2-6")
    printed = printed.rename(columns={"measure": "statistic", "value": "paper"})
    return printed.assign(paper_mark=printed["starred"].map({1: "best"}))


def published_points() -> pd.DataFrame:
    """The printed values, as the figures of a study's report take them."""
    printed = printed_cells()
    return printed.assign(metric=printed["statistic"].map(STATISTICS), value=printed["paper"])


def judge_means(cells: pd.DataFrame, run: RunLength) -> pd.DataFrame:
    """The verdicts on means that are set against this paper's."""
    effort = cells["fits"] / PAPER_REPLICATIONS
    return judge(cells, decimals=4, effort=effort, draws=cells["fits"], run=run)


def mean_cells(study: Stored, metrics: Mapping[str, str]) -> pd.DataFrame:
    """The mean of each metric under its ``statistic``, with the method's standing as ``mark``."""
    cells = study.cells("statistic", {name: f"{metric}_mean" for name, metric in metrics.items()})
    marks = study.results.ranks[[*GROUP, "metric", "standing"]].rename(columns={"standing": "mark"})
    cells = cells.assign(metric=cells["statistic"].map(metrics)).merge(marks, how="left")
    keys = cells[["metric", *GROUP]].itertuples(index=False)
    return cells.assign(
        unsettled=[key[1:] in study.results.marks.unsettled[key[0]] for key in keys]
    )


def tables_2_to_6(study: Stored) -> Iterator[Output]:
    """Every method of the study gets its rows, whether the paper has it or not."""
    printed, run = printed_cells(), RunLength(study.replications, PAPER_REPLICATIONS)
    cells = mean_cells(study, STATISTICS).merge(printed, on=[*GROUP, "statistic"], how="left")
    cells = judge_means(cells, run)
    for (number, shape), _ in printed.groupby(["table", "distribution"]):
        if (part := cells[cells["distribution"] == shape]).empty:
            continue
        yield beside(
            f"table-{number}",
            f"Mean KS and AD for {shape} (Corlu and Meterelliyoz's Table {number})",
            part,
            down=["statistic", "method"],
            across="n",
            notes=[f"{study.note} {_MEANING}"],
            errors=False,
        )
        yield CellCounts.of(f"Table {number}", f"KS and AD, {shape}", part, run)

    labels = ["distribution", "statistic", "method", "n"]
    by_row = cells.iloc[cells.groupby(labels[:3], sort=False).ngroup().argsort(kind="stable")]
    title = "Corlu and Meterelliyoz's Tables 2 to 6, cell by cell"
    notes = [study.note, CELL_RULE]
    details = [cell_by_cell("tables-2-6-cells", title, by_row, labels, notes)]
    if set(_TEXTBOOK.values()) <= set(study.results.metrics):
        details.append(_textbook_table(study))
    yield from (Section(table.title, [table], collapsed=True) for table in details)

    compared = cells.dropna(subset="paper")
    yield from differences(
        compared, "method", ["distribution", "statistic"], "n", read_causes("corlu")
    )
    for statistic, metric in STATISTICS.items():
        part, title = compared[compared["statistic"] == statistic], f"Tables 2–6, {statistic}"
        yield Scatter.of(title, part, part["method"])
        if not run.is_too_short:
            part = part.merge(left_out_means(study.rows, study.rows[metric]))
            yield from overall(title, part, CELL, study.replications / PAPER_REPLICATIONS)
    if not run.is_too_short:
        yield from _closeness(compared)


def _textbook_table(study: Stored) -> Table:
    """The statistics that usually go by the names KS and AD. The paper does not print them."""
    means = mean_cells(study, _TEXTBOOK).assign(decimals=4)
    counts = study.cells("statistic", {"infinite AD, %": "ad_nonfinite"})
    shares = counts.assign(ours=100 * counts["ours"] / counts["fits"], decimals=1)
    cells = pd.concat([means, shares], ignore_index=True).assign(paper=None)
    order = cells["distribution"].map(study.results.distributions.index)
    cells = cells.iloc[order.argsort(kind="stable")]
    return beside(
        "tables-2-6-textbook",
        "The textbook KS and AD statistics of the same fits",
        withhold(cells, cells["decimals"]),
        down=["distribution", "statistic", "method"],
        across="n",
        notes=[
            f"{study.note} Means of the in-sample D and A². A² is infinite when an observation"
            " lies outside the fitted support: its mean leaves those fits out, and the last rows"
            " give their share. In the ranking, an infinite value counts as a loss."
        ],
    )


def _closeness(cells: pd.DataFrame) -> Iterator[Tally]:
    """How near we come in the rows whose methods the paper describes well enough to repeat."""
    is_small = cells["n"] <= _LARGEST_SMALL_N
    small, large = f"n ≤ {_LARGEST_SMALL_N}", f"n > {_LARGEST_SMALL_N}"
    is_ks = cells["statistic"] == "KS"
    others = is_ks & cells["method"].isin(["QM", "LM", "MLE", "MoP"])
    for name, chosen, share in [
        ("STAR's KS and AD", cells["method"] == "STAR", 0.05),
        ("The KS of QM, LM, MLE and MoP", others, 0.08),
    ]:
        close = within(cells[chosen & is_small], share)
        yield Tally.of(f"{name}, {small}: within {share:.0%} of the paper", close)
        no_worse = cells.loc[chosen & ~is_small, "verdict"].isin([AGREES, LOWER])
        yield Tally.of(f"{name}, {large}: agrees or is lower", no_worse)

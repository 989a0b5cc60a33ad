"""Corlu and Meterelliyoz's design under global search, with the methods that they left out."""

from collections.abc import Iterator

import pandas as pd

from gldbench.analysis import rank
from gldbench.analysis.groups import CELL, FIT
from gldbench.papers.corlu.simulation import STATISTICS, judge_means, mean_cells, printed_cells
from gldbench.papers.scoring.card import Finding, Output, Tally
from gldbench.papers.scoring.run_length import FEWEST_REPLICATIONS, RunLength
from gldbench.papers.scoring.side_by_side import beside
from gldbench.papers.scoring.stored import Stored
from gldbench.papers.scoring.verdicts import HIGHER, NOT_REDONE, TOO_NOISY, withhold
from gldbench.report.page import Section
from gldbench.tables.table import Cell, Table
from gldbench.wording import counted

# What the spec adds to the label of each of the paper's methods under global search.
_GLOBAL = " global"
HOLDS, LOCAL_OPTIMA, NOT_FOUND = "holds", "came from local optima", "not reproduced"


def recommendations(study: Stored) -> Iterator[Output]:
    """Whether the methods that the paper stars still lead when every search is global."""
    printed, run = printed_cells(), RunLength(study.replications)
    local_labels = list(printed["method"].unique())
    rows = study.rows[[*FIT, "status", *STATISTICS.values()]]
    searched = rows[rows["method"].isin([label + _GLOBAL for label in local_labels])]
    # The ranks of the paper's methods under local search, under global search, and of all methods.
    rankings = [
        rank(rows[rows["method"].isin(local_labels)]),
        rank(searched.assign(method=searched["method"].str.removesuffix(_GLOBAL))),
        study.results.ranks,
    ]
    for statistic, metric in STATISTICS.items():
        starred = printed[printed["statistic"].eq(statistic) & printed["paper_mark"].notna()]
        leaders = [_leaders(ranks, metric) for ranks in rankings]
        lines, verdicts = [], []
        for cell, methods in starred.groupby(CELL)["method"]:
            local, searched_leaders, overall = (each.get(cell, [""]) for each in leaders)
            verdict = classify(set(methods), local, searched_leaders)
            if run.is_too_short or len(searched_leaders) == len(local_labels):
                verdict = TOO_NOISY
            verdicts.append(verdict)
            names = map(", ".join, (methods, local, searched_leaders))
            tone = Cell(verdict, tone="good" if verdict == HOLDS else "note")
            lines.append([*cell, *names, tone, overall[0]])
        columns = ["paper stars", "lead, local", "lead, global", "verdict", "best of all methods"]
        notes = [
            f"{study.note} The leaders are the best of the paper's seven methods, then those"
            " that paired tests cannot tell from it.",
            "A recommendation holds if a starred method leads under global search. It came from"
            " local optima if one leads only under the paper's local searches. If all seven lead,"
            f" or with fewer than {FEWEST_REPLICATIONS} replications, it is too noisy to tell.",
        ]
        title = f"Corlu and Meterelliyoz's recommendations by {statistic}"
        yield Table(
            f"table-recommendations-{statistic.lower()}", title, CELL + columns, lines, notes
        )
        for verdict in () if run.is_too_short else (HOLDS, LOCAL_OPTIMA):
            outcomes = (found == verdict for found in verdicts)
            yield Tally.of(f"The paper's recommendation by {statistic} {verdict}", outcomes)
        if statistic == "KS" and not run.is_too_short:  # STAR minimises AD, under any search.
            text = "Under global search, its choice by KS stands in"
            yield Finding(f"{text} {verdicts.count(HOLDS)} of {counted(len(verdicts), 'case')}.")


def classify(starred: set[str], local_leaders: list[str], global_leaders: list[str]) -> str:
    """The verdict on the methods that the paper stars in one cell.

    >>> classify({"QM"}, ["QM", "LM"], ["MLE"])
    'came from local optima'
    """
    if starred.intersection(global_leaders):
        return HOLDS
    return LOCAL_OPTIMA if starred.intersection(local_leaders) else NOT_FOUND


def _leaders(ranks: pd.DataFrame, metric: str) -> dict[tuple[str, int], list[str]]:
    """For each cell, the best method and then those that cannot be told from it."""
    leading = ranks[ranks["metric"].eq(metric) & ranks["standing"].ne("worse")]
    return dict(leading.sort_values("rank").groupby(CELL)["method"].agg(list))


def auto_against_the_stars(study: Stored) -> Iterator[Output]:
    """One estimator for all classes, against the paper's best for each class and size."""
    cells = mean_cells(study, {"KS": STATISTICS["KS"]})
    least = printed_cells().query("statistic == 'KS'").groupby(CELL, as_index=False)["paper"].min()
    run = RunLength(study.replications)
    auto = judge_means(cells[cells["method"] == "auto"].drop(columns="mark").merge(least), run)
    yield beside(
        "table-auto",
        "Mean KS of auto, beside Corlu and Meterelliyoz's starred minimum",
        auto,
        down=["n"],
        across="distribution",
        notes=[f"{study.replications:,} replications."],
    )
    if not run.is_too_short:
        statement = "auto is at or below the paper's starred KS, within Monte Carlo error"
        yield Tally.of(statement, ~auto["verdict"].isin([HIGHER, NOT_REDONE]))
        yield Tally.of("auto's mean KS is itself at or below it", auto["ours"] <= auto["paper"])
    everything = beside(
        "table-all-methods",
        "Mean KS of every method",
        withhold(cells.assign(paper=None), decimals=4),
        down=["distribution", "method"],
        across="n",
        notes=[study.note],
    )
    yield Section(everything.title, [everything], collapsed=True)

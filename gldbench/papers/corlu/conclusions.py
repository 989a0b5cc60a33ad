"""The paper's main conclusions, from its sections 3.2, 4.2 and 5."""

from collections.abc import Callable, Iterator
from functools import cache

from gldbench.analysis.groups import CELL, cell_label
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.measures.measure import Measure
from gldbench.papers.corlu.exchange_rates import kupiec_cells
from gldbench.papers.corlu.simulation import PAPER_REPLICATIONS, STATISTICS, printed_cells
from gldbench.papers.scoring.card import Finding, Output
from gldbench.papers.scoring.cases import Case, exceeds, leads, strongest
from gldbench.papers.scoring.conclusions import Conclusion, second_verdict
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, StoredFits, head_to_heads

CellKey = tuple[str, int]

_FAVOURED = ["MLE", "QM", "LM", "STAR"]
# The paper's level for Kupiec's test. As large a share of perfect fits would fail it.
_TEST_LEVEL = 0.05
_STAND_IN = "The ECB's rates stand in for the paper's."


def from_simulation(study: Stored) -> Iterator[Output]:
    """Which of the seven methods is best, for each of five shapes at seven sample sizes.

    The paper's tables bear out each of these claims in every cell, so none gets a margin.
    """
    run, printed = RunLength(study.replications, PAPER_REPLICATIONS), printed_cells()
    methods = list(printed["method"].unique())
    stars = printed.query("statistic == 'KS' and starred == 1").groupby(CELL)["method"].agg(list)

    @cache
    def comparisons(statistic: str) -> dict[CellKey, HeadToHead]:
        return head_to_heads(study.rows, Measure(STATISTICS[statistic]), methods)

    def one_is_best(
        statistic: str, chosen: Callable[[CellKey], list[str]], without: str = ""
    ) -> Iterator[Case]:
        """In each cell, one of the chosen methods leads all that were not chosen."""
        for cell, comparison in comparisons(statistic).items():
            others = [method for method in methods if method not in (*chosen(cell), without)]
            yield strongest(
                leads(cell_label(*cell), comparison, method, others) for method in chosen(cell)
            )

    def places_of_the_others(_: object) -> str:
        ranks = {
            method: [each.rank[each.methods.index(method)] for each in comparisons("KS").values()]
            for method in methods
            if method not in _FAVOURED
        }
        parts = [
            f"{method} is first in {own.count(1)} and second in {own.count(2)}"
            for method, own in ranks.items()
            if min(own) <= 2
        ]
        places = f"Of the methods that the paper passes over, {'; '.join(parts)}." if parts else ""
        return f"{places} {without_ls(lambda _: _FAVOURED)}".strip()

    def without_ls(chosen: Callable[[CellKey], list[str]]) -> str:
        way = "Without LS, whose printed row is not least squares"
        return second_verdict(way, one_is_best("KS", chosen, without="LS"))

    yield from (Finding.of_winners(name, comparisons(name).values()) for name in STATISTICS)
    yield Conclusion.of(
        "§5",
        "By AD, the starship (STAR) outperforms the other methods.",
        one_is_best("AD", lambda _: ["STAR"]),
        run,
    )
    yield Conclusion.of(
        "§5",
        "By KS, the favoured methods are MLE, QM, LM and STAR: one beats MoP, GEN and LS.",
        one_is_best("KS", lambda _: _FAVOURED),
        run,
        remark=places_of_the_others,
    )
    yield Conclusion.of(
        "§3.2",
        "By KS, the best is MLE or QM for Class I, MLE in small samples and STAR in large ones for"
        " Classes II to IV, and LM or QM for Class V, as the tables' stars say for each size.",
        one_is_best("KS", stars.get),
        run,
        remark=lambda _: f"Our searches are local, like the paper's. {without_ls(stars.get)}",
    )


def from_exchange_rates(study: StoredFits) -> Iterator[Conclusion]:
    """How the three chosen methods fit eight currencies."""
    squares = study.rows.pivot(index="distribution", columns="method", values="ad")
    ratios = squares[["QM", "LM"]].min(axis="columns") / squares["STAR"]
    yield Conclusion.of(
        "§4.2",
        "On daily exchange rates too, STAR has a smaller AD than QM and LM.",
        (exceeds(name, "next best / STAR", ratio, 1) for name, ratio in ratios.items()),
        run=None,
        remark=_STAND_IN,
    )
    yield Conclusion.of(
        "§4.2",
        "All three give a good in-sample value at risk: Kupiec's test at 5% seldom rejects it.",
        (
            exceeds(f"{cell.currency}, {cell.method} at {cell.level}", "p", cell.ours, _TEST_LEVEL)
            for cell in kupiec_cells(study).itertuples()
        ),
        run=None,
        share=1 - _TEST_LEVEL,
        remark=_STAND_IN,
    )

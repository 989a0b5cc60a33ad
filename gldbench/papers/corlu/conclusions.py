"""The paper's main conclusions, from its sections 1 and 5."""

from collections.abc import Callable, Iterator
from functools import cache

from gldbench.analysis.groups import CELL, cell_label
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.measures.measure import Measure
from gldbench.papers.corlu.exchange_rates import kupiec_cells
from gldbench.papers.corlu.simulation import PAPER_REPLICATIONS, STATISTICS, printed_cells
from gldbench.papers.scoring.cases import Case, exceeds, leads, strongest
from gldbench.papers.scoring.conclusions import Conclusion
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, StoredFits, head_to_heads

# The paper gives each of its means to within 1%, so two that are 2% apart may be level.
_LEVEL_WITHIN = 0.02
_FAVOURED = ["MLE", "QM", "LM", "STAR"]
# The paper's level for Kupiec's test. As large a share of perfect fits would fail it.
_TEST_LEVEL = 0.05
_STAND_IN = "The ECB's rates stand in for the paper's."


def from_simulation(study: Stored) -> Iterator[Conclusion]:
    """Which of the seven methods is best, for each of five shapes at seven sample sizes."""
    run, printed = RunLength(study.replications, PAPER_REPLICATIONS), printed_cells()
    methods = list(printed["method"].unique())
    stars = printed.query("statistic == 'KS' and starred == 1").groupby(CELL)["method"].agg(list)

    @cache
    def comparisons(statistic: str) -> dict[tuple[str, int], HeadToHead]:
        return head_to_heads(study.rows, Measure(STATISTICS[statistic]), methods)

    def one_is_best(
        statistic: str, chosen: Callable[[tuple[str, int]], list[str]], margin: float = 0
    ) -> Iterator[Case]:
        """In each cell, one of the chosen methods leads all that were not chosen."""
        for cell, comparison in comparisons(statistic).items():
            others = [method for method in methods if method not in chosen(cell)]
            yield strongest(
                leads(cell_label(*cell), comparison, method, others, margin)
                for method in chosen(cell)
            )

    yield Conclusion.of(
        "By AD, which stresses the tails, the starship (STAR) is best whatever the shape and size.",
        one_is_best("AD", lambda _: ["STAR"]),
        run,
    )
    yield Conclusion.of(
        "By KS, the best method is MLE, QM, LM or STAR. None of MoP, GEN and LS beats it by"
        f" {_LEVEL_WITHIN:.0%}.",
        one_is_best("KS", lambda _: _FAVOURED, _LEVEL_WITHIN),
        run,
    )
    yield Conclusion.of(
        "By KS, choose MLE or QM for Class I, MLE in small samples and STAR in large ones for"
        " Classes II to IV, and QM or LM for Class V. No method beats the one that the paper stars"
        f" by {_LEVEL_WITHIN:.0%}.",
        one_is_best("KS", stars.get, _LEVEL_WITHIN),
        run,
        remark="Our searches are local, like the paper's. corlu-global repeats this with global"
        " ones.",
    )


def from_exchange_rates(study: StoredFits) -> Iterator[Conclusion]:
    """How the three chosen methods fit eight currencies."""
    squares = study.rows.pivot(index="distribution", columns="method", values="ad")
    ratios = squares[["QM", "LM"]].min(axis="columns") / squares["STAR"]
    yield Conclusion.of(
        "On daily exchange rates too, STAR has a smaller AD than QM and LM.",
        (exceeds(name, "next best / STAR", ratio, 1) for name, ratio in ratios.items()),
        run=None,
        remark=_STAND_IN,
    )
    yield Conclusion.of(
        f"All three give a good value at risk: over {1 - _TEST_LEVEL:.0%} of Kupiec's tests pass.",
        (
            exceeds(f"{cell.currency}, {cell.method} at {cell.level}", "p", cell.ours, _TEST_LEVEL)
            for cell in kupiec_cells(study).itertuples()
        ),
        run=None,
        share=1 - _TEST_LEVEL,
        remark=_STAND_IN,
    )

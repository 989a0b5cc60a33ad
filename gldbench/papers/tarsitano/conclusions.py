"""The paper's main conclusions, from its sections 2 and 6.2."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, product

import pandas as pd

from gldbench.analysis.groups import LAMBDAS, split
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.measures.measure import measures_of
from gldbench.papers.scoring.card import Finding, Output
from gldbench.papers.scoring.cases import Case, exceeds, falls, leads
from gldbench.papers.scoring.conclusions import MOST, Conclusion, margin_for, second_verdict
from gldbench.papers.scoring.printed import read_printed
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, head_to_heads
from gldbench.papers.tarsitano.approximations import approximation_cells
from gldbench.papers.tarsitano.fpld_fits import PAPER_REPLICATIONS
from gldbench.report.study_tables import greek

_METHODS = ["NLS", "OD", "DLA"]
_SHAPES = ["lambda4", "lambda5"]
_BIASED = ["lambda2", *_SHAPES]
_HINDSIGHT = "to leave out λ1 and λ3, which have no bias at this symmetric truth."
_MEASURES = measures_of({}, LAMBDAS)
# The paper calls OD nearly as good as NLS above this size.
_LARGEST_SMALL_N = 120


def from_simulation(study: Stored) -> Iterator[Output]:
    """How the three methods estimate the lambdas, at five sample sizes."""
    run = RunLength(study.replications, PAPER_REPLICATIONS)

    @cache
    def by_size(name: str, statistic: str) -> dict[int, HeadToHead]:
        comparisons = head_to_heads(study.rows, _MEASURES[f"{name}_{statistic}"], _METHODS)
        return {n: comparison for (_, n), comparison in comparisons.items()}

    def nls_leads(names: Sequence[str], statistic: str) -> Iterator[Case]:
        for name in names:
            for n, comparison in by_size(name, statistic).items():
                yield leads(f"{greek(name)}, n = {n}", comparison, "NLS", ["OD", "DLA"])

    errors = (each for name in LAMBDAS for each in by_size(name, "rmse").values())
    yield Finding.of_winners("the RMSE of the lambdas", errors)
    yield Conclusion.of(
        "§6.2",
        "Least squares on the expected order statistics (NLS) is the best method: its RMSE is"
        " generally below that of its approximation (OD) and of least absolute deviations (DLA).",
        nls_leads(LAMBDAS, "rmse"),
        run,
        share=MOST,
    )
    yield Conclusion.of(
        "§6.2",
        "The bias of NLS is generally smaller than that of the others.",
        nls_leads(_BIASED, "bias"),
        run,
        share=MOST,
        hindsight=_HINDSIGHT,
        remark=lambda _: second_verdict("With all five", nls_leads(LAMBDAS, "bias"), MOST),
    )
    yield Conclusion.of(
        "§6.2",
        "That is so above all for the shapes λ4 and λ5.",
        nls_leads(_SHAPES, "bias"),
        run,
        share=MOST,
    )
    printed = read_printed("tarsitano/table_4").query("measure == 'RMSE' and n > @_LARGEST_SMALL_N")
    printed = printed.pivot(index=["n", "parameter"], columns="method", values="value")
    margin = margin_for(ratios := printed["OD"] / printed["NLS"])
    yield Conclusion.of(
        "§6.2",
        f"Above n = {_LARGEST_SMALL_N}, OD is nearly as good as NLS.",
        (
            leads(f"{greek(name)}, n = {n}", comparison, "OD", ["NLS"], margin)
            for name in LAMBDAS
            for n, comparison in by_size(name, "rmse").items()
            if n > _LARGEST_SMALL_N
        ),
        run,
        margin=margin,
        remark=lambda _: (
            f"The paper's own ratios reach {ratios.max():.2f}, so the margin is {margin:.0%}. We"
            " would say that OD is clearly worse for the lambdas, and nearly as good for the"
            f" quantiles, whose error is at most {_excess_of_od(study.rows):.1%} larger."
        ),
    )
    yield Conclusion.of(
        "§6.2", "Every method's RMSE falls as n grows.", _falling(study.rows, "rmse", LAMBDAS), run
    )
    yield Conclusion.of(
        "§6.2",
        "Every method's bias falls as n grows.",
        _falling(study.rows, "bias", _BIASED),
        run,
        hindsight=_HINDSIGHT,
        remark=lambda _: second_verdict("With all five", _falling(study.rows, "bias", LAMBDAS)),
    )


def _excess_of_od(rows: pd.DataFrame) -> float:
    means = rows[rows["n"] > _LARGEST_SMALL_N].pivot_table("quantile_error", "n", "method")
    return float((means["OD"] / means["NLS"]).max() - 1)


def _falling(rows: pd.DataFrame, statistic: str, names: Sequence[str]) -> Iterator[Case]:
    """For each method and lambda, from each sample size to the next."""
    groups = list(split(rows))
    for method, name in product(_METHODS, names):
        errors = {
            fits.key[1]: fits.scores(name) - fits.numbers(f"true_{name}")
            for fits in groups
            if fits.key[2] == method
        }
        for smaller, larger in pairwise(errors):
            label = f"{method}, {greek(name)}, n = {smaller} to {larger}"
            yield falls(label, _MEASURES[f"{name}_{statistic}"], errors[smaller], errors[larger])


def from_approximations() -> Iterator[Conclusion]:
    """What the fifth lambda gains, by the largest error of the quantiles (Maxd)."""
    cells = approximation_cells().query("table == 2 and column == 'Maxd'")
    maxd = cells.pivot(index="model", columns="family", values=["ours", "paper"])
    ratios, printed = (maxd[side, "FMKL"] / maxd[side, "FPLD"] for side in ("ours", "paper"))
    least = printed.min()  # The FPLD contains the FMKL, so a ratio above 1 would show nothing.
    yield Conclusion.of(
        "§2",
        "Skewed distributions are matched so much more closely with five lambdas (FPLD) as to"
        " justify the fifth.",
        (exceeds(model, "Maxd of FMKL / FPLD", ratio, least) for model, ratio in ratios.items()),
        run=None,
        remark=f"The paper's own least ratio is {least:.1f}.",
    )

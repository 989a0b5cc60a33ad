"""The paper's main conclusions, from its sections 2, 6.2 and 7."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise, product

import pandas as pd

from gldbench.analysis.groups import LAMBDAS, split
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.measures.measure import measures_of
from gldbench.papers.scoring.cases import Case, exceeds, falls, leads
from gldbench.papers.scoring.conclusions import MOST, Conclusion
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, head_to_heads
from gldbench.papers.tarsitano.approximations import approximation_cells
from gldbench.papers.tarsitano.fpld_fits import PAPER_REPLICATIONS
from gldbench.report.study_tables import greek

_METHODS = ["NLS", "OD", "DLA"]
_SHAPES = ["lambda4", "lambda5"]
_MEASURES = measures_of({}, LAMBDAS)
# The paper calls OD nearly as good as NLS above this size. The margin is our convention.
_LARGEST_SMALL_N = 120
_NEARLY = 0.1


def from_simulation(study: Stored) -> Iterator[Conclusion]:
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

    yield Conclusion.of(
        "Least squares on the expected order statistics (NLS) is the best method: in most cases its"
        " RMSE is below that of its approximation (OD) and of least absolute deviations (DLA).",
        nls_leads(LAMBDAS, "rmse"),
        run,
        share=MOST,
    )
    yield Conclusion.of(
        "In most cases NLS also has the least bias in the shapes λ4 and λ5.",
        nls_leads(_SHAPES, "bias"),
        run,
        share=MOST,
    )
    yield Conclusion.of(
        f"Above n = {_LARGEST_SMALL_N}, OD is nearly as good as NLS: its RMSE is within"
        f" {_NEARLY:.0%}.",
        (
            leads(f"{greek(name)}, n = {n}", comparison, "OD", ["NLS"], _NEARLY)
            for name in LAMBDAS
            for n, comparison in by_size(name, "rmse").items()
            if n > _LARGEST_SMALL_N
        ),
        run,
        remark="The paper's own Table 4 has ratios of up to 1.26 there.",
    )
    yield Conclusion.of(
        "Every method's RMSE falls as the sample grows.", _falling_errors(study.rows), run
    )


def _falling_errors(rows: pd.DataFrame) -> Iterator[Case]:
    """For each method and lambda, from each sample size to the next."""
    groups = list(split(rows))
    for method, name in product(_METHODS, LAMBDAS):
        measure = _MEASURES[f"{name}_rmse"]
        squared_errors = {
            fits.key[1]: fits.scores(name) - fits.numbers(f"true_{name}")
            for fits in groups
            if fits.key[2] == method
        }
        for smaller, larger in pairwise(squared_errors):
            label = f"{method}, {greek(name)}, n = {smaller} to {larger}"
            yield falls(label, measure, squared_errors[smaller], squared_errors[larger])


def from_approximations() -> Iterator[Conclusion]:
    """What the fifth lambda gains, by the largest error of the quantiles (Maxd)."""
    cells = approximation_cells().query("table == 2 and column == 'Maxd'")
    maxd = cells.pivot(index="model", columns="family", values="ours")
    ratios = maxd["FMKL"] / maxd["FPLD"]
    yield Conclusion.of(
        "With five lambdas (FPLD), skewed distributions are matched more closely than with four.",
        (exceeds(model, "Maxd of FMKL / FPLD", ratio, 1) for model, ratio in ratios.items()),
        run=None,
    )

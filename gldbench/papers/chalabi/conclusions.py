"""The paper's main conclusions, from its section 8 and its Figure 9.

The paper draws them from all four lambdas together, and so do we. Of its five distances we follow
Bray and Curtis's, which is a mean absolute error. The Euclidean one is an RMSE, which a few wild
fits carry for λ1 and λ2. The other three are not means, so they have no paired test.
"""

from collections.abc import Iterator
from functools import cache

import pandas as pd

from gldbench.analysis.groups import LAMBDAS
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.measures.measure import Measure
from gldbench.papers.chalabi.accuracy import (
    PAPER_METHODS,
    PAPER_REPLICATIONS,
    SAMPLES,
    all_and_heavy,
)
from gldbench.papers.scoring.cases import Case, leads, weakest
from gldbench.papers.scoring.conclusions import Conclusion
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, head_to_heads

_AHEAD, _BEHIND = ["MLE", "MPS", "AD"], ["FD", "rob"]
# In the paper's own Figure 9, another method's Bray–Curtis or Euclidean distance is up to about 5%
# below MLE's.
_LEVEL_WITHIN = 0.05


def from_simulation(study: Stored) -> Iterator[Conclusion]:
    """How near the five methods come to the true lambdas, at two sample sizes."""
    run = RunLength(study.replications, PAPER_REPLICATIONS)

    @cache
    def comparisons(samples: str) -> dict[str, HeadToHead]:
        rows = all_and_heavy(study.rows[study.rows["method"].isin(PAPER_METHODS)])[samples]
        by_cell = head_to_heads(
            rows.assign(distance=_distance(rows)), Measure("distance"), PAPER_METHODS
        )
        return {f"{SAMPLES[samples]}, n = {n}": each for (_, n), each in by_cell.items()}

    def mle_leads(samples: str) -> Iterator[Case]:
        others = [method for method in PAPER_METHODS if method != "MLE"]
        for label, comparison in comparisons(samples).items():
            yield leads(label, comparison, "MLE", others, _LEVEL_WITHIN)

    yield Conclusion.of(
        "Maximum likelihood (MLE) is the most reliable method, in small samples too: no other comes"
        f" {_LEVEL_WITHIN:.0%} closer to the four true lambdas.",
        mle_leads("all"),
        run,
    )
    yield Conclusion.of(
        "MLE is also the most reliable where the tails are heavy.", mle_leads("heavy"), run
    )
    yield Conclusion.of(
        "MLE, spacings (MPS) and Anderson–Darling (AD) all come closer to the true lambdas than the"
        " histogram (FD) and robust moments (rob).",
        (
            weakest(leads(label, comparison, method, _BEHIND) for method in _AHEAD)
            for samples in SAMPLES
            for label, comparison in comparisons(samples).items()
        ),
        run,
    )


def _distance(rows: pd.DataFrame) -> pd.Series:
    """Each fit's absolute errors, averaged over the lambdas.

    Each lambda's errors are first divided by their mean over all the fits of that sample size, so
    that the four count equally whatever their units.
    """
    errors = pd.DataFrame({name: rows[name] - rows[f"true_{name}"] for name in LAMBDAS[:4]}).abs()
    return (errors / errors.groupby(rows["n"]).transform("mean")).mean(axis="columns")

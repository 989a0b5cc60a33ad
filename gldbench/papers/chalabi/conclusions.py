"""The paper's conclusion, from its section 8.

Figure 9 has each lambda apart, and we pool them. Of the paper's five distances we follow Bray and
Curtis's, which is a mean absolute error. The Euclidean one is an RMSE, which a few dominant fits
carry for λ1 and λ2. The other three are not means, so they have no paired test.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from gldbench.analysis.groups import LAMBDAS
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.measures.measure import Measure
from gldbench.papers.chalabi.accuracy import PAPER_METHODS, SAMPLES, all_and_heavy
from gldbench.papers.scoring.card import Finding, Output
from gldbench.papers.scoring.cases import Case, leads
from gldbench.papers.scoring.conclusions import Conclusion, margin_for, second_verdict
from gldbench.papers.scoring.printed import read_printed
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, head_to_heads
from gldbench.report.study_tables import greek

# That of experiments/chalabi-conclusions.yaml, which says where it comes from.
_FULL_RUN = 4000
_FOUR, _OTHERS = LAMBDAS[:4], PAPER_METHODS[1:]
_STATEMENTS = {
    "all": "Maximum likelihood (MLE) is the most reliable method, also for small samples.",
    "heavy": "MLE is the most reliable method also for heavy tails.",
}


def from_simulation(study: Stored) -> Iterator[Output]:
    """How near the five methods come to the true lambdas, at two sample sizes."""
    run = RunLength(study.replications, _FULL_RUN)
    parts = all_and_heavy(study.rows[study.rows["method"].isin(PAPER_METHODS)])
    every = (each for rows in parts.values() for each in _comparisons(rows, _FOUR).values())
    yield Finding.of_winners("the errors of the lambdas", every)
    yield from (_conclusion(samples, rows, run) for samples, rows in parts.items())


def _conclusion(samples: str, rows: pd.DataFrame, run: RunLength) -> Conclusion:
    margin = _margin(samples, _FOUR)
    singly = (case for name in _FOUR for case in _mle_leads(samples, rows, [name]))
    return Conclusion.of(
        "§8",
        _STATEMENTS[samples],
        _mle_leads(samples, rows, _FOUR),
        run,
        margin=margin,
        hindsight="to take the Bray–Curtis distance, and to pool it over the four lambdas.",
        remark=lambda _: f"The margin is {margin:.0%}. {second_verdict('Each lambda', singly)}",
    )


def _mle_leads(samples: str, rows: pd.DataFrame, names: Sequence[str]) -> Iterator[Case]:
    for (_, n), comparison in _comparisons(rows, names).items():
        label = f"{SAMPLES[samples]}, n = {n}" + f", {greek(names[0])}" * (len(names) == 1)
        yield leads(label, comparison, "MLE", _OTHERS, _margin(samples, names))


def _comparisons(rows: pd.DataFrame, names: Sequence[str]) -> dict[tuple[str, int], HeadToHead]:
    errors = pd.DataFrame({name: rows[name] - rows[f"true_{name}"] for name in names}).abs()
    distance = _pooled(errors, rows["n"])
    return head_to_heads(rows.assign(distance=distance), Measure("distance"), PAPER_METHODS)


def _margin(samples: str, names: Sequence[str]) -> float:
    """The one that the printed Bray–Curtis distances need, pooled in the same way."""
    printed = read_printed("chalabi/figure_9").query("samples == @samples and distance == 'bc'")
    errors = printed.pivot(index=["n", "method"], columns="parameter", values="value")[list(names)]
    pooled = _pooled(errors, errors.index.get_level_values("n")).unstack()
    return margin_for(pooled["MLE"] / pooled[_OTHERS].min(axis="columns"))


def _pooled(errors: pd.DataFrame, sizes: pd.Series | pd.Index) -> pd.Series:
    """Each row's errors, averaged over the lambdas.

    Each lambda's errors are first divided by their mean over all the rows of that sample size, so
    that the lambdas count equally whatever their units.
    """
    return (errors / errors.groupby(sizes).transform("mean")).mean(axis="columns")

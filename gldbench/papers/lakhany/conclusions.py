"""The paper's main conclusions, from its last section.

It drew them from two data sets that we lack, so they are judged on samples simulated from its fits.
"""

from collections.abc import Iterator

from gldbench.measures.measure import Measure
from gldbench.measures.statistics import MEDIAN
from gldbench.papers.lakhany.restarts import GRIDS
from gldbench.papers.scoring.cases import Case, leads, mean_exceeds
from gldbench.papers.scoring.conclusions import MOST, Conclusion
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, head_to_heads

# The paper says "often", and gives no share. Ours is a convention.
_OFTEN = 0.1
# Each search ends in one KS test, and so does each node of the starship's grid. Restarts that give
# up would have needed more than they made, which leaves their median known and their mean unknown.
_TESTS = Measure("searches", statistic=MEDIAN)
_STAND_IN = "Simulated samples stand in for the paper's two data sets."


def from_simulation(*studies: Stored) -> Iterator[Conclusion]:
    """What the restarts cost, for two criteria in two families, on two kinds of sample."""
    run = RunLength(min(study.replications for study in studies))
    yield Conclusion.of(
        "A single search often ends in a fit that fails the KS test or misses observations, so"
        f" restarts are needed: in most cases, for over {_OFTEN:.0%} of the samples.",
        (case for study in studies for case in _needs_restarts(study)),
        run,
        share=MOST,
        remark=_STAND_IN,
    )
    yield Conclusion.of(
        "In most cases, restarts reach an acceptable fit with fewer KS tests than the starship's"
        " grid.",
        (case for study in studies for case in _needs_fewer_tests(study)),
        run,
        share=MOST,
        remark="A case is open if our restarts, which stop at 100, give up on half of its samples.",
    )


def _needs_restarts(study: Stored) -> Iterator[Case]:
    for (n, method), fits in study.rows.groupby(["n", "method"], sort=False):
        if method in GRIDS:
            restarted = (fits["searches"] > 1).to_numpy(float)
            yield mean_exceeds(f"{method}, n = {n}", "share restarted", restarted, _OFTEN)


def _needs_fewer_tests(study: Stored) -> Iterator[Case]:
    rows = study.rows
    for (_, n), comparison in head_to_heads(rows, _TESTS, {*GRIDS, *GRIDS.values()}).items():
        for method, grid in GRIDS.items():
            label = f"{method}, n = {n}"
            fewer = leads(label, comparison, method, [grid])
            is_accepted = rows.loc[rows["method"] == method, "converged"].eq(True).to_numpy(float)
            mostly_accepted = mean_exceeds(label, "share accepted", is_accepted, 0.5)
            if mostly_accepted.truth == "true" or fewer.truth == "false":
                yield fewer
            else:  # The median is only known to be at least that of the tests that were made.
                yield mostly_accepted._replace(truth="open")

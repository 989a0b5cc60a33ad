"""The paper's main conclusions, from its last section.

It drew them from two data sets that we lack, so they are judged on samples simulated from its fits.
"""

from collections.abc import Iterable, Iterator

from gldbench.measures.measure import Measure
from gldbench.measures.statistics import MEDIAN
from gldbench.papers.lakhany.restarts import GRIDS
from gldbench.papers.scoring.card import Finding, Output
from gldbench.papers.scoring.cases import Case, leads, mean_exceeds
from gldbench.papers.scoring.conclusions import MOST, Conclusion, second_verdict
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, head_to_heads
from gldbench.wording import listed

# The paper says "often", and gives no share. Ours is a convention.
_OFTEN = 0.1
# Each search ends in one KS test, and so does each node of the starship's grid. Restarts that give
# up would have needed more than they made, which leaves their median known and their mean unknown.
_TESTS = Measure("searches", statistic=MEDIAN)
_FEWER_TESTS = "The restarts make fewer goodness-of-fit tests than the starship."
_STAND_IN = "Samples from its RS fits stand in for its data, which may be hard on the FMKL."


def from_simulation(*studies: Stored) -> Iterator[Output]:
    """What the restarts cost, for two criteria in two families, on two kinds of sample."""
    run, methods = RunLength(min(s.replications for s in studies)), {*GRIDS, *GRIDS.values()}
    fits = (head_to_heads(study.rows, Measure("adjusted_ks"), methods) for study in studies)
    yield Finding.of_winners("the adjusted KS", (each for cells in fits for each in cells.values()))
    over_half = _needs_restarts(studies, MOST)
    yield Conclusion.of(
        "Conclusions",
        "It is often necessary to search several times before a fit spans the data and passes the"
        " goodness-of-fit test.",
        _needs_restarts(studies, _OFTEN),
        run,
        share=MOST,
        hindsight=f"to read “often” as over {_OFTEN:.0%} of a method's samples.",
        remark=lambda _: f"{_STAND_IN} {second_verdict('As over half', over_half, MOST)}",
    )
    yield Conclusion.of(
        "Conclusions",
        _FEWER_TESTS,
        (case for study in studies for case in _needs_fewer_tests(study)),
        run,
        remark="A case is open if our restarts, which stop at 100, give up on half of its samples.",
    )


def from_long_restarts(study: Stored) -> Iterator[Output]:
    """The cases that `from_simulation` leaves open."""
    run, rows = RunLength(study.replications), study.rows[study.rows["method"].isin(GRIDS)]
    statement = f"{_FEWER_TESTS} Here only for the FMKL at n = 1000."
    yield Conclusion.of("Conclusions", statement, _needs_fewer_tests(study), run, remark=_STAND_IN)
    refused = rows["converged"].ne(True).groupby(rows["method"], sort=False).sum()
    parts = listed(f"{count} by {method}" for method, count in refused.items())
    yield Finding(
        f"Of {run.replications:,} samples at n = 1000, {rows['searches'].max():,.0f} restarts leave"
        f" {parts} without an accepted fit."
    )


def _needs_restarts(studies: Iterable[Stored], share: float) -> Iterator[Case]:
    for study in studies:
        for (n, method), fits in study.rows.groupby(["n", "method"], sort=False):
            if method in GRIDS:
                restarted = (fits["searches"] > 1).to_numpy(float)
                yield mean_exceeds(f"{method}, n = {n}", "share restarted", restarted, share)


def _needs_fewer_tests(study: Stored) -> Iterator[Case]:
    rows = study.rows
    for (_, n), comparison in head_to_heads(rows, _TESTS, {*GRIDS, *GRIDS.values()}).items():
        for method in (method for method in GRIDS if method in comparison.methods):
            label = f"{method}, n = {n}"
            fewer = leads(label, comparison, method, [GRIDS[method]])
            is_accepted = rows.loc[rows["method"] == method, "converged"].eq(True).to_numpy(float)
            mostly_accepted = mean_exceeds(label, "share accepted", is_accepted, MOST)
            if mostly_accepted.truth == "true" or fewer.truth == "false":
                yield fewer
            else:  # The median is only known to be at least that of the tests that were made.
                yield mostly_accepted._replace(truth="open")

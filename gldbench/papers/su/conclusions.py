"""The paper's main conclusions, from its results and its last section."""

from collections.abc import Iterator
from math import hypot

from gldbench.measures.measure import Measure
from gldbench.measures.statistics import MEDIAN
from gldbench.metrics.monte_carlo_ks import TESTS
from gldbench.papers.scoring.card import Finding, Output
from gldbench.papers.scoring.cases import Case, exceeds, leads, mean_exceeds
from gldbench.papers.scoring.conclusions import ANY, Conclusion, margin_for, second_verdict
from gldbench.papers.scoring.printed import read_printed
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, head_to_heads
from gldbench.papers.su.ks_tests import old_faithful_cells
from gldbench.wording import listed

_DISCRETIZED = ["RPRS", "RMFMKL"]
_METHODS = [*_DISCRETIZED, "STAR"]
# The paper shows one fit to each distribution, so its claims are about a typical fit. A few poor
# fits carry the mean, and they do not carry the median.
_TYPICAL = Measure("monte_carlo_ks", higher_is_better=True, statistic=MEDIAN)
_MEAN = Measure("monte_carlo_ks", higher_is_better=True)
_HINDSIGHT = "to judge the median fit."
_SEARCH = "Our search is global, and the paper's has random starts."
# The paper's own mark of a good fit.
_GOOD_SHARE = 0.9


def from_simulation(study: Stored) -> Iterator[Output]:
    """How the two discretized methods fit ten standard distributions."""
    run = RunLength(study.replications)
    yield Finding.of_winners(
        "mean tests passed", head_to_heads(study.rows, _MEAN, _METHODS).values()
    )
    yield Conclusion.of(
        "Comparison with Theoretical Distributions",
        "The discretized fits (RPRS and RMFMKL) are very close to standard distributions: they pass"
        f" over {_GOOD_SHARE:.0%} of two-sample KS tests.",
        _most_tests_pass(study, _TYPICAL),
        run,
        hindsight=_HINDSIGHT,
        remark=lambda _: (
            f"{_SEARCH} {second_verdict('By the mean', _most_tests_pass(study, _MEAN))}"
        ),
    )
    printed = read_printed("su/table_3").pivot_table("passes", "distribution", "method")
    margin = margin_for(printed["STAR"] / printed[_DISCRETIZED].min(axis="columns"))
    by_the_mean = _near_the_starship(study, _MEAN, margin)
    yield Conclusion.of(
        "Example 4 and Conclusion",
        "On standard distributions they can be as good as the starship (STAR).",
        _near_the_starship(study, _TYPICAL, margin),
        run,
        margin=margin,
        hindsight=_HINDSIGHT,
        remark=lambda _: (
            f"The margin is {margin:.0%}. {second_verdict('By the mean', by_the_mean)}"
        ),
    )


def _most_tests_pass(study: Stored, measure: Measure) -> Iterator[Case]:
    for (name, method), fits in study.rows.groupby(["distribution", "method"], sort=False):
        if method in _DISCRETIZED:
            passed = measure.scores(
                fits[measure.name].fillna(0).to_numpy()
            )  # A failure passes none.
            label, limit = f"{name}, {method}", _GOOD_SHARE * TESTS
            yield mean_exceeds(label, "tests passed", passed, limit, measure.average.is_robust)


def _near_the_starship(study: Stored, measure: Measure, margin: float) -> Iterator[Case]:
    for (name, _), comparison in head_to_heads(study.rows, measure, _METHODS).items():
        for method in _DISCRETIZED:
            yield leads(f"{name}, {method}", comparison, method, ["STAR"], margin)


def from_old_faithful(*sides: Stored) -> Iterator[Conclusion]:
    """The one example with public data of what the choice of classes can do."""
    cells = old_faithful_cells(*sides).set_index(["eruptions", "method"])
    printed = read_printed("su/faithful").set_index(["distribution", "method"])["passes"]["long"]
    least_gain = min(printed[f"{m} 20"] - printed[f"{m} 52"] for m in _DISCRETIZED)

    def change(method: str) -> str:
        before, after = (cells.loc[("short", f"{method} {k}"), "ours"] for k in (52, 20))
        return f"from {before:.0f} to {after:.0f}"

    def gains(side: str) -> Iterator[Case]:
        for method in _DISCRETIZED:
            few, many = cells.loc[side, f"{method} 20"], cells.loc[side, f"{method} 52"]
            gain, se = few["ours"] - many["ours"], hypot(few["se"], many["se"])
            yield exceeds(f"{side} eruptions, {method}", "gain in tests", gain, least_gain, se)

    yield Conclusion.of(
        "Examples 1 and 5",
        "Another number of classes can improve a poor fit.",
        [*gains("short"), *gains("long")],
        run=None,
        share=ANY,
        hindsight="to test the short eruptions too.",
        remark=f"With 20 classes in place of 52, the paper's fits pass at least {least_gain} more"
        f" tests. Ours of the short eruptions go {listed(map(change, _DISCRETIZED))}.",
    )
    yield Conclusion.of(
        "Example 5",
        "For Old Faithful's long eruptions, 52 classes fit poorly and 20 fit well.",
        gains("long"),
        run=None,
        is_example=True,
        remark="Ours fit well with either. The paper's two sides look exchanged.",
    )

"""The paper's main conclusions, from its results and its last section."""

from collections.abc import Iterator
from math import hypot

from gldbench.measures.measure import Measure
from gldbench.measures.monte_carlo import pseudo_values
from gldbench.measures.statistics import MEDIAN
from gldbench.metrics.monte_carlo_ks import TESTS
from gldbench.papers.scoring.cases import Case, exceeds, leads, mean_exceeds
from gldbench.papers.scoring.conclusions import Conclusion
from gldbench.papers.scoring.run_length import RunLength
from gldbench.papers.scoring.stored import Stored, head_to_heads
from gldbench.papers.su.ks_tests import old_faithful_cells

_DISCRETIZED = ["RPRS", "RMFMKL"]
# The paper shows one fit to each distribution, so its claims are about a typical fit. A few poor
# fits carry the mean, and they do not carry the median.
_PASSES = Measure("monte_carlo_ks", higher_is_better=True, statistic=MEDIAN)
# The paper's own mark of a good fit.
_GOOD_SHARE = 0.9
# In the paper's own Table 3, the starship passes up to 5% more tests than a discretized fit.
_LEVEL_WITHIN = 0.05


def from_simulation(study: Stored) -> Iterator[Conclusion]:
    """How the two discretized methods fit ten standard distributions."""
    run = RunLength(study.replications)
    yield Conclusion.of(
        "The discretized fits (RPRS and RMFMKL) come very close to standard distributions: the"
        f" median fit passes over {_GOOD_SHARE:.0%} of two-sample KS tests.",
        _most_tests_pass(study),
        run,
    )
    yield Conclusion.of(
        "They are a good alternative to the starship (STAR), whose median fit passes less than"
        f" {_LEVEL_WITHIN:.0%} more of those tests.",
        _near_the_starship(study),
        run,
    )


def _most_tests_pass(study: Stored) -> Iterator[Case]:
    for (name, method), fits in study.rows.groupby(["distribution", "method"], sort=False):
        if method in _DISCRETIZED:
            passed = fits[_PASSES.name].fillna(0).to_numpy()  # A failed fit passes no test.
            values = pseudo_values(passed)  # Their mean is the median.
            yield mean_exceeds(f"{name}, {method}", "tests passed", values, _GOOD_SHARE * TESTS)


def _near_the_starship(study: Stored) -> Iterator[Case]:
    for (name, _), comparison in head_to_heads(
        study.rows, _PASSES, [*_DISCRETIZED, "STAR"]
    ).items():
        for method in _DISCRETIZED:
            yield leads(f"{name}, {method}", comparison, method, ["STAR"], _LEVEL_WITHIN)


def from_old_faithful(long_eruptions: Stored) -> Iterator[Conclusion]:
    """The one example with public data of what the choice of classes can do."""
    cells, cases = old_faithful_cells(long_eruptions).set_index("method"), []
    for method in _DISCRETIZED:
        few, many = cells.loc[f"{method} 20"], cells.loc[f"{method} 52"]
        gain = (few["ours"] - many["ours"]) / TESTS
        se = hypot(few["se"], many["se"]) / TESTS
        cases.append(exceeds(method, "gain in the share passed", gain, _LEVEL_WITHIN, se))
    yield Conclusion.of(
        "Choosing the number of classes can mend a poor fit: for Old Faithful's long eruptions, 20"
        f" classes in place of 52 let a further {_LEVEL_WITHIN:.0%} or more of the tests pass.",
        cases,
        run=None,
        remark="The paper's two sides look exchanged: see the short eruptions in its table.",
    )

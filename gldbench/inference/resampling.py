"""The parametric bootstrap: one set of refits gives both the intervals and the test of fit."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.estimators import Fit, Method, resolve_method
from gldbench.estimators.bootstrap.intervals import (
    Refits,
    check_bootstrap,
    confidence_intervals,
    is_in_a_tail,
)
from gldbench.estimators.checks.empirical import size_for_limits, tail_count
from gldbench.estimators.fitting import examined_fit, generator, sorted_sample
from gldbench.estimators.method import in_simulation
from gldbench.inference.comparison import MethodName
from gldbench.inference.readouts import (
    LEVELS,
    distinct_levels,
    position_cell,
    quantities,
    risk_name,
    sample_risks,
    values_of,
)
from gldbench.inference.rounding import fit_without_rounding, rounded_values, widened_for_rounding
from gldbench.metrics import Trial
from gldbench.metrics.goodness import anderson_darling_per_root_n
from gldbench.notes import warn
from gldbench.tables.table import Displayed, Table

if TYPE_CHECKING:
    import pandas as pd

# A convention. One less than a round number makes the p-value a multiple of 1/500.
REPLICATIONS = 499
# With fewer values than this beyond a level, mle's interval for the shortfall of a bell-shaped GLD
# covered under 90% of the time in simulations: 72% with 0.3 values, 88% with 1, and 95% with 3.
_FEW_IN_TAIL = 2


@dataclass(frozen=True, repr=False)
class Bootstrap(Displayed):
    """A fit, how uncertain it is, and whether the data could have come from it."""

    fit: Fit
    #: The ``estimate``, ``low`` and ``high`` of each lambda, quantile and expected shortfall.
    intervals: "pd.DataFrame"
    confidence: float
    #: The data's A², with F kept within [1e-8, 1 − 1e-8] so that it is finite for every fit.
    statistic: float
    #: The chance of an A² as large, after fitting, if the data do follow the fitted family.
    p_value: float
    replications: int
    #: How many refits failed. They are left out of the intervals and the p-value.
    failed: int
    #: The sample's own quantiles and shortfalls, which are NaN beyond its reach.
    sample: dict[str, float]
    #: The notes on the intervals. Those on the fit are in ``fit.notes``.
    notes: tuple[str, ...]
    #: Whether the data were taken as rounded. The statistic is then that of values spread over
    #: the intervals that round to them.
    rounded: bool = False

    @property
    def title(self) -> str:
        return (
            f"{100 * self.confidence:.10g}% intervals from {self.replications} bootstrap refits, "
            f"of which {self.failed} failed"
        )

    @property
    def test_of_fit(self) -> str:
        allowing = ", allowing for rounding" if self.rounded else ""
        return f"Goodness of fit{allowing}: ad = {self.statistic:.3g}, p = {self.p_value:.3g}."

    def _table(self, label: str | None = None) -> Table:
        """With a ``label`` it is for the command line, which prints the notes elsewhere."""
        rows = []
        for name, *values in self.intervals.itertuples():
            values.append(self.sample.get(name, math.nan))
            is_position = name == "lambda1" or not name.startswith("lambda")
            cells = [position_cell(v, self.fit.distribution) if is_position else v for v in values]
            rows.append([name.replace("quantile", "quantile (VaR)").replace("_", " "), *cells])
        notes = [self.test_of_fit]
        if self.p_value <= 0.05:
            notes.append(
                "The fit is rejected at the 5% level. The intervals of lambdas and of central "
                "levels assume that it holds."
            )
        if label is None:
            notes += [*self.fit.notes, *self.notes]
        columns = ["quantity", "estimate", "low", "high", "the sample"]
        return Table("intervals", f"{label or self.fit.method}: {self.title}", columns, rows, notes)


def bootstrap(
    x: ArrayLike,
    method: MethodName = "auto",
    family: str | None = None,
    *,
    replications: int = REPLICATIONS,
    levels: float | Sequence[float] = LEVELS,
    confidence: float = 0.95,
    seed: int = 0,
    **options: Any,
) -> Bootstrap:
    """Fit the data, then refit samples drawn from that fit by the same method.

    ``levels`` are the probabilities of the quantiles (the values at risk) and of the expected
    shortfalls. The intervals assume independent observations. Those in the outer 10% of either
    tail need no more, if the sample is large enough. The others assume the family too, which the
    p-value tests. Tied values are taken as rounded, which does not count against the fit. Further
    keywords are the method's options.
    """
    check_bootstrap(replications, confidence)
    resolved, levels = resolve_method(method, family, options, seed=seed), distinct_levels(levels)
    sample = sorted_sample(x)
    fit = examined_fit(sample, resolved, generator(seed))
    result = bootstrap_of(fit, sample, resolved, levels, replications, confidence, seed)
    warn(*fit.notes, *result.notes)
    return result


def bootstrap_of(
    fit: Fit,
    sample: Floats,
    method: Method,
    levels: Sequence[float],
    replications: int,
    confidence: float,
    seed: int,
) -> Bootstrap:
    """`bootstrap` for a fit that is at hand, with the warnings left to the caller."""
    import pandas as pd

    refits = Refits(method, fit, generator(seed), replications, confidence)
    distributions, statistics = [], []
    for drawn, refit in _with_progress(refits, f"bootstrap of {fit.method}", replications):
        distributions.append(refit)
        statistics.append(_statistic(refit, drawn))
    if rounded := rounded_values(sample):
        statistic = _statistic(*fit_without_rounding(rounded, fit, method, generator(seed)))
    else:
        statistic = _statistic(fit.distribution, sample)
    p_value = (1 + sum(other >= statistic for other in statistics)) / (1 + len(statistics))

    estimands = quantities(fit.distribution, levels)
    limits = confidence_intervals(method, sample, fit, distributions, estimands, confidence)
    if rounded:
        for level in filter(is_in_a_tail, levels):
            name = risk_name("quantile", level)
            limits[name] = widened_for_rounding(limits[name], rounded, fit, level, confidence)
    rows = {
        name: (value, *limits[name])
        for name, value in values_of(estimands, fit.distribution).items()
    }
    notes = [refits.failure_note()] if refits.failures else []
    notes += _tail_notes(rows, method, len(sample), levels, confidence)
    return Bootstrap(
        fit,
        pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "low", "high"]),
        confidence,
        statistic,
        p_value,
        replications,
        refits.failures.total(),
        sample_risks(sample, levels),
        tuple(notes),
        rounded is not None,
    )


def _with_progress(refits: Refits, name: str, count: int) -> Iterator[tuple[Floats, Any]]:
    """The refits, with a progress bar unless this is part of a study."""
    from gldbench.study.progress import State, progress_display

    start = time.monotonic()

    def state() -> State:
        done, left = refits.tried, count - refits.tried
        return State(done, left, (time.monotonic() - start) * left / max(done, 1))

    with nullcontext() if in_simulation() else progress_display(name, state):
        yield from refits


def _tail_notes(
    rows: dict[str, tuple[float, float, float]],
    method: Method,
    n: int,
    levels: Sequence[float],
    confidence: float,
) -> Iterator[str]:
    """The notes on the intervals in the tails. Each row is an estimate and its two limits."""
    sizes = {p: size_for_limits(p, confidence) for p in levels if is_in_a_tail(p)}
    if beyond := [p for p, size in sizes.items() if n < size]:
        text = (
            f"a sample of {n} is too small for intervals at {_listed(beyond)} that hold whatever "
            f"the distribution: that takes {max(sizes.values()):,} values. These assume that the "
            "fitted family holds beyond the data"
        )
        # The intervals of a method with a prior are widened for this.
        if not method.traits.has_prior and any(tail_count(n, p) < _FEW_IN_TAIL for p in beyond):
            text += (
                ". Even if it does, they can cover too seldom, because a fit of so few values may "
                "cut a tail short: with 30 values, maximum likelihood's 95% interval holds the 99% "
                "shortfall about 75% of the time. auto's intervals allow for that"
            )
        yield text
    quantiles = {p: rows[risk_name("quantile", p)] for p in sizes}
    if missed := [p for p, (value, low, high) in quantiles.items() if not low <= value <= high]:
        yield (
            f"at {_listed(missed)} the fit's quantile lies outside its interval, which follows the "
            "sample. Trust the interval"
        )


def _listed(levels: Sequence[float]) -> str:
    return " and ".join(f"{level:.10g}" for level in levels)


def _statistic(fitted: Any, sample: Floats) -> float:
    """The Anderson–Darling A², with F kept off 0 and 1."""
    return anderson_darling_per_root_n(Trial(fitted, sample)) * math.sqrt(len(sample))

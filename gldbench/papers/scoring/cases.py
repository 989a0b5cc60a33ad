"""The kinds of claim that the papers make, each tested in one case, such as one sample size.

- `leads`: a method is better than others, or nearly as good.
- `falls`: an error is smaller in larger samples.
- `mean_exceeds` and `exceeds`: a quantity lies above a limit.

A case is true or false only if its whole 95% interval lies on one side of the limit. Otherwise it
is open. It is unsettled if the interval decides in favour of a value that cannot be trusted,
because a few dominant fits carry it or failed fits are missing from it.
"""

from collections.abc import Iterable
from math import hypot, inf, isnan, nan
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

from gldbench._arrays import Floats
from gldbench.analysis.head_to_head import HeadToHead
from gldbench.analysis.unsettled import dominant_replications
from gldbench.measures import monte_carlo as mc
from gldbench.measures.measure import Measure, is_yes_or_no

Truth = Literal["false", "open", "unsettled", "true"]
_WORST_FIRST: tuple[Truth, ...] = ("false", "open", "unsettled", "true")

# A case may rest on a part of a run, such as its heavy-tailed samples. With fewer samples than
# this it is open. It is the usual convention for trusting a standard error.
_FEWEST_SAMPLES = 30


class Case(NamedTuple):
    """Whether a claim is true in one case, with the ``quantity`` that decides it."""

    label: str
    truth: Truth
    quantity: str
    value: float
    se: float
    room: float
    """How far the value lies on the claim's side of its limit. It is negative on the other side."""


def weakest(cases: Iterable[Case]) -> Case:
    """The case least in the claim's favour. It stands for a claim that all of them are true."""
    return min(cases, key=_support)


def strongest(cases: Iterable[Case]) -> Case:
    """The case most in the claim's favour. It stands for a claim that one of them is true."""
    return max(cases, key=_support)


def _support(case: Case) -> tuple[int, float]:
    return _WORST_FIRST.index(case.truth), -inf if isnan(case.room) else case.room


def leads(
    label: str, comparison: HeadToHead, method: str, others: Iterable[str], margin: float = 0
) -> Case:
    """A method is better than each of the others, or worse by less than the share ``margin``.

    The ``comparison`` is the one behind every ranking, so its paired tests allow for the shared
    samples and for the number of pairs, and a failed fit counts as a loss.
    """
    return weakest(_leads_one(label, comparison, method, other, margin) for other in others)


def _leads_one(label: str, comparison: HeadToHead, method: str, other: str, margin: float) -> Case:
    own, theirs = comparison.methods.index(method), comparison.methods.index(other)
    # With the order turned round where higher is better, a low ratio always favours the claim.
    top, bottom = (theirs, own) if comparison.measure.higher_is_better else (own, theirs)
    ratio = comparison.ratio(top, bottom)
    is_true, is_false = comparison.is_worse(theirs, own), comparison.is_worse(own, theirs)
    if comparison.measure.target is None:
        limit = 1 + margin
        is_true = is_true or ratio.high < limit
        # A method whose fits all failed has no ratio, and is worse by any margin.
        is_false = is_false and (isnan(ratio.low) or ratio.low > limit)
        quantity = f"{comparison.methods[top]} / {comparison.methods[bottom]}"
        value, se = ratio.ratio, ratio.ratio_se
    else:  # A bias can be 0, so it has a difference in place of a ratio, and no margin.
        limit, quantity = 0, f"|{method}| − |{other}|"
        value, se = comparison.gap[own, theirs], comparison.gap_se[own, theirs]
    favoured = own if is_true else theirs
    truth = _truth(is_true, is_false, ratio.pairs, not comparison.unsettled[favoured])
    return Case(label, truth, quantity, float(value), float(se), float(limit - value))


def falls(label: str, measure: Measure, before: Floats, after: Floats) -> Case:
    """An error is smaller in the second of two independent sets of fits. NaN is a failed fit."""
    first, second = measure.estimate(before), measure.estimate(after)
    if measure.target is not None:  # A bias can be 0, so it has a difference in place of a ratio.
        quantity, limit = "|after| − |before|", 0
        value, se = abs(second.value) - abs(first.value), hypot(first.se, second.se)
        low, high = value - mc.Z95 * se, value + mc.Z95 * se
    else:
        quantity, limit, value, log_se = "after / before", 1, nan, nan
        if first.value > 0 and second.value > 0:
            value = second.value / first.value
            log_se = hypot(first.se / first.value, second.se / second.value)
        (low, high), se = mc.ratio_interval(value, log_se), value * log_se
    is_trusted = _is_trusted(measure.scores(after if high < limit else before))
    truth = _truth(high < limit, low > limit, min(before.size, after.size), is_trusted)
    return Case(label, truth, quantity, value, se, limit - value)


def mean_exceeds(
    label: str, quantity: str, values: Floats, limit: float, is_robust: bool = False
) -> Case:
    """The mean of one value a replication lies above a limit. NaN is a failed fit.

    No few replications can carry the mean if it ``is_robust``, as that of a median's scores is.
    """
    known = values[np.isfinite(values)]
    mean = mc.mean(known)
    low, high = mean.value - mc.Z95 * mean.se, mean.value + mc.Z95 * mean.se
    if known.size and is_yes_or_no(known):
        # Clopper and Pearson's interval keeps its width when every answer is the same.
        low, high = stats.binomtest(int(known.sum()), known.size).proportion_ci()
    truth = _truth(low > limit, high < limit, known.size, is_robust or _is_trusted(values))
    return Case(label, truth, quantity, *mean, mean.value - limit)


def exceeds(label: str, quantity: str, value: float, limit: float, se: float = 0) -> Case:
    """A value from real data or from a formula lies above a limit. NaN leaves the case open."""
    truth = _truth(value - mc.Z95 * se > limit, value + mc.Z95 * se <= limit)
    return Case(label, truth, quantity, value, se, value - limit)


def _is_trusted(values: Floats) -> bool:
    """Whether no fit failed, and no few values carry the mean."""
    return bool(np.isfinite(values).all()) and not dominant_replications(values).any()


def _truth(is_true: bool, is_false: bool, samples: float = inf, is_trusted: bool = True) -> Truth:
    if samples < _FEWEST_SAMPLES or not (is_true or is_false):
        return "open"
    if not is_trusted:
        return "unsettled"
    return "true" if is_true else "false"

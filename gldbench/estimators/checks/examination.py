"""The notes on a fit of a user's data, whether those are exact, rounded, censored or binned.

Studies do not examine their fits: there, a poor fit is a result like any other.

| kind of note | what it says |
| --- | --- |
| ``atom`` | one value is repeated more often than rounding explains |
| ``outside`` | the support leaves out observations |
| ``poor`` | the fit misses the bulk of the data |
| ``modes`` | the data have two modes, and the fit does not follow them |
| ``tails`` | the data contradict a tail |
| ``extrapolation`` | most of the data lie beyond the outermost limits |
"""

import math
from collections.abc import Iterator

from gldbench._arrays import Floats
from gldbench.estimators.checks.bulk_and_tails import Agreement, agreement
from gldbench.estimators.checks.empirical import sample_quantile, sample_shortfall, tail_count
from gldbench.estimators.checks.modes import has_two_modes
from gldbench.estimators.checks.observations import CensoredValues, Observations
from gldbench.estimators.checks.refusal import MIXTURE_ADVICE, refuse_if_useless
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import Method
from gldbench.notes import Note

# The 5% point of W² for a distribution that is given in advance (Anderson and Darling, 1952).
# Fitting makes W² smaller, so a fit that exceeds it clearly misses.
_POOR = 0.461
# A few wide classes can hide two modes from W². So unless the values are exact, modes are looked
# for from this W² on, which is roughly its 10% point after fitting.
_SUSPECT = 0.1
# A second mode that matters leaves at least this gap in F, unless censoring hides a part of it.
# It was chosen by trial.
_VISIBLE = 0.025

_GOAL_ADVICE = 'For the tails, use auto with goal="tail" (--goal tail)'
_SAMPLE_ADVICE = "Even --goal tail may not reach such a tail, so prefer the sample's own figures"


def examine(data: Observations, fit: Fit, method: Method) -> list[Note]:
    """The notes on a fit, or an InputError if a built-in method has missed a sample altogether."""
    fitted, notes = fit.distribution, []
    if atoms := data.ties.describe_atoms() if data.ties else "":
        text = (
            f"{atoms}, which no continuous distribution can hold, and that can distort the whole "
            "fit. It is safer to fit the other values alone, and to allow for that share separately"
        )
        notes.append(Note(text, "atom"))

    low, high = fitted.support()
    if excluded := data.count_outside(low, high):
        text = (
            f"the support of the {fit.method} fit, [{low:.6g}, {high:.6g}], excludes {excluded} of "
            f"{data.n} observations"
        )
        notes.append(Note(text, "outside"))

    found = agreement(data, fitted, (low, high))
    censored = data if type(data) is CensoredValues else None
    is_poor = found.cvm_beyond_rounding > _POOR
    is_poor = is_poor or (censored is not None and censored.fails_smooth_test(fitted))
    if is_poor or found.cvm > (_SUSPECT if censored or data.ties else _POOR):
        notes += _notes_on_the_bulk(data, fit, method, found, is_poor)
    if found.contradicted:
        text = _describe_tails(data, fit, found.contradicted)
        if not censored:  # They have no other method to turn to.
            text += f". {_SAMPLE_ADVICE if atoms or _serves_tails(method) else _GOAL_ADVICE}"
        notes.append(Note(text, "tails"))

    if censored:
        shares = censored.shares_beyond_limits(fitted)
        if sum(shares.values()) > 0.5:
            notes.append(Note(_describe_extrapolation(shares), "extrapolation"))
    return notes


def _serves_tails(method: Method) -> bool:
    return method.traits.has_goal and method.options["goal"] == "tail"


def _notes_on_the_bulk(
    data: Observations, fit: Fit, method: Method, found: Agreement, is_poor: bool
) -> Iterator[Note]:
    is_gld, is_censored = fit.family != "other", isinstance(data, CensoredValues)
    # A user's own method is never refused, and neither is a fit that gave up the bulk on purpose.
    may_refuse = is_gld and method.estimator.built_in and not _serves_tails(method)
    if found.cvm > _POOR and may_refuse and not is_censored:
        refuse_if_useless(data.values(fit.distribution), data.ties, fit, method, found.distance)

    # An atom is a second mode too, but it has a note of its own.
    is_multimodal = (
        is_gld
        and (found.distance > _VISIBLE or is_censored)
        and not (data.ties and data.ties.atoms)
        and has_two_modes(data.evenly_spread(fit.distribution))
    )
    if is_poor or is_multimodal:
        purpose = "serves the tails, and " if _serves_tails(method) else ""
        text = (
            f"the {fit.method} fit {purpose}is a poor fit of the bulk: it is up to "
            f"{found.distance:.2g} from the sample's distribution function"
        )
        yield Note(text, "poor")
    if is_multimodal:
        advice = "One GLD cannot follow them" if is_censored else MIXTURE_ADVICE
        yield Note(f"the data have two modes or more. {advice}", "modes")


def _describe_tails(data: Observations, fit: Fit, levels: tuple[float, ...]) -> str:
    x = data.values(fit.distribution)
    about = "about " if isinstance(data, CensoredValues) else ""
    figures = "; ".join(_describe_tail(x, fit, level, about) for level in levels)
    sides = "both tails" if levels[1:] else f"the {'upper' if levels[0] > 0.5 else 'lower'} tail"
    return f"the data contradict {sides} of the {fit.method} fit: {figures}"


def _describe_tail(x: Floats, fit: Fit, level: float, about: str) -> str:
    if tail_count(len(x), level) < 1:  # The test was of the most extreme value.
        level = 1 - 1 / len(x) if level > 0.5 else 1 / len(x)
    fitted = float(fit.distribution.ppf(level)), float(fit.distribution.expected_shortfall(level))
    observed = sample_quantile(x, level), sample_shortfall(x, level)
    digits = _digits_to_tell_apart(fitted, observed)
    return (
        f"its {100 * level:.3g}% quantile is {fitted[0]:.{digits}g} and its shortfall "
        f"{fitted[1]:.{digits}g}, where the sample's are {about}{observed[0]:.{digits}g} and "
        f"{observed[1]:.{digits}g}"
    )


def _digits_to_tell_apart(fitted: tuple[float, float], observed: tuple[float, float]) -> int:
    size = max(map(abs, observed))
    gap = max(abs(a - b) for a, b in zip(fitted, observed, strict=True))
    return 2 + math.ceil(math.log10(size / gap)) if 0 < 10 * gap < size else 3


def _describe_extrapolation(shares: dict[float, float]) -> str:
    """Words for the one limit that has most of the data beyond it, or else for both."""
    chosen = {limit: share for limit, share in shares.items() if share > 0.5} or shares
    limits = " and ".join(f"{limit:.10g}" for limit in chosen)
    which = "one limit" if len(chosen) == 1 else "the limits"
    share = sum(chosen.values())
    amount = "over 99%" if share > 0.99 else f"{share:.0%}"
    return f"{amount} of the data lie beyond {which} ({limits}), where the fit is a guess"

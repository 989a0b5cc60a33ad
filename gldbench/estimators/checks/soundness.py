"""A last look at a fit of a user's data: what to warn of, and when to refuse the fit.

Studies do not use it: there, a poor fit is a result like any other.
"""

import math
from itertools import accumulate, pairwise
from typing import Literal

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.checks.agreement import POOR, agreement
from gldbench.estimators.checks.empirical import own_quantile, own_shortfall, tail_count
from gldbench.estimators.checks.modes import has_two_modes, without_ties
from gldbench.estimators.core.sample import quartiles
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import Method

#: Each warning about a fit, by its kind.
Doubts = dict[Literal["atom", "outside", "poor", "modes", "tails"], str]

# An observation this many interquartile ranges from the median can dominate a sum of squares.
_FAR = 20.0
# The shares of the data at one value that deserve a note, and that can wreck a criterion.
_ATOM_SHARE, _TIED_SHARE = 0.03, 0.1
# Distances from the sample's distribution function: too far given such a cause, and too far at all.
_SUSPECT, _USELESS = 0.1, 0.3
# A second mode that mattered would leave at least this distance.
_VISIBLE = 0.025

_MIXTURE = "The method mixture (--method mixture) fits two components"
_GOAL = 'For the tails, use auto with goal="tail" (--goal tail)'
_OWN_FIGURES = "Even --goal tail may not reach such a tail, so prefer the sample's own figures"


def examine(x: Floats, fit: Fit, method: Method) -> Doubts:
    """The doubts about a fit of sorted data, or an InputError if a built-in method misses them."""
    doubts: Doubts = {}
    fitted, name = fit.distribution, fit.method
    has_ties = bool(np.count_nonzero(x[1:] == x[:-1]))
    if has_ties and (atom := describe_atoms(x)):
        doubts["atom"] = (
            f"{atom}, which no continuous distribution can hold, and that can distort the whole "
            "fit. It is safer to fit the other values alone, and to allow for that share separately"
        )
    low, high = fitted.support()
    if (x.item(0) < low or x.item(-1) > high) and (excluded := _count_outside(x, low, high)):
        doubts["outside"] = (
            f"the support of the {name} fit, [{low:.6g}, {high:.6g}], excludes {excluded} of "
            f"{len(x)} observations"
        )
    # A rounded value stands for any near it.
    cvm, distance, contradicted = agreement(without_ties(x) if has_ties else x, fitted, (low, high))
    serves_tails = method.traits.has_goal and method.options["goal"] == "tail"
    if cvm > POOR:
        is_gld = fit.family != "other"
        if is_gld and method.estimator.built_in and not serves_tails:
            _refuse_if_wrecked(x, fit, method, distance, has_ties)
        doubts["poor"] = (
            f"the {name} fit {'serves the tails, and ' if serves_tails else ''}is a poor fit of "
            f"the bulk: it is up to {distance:.2g} from the sample's distribution function"
        )
        if is_gld and distance > _VISIBLE and "atom" not in doubts and _has_two_modes(x):
            doubts["modes"] = f"the data have two modes or more. {_MIXTURE}"
    if contradicted:
        advice = _OWN_FIGURES if serves_tails or "atom" in doubts else _GOAL
        doubts["tails"] = f"{_describe_tails(x, fit, contradicted)}. {advice}"
    return doubts


def describe_atoms(x: Floats) -> str:
    """Words for the values that sorted data repeat more often than rounding explains, if any."""
    values, counts = np.unique(x, return_counts=True)
    padded = np.pad(counts, 1)
    stands_out = counts >= 3 * np.maximum(padded[:-2], padded[2:]) + 2
    is_atom = (stands_out | (counts >= max(len(x) / 3, 10))) & (counts >= _ATOM_SHARE * len(x))
    largest = sorted(zip(counts[is_atom], values[is_atom], strict=True), reverse=True)[:3]
    words = " and ".join(f"{count} are {value + 0:.10g}" for count, value in largest)
    return words.replace(" are", f" of the {len(x)} values are", 1)


def _count_outside(x: Floats, low: float, high: float) -> int:
    """Beyond rounding, which can leave an end just inside values that lie on a given limit."""
    spread = x.item(-1 - len(x) // 4) - x.item(len(x) // 4)
    low, high = low - 1e-12 * (abs(low) + spread), high + 1e-12 * (abs(high) + spread)
    return int(x.searchsorted(low) + len(x) - x.searchsorted(high, side="right"))


def _has_two_modes(x: Floats) -> bool:
    """The full test costs more than a quick fit, so twenty classes must first show a valley."""
    edges = x[:: max((len(x) - 1) // 20, 1)].tolist()
    widths = [high - low for low, high in pairwise(edges)]
    left, right = accumulate(widths, min), reversed([*accumulate(reversed(widths), min)])
    is_valley = (w > 1.4 * max(a, b) for w, a, b in zip(widths, left, right, strict=True))
    return any(is_valley) and has_two_modes(x)


def _describe_tails(x: Floats, fit: Fit, levels: tuple[float, ...]) -> str:
    fitted, parts = fit.distribution, []
    for level in levels:
        if tail_count(len(x), level) < 1:  # The test was of the most extreme value.
            level = 1 - 1 / len(x) if level > 0.5 else 1 / len(x)
        fit_values = float(fitted.ppf(level)), float(fitted.expected_shortfall(level))
        own_values = own_quantile(x, level), own_shortfall(x, level)
        quantile, shortfall, own, own_mean = _distinct(*fit_values, *own_values)
        parts.append(
            f"its {100 * level:.3g}% quantile is {quantile} and its shortfall {shortfall}, "
            f"where the sample's are {own} and {own_mean}"
        )
    sides = "both tails" if levels[1:] else f"the {'upper' if levels[0] > 0.5 else 'lower'} tail"
    return f"the data contradict {sides} of the {fit.method} fit: {'; '.join(parts)}"


def _distinct(*values: float) -> list[str]:
    """The values with enough digits to tell the first two from the last two."""
    first, second, third, fourth = values
    size, gap = max(abs(third), abs(fourth)), max(abs(first - third), abs(second - fourth))
    digits = 2 + math.ceil(math.log10(size / gap)) if 0 < 10 * gap < size else 3
    return [f"{value:.{digits}g}" for value in values]


def _refuse_if_wrecked(
    x: Floats, fit: Fit, method: Method, distance: float, has_ties: bool
) -> None:
    """Raise InputError, with the likely cause, if a fit misses the bulk of the data."""
    n, fitted = len(x), fit.distribution
    values, counts = np.unique(x, return_counts=True) if has_ties else (x, np.ones(1))
    if has_ties:  # No fit can follow a jump, so take the distance at its middle.
        distance = np.abs(fitted.cdf(values) - (counts.cumsum() - counts / 2) / n).max()
    lower, upper = quartiles(x)
    spread, noise = float(fitted.ppf(0.75) - fitted.ppf(0.25)) / (upper - lower), 2 / math.sqrt(n)
    if distance <= max(_SUSPECT, noise) and (n < 200 or 2 / 3 < spread < 1.5):
        return
    causes = []
    if counts.max() >= max(_TIED_SHARE * n, 2):
        commonest = f"{counts.max()} of the {n} values are {values[counts.argmax()] + 0:.10g}"
        causes.append(f"{commonest}, and these ties distort its criterion")
    # Among the distinct values, as ties shrink the interquartile range.
    lower, upper = quartiles(values)
    farthest = x[0] if lower - x[0] > x[-1] - upper else x[-1]
    if abs(farthest - (lower + upper) / 2) > _FAR * (upper - lower):
        causes.append(
            f"an outlier or a heavy tail (it reaches {farthest:g}) dominates its criterion"
        )
    if not causes and distance <= max(_USELESS, noise):
        return
    advice = "" if method.traits.is_robust else " Try auto or starship."
    if not causes:
        causes.append("they may have several modes, or a skewness and kurtosis out of its reach")
        advice += f" {_MIXTURE}." if _has_two_modes(x) else ""
    raise InputError(
        f"{fit.method} cannot fit these data: {', and '.join(causes)}. Its best fit is "
        f"{distance:.2f} from the sample's distribution function, with {spread:.3g} times its "
        f"interquartile range.{advice}"
    )

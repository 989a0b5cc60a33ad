"""When a built-in method's fit of a sample is so far off that it is refused, and the likely cause.

The thresholds were chosen by trial. tests/test_hard_data.py holds every method to them.
"""

import math

import numpy as np

from gldbench._arrays import Floats
from gldbench.errors import InputError
from gldbench.estimators.checks.modes import has_two_modes
from gldbench.estimators.checks.ties import Ties
from gldbench.estimators.estimate import Fit
from gldbench.estimators.method import Method
from gldbench.estimators.search_space.sample import quartiles

MIXTURE_ADVICE = "The method mixture (--method mixture) fits two components"

# The gap between the fit's F and the sample's that is too large if ties or an outlier explain it,
# and the gap that is too large whatever the cause.
_LARGE_GAP, _USELESS_GAP = 0.1, 0.3
# From this size of sample on, the fit's interquartile range must be within this factor of its own.
_LARGE_SAMPLE, _SPREAD_FACTOR = 200, 1.5
# The share of the data at one value that can distort a criterion.
_TIED_SHARE = 0.1
# An observation this many interquartile ranges from the centre can dominate a sum of squares.
_FAR = 20.0


def refuse_if_useless(x: Floats, ties: Ties | None, fit: Fit, method: Method, gap: float) -> None:
    """Raise InputError if a fit, whose F is up to ``gap`` from that of sorted x, is of no use.

    A robust method is refused only for an atom. On other data its poor fit is about the best
    that the family has, and the user gets it with a note.
    """
    if method.traits.is_robust and not (ties and ties.atoms):
        return
    n, fitted = len(x), fit.distribution
    if ties:  # No fit can follow a jump, so take the gap at its middle.
        middles = (ties.counts.cumsum() - ties.counts / 2) / n
        gap = np.abs(fitted.cdf(ties.values) - middles).max()
    lower, upper = quartiles(x)
    spread = float(fitted.ppf(0.75) - fitted.ppf(0.25)) / (upper - lower)
    by_chance = 2 / math.sqrt(n)  # Kolmogorov's statistic exceeds this in under 0.1% of samples.
    has_right_spread = n < _LARGE_SAMPLE or 1 / _SPREAD_FACTOR < spread < _SPREAD_FACTOR
    if gap <= max(_LARGE_GAP, by_chance) and has_right_spread:
        return

    causes = _blame_ties(ties)
    advice = ""
    if not method.traits.is_robust:
        # Among the distinct values, because ties shrink the interquartile range.
        causes += _blame_outlier(ties.values if ties else x)
        advice = " Try auto or starship."
    if not causes:
        if method.traits.is_robust or gap <= max(_USELESS_GAP, by_chance):
            return
        causes = ["they may have several modes, or a skewness and kurtosis out of its reach"]
        advice += f" {MIXTURE_ADVICE}." if has_two_modes(x) else ""
    raise InputError(
        f"{fit.method} cannot fit these data: {', and '.join(causes)}. Its best fit is "
        f"{gap:.2f} from the sample's distribution function, with {spread:.3g} times its "
        f"interquartile range.{advice}"
    )


def _blame_ties(ties: Ties | None) -> list[str]:
    if ties is None or ties.counts.max() < _TIED_SHARE * ties.n:
        return []
    count, value = ties.counts.max(), ties.values[ties.counts.argmax()] + 0  # never -0.0
    return [
        f"{count} of the {ties.n} values are {value:.10g}, and these ties distort its criterion"
    ]


def _blame_outlier(values: Floats) -> list[str]:
    lower, upper = quartiles(values)
    farthest = values[0] if lower - values[0] > values[-1] - upper else values[-1]
    if abs(farthest - (lower + upper) / 2) <= _FAR * (upper - lower):
        return []
    return [f"an outlier or a heavy tail (it reaches {farthest:g}) dominates its criterion"]

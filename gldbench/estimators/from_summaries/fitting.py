"""Fits to summaries, where there are no data: quantiles, four moments or four L-moments.

A *spike* is a GLD with large shapes whose density is a narrow peak on a low base. Any other has an
*ordinary* shape, and is preferred; see ``choice.py``.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.errors import InputError
from gldbench.estimators.estimate import OFFERS_ORDINARY_SHAPE, Fit
from gldbench.estimators.from_summaries.choice import Choice, choose, is_spike
from gldbench.estimators.from_summaries.inputs import (
    checked_options,
    family_of_four,
    numbers,
    sorted_quantiles,
    standard_scale,
)
from gldbench.estimators.from_summaries.quantiles import (
    ending_on,
    keeps_tails,
    quantile_matches,
    unrounded,
)
from gldbench.estimators.from_summaries.search import Match, Search
from gldbench.estimators.matching.l_moments import l_moments
from gldbench.estimators.matching.matches import Matching
from gldbench.estimators.matching.product_moments import product_moments
from gldbench.estimators.matching.statistics import Statistics
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import known_family
from gldbench.estimators.search_space.sample import limits_of
from gldbench.estimators.search_space.shapes import Pair
from gldbench.notes import Note, warn

# The kurtosis is infinite at a shape of -1/4, and the mean at -1. Given summaries may lie nearer to
# those than a sample's ever do, so these floors are lower than the methods'.
_KURTOSIS_FLOORS, _MEAN_FLOORS = (-0.2485, -0.2485), (-0.9999, -0.9999)

# An ordinary shape is preferred to a spike if its miss exceeds the spike's by at most these. They
# were chosen by trial on the summaries of common distributions, as in benchmarks/summaries.py.
_CLOSE_PROBABILITY = 0.015
_CLOSE_SKEWNESS, _CLOSE_SHARE_OF_KURTOSIS = 0.75, 0.2
_CLOSE_L_RATIO = 0.05


def fit_quantiles(
    probabilities: ArrayLike,
    values: ArrayLike,
    family: str | None = None,
    *,
    bounds: Bounds = None,
    support: Support = None,
) -> Fit:
    """The GLD whose quantiles at these probabilities are these values.

    Of several exact matches, the fit is the one nearest the normal's shapes, and the others are
    its ``alternatives``. If there is none, it is the closest, with a warning. An ordinary shape
    that comes close is preferred to a spike. Tied values are taken to be rounded. ``support`` gives
    known limits, such as ``(0, None)``, and ``bounds`` the range of the shapes.

    >>> fit = fit_quantiles([0.1, 0.25, 0.75, 0.9], [3, 5, 10, 14])
    >>> fit.distribution.ppf([0.1, 0.5, 0.9]).round(2).tolist()
    [3.0, 7.22, 14.0]
    """
    p, given = sorted_quantiles(probabilities, values)
    family = known_family(family or "fmkl")
    lambdas = 5 if family == "fpld" else 4
    if family == "fpld" and len(p) < lambdas:
        raise InputError(f"the five lambdas of fpld need five quantiles, not {len(p)}; use fmkl")
    bounds, support = checked_options(bounds, support)
    low, high = limits = limits_of(support)
    if given[0] < low or given[-1] > high:
        raise InputError(f"the quantiles must lie inside the support ({low:g}, {high:g})")
    with np.errstate(all="ignore"):
        x = unrounded(given, limits)
        # The middle gaps set the scale, which a heavy tail's far quantile would make meaningless.
        centre, spread = x.item(len(x) // 2), float(np.median(np.diff(x) / np.diff(p))) / 2
        scale = standard_scale(centre, spread, support, (given.item(0), given.item(-1)))
        matches = quantile_matches(Search(scale, bounds), family, p, x)
    is_rounded = not np.array_equal(x, given)
    if is_rounded:
        matches = [Match(ending_on(m.distribution, given, limits), m.error, False) for m in matches]

    def comes_close(ordinary: Match, spike: Match) -> bool:
        if spike.is_exact and len(p) > lambdas:
            return False  # More quantiles than lambdas are not matched exactly by chance.
        own, spikes = (np.abs(match.distribution.cdf(x) - p).max() for match in (ordinary, spike))
        return bool(own <= spikes + _CLOSE_PROBABILITY) and keeps_tails(ordinary.distribution, p, x)

    def describe(d: GLD) -> str:
        misses = np.abs(d.cdf(given) - p)
        return (
            f"misses a probability by at most {misses.max():.2g}, "
            f"that of the value {given[misses.argmax()]:.6g}"
        )

    choice, notes = _choose(family, matches, comes_close), []
    if is_rounded:
        listed = ", ".join(f"{value:.6g}" for value in np.unique(given[x != given]))
        notes.append(
            "No continuous distribution has two quantiles that are equal, or one on a limit. "
            f"So these values are taken to be rounded: {listed}."
        )
    if len(p) < lambdas:
        choice = choice._replace(other_exact=[])
        which = " Of the many exact matches, it is the one nearest the normal's shapes."
        notes.append(
            f"{len(p)} quantiles do not fix the four lambdas, so the fit's tails are an assumption."
            + (which if choice.fit.is_exact else "")
        )
    return _fit("quantiles", "these quantiles", support, choice, describe, notes)


def fit_moments(
    mean: float,
    variance: float,
    skewness: float,
    kurtosis: float,
    family: str | None = None,
    *,
    bounds: Bounds = None,
    support: Support = None,
) -> Fit:
    """The GLD with these four moments. The kurtosis is 3 for the normal distribution.

    Several matches, none, ``bounds`` and ``support`` are as in `fit_quantiles`.

    >>> [round(value, 4) for value in fit_moments(0, 1, 0, 3, "rs").lambdas[1:]]
    [0.1975, 0.1349, 0.1349]
    """
    mean, variance, skewness, kurtosis = numbers(
        mean=mean, variance=variance, skewness=skewness, kurtosis=kurtosis
    )
    if not variance > 0:
        raise InputError(f"the variance must be positive, not {variance:g}")
    if not kurtosis > skewness * skewness + 1:
        raise InputError(
            f"the kurtosis must be above the squared skewness plus 1, which is "
            f"{skewness * skewness + 1:g}, not {kurtosis:g}. It is 3 for the normal: if yours is "
            "the excess kurtosis, add 3"
        )
    search = _search(mean, math.sqrt(variance), bounds, support, _KURTOSIS_FLOORS)
    family, target = family_of_four(family, "moments"), np.array([0, 1, skewness, kurtosis])
    allowed = np.array([_CLOSE_SKEWNESS, _CLOSE_SHARE_OF_KURTOSIS * kurtosis])

    def misses(d: GLD) -> Floats:
        own_skewness, excess = d.stats("sk")
        return np.array([abs(own_skewness - skewness), abs(excess + 3 - kurtosis)])

    def describe(d: GLD) -> str:
        own = d.stats("mvsk")
        return (
            f"has the mean {own[0]:.5g}, variance {own[1]:.5g}, skewness {own[2]:.5g} "
            f"and kurtosis {own[3] + 3:.5g}"
        )

    matches = search.thorough(Matching(_moments(), family, target))
    choice = _choose(family, matches, _within(allowed, misses))
    return _fit("moments", "these moments", support, choice, describe)


def fit_lmoments(
    l1: float,
    l2: float,
    tau3: float,
    tau4: float,
    family: str | None = None,
    *,
    bounds: Bounds = None,
    support: Support = None,
) -> Fit:
    """The GLD with this mean, L-scale, L-skewness and L-kurtosis.

    Several matches, none, ``bounds`` and ``support`` are as in `fit_quantiles`.

    >>> [round(abs(value), 6) for value in fit_lmoments(0, 1, 0, 1 / 6).lambdas]  # the logistic
    [0.0, 1.0, 0.0, 0.0]
    """
    l1, l2, tau3, tau4 = numbers(l1=l1, l2=l2, tau3=tau3, tau4=tau4)
    if not l2 > 0:
        raise InputError(f"l2, the L-scale, must be positive, not {l2:g}")
    if not abs(tau3) < 1:
        raise InputError(f"tau3, the L-skewness l3 / l2, must lie between -1 and 1, not {tau3:g}")
    if not (least := (5 * tau3**2 - 1) / 4) < tau4 < 1:
        raise InputError(
            f"tau4, the L-kurtosis l4 / l2, must be above (5 tau3^2 - 1) / 4, which is {least:g}, "
            f"and below 1, not {tau4:g}"
        )
    search = _search(l1, l2, bounds, support, _MEAN_FLOORS)
    family, target = family_of_four(family, "L-moments"), np.array([0, 1, tau3, tau4])

    def misses(d: GLD) -> Floats:
        _, scale, l3, l4 = d.lmoments(4)
        return np.array([abs(l3 / scale - tau3), abs(l4 / scale - tau4)])

    def describe(d: GLD) -> str:
        own = d.lmoments(4)
        return (
            f"has l1 = {own[0]:.5g}, l2 = {own[1]:.5g}, tau3 = {own[2] / own[1]:.5g} "
            f"and tau4 = {own[3] / own[1]:.5g}"
        )

    matches = search.thorough(Matching(l_moments(4), family, target))
    choice = _choose(family, matches, _within(_CLOSE_L_RATIO, misses))
    return _fit("lmoments", "these L-moments", support, choice, describe)


def _search(mean: float, spread: float, bounds: Bounds, support: Support, floors: Pair) -> Search:
    bounds, support = checked_options(bounds, support)
    low, high = limits_of(support)
    if not low < mean < high:
        raise InputError(f"the mean must lie inside the support ({low:g}, {high:g})")
    return Search(standard_scale(mean, spread, support, (mean, mean)), bounds, floors)


@cache
def _moments() -> Statistics:
    """A finer and longer quadrature than the methods', as the lower floors need."""
    return product_moments(1 / 20, 7.4)


def _within(
    allowed: Floats | float, misses: Callable[[GLD], Floats]
) -> Callable[[Match, Match], bool]:
    """The test of whether each of an ordinary shape's misses is within this much of a spike's."""
    return lambda ordinary, spike: bool(
        np.all(misses(ordinary.distribution) <= misses(spike.distribution) + allowed)
    )


def _choose(
    family: str, matches: list[Match], comes_close: Callable[[Match, Match], bool]
) -> Choice:
    if not matches:
        raise InputError(f"no {family} distribution within the bounds comes near these summaries")
    return choose(matches, comes_close)


def _fit(
    method: str,
    summaries: str,
    support: Support,
    choice: Choice,
    describe: Callable[[GLD], str],
    other_notes: Sequence[str] = (),
) -> Fit:
    """The fit, with a note if it is not exact and one if it is a spike.

    ``describe`` says how near a distribution comes, in words that follow its name.
    """
    fitted, notes, alternatives = choice.fit.distribution, [*other_notes], choice.other_exact
    members = f"{fitted.family} distribution" + (" within the limits" if support else "")
    if spike := choice.better_spike:
        notes.append(
            f"The {members} {'with' if spike.is_exact else 'closest to'} "
            f"{summaries} is a spike, with {_shapes(spike.distribution)}. So the fit is the "
            f"closest ordinary shape, which {describe(fitted)}."
        )
    elif not choice.fit.is_exact:
        notes.append(f"No {members} has exactly {summaries}. The closest {describe(fitted)}.")
    if is_spike(fitted):
        text = (
            f"The fit is a spike: with {_shapes(fitted)}, its density is a narrow peak on a low "
            "base that ends abruptly. Plot it before you rely on it."
        )
        if choice.ordinary is None:
            notes.append(Note(text, "spike"))
        else:
            offer = "The first alternative is the closest ordinary shape, which "
            offer += f"{describe(choice.ordinary)}."
            notes += [Note(text, "spike"), Note(offer, OFFERS_ORDINARY_SHAPE)]
            alternatives = [choice.ordinary, *alternatives]
    warn(*notes)
    return Fit(fitted, method, 0, notes=tuple(notes), alternatives=tuple(alternatives))


def _shapes(d: GLD) -> str:
    return "the shapes {:.3g} and {:.3g}".format(*d.shapes)

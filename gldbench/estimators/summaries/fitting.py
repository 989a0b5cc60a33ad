"""Fits to summaries, where there are no data: quantiles, four moments or four L-moments."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.distributions.arguments import real_array
from gldbench.errors import InputError
from gldbench.estimators.core.sample import Standardized, limits_of
from gldbench.estimators.core.shapes import NO_FLOORS, Pair
from gldbench.estimators.estimate import Fit
from gldbench.estimators.matching.l_moments import l_moments
from gldbench.estimators.matching.matches import Matching
from gldbench.estimators.matching.product_moments import product_moments
from gldbench.estimators.matching.statistics import Statistics
from gldbench.estimators.method import resolve_method
from gldbench.estimators.options import Bounds, Support
from gldbench.estimators.registry import ESTIMATORS, known_family
from gldbench.estimators.regression.fits import Regression
from gldbench.estimators.regression.regressors import points_at
from gldbench.estimators.regression.squares import SQUARES
from gldbench.estimators.summaries.exhaustive import (
    FINE_GRID,
    NearestToNormal,
    Thorough,
    all_matches,
)
from gldbench.notes import warn

# Nearer to where the moments end than a sample ever leads.
_KURTOSIS_FLOORS, _MEAN_FLOORS = (-0.2485, -0.2485), (-0.9999, -0.9999)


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
    its ``alternatives``. If there is none, it is the closest, with a warning. ``support`` gives
    known limits, such as ``(0, None)``, and ``bounds`` the range of the shapes.

    >>> fit = fit_quantiles([0.1, 0.25, 0.75, 0.9], [3, 5, 10, 14])
    >>> fit.distribution.ppf([0.1, 0.5, 0.9]).round(2).tolist()
    [3.0, 7.22, 14.0]
    """
    p, x = _increasing_quantiles(probabilities, values)
    family = known_family(family or "fmkl")
    if family == "fpld" and len(p) < 5:
        raise InputError(f"the five lambdas of fpld need five quantiles, not {len(p)}; use fmkl")
    bounds, support = _checked_options(bounds, support)
    # The middle gaps set the scale, which a far quantile of a heavy tail would make meaningless.
    with np.errstate(all="ignore"):
        centre, spread = x.item(len(x) // 2), float(np.median(np.diff(x) / np.diff(p))) / 2
        scale = _scale(centre, spread, support, "quantiles", (x[0], x[-1]))
        z = (x - centre) / spread
        # Weighted by the density, an error in a quantile is nearly one in probability.
        points = points_at(p, z, np.gradient(p) / np.gradient(z))
    squares = Regression(SQUARES, family, points, grid=FINE_GRID)
    profile = Thorough(squares) if len(p) >= 4 else NearestToNormal(squares)
    matches, is_exact = all_matches(profile, scale, bounds, NO_FLOORS)
    if not is_exact:
        misses = np.abs(matches[0].cdf(x) - p)
        worst = misses.argmax()
        note = (
            f"{_none(family, support)} has exactly these quantiles. The closest misses a "
            f"probability by at most {misses[worst]:.2g}, that of the value {x[worst]:.6g}."
        )
        return _fit("quantiles", matches, note)
    if len(p) < 4:
        note = (
            f"{len(p)} quantiles do not fix the four lambdas. Of the many exact matches, this is "
            "the one nearest the normal's shapes, so its tails are an assumption."
        )
        return _fit("quantiles", matches[:1], note)
    return _fit("quantiles", matches)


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
    mean, variance, skewness, kurtosis = _numbers(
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
    bounds, support = _checked_options(bounds, support)
    scale = _scale(mean, math.sqrt(variance), support, "mean")
    family = _four_lambdas(family, "moments")
    matches, is_exact = _match(
        _moments(), family, skewness, kurtosis, scale, bounds, _KURTOSIS_FLOORS
    )
    if is_exact:
        return _fit("moments", matches)
    own = matches[0].stats("mvsk")
    note = (
        f"{_none(family, support)} has these moments. The closest has the mean {own[0]:.5g}, "
        f"variance {own[1]:.5g}, skewness {own[2]:.5g} and kurtosis {own[3] + 3:.5g}."
    )
    return _fit("moments", matches, note)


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
    l1, l2, tau3, tau4 = _numbers(l1=l1, l2=l2, tau3=tau3, tau4=tau4)
    if not l2 > 0:
        raise InputError(f"l2, the L-scale, must be positive, not {l2:g}")
    if not abs(tau3) < 1:
        raise InputError(f"tau3, the L-skewness l3 / l2, must lie between -1 and 1, not {tau3:g}")
    if not (least := (5 * tau3**2 - 1) / 4) < tau4 < 1:
        raise InputError(
            f"tau4, the L-kurtosis l4 / l2, must be above (5 tau3^2 - 1) / 4, which is {least:g}, "
            f"and below 1, not {tau4:g}"
        )
    bounds, support = _checked_options(bounds, support)
    scale, family = _scale(l1, l2, support, "mean"), _four_lambdas(family, "L-moments")
    matches, is_exact = _match(l_moments(4), family, tau3, tau4, scale, bounds, _MEAN_FLOORS)
    if is_exact:
        return _fit("lmoments", matches)
    own = matches[0].lmoments(4)
    note = (
        f"{_none(family, support)} has these L-moments. The closest has l1 = {own[0]:.5g}, "
        f"l2 = {own[1]:.5g}, tau3 = {own[2] / own[1]:.5g} and tau4 = {own[3] / own[1]:.5g}."
    )
    return _fit("lmoments", matches, note)


def _match(
    statistics: Statistics,
    family: str,
    third: float,
    fourth: float,
    scale: Standardized,
    bounds: Pair | None,
    floors: Pair,
) -> tuple[list[GLD], bool]:
    matching = Matching(statistics, family, np.array([0, 1, third, fourth]), grid=FINE_GRID)
    return all_matches(Thorough(matching), scale, bounds, floors)


@cache
def _moments() -> Statistics:
    return product_moments(1 / 20, 7.4)


def _fit(method: str, matches: list[GLD], *notes: str) -> Fit:
    warn(*notes)
    return Fit(matches[0], method, 0, notes=notes, alternatives=tuple(matches[1:]))


def _none(family: str, support: Support) -> str:
    return f"No {family} distribution" + (" within the limits" if support else "")


def _four_lambdas(family: str | None, summaries: str) -> str:
    family = known_family(family or "fmkl")
    if family == "fpld":
        raise InputError(f"four {summaries} cannot fix the five lambdas of fpld; use fmkl or rs")
    return family


def _checked_options(bounds: Any, support: Any) -> tuple[Bounds, Support]:
    """They mean what they do for a method, and are checked as a method's are."""
    given = {"bounds": bounds, "support": support}
    try:
        options = resolve_method(ESTIMATORS.built_in("lmoments"), None, given).options
    except InputError as error:
        raise InputError(str(error).replace("lmoments", "a fit", 1)) from None
    return options["bounds"], options["support"]


def _scale(
    centre: float, spread: float, support: Support, name: str, span: Pair | None = None
) -> Standardized:
    smallest, largest = span or (centre, centre)
    low, high = limits = limits_of(support)
    if not (low < smallest and largest < high):
        raise InputError(f"the {name} must lie inside the support ({low:g}, {high:g})")
    if not 1e-290 < spread < 1e290:
        raise InputError(f"a scale of {spread:g} is beyond the range of floating point")
    return Standardized(np.zeros(1), centre, spread, smallest, largest, limits)


def _numbers(**named: Any) -> list[float]:
    for name, value in named.items():
        if _real(value, name).ndim:
            raise InputError(f"{name} must be one number, not {value!r:.60}")
    return [float(value) for value in named.values()]


def _real(values: Any, name: str) -> Floats:
    array = real_array(values, name, refuse="bSU")
    if np.ma.is_masked(values) or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, not {values!r:.60}")
    return array


def _increasing_quantiles(probabilities: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    p, x = _real(probabilities, "the probabilities"), _real(values, "the values")
    if p.ndim != 1 or p.shape != x.shape:
        raise InputError(
            f"give two lists of one length, a value for each probability, not shapes {p.shape} "
            f"and {x.shape}"
        )
    if len(p) < 2:
        raise InputError(f"a fit needs at least two quantiles, and four to fix it, not {len(p)}")
    if len(outside := p[(p <= 0) | (p >= 1)]):
        is_end = outside[0] in (0, 1)
        hint = "Give a known end as the support" if is_end else "Write 10% as 0.1"
        raise InputError(
            f"the probabilities must lie strictly between 0 and 1, not {outside[0]:g}. {hint}"
        )
    order = p.argsort()
    p, x = p[order], x[order]
    for i in range(len(p) - 1):
        if p[i] == p[i + 1]:
            raise InputError(f"the probabilities must be distinct, but {p[i]:g} is repeated")
        if not x[i] < x[i + 1]:
            raise InputError(
                f"the values must be strictly increasing with the probabilities, but "
                f"{p[i]:g} has {x[i]:g} and {p[i + 1]:g} has {x[i + 1]:g}"
            )
    return p, x

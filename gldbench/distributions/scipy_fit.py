"""Starts and an optimiser with which scipy's ``rv_continuous.fit`` can fit a GLD.

On its own it starts with every lambda at 1, where the support misses the data, and takes steps
that depend on the data's units. Parameters here are scipy's: the lambdas, ``loc`` and ``scale``.
"""

import itertools
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from gldbench._arrays import Floats
from gldbench.distributions.arguments import real_array
from gldbench.errors import InputError
from gldbench.search.restarts import simplex_search

# Where λ1, λ2 and scipy's ``loc`` and ``scale`` stand among the parameters.
_LOCATION, _SPREAD, _LOC, _SCALE = 0, 1, -2, -1
# A starting shape for each kind of tail: a power law, a density that falls to 0 at its end, one
# that is cut off at a positive value, and one that may have a peak before the cut.
_SHAPES = (-0.2, 0.2, 1.5, 4.0)


def fit_arguments(
    view: Any, data: Any, guesses: tuple[float, ...], keywords: dict[str, Any]
) -> tuple[Floats, dict[str, Any]]:
    """The lambdas to start from and the keywords, to pass on to ``rv_continuous.fit``."""
    x = real_array(data._uncensor() if isinstance(data, stats.CensoredData) else data).ravel()
    if not (x.size and np.isfinite(x).all() and np.ptp(x) > 0):
        raise InputError("the data must be finite, and not all the same")
    if len(guesses) > view.numargs:
        raise TypeError("Too many input arguments.")
    keywords = {key: value for key, value in keywords.items() if value is not None}
    names = [(f"f{k}", f"flambda{k + 1}", f"fix_lambda{k + 1}") for k in range(view.numargs)]
    # ``loc`` repeats λ1 and ``scale`` repeats λ2, so each is fixed unless its lambda is.
    for index, name, neutral in ((_LOCATION, "loc", 0.0), (_SPREAD, "scale", 1.0)):
        if keywords.keys().isdisjoint(names[index]):
            keywords.setdefault(f"f{name}", keywords.get(name, neutral))
    fixed = np.array(
        [
            next((keywords[key] for key in spellings if key in keywords), math.nan)
            for spellings in (*names, ("floc",), ("fscale",))
        ],
        dtype=float,
    )
    free, starts = np.isnan(fixed), _starts(view.family, x, fixed)
    starts.sort(key=lambda start: view.nnlf(start, x))
    if guesses or "loc" in keywords or "scale" in keywords:
        own = starts[0].copy()
        own[: len(guesses)] = guesses
        own[_LOC:] = keywords.get("loc", own[_LOC]), keywords.get("scale", own[_SCALE])
        starts.insert(0, np.where(free, own, fixed))
    keywords.setdefault("optimizer", partial(_best_of, starts, free, float(np.std(x))))
    return starts[0][:_LOC], keywords | {"loc": starts[0][_LOC], "scale": starts[0][_SCALE]}


def _starts(family: Any, x: Floats, fixed: Floats) -> list[Floats]:
    """Members with a few kinds of tail, laid over the data as far as the fixed values allow."""
    free, found = np.isnan(fixed), {}
    for shapes, sign in itertools.product(itertools.product(_SHAPES, repeat=2), (1, -1)):
        skew = [0.0] * (len(fixed) - 6)  # Only the FPLD has more than six parameters.
        start = np.where(free, [0.0, sign, *skew, *shapes, 0.0, 1.0], fixed)
        with suppress(InputError):
            found[start.tobytes()] = _laid_over(x, family, start, free)
    if not found or fixed[_SCALE] <= 0:
        raise InputError(f"no {family.family} distribution has the parameters that are fixed")
    return list(found.values())


def _laid_over(x: Floats, family: Any, start: Floats, free: Any) -> Floats:
    """The start, stretched and shifted on to the data by whichever parameters are free."""
    start, member = start.copy(), family(*start[:_LOC])
    # Quartiles place it best, but a support that ends must hold the extremes.
    tails = np.where(np.isinf(member.support()), 0.25, 0.0)
    low, high = np.quantile(x, [tails[0], 1 - tails[1]])
    levels = np.abs([0, 1] - np.maximum(tails, 0.5 / x.size))
    stretch = ((high - low) or np.ptp(x)) / np.ptp(member.ppf(levels)) / start[_SCALE]
    if free[_SPREAD]:
        a, b, c, s, t = member.form
        start[_SPREAD] = family.from_form((a, stretch * b, stretch * c, s, t)).lambdas[_SPREAD]
    elif free[_SCALE]:
        start[_SCALE] *= stretch
    shift = low - (start[_LOC] + start[_SCALE] * family(*start[:_LOC]).ppf(levels[0]))
    if free[_LOCATION]:
        start[_LOCATION] += shift / start[_SCALE]
    elif free[_LOC]:
        start[_LOC] += shift
    return start


def _best_of(
    starts: list[Floats],
    free: Any,
    spread: float,
    objective: Callable[..., float],
    _start: Floats,
    args: tuple[Any, ...] = (),
    disp: int = 0,
) -> Floats:
    """The ``optimizer`` for scipy's fit: a short simplex search from each start, then longer ones.

    The best three ends go on, and then the best one twice more. The numbers of calls were chosen by
    trial.
    """

    def descend(start: Floats, budget: int) -> tuple[float, Floats]:
        units = np.ones(len(start))
        units[[_LOCATION, _LOC]] = spread / start[_SCALE], spread
        units[[_SPREAD, _SCALE]] = start[_SPREAD], start[_SCALE]
        found = simplex_search(
            lambda step: objective(start[free] + units[free] * step, *args),
            np.zeros(free.sum()),
            steps=0.1,
            tolerance=1e-7,
            x_tolerance=1e-6,
            most_calls=budget,
        )
        end = start.copy()
        end[free] += units[free] * found.x
        return found.value, end

    with np.errstate(all="ignore"):
        ends = [descend(start, 100) for start in starts]
        for kept in (3, 1, 1):
            ends = [descend(end, 600) for _, end in sorted(ends, key=lambda e: e[0])[:kept]]
    ((_, best),) = ends
    return np.asarray(best[free])

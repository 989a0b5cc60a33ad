"""Fits whose support must lie within given limits, as well as span the data."""

import math
from collections.abc import Callable

import numpy as np

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form, quantile, support
from gldbench.estimators.sample import Candidate
from gldbench.estimators.shapes import CODES, placed, skew_of, unit_form

# A limited side needs a positive shape; at this one the end is already 100 scales away.
_LEAST_SHAPE = 0.01


def fit_within_limits(
    criterion: Callable[[Form], float],
    optima: list[Candidate],
    family: str,
    boxes: tuple[Floats, ...],
    z: Floats,
    limits: tuple[float, float],
) -> list[Candidate]:
    """Keep the unconstrained optima that respect the limits, and search again from the others."""
    box, found = boxes[0].copy(), []
    for side, limit in enumerate(limits):
        if math.isfinite(limit):
            box[0, side] = max(box[0, side], _LEAST_SHAPE)
    for optimum in optima:
        low, high = support(optimum.form)
        if limits[0] <= low and high <= limits[1]:
            found.append(optimum)
        elif np.all(box[0] <= box[1]):
            found.append(_search(criterion, optimum.form, CODES[family], box, z, limits))
    return found or [optima[0]._replace(value=math.inf)]


def _search(
    criterion: Callable[[Form], float],
    start: Form,
    family: int,
    box: Floats,
    z: Floats,
    limits: tuple[float, float],
) -> Candidate:
    """A limited side is placed by its end, which makes the limit a plain bound.

    A free side is placed by the probability beyond its extreme observation.
    """
    from scipy.optimize import minimize

    limited, extremes = [math.isfinite(limit) for limit in limits], (z[0], z[-1])

    def form_of(x: Floats) -> Form:
        unit, levels, places = unit_form(family, *x[2:]), [], []
        for side in (0, 1):
            beyond = 0.0 if limited[side] else math.exp(x[side])
            levels.append(quantile(unit, 1 - beyond if side else beyond))
            # Stopping just short of the limit keeps rounding from crossing it.
            room = (limits[side] - extremes[side]) * (1 - 1e-9) if limited[side] else 0.0
            places.append(extremes[side] + x[side] * room)
        scale = (places[1] - places[0]) / (levels[1] - levels[0])
        return placed(unit, places[0] - scale * levels[0], scale)

    ends = [(0.0, 1.0) if limited[side] else (-25.0, -1.0) for side in (0, 1)]
    first = [0.5 if limited[side] else -math.log(len(z) + 1) for side in (0, 1)]
    shapes = np.clip([max(start[3], 0.2), max(start[4], 0.2), skew_of(family, start)], *box)
    x = np.array([*first, *shapes])
    size = criterion(form_of(x))
    result = minimize(
        lambda x: criterion(form_of(x)) / size, x, bounds=[*ends, *box.T], method="L-BFGS-B"
    )
    return Candidate(result.fun * size, form_of(result.x), bool(result.success))

"""The local search of R's GLDEX, which Corlu and Meterelliyoz (2015) used.

One Nelder–Mead search runs over all the lambdas, from the start in ``su_start.py``. The criterion
counts as infinite wherever the support misses an observation. The simplex often stalls against that
constraint, short of the optimum. It is not restarted, since their results come from such fits.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last. A *box* has two rows: the lowest and the highest values of the left shape
s, the right shape t and the FPLD's skew. *Limits* are what the option ``support`` says of the
variable's range.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import kernel, vector_kernel
from gldbench.distributions.quantile import Form, support
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.paper_searches.su_start import covering_start
from gldbench.estimators.search_space.limits import free_or_limited, limited_boxes
from gldbench.estimators.search_space.sample import Candidate, Standardized
from gldbench.estimators.search_space.shapes import (
    CODES,
    FPLD_CODE,
    NO_FLOORS,
    NO_LIMITS,
    Limits,
    Pair,
    box_of,
    boxes,
    contains,
    moved_within,
    placed,
    through_quartiles,
    unit_form,
)
from gldbench.search.simplex import nelder_mead, simplex_around

Data = TypeVar("Data")

# The search stops when the simplex's values agree to this fraction of the first value. That is
# close to the default of R's optim.
_TOLERANCE = 1e-8
# A safety limit, and how often the simplex is checked for having shrunk to a point.
_MOST_STEPS, _STEPS_BETWEEN_CHECKS = 2000, 100
# A side with a limit starts from a shape of at least this, which ends the support near the data.
# Chosen by trial.
_SHORT_TAIL = 0.3
# An observation on a limit counts as covered by an end that rounding leaves this close.
_ROUNDING = 1e-10


class _Constraints(NamedTuple):
    family: int
    box: Floats
    #: The support must hold this span, and is moved to lie within the limits.
    span: Limits
    limits: Limits


def covering_simplex(
    loss: Callable[[Data, Form], float],
    data: Data,
    sample: Standardized,
    family: str,
    bounds: Pair | None,
    floors: Pair = NO_FLOORS,
    *,
    loss_scale: float = 0.0,
) -> Estimate:
    """Minimise the kernel ``loss(data, form)``.

    ``floors`` are the shapes below which the loss does not exist. The tolerance is relative to
    ``loss_scale`` or, if that is 0, to the loss at the start.
    """

    def search(start: Form, box: Floats, limits: Limits) -> Candidate:
        constraints = _Constraints(CODES[family], box, covered_span(sample.z, limits), limits)
        return Candidate(*_simplex_of(loss)(data, constraints, start, loss_scale))

    start = covering_start(sample.z, family)
    free = search(start, box_of(start, boxes(family, bounds, floors)), NO_LIMITS)

    def search_within_limits() -> Candidate:
        box = limited_boxes(sample, family, bounds, floors)[0]
        s, t = (
            max(shape, _SHORT_TAIL) if limited or family == "rs" else shape
            for shape, limited in zip(free.shapes(), sample.limited, strict=True)
        )
        return search(through_quartiles(CODES[family], s, t, 0.0), box, sample.limits)

    best = free_or_limited(free, sample.limits, search_within_limits)
    return sample.estimate(family, best, cover=True)


def covered_span(z: Floats, limits: Limits) -> Limits:
    """The extreme observations, moved off any limit that they touch."""
    smallest, largest = z.item(0), z.item(-1)
    return (
        max(smallest, limits[0] + _ROUNDING * (1 - smallest)),
        min(largest, limits[1] - _ROUNDING * (1 + largest)),
    )


@cache
def _simplex_of(loss: Callable[[Any, Form], float]) -> Callable[..., tuple[float, Form, bool]]:
    """The search, compiled with this loss inside it."""

    @vector_kernel
    def at(problem: tuple[Any, _Constraints], x: Floats) -> float:
        data, constraints = problem
        allowed, form = _form_at(constraints, x)
        return loss(data, form) if allowed else math.inf

    @kernel
    def simplex(
        data: Any, constraints: _Constraints, start: Form, loss_scale: float
    ) -> tuple[float, Form, bool]:
        vertices = _first_simplex(constraints, start)
        _, first = _form_at(constraints, vertices[0])
        tolerance = _TOLERANCE * (loss_scale or loss(data, first))
        for _ in range(_MOST_STEPS // _STEPS_BETWEEN_CHECKS):
            value, done = nelder_mead(
                at, (data, constraints), vertices, 0.0, tolerance, _STEPS_BETWEEN_CHECKS
            )
            if done or _has_collapsed(vertices):
                break
        _, best = _form_at(constraints, vertices[0])
        return value, best, done

    return simplex


@vector_kernel
def _form_at(constraints: _Constraints, x: Floats) -> tuple[bool, Form]:
    """Whether the point (location, 1 / scale, s, t, and any skew) is allowed, and its form."""
    location, inverse_scale, s, t = x[0], x[1], x[2], x[3]
    skew = x[4] if constraints.family == FPLD_CODE else 0.0
    form = placed(unit_form(constraints.family, s, t, skew), location, 1.0 / inverse_scale)
    if not (inverse_scale > 0.0 and contains(constraints.box, s, t, skew)):
        return False, form
    if constraints.limits != NO_LIMITS:
        form = moved_within(form, constraints.limits)
    low, high = support(form)
    return low < constraints.span[0] and constraints.span[1] < high, form


@vector_kernel
def _has_collapsed(vertices: Floats) -> bool:
    """Whether the vertices agree to rounding.

    Their values may still not: with an end of the support on an observation, a likelihood can
    differ widely between neighbouring floats.
    """
    for i in range(1, vertices.shape[0]):
        for j in range(vertices.shape[1]):
            if abs(vertices[i, j] - vertices[0, j]) > 1e-14:
                return False
    return True


@kernel
def _first_simplex(constraints: _Constraints, start: Form) -> Floats:
    """The start, and a step along each axis of a tenth of its largest coordinate."""
    x = np.zeros(5 if constraints.family == FPLD_CODE else 4)
    (a, b, _, s, t), box = start, constraints.box
    _, unit_b, _, _, _ = unit_form(constraints.family, s, t, 0.0)
    x[0], x[1] = a, unit_b / b
    x[2], x[3] = min(max(s, box[0, 0]), box[1, 0]), min(max(t, box[0, 1]), box[1, 1])
    # Shapes that were moved into the box may need a wider scale to cover the data.
    while not _form_at(constraints, x)[0] and x[1] > 1e-70:
        x[1] *= 0.8
    size, unbounded = 0.0, np.zeros(x.size)
    for j in range(x.size):
        size, unbounded[j] = max(size, abs(x[j])), math.inf
    return simplex_around(x, 0.1 * size, unbounded)

"""The space that searches move in: two tail shapes (s, t), and the FPLD's skew weight.

A *box* is an array whose rows are the lower and the upper limits of those three.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, kernel
from gldbench.distributions.families import rs_region
from gldbench.distributions.quantile import Form, quantile, support
from gldbench.errors import InputError

Boxes = tuple[Floats, ...]
Pair = tuple[float, float]

FMKL, RS, FPLD = range(3)
#: The families as kernels know them.
CODES = {"fmkl": FMKL, "rs": RS, "fpld": FPLD}
ALL_FAMILIES = tuple(CODES)

#: The FPLD's are Tarsitano's (5.1).
DEFAULT_BOUNDS = {"fmkl": (-2.0, 5.0), "rs": (-2.0, 5.0), "fpld": (-0.999, 3.0)}
#: How far a probe looks beyond them.
WIDE_BOUNDS = (-10.0, 50.0)
NO_FLOORS = (-np.inf, -np.inf)
#: The mean ends at a shape of -1.
MEAN_FLOORS = (-0.999, -0.999)
#: Where a local search starts if its paper does not say.
NEAR_NORMAL: Form = (0.0, 1.0, 1.0, 0.135, 0.135)
# RS is singular where both shapes are 0, so its boxes stop just short of the axes.
_RS_GAP = 1e-6
# A support ends only where its shape is positive. At this one the end is 1e9 scales away.
_LEAST_LIMITED_SHAPE = 1e-9

#: The lowest and the highest value that the support may reach.
Limits = tuple[float, float]
NO_LIMITS: Limits = (-math.inf, math.inf)


@element_kernel
def unit_form(family: int, s: float, t: float, skew: float) -> Form:
    """The family's member with these shapes, at location 0 and a scale of 1."""
    if family == RS:
        sign = 1.0 if s >= 0.0 and t >= 0.0 else -1.0
        return 0.0, sign * s, sign * t, s, t
    return 0.0, 1.0 - skew, 1.0 + skew, s, t


@element_kernel
def is_valid(family: int, s: float, t: float) -> bool:
    """Whether Q increases. Only RS shapes of opposite signs can fail."""
    return family != RS or s * t > 0.0 or rs_region(s, t) > 0


@element_kernel
def placed(form: Form, shift: float, scale: float) -> Form:
    """The form of ``shift + scale * X``."""
    a, b, c, s, t = form
    return shift + scale * a, scale * b, scale * c, s, t


@kernel
def through_quartiles(family: int, s: float, t: float, skew: float) -> Form:
    """The member with these shapes, median 0 and interquartile range 1."""
    unit = unit_form(family, s, t, skew)
    scale = 1.0 / (quantile(unit, 0.75) - quantile(unit, 0.25))
    return placed(unit, -scale * quantile(unit, 0.5), scale)


@element_kernel
def skew_of(family: int, form: Form) -> float:
    return (form[2] - form[1]) / (form[2] + form[1]) if family == FPLD else 0.0


@element_kernel
def contains(box: Floats, s: float, t: float, skew: float) -> bool:
    return bool(
        box[0, 0] <= s <= box[1, 0]
        and box[0, 1] <= t <= box[1, 1]
        and box[0, 2] <= skew <= box[1, 2]
    )


@kernel
def obeys(form: Form, limits: Limits) -> bool:
    """Whether the support lies within the limits."""
    low, high = support(form)
    return limits[0] <= low and high <= limits[1]


@kernel
def moved_within(form: Form, limits: Limits) -> Form:
    """The form with each end that crosses its limit put on it. Such an end must be finite."""
    low, high = support(form)
    rise = limits[0] - low if low < limits[0] else 0.0
    fall = high - limits[1] if high > limits[1] else 0.0
    if limits[1] - limits[0] >= high - low:
        return placed(form, rise - fall, 1.0)
    scale = (limits[1] - limits[0]) / (high - low)
    return placed(form, limits[0] - scale * low, scale)


@lru_cache(maxsize=256)
def boxes(
    family: str,
    bounds: tuple[float, float] | None,
    floors: tuple[float, float] = NO_FLOORS,
    limited: tuple[bool, bool] = (False, False),
) -> tuple[Floats, ...]:
    """The boxes to search: one, or for RS those of regions 3 and 4.

    ``floors`` are the shapes below which a method's criterion does not exist. ``limited`` says
    on which sides the support must end.
    """
    left, right = (
        max(floor, _LEAST_LIMITED_SHAPE) if ends else floor
        for floor, ends in zip(floors, limited, strict=True)
    )
    low, high = bounds or DEFAULT_BOUNDS[family]
    skew = 1.0 if family == "fpld" else 0.0
    parts = (
        [(max(low, _RS_GAP), high), (low, min(high, -_RS_GAP))] if family == "rs" else [(low, high)]
    )
    found = tuple(
        np.array([[max(start, left), max(start, right), -skew], [end, end, skew]])
        for start, end in parts
        if max(start, left, right) < end
    )
    if not found and any(limited):
        raise InputError("a limit on the support needs a positive shape, which bounds exclude")
    if not found:
        raise InputError(f"this method needs shapes above {max(floors):g}, which bounds exclude")
    return found


@lru_cache(maxsize=16)
def wide_boxes(family: str, limited: tuple[bool, bool] = (False, False)) -> tuple[Floats, ...]:
    """The boxes that a probe looks in. Those of RS regions 1 and 5, and 2 and 6, come last."""
    found, (low, high) = boxes(family, WIDE_BOUNDS, NO_FLOORS, limited), WIDE_BOUNDS
    if family != "rs":
        return found
    corner = np.array([[low, 1.0, 0.0], [-_RS_GAP, high, 0.0]])
    corners = corner, np.ascontiguousarray(corner[:, [1, 0, 2]])
    return found + tuple(box for box, ends in zip(corners, limited, strict=True) if not ends)


def box_of(form: Form, choices: tuple[Floats, ...]) -> Floats:
    """The box nearest to a form's shapes."""
    if len(choices) == 1:
        return choices[0]
    return choices[0 if form[3] + form[4] > 0 else 1]


def is_within(s: float, t: float, choices: Iterable[Floats]) -> bool:
    """Whether any of the boxes holds these shapes."""
    return any(box[0, 0] <= s <= box[1, 0] and box[0, 1] <= t <= box[1, 1] for box in choices)


@lru_cache(maxsize=256)
def _axis(low: float, high: float, count: int) -> Floats:
    return (
        np.sinh(np.linspace(np.arcsinh(2 * low), np.arcsinh(2 * high), count)).clip(
            2 * low, 2 * high
        )
        / 2
    )


def grid_axes(box: Floats, count: int) -> tuple[Floats, Floats]:
    """Grid lines for s and t, closest together near 0, where a shape matters most."""
    (s_low, t_low, _), (s_high, t_high, _) = box.tolist()
    return _axis(s_low, s_high, count), _axis(t_low, t_high, count)

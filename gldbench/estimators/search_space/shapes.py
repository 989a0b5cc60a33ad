"""The shapes that searches move over, and the distributions that have given shapes.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape. The FPLD has a third
shape parameter, its *skew* in [-1, 1], which weighs the two terms. It is 0 in the other families.

A *box* has two rows: the lowest and the highest values of the left shape s, the right shape t and
the FPLD's skew. The option ``bounds`` becomes one box, or for RS one for each region of valid
shapes. *Limits* are something else: the lowest and the highest value that the variable can take,
from the option ``support``.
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

FMKL_CODE, RS_CODE, FPLD_CODE = range(3)
#: The families as kernels know them.
CODES = {"fmkl": FMKL_CODE, "rs": RS_CODE, "fpld": FPLD_CODE}
ALL_FAMILIES = tuple(CODES)

#: The range of both shapes if the user gives none. The FPLD's is Tarsitano's (5.1). The others are
#: our choice: from tails far too heavy for a mean, to the second near-normal shape at about 5.
DEFAULT_BOUNDS = {"fmkl": (-2.0, 5.0), "rs": (-2.0, 5.0), "fpld": (-0.999, 3.0)}
#: The range in which some methods look for a decisively better fit; see ``anchored/widening.py``.
WIDE_BOUNDS = (-10.0, 50.0)
#: A method's *floors* are the left and the right shape below which its criterion does not exist.
NO_FLOORS = (-np.inf, -np.inf)
#: The mean exists only for shapes above -1.
MEAN_FLOORS = (-0.999, -0.999)
#: The shapes that imitate the normal distribution. A local search starts here if its paper does not
#: say where.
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
    if family == RS_CODE:
        sign = 1.0 if s >= 0.0 and t >= 0.0 else -1.0
        return 0.0, sign * s, sign * t, s, t
    return 0.0, 1.0 - skew, 1.0 + skew, s, t


@element_kernel
def is_valid(family: int, s: float, t: float) -> bool:
    """Whether Q increases. Only RS shapes of opposite signs can fail."""
    return family != RS_CODE or s * t > 0.0 or rs_region(s, t) > 0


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
    """The FPLD's skew, and 0 in the other families."""
    _, b, c, _, _ = form
    return (c - b) / (c + b) if family == FPLD_CODE else 0.0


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
    """The form, shifted so that no end crosses its limit, and narrowed if a shift is not enough.

    The support must end on each side that has a limit.
    """
    (low, high), (lowest, highest) = support(form), limits
    up = lowest - low if low < lowest else 0.0
    down = high - highest if high > highest else 0.0
    if highest - lowest >= high - low:
        return placed(form, up - down, 1.0)
    scale = (highest - lowest) / (high - low)
    return placed(form, lowest - scale * low, scale)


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
    """The boxes of `WIDE_BOUNDS`.

    For RS, two more follow those of regions 3 and 4. They hold the shapes of opposite signs:
    regions 1 and 5, and regions 2 and 6. A negative shape is left out on a side where the support
    must end.
    """
    found, (low, high) = boxes(family, WIDE_BOUNDS, NO_FLOORS, limited), WIDE_BOUNDS
    if family != "rs":
        return found
    corner = np.array([[low, 1.0, 0.0], [-_RS_GAP, high, 0.0]])
    corners = corner, np.ascontiguousarray(corner[:, [1, 0, 2]])
    return found + tuple(box for box, ends in zip(corners, limited, strict=True) if not ends)


def box_of(form: Form, choices: tuple[Floats, ...]) -> Floats:
    """Of the result of `boxes`, the one for a form: the last if its shapes sum to 0 or less."""
    _, _, _, s, t = form
    return choices[0 if s + t > 0 else -1]


def is_within(s: float, t: float, choices: Iterable[Floats]) -> bool:
    """Whether any of the boxes holds these shapes."""
    return any(box[0, 0] <= s <= box[1, 0] and box[0, 1] <= t <= box[1, 1] for box in choices)


@lru_cache(maxsize=256)
def _axis(low: float, high: float, count: int) -> Floats:
    doubled = np.sinh(np.linspace(np.arcsinh(2 * low), np.arcsinh(2 * high), count))
    return doubled.clip(2 * low, 2 * high) / 2


def grid_axes(box: Floats, count: int) -> tuple[Floats, Floats]:
    """Grid lines for s and t, even in asinh(2 s): closest near 0, where a shape matters most."""
    (s_low, t_low, _), (s_high, t_high, _) = box.tolist()
    return _axis(s_low, s_high, count), _axis(t_low, t_high, count)

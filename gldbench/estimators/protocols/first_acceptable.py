"""The starship as Lakhany and Mausser (2000) ran it: stop at the first grid point that passes."""

import numpy as np

from gldbench._arrays import Floats
from gldbench._jit import kernel
from gldbench.distributions.families import rs_region
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.kolmogorov import (
    is_acceptable,
    kolmogorov_distance,
    lattice_for,
    stays_within,
)
from gldbench.estimators.sample import Standardized
from gldbench.estimators.shapes import CODES, FPLD, RS, placed, unit_form

# Each lambda's range for data with median 0 and interquartile range 1.
_DEFAULT_GRIDS = {
    "fmkl": ((-0.2, 0.2), (1.3, 3.0), (-0.4, 0.5), (-0.4, 0.5)),
    "rs": ((-0.9, 0.9), (0.1, 0.7), (0.0, 0.5), (0.0, 0.5)),
    "fpld": ((-0.2, 0.2), (0.7, 1.6), (-0.45, 0.45), (-0.4, 0.5), (-0.4, 0.5)),
}


def first_acceptable_point(
    x: Floats,
    sample: Standardized,
    family: str,
    grid: tuple[tuple[float, float], ...] | None,
    points: int,
    max_outside: int,
) -> Estimate:
    """Walk a grid over the lambdas, the last varying fastest, and count the tests made.

    If no point passes, the result is the one with the least KS distance, marked as not converged.
    """
    ranges = np.array(grid or _DEFAULT_GRIDS[family])
    if len(ranges) != len(_DEFAULT_GRIDS[family]):
        raise InputError(f"the grid needs a range for each of the lambdas of {family}")
    if grid is None:
        ranges[0] = sample.median + sample.iqr * ranges[0]
        ranges[1] *= sample.iqr if family == "fpld" else 1 / sample.iqr
    axes = np.ascontiguousarray(np.linspace(ranges[:, 0], ranges[:, 1], points).T)
    found, tests, node = _walk(x, CODES[family], axes, max_outside)
    if not tests:
        raise InputError(f"no point of the grid is a valid {family} distribution")
    lambdas = np.empty(len(axes))
    _form_at_node(CODES[family], axes, node if found else _closest(x, CODES[family], axes), lambdas)
    return Estimate(lambdas.tolist(), converged=found, searches=tests)


@kernel
def _walk(x: Floats, family: int, axes: Floats, max_outside: int) -> tuple[bool, int, int]:
    lambdas, tests = np.empty(axes.shape[0]), 0
    for node in range(axes.shape[1] ** axes.shape[0]):
        valid, form = _form_at_node(family, axes, node, lambdas)
        tests += valid
        if valid and is_acceptable(form, x, max_outside):
            return True, tests, node
    return False, tests, -1


@kernel
def _closest(x: Floats, family: int, axes: Floats) -> int:
    lattice, lambdas = lattice_for(x), np.empty(axes.shape[0])
    best, least = -1, 1.0
    for node in range(axes.shape[1] ** axes.shape[0]):
        valid, form = _form_at_node(family, axes, node, lambdas)
        if valid and (best < 0 or stays_within(form, x, least)):
            distance = kolmogorov_distance(lattice, form)[0]
            if best < 0 or distance < least:
                best, least = node, distance
    return best


@kernel
def _form_at_node(family: int, axes: Floats, node: int, lambdas: Floats) -> tuple[bool, Form]:
    """Fill in a node's lambdas, and give their validity and their form."""
    for j in range(lambdas.size - 1, -1, -1):
        lambdas[j] = axes[j, node % axes.shape[1]]
        node //= axes.shape[1]
    s, t, skew = lambdas[-2], lambdas[-1], lambdas[2] if family == FPLD else 0.0
    scale = 0.5 * lambdas[1] if family == FPLD else 1.0 / lambdas[1]
    if family == RS:
        scale *= 0.0 if not rs_region(s, t) else 1.0 if rs_region(s, t) == 3 else -1.0
    form = placed(unit_form(family, s, t, skew), lambdas[0], scale)
    return 0.0 < scale < np.inf and abs(skew) <= 1.0, form

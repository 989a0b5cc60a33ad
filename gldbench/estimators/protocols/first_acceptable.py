"""The starship as Lakhany and Mausser (2000) ran it: stop at the first grid point that passes."""

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.distributions.families import rs_region
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.core.kolmogorov import (
    Lattice,
    is_acceptable,
    kolmogorov_distance,
    lattice_for,
    stays_within,
)
from gldbench.estimators.core.sample import Standardized
from gldbench.estimators.core.shapes import CODES, FPLD, RS, Limits, obeys, placed, unit_form
from gldbench.estimators.estimate import Estimate

# The family's code, each lambda's values, the limits on the support, and room for one node.
_Walk = tuple[int, Floats, Limits, Floats]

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
    lambdas = np.empty(len(axes))
    walk = CODES[family], axes, sample.support, lambdas
    found, tests, node = _first_passing(x, walk, max_outside)
    if not tests:
        within = " within the limits on the support" if any(sample.limited) else ""
        raise InputError(f"no point of the grid is a valid {family} distribution{within}")
    _form_at_node(walk, node if found else _closest(lattice_for(x), walk))
    return Estimate(lambdas.tolist(), converged=found, searches=tests)


@vector_kernel
def _first_passing(x: Floats, walk: _Walk, max_outside: int) -> tuple[bool, int, int]:
    axes, tests = walk[1], 0
    for node in range(axes.shape[1] ** axes.shape[0]):
        valid, form = _form_at_node(walk, node)
        tests += valid
        if valid and is_acceptable(form, x, max_outside):
            return True, tests, node
    return False, tests, -1


@vector_kernel
def _closest(lattice: Lattice, walk: _Walk) -> int:
    axes, best, least = walk[1], -1, 1.0
    for node in range(axes.shape[1] ** axes.shape[0]):
        valid, form = _form_at_node(walk, node)
        if valid and (best < 0 or stays_within(form, lattice.x, least)):
            distance = kolmogorov_distance(lattice, form)[0]
            if best < 0 or distance < least:
                best, least = node, distance
    return best


@vector_kernel
def _form_at_node(walk: _Walk, node: int) -> tuple[bool, Form]:
    """Fill in a node's lambdas, and give their validity and their form."""
    family, axes, limits, lambdas = walk
    for j in range(lambdas.size - 1, -1, -1):
        lambdas[j] = axes[j, node % axes.shape[1]]
        node //= axes.shape[1]
    s, t, skew = lambdas[-2], lambdas[-1], lambdas[2] if family == FPLD else 0.0
    scale = 0.5 * lambdas[1] if family == FPLD else 1.0 / lambdas[1]
    if family == RS:
        scale *= 0.0 if not rs_region(s, t) else 1.0 if rs_region(s, t) == 3 else -1.0
    form = placed(unit_form(family, s, t, skew), lambdas[0], scale)
    return 0.0 < scale < np.inf and abs(skew) <= 1.0 and obeys(form, limits), form

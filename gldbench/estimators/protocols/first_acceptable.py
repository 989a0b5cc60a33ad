"""The starship as Lakhany and Mausser (2000) ran it: stop at the first grid point that passes.

A point of the grid is a set of lambdas. It passes if a Kolmogorov–Smirnov test at 5% accepts it,
and its support leaves out at most ``max_outside`` observations. The grid is in the data's own
units.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last.
"""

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
_Grid = tuple[int, Floats, Limits, Floats]

# Each lambda's range for data with median 0 and interquartile range 1. They are our choice, and lie
# around the bell-shaped members of each family.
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
    nodes = CODES[family], axes, sample.support, lambdas
    found, tests, node = _first_passing(x, nodes, max_outside)
    if not tests:
        within = " within the limits on the support" if any(sample.limited) else ""
        raise InputError(f"no point of the grid is a valid {family} distribution{within}")
    _form_at_node(nodes, node if found else _closest(lattice_for(x), nodes))
    return Estimate(lambdas.tolist(), converged=found, searches=tests)


@vector_kernel
def _first_passing(x: Floats, nodes: _Grid, max_outside: int) -> tuple[bool, int, int]:
    """Whether a node passes, how many were tested, and the number of the first that does."""
    axes, tests = nodes[1], 0
    for node in range(axes.shape[1] ** axes.shape[0]):
        valid, form = _form_at_node(nodes, node)
        tests += valid
        if valid and is_acceptable(form, x, max_outside):
            return True, tests, node
    return False, tests, -1


@vector_kernel
def _closest(lattice: Lattice, nodes: _Grid) -> int:
    """The number of the node with the least Kolmogorov–Smirnov distance."""
    axes, best, least = nodes[1], -1, 1.0
    for node in range(axes.shape[1] ** axes.shape[0]):
        valid, form = _form_at_node(nodes, node)
        if valid and (best < 0 or stays_within(form, lattice.x, least)):
            distance = kolmogorov_distance(lattice, form)[0]
            if best < 0 or distance < least:
                best, least = node, distance
    return best


@vector_kernel
def _form_at_node(nodes: _Grid, node: int) -> tuple[bool, Form]:
    """Fill in a node's lambdas, and give their validity and their form."""
    family, axes, limits, lambdas = nodes
    for j in range(lambdas.size - 1, -1, -1):
        lambdas[j] = axes[j, node % axes.shape[1]]
        node //= axes.shape[1]
    s, t, skew = lambdas[-2], lambdas[-1], lambdas[2] if family == FPLD else 0.0
    scale = 0.5 * lambdas[1] if family == FPLD else 1.0 / lambdas[1]
    if family == RS:
        # λ2 must be positive in region 3 and negative in the others. Region 0 is invalid.
        region = rs_region(s, t)
        scale *= 0.0 if region == 0 else 1.0 if region == 3 else -1.0
    form = placed(unit_form(family, s, t, skew), lambdas[0], scale)
    return 0.0 < scale < np.inf and abs(skew) <= 1.0 and obeys(form, limits), form

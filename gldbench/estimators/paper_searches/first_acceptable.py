"""The starship as Lakhany and Mausser (2000) ran it: stop at the first grid point that passes.

A *point* of the grid is a set of lambdas, in the data's own units. Points are numbered with the
last lambda varying fastest. One passes if a Kolmogorov–Smirnov test at 5% accepts it, and its
support leaves out at most ``max_outside`` observations.

A *form* is a distribution as the five numbers (a, b, c, s, t) of ``distributions/quantile.py``,
with the two shapes last.
"""

from typing import NamedTuple

import numpy as np

from gldbench._arrays import Floats
from gldbench.compiler.kernels import vector_kernel
from gldbench.distributions.families import rs_region
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.search_space.kolmogorov import (
    Lattice,
    is_acceptable,
    kolmogorov_distance,
    lattice_for,
    stays_within,
)
from gldbench.estimators.search_space.sample import Standardized
from gldbench.estimators.search_space.shapes import (
    CODES,
    FPLD_CODE,
    RS_CODE,
    Limits,
    obeys,
    placed,
    unit_form,
)

# Each lambda's range for data with median 0 and interquartile range 1. They are our choice, and lie
# around the bell-shaped members of each family.
_DEFAULT_GRIDS = {
    "fmkl": ((-0.2, 0.2), (1.3, 3.0), (-0.4, 0.5), (-0.4, 0.5)),
    "rs": ((-0.9, 0.9), (0.1, 0.7), (0.0, 0.5), (0.0, 0.5)),
    "fpld": ((-0.2, 0.2), (0.7, 1.6), (-0.45, 0.45), (-0.4, 0.5), (-0.4, 0.5)),
}


class _LambdaGrid(NamedTuple):
    family: int
    #: A row of values for each lambda.
    axes: Floats
    #: The known limits on the variable. A point whose support crosses them is not tested.
    limits: Limits
    #: Scratch space for one point's lambdas.
    work: Floats


def first_acceptable_point(
    x: Floats,
    sample: Standardized,
    family: str,
    given_ranges: tuple[tuple[float, float], ...] | None,
    values_per_lambda: int,
    max_outside: int,
) -> Estimate:
    """Test the points in order, and count the tests made.

    If no point passes, the result is the one with the least KS distance, marked as not converged.
    """
    ranges = np.array(given_ranges or _DEFAULT_GRIDS[family])
    if len(ranges) != len(_DEFAULT_GRIDS[family]):
        raise InputError(f"the grid needs a range for each of the lambdas of {family}")
    if given_ranges is None:  # λ2 multiplies the FPLD's scale, and divides the others'.
        ranges[0] = sample.median + sample.iqr * ranges[0]
        ranges[1] *= sample.iqr if family == "fpld" else 1 / sample.iqr
    axes = np.ascontiguousarray(np.linspace(ranges[:, 0], ranges[:, 1], values_per_lambda).T)
    grid = _LambdaGrid(CODES[family], axes, sample.support, np.empty(len(axes)))
    found, tests, point = _first_passing(x, grid, max_outside)
    if not tests:
        within = " within the limits on the support" if any(sample.limited) else ""
        raise InputError(f"no point of the grid is a valid {family} distribution{within}")
    if not found:
        point = _closest(lattice_for(x), grid)
    indices = np.unravel_index(point, [values_per_lambda] * len(axes))
    lambdas = [axes.item(row, index) for row, index in enumerate(indices)]
    return Estimate(lambdas, converged=found, searches=tests)


@vector_kernel
def _first_passing(x: Floats, grid: _LambdaGrid, max_outside: int) -> tuple[bool, int, int]:
    """Whether a point passes, how many were tested, and the number of the first that does."""
    (lambda_count, values_per_lambda), tests = grid.axes.shape, 0
    for point in range(values_per_lambda**lambda_count):
        valid, form = _form_at(grid, point)
        tests += valid
        if valid and is_acceptable(form, x, max_outside):
            return True, tests, point
    return False, tests, -1


@vector_kernel
def _closest(sample: Lattice, grid: _LambdaGrid) -> int:
    """The number of the point with the least Kolmogorov–Smirnov distance from the sample."""
    lambda_count, values_per_lambda = grid.axes.shape
    has_best, best, least = False, 0, 1.0
    for point in range(values_per_lambda**lambda_count):
        valid, form = _form_at(grid, point)
        # `stays_within` is a quick test that a point must pass to beat the best so far.
        if valid and (not has_best or stays_within(form, sample.x, least)):
            distance = kolmogorov_distance(sample, form)
            if not has_best or distance < least:
                has_best, best, least = True, point, distance
    return best


@vector_kernel
def _form_at(grid: _LambdaGrid, point: int) -> tuple[bool, Form]:
    """Whether the point with this number is a distribution within the limits, and its form."""
    family, axes, limits, lambdas = grid
    lambda_count, values_per_lambda = axes.shape
    for j in range(lambda_count - 1, -1, -1):
        lambdas[j] = axes[j, point % values_per_lambda]
        point //= values_per_lambda
    location, lambda2, s, t = lambdas[0], lambdas[1], lambdas[-2], lambdas[-1]
    skew, scale = (lambdas[2], 0.5 * lambda2) if family == FPLD_CODE else (0.0, 1.0 / lambda2)
    if family == RS_CODE:
        # A valid λ2 is positive in region 3 and negative in the others, so this sign leaves a
        # positive scale just for valid lambdas. "Region" 0 holds the shapes that no λ2 suits.
        region = rs_region(s, t)
        scale *= 0.0 if region == 0 else 1.0 if region == 3 else -1.0
    form = placed(unit_form(family, s, t, skew), location, scale)
    return 0.0 < scale < np.inf and abs(skew) <= 1.0 and obeys(form, limits), form

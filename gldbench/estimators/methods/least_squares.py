"""Least squares between the ordered data and their expected values under the fit.

``positions: plotting`` replaces the expected values by the quantiles at i/(n + 1), and
``positions: median`` by the medians of the order statistics.

Öztürk, A. and Dale, R. F. (1985). Least squares estimation of the parameters of the generalized
lambda distribution. Technometrics 27, 81–84. For the FPLD: Tarsitano (2010), §3.
"""

from typing import Literal

import numpy as np

from gldbench._arrays import Floats
from gldbench.estimators.estimate import Estimate
from gldbench.estimators.options import Bounds, Optimizer, Scope, Support
from gldbench.estimators.registry import built_in_method
from gldbench.estimators.regression.fits import Regression
from gldbench.estimators.regression.regressors import ordered_points
from gldbench.estimators.regression.squares import SQUARES
from gldbench.estimators.search_space.profiles import minimize_profile
from gldbench.estimators.search_space.sample import standardize
from gldbench.estimators.search_space.shapes import (
    ALL_FAMILIES,
    MEAN_FLOORS,
    NEAR_NORMAL,
    NO_FLOORS,
)
from gldbench.estimators.traits import OnlyWith, Pair, Traits

RESULTS_VERSION = 1  # Raise it when the fits change, so that studies redo their stored rows.


def _floors(positions: str) -> Pair:
    """The expected order statistics exist only where the mean does."""
    return MEAN_FLOORS if positions == "expected" else NO_FLOORS


_TRAITS = Traits(
    search="global",
    uses_rng=lambda options: options["optimizer"] == "crs",
    floors=lambda options: _floors(options["positions"]),
    only_with=(OnlyWith("optimizer", ("default",), ("search",)),),
)


@built_in_method("least_squares", ALL_FAMILIES, _TRAITS)
def least_squares(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    positions: Literal["expected", "plotting", "median"] = "expected",
    search: Scope = "global",
    optimizer: Optimizer = "default",
    bounds: Bounds = None,
    support: Support = None,
) -> Estimate:
    """Least squares on the order statistics."""
    sample, expected = standardize(x, support), positions == "expected"
    points = ordered_points(sample.z, medians=positions == "median")
    squares = Regression(SQUARES, family, points, expected, rng if optimizer == "crs" else None)
    start = NEAR_NORMAL if search == "local" else None
    return minimize_profile(squares, sample, bounds, _floors(positions), start)

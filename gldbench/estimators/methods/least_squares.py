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
from gldbench.estimators.options import Bounds, Optimizer, Scope, only_with
from gldbench.estimators.registry import estimator
from gldbench.estimators.regression.linear import median_positions, plotting_positions, regression
from gldbench.estimators.regression.squares import SQUARES
from gldbench.estimators.sample import standardize
from gldbench.estimators.shapes import (
    ALL_FAMILIES,
    MEAN_FLOORS,
    NEAR_NORMAL,
    NO_FLOORS,
    boxes,
)

RESULTS_VERSION = 1


@estimator("least_squares", families=ALL_FAMILIES)
@only_with("optimizer", ["default"], "search")
def least_squares(
    x: Floats,
    rng: np.random.Generator,
    family: str = "fmkl",
    positions: Literal["expected", "plotting", "median"] = "expected",
    search: Scope = "global",
    optimizer: Optimizer = "default",
    bounds: Bounds = None,
) -> Estimate:
    """Least squares on the order statistics."""
    sample, expected = standardize(x), positions == "expected"
    probabilities = (median_positions if positions == "median" else plotting_positions)(len(x))
    data = regression(family, sample.z, probabilities, expected=expected)
    within = boxes(family, bounds, MEAN_FLOORS if expected else NO_FLOORS)
    if optimizer == "crs":
        best = SQUARES.randomly(data, within, rng)
    elif search == "global":
        best = min(SQUARES.optima(data, within))
    else:
        best = min(SQUARES.locally(data, np.array(NEAR_NORMAL[3:]), box) for box in within)
    return sample.estimate(family, best)

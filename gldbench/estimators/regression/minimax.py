"""The GLD that is closest to a given quantile function in the largest absolute difference.

It approximates a distribution rather than estimating from a sample, so it is not a registered
method. Tarsitano (2010), equation (2.4).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize

from gldbench._arrays import Floats
from gldbench.distributions import GLD
from gldbench.distributions.quantile import Form
from gldbench.distributions.quantile import quantiles as quantiles_of
from gldbench.estimators.regression.fits import Regression
from gldbench.estimators.regression.regressors import points_at
from gldbench.estimators.regression.squares import SQUARES
from gldbench.estimators.search_space.sample import Candidate, standardize
from gldbench.estimators.search_space.shapes import CODES, box_of, boxes, placed, skew_of, unit_form


def minimax_fit(probabilities: ArrayLike, quantiles: ArrayLike, family: str = "fpld") -> GLD:
    """Minimise ``max |Q(p) - quantiles|`` over increasing probabilities inside (0, 1)."""
    p, sample = np.array(probabilities, dtype=float), standardize(np.array(quantiles, dtype=float))
    within = boxes(family, None)
    squares = Regression(SQUARES, family, points_at(p, sample.z))
    starts = [start.form for start in squares.optima(within)]
    best = min(_tighten(p, sample.z, CODES[family], form, box_of(form, within)) for form in starts)
    return sample.member(family, best)


def _tighten(p: Floats, z: Floats, family: int, start: Form, box: Floats) -> Candidate:
    """The minimax fit near a least-squares one, by SLSQP.

    The variables are the location, the log scale, the two shapes, the skew, and a bound that every
    absolute error must stay below. That bound is minimised.
    """

    def form_of(x: Floats) -> Form:
        return placed(unit_form(family, *x[2:5]), x[0], np.exp(x[1]))

    def errors(x: Floats) -> Floats:
        return quantiles_of(form_of(x), p) - z

    shapes = (start[3], start[4], skew_of(family, start))
    unit = unit_form(family, *shapes)
    x = np.array([start[0], np.log((start[1] + start[2]) / (unit[1] + unit[2])), *shapes, 0.0])
    x[-1] = np.abs(errors(x)).max()
    result = minimize(
        lambda x: x[-1],
        x,
        bounds=[(None, None), (-30, 30), *box.T, (0, None)],
        constraints={
            "type": "ineq",
            "fun": lambda x: (x[-1] + np.outer([1, -1], errors(x))).ravel(),
        },
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 300},
    )
    return min(Candidate(float(np.abs(errors(end)).max()), form_of(end)) for end in (x, result.x))

"""What a statistic takes from each fit.

Each function is given a group's fits and the name of a metric or an estimand. It returns a value
for each fit, NaN for a fit that has none, or None if the statistic does not apply to the group.
"""

from collections.abc import Callable

import numpy as np
import pyarrow.compute as pc

from gldbench._arrays import Floats
from gldbench.distributions.branches import is_far
from gldbench.distributions.estimands import LAMBDAS, built_in_estimand
from gldbench.measures.cramer_rao import variance_bound
from gldbench.measures.fits import Fits
from gldbench.metrics.estimands import estimand_columns, standard_error_column

Values = Callable[[Fits, str], Floats | None]

# A shape this near a bound lies on it, since a search need not land there exactly. It is a
# convention, far below the sampling error of a shape.
_ON_BOUND = 1e-4


def absolute(values: Values) -> Values:
    def sizes(fits: Fits, subject: str) -> Floats | None:
        signed = values(fits, subject)
        return None if signed is None else np.abs(signed)

    return sizes


def relative_errors(fits: Fits, estimand: str) -> Floats | None:
    errors, truth = fits.errors(estimand), fits.scores(f"true_{estimand}")
    return None if errors is None or (truth == 0).any() else errors / truth


def covered(fits: Fits, estimand: str) -> Floats | None:
    truth, low, high = (_reported(fits, estimand, c) for c in estimand_columns(estimand)[1:])
    is_unknown = np.isnan(low) | np.isnan(high) | np.isnan(truth)
    return _if_any(np.where(is_unknown, np.nan, (low <= truth) & (truth <= high)))


def widths(fits: Fits, estimand: str) -> Floats | None:
    low, high = (_reported(fits, estimand, column) for column in estimand_columns(estimand)[2:])
    return _if_any(high - low)


def standard_errors(fits: Fits, estimand: str) -> Floats | None:
    return _if_any(_reported(fits, estimand, standard_error_column(estimand)))


def standard_errors_and_errors(fits: Fits, estimand: str) -> Floats | None:
    reported, errors = standard_errors(fits, estimand), fits.errors(estimand)
    return None if reported is None or errors is None else np.array([reported, errors])


def bounds_and_errors(fits: Fits, estimand: str) -> Floats | None:
    """The Cramér–Rao variance at each fit's truth, and the fit's error."""
    distribution, n, _ = fits.key
    of_users, errors = fits.setting.distributions.get(distribution), fits.errors(estimand)
    if of_users is None or errors is None:
        return None
    bounds = np.full(len(fits), of_users.get(estimand, np.nan))
    if (ours := built_in_estimand(estimand)) and fits.truths:
        bounds[:] = [variance_bound(truth, ours) for truth in fits.truths]
    return None if np.isnan(bounds).any() else np.array([bounds / n, errors])


def failed(fits: Fits, _: str) -> Floats:
    return (~fits.ok).astype(float)


def unconverged(fits: Fits, _: str) -> Floats:
    return np.where(fits.ok, fits.numbers("converged") == 0, np.nan)


def warned(fits: Fits, _: str) -> Floats | None:
    """A count over only those rows that recorded their warnings would look too low."""
    if fits.setting.warnings not in fits or (texts := fits.text(fits.setting.warnings)).null_count:
        return None
    return np.asarray(pc.not_equal(texts, "").to_numpy(), float)


def on_bound(fits: Fits, _: str) -> Floats | None:
    ranges, shapes = fits.setting.methods.get(fits.key[2], {}).get("shapes"), fits.shapes()
    if not ranges or (fits.fitted.any() and np.isnan(shapes).all()):
        return None
    ends = [[[left], [right]] for left, right, _ in ranges] + [[[r[2]], [r[2]]] for r in ranges]
    is_on = (np.abs(shapes - np.array(ends)) <= _ON_BOUND).any(axis=(0, 1))
    return np.where(fits.fitted, is_on, np.nan)


def far_shapes(fits: Fits, _: str) -> Floats | None:
    applies = fits.can_estimate(LAMBDAS[3])
    if LAMBDAS[3] not in fits or not applies.any():
        return None
    return np.where(applies & fits.fitted, is_far(fits.shapes(), fits.shapes("true_")), np.nan)


def _reported(fits: Fits, estimand: str, column: str) -> Floats:
    return np.where(fits.can_estimate(estimand), fits.scores(column), np.nan)


def _if_any(values: Floats) -> Floats | None:
    return None if np.isnan(values).all() else values

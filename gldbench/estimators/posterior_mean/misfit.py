"""How far a model's F is from the truth, judged from the ranks of the sample.

At the i-th order statistic, the logit of the true F differs from that of its rank by noise of a
known covariance. What the model leaves beyond that is taken for a smooth Gaussian process, whose
size is unknown and may be 0. So the correction vanishes while the model explains the sample, and
otherwise leads to a smoothed version of the sample's own F.

Kennedy, M. C. and O'Hagan, A. (2001). Bayesian calibration of computer models. Journal of the
Royal Statistical Society B 63, 425–464.
"""

from functools import lru_cache

import numpy as np

from gldbench._arrays import Floats

#: The standard deviations that the misfit may have at the median, in logits. These, the length and
#: the cap were chosen by trial, as docs/auto.md describes.
SIZES = np.array([0.0, 0.1, 0.25, 0.5, 0.9, 1.5])
_VARIANCES = SIZES[:, None] ** 2
# The distance in logits over which the misfit stays correlated.
_LENGTH = 5.0
# Residuals are capped at this many logits, so that one outlier cannot decide the correction.
_LARGEST_RESIDUAL = 4.0
# How many parameters were fitted to the same sample.
_LAMBDAS = 4


class Misfit:
    """The evidence in ``residuals``: the ranks' ``logits`` less the model's, in a sample of n."""

    def __init__(self, logits: Floats, residuals: Floats, n: int) -> None:
        self._logits = logits
        spectrum, self._basis = _decomposition(logits.tobytes())
        # In this basis the residuals are independent. Row k has their variances under size k.
        variances = 1 / (n + 1) + _VARIANCES * spectrum
        scores = residuals.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL) @ self._basis
        # The normal log-likelihood of each size. Fitting the lambdas has already removed the
        # smoothest components, so their being small is no evidence against a misfit, and their
        # variances are left out of the determinant.
        log_evidence = -0.5 * (
            np.log(variances[:, :-_LAMBDAS]).sum(axis=1) + variances**-1 @ scores**2
        )
        self._evidence = np.exp(log_evidence - log_evidence.max())
        self._coefficients = _VARIANCES / variances * scores

    def correction(self, logits: Floats, prior: Floats) -> Floats:
        """The expected misfit at some logits, given the prior chance of each of the `SIZES`."""
        chances = self._evidence * prior
        coefficients: Floats = self._basis @ (chances @ self._coefficients) / chances.sum()
        return _covariance(logits, self._logits) @ coefficients


def _covariance(first: Floats, second: Floats) -> Floats:
    """Matérn's of order 3/2, with an amplitude that grows towards the tails."""
    distance: Floats = np.abs(first[:, None] - second) / _LENGTH
    amplitudes: Floats = np.outer(np.hypot(1, first / 2), np.hypot(1, second / 2))
    return (1 + distance) * np.exp(-distance) * amplitudes


@lru_cache(maxsize=16)
def _decomposition(logits_as_bytes: bytes) -> tuple[Floats, Floats]:
    """The misfit's variances, smoothest last, and a basis that decorrelates it and the noise."""
    logits = np.frombuffer(logits_as_bytes)
    # The asymptotic covariance of the logits of uniform order statistics, times n + 1.
    lower, upper = np.minimum.outer(logits, logits), np.maximum.outer(logits, logits)
    noise = (1 + np.exp(lower)) * (1 + np.exp(-upper))
    whitening = np.linalg.inv(np.linalg.cholesky(noise))
    spectrum, vectors = np.linalg.eigh(whitening @ _covariance(logits, logits) @ whitening.T)
    return spectrum.clip(0), whitening.T @ vectors

"""Fisher's information of one observation.

With x = Q(u) and q = Q′, the density is 1 / q. So the score of a parameter θ is

    -(∂q/∂θ) / q + (∂Q/∂θ) q′ / q²,

and the information is the integral over u of the scores' products. At an end whose shape is s, the
score of the location grows as u⁻ˢ, and its square has an integral only if s < 1/2. That is the
condition for a *regular* distribution. A term whose weight is 0 leaves a positive density at its
end, as a shape of 1 does. So an RS needs both shapes negative, or both strictly between 0 and 1/2,
and an FPLD needs |λ3| < 1 as well as shapes below 1/2.
"""

import math

import numpy as np
from scipy.special import expit, exprel, hyp1f1, log_expit

from gldbench._arrays import Floats
from gldbench.distributions.quantile import Form
from gldbench.errors import InputError

# The trapezoid rule is applied in asinh(logit u), with this step, as far as the integrand's factor
# exp(-(1 - 2s) |logit u|) takes to fall to exp(-_DECAY). Both were chosen by trial against mpmath,
# for nine digits.
_STEP, _DECAY = 1 / 16, 50


def form_information(form: Form) -> Floats:
    """The information about (a, b, c, s, t). Raises InputError unless the form is regular."""
    _, b, c, s, t = form
    for side, weight, shape in (("left", b, s), ("right", c, t)):
        if shape >= 0.5:
            cause = f"shape is {shape:g}, and must be below 1/2" if weight else "term vanishes"
            raise InputError(
                f"its {side} {cause}. The density then ends too abruptly for Fisher's information"
                " to be finite, and there is no Cramér–Rao bound"
            )
    left, right = (math.asinh(_DECAY / (1 - 2 * max(shape, 0))) for shape in (s, t))
    nodes = np.arange(-left, right, _STEP)
    z = np.sinh(nodes)
    log_u, log_v = log_expit(z), log_expit(-z)  # v is 1 - u.
    # The logarithms of the two terms of u v q, and the share of each in q.
    log_left, log_right = math.log(b) + s * log_u + log_v, math.log(c) + t * log_v + log_u
    of_left, of_right = expit(log_left - log_right), expit(log_right - log_left)
    # The derivatives of Q and of log q in a, b, c, s and t. hyp1f1(2, 3, x) / 2 is exprel′(x).
    of_quantile = [
        np.ones(z.size),
        log_u * exprel(s * log_u),
        -log_v * exprel(t * log_v),
        b * log_u**2 * hyp1f1(2, 3, s * log_u) / 2,
        -c * log_v**2 * hyp1f1(2, 3, t * log_v) / 2,
    ]
    of_log_q = [np.zeros(z.size), of_left / b, of_right / c, of_left * log_u, of_right * log_v]
    # du = u v dz. The root of u v goes into each score, where it keeps q′ / q² from overflowing.
    log_root = (log_u + log_v) / 2
    steepness = (s - 1) * of_left * expit(-z) - (t - 1) * of_right * expit(z)
    steepness *= np.exp(log_root - np.logaddexp(log_left, log_right))
    scores = np.array(of_quantile) * steepness - np.array(of_log_q) * np.exp(log_root)
    return np.asarray(np.einsum("ik,jk,k->ij", scores, scores, _STEP * np.cosh(nodes)))

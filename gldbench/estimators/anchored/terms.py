"""The terms that criteria are sums of: probabilities, spacings and log densities.

A criterion fills one row of ``problem.scores`` per parameter with the derivatives of its terms'
arguments, and two more with its first and (Gauss–Newton) second derivative in each argument.
"""

from gldbench._arrays import Floats
from gldbench._jit import element_kernel, vector_kernel
from gldbench._sums import dot
from gldbench.distributions.batch import LOG_U, LOG_V, U_POWER, V_POWER, U, V, Z
from gldbench.distributions.simd import log
from gldbench.estimators.anchored.model import (
    DZ,
    FRACTION,
    INVERSE_SLOPE,
    SKEW,
    SPAN,
    VALUE,
    Problem,
    S,
    T,
    current_form,
    parameter_count,
    weight_slope,
)
from gldbench.search.trust_region import NEW_GRADIENT, NEW_MATRIX

SLOPE, CURVATURE = 5, 6


@vector_kernel
def logit_scores(problem: Problem) -> None:
    """Scores for terms that are functions of each point's logit."""
    for j in range(parameter_count(problem)):
        source, row = problem.table[DZ + j], problem.scores[j]
        for i in range(source.size):
            row[i] = source[i]


@vector_kernel
def spacings(problem: Problem, out: Floats) -> None:
    """The probabilities below the first point, between neighbours, and above the last."""
    z, u, v = problem.table[Z], problem.table[U], problem.table[V]
    out[0], out[z.size] = u[0], v[-1]
    for i in range(z.size - 1):
        from_below, from_above = u[i + 1] - u[i], v[i] - v[i + 1]
        out[i + 1] = from_above if z[i] > 0.0 else from_below


@vector_kernel
def spacing_scores(problem: Problem) -> None:
    """Scores for terms that are functions of the spacings."""
    u, v = problem.table[U], problem.table[V]
    for j in range(parameter_count(problem)):
        dz, row = problem.table[DZ + j], problem.scores[j]
        row[0], row[u.size] = u[0] * v[0] * dz[0], -u[-1] * v[-1] * dz[-1]
        for i in range(u.size - 1):
            row[i + 1] = u[i + 1] * v[i + 1] * dz[i + 1] - u[i] * v[i] * dz[i]


@element_kernel
def density_factor(problem: Problem) -> float:
    """What turns densities of S into densities of x."""
    x, fraction = problem.x, problem.table[FRACTION]
    return float(problem.frame[SPAN, VALUE] * (fraction[-1] - fraction[0]) / (x[-1] - x[0]))


@vector_kernel
def log_densities(problem: Problem, out: Floats) -> None:
    """The fitted log density at each point; about -700 outside the support."""
    u, v, inverse_slope = problem.table[U], problem.table[V], problem.table[INVERSE_SLOPE]
    factor = density_factor(problem)
    for i in range(u.size):
        density = factor * u[i] * v[i] * inverse_slope[i]
        out[i] = log(density if density > 1e-300 else 1e-300)


@vector_kernel
def log_density_scores(problem: Problem) -> None:
    """Scores for terms that are functions of the log densities."""
    table, frame, scores, unit = problem.table, problem.frame, problem.scores, current_form(problem)
    _, b, c, s, t = unit
    own = weight_slope(problem.family, unit)
    u, v, u_power, v_power = table[U], table[V], table[U_POWER], table[V_POWER]
    inverse_slope = table[INVERSE_SLOPE]
    # The two terms' shares of Q', per unit of weight, in rows that are not yet needed.
    left, right = scores[SLOPE], scores[CURVATURE]
    for i in range(u.size):
        left[i] = u_power[i] * v[i] * inverse_slope[i]
    for i in range(u.size):
        right[i] = v_power[i] * u[i] * inverse_slope[i]
    for j in range(parameter_count(problem)):
        stretch, dz, row = frame[SPAN, j] / frame[SPAN, VALUE], table[DZ + j], scores[j]
        for i in range(u.size):
            by_logit = b * (1.0 - s) * left[i] * v[i] - c * (1.0 - t) * right[i] * u[i]
            row[i] = stretch + by_logit * dz[i]
    _subtract_shape_effect(scores[S], left, table[LOG_U], b, own)
    _subtract_shape_effect(scores[T], right, table[LOG_V], c, own)
    if parameter_count(problem) > SKEW:
        for i in range(u.size):
            scores[SKEW, i] += left[i] - right[i]


@vector_kernel
def _subtract_shape_effect(
    row: Floats, share: Floats, log_u: Floats, weight: float, own: float
) -> None:
    for i in range(log_u.size):
        row[i] -= share[i] * (weight * log_u[i] + own)


@vector_kernel
def sum_scores(problem: Problem, walk: Floats, with_matrix: bool) -> None:
    """Hand the gradient, and the Gauss–Newton matrix if it is wanted, to the search."""
    scores, count = problem.scores, parameter_count(problem)
    slope, curvature = scores[SLOPE, : problem.weight.size], scores[CURVATURE]
    for j in range(count):
        walk[NEW_GRADIENT, j] = dot(slope, scores[j])
    weighted = slope  # Its row is free from here on.
    for j in range(count if with_matrix else 0):
        row = scores[j]
        for i in range(weighted.size):
            weighted[i] = curvature[i] * row[i]
        for k in range(j + 1):
            walk[NEW_MATRIX + j, k] = dot(weighted, scores[k])

"""The quantile function and its inverse at many points at once: the inner loop of most fits.

A *form* is the tuple (a, b, c, s, t) of the quantile function Q(u) = a + b B(u, s) - c B(1 - u, t),
where B(u, s) = (uˢ - 1) / s, and s and t are the left and the right shape.

Q is inverted in z = logit u by Halley's method. The values live in the rows of one table, with a
column for each point. `evaluate` fills the table from its logits, and `halley_pass` moves each
logit a step towards F(x). A caller alternates the two, and keeps the table so that its next
inversion starts from the last. The few points that are slow to converge go to the scalar
`quantile.invert`. The loops are written without branches, so that they compile to SIMD.
"""

from gldbench._arrays import Floats
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.quantile import Form, support
from gldbench.distributions.simd import clip, exp, exp_and_expm1, log1p_of_unit

#: The table's rows. V is 1 - U, the powers are uˢ and vᵗ, the terms are B(u, s) and B(v, t), and
#: STEP is the last change in Z.
Z, U, V, LOG_U, LOG_V, U_POWER, V_POWER, U_TERM, V_TERM, STEP = range(10)
TABLE_ROWS = 10

#: The logit given to points outside the support: a probability of about 1e-304.
OUTSIDE = 700.0
#: Halley's method triples the digits, so a step this short leaves an error near 1e-12.
PRECISE_STEP = 2e-4


@element_kernel
def power_and_box_cox(log_u: float, shape: float) -> tuple[float, float]:
    """``u**shape`` and ``B(u, shape)``."""
    # At a shape of 1e-30, B is its limit log u to within rounding.
    shape = shape if abs(shape) > 1e-30 else 1e-30
    power, excess = exp_and_expm1(shape * log_u)
    return power, excess * (1.0 / shape)


@element_kernel
def _box_cox(log_u: float, shape: float) -> float:
    _, term = power_and_box_cox(log_u, shape)
    return term


@vector_kernel
def box_cox_all(log_u: Floats, shape: float, out: Floats) -> None:
    for i in range(log_u.size):
        out[i] = _box_cox(log_u[i], shape)


@element_kernel
def quantile_at(form: Form, log_u: float, log_v: float) -> float:
    a, b, c, s, t = form
    return a + b * _box_cox(log_u, s) - c * _box_cox(log_v, t)


@vector_kernel
def quantiles_at(form: Form, log_u: Floats, log_v: Floats, out: Floats) -> None:
    for i in range(log_u.size):
        out[i] = quantile_at(form, log_u[i], log_v[i])


@vector_kernel
def evaluate(table: Floats, s: float, t: float) -> None:
    """Fill the table from its row of logits."""
    # Several short loops, because the compiler will not vectorise one that writes many rows.
    z, u, v, log_u, log_v = table[Z], table[U], table[V], table[LOG_U], table[LOG_V]
    for i in range(z.size):
        odds = exp(-abs(z[i]))
        larger = 1.0 / (1.0 + odds)
        log_u[i] = odds  # Kept in this row until the next loop turns it into log u.
        u[i], v[i] = (larger, odds * larger) if z[i] > 0.0 else (odds * larger, larger)
    for i in range(z.size):
        softplus = log1p_of_unit(log_u[i])
        log_u[i] = (0.0 if z[i] > 0.0 else z[i]) - softplus
        log_v[i] = (-z[i] if z[i] > 0.0 else 0.0) - softplus
    _powers(log_u, s, table[U_POWER], table[U_TERM])
    _powers(log_v, t, table[V_POWER], table[V_TERM])


@vector_kernel
def _powers(log_u: Floats, shape: float, power: Floats, term: Floats) -> None:
    for i in range(log_u.size):
        power[i], term[i] = power_and_box_cox(log_u[i], shape)


@vector_kernel
def halley_pass(form: Form, x: Floats, table: Floats) -> int:
    """Move each logit one step towards F(x), and count those still far from it."""
    a, b, c, s, t = form
    low, high = support(form)
    z, u, v, step = table[Z], table[U], table[V], table[STEP]
    u_power, v_power = table[U_POWER], table[V_POWER]
    u_term, v_term = table[U_TERM], table[V_TERM]
    for i in range(x.size):
        shortfall = x[i] - (a + b * u_term[i] - c * v_term[i])
        # dQ/dz is the sum of these two, and ``bend`` is its logarithm's derivative.
        u_slope, v_slope = b * u_power[i] * v[i], c * v_power[i] * u[i]
        inverse_slope = 1.0 / (u_slope + v_slope)
        newton = shortfall * inverse_slope
        bend = (u_slope * (s * v[i] - u[i]) + v_slope * (v[i] - t * u[i])) * inverse_slope
        # Far from the root, the step is kept to twice Newton's and to 3 logits.
        step[i] = clip(newton / clip(1.0 + 0.5 * newton * bend, 0.5, 1e300), -3.0, 3.0)
    unsettled = 0
    # Every value is read before any is chosen, or the loop would branch and not be vectorised.
    for i in range(x.size):
        inside, taken = (x[i] > low) & (x[i] < high), step[i]
        moved, beyond = z[i] + taken, OUTSIDE if x[i] > low else -OUTSIDE
        taken = taken if inside else 0.0
        z[i], step[i] = moved if inside else beyond, taken
        unsettled += abs(taken) > PRECISE_STEP
    return unsettled

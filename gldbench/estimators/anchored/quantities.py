"""What a criterion may ask of a trial distribution: its logits, spacings or log densities."""

import math
from collections.abc import Callable
from typing import NamedTuple

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.batch import LOG_U, LOG_V, STEP, U_POWER, V_POWER, U, V, Z
from gldbench.distributions.simd import exp_and_expm1, log
from gldbench.estimators.anchored.model import (
    DZ,
    INVERSE_SLOPE,
    SKEW,
    SPAN,
    VALUE,
    Model,
    S,
    T,
    current_form,
    parameter_count,
    stretch,
    weight_slope,
)

# The least probability or density, which stands for 0.
_TINY = 1e-300


class Sum(NamedTuple):
    """A criterion's terms, and the room for their values."""

    weight: Floats
    target: Floats
    intervals: Integers
    #: The trial distribution's quantity for each term, and its derivative by each parameter.
    fitted: Floats
    derivatives: Floats
    #: Each term's weighted first and (Gauss–Newton) second derivative in its quantity.
    slope: Floats
    curvature: Floats


class Quantity(NamedTuple):
    """The kernels that fill in a sum's ``fitted``, and, once it has slopes, its ``derivatives``."""

    values: Callable[[Model, Sum], None]
    derivatives: Callable[[Model, Sum], None]


@vector_kernel
def _logits(model: Model, terms: Sum) -> None:
    z, out = model.table[Z], terms.fitted
    for i in range(z.size):
        out[i] = z[i]


@vector_kernel
def _logit_derivatives(model: Model, terms: Sum) -> None:
    for j in range(parameter_count(model.family)):
        dz, row = model.table[DZ + j], terms.derivatives[j]
        for i in range(dz.size):
            row[i] = dz[i]


@vector_kernel
def _spacings(model: Model, terms: Sum) -> None:
    table, out = model.table, terms.fitted
    z, u, v = table[Z], table[U], table[V]
    out[0], out[z.size] = u[0], v[-1]
    for i in range(z.size - 1):
        from_below, from_above = u[i + 1] - u[i], v[i] - v[i + 1]
        spacing = from_above if z[i] > 0.0 else from_below
        out[i + 1] = spacing if spacing > _TINY else _TINY


@vector_kernel
def _spacing_derivatives(model: Model, terms: Sum) -> None:
    table = model.table
    u, v = table[U], table[V]
    for j in range(parameter_count(model.family)):
        dz, row = table[DZ + j], terms.derivatives[j]
        row[0], row[u.size] = u[0] * v[0] * dz[0], -u[-1] * v[-1] * dz[-1]
        for i in range(u.size - 1):
            row[i + 1] = u[i + 1] * v[i + 1] * dz[i + 1] - u[i] * v[i] * dz[i]


@vector_kernel
def log_densities(model: Model, terms: Sum) -> None:
    table, out, factor = model.table, terms.fitted, stretch(model.frame)
    u, v, inverse_slope = table[U], table[V], table[INVERSE_SLOPE]
    for i in range(u.size):
        density = factor * u[i] * v[i] * inverse_slope[i]
        out[i] = log(density if density > _TINY else _TINY)


@vector_kernel
def log_density_derivatives(model: Model, terms: Sum) -> None:
    family, _, table, frame = model
    unit, rows = current_form(model), terms.derivatives
    _, b, c, s, t = unit
    own = weight_slope(family, unit)
    u, v, u_power, v_power = table[U], table[V], table[U_POWER], table[V_POWER]
    inverse_slope, by_logit = table[INVERSE_SLOPE], table[STEP]
    for i in range(u.size):
        rise, fall = b * u_power[i] * v[i], c * v_power[i] * u[i]
        by_logit[i] = ((1.0 - s) * rise * v[i] - (1.0 - t) * fall * u[i]) * inverse_slope[i]
    for j in range(parameter_count(family)):
        by_span, dz, row = frame[SPAN, j] / frame[SPAN, VALUE], table[DZ + j], rows[j]
        for i in range(u.size):
            row[i] = by_span + by_logit[i] * dz[i]
    # The shapes and the skew also change Q' at a fixed logit.
    _subtract_effect(rows[S], u_power, v, inverse_slope, table[LOG_U], b, own)
    _subtract_effect(rows[T], v_power, u, inverse_slope, table[LOG_V], c, own)
    if parameter_count(family) > SKEW:
        row = rows[SKEW]
        for i in range(u.size):
            row[i] += (u_power[i] * v[i] - v_power[i] * u[i]) * inverse_slope[i]


@vector_kernel
def _subtract_effect(
    row: Floats,
    u_power: Floats,
    v: Floats,
    inverse_slope: Floats,
    log_u: Floats,
    weight: float,
    own: float,
) -> None:
    for i in range(v.size):
        row[i] -= u_power[i] * v[i] * inverse_slope[i] * (weight * log_u[i] + own)


@vector_kernel
def log_probabilities_of_intervals(model: Model, terms: Sum) -> None:
    """These follow the terms of the points."""
    u, v, intervals = model.table[U], model.table[V], terms.intervals
    for k in range(len(intervals)):
        low, high = intervals[k, 0], intervals[k, 1]
        if low >= 0 and u[low] > 0.5:
            mass = v[low] - (v[high] if high < u.size else 0.0)
        else:
            mass = (u[high] if high < u.size else 1.0) - (u[low] if low >= 0 else 0.0)
        terms.fitted[u.size + k] = math.log(mass if mass > _TINY else _TINY)


@vector_kernel
def interval_derivatives(model: Model, terms: Sum) -> None:
    table, intervals, first = model.table, terms.intervals, model.table.shape[1]
    for k in range(len(intervals)):
        inverse_mass = math.exp(-terms.fitted[first + k])
        for j in range(parameter_count(model.family)):
            change = _cdf_change(table, j, intervals[k, 1]) - _cdf_change(table, j, intervals[k, 0])
            terms.derivatives[j, first + k] = change * inverse_mass if inverse_mass < 1e100 else 0.0


@element_kernel
def _cdf_change(table: Floats, j: int, i: int) -> float:
    return table[U, i] * table[V, i] * table[DZ + j, i] if 0 <= i < table.shape[1] else 0.0


@element_kernel
def probabilities(z: float) -> tuple[float, float]:
    """F and 1 - F from their logit."""
    odds = exp_and_expm1(-abs(z))[0]
    larger = 1.0 / (1.0 + odds)
    return (larger, odds * larger) if z > 0.0 else (odds * larger, larger)


#: One term for each point: the logit of F there, which is ±700 outside the support.
LOGITS = Quantity(_logits, _logit_derivatives)
#: The probabilities below the first point, between neighbours, and above the last.
SPACINGS = Quantity(_spacings, _spacing_derivatives)
#: One term for each point; about -700 outside the support.
LOG_DENSITIES = Quantity(log_densities, log_density_derivatives)

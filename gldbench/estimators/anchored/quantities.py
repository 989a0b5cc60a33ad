"""What a criterion may ask of a trial distribution: its logits, spacings or log densities.

Each quantity has one kernel for its values and one for their derivatives by the search's
parameters. They read the table that ``model.py`` has filled, in which each point has u = F(x),
v = 1 - u, the logit z, and z's derivatives. Since du/dz = u v, the derivative of F by a parameter
is ``u * v * dz``.

The trial's quantile function is a multiple of Q₀ = b (uˢ - 1) / s - c (vᵗ - 1) / t, plus a
constant. So dQ₀/dz = b uˢ v + c vᵗ u, and the density is ``stretch * u * v / (dQ₀/dz)``.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gldbench._arrays import Floats, Integers
from gldbench.compiler.kernels import element_kernel, vector_kernel
from gldbench.distributions.batch import LOG_U, LOG_V, U_POWER, V_POWER, U, V, Z
from gldbench.distributions.simd import exp, log
from gldbench.estimators.anchored.model import (
    DZ,
    INVERSE_SLOPE,
    ITSELF,
    SPAN,
    Model,
    current_form,
    point_count,
    stretch,
)
from gldbench.estimators.anchored.parameters import SKEW, S, T, parameter_count, weight_slope

# The least probability or density, which stands for 0.
_TINY = 1e-300


class Sum(NamedTuple):
    """A criterion's terms, and the room for their values."""

    weight: Floats
    target: Floats
    #: For censored data, the pairs of points between which observations lie; see ``points.Terms``.
    intervals: Integers
    #: The trial distribution's quantity for each term, and its derivative by each parameter.
    fitted: Floats
    derivatives: Floats
    #: Each term's weighted first and (Gauss–Newton) second derivative in its quantity.
    slope: Floats
    curvature: Floats
    #: Scratch space, which no kernel expects to keep its contents.
    work: Floats


class FittedQuantity(NamedTuple):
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
        # Of the two equal differences, the one between the smaller numbers has less rounding.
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
    weight_by_shape = weight_slope(family, unit)
    u, v, u_power, v_power = table[U], table[V], table[U_POWER], table[V_POWER]
    # A parameter changes log f in three ways. First through the span, and second through each
    # point's logit.
    inverse_slope, by_logit = table[INVERSE_SLOPE], terms.work
    for i in range(u.size):
        u_slope, v_slope = b * u_power[i] * v[i], c * v_power[i] * u[i]
        by_logit[i] = ((1.0 - s) * u_slope * v[i] - (1.0 - t) * v_slope * u[i]) * inverse_slope[i]
    for j in range(parameter_count(family)):
        by_span, dz, row = frame[SPAN, j] / frame[SPAN, ITSELF], table[DZ + j], rows[j]
        for i in range(u.size):
            row[i] = by_span + by_logit[i] * dz[i]
    # Third, the shapes and the skew change dQ₀/dz at a fixed logit.
    _subtract_effect(rows[S], u_power, v, inverse_slope, table[LOG_U], b, weight_by_shape)
    _subtract_effect(rows[T], v_power, u, inverse_slope, table[LOG_V], c, weight_by_shape)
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
    weight_by_shape: float,
) -> None:
    """Subtract the derivative of log(dQ₀/dz) by one shape. For t, pass u and v exchanged."""
    for i in range(v.size):
        row[i] -= u_power[i] * v[i] * inverse_slope[i] * (weight * log_u[i] + weight_by_shape)


@vector_kernel
def log_probabilities_of_intervals(model: Model, terms: Sum) -> None:
    """log(F(high) - F(low)) for each interval. In ``fitted``, these follow the points' terms."""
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
    """Those of the log probabilities. Below a probability of 1e-100 they are taken as 0."""
    table, intervals, first = model.table, terms.intervals, point_count(model)
    for k in range(len(intervals)):
        inverse_mass = math.exp(-terms.fitted[first + k])
        for j in range(parameter_count(model.family)):
            change = _cdf_change(table, j, intervals[k, 1]) - _cdf_change(table, j, intervals[k, 0])
            terms.derivatives[j, first + k] = change * inverse_mass if inverse_mass < 1e100 else 0.0


@element_kernel
def _cdf_change(table: Floats, j: int, i: int) -> float:
    """The derivative of F at point i by parameter j. It is 0 at an interval's open end."""
    return table[U, i] * table[V, i] * table[DZ + j, i] if 0 <= i < table[U].size else 0.0


@element_kernel
def probabilities(z: float) -> tuple[float, float]:
    """F and 1 - F from their logit."""
    odds = exp(-abs(z))
    larger = 1.0 / (1.0 + odds)
    return (larger, odds * larger) if z > 0.0 else (odds * larger, larger)


#: One term for each point: the logit of F there, which is ±700 outside the support.
LOGITS = FittedQuantity(_logits, _logit_derivatives)
#: The probabilities below the first point, between neighbours, and above the last.
SPACINGS = FittedQuantity(_spacings, _spacing_derivatives)
#: One term for each point; about -700 outside the support.
LOG_DENSITIES = FittedQuantity(log_densities, log_density_derivatives)

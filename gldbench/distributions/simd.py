"""exp and log written in plain arithmetic, so that loops over them compile to SIMD.

The C library's versions are opaque calls, which keep a loop scalar and about five times slower.
These are good to a few units in the last place, and leave special values to the caller.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from gldbench.compiler.kernels import element_kernel
from gldbench.compiler.sums import fma

_LN2, _INVERSE_LN2 = 0.6931471805599453, 1.4426950408889634
# log 2 in two parts. The first ends in zero bits, so that its product with an exponent is exact.
_LN2_HIGH = 0.693147180369123816490
_LN2_LOW = 1.90821492927058770002e-10
# A float has 52 bits of mantissa, and above them its exponent plus 1023, the *biased* exponent.
_TWO_TO_52 = 2.0**52
_BITS_OF_TWO_TO_52 = 0x4330000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_BITS_OF_ONE = 0x3FF0000000000000
# The Taylor coefficients of (exp(r) - 1 - r) / r² in r, and of (2 atanh(f) / f - 2) / f² in f².
_EXP_SERIES = tuple(1.0 / math.factorial(k) for k in range(2, 14))
_ATANH_SERIES = tuple(2.0 / (2 * k + 1) for k in range(1, 11))


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda _context, _value: (target(source), generate))


_to_bits = _reinterpret(types.float64, types.int64)
_from_bits = _reinterpret(types.int64, types.float64)


@element_kernel
def clip(x: float, low: float, high: float) -> float:
    """x limited to [low, high]; NaN becomes low."""
    x = x if x > low else low
    return x if x < high else high


@element_kernel
def _cubic(x: float, p: tuple[float, ...]) -> float:
    """Σ p[k] xᵏ, in Estrin's grouping, which keeps the chains of dependent operations short."""
    return float(fma(x * x, fma(x, p[3], p[2]), fma(x, p[1], p[0])))


@element_kernel
def exp_and_expm1(x: float) -> tuple[float, float]:
    """``exp(x)`` and ``exp(x) - 1``, with x limited to ±700."""
    x = clip(x, -700.0, 700.0)
    # Write x = k log 2 + r, with k whole and |r| up to 0.35, so that exp(x) = 2ᵏ exp(r). Adding
    # 2**52 rounds x / log 2 to k, and leaves the biased exponent of 2ᵏ in the low bits.
    shifted = fma(x, _INVERSE_LN2, _TWO_TO_52 + 1023.0)
    k = shifted - (_TWO_TO_52 + 1023.0)
    power = _from_bits(_to_bits(shifted) << 52)
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    p, r2 = _EXP_SERIES, r * r
    r4 = r2 * r2
    series = fma(r4, fma(r4, _cubic(r, p[8:]), _cubic(r, p[4:8])), _cubic(r, p[:4]))
    small = fma(r2, series, r)
    return fma(power, small, power), fma(power, small, power - 1.0)


@element_kernel
def exp(x: float) -> float:
    value, _ = exp_and_expm1(x)
    return value


@element_kernel
def expm1(x: float) -> float:
    _, value = exp_and_expm1(x)
    return value


@element_kernel
def _log_of_ratio(f: float) -> float:
    """``log((1 + f) / (1 - f))`` for |f| up to 0.172."""
    p, w = _ATANH_SERIES, f * f
    w4 = (w * w) * (w * w)
    series = fma(w4, fma(w4, fma(w, p[9], p[8]), _cubic(w, p[4:8])), _cubic(w, p[:4]))
    return float(f * fma(w, series, 2.0))


@element_kernel
def log(x: float) -> float:
    """``log(x)`` for a finite x of at least 1e-307."""
    # Write x = 2ᵏ m, with m between √½ and √2, by working on the bits of the exponent.
    biased = (_to_bits(x) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)) >> 52
    mantissa = _from_bits(_to_bits(x) - ((biased - 1023) << 52))
    k = _from_bits(biased | _BITS_OF_TWO_TO_52) - (_TWO_TO_52 + 1023.0)
    return float(k * _LN2 + _log_of_ratio((mantissa - 1.0) / (mantissa + 1.0)))


@element_kernel
def log1p_of_unit(x: float) -> float:
    """``log(1 + x)`` for x in [0, 1]."""
    # Above √2 - 1, take log 2 + log((1 + x) / 2), which keeps f within the series' range.
    halved = x > 0.41421356237309503
    f = (x - 1.0 if halved else x) / (x + 3.0 if halved else x + 2.0)
    return _log_of_ratio(f) + (_LN2 if halved else 0.0)

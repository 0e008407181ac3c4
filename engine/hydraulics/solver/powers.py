"""Logarithms and powers to ten digits, from a float's bits: the C library's do not vectorise."""

from typing import Any

import numpy as np
from numba import types
from numpy.polynomial import Chebyshev, Polynomial

from .lanes import DOUBLES, INTEGERS, WIDTH, Lanes, intrinsic, lanes, step

MANTISSA_BITS = 52
EXPONENT_BIAS = 1023
ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
# Adding this rounds a float to a whole number, which then stands in its lowest bits.
ROUNDER = 1.5 * 2.0**MANTISSA_BITS
ROUNDER_BITS = int(np.float64(ROUNDER).view(np.int64))


def _fit(function: Any, degree: int, low: float, high: float) -> tuple[float, ...]:
    fitted = Chebyshev.interpolate(function, degree, domain=(low, high))
    return tuple(fitted.convert(kind=Polynomial).coef.tolist())


# log2(m) = s × P(s²), where s = (m − 1) / (m + 1) and m is within a factor √2 of 1.
LOG = _fit(lambda z: 2 * np.arctanh(z**0.5) / z**0.5 / np.log(2), 4, 0.0, (3 - 8**0.5) ** 2)
EXP = _fit(np.exp2, 7, -0.5, 0.5)


def fitted_power(exponent: float) -> tuple[float, ...]:
    """What `fixed_power` takes, for an exponent between 0 and 1."""
    return (exponent, *_fit(lambda mantissa: mantissa**exponent, 9, 0.5**0.5, 2**0.5))


def _all(value: int) -> Any:
    return INTEGERS([value] * WIDTH)


@intrinsic
def _split(typing: Any, value: Any) -> Any:
    """A positive number as m × 2^e, with m within a factor √2 of 1."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        offset = (EXPONENT_BIAS << MANTISSA_BITS) - ROOT_HALF_BITS
        bits = builder.add(builder.bitcast(values[0], INTEGERS), _all(offset))
        fraction = builder.and_(bits, _all(2**MANTISSA_BITS - 1))
        mantissa = builder.bitcast(builder.add(fraction, _all(ROOT_HALF_BITS)), DOUBLES)
        # Before AVX-512 no instruction turns 64-bit integers into floats.
        rounded = builder.or_(builder.lshr(bits, _all(MANTISSA_BITS)), _all(ROUNDER_BITS))
        zero = DOUBLES([ROUNDER + EXPONENT_BIAS] * WIDTH)
        exponent = builder.fsub(builder.bitcast(rounded, DOUBLES), zero)
        return context.make_tuple(builder, signature.return_type, [mantissa, exponent])

    return types.UniTuple(lanes, 2)(lanes), emit


@intrinsic
def _scale(typing: Any, value: Any, rounded: Any) -> Any:
    """value × 2^e, given e + ROUNDER."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, whole = (builder.bitcast(vector, INTEGERS) for vector in values)
        exponent = builder.shl(whole, _all(MANTISSA_BITS))
        return builder.bitcast(builder.add(bits, exponent), DOUBLES)

    return lanes(lanes, lanes), emit


@step
def log2(value: Lanes) -> Lanes:
    """Of a positive number. Zero gives −1023, and NaN a meaningless number."""
    mantissa, exponent = _split(value)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    c0, c1, c2, c3, c4 = LOG
    return exponent + s * (c0 + z * c1 + z * z * (c2 + z * (c3 + z * c4)))


@step
def exp2(value: Lanes) -> Lanes:
    """Of a number between −1022 and 1023."""
    rounded = value + ROUNDER
    x = value - (rounded - ROUNDER)
    z = x * x
    c0, c1, c2, c3, c4, c5, c6, c7 = EXP
    # In pairs, so that the multiplications need not wait for one another.
    low, high = c0 + x * c1 + z * (c2 + x * c3), c4 + x * c5 + z * (c6 + x * c7)
    return _scale(low + z * z * high, rounded)


@step
def power(base: Lanes, exponent: float) -> Lanes:
    return exp2(exponent * log2(base))


@step
def fixed_power(base: Lanes, fitted: tuple[float, ...]) -> Lanes:
    """Quicker than `power`: neither of m^p and 2^(e p) waits for the other."""
    exponent, c0, c1, c2, c3, c4, c5, c6, c7, c8, c9 = fitted
    m, whole = _split(base)
    z = m * m
    low = c0 + m * c1 + z * (c2 + m * c3)
    high = c4 + m * c5 + z * (c6 + m * c7 + z * (c8 + m * c9))
    return (low + z * z * high) * exp2(exponent * whole)

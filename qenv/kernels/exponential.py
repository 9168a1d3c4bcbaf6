"""exp and log of a single-precision vector, for which processors have no instruction."""

import math

import numpy as np

from qenv.kernels.jit import kernel
from qenv.kernels.simd.vectors import Vector, from_bits, single, to_bits, where

_LOWEST, _HIGHEST = -60.0, 60.0  # exp is 0 below the first, and constant above the second
_LOG_2 = math.log(2)
_ROUNDER = 1.5 * 2**23  # adding it rounds to a whole number, which is left in the lowest bits
_FRACTION_BITS = 23
_ROOT_HALF = int(np.float32(math.sqrt(0.5)).view(np.int32))
# Coefficients of the polynomial that interpolates 2ˣ at the Chebyshev points of [−½, ½].
_EXP2 = tuple(
    np.polynomial.Chebyshev.interpolate(np.exp2, 5, [-0.5, 0.5])
    .convert(kind=np.polynomial.Polynomial)
    .coef
)


@kernel
def exp(values: Vector) -> Vector:
    """eᵛ = 2ⁿ · 2ˣ, where n is the whole number nearest v / log 2, and 2ˣ is a polynomial."""
    c0, c1, c2, c3, c4, c5 = _EXP2
    power = where(values < _HIGHEST, values, _HIGHEST) * (1 / _LOG_2)
    rounded = power + _ROUNDER
    x = power - (rounded - _ROUNDER)
    fraction = c0 + x * (c1 + x * (c2 + x * (c3 + x * (c4 + x * c5))))
    bits = to_bits(fraction) + (to_bits(rounded) << _FRACTION_BITS)
    return where(values > _LOWEST, from_bits(bits), 0)


@kernel
def log(values: Vector) -> Vector:
    """The log of positive numbers v = 2ⁿ · r, with r between √½ and √2.

    log v = n log 2 + 2 artanh((r − 1) / (r + 1)), with four terms of the series for artanh.
    """
    power = (to_bits(values) - _ROOT_HALF) >> _FRACTION_BITS
    rest = from_bits(to_bits(values) - (power << _FRACTION_BITS))
    x = (rest - 1) / (rest + 1)
    square = x * x
    series: Vector = x * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
    return single(power) * _LOG_2 + series

"""Elementary functions for kernels. Unlike those of `math`, they let a loop vectorise."""

import math

import numpy as np

from gridsim.compiled.kernels import inlined
from gridsim.compiled.lanes import Lanes, nearest, shifted, where

_LN2 = math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""Its leading 32 bits, whose multiples are exact, and the rest."""
_INTEGERS = 2.0**52
"""From here on the low bits of a float count in ones."""
_INTEGER_BITS = int(np.float64(_INTEGERS).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ONE_BITS = 1023 << 52


@inlined
def exp(x: Lanes) -> Lanes:
    """The exponential of lanes or of a float, within a relative 1e-15. Beyond ±700 it is that of ±700."""
    x = where(x > 700.0, 700.0, x)
    x = where(x < -700.0, -700.0, x)
    power = nearest(x * (1 / _LN2))
    r = (x - power * _LN2_HIGH) - power * _LN2_LOW
    z = r * r
    even = 1 / 2 + z * (1 / 24 + z * (1 / 720 + z * (1 / 40320 + z * (1 / 3628800 + z * (1 / 479001600)))))
    odd = 1 + z * (1 / 6 + z * (1 / 120 + z * (1 / 5040 + z * (1 / 362880 + z * (1 / 39916800)))))
    return (1 + (z * even + r * odd)) * shifted(power + (_INTEGERS + 1023), 52)


@inlined
def log(x: float) -> float:
    """The natural logarithm of a finite number above 1e-307, within 1e-12. The argument is not checked."""
    bits = np.float64(x).view(np.int64)
    exponent = np.int64(np.uint64(bits - _ROOT_HALF_BITS + _ONE_BITS) >> np.uint64(52))
    mantissa = np.int64(bits - (exponent << 52) + _ONE_BITS).view(np.float64)
    power = np.int64(exponent | _INTEGER_BITS).view(np.float64) - (_INTEGERS + 1023)
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    series = 2 + z * (2 / 3 + z * (2 / 5 + z * (2 / 7 + z * (2 / 9 + z * (2 / 11 + z * (2 / 13))))))
    return power * _LN2 + s * series

"""Completion times: the exact sum of the times as they are written in decimal, rounded once.

A time is written as the decimal of at most 15 digits that rounds to it, if there is one. Sums are
carried as a float and a remainder, about 30 digits, so neither their order nor their length matters.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from uckp_core.arrays import Floats
from uckp_core.compiling.decorators import helper, kernel
from uckp_core.compiling.vectors import bits

EXACT_SUMS_BELOW = 2.0**53
_DIGITS = 15
_POWERS = np.array([float(10**exponent) for exponent in range(309)])
_POWER_REMAINDERS = np.array([float(10**exponent - int(power)) for exponent, power in enumerate(_POWERS)])


@kernel
def expected_weight(weights: Floats, chances: Floats) -> float:
    """Return the sum of the weights times their chances, with no error that grows with their number."""
    total = missing = 0.0
    for job in range(len(weights)):
        term = weights[job] * chances[job]
        rough = total + term
        part = rough - total
        missing = missing + ((total - (rough - part)) + (term - part))
        total = rough
    return total + missing


@helper
def added(
    first: float, first_remainder: float, second: float, second_remainder: float
) -> tuple[float, float]:
    """Return the float nearest to the sum of two numbers, and what it leaves out (Knuth's two-sum)."""
    rough = first + second
    part = rough - first
    missing = (first - (rough - part)) + (second - part) + (first_remainder + second_remainder)
    nearest = rough + missing
    return nearest, missing - (nearest - rough)


@helper
def written_remainder(time: float) -> float:
    """Return by how much the time as written exceeds the float that stands for it."""
    if time < 1e-290 or (time < EXACT_SUMS_BELOW and time == math.floor(time)):
        return 0.0
    shift = _DIGITS - 1 - rough_decimal_exponent(time)
    if (time * _POWERS[shift] if shift >= 0 else time / _POWERS[-shift]) >= _POWERS[_DIGITS]:
        shift -= 1
    power = _POWERS[abs(shift)]
    power_remainder = _POWER_REMAINDERS[abs(shift)]
    if shift >= 0:
        digits = np.rint(time * power)
        remainder = (_multiply_add(-time, power, digits) - time * power_remainder) / power
    else:
        digits = np.rint(time / power)
        remainder = _multiply_add(digits, power, -time) + digits * power_remainder
    return remainder if time + remainder == time else 0.0


@helper
def rough_decimal_exponent(number: float) -> int:
    """Return the decimal exponent of a positive float, or one less."""
    binary_exponent = (bits(number) >> 52) - 1023
    return binary_exponent * 78913 >> 18  # That is log10(2) times 2^18.


def _typed_multiply_add(_context: Any, left: Any, right: Any, term: Any) -> Any:
    """Compile `left * right + term`, rounded only once."""
    number = types.float64
    return number(number, number, number), lambda _, builder, __, arguments: builder.fma(*arguments)


_multiply_add: Any = intrinsic(_typed_multiply_add)

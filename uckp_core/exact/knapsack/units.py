"""Measuring weights or times in a unit that makes them small whole numbers, where there is one."""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import ULP, Floats
from uckp_core.compiling.decorators import helper
from uckp_core.problem.instance import EXACT_SUMS_BELOW

WIDEST_SPAN = 1e280
"""Times further apart than this factor could make a density overflow when measured in one unit."""

_MOST_DECIMALS = 6
_PLAINLY_DECIMAL_BELOW = 2.0**44


class Unit(NamedTuple):
    """If `whole`, each amount is a multiple of `size` to within 4 ulp, and the multiples add up exactly."""

    size: float
    whole: bool


@helper
def measure(amounts: Floats, measured: Floats) -> Unit:
    """Write positive amounts in their greatest common decimal divisor, or else as shares of the largest."""
    total = largest = 0.0
    for amount in amounts:
        total += amount
        largest = max(largest, amount)
    divisor = 0
    scale = 1.0
    for decimals in range(_MOST_DECIMALS + 1):
        if total * scale < (_PLAINLY_DECIMAL_BELOW if decimals else EXACT_SUMS_BELOW):
            divisor = _common_divisor(amounts, scale, 2 * ULP if decimals else 0.0)
        if divisor:
            break
        scale *= 10
    size = divisor / scale if divisor else largest
    for index in range(len(amounts)):
        measured[index] = np.rint(amounts[index] / size) if divisor else amounts[index] / size
    return Unit(size, divisor > 0)


@helper
def _common_divisor(amounts: Floats, scale: float, tolerance: float) -> int:
    """Return the greatest common divisor of the scaled amounts, or 0 if one of them is not whole."""
    divisor = 0
    for amount in amounts:
        nearest = np.rint(amount * scale)
        if abs(nearest - amount * scale) > tolerance * nearest or nearest == 0:
            return 0
        if divisor != 1:
            divisor = math.gcd(divisor, int(nearest))
    return divisor


@helper
def capacities(end: float, shrink: float, unit: Unit, jobs: int) -> tuple[float, float]:
    """Return a step's end in `unit` twice: for building sets of jobs, and for bounding them.

    No set that is on time exceeds the second, in whatever order its times are added and taken away.
    """
    if unit.whole:
        capacity = np.floor(end / unit.size * (1.0 if shrink == 1 else 1 + 8 * ULP))
        return capacity, capacity
    return end / unit.size * shrink, end / unit.size * (1 + 2 * (jobs + 2) * ULP)

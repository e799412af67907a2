"""The discount f(t) in the form that kernels can evaluate."""

import math
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from uckp_core.arrays import ULP, Floats
from uckp_core.compiling.decorators import helper, kernel

STEPS, TABLE, LINES, NORMAL, LOGNORMAL, WEIBULL, GAMMA, TRIANGULAR, CELLS = range(9)

# Linked by name, because numba cannot cache a kernel that holds a function pointer.
binding.add_symbol("uckp_gammaincc", get_cython_function_address("scipy.special.cython_special", "gammaincc"))
_gamma_tail: Any = types.ExternalFunction(
    "uckp_gammaincc", types.float64(types.float64, types.float64, types.intc)
)


class Curve(NamedTuple):
    """A non-increasing function of time.

    STEPS: `levels[k]` on `(knots[k-1], knots[k]]`, and one more level after the last knot.
    TABLE: `levels[t]` at the whole number t, and the last level from there on.
    LINES: straight between the points `(knots[k], levels[k])`, constant outside them.
    CELLS: straight between `levels` at equal distances, from `knots[0]` on and `knots[1]` to a unit of time.
    Any other kind: that distribution's survival function, with its parameters in `knots`.

    Times are multiplied by `shrink` first. Just below 1, it makes the curve cover f however a sum
    of processing times was rounded. For a TABLE it may be any scale.
    """

    kind: int
    knots: Floats
    levels: Floats
    shrink: float = 1.0


@helper
def shrink_for(jobs: int, whole: bool) -> float:
    """Return the `shrink` that covers the rounding of any sum of so many times."""
    return 1.0 if whole else 1 - (jobs + 4) * ULP


@helper
def discount(curve: Curve, time: float) -> float:
    """Return the curve's value at one time."""
    if curve.kind == TABLE:
        return curve.levels[np.uint32(min(time * curve.shrink, len(curve.levels) - 1))]
    if curve.kind == CELLS:
        place = min(max((time - curve.knots[0]) * curve.knots[1], 0.0), len(curve.levels) - 1.000001)
        left = curve.levels[np.uint32(place)]
        right = curve.levels[np.uint32(place) + np.uint64(1)]
        return left + (place - np.floor(place)) * (right - left)
    return _computed_discount(curve.kind, curve.knots, curve.levels, time * curve.shrink)


@kernel
def discounts(curve: Curve, times: Floats) -> Floats:
    """Return the curve's value at each time."""
    values = np.empty(len(times))
    for index in range(len(times)):
        values[index] = discount(curve, times[index])
    return values


@helper
def count_below(ascending: Floats, value: float) -> int:
    """Return how many entries are less than `value`."""
    low = 0
    size = len(ascending)
    while size > 1:
        half = size >> 1
        low += half if ascending[low + half - 1] < value else 0
        size -= half
    return low + (1 if size == 1 and ascending[low] < value else 0)


@helper
def _computed_discount(kind: int, knots: Floats, levels: Floats, time: float) -> float:
    if kind == STEPS:
        return levels[count_below(knots, time)]
    if kind == LINES:
        right = count_below(knots, time)
        if right == 0 or right == len(knots):
            return levels[max(right - 1, 0)]
        share = (knots[right] - time) / (knots[right] - knots[right - 1])
        return levels[right] + share * (levels[right - 1] - levels[right])
    if kind == NORMAL:
        return 0.5 * math.erfc((time - knots[0]) / knots[1] * math.sqrt(0.5))
    if kind == LOGNORMAL:
        return 0.5 * math.erfc(math.log(time / knots[0]) / knots[1] * math.sqrt(0.5))
    if kind == WEIBULL:
        return math.exp(-(time / knots[1] if knots[0] == 1 else (time / knots[1]) ** knots[0]))
    if kind == GAMMA:
        return _gamma_tail(knots[0], time / knots[1], 0)
    return _triangular_tail(knots[0], knots[1], knots[2], time)


@helper
def _triangular_tail(low: float, mode: float, high: float, time: float) -> float:
    if time <= low:
        return 1.0
    if time >= high:
        return 0.0
    if time < mode:
        # Written as a sum, since 1 - cdf loses the small tail of a mode near `high`.
        rising = (mode - time) / (high - low) * (1 + (time - low) / (mode - low))
        return min(1.0, rising + (high - mode) / (high - low))
    return (high - time) / (high - low) * ((high - time) / (high - mode))

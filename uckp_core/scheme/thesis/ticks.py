"""Time as whole numbers, as chapter 2 assumes, so that the scheme adds and compares times exactly."""

import math
from typing import NamedTuple

import numpy as np

from uckp_core.arrays import Floats, Ints
from uckp_core.compiling.decorators import helper
from uckp_core.problem.curve import Curve, discount, discounts
from uckp_core.problem.problem import Problem

_BITS = 61
_SMALLEST_EXPONENT = -1074


class TickCurve(NamedTuple):
    """The problem's curve, read in ticks. No job ends before `shortest`, so it is flat until then (§4.1)."""

    curve: Curve
    tick: float
    shortest: float


def in_ticks(problem: Problem) -> tuple[Ints, TickCurve]:
    """Return the times in ticks, rounded down so that bounds stay valid, and the curve to match."""
    exponent = max(math.frexp(problem.total_time)[1] - _BITS, _SMALLEST_EXPONENT)
    tick = 1.0 if problem.whole else math.ldexp(1, exponent)
    return (problem.times / tick).astype(np.int64), TickCurve(problem.curve, tick, float(problem.times.min()))


@helper
def level_at(f: TickCurve, time: int) -> float:
    """Return f at one time in ticks."""
    return discount(f.curve, max(time * f.tick, f.shortest))


def levels_at(f: TickCurve, times: Ints) -> Floats:
    """Return f at each time in ticks."""
    return discounts(f.curve, np.maximum(times * f.tick, f.shortest))


@helper
def first_at_least(ascending: Ints, value: int, low: int, high: int) -> int:
    """Return the first index from `low` to `high` whose entry is at least `value`, or else `high`."""
    size = high - low + 1
    while size > 1:
        half = size >> 1
        low += half if ascending[low + half - 1] < value else 0
        size -= half
    return low
